"""A quicker way through the trials of the paper's allocators, which experiments run by the million.

It makes a `Run`'s very choices from the same seed, but counts in place and records no steps. An
allocator's class opts in with `takes_shortcut`. It must then declare `max_rounds`, open each step
with a round, whatever the estimates, and neither keep nor alter its evidence.
"""

import functools
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from shotctl.circuits.angles import find_angles
from shotctl.problems.ising import Problem
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.counting import RANKED_EDGES, count_round
from shotctl.rqaoa.drivers import Outcome
from shotctl.rqaoa.estimators import Fresh
from shotctl.rqaoa.evidence import Evidence
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.tally import merge_choice, round_seeds
from shotctl.samplers.native import NativeSampler


class _Spent(NamedTuple):
    """All that a trial or a learner reads of a step."""

    shots: int
    notes: dict[str, Any]


def has_shortcut(options: RunOptions) -> bool:
    """Whether this is one plain run, on the built-in sampler. A subclass does not opt in."""
    return (
        vars(type(options.allocator)).get("takes_shortcut", False)
        and (type(options.estimator), type(options.sampler)) == (Fresh, NativeSampler)
        and (options.restarts, options.polish, options.budget) == (1, False, None)
    )


def run_shortcut(problem: Problem, options: RunOptions, entropy: list[int]) -> Outcome:
    """What `run_restarts` would give."""
    allocator: Any = options.allocator
    reduction, cap, steps, rounds = Reduction.of(problem.graph), int(options.cap), list[Any](), 0
    size = reduction.graph.size
    seeds = iter(_seeds(tuple(entropy), size * (1 + allocator.max_rounds)))
    while options.steps_left(problem, graph := reduction.graph):
        tie_seed, angles = next(seeds), find_angles(graph, options.depth, options.angles)
        edges, count = graph.edges, len(graph.edges)
        sums, means, errors = np.zeros(count), np.zeros(count), np.zeros(count)
        ranking = np.zeros(min(count, RANKED_EDGES), np.int64)
        known = Evidence(
            step=len(steps),
            variables=graph.size,
            initial_variables=size,
            cap=cap,
            shots=0,
            rounds=0,
            edges=edges,
            weights=graph.weights,
            correlations=means,
            errors=errors,
            ranking=ranking,
            notes={},
        )
        while wanted := min(allocator.next_shots(known), cap - known.shots):
            shots = options.sampler.sample(graph, angles, wanted, next(seeds))
            known.shots += wanted
            known.rounds += 1
            count_round(shots, edges, known.shots, tie_seed, sums, means, errors, ranking)
        steps.append(_Spent(known.shots, known.notes))
        rounds += known.rounds
        reduction = reduction.contract(*merge_choice(graph, means, ranking))
    spins = reduction.solved()
    return Outcome(steps, spins, spins, sum(step.shots for step in steps), rounds)


# Each cap tried and each checkpoint meets the same seeds, and a generator is slow to build.
@functools.lru_cache(512)
def _seeds(entropy: tuple[int, ...], count: int) -> list[int]:
    return list(islice(round_seeds(np.random.default_rng(entropy)), count))
