"""Reproduces the settings of CarryOver and Frugal on the `many` pool. No held-out pool is read.

    python benchmarks/tuning.py compare    # the defaults and their alternatives, on both splits
    python benchmarks/tuning.py sweep      # Frugal's constants, one at a time, on training
    python benchmarks/tuning.py refit      # CarryOver's constants, from training

Each strategy is compared with Uniform and the fresh estimator, at each problem's calibrated cap
unless `--cap` gives one for all. The 95% intervals are over problems.
"""

import argparse
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import nnls

from shotctl.allocators import frugal
from shotctl.allocators.frugal import Frugal
from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.uniform import Uniform
from shotctl.arrays import Floats, Ints
from shotctl.circuits.angles import find_angles
from shotctl.experiments.analysis.summary import mean_interval
from shotctl.experiments.pools.storage import shipped_pool
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.problems.graph import Graph
from shotctl.problems.instance import Instance
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.estimators.carry_over import (
    KEPT,
    MOVED,
    SUMMED,
    CarryOver,
    inherit,
    scaled_weights,
)
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.trials import TrialSeries
from shotctl.samplers.exact import ExactCorrelations

OPTIONS = RunOptions().checked()
CALIBRATION = EvaluationPlan.default().calibration


@dataclass(frozen=True)
class Strategy:
    """An allocator and an estimator, with any of Frugal's constants replaced."""

    allocator: Allocator
    estimator: Estimator | None
    constants: Mapping[str, float] = field(default_factory=dict)

    def score(self, instance: Instance, cap: int, trials: int) -> Floats:
        """Mean success, shots and rounds a step."""
        options = RunOptions(allocator=self.allocator, estimator=self.estimator, cap=cap)
        series = TrialSeries(instance, options.checked(), 0, "tuning")
        with patch.dict(vars(frugal), self.constants):
            runs = [series.run(index) for index in range(trials)]
        return np.mean([(run.success, run.shots, run.rounds / run.steps) for run in runs], axis=0)


BASELINE = Strategy(Uniform(), None)
ALTERNATIVES = {
    "Frugal, carry-over": Strategy(Frugal(), CarryOver()),
    "… `max_rounds=1`": Strategy(Frugal(max_rounds=1), CarryOver()),
    "… `max_rounds=2`": Strategy(Frugal(max_rounds=2), CarryOver()),
    "… `effort=0.6`": Strategy(Frugal(effort=0.6), CarryOver()),
    "… `effort=1.6`": Strategy(Frugal(effort=1.6), CarryOver()),
    "… `use_weights=False`": Strategy(Frugal(), CarryOver(use_weights=False)),
    "Frugal, fresh": Strategy(Frugal(), None),
    "Heuristic, carry-over": Strategy(Heuristic(), CarryOver()),
    "Uniform, carry-over": Strategy(Uniform(), CarryOver()),
    "Uniform at 35%, carry-over": Strategy(Uniform(fraction=0.35), CarryOver()),
    "Uniform at 35%, fresh": Strategy(Uniform(fraction=0.35), None),
}
SWEPT_VALUES = {
    "COMPATIBLE_WEIGHT": (0.2, 1.0),
    "LEAST_DOUBT": (0.02, 0.2),
    "OPENING_SHARE": (0.15, 0.5),
    "ONLY_ROUND_SHARE": (0.4, 0.8),
    "WORTHWHILE_GROWTH": (1.1, 2.0),
    "CAP_EXPONENT": (0.0, 0.5),
}


def swept_strategies() -> dict[str, Strategy]:
    """The two defaults, and each constant of Frugal moved down and up."""
    strategies = dict(list(ALTERNATIVES.items())[:2])
    for name, values in SWEPT_VALUES.items():
        allocator = Frugal(max_rounds=1) if name == "ONLY_ROUND_SHARE" else Frugal()
        for value in values:
            strategies[f"{name} = {value}"] = Strategy(allocator, CarryOver(), {name: value})
    return strategies


def split(category: str) -> list[Instance]:
    """The training or the validation problems."""
    return [instance for instance in shipped_pool("many") if instance.category == category]


def print_comparison(
    instances: list[Instance], strategies: Mapping[str, Strategy], trials: int, cap: int | None
) -> None:
    """Print a Markdown table with a row for each strategy."""
    scores = []
    for instance in instances:
        own_cap = cap or CALIBRATION.calibrate(instance, OPTIONS, seed=0).shots
        scores.append(
            [each.score(instance, own_cap, trials) for each in (BASELINE, *strategies.values())]
        )
    (base_success, base_shots, _), *rows = np.transpose(scores, (1, 2, 0))
    print(f"{len(instances)} problems; Uniform's success is {base_success.mean():.3f}.\n")
    print("| strategy | shots saved, % | of all shots, % | success, points | rounds a step |")
    print("|---|---|---|---|---|")
    for name, (success, shots, rounds) in zip(strategies, rows, strict=True):
        saved = with_interval(100 * (1 - shots / base_shots), ".0f")
        pooled = 100 * (1 - shots.sum() / base_shots.sum())
        gained = with_interval(100 * (success - base_success), "+.1f")
        print(f"| {name} | {saved} | {pooled:.0f} | {gained} | {rounds.mean():.1f} |")


