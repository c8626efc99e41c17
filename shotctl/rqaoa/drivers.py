"""Driving a run to its end with an allocator and a sampler."""

import copy
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shotctl.circuits.circuit import measure
from shotctl.errors import ShotctlError, require_integer
from shotctl.problems.ising import Problem
from shotctl.problems.local_search import polished
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.evidence import Allocator, check_allocator
from shotctl.rqaoa.journal import open_journal
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.result import Answer, Result, Step
from shotctl.rqaoa.run import Run

# Each restart but the first draws its jitter from this range: dense graphs need little to differ,
# and sparse ones much.
JITTERS = (0.05, 0.5)


def run_rqaoa(
    problem: Problem,
    allocator: Allocator,
    *,
    cap: int = RunOptions.cap,
    cutoff: int = RunOptions.cutoff,
    depth: int = RunOptions.depth,
    seed: int | np.random.Generator | None = 0,
    sampler: Any = None,
    estimator: Estimator | str | None = None,
    angles: str | Sequence[Sequence[float]] = RunOptions.angles,
    budget: int | None = None,
    restarts: int = RunOptions.restarts,
    polish: bool = RunOptions.polish,
    journal: str | PathLike[str] | None = None,
    on_step: Callable[[Step], object] | None = None,
) -> Result:
    """Solve `problem` by recursive QAOA.

    Args:
        problem: From `read_problem` or one of `Problem`'s constructors.
        allocator: Decides each step's shots: `Neural()`, `Uniform()`, a policy, or your own.
        cap: The most shots that one step may take.
        cutoff: This many variables are left to the exact solver.
        depth: The circuit's number of layers.
        seed: Sets the shots and the breaking of ties; None draws a new one.
        sampler: None for the built-in simulator, "moment" for an approximation of it at any
            width, "exact" for no shot noise, or any Qiskit V2 sampler.
        estimator: "fresh" uses each step's own shots only, `CarryOver()` keeps earlier evidence,
            and "auto" is the one that the allocator declares. None is "auto", except that it is
            "fresh" for Frugal and the paper's policies.
        angles: "fast", "paper", "transfer", or (gammas, betas) to use at every step.
        budget: The most shots of the whole run. A step may take its even share of what is left.
        restarts: The number of differing eliminations, which share their jobs and the budget.
            The best answer is kept.
        polish: Whether to flip single spins of each answer until none helps.
        journal: A file that keeps each round as it arrives. A rerun with the same arguments
            reads those rounds back and measures only the rest.
        on_step: Called with each step as it ends, in every restart.

    Returns:
        The answer, with every step and its cost.

    Raises:
        ShotctlError: An argument is wrong, the problem does not fit, or the sampler failed.

    Example:
        >>> import shotctl
        >>> square = shotctl.Problem.from_edges([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
        >>> result = shotctl.run_rqaoa(square, shotctl.Uniform(), cap=100, cutoff=2)
        >>> result.cut, result.total_shots, result.rounds
        (4.0, 200, 2)
    """
    given = locals()
    check_problem(problem)
    check_allocator(allocator)
    options = RunOptions(**{name: given[name] for name in vars(RunOptions())}).checked()
    if not (seed is None or isinstance(seed, np.random.Generator)):
        require_integer("seed", seed, 0)
    options.check_fits(problem)
    with ExitStack() as stack:
        if journal is not None and not options.is_exact:
            if seed is None:
                raise ShotctlError("seed is None, so no rerun could use the journal; give a seed.")
            journalled = stack.enter_context(open_journal(Path(journal), options.sampler))
            options = replace(options, sampler=journalled)
        return run_restarts(problem, options, seed, on_step)


def run_restarts(
    problem: Problem,
    options: RunOptions,
    seed: Any,
    on_step: Callable[[Step], object] | None = None,
) -> Result:
    """Run all restarts, and keep the best. The first is what a single run would have been."""
    rng, graph = np.random.default_rng(seed), problem.graph
    runs = [Run(problem, options, rng)]
    if options.restarts > 1:
        for own_rng in rng.spawn(options.restarts - 1):
            # An allocator may keep notes on its run.
            own = replace(options, allocator=copy.deepcopy(options.allocator))
            runs.append(Run(problem, own, own_rng, own_rng.uniform(*JITTERS)))
    jobs = finish(runs, on_step)
    found = [run.spins() for run in runs]
    final = [polished(graph, spins) for spins in found] if options.polish else found
    best = min(range(len(runs)), key=lambda i: graph.energy(final[i])) if len(runs) > 1 else 0
    kept = runs.pop(best)
    return Result(
        **vars(Answer.of(problem, final[best])),
        steps=tuple(kept.steps),
        unpolished=Answer.of(problem, min(found, key=graph.energy)) if options.polish else None,
        discarded_shots=sum(step.shots for run in runs for step in run.steps),
        discarded_rounds=jobs - sum(step.rounds for step in kept.steps),
        approximation=getattr(options.sampler, "approximation", None),
    )


def finish(runs: Sequence[Run], on_step: Callable[[Step], object] | None = None) -> int:
    """Drive runs to their ends, their next circuits sharing each job. Returns the jobs' number."""
    jobs = 0
    while waiting := [(run, shots) for run in runs if (shots := advance(run, on_step))]:
        requests = [run.request(shots) for run, shots in waiting]
        for (run, _), measured in zip(
            waiting, measure(runs[0].options.sampler, requests), strict=True
        ):
            run.add(measured)
        jobs += 1
    return jobs


def advance(run: Run, on_step: Callable[[Step], object] | None = None) -> int:
    """Merge until the allocator wants shots. Returns how many, or 0 at the end of the run."""
    while run.steps_left:
        if run.options.is_exact:
            exact = run.options.sampler.correlations(run.graph, run.angles)
            run.set_estimates(exact, np.zeros_like(exact))
        elif shots := run.ask(run.options.allocator):
            return shots
        step = run.merge()
        if on_step:
            on_step(step)
    return 0


def check_problem(problem: object) -> None:
    """Refuse anything but a Problem."""
    if not isinstance(problem, Problem):
        raise ShotctlError(
            f"problem is a {type(problem).__name__}; pass a Problem, from "
            "shotctl.read_problem(path) or shotctl.Problem.from_networkx(graph)."
        )
