"""What a rehearsal's table recommends."""

import pandas as pd

from shotctl.samplers.qiskit.calibration import LEAST_SURVIVAL
from shotctl.spending.plan import duration


def recommend(
    table: pd.DataFrame, backend: str, max_seconds: float | None, proven: bool, is_modelled: bool
) -> pd.DataFrame:
    """Mark the best device run, if any is worth making, and say in `attrs` what to do."""
    on_device, free = table[table["on_device"]], table[~table["on_device"]]
    usable = on_device[on_device["signal"] >= LEAST_SURVIVAL]
    affordable = usable if max_seconds is None else usable[usable["device_seconds"] <= max_seconds]
    best_free = free.loc[free["mean_ratio"].idxmax()]
    alternative = f"'{best_free.name}' reaches {best_free['mean_ratio']:.3f} for free"
    chosen = None
    if usable.empty:
        advice = (
            f"Do not run this on {backend}: its best circuit should keep only "
            f"{on_device['signal'].max():.0%} of the signal, and {alternative}."
        )
    elif affordable.empty:
        advice = (
            f"No run with enough signal fits {duration(max_seconds or 0)} on {backend}: the "
            f"quickest takes {duration(usable['device_seconds'].min())}, and {alternative}."
        )
    else:
        # Of the runs that cannot be told from the best, the quickest.
        bar = affordable.loc[affordable["mean_ratio"].idxmax(), "mean_ratio_low"]
        close = affordable[affordable["mean_ratio_high"] >= bar - 1e-9]
        run = close.loc[chosen := close["device_seconds"].idxmin()]
        outcome = (
            f"depth {run['depth']:.0f} with {run['allocator']}: expect an energy "
            f"ratio of {run['mean_ratio']:.3f} in "
            f"{duration(run['device_seconds'])} of device time"
        )
        if run["mean_ratio_low"] > best_free["mean_ratio_high"] + 1e-9:
            advice = f"Run this on {backend}, at {outcome}, whereas {alternative}."
        else:
            advice = f"{backend} adds nothing here: {alternative}. To run it anyway, use {outcome}."
    notes = []
    if not proven:
        notes.append("The ratios are to the lowest energy that was found, which is unproven.")
    if len(usable) < len(on_device):
        notes.append(
            f"A run with under {LEAST_SURVIVAL:.0%} of the signal may be stopped as noise. If it "
            "still does well, that is the work of its estimator's classical model."
        )
    if is_modelled:
        notes.append(
            "At this width the simulated shots come from a classical model, so the table "
            "cannot show what a device might know beyond it."
        )
    table = table.assign(recommended=table.index == chosen)
    table.attrs |= {"recommendation": advice, "notes": notes}
    return table