def with_interval(values: Floats, style: str) -> str:
    """The mean and its interval."""
    _, low, high = mean_interval(values)
    return f"{values.mean():{style}} [{low:{style}}, {high:{style}}]"


class Transition(NamedTuple):
    """One contraction: the exact correlations after it, and what CarryOver forecasts them from."""

    correlations: Floats
    predictors: Floats
    nearness: Floats
    kinds: Ints


def exact_correlations(graph: Graph) -> Floats:
    """The correlations at the angles that a run would use."""
    return ExactCorrelations().correlations(graph, find_angles(graph))


def slope_of(values: Floats, along: Floats) -> float:
    """The least-squares slope through the origin."""
    return float(values @ along / (along @ along))


def transitions(instance: Instance) -> Iterator[Transition]:
    """Follow the contractions that exact correlations choose."""
    reduction = Reduction.of(instance.problem.graph)
    while OPTIONS.steps_left(instance.problem, reduction.graph) > 1:
        before = reduction.graph
        known = exact_correlations(before)
        edge = int(np.abs(known).argmax())
        reduction = reduction.contract(edge, 1 if known[edge] > 0 else -1)
        assert reduction.lineage is not None
        after = reduction.graph
        inherited, _, nearness, kinds = inherit(reduction.lineage, known, np.zeros(len(known)))
        slope = slope_of(known, scaled_weights(before.weights, before.size))
        line = slope * scaled_weights(after.weights, after.size)
        predictors = np.column_stack([inherited, line, inherited * known[edge] ** 2])
        yield Transition(exact_correlations(after), predictors, nearness, kinds)


def fit_scatter(instances: list[Instance]) -> Floats:
    """The variance about the first step's line, as a constant and a multiple of w²."""
    scaled, residuals = [], []
    for instance in instances:
        graph = Reduction.of(instance.problem.graph).graph
        known = exact_correlations(graph)
        scaled.append(scaled_weights(graph.weights, graph.size))
        residuals.append(known - slope_of(known, scaled[-1]) * scaled[-1])
    return fit_variance(np.concatenate(residuals), np.concatenate(scaled) ** 2)


def fit_variance(residuals: Floats, covariate: Floats) -> Floats:
    """Non-negative a and b such that residual² ≈ a + b·covariate."""
    return nnls(np.column_stack([np.ones(len(covariate)), covariate]), residuals**2)[0]


def split_errors(step: Transition, forecast: Floats) -> tuple[float, float, Floats]:
    """A forecast's errors, as a rescaling of all edges, one of the merged spin's, and the rest."""
    forecasts = (step.predictors * forecast[step.kinds]).sum(axis=1)
    factors = np.column_stack([forecasts, forecasts * (step.kinds != KEPT)])
    errors = step.correlations - forecasts
    gains = np.linalg.lstsq(factors, errors)[0]
    return gains[0], gains[1], errors - factors @ gains


def print_refit(instances: list[Instance]) -> None:
    """Print CarryOver's fitted constants as they stand in its module."""
    steps = [step for instance in instances for step in transitions(instance)]
    correlations, predictors, nearness, kinds = map(np.concatenate, zip(*steps, strict=True))
    groups = [kinds == kind for kind in (KEPT, MOVED, SUMMED)]
    forecast = np.array([np.linalg.lstsq(predictors[g], correlations[g])[0] for g in groups])
    common, merged, rest = zip(*(split_errors(step, forecast) for step in steps), strict=True)
    residuals = np.concatenate(rest)
    drift = np.array([fit_variance(residuals[g], nearness[g]) for g in groups])
    print(f"FORECAST = np.array({(forecast.round(2) + 0.0).tolist()})")
    print(f"DRIFT = np.array({drift.round(4).tolist()})")
    print(f"SCATTER = {tuple(fit_scatter(instances).round(4).tolist())}")
    print(f"RESCALING = {np.std(common):.2f}")
    print(f"MERGED_RESCALING = {np.std(merged):.2f}")


def main() -> None:
    """Run the task named on the command line."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "task", nargs="?", default="all", choices=["compare", "sweep", "refit", "all"]
    )
    parser.add_argument("--trials", type=int, default=100, help="for each problem and strategy")
    parser.add_argument("--cap", type=int, help="one cap for all problems")
    options = parser.parse_args()
    if options.task in ("refit", "all"):
        print_refit(split("training"))
    if options.task in ("compare", "all"):
        for category in ("training", "validation"):
            print(f"\n## {category.capitalize()}\n")
            print_comparison(split(category), ALTERNATIVES, options.trials, options.cap)
    if options.task in ("sweep", "all"):
        print("\n## Frugal's constants, on training\n")
        print_comparison(split("training"), swept_strategies(), options.trials, options.cap)


if __name__ == "__main__":
    main()
