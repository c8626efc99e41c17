"""Drawing random problems until one passes a screen."""

import statistics
import zlib
from collections.abc import Callable, Sequence

import numpy as np

from shotctl.allocators.heuristic import default_probe
from shotctl.allocators.uniform import Uniform
from shotctl.circuits.statevector import MAX_QUBITS
from shotctl.errors import ShotctlError, require_choice, require_integer, require_number
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.experiments.protocol.subsets import OPERATIONAL_SUCCESS
from shotctl.problems.families import random_problem
from shotctl.problems.instance import Instance, scored
from shotctl.problems.ising import Problem
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.trials import TrialSeries

SCREENS = ("none", "hard", "trainable", "rqaoa_hard")
_MAX_DRAWS = 2000
_MAX_SIZE = 1000
_SCREENING_TRIALS = 20
_OPERATIONAL_TRIALS = 200


def passes_screen(
    instance: Instance, screen: str, hard_ratio: float = 0.95, hard_shots: int | None = None
) -> bool:
    """Apply a screen, at depth 1 and cutoff 8 without noise.

    `rqaoa_hard` keeps a problem on which exact correlations end at or below `hard_ratio`. `hard`
    keeps one that exact correlations solve, but on which Uniform's mean ratio at `hard_shots` (by
    default, the probe's) is that low. `trainable` keeps a hard one that Uniform solves 9 times in
    10 at its calibrated cap.
    """
    if screen == "none":
        return True

    def series(cap: int, sampler: str | None = None) -> TrialSeries:
        options = RunOptions(allocator=Uniform(), sampler=sampler, cap=cap).checked()
        return TrialSeries(instance, options, 0, "screening")

    exact = series(1, "exact").run(0)
    if screen == "rqaoa_hard":
        return exact.ratio <= hard_ratio
    if not exact.success:
        return False
    starved = series(hard_shots or default_probe(instance.problem.size))
    if statistics.fmean(starved.run(i).ratio for i in range(_SCREENING_TRIALS)) > hard_ratio:
        return False
    if screen == "hard":
        return True
    cap = EvaluationPlan.default().calibration.calibrate(instance, RunOptions().checked(), seed=0)
    successes = (series(cap.shots).run(i).success for i in range(_OPERATIONAL_TRIALS))
    return not cap.failed and statistics.fmean(successes) >= OPERATIONAL_SUCCESS


def draw_instance(
    name: str,
    draw: Callable[[np.random.Generator], Problem],
    accept: Callable[[Instance], bool],
    seed: int = 0,
    **labels: str,
) -> Instance:
    """The first accepted problem of a stream that `name` and `seed` determine."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    for _ in range(_MAX_DRAWS):
        problem = draw(rng)
        instance = scored(problem, name=name, **labels)
        if accept(instance):
            return instance
    raise ShotctlError(
        f"None of {_MAX_DRAWS} draws for {name} passed the screen; "
        "use larger sizes, a higher hard_ratio or screen=none."
    )


def generate_pool(
    *,
    family: str,
    sizes: Sequence[int],
    per_size: int,
    screen: str = "none",
    hard_ratio: float = 0.95,
    hard_shots: int | None = None,
    seed: int = 0,
    category: str = "heldout",
    prefix: str = "generated",
) -> list[Instance]:
    """Draw `per_size` screened problems of each size. Pools of different `prefix` share none."""
    require_choice("pool.screen", screen, SCREENS)
    require_integer("pool.per_size", per_size, 1)
    require_integer("pool.seed", seed, 0)
    require_number("pool.hard_ratio", hard_ratio, 0, 1)
    if hard_shots is not None:
        require_integer("pool.hard_shots", hard_shots, 1)
    if not isinstance(sizes, Sequence) or not sizes:
        raise ShotctlError(f"pool.sizes is {sizes!r}; give a list, such as [14,16].")
    for size in sizes:
        require_integer("Each of pool.sizes", size, 4, _MAX_SIZE)
    if screen != "none" and max(sizes) > MAX_QUBITS:
        raise ShotctlError(f"A screen simulates up to {MAX_QUBITS} nodes; use pool.screen=none.")

    def one(size: int, index: int) -> Instance:
        return draw_instance(
            f"{prefix}_n{size}_{index}",
            lambda rng: random_problem(family, size, rng),
            lambda instance: passes_screen(instance, screen, hard_ratio, hard_shots),
            seed,
            category=category,
            family=family,
        )

    return [one(size, index) for size in dict.fromkeys(sizes) for index in range(per_size)]
