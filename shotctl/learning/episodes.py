"""What learners train on: a stream of problems, each under its own conditions."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from annotated_types import Ge, Le, MinLen

from shotctl.circuits.noise import Noise
from shotctl.circuits.propagation import deepest
from shotctl.circuits.propagation.correction import MAX_DEPTH
from shotctl.errors import Count, NonNegative, Share, ShotctlError
from shotctl.learning.credit import MAX_LISTED_SPINS
from shotctl.problems.instance import scored
from shotctl.problems.ising import Problem
from shotctl.problems.notices import counted
from shotctl.rqaoa.drivers import check_problem
from shotctl.rqaoa.estimators.model_based import ModelBased
from shotctl.rqaoa.estimators.regression import Regression
from shotctl.rqaoa.options import CheckedOptions, RunOptions
from shotctl.rqaoa.run import Run
from shotctl.rqaoa.trials import TrialSeries
from shotctl.samplers import MomentSampler, NativeSampler

_Size = Annotated[int, Ge(4), Le(MAX_LISTED_SPINS)]
_WideSize = Annotated[int, Ge(MAX_LISTED_SPINS + 1), Le(500)]
# The model takes seconds for a deeper run on a wide, dense graph.
_DEEPEST_WIDE = 2
_HARD_DRAWS = 60
# The constraint on success is held in each of these.
CONDITIONS = (
    *("depth_1", "depth_1_noisy", "depth_2_3", "depth_2_3_noisy", "depth_4_5", "depth_4_5_noisy"),
    *("hard", "no_model", "wide", "wide_deep"),
)


class Scenario(NamedTuple):
    """A problem, how it is run, and which of `CONDITIONS` that is."""

    problem: Problem
    options: CheckedOptions
    condition: str

    def start(self, seed: Any, **changes: Any) -> Run:
        """A new run, with some options changed."""
        return Run(self.problem, replace(self.options, **changes), seed)


@dataclass(frozen=True, kw_only=True)
class Stream:
    """An endless supply of runs, each with a random problem, cap, depth and noise.

    conf/train.yaml explains the fields.
    """

    sizes: tuple[_Size, _Size]
    wide_sizes: tuple[_WideSize, _WideSize]
    caps: tuple[Count, Count]
    depths: Annotated[tuple[NonNegative, ...], MinLen(1)]
    noisy_share: Share
    noise: Noise
    device_error: Share
    hard_share: Share
    no_model_share: Share
    problems: Count | None
    pool: str | None

    def __post_init__(self) -> None:
        if not sum(self.depths):
            raise ShotctlError("stream.depths has no frequency above 0; use [1] for depth 1 alone.")

    def draw(
        self,
        options: CheckedOptions,
        name: str,
        index: int,
        supply: "Supply",
        wide: bool = False,
    ) -> tuple[Scenario, np.random.Generator]:
        """Scenario number `index` of the stream `name`, and a generator for its runs."""
        tag = zlib.crc32(name.encode())
        rng, extra = np.random.default_rng([tag, index]), np.random.default_rng([tag, index, 1])
        source = np.random.default_rng([tag, index % self.problems]) if self.problems else rng
        problem = supply.problem(self.wide_sizes if wide else self.sizes, source)
        wide = problem.graph.size > MAX_LISTED_SPINS
        level, unevenness = rng.random(2) * (rng.random(2) < [self.noisy_share, 0.5])
        shares = {"spread": unevenness, "lean": unevenness}
        noise = Noise(**{key: shares.get(key, level) * x for key, x in vars(self.noise).items()})
        depth = 1 + int(rng.choice(len(self.depths), p=np.divide(self.depths, sum(self.depths))))
        if wide and not supply.pool:
            depth = min(depth, _DEEPEST_WIDE)
        depth = min(depth, deepest(problem.graph)) if wide else depth
        is_hard, lacks_model = extra.random(2) < [self.hard_share, self.no_model_share]
        is_hard &= depth > 1 and not (wide or supply.pool or self.problems)
        if is_hard:
            problem = _hard_problem(supply, self.sizes, options.cutoff, extra)
        estimator = options.estimator
        if isinstance(estimator, ModelBased) and lacks_model:
            estimator = Regression(device_error=estimator.device_error)
        if isinstance(estimator, Regression | ModelBased) and noise and unevenness:
            estimator = replace(estimator, device_error=unevenness * self.device_error)
        simulator = (MomentSampler if wide else NativeSampler)(noise=noise)
        # A search for deep angles would take longer than all the rest.
        angles = "fast" if depth == 1 else "transfer"
        drawn = replace(
            options,
            estimator=estimator,
            sampler=options.sampler if options.sampler.own_circuit else simulator,
            cap=_log_uniform(self.caps, rng),
            depth=depth,
            angles=options.angles if callable(options.angles) else angles,
        )
        return Scenario(problem, drawn, _condition(drawn, wide, is_hard)), rng


@dataclass(frozen=True)
class Supply:
    """A `pool` of problems, or else all families, less the graphs whose keys are `excluded`."""

    pool: Sequence[Problem] = ()
    excluded: frozenset[bytes] = frozenset()

    @classmethod
    def of(cls, problems: Sequence[Problem], options: CheckedOptions) -> "Supply":
        """A user's problems, less those that the cutoff leaves no step of."""
        for problem in problems:
            check_problem(problem)
            if problem.model:
                raise ShotctlError(
                    "A problem to train on has constraints, and a merge's credit cannot allow for "
                    "them; train on other problems. Any policy then solves constrained models."
                )
            MomentSampler().check(problem.graph)
        if not (pool := [problem for problem in problems if options.count_steps(problem)]):
            raise ShotctlError(
                f"cutoff is {options.cutoff}, which leaves no step to learn from on "
                f"{counted(len(problems), 'problem')}; lower it, or give larger problems."
            )
        return cls(pool)

    def problem(self, sizes: tuple[int, int], rng: np.random.Generator) -> Problem:
        """One at random. A pool's problems keep their own sizes."""
        if self.pool:
            return self.pool[int(rng.integers(len(self.pool)))]
        # NetworkX is slow to import, and the workers that train Q-tables never need it.
        from shotctl.problems.families import FAMILIES, random_problem

        while True:
            family = list(FAMILIES)[rng.integers(len(FAMILIES))]
            problem = random_problem(family, _log_uniform(sizes, rng), rng)
            if problem.graph.key not in self.excluded:
                return problem


def _hard_problem(
    supply: Supply, sizes: tuple[int, int], cutoff: int, rng: np.random.Generator
) -> Problem:
    """One that exact depth-1 correlations fail, if it can be found."""
    free = RunOptions(sampler="exact", cutoff=cutoff).checked()
    for _ in range(_HARD_DRAWS):
        instance = scored(supply.problem(sizes, rng), name="")
        if not TrialSeries(instance, free, 0, "screening").run(0).success:
            break
    return instance.problem


def _condition(options: CheckedOptions, wide: bool, is_hard: bool) -> str:
    if wide:
        return "wide" if options.depth == 1 else "wide_deep"
    if options.depth > 1 and not (
        isinstance(options.estimator, ModelBased) and options.depth <= MAX_DEPTH
    ):
        return "no_model"
    depth = "depth_1" if options.depth == 1 else "depth_2_3" if options.depth < 4 else "depth_4_5"
    return "hard" if is_hard else depth + "_noisy" * bool(options.sampler.noise)


def _log_uniform(ends: tuple[int, int], rng: np.random.Generator) -> int:
    return int(math.exp(rng.uniform(math.log(min(ends)), math.log(max(ends) + 1))))
