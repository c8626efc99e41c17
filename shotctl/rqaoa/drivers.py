"""Driving a run to its end with an allocator and a sampler."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shotctl.errors import ShotctlError, require_integer
from shotctl.problems.ising import Problem
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.evidence import Allocator, check_allocator
from shotctl.rqaoa.journal import open_journal
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.result import Result, Step
from shotctl.rqaoa.run import Run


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
        estimator: "fresh" uses each step's own shots only, `CarryOver()` keeps earlier evidence,
            and "auto" is the one that the allocator declares. None is "auto", except that it is
            "fresh" for Frugal and the paper's policies.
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
        return finish(Run(problem, options, seed), on_step)


def finish(run: Run, on_step: Callable[[Step], object] | None = None) -> Result:
    """Drive `run` to its end with the allocator and the sampler of its options."""
    allocator, sampler = run.options.allocator, run.options.sampler
    while run.steps_left:
        if run.options.is_exact:
            exact = sampler.correlations(run.graph, run.angles)
            run.set_estimates(exact, np.zeros_like(exact))
        else:
            while shots := run.ask(allocator):
                run.add(sampler.sample(*run.request(shots)))
        step = run.merge()
        if on_step:
            on_step(step)
    return run.result()


def check_problem(problem: object) -> None:
    """Refuse anything but a Problem."""
    if not isinstance(problem, Problem):
        raise ShotctlError(
            f"problem is a {type(problem).__name__}; pass a Problem, from "
            "shotctl.read_problem(path) or shotctl.Problem.from_networkx(graph)."
        )
