"""Figures of evaluated pairs. Each `plot_` function draws on the axis that it is given."""

import re
from collections.abc import Callable, Sequence
from itertools import cycle, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from shotctl.experiments.analysis.metrics import METRICS, time_ratio
from shotctl.experiments.analysis.summary import ENDS, curve_beside, summarise
from shotctl.reporting.cells import problem_marks
from shotctl.reporting.names import in_words
from shotctl.reporting.style import colours_of, new_figure
from shotctl.rqaoa.device import DeviceTime

_UNNAMED = re.compile(r"_(child\d+|container\d+|nolegend_)|None")
# Methods of equal cost and quality must not hide each other.
_HOLLOW: dict[str, Any] = {"ms": 9, "mfc": "none", "mew": 1.6, "ls": ""}


def figure_of(plot: Callable[..., None], *arguments: Any) -> Figure:
    """One plot as a figure of its own, with its legend above it."""
    figure, (axis,) = new_figure(width=7.5, height=4.4)
    plot(axis, *arguments)
    _add_legend(figure, axis)
    return figure


def plot_reduction_by_size(axis: Axes, pairs: pd.DataFrame) -> None:
    """A dot for each pair, and a line through each size's mean."""
    colours = _colours(pairs)
    for method, group in _without_uniform(pairs).groupby("method", sort=False):
        colour = colours[method]
        axis.scatter(group["n"], group["reduction"], s=10, alpha=0.35, color=colour)
        axis.plot(group.groupby("n")["reduction"].mean(), "o-", color=colour, label=method)
    axis.set(xlabel="nodes, n", ylabel="median shots saved")
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def plot_esp_by_size(axis: Axes, pairs: pd.DataFrame) -> None:
    """Each size's mean ESP ratio, with the range over its pairs."""
    groups, colours = list(_without_uniform(pairs).groupby("method", sort=False)), _colours(pairs)
    for position, (method, group) in enumerate(groups):
        esp = group.groupby("n")["esp_ratio"].agg(["mean", "min", "max"])
        width = 0.8 / len(groups)
        places = esp.index + (position - (len(groups) - 1) / 2) * width
        spans = np.abs([esp["mean"] - esp["min"], esp["max"] - esp["mean"]])
        axis.bar(places, esp["mean"], width, yerr=spans, color=colours[method], label=method)
    axis.axhline(1, color=colours["uniform"], linestyle="--", label="uniform")
    axis.set(xlabel="nodes, n", ylabel="ESP ÷ Uniform's")
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))


def plot_tradeoff(axis: Axes, pairs: pd.DataFrame, curve: pd.DataFrame) -> None:
    """Each pair's shots and success, each method's mean, and Uniform's curve."""
    colours = _colours(pairs)
    for method, group in pairs.groupby("method", sort=False):
        colour, spent, success = colours[method], 1 - group["reduction"], group["success_rate"]
        axis.scatter(spent, success, s=10, alpha=0.35, color=colour)
        style: dict[str, Any] = {"color": colour, "markeredgecolor": "black", "zorder": 4}
        axis.plot(spent.mean(), success.mean(), "D", markersize=8, label=method, **style)
    uniform = _uniform_curve(pairs, curve)
    axis.plot(uniform["success_rate"], ".-", color="black", label="uniform at a scaled cap")
    axis.set(xlabel="median shots ÷ Uniform's", ylabel="success rate")


def curves_figure(pairs: pd.DataFrame, curve: pd.DataFrame, device: DeviceTime) -> Figure:
    """Mean success against shots and against device time, as the cap is scaled."""
    figure, (shots, time) = new_figure(2, width=11, height=4.6)
    uniform, colours = _uniform_curve(pairs, curve, device), _colours(pairs)
    for axis, costs in ((shots, uniform.index), (time, uniform["device_ratio"])):
        axis.plot(costs, uniform["success_rate"], "o-", color=colours["uniform"], label="uniform")
    summary = summarise(_without_uniform(pairs), curve[:0], ("method", "cap_scale"), device)
    for method, group in summary.groupby("method", sort=False):
        rows = group.sort_values("cap_scale")
        success = rows["success_rate"]
        spans = np.abs([success - rows["success_rate_low"], rows["success_rate_high"] - success])
        style: dict[str, Any] = {"color": colours[method], "label": method, "yerr": spans}
        for axis, costs in ((shots, 1 - rows["reduction_mean"]), (time, rows["device_ratio"])):
            axis.errorbar(costs, success, fmt="o-" if len(rows) > 1 else "s", **style)
    shots.set(xlabel="shots ÷ Uniform's at the cap", ylabel="mean success rate")
    _logarithmic(shots)
    time.set(xlabel="estimated device time ÷ Uniform's at the cap")
    _add_legend(figure, shots)
    return figure


def costs_figure(summary: pd.DataFrame, quality: str) -> Figure:
    """Each method's quality against its shots and its device time. One without shots is a line."""
    figure, axes = new_figure(2, width=11, height=5)
    costs = {"shot_ratio": "shots", "device_ratio": "estimated device time"}
    colours = _colours(summary)
    for axis, (cost, label) in zip(axes, costs.items(), strict=True):
        markers, dashes = cycle("os^vDP*X"), cycle(["--", ":", "-.", (0, (8, 2))])
        for row in summary.to_dict("records"):
            style: dict[str, Any] = {"color": colours[row["method"]], "label": row["method"]}
            if not row[cost]:
                axis.axhline(row[quality], linestyle=next(dashes), linewidth=1, **style)
                continue
            spans = np.abs(
                np.subtract([[row[f"{quality}_low"]], [row[f"{quality}_high"]]], row[quality])
            )
            axis.errorbar(row[cost], row[quality], spans, marker=next(markers), **_HOLLOW, **style)
        axis.set(xlabel=f"{label} ÷ Uniform's", ylabel=METRICS[quality].heading)
        _logarithmic(axis)
    _add_legend(figure, axes[0])
    return figure


