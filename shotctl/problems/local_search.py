"""Classical search by single flips: polishing an answer, and simulated annealing."""

from typing import Any

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.problems.constrained.model import Model
from shotctl.problems.constrained.search import polished_feasibly
from shotctl.problems.graph import Graph


def polished(graph: Graph | Model, spins: Ints) -> Ints:
    """Flip the spin that lowers the energy most, until none does, or polish a model's answer."""
    if isinstance(graph, Model):
        return polished_feasibly(graph, spins)
    return _descend(graph.edges, graph.weights, spins.copy())


def annealed(graph: Graph, reads: int, sweeps: int, seed: int) -> Ints:
    """A row of spins for each of `reads` runs of D-Wave's simulated annealing."""
    squares = (graph.weights / np.abs(graph.weights).max()) ** 2
    fields = np.sqrt(np.bincount(graph.edges.ravel(), squares.repeat(2)))
    # A spin freezes at about its typical field. D-Wave's own range ends far below the smallest
    # weight, which with Gaussian weights leaves most sweeps frozen.
    weak, strong = np.quantile(fields[fields > 0], [0.1, 0.9])
    options = {"num_reads": reads, "num_sweeps": sweeps, "beta_range": (1 / strong, 10 / weak)}
    # Sweeps in a fixed order would chase the domain walls of a ring round it for ever.
    options |= {"randomize_order": True, "seed": seed % 2**31}
    return solved_by("SimulatedAnnealingSampler", graph, **options)


def solved_by(sampler: str, graph: Graph, **options: Any) -> Ints:
    """A row of spins for each answer of a D-Wave sampler, which sees a largest weight of 1."""
    import dimod
    from dwave import samplers

    couplings = (*graph.edges.T, graph.weights / np.abs(graph.weights).max())
    model = dimod.BQM.from_numpy_vectors(np.zeros(graph.size), couplings, 0, dimod.SPIN)
    found = getattr(samplers, sampler)().sample(model, **options)
    return found.record.sample[:, np.argsort(list(found.variables))].astype(np.int64)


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
