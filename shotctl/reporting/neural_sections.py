"""The report's sections on the neural allocator, and on what devices are used for."""

import pandas as pd

from shotctl.allocators.neural import COSTS, Neural
from shotctl.experiments.analysis.metrics import headline
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.analysis.summary import mean_interval, summarise, with_ends
from shotctl.experiments.protocol.controls import EXACT, MODELS, NO_SHOTS
from shotctl.reporting.findings import finding_on
from shotctl.reporting.further_sections import AGAINST_UNIFORM, neural_findings, operational
from shotctl.reporting.parts import Picture, Section, Table
from shotctl.reporting.policy_figures import policy_figure
from shotctl.reporting.result_figures import costs_figure
from shotctl.rqaoa.device import DeviceTime
from shotctl.samplers import MomentSampler

_FRUGAL = "frugal+carry"
_AGAINST_FRUGAL = "Against Frugal, with its cap changed to succeed as often."
_DEEP_PROBLEMS = (
    "One cap of 1,024, and no problem is filtered out by its result. The hard problems are those "
    "that exact depth-1 correlations fail."
)
_UNMATCHED = [name for name in AGAINST_UNIFORM if name != "matched_saving"]


def neural_section(results: Results, device: DeviceTime) -> Section:
    """The shipped networks beside their controls."""
    pairs = operational(results.pairs)
    at_cap = pairs[pairs["cap_scale"] == 1]
    summary = summarise(at_cap, results.curve, device=device)
    ours = at_cap[
        at_cap["method"].str.startswith("neural") & ~at_cap["method"].str.contains("time")
    ]
    parts: list[Table | Picture] = [
        Table("allocators", "Against Uniform.", summary, (*AGAINST_UNIFORM, "matched_time_saving")),
        Table(
            "frugal",
            _AGAINST_FRUGAL,
            summarise(ours, _frugals_curve(pairs), device=device),
            ("success_rate", "matched_saving"),
        ),
    ]
    if not summary.empty:
        shown = summary[~summary["method"].str.contains("effort|max_rounds|0.01|5 steps.carry")]
        caption = "Success against shots and against device time, with 95% intervals."
        parts.append(Picture("costs", caption, costs_figure(shown, "success_rate")))
    for cost in COSTS:
        caption = f"What the network for cost={cost} learned, on fresh problems of its stream."
        parts.append(Picture(f"policy_{cost}", caption, policy_figure(Neural(cost=cost))))
    text = (
        f"The paper pool's {at_cap['problem'].nunique()} held-out operational problems, with "
        f"{results.pairs['trials'].max()} trials each. The time policy and the controls that skip "
        "jobs run at one cap of 4,096, and all else at Uniform's calibrated cap."
    )
    return Section("The neural allocator", text, parts, neural_findings(summary))


def learning_section(results: Results, device: DeviceTime) -> Section:
    """Training seeds and ablations."""
    pairs = operational(results.pairs)
    at_cap, curve = pairs[pairs["cap_scale"] == 1], _frugals_curve(pairs)
    whole = at_cap[at_cap["method"].isin(["uniform", _FRUGAL, "neural", "neural(cost=time)"])]
    ablated = at_cap[at_cap["method"].str.match(r"neural(,|$)")]
    by_seed = summarise(whole, curve, ("policy",), device)
    caption = "All seeds pooled, then one seed with one part taken away."
    parts = [
        Table("seeds", "Each training seed.", by_seed, AGAINST_UNIFORM),
        Table("ablations", caption, summarise(ablated, curve, device=device), AGAINST_UNIFORM),
    ]
    text = "Here the saving at matched success is against Frugal, with its cap changed to match."
    found = finding_on(summarise(ablated, curve[:0]), "neural")
    return Section("Training Neural", text, parts, found)


