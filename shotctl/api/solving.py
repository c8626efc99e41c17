"""The library's two entry points: plan a run, and make it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from shotctl.api.resuming import resumed_options
from shotctl.circuits.angles import AngleFunction
from shotctl.errors import ShotctlError, require_integer
from shotctl.problems.ising import Problem
from shotctl.rqaoa.drivers import check_problem, run_restarts
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.evidence import Allocator, as_allocator
from shotctl.rqaoa.options import CheckedOptions, RunOptions
from shotctl.rqaoa.result import Result, Step
from shotctl.rqaoa.rules import Rule
from shotctl.samplers import as_planned
from shotctl.spending.guard import GuardedSampler
from shotctl.spending.journal import open_journal
from shotctl.spending.limit import DeviceOptions
from shotctl.spending.plan import Plan, plan_run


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
    angles: str | Sequence[Sequence[float]] | AngleFunction = "fast",
    rule: Rule | None = None,
    budget: int | None = None,
    restarts: int = RunOptions.restarts,
    polish: bool = RunOptions.polish,
    recombine: bool = RunOptions.recombine,
    penalty: float | None = None,
    feasibility_seconds: float = RunOptions.feasibility_seconds,
    max_seconds: float | None = None,
    stop_on_noise: bool = True,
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
            width, "exact" for no shot noise, "bp" for an approximation of that at any width
            and depth, "bp_corrected" for a closer one, a `Sampler`, or any Qiskit V2 sampler.
        estimator: "fresh" uses each step's own shots only, `CarryOver()` keeps earlier evidence,
            `ModelBased()` starts from a model of the circuit, and
            "auto" is the one that the allocator declares. None is "auto", except that it is
            "fresh" for Frugal and the paper's policies.
        angles: "fast", "paper", "transfer", "bp", (gammas, betas) to use at every step, or a
            function g(problem, depth) that returns them for each step's reduced problem.
        rule: A function f(evidence) that scores each edge. The highest is merged, with the sign of
            its estimate. None is the paper's rule, whose score is |estimate|.
        budget: The most shots of the whole run. A step may take its even share of what is left.
        restarts: The number of differing eliminations, which share their jobs and the budget.
            The best answer is kept.
        polish: Whether to flip single spins of each answer until none helps. A constrained
            model's answer takes short chains of flips that keep it feasible.
        recombine: Whether to contract what the restarts' answers agree on and solve the rest,
            with no further shots.
        penalty: For a constrained model, the strength of the penalty that guides the circuit, in
            typical changes of the objective by one flip. None is mild, and varies over restarts.
        feasibility_seconds: For a constrained model, the time limit of each feasibility check.
        max_seconds: A hard limit on device time. A run that is expected to pass it is refused,
            and no job is submitted that would.
        stop_on_noise: Whether a paid sampler gets no further job after shots without signal.
        journal: A file that keeps each job and round. A rerun with the same arguments reads the
            rounds back, picks up a job that IBM's service still holds, and measures the rest.
        on_step: Called with each step as it ends, in every restart.

    Returns:
        The answer, with every step and its cost.

    Raises:
        ShotctlError: An argument is wrong, the problem does not fit or is infeasible, the sampler
            failed, or a guard stopped the run.

    Warns:
        SignalWarning: Shots were too near noise to trust, or a circuit is expected to be.

    Examples:
        >>> import shotctl
        >>> square = shotctl.Problem.from_edges([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
        >>> result = shotctl.run_rqaoa(square, shotctl.Uniform(), cap=100, cutoff=2)
        >>> result.cut, result.total_shots, result.rounds
        (4.0, 200, 2)
    """
    given = locals()
    options = _checked(problem, {name: given[name] for name in vars(RunOptions())})
    device = DeviceOptions(max_seconds=max_seconds, stop_on_noise=stop_on_noise)
    if not (seed is None or isinstance(seed, np.random.Generator)):
        require_integer("seed", seed, 0)
    if journal is not None and seed is None and options.takes_shots:
        raise ShotctlError("seed is None, so no rerun could use the journal; give a seed.")
    path = None if journal is None else Path(journal)
    options = resumed_options(problem, options, seed, path)
    if max_seconds is not None:
        plan_run(problem, options, device).check_fits()
    return run_guarded(problem, options, seed, device, path, on_step)


def plan_rqaoa(problem: Problem, allocator: Allocator, **options: Any) -> Plan:
    """Work out what `run_rqaoa` would spend, and submit nothing.

    Args:
        problem: As for `run_rqaoa`.
        allocator: As for `run_rqaoa`. Copies of it are rehearsed on a simulator.
        **options: Any keyword arguments of `run_rqaoa`.

    Returns:
        The jobs, shots and device time to expect and at most, and the first circuit's forecast.

    Raises:
        ShotctlError: An argument is wrong, or the problem does not fit.

    Examples:
        >>> import shotctl
        >>> square = shotctl.Problem.from_edges([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
        >>> shotctl.plan_rqaoa(square, shotctl.Uniform(), cap=1000, cutoff=2).expected
        Cost(jobs=2, shots=2000, seconds=4.7)
    """
    device = DeviceOptions(max_seconds=options.pop("max_seconds", None))
    for without_cost in ("seed", "journal", "on_step", "stop_on_noise"):
        options.pop(without_cost, None)
    options["sampler"] = as_planned(options.get("sampler"))
    return plan_run(problem, _checked(problem, {"allocator": allocator, **options}), device)


def run_guarded(
    problem: Problem,
    options: CheckedOptions,
    seed: Any,
    device: DeviceOptions,
    journal: Path | None,
    on_step: Callable[[Step], object] | None = None,
) -> Result:
    """Run checked `options` that fit the problem, with the journal, limit and signal test."""
    with open_journal(journal if options.takes_shots else None, options.sampler) as opened:
        guard = GuardedSampler(options.sampler, opened, device)
        guarded = replace(options, sampler=guard) if options.takes_shots else options
        outcome = run_restarts(
            problem, guarded, seed, on_step, lambda run: run.note_signal(guard.watch.is_weak)
        )
        return replace(outcome.result(), **guard.findings())


def _checked(problem: Problem, given: dict[str, Any]) -> CheckedOptions:
    check_problem(problem)
    as_allocator(given["allocator"])
    options = RunOptions(**given).checked()
    options.check_fits(problem)
    return options
