"""A shortcut for the paper's baseline, which calibration and curves run more than all else.

It makes a `Run`'s very choices from the same seed, but builds no evidence and records no steps.
"""

from typing import Any

import numpy as np

from shotctl.allocators.uniform import Uniform
from shotctl.arrays import Ints
from shotctl.circuits.angles import find_angles
from shotctl.problems.ising import Problem
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.counting import product_sums, strongest_edges
from shotctl.rqaoa.estimators import Fresh
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.tally import merge_choice, round_seeds
from shotctl.samplers.native import NativeSampler

_WHOLE_CAP = Uniform()


def is_baseline(options: RunOptions) -> bool:
    """Whether a run takes the whole cap at each step, on the built-in sampler, and does no more."""
    parts = options.allocator, type(options.estimator), type(options.sampler)
    extras = options.restarts, options.polish, options.budget
    return parts == (_WHOLE_CAP, Fresh, NativeSampler) and extras == (1, False, None)


def run_baseline(problem: Problem, options: RunOptions, seed: Any) -> tuple[Ints, int]:
    """The spins that `run_restarts` would find, and its number of steps."""
    seeds, steps = round_seeds(np.random.default_rng(seed)), 0
    reduction = Reduction.of(problem.graph)
    while options.steps_left(problem, graph := reduction.graph):
        tie_seed, angles = next(seeds), find_angles(graph, options.depth, options.angles)
        shots = options.sampler.sample(graph, angles, options.cap, next(seeds))
        sums = product_sums(shots, graph.edges)
        reduction = reduction.contract(*merge_choice(graph, sums, strongest_edges(sums, tie_seed)))
        steps += 1
    return reduction.solved(), steps