def width_section(results: Results, device: DeviceTime) -> Section:
    """Wide problems."""
    summary = results.summary(device)
    by_depth = summary["method"].str.startswith("depth ")
    metrics = [name for name in headline("ratio") if name != "uniform_mean_ratio"]
    caption = "The energy ratio against shots and against device time, with 95% intervals."
    parts: list[Table | Picture] = [
        Table(
            "allocators", "At depth 1, against Uniform at 1,024 shots.", summary[~by_depth], metrics
        ),
        Picture("costs", caption, costs_figure(summary[~by_depth], "mean_ratio")),
    ]
    found = finding_on(summary, "neural(cost=time)", "ratio")
    if by_depth.any():
        shown = ["uniform", "exact correlations", *summary["method"][by_depth]]
        rows = summary.set_index("method").loc[shown].reset_index()
        caption = "What depth buys. The first two rows are at depth 1 without noise."
        parts.append(Table("depths", caption, rows, ("mean_ratio", "ratio_change", "mean_shots")))
        ratios = rows.set_index("method")["mean_ratio"]
        found += " With noise, Uniform reached {:.3f}, {:.3f} and {:.3f} at depths 1 to 3.".format(
            *(ratios[f"depth {depth}, uniform, noise=device"] for depth in (1, 2, 3))
        )
    text = (
        f"{results.pairs['problem'].nunique()} generated problems of 40 nodes and more, scored "
        f"against the lowest energy known. {MomentSampler.approximation}"
    )
    return Section("Width", text, parts, found)


def deep_section(results: Results, device: DeviceTime) -> Section:
    """Depth 3 with noise."""
    pairs, by = results.pairs, ("condition", "method")
    at_cap = pairs[pairs["cap_scale"] == 1]
    summary = summarise(at_cap, results.curve, by, device)
    ours = summarise(at_cap[at_cap["method"] == "neural"], _frugals_curve(pairs), by, device)
    shown = summary[summary["condition"] == summary["condition"].iloc[0]]
    shown = shown[~shown["method"].isin([NO_SHOTS.name, EXACT.name])]
    caption = "Success against shots and against device time on all families, with 95% intervals."
    parts: list[Table | Picture] = [
        Table("allocators", "Against Uniform.", summary, _UNMATCHED),
        Table("frugal", _AGAINST_FRUGAL, ours, ("success_rate", "matched_saving")),
        _bought(at_cap),
        Picture("costs", caption, costs_figure(shown, "success_rate")),
    ]
    text = f"Depth 3, noise=device, and {pairs['trials'].max()} trials a problem. {_DEEP_PROBLEMS}"
    return Section("Deep circuits with noise", text, parts, neural_findings(summary))


def shots_buy_section(results: Results, device: DeviceTime) -> Section:
    """Other depths and noise."""
    summary = results.summary(device)
    parts = [Table("depths", "Against Uniform.", summary, _UNMATCHED), _bought(results.pairs)]
    # An earlier release's results have no model among their methods.
    parts = [part for part in parts if not part.summary.empty]
    return Section("What shots buy", _DEEP_PROBLEMS, parts, neural_findings(summary))


def _bought(pairs: pd.DataFrame) -> Table:
    """Each method that takes shots against the corrected model, paired by problem."""
    control = pairs[pairs["method"] == MODELS[-1].name].set_index("problem")["success_rate"]
    measured = pairs[(pairs["mean_shots"] > 0) & pairs["problem"].isin(control.index)]
    gains = measured["success_rate"] - measured["problem"].map(control)
    rows = [
        {"condition": condition, "method": method}
        | with_ends("shots_gain", mean_interval(gains[group.index].to_numpy()))
        for (condition, method), group in measured.groupby(["condition", "method"], sort=False)
    ]
    caption = "What the shots add to the corrected model with no shots."
    return Table("bought", caption, pd.DataFrame(rows), ("shots_gain",))


def uneven_noise_section(results: Results, device: DeviceTime) -> Section:
    """Qubits of unequal quality."""
    text = "Noise fitted to two devices' published shots. One cap of 1,024, and no filter."
    return _on_a_device("Uneven noise", text, results.summary(device))


def snapshot_section(results: Results, device: DeviceTime) -> Section:
    """Aer's model of a device."""
    text = "Routed circuits of 8 nodes, merged down to 3. One cap of 512, and no filter."
    return _on_a_device("An IBM snapshot", text, results.summary(device))


def _on_a_device(title: str, text: str, summary: pd.DataFrame) -> Section:
    table = Table("allocators", "Against Uniform.", summary, _UNMATCHED)
    return Section(title, text, [table], neural_findings(summary))


def _frugals_curve(pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs[pairs["method"] == _FRUGAL].filter(regex="^(?!uniform_)")