def differences_figure(summary: pd.DataFrame, metrics: Sequence[str]) -> Figure:
    """A line for each method and a panel for each metric, with intervals and the baseline."""
    names, colours = (
        list(summary["method"].map(in_words)),
        list(summary["method"].map(_colours(summary))),
    )
    width = 2.8 * len(metrics) + 0.08 * max(map(len, names))
    figure, axes = new_figure(len(metrics), width=width, height=1 + 0.35 * len(names))
    for axis, metric in zip(axes, metrics, strict=True):
        is_points = METRICS[metric].style.endswith("p")
        value, low, high = (summary[metric + end] * (100 if is_points else 1) for end in ENDS)
        axis.axvline(0 if is_points else 1, color="black", linewidth=0.8)
        axis.scatter(value, range(len(names)), c=colours, zorder=3)
        axis.hlines(range(len(names)), low, high, colours)
        axis.set(xlabel=METRICS[metric].heading, ylim=(len(names) - 0.5, -0.5))
        axis.set_yticks(range(len(names)), names, parse_math=False)
        axis.tick_params(labelleft=axis is axes[0])
    return figure


def plot_matched_savings(axis: Axes, summary: pd.DataFrame, by: str) -> None:
    """The saving at matched success, with its interval, for each value of the column `by`."""
    firsts, colours = summary.drop_duplicates(by), _colours(summary)
    labels, marks = list(firsts[by]), problem_marks(firsts.to_dict("records"))
    groups = list(_without_uniform(summary).groupby("method", sort=False))
    for position, (method, rows) in enumerate(groups):
        places = rows[by].map(labels.index) + 0.6 * ((position + 0.5) / len(groups) - 0.5)
        colour = colours[method]
        axis.vlines(places, rows["matched_saving_low"], rows["matched_saving_high"], color=colour)
        marker = "x" if "retrained" in method else "o"
        axis.plot(places, rows["matched_saving"], marker, color=colour, label=method)
    axis.axhline(0, color="black", linewidth=0.8)
    ticks = [f"{label}\n{mark}".strip() for label, mark in zip_longest(labels, marks, fillvalue="")]
    axis.set_xticks(range(len(labels)), ticks, rotation=20, fontsize=8, parse_math=False)
    axis.set(xlabel=by, ylabel="shots saved at matched success")
    if (bottom := axis.get_ylim()[0]) < -1.5:
        # A loss has no bound, and one long interval would flatten all the savings.
        axis.set_yscale("symlog", linthresh=1)
        axis.set_yticks([y for y in (1, 0.5, 0, -0.5, -1, -3, -10, -30, -100) if y > bottom])
        axis.set(
            ylim=(bottom, 1.15), ylabel="shots saved at matched success\n(log scale below −100%)"
        )
    axis.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _colours(table: pd.DataFrame) -> dict[str, str]:
    return colours_of([*table["method"], "uniform"])


def _logarithmic(axis: Axes) -> None:
    """A logarithmic x-axis with plain numbers, and enough of them whatever its range."""
    axis.set_xscale("log")
    decades = np.ptp(np.log10(axis.get_xlim()))
    steps = (1, 2, 5) if decades < 2 else (1, 3) if decades < 4 else (1,)
    axis.xaxis.set_major_locator(LogLocator(subs=steps) if decades > 0.7 else MaxNLocator(6))
    axis.xaxis.set_major_formatter("{x:g}")
    axis.xaxis.set_minor_formatter(NullFormatter())


def _without_uniform(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["method"] != "uniform"]


def _uniform_curve(
    pairs: pd.DataFrame, curve: pd.DataFrame, device: DeviceTime | None = None
) -> pd.DataFrame:
    """The curve's mean over the pairs' problems, by scale."""
    one_method = pairs[(pairs["method"] == pairs["method"].iloc[0]) & (pairs["cap_scale"] == 1)]
    joined = curve_beside(one_method, curve)
    joined["device_ratio"] = time_ratio(joined, device or DeviceTime())
    return joined.groupby("cap_scale")[["success_rate", "device_ratio"]].mean()


def _add_legend(figure: Figure, axis: Axes) -> None:
    """A legend above the axes, for which the figure grows, so that it hides nothing."""
    # Matplotlib's own search would skip a user's name that starts with an underscore.
    drawn: list[Any] = [*axis.lines, *axis.containers]
    named = {str(each.get_label()): each for each in drawn}
    named = {name: each for name, each in named.items() if not _UNNAMED.fullmatch(name)}
    inches = 0.8 + 0.08 * max(map(len, map(in_words, named)), default=0)
    columns = int(np.clip(figure.get_figwidth() // inches, 1, 4))
    figure.set_figheight(figure.get_figheight() + 0.22 * max(0, len(named) / columns - 2))
    blanks = [""] * len(named)
    legend = figure.legend(
        named.values(), blanks, loc="outside upper center", ncols=columns, frameon=False
    )
    for text, name in zip(legend.get_texts(), named, strict=True):
        text.set(text=in_words(name), parse_math=False)
