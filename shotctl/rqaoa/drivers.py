"""Driving a run to its end with an allocator and a sampler."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shotctl.circuits.circuit import measure
from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.problems.local_search import polished
from shotctl.rqaoa.guard import GuardedSampler
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.result import Answer, Result, Step
from shotctl.rqaoa.run import Run

# Each restart but the first draws its jitter from this range: dense graphs need little to differ,
# and sparse ones much.
JITTERS = (0.05, 0.5)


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
    jobs, sampler = 0, runs[0].options.sampler
    watch = sampler.watch if isinstance(sampler, GuardedSampler) else None
    while waiting := [(run, shots) for run in runs if (shots := advance(run, on_step))]:
        requests = [run.request(shots) for run, shots in waiting]
        for (run, _), measured in zip(waiting, measure(sampler, requests), strict=True):
            run.add(measured)
            if watch:
                run.note_signal(watch)
        jobs += 1
    return jobs


def advance(run: Run, on_step: Callable[[Step], object] | None = None) -> int:
    """Merge until the allocator wants shots. Returns how many, or 0 at the end of the run."""
    while run.steps_left:
        if run.options.is_exact:
            exact = run.options.sampler.correlations(run.graph, run.angles)
            run.set_estimates(exact, np.zeros_like(exact))
        elif shots := run.ask(run.options.allocator):
            return max(shots, min(run.least_round, run.cap - run.shots))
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
