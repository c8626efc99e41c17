"""Figures of how a policy was trained, and of what it learned."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from shotctl.allocators.heuristic import FRACTIONS, baseline_level
from shotctl.allocators.neural import Neural
from shotctl.allocators.policy import Policy
from shotctl.experiments.protocol.trainings import neural_spec
from shotctl.learning.episodes import Supply
from shotctl.learning.training import Training
from shotctl.reporting.style import PALETTE, colour_of, new_figure
from shotctl.rqaoa.drivers import measured_steps
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.run import Run

DIFFICULTIES = ("easy", "middling", "hard")


def training_figure(training: Training, target: float) -> Figure:
    """Success, λ and shots against the episode."""
    figure, (success, multiplier, shots) = new_figure(3, width=11.5, height=3.4)
    episodes, checks = pd.DataFrame(training.episodes), pd.DataFrame(training.validations)
    episodes.index += 1
    success.plot(episodes["success_ema"], color=PALETTE[5], linewidth=0.7, label="training, EMA")
    success.plot("episode", "success_rate", "o-", data=checks, markersize=3, label="validation")
    success.axhline(target, color="black", linestyle="--", linewidth=1, label="target")
    multiplier.plot(episodes["lambda"], color=PALETTE[4])
    shots.plot(episodes["shots"].rolling(50, min_periods=1).mean(), color=PALETTE[2])
    labels = ("success rate", "λ", "shots an episode, mean of 50")
    for axis, label in zip((success, multiplier, shots), labels, strict=True):
        chosen = training.best.about["episode"]
        axis.axvline(chosen, color="grey", linestyle=":", label="chosen checkpoint")
        axis.set(xlabel="episode", ylabel=label)
    figure.legend(*success.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def decisions(policy: Policy) -> pd.DataFrame:
    """A row for each visited state: its features, its visits, and the share of the cap spent.

    A step is hard where the Heuristic spends more than its default, and easy where ζ ≥ 0.9. The
    Heuristic's own easy classes would not do: a probe almost never reaches them.
    """
    rows = []
    for state in map(tuple, np.argwhere(policy.visits.any(axis=-1)).tolist()):
        features = policy.bins.lower_corner(state)
        level = baseline_level(features)
        difficulty = "easy" if features.z_gap >= 0.9 else "hard" if level > 2 else "middling"
        rows.append(
            {
                **features._asdict(),
                "visits": policy.visits[state].sum(),
                "fraction": policy.fraction_in(state),
                "heuristic": FRACTIONS[level],
                "difficulty": difficulty,
            }
        )
    return pd.DataFrame(rows)


def fraction_by(table: pd.DataFrame, by: str | list[str]) -> pd.Series:
    """The mean share of the cap in `decisions`, weighting states by their visits."""
    sums = table.assign(spent=table["fraction"] * table["visits"]).groupby(by)[["spent", "visits"]]
    return sums.sum().eval("spent / visits")


def plot_q_table(axis: Axes, policy: Policy) -> None:
    """The greedy share of the cap by m and ζ, averaged over κ and d. Blank was never visited."""
    grid = fraction_by(decisions(policy), ["z_gap", "variables"]).unstack()
    image = axis.imshow(grid, origin="lower", aspect="auto", cmap="viridis", vmin=0.2, vmax=1)
    axis.set_xticks(range(grid.shape[1]), grid.columns)
    axis.set_yticks(range(grid.shape[0]), [f"≥ {edge:g}" for edge in grid.index])
    axis.set(xlabel="variables left, m", ylabel="z-gap, ζ")
    axis.grid(False)
    axis.figure.colorbar(image, ax=axis, label="share of the cap")


def q_table_figure(policies: Mapping[str, Policy]) -> Figure:
    """What each policy learned, side by side."""
    figure, axes = new_figure(len(policies), width=5.5 * len(policies), height=3.6)
    for axis, (name, policy) in zip(axes, policies.items(), strict=True):
        plot_q_table(axis, policy)
        axis.set_title(name, parse_math=False)
    return figure


def allocation_tables(policies: Mapping[str, Sequence[Policy]]) -> dict[str, pd.DataFrame]:
    """The pooled `decisions` of each group of policies, and the Heuristic's in the same states."""
    tables = {name: pd.concat(map(decisions, group)) for name, group in policies.items()}
    first = next(iter(tables.values()))
    return {"heuristic": first.assign(fraction=first["heuristic"]), **tables}


def allocation_figure(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """The share of the cap by step difficulty, and how often each share is chosen."""
    figure, (means, spread) = new_figure(2, width=11.5, height=4.2)
    width = 0.8 / len(tables)
    for position, (name, table) in enumerate(tables.items()):
        shares = fraction_by(table, "difficulty").reindex(DIFFICULTIES)
        label = f"{name}, selectivity {shares['hard'] - shares['easy']:+.2f}"
        places = np.arange(3) + (position - (len(tables) - 1) / 2) * width
        means.bar(places, shares, width, color=colour_of(name), label=label)
    means.set_xticks(range(3), DIFFICULTIES)
    means.set(xlabel="step difficulty", ylabel="mean share of the cap", ylim=(0, 1.1))
    means.legend(loc="upper left")
    visits = pd.concat(tables, names=["method"]).groupby(["method", "difficulty", "fraction"])
    counts = visits["visits"].sum().unstack(fill_value=0)
    order = [(name, level) for name in tables for level in DIFFICULTIES]
    counts = counts.reindex(order[::-1], columns=FRACTIONS, fill_value=0)
    counts.index = [f"{name}, {level}" for name, level in counts.index]
    counts.div(counts.sum(axis=1), axis=0).plot.barh(stacked=True, ax=spread, colormap="viridis")
    spread.set(xlabel="share of steps", xlim=(0, 1))
    spread.legend(title="share of\nthe cap", loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def policy_figure(policy: Neural, runs: int = 150) -> Figure:
    """What a network learned: how many shots a step gets, by what was known when it began."""
    stream = neural_spec(policy.cost).stream
    options = RunOptions(allocator=policy, estimator="auto").checked()
    # The deepest runs and the search for hard problems would take most of the time.
    stream = replace(stream, depths=stream.depths[:3], hard_share=0)
    drawn = (stream.draw(options, "picture", index, Supply()) for index in range(runs))
    played = (scenario.start(rng) for scenario, rng in drawn)
    table = pd.DataFrame(row for run in played for row in _first_sights(run))
    figure, axes = new_figure(3, width=11.5, height=3.6)
    later = table[table["step"] > 1]
    views = {"step": table, "forecast's z-gap": later, "forecast's error": later}
    for axis, (name, rows) in zip(axes, views.items(), strict=True):
        groups = rows[name] if name == "step" else pd.qcut(rows[name], 8, duplicates="drop")
        means = rows.groupby(groups.to_numpy(), observed=True).mean()
        axis.plot(name, "measured", "o-", data=means, label="share of steps that take shots")
        axis.plot(name, "share", "s-", data=means, label="mean share of the cap")
        axis.locator_params(axis="x", nbins=5)
        axis.set(xlabel=name if name == "step" else f"{name}, after the first step", ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _first_sights(run: Run) -> Iterator[dict[str, float]]:
    """Play a run. For each step, its forecast and what it then spent."""
    forecast = run.evidence
    for _ in measured_steps([run]):
        yield {
            "step": run.step + 1,
            "forecast's z-gap": min(forecast.z_gap, 10),
            "forecast's error": forecast.errors[forecast.ranking[0]],
            "measured": float(run.shots > 0),
            "share": run.shots / run.cap,
        }
        run.merge()
        forecast = run.evidence
