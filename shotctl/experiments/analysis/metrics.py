"""Every metric, once: how it is computed, summarised and shown. A new one is one entry."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from shotctl.problems.exact import MAX_EXACT_SPINS
from shotctl.rqaoa.device import DeviceTime
from shotctl.rqaoa.trials import Trial

# Workers use `of_trials` and `compare`, and start sooner without pandas.
if TYPE_CHECKING:
    import pandas as pd

OfPairs = Callable[["pd.DataFrame", DeviceTime], "pd.Series"]
_SHARE, _AMOUNT, _UP_TO_ALL = (0.0, 1.0), (0.0, math.inf), (-math.inf, 1.0)
_EVERY_TABLE = ("shots", "time", "ratio")


@dataclass(frozen=True)
class Metric:
    """A metric. Of the ways to compute one it has at most one; with none, a table supplies it.

    Attributes:
        heading: Its column's title.
        style: A format specification. With "%" it is a percentage, and with "p" points.
        meaning: What it is, for a reader who meets it in a table.
        of_trials: From a `Trial` whose fields are arrays. Stored in pairs.csv, and averaged.
        compare: From the method's and Uniform's `of_trials` values. Stored, and averaged.
        of_pairs: From stored pairs and the device's costs. Averaged.
        of_group: From a group of pairs, as a whole.
        matched: A column and a cost. The share of that cost saved against Uniform, with its cap
            scaled until that column's mean is the same.
        limits: The values that it can take, to which its interval is cut. Most are amounts.
        headline: The tables of `train` and `evaluate` that show it: "shots", "time" or "ratio".
    """

    heading: str
    style: str
    of_trials: Callable[[Any], float] | None = None
    compare: Callable[[dict[str, float], dict[str, float]], float] | None = None
    of_pairs: OfPairs | None = None
    of_group: Callable[[pd.DataFrame], float] | None = None
    matched: tuple[str, OfPairs] | None = None
    limits: tuple[float, float] = _AMOUNT
    headline: tuple[str, ...] = ()
    meaning: str = ""


def _per_success(shots: Callable[[Any], float]) -> Callable[[Any], float]:
    return lambda t: shots(t) / t.success.mean() if t.success.any() else math.nan


def _ratio(name: str) -> Callable[..., float]:
    return lambda own, uniform: own[name] / uniform[name] if uniform[name] else math.nan


def _saved(name: str) -> Callable[..., float]:
    return lambda own, uniform: 1 - _ratio(name)(own, uniform)


def _reaches(floor: float) -> OfPairs:
    return lambda pairs, _: pairs.success_rate >= floor - 1e-12


def _seconds(pairs: pd.DataFrame, device: DeviceTime) -> pd.Series:
    return device.seconds(pairs.mean_shots, pairs.mean_rounds)


def time_ratio(pairs: pd.DataFrame, device: DeviceTime) -> pd.Series:
    """Device time over that of Uniform at the cap."""
    uniform = device.seconds(pairs.uniform_mean_shots, pairs.uniform_mean_rounds)
    return _seconds(pairs, device) / uniform.where(uniform > 0)


def _shot_ratio(pairs: pd.DataFrame, device: DeviceTime) -> pd.Series:
    return time_ratio(pairs, DeviceTime(job_seconds=0, shot_seconds=1))


def problem_set(pairs: pd.DataFrame, pool: object = "") -> int:
    """A checksum of which problems the pairs rest on. It is a number, so that MLflow shows it."""
    table = pairs.reindex(columns=["problem", "n", "edges", "reference"])
    # A study puts its condition before a name, and a run may improve a wide problem's reference.
    described = {
        f"{str(name).rpartition('/')[2]} {n} {edges} {0 if n > MAX_EXACT_SPINS else reference:.6g}"
        for name, n, edges, reference in table.itertuples(index=False)
    }
    return zlib.crc32(repr([pool, *sorted(described)]).encode())


COVERAGES = {f"coverage_{floor}": floor / 100 for floor in (90, 92, 94, 95)}
METRICS = {
    "pairs": Metric(
        "pairs",
        ".0f",
        of_group=len,
        meaning="The number of combinations of a policy and a problem.",
    ),
    "problems": Metric("problems", ".0f", of_group=lambda p: p.problem.nunique()),
    "problem_set": Metric("problem set", ".0f", of_group=problem_set),
    "esp_missing": Metric(
        "pairs without ESP", ".0f", of_group=lambda p: int(p.esp_ratio.isna().sum())
    ),
    "caps_failed": Metric(
        "caps that missed the target",
        ".0f",
        of_group=lambda p: p.problem[p.cap_failed == 1].nunique(),
    ),
    "trials": Metric("trials", ".0f", lambda t: len(t.shots)),
    "success_rate": Metric(
        "success",
        ".3f",
        lambda t: t.success.mean(),
        limits=_SHARE,
        headline=("shots", "time"),
        meaning="The share of runs that end within 1% of the lowest energy, or for a QUBO or a "
        "model, of the best objective.",
    ),
    "mean_ratio": Metric(
        "energy ratio",
        ".3f",
        lambda t: t.ratio.mean(),
        limits=_UP_TO_ALL,
        headline=("ratio",),
        meaning="The energy reached over the lowest known, so 1 is best. For a QUBO or a model, "
        "1 less the relative gap to the best objective.",
    ),
    "median_shots": Metric("median shots", ".0f", lambda t: np.median(t.shots)),
    "mean_shots": Metric("shots", ".0f", lambda t: t.shots.mean()),
    "p90_shots": Metric("P90 shots", ".0f", lambda t: np.percentile(t.shots, 90)),
    "restart_cost": Metric("restart cost", ".0f", _per_success(lambda t: t.shots.mean())),
    "esp": Metric("ESP", ".0f", _per_success(lambda t: np.median(t.shots[t.success]))),
    "reduction": Metric(
        "shots saved",
        ".1%",
        compare=_saved("median_shots"),
        limits=_UP_TO_ALL,
        headline=("shots",),
        meaning="By the median run, against Uniform at the same cap.",
    ),
    "reduction_mean": Metric(
        "mean shots saved",
        ".1%",
        compare=_saved("mean_shots"),
        limits=_UP_TO_ALL,
        meaning="By the mean run, against Uniform at the same cap.",
    ),
    "reduction_p90": Metric(
        "P90 shots saved",
        ".1%",
        compare=_saved("p90_shots"),
        limits=_UP_TO_ALL,
        meaning="By the 90th percentile of runs, against Uniform at the same cap.",
    ),
    "reduction_restart": Metric(
        "restart cost saved",
        ".1%",
        compare=_saved("restart_cost"),
        limits=_UP_TO_ALL,
        meaning="Mean shots over the success rate, against Uniform's.",
    ),
    "matched_saving": Metric(
        "saved at matched success",
        ".1%",
        matched=("success_rate", _shot_ratio),
        limits=_UP_TO_ALL,
        headline=("shots",),
        meaning="Shots saved against Uniform with its cap changed to succeed as often. Below "
        "0, that simple change does better.",
    ),
    "matched_time_saving": Metric(
        "device time saved at matched success",
        ".1%",
        matched=("success_rate", time_ratio),
        limits=_UP_TO_ALL,
        headline=("time",),
        meaning="Against Uniform with its cap changed to succeed as often.",
    ),
    "ratio_matched_saving": Metric(
        "shots saved at matched ratio",
        ".1%",
        matched=("mean_ratio", _shot_ratio),
        limits=_UP_TO_ALL,
        headline=("ratio",),
        meaning="Against Uniform with its cap changed to reach the same energy ratio.",
    ),
    "ratio_matched_time_saving": Metric(
        "device time saved at matched ratio",
        ".1%",
        matched=("mean_ratio", time_ratio),
        limits=_UP_TO_ALL,
        headline=("ratio",),
        meaning="Against Uniform with its cap changed to reach the same energy ratio.",
    ),
    "esp_ratio": Metric(
        "ESP ratio",
        ".3f",
        compare=_ratio("esp"),
        headline=("shots",),
        meaning="Effective shots per success (median shots of the successful runs over the "
        "success rate), as a multiple of Uniform's.",
    ),
    "mean_rounds": Metric(
        "rounds",
        ".1f",
        lambda t: t.rounds.mean(),
        headline=_EVERY_TABLE,
        meaning="Calls to the sampler in a run. On a device each is a job.",
    ),
    "unseen_share": Metric(
        "steps in unseen states",
        ".1%",
        lambda t: t.unseen_steps.sum() / max(1, t.steps.sum()),
        limits=_SHARE,
        meaning="Steps on which a Q-table had no entry, so that the Heuristic decided.",
    ),
    "success_change": Metric(
        "success − Uniform's, points",
        "+.1p",
        of_pairs=lambda p, _: p.success_rate - p.uniform_success_rate,
        limits=(-1.0, 1.0),
    ),
    "ratio_change": Metric(
        "energy ratio − Uniform's, points",
        "+.2p",
        of_pairs=lambda p, _: p.get("mean_ratio", math.nan) - p.get("uniform_mean_ratio", math.nan),
        limits=(-math.inf, math.inf),
    ),
    "worst_change": Metric(
        "on the worst problem",
        "+.1p",
        of_group=lambda p: (p.success_rate - p.uniform_success_rate).min(),
        limits=(-1.0, 1.0),
        meaning="Success less Uniform's there, in points. Chance alone makes it a few "
        "points negative.",
    ),
    "shot_ratio": Metric("shots ÷ Uniform's", ".3f", of_pairs=_shot_ratio),
    "device_seconds": Metric("device seconds", ".1f", of_pairs=_seconds),
    "device_ratio": Metric(
        "device time ÷ Uniform's",
        ".3f",
        of_pairs=time_ratio,
        headline=_EVERY_TABLE,
        meaning="Estimated from a fixed time for each job and for each shot.",
    ),
    "cap": Metric("mean cap", ".0f", of_pairs=lambda p, _: p.cap),
    **{
        n: Metric(f"success ≥ {x:.2f}", ".0%", of_pairs=_reaches(x), limits=_SHARE)
        for n, x in COVERAGES.items()
    },
    "uniform_success_rate": Metric(
        "Uniform's success", ".3f", compare=lambda _, u: u["success_rate"], limits=_SHARE
    ),
    "uniform_mean_ratio": Metric(
        "Uniform's ratio",
        ".3f",
        limits=_UP_TO_ALL,
        compare=lambda _, u: u["mean_ratio"],
        headline=("ratio",),
    ),
    "uniform_mean_shots": Metric("Uniform's shots", ".0f", compare=lambda _, u: u["mean_shots"]),
    "uniform_mean_rounds": Metric("Uniform's rounds", ".1f", compare=lambda _, u: u["mean_rounds"]),
    "cap_growth": Metric("cap ÷ first row's", ".2f"),
    "shots_gain": Metric("success − the corrected model's, points", "+.1p"),
    "final_lambda": Metric("final λ", ".1f"),
    "seed_reduction": Metric("shots saved, by seed", ".1%", limits=_UP_TO_ALL),
    "seed_success_rate": Metric("success, by seed", ".3f", limits=_SHARE),
    "unfiltered_success_rate": Metric(
        "success, unfiltered",
        ".3f",
        limits=_SHARE,
        meaning="On every problem that was run, whether or not the subset kept it.",
    ),
    "selectivity": Metric(
        "hard − easy",
        "+.2f",
        limits=(-1.0, 1.0),
        meaning="The share of the cap spent on hard steps, less that on easy ones.",
    ),
    **{name: Metric(name, ".2f") for name in ("easy", "middling", "hard")},
}


def having(attribute: str) -> dict[str, Any]:
    """The value of an attribute of `Metric`, for each metric that has one."""
    return {name: value for name, each in METRICS.items() if (value := getattr(each, attribute))}


def headline(table: str = "shots") -> list[str]:
    """The metrics that lead where shots are saved, where time is, or on wide problems."""
    return [name for name, tables in having("headline").items() if table in tables]


def trial_metrics(trials: Sequence[Trial]) -> dict[str, float]:
    """Summarise trials. With no success, ESP and the restart cost are NaN."""
    columns = Trial(*np.array(trials).T)
    return {name: compute(columns) for name, compute in having("of_trials").items()}


def pair_metrics(trials: Sequence[Trial], uniform_trials: Sequence[Trial]) -> dict[str, float]:
    """A method's metrics beside Uniform's. A ratio to no shots at all is NaN."""
    own, uniform = trial_metrics(trials), trial_metrics(uniform_trials)
    return own | {name: compare(own, uniform) for name, compare in having("compare").items()}
