"""Classical search by single flips: polishing an answer, and simulated annealing."""

from typing import Any

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.problems.graph import Graph


def polished(graph: Graph, spins: Ints) -> Ints:
    """Flip the spin that lowers the energy most, until none does."""
    return _descend(graph.edges, graph.weights, spins.copy())


def annealed(graph: Graph, *, reads: int = 10, sweeps: int = 1000, seed: int = 0) -> Ints:
    """The best spins of `reads` runs of D-Wave's simulated annealing."""
    if not len(graph.weights):
        return np.ones(graph.size, dtype=np.int64)
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    # The schedule of temperatures is set for weights of order 1.
    couplings = (*graph.edges.T, graph.weights / np.abs(graph.weights).max())
    model = dimod.BQM.from_numpy_vectors(np.zeros(graph.size), couplings, 0, dimod.SPIN)
    options: dict[str, Any] = {"num_reads": reads, "num_sweeps": sweeps, "seed": seed % 2**31}
    # Sweeps in a fixed order would chase the domain walls of a ring round it for ever.
    best = SimulatedAnnealingSampler().sample(model, randomize_order=True, **options).first.sample
    return polished(graph, np.array([best[u] for u in range(graph.size)], dtype=np.int64))


@njit(cache=True)
def _descend(edges: Ints, weights: Floats, spins: Ints) -> Ints:
    while len(weights):
        # Half of what flipping each spin would save, and what rounding could pass off as a saving.
        savings, rounding = np.zeros(len(spins)), np.zeros(len(spins))
        for e, weight in enumerate(weights):
            for u in edges[e]:
                savings[u] += weight * spins[edges[e, 0]] * spins[edges[e, 1]]
                rounding[u] += 1e-12 * abs(weight)
        best = (savings - rounding).argmax()
        if savings[best] <= rounding[best]:
            break
        spins[best] = -spins[best]
    return spins
