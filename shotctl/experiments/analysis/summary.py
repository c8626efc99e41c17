"""Means over pairs, with 95% percentile-bootstrap intervals that resample whole problems."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from shotctl.arrays import Floats
from shotctl.experiments.analysis.metrics import REDUCTIONS
from shotctl.rqaoa.result import DeviceTime

SUCCESS_FLOORS = (0.90, 0.92, 0.94, 0.95)
COVERAGES = {f"coverage_{round(100 * floor)}": floor for floor in SUCCESS_FLOORS}
MEANS = [
    *("success_rate", "uniform_success_rate", "success_change", *REDUCTIONS, "esp_ratio"),
    *("mean_shots", "mean_rounds", "device_seconds", "device_ratio", "unseen_share", "cap"),
    *COVERAGES,
]
_COUNTS = ["pairs", "problems", "esp_missing", "caps_failed"]
_RESAMPLES = 2000


def summarise(
    pairs: pd.DataFrame,
    curve: pd.DataFrame,
    by: Sequence[str] = ("method",),
    device: DeviceTime | None = None,
) -> pd.DataFrame:
    """One row for each value of the columns `by`. Each estimate X has an X_low and an X_high."""
    rows = [
        dict(zip(by, key, strict=True)) | summary_of(group, curve, device)
        for key, group in pairs.groupby(list(by), sort=False)
    ]
    estimates = [name + end for name in ("matched_saving", *MEANS) for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=[*by, *_COUNTS, "matched_bound", *estimates])


def summary_of(
    pairs: pd.DataFrame, curve: pd.DataFrame, device: DeviceTime | None = None
) -> dict[str, Any]:
    """Summarise pairs as one group. Pairs that lack a metric are left out of its mean only."""
    grouped = _with_derived(pairs, device or DeviceTime()).groupby("problem", sort=False)[MEANS]
    sums, counts = grouped.sum(), grouped.count()
    weights = bootstrap_weights(len(sums))
    with np.errstate(invalid="ignore"):
        means = weights @ sums.to_numpy(float) / (weights @ counts.to_numpy(float))
    means_by_name = dict(zip(MEANS, means.T, strict=True))
    savings, bound = _matched_savings(means_by_name, weights, counts["success_rate"], curve)
    summary: dict[str, Any] = {
        "pairs": len(pairs),
        "problems": len(sums),
        "esp_missing": int(pairs["esp_ratio"].isna().sum()),
        "caps_failed": int(pairs.drop_duplicates("problem")["cap_failed"].sum()),
        "matched_bound": bound,
    }
    for name, values in {"matched_saving": savings, **means_by_name}.items():
        summary |= dict(zip((name, f"{name}_low", f"{name}_high"), interval(values), strict=True))
    return summary


def bootstrap_weights(problems: int) -> Floats:
    """How often each problem counts: once in row 0, and as resampled in the other rows."""
    if problems < 2:
        return np.ones((1, problems))
    draws = np.random.default_rng(0).multinomial(problems, [1 / problems] * problems, _RESAMPLES)
    return np.vstack([np.ones(problems), draws])


def interval(values: Floats) -> tuple[float, float, float]:
    """The estimate `values[0]`, and the interval of the resampled others."""
    resampled = values[1:][np.isfinite(values[1:])]
    low, high = np.percentile(resampled, [2.5, 97.5]) if len(resampled) else (math.nan, math.nan)
    return float(values[0]), float(low), float(high)


def mean_interval(values: Floats) -> tuple[float, float, float]:
    """The mean of independent values, and its bootstrap interval."""
    return interval(bootstrap_weights(len(values)) @ values / (len(values) or math.nan))


def matching_scale(scales: Floats, successes: Floats, success: float) -> tuple[float, str]:
    """The least scale of the cap at which Uniform's curve reaches `success`.

    The curve is made monotone, and is linear in log(scale) between its points. Beyond its ends
    the nearest end stands in, and the second value says that the saving is then a bound.

    >>> matching_scale(np.array([0.25, 1.0]), np.array([0.5, 1.0]), 0.75)
    (0.5, '')
    """
    curve = isotonic_regression(successes).x
    above = int(np.searchsorted(curve, success - 1e-12))
    if above == len(curve):
        return float(scales[-1]), "at least"
    if above == 0:
        return float(scales[0]), "at most"
    share = (success - curve[above - 1]) / (curve[above] - curve[above - 1])
    return float(scales[above - 1] * (scales[above] / scales[above - 1]) ** share), ""


def _with_derived(pairs: pd.DataFrame, device: DeviceTime) -> pd.DataFrame:
    seconds = device.seconds(pairs["mean_shots"], pairs["mean_rounds"])
    uniform_seconds = device.seconds(pairs["uniform_mean_shots"], pairs["uniform_mean_rounds"])
    return pairs.assign(
        success_change=pairs["success_rate"] - pairs["uniform_success_rate"],
        device_seconds=seconds,
        device_ratio=seconds / uniform_seconds.where(uniform_seconds > 0),
        **{name: pairs["success_rate"] >= floor - 1e-12 for name, floor in COVERAGES.items()},
    )


def _matched_savings(
    means: dict[str, Floats], weights: Floats, pair_counts: pd.Series, curve: pd.DataFrame
) -> tuple[Floats, str]:
    """1 − shots(method) / shots(Uniform at the same mean success), for each row of `weights`."""
    curve = curve[curve["problem"].isin(pair_counts.index)]
    if curve.empty or np.isnan(means["reduction_mean"][0]):
        return np.array([math.nan]), ""
    if not (means["reduction_mean"].any() or means["success_change"].any()):
        # This is Uniform itself. Its curve would give only the noise between two sets of trials.
        return np.zeros(len(weights)), ""
    table = curve.pivot(index="problem", columns="cap_scale", values="success_rate")
    # The curve must cover the same problems as the method's success, with the same weights.
    pair_weights = weights * pair_counts.to_numpy()
    curves = pair_weights @ table.loc[pair_counts.index].to_numpy()
    curves /= pair_weights.sum(axis=1, keepdims=True)
    scales = table.columns.to_numpy(float)
    matches = [
        matching_scale(scales, row, success)
        for row, success in zip(curves, means["success_rate"], strict=True)
    ]
    spent = 1 - means["reduction_mean"]
    return 1 - spent / np.array([scale for scale, _ in matches]), matches[0][1]
