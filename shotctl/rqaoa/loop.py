"""The one elimination loop: training, evaluation and device runs all pass through it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shotctl.cache import CACHE
from shotctl.circuits.angles import as_angle_choice, check_searchable, find_angles
from shotctl.circuits.circuit import Angles, Sampler
from shotctl.errors import ShotctlError, require_integer
from shotctl.problems.exact import check_enumerable, ground_state
from shotctl.problems.graph import Graph
from shotctl.problems.ising import Problem
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.estimators import Estimator, Fresh
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.journal import open_journal
from shotctl.rqaoa.result import CLEAR_Z_GAP, Result, Step
from shotctl.rqaoa.tally import Tally
from shotctl.samplers import ExactCorrelations, as_sampler

DEFAULT_CAP = 1024
MAX_CAP = 10**8
MAX_DEPTH = 100


def run_rqaoa(
    problem: Problem,
    allocator: Allocator,
    *,
    cap: int = DEFAULT_CAP,
    cutoff: int = 8,
    depth: int = 1,
    seed: int | np.random.Generator | None = 0,
    sampler: Any = None,
    estimator: Estimator | None = None,
    angles: str | Sequence[Sequence[float]] = "fast",
    budget: int | None = None,
    journal: str | PathLike[str] | None = None,
    on_step: Callable[[Step], object] | None = None,
) -> Result:
    """Solve `problem` by recursive QAOA.

    Args:
        problem: From `read_problem` or one of `Problem`'s constructors.
        allocator: Decides each step's shots: `Uniform()`, `Frugal()`, a policy, or your own.
        cap: The most shots that one step may take.
        cutoff: This many variables are left to the exact solver.
        depth: The circuit's number of layers.
        seed: Sets the shots and the breaking of ties; None draws a new one.
        sampler: None for the built-in simulator, "exact" for no shot noise, or any Qiskit V2
            sampler.
        estimator: None uses each step's own shots only; `CarryOver()` keeps earlier evidence.
        angles: "fast", "paper", or (gammas, betas) to use at every step.
        budget: The most shots of the whole run. A step may take its even share of what is left.
        journal: A file that keeps each round as it arrives. A rerun with the same arguments
            reads those rounds back and measures only the rest.
        on_step: Called with each step as it ends.

    Example:
        >>> import shotctl
        >>> square = shotctl.Problem.from_edges([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
        >>> result = shotctl.run_rqaoa(square, shotctl.Uniform(), cap=100, cutoff=2)
        >>> result.cut, result.total_shots, result.rounds
        (4.0, 200, 2)
    """
    check_problem(problem)
    check_strategy(allocator, estimator)
    require_integer("cap", cap, 1, MAX_CAP)
    if not (seed is None or isinstance(seed, np.random.Generator)):
        require_integer("seed", seed, 0)
    setting = Setting.of(cutoff=cutoff, depth=depth, sampler=sampler, angles=angles)
    setting.check(problem, budget)
    if journal is not None and not isinstance(setting.sampler, ExactCorrelations):
        if seed is None:
            raise ShotctlError("seed is None, so no rerun could use the journal; give a seed.")
        with open_journal(Path(journal), setting.sampler) as journalled:
            setting = Setting(setting.cutoff, setting.depth, journalled, setting.angles)
            return eliminate(problem, allocator, estimator, setting, cap, seed, budget, on_step)
    return eliminate(problem, allocator, estimator, setting, cap, seed, budget, on_step)


def check_problem(problem: object) -> None:
    """Refuse anything but a Problem."""
    if not isinstance(problem, Problem):
        raise ShotctlError(
            f"problem is a {type(problem).__name__}; pass a Problem, from "
            "shotctl.read_problem(path) or shotctl.Problem.from_networkx(graph)."
        )


def check_strategy(allocator: object, estimator: object) -> None:
    """Refuse an allocator or an estimator that the loop could not call."""
    if isinstance(allocator, type) or not callable(getattr(allocator, "next_shots", None)):
        raise ShotctlError(
            f"allocator is {allocator!r}; pass an instance with a next_shots(evidence) method, "
            "such as shotctl.Uniform()."
        )
    if estimator is not None and (isinstance(estimator, type) or not hasattr(estimator, "prior")):
        raise ShotctlError(f"estimator is {estimator!r}; pass None or shotctl.CarryOver().")


@dataclass(frozen=True)
class Setting:
    """The side of a run that allocation leaves alone: the circuits and where they are measured."""

    cutoff: int
    depth: int
    sampler: Sampler | ExactCorrelations
    angles: str | Angles

    @classmethod
    def of(
        cls,
        *,
        cutoff: int = 8,
        depth: int = 1,
        sampler: Any = None,
        angles: str | Sequence[Sequence[float]] = "fast",
    ) -> "Setting":
        """Check and normalise the arguments of the same names in `run_rqaoa`."""
        require_integer("cutoff", cutoff, 1)
        require_integer("depth", depth, 1, MAX_DEPTH)
        return cls(int(cutoff), int(depth), as_sampler(sampler), as_angle_choice(angles, depth))

    def steps_left(self, problem: Problem, graph: Graph) -> int:
        """The most contractions still to come. A reference spin is not counted as a variable."""
        return max(0, graph.size - self.cutoff - (problem.graph.size - problem.size))

    def check(self, problem: Problem, budget: int | None = None) -> None:
        """Refuse, before any shot is spent, a run that could not finish."""
        graph = Reduction.of(problem.graph).graph
        steps = self.steps_left(problem, graph)
        check_enumerable(graph.size - steps, f"lower cutoff, which is {self.cutoff}")
        if budget is not None:
            require_integer("budget", budget, 0)
        if not steps:
            return
        if not isinstance(self.sampler, ExactCorrelations):
            self.sampler.check(graph)
            if budget is not None and budget < steps:
                raise ShotctlError(
                    f"budget is {budget}, less than one shot for each of the {steps} steps; "
                    "raise budget or cutoff."
                )
        check_searchable(graph, self.depth if isinstance(self.angles, str) else 1)

    def angles_for(self, graph: Graph) -> Angles:
        """The angles of the circuit on `graph`."""
        if isinstance(self.angles, str):
            return find_angles(graph, self.depth, self.angles)
        return self.angles


def eliminate(
    problem: Problem,
    allocator: Allocator,
    estimator: Estimator | None,
    setting: Setting,
    cap: int,
    seed: int | Sequence[int] | np.random.Generator | None,
    budget: int | None = None,
    on_step: Callable[[Step], object] | None = None,
) -> Result:
    """Run the loop on arguments that have been checked."""
    estimator = estimator or Fresh()
    seeds = _seeds(np.random.default_rng(seed))
    reduction = Reduction.of(problem.graph)
    initial_variables, last = reduction.graph.size, None
    steps: list[Step] = []
    while steps_left := setting.steps_left(problem, reduction.graph):
        graph = reduction.graph
        step_cap = int(cap if budget is None else min(cap, budget // steps_left))
        prior = estimator.prior(graph, last)
        tally = Tally(graph, prior, len(steps), initial_variables, step_cap, next(seeds))
        angles = setting.angles_for(graph)
        _measure(tally, allocator, setting.sampler, angles, seeds)
        edge, sign = tally.choice()
        steps.append(_record(problem, reduction, tally, angles, setting))
        if on_step:
            on_step(steps[-1])
        if budget is not None:
            budget -= tally.shots
        reduction = reduction.contract(edge, sign)
        last = tally.hand_over(reduction.lineage) if reduction.lineage else None
    return _finish(problem, reduction, tuple(steps))


def _seeds(rng: np.random.Generator) -> Iterator[int]:
    # Each round has a seed of its own, so a round read back from a journal shifts no other.
    while True:
        yield from rng.integers(2**63, size=64).tolist()


def _measure(
    tally: Tally,
    allocator: Allocator,
    sampler: Sampler | ExactCorrelations,
    angles: Angles,
    seeds: Iterator[int],
) -> None:
    if isinstance(sampler, ExactCorrelations):
        exact = sampler.correlations(tally.graph, angles)
        tally.conclude(exact, np.zeros_like(exact))
        return
    while shots := tally.ask(allocator):
        tally.add(sampler.sample(tally.graph, angles, shots, next(seeds)))


def _record(
    problem: Problem, reduction: Reduction, tally: Tally, angles: Angles, setting: Setting
) -> Step:
    edge, sign = tally.choice()
    u, v = map(reduction.spins.item, tally.graph.edges[edge].tolist())
    z_gap = None if isinstance(setting.sampler, ExactCorrelations) else tally.evidence.z_gap
    return Step(
        edge=(problem.labels[u], problem.labels[v] if v < problem.size else None),
        sign=sign,
        correlation=tally.evidence.correlations.item(edge),
        z_gap=z_gap,
        within_noise=z_gap is not None and z_gap < CLEAR_Z_GAP,
        shots=tally.shots,
        rounds=tally.rounds,
        gammas=angles.gammas,
        betas=angles.betas,
        notes=tally.notes,
    )


def _finish(problem: Problem, reduction: Reduction, steps: tuple[Step, ...]) -> Result:
    rest = reduction.graph
    spins = reduction.expand(CACHE.get(("ground", rest.key), lambda: ground_state(rest)))
    if len(spins):
        # The reference spin must be +1. Without one, the first node is, for a stable answer.
        spins *= spins[-1] if len(spins) > problem.size else spins[0]
    assignment = dict(zip(problem.labels, spins.tolist(), strict=False))
    return Result(
        assignment=assignment,
        energy=problem.energy(assignment),
        cut=problem.cut(assignment),
        objective=problem.objective(assignment),
        steps=steps,
    )
