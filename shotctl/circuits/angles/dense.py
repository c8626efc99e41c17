"""The closed form on whole matrices, one γ at a time. It is the quicker way for a dense graph."""

import math

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.problems.graph import Graph

# Above any graph of 32 spins, for which a walk over the edges is always quick enough.
_LEAST_SQUARED_DEGREES = 33_000


def is_dense(graph: Graph) -> bool:
    """Whether n³ operations on matrices beat Σ degree² on lists of neighbours."""
    if graph.size**3 <= _LEAST_SQUARED_DEGREES:
        return False
    work = (np.bincount(graph.edges.ravel()) ** 2).sum()
    return work > max(_LEAST_SQUARED_DEGREES, graph.size**3 / 25)


def pair_correlations(graph: Graph, gamma: float, beta: float) -> Floats:
    """⟨z_u·z_v⟩ for every two spins, edge or not, as a matrix."""
    a, b = _coefficients(graph, gamma)
    lower = a * math.sin(4 * beta) + b * math.sin(2 * beta) ** 2
    return lower + lower.T + np.eye(graph.size)


def refine(graph: Graph, low: float, high: float) -> tuple[float, float, float]:
    """The lowest energy for γ between `low` and `high`, with its γ and β."""
    from scipy.optimize import minimize_scalar

    tried, places = [], graph.edges[:, 1] * graph.size + graph.edges[:, 0]

    def energy(gamma: float) -> float:
        a, b = ((graph.weights * each.take(places)).sum() for each in _coefficients(graph, gamma))
        tried.append((b / 2 - math.hypot(a, b / 2), float(gamma), math.atan2(-a, b / 2) / 4))
        return tried[-1][0]

    minimize_scalar(energy, bounds=(low, high), options={"xatol": 1e-5 * (high - low)})
    return min(tried)


def _coefficients(graph: Graph, gamma: float) -> tuple[Floats, Floats]:
    """A and B of the closed form, below the diagonal."""
    return _products(*_trig_matrices(graph.size, graph.edges, graph.weights, float(gamma)))


@njit(cache=True, nogil=True)
def _trig_matrices(size: int, edges: Ints, weights: Floats, gamma: float) -> tuple[Floats, Floats]:
    """cos and sin of 2γJ for every two spins."""
    cos, sin = np.ones((size, size)), np.zeros((size, size))
    for e, weight in enumerate(weights):
        u, v, turn = edges[e, 0], edges[e, 1], 2 * gamma * weight
        cos[u, v] = cos[v, u] = math.cos(turn)
        sin[u, v] = sin[v, u] = math.sin(turn)
    return cos, sin


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _products(cos: Floats, sin: Floats) -> tuple[Floats, Floats]:
    a, b = np.zeros_like(cos), np.zeros_like(cos)
    for u in range(len(cos)):
        for v in range(u):
            # The products run over the other spins, so the pair's own edge is taken out meanwhile.
            own_cos, own_sin = cos[u, v], sin[u, v]
            cos[u, v] = cos[v, u] = 1.0
            at_u = at_v = of_sums = of_differences = 1.0
            for w in range(len(cos)):
                cosines, sines = cos[u, w] * cos[v, w], sin[u, w] * sin[v, w]
                at_u, at_v = at_u * cos[u, w], at_v * cos[v, w]
                of_sums *= cosines - sines
                of_differences *= cosines + sines
            cos[u, v] = cos[v, u] = own_cos
            a[u, v], b[u, v] = own_sin * (at_u + at_v) / 2, (of_differences - of_sums) / 2
    return a, b
