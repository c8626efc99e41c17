"""The best that a classical solver finds, which runs are set beside and scored against."""

from typing import NamedTuple

import numpy as np

from shotctl.arrays import Ints
from shotctl.problems.constrained.model import Model
from shotctl.problems.constrained.search import best_found
from shotctl.problems.graph import Graph
from shotctl.problems.local_search import annealed, polished
from shotctl.problems.recombination import recombined
from shotctl.problems.treewidth import proven_ground_state


class Yardstick(NamedTuple):
    """Spins, and whether no others have a lower energy."""

    spins: Ints
    proven: bool


def yardstick(graph: Graph | Model, seed: int = 0, *, thorough: bool = False) -> Yardstick:
    """The optimum if it is within reach, or else several annealings, recombined."""
    if isinstance(graph, Model):
        return Yardstick(*best_found(graph, seed, thorough))
    width, reads, sweeps, generations = (22, 64, 3000, 24) if thorough else (20, 32, 500, 8)
    if (spins := proven_ground_state(graph, width)) is not None:
        return Yardstick(spins, proven=True)
    answers = [polished(graph, row) for row in annealed(graph, reads, sweeps, seed)]
    rng = np.random.default_rng(seed)
    spins = recombined(graph, answers, rng, polish=True, generations=generations)
    return Yardstick(spins, proven=False)
