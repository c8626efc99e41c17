"""The exact ground state, by enumeration."""

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph

MAX_EXACT_SPINS = 32
# The energies of this many spins are tabulated at once; the table stays in the L1 cache.
_BLOCK_SPINS = 10


def check_enumerable(size: int, remedy: str) -> None:
    """Refuse more spins than enumeration can handle."""
    if size > MAX_EXACT_SPINS:
        raise ShotctlError(
            f"The exact solver handles {MAX_EXACT_SPINS} spins, and this needs {size}; {remedy}."
        )


def ground_state(graph: Graph) -> Ints:
    """Return spins of the lowest energy, in O(2ⁿ) time and constant memory."""
    check_enumerable(graph.size, "use a smaller problem")
    if not len(graph.weights):
        return np.ones(graph.size, dtype=np.int64)
    couplings = np.zeros((graph.size, graph.size))
    couplings[graph.edges[:, 0], graph.edges[:, 1]] = graph.weights
    state = _lowest_state(couplings + couplings.T, min(_BLOCK_SPINS, graph.size - 1))
    return 1 - 2 * ((state >> np.arange(graph.size)) & 1)


def all_energies(graph: Graph) -> Floats:
    """The energy of every state whose last spin is +1. Spin u is −1 where bit u is set."""
    return _tabulate(graph.edges, graph.weights, graph.size)


@njit(cache=True, nogil=True)
def _tabulate(edges: Ints, weights: Floats, size: int) -> Floats:
    """By doubling. What flipping spin v adds is itself built by doubling."""
    couplings, energies = np.zeros((size, size)), np.empty(1 << (size - 1))
    for e, weight in enumerate(weights):
        couplings[edges[e, 0], edges[e, 1]] = couplings[edges[e, 1], edges[e, 0]] = weight
    energies[0] = weights.sum()
    for v in range(size - 1):
        flipped = energies[1 << v : 2 << v]
        flipped[0] = -2 * couplings[v].sum()
        for u in range(v):
            change, upper = 4 * couplings[v, u], flipped[1 << u : 2 << u]
            for state in range(len(upper)):
                upper[state] = flipped[state] + change
        for state in range(len(flipped)):
            flipped[state] += energies[state]
    return energies


@njit(cache=True, nogil=True)
def _lowest_state(couplings: Floats, low: int) -> int:
    """For each setting of the high spins, tabulate all settings of the `low` others."""
    size = len(couplings)
    among_low = np.empty(1 << low)
    for state in range(1 << low):
        among_low[state] = _energy_among(couplings, state, 0, low)
    from_high = np.empty(1 << low)
    fields = np.empty(low)
    best_energy, best_state = np.inf, 0
    # Flipping every spin keeps the energy, so the last one stays +1.
    for high in range(0, 1 << (size - 1), 1 << low):
        from_high[0] = _energy_among(couplings, high, low, size)
        for u in range(low):
            fields[u] = 0.0
            for v in range(low, size):
                fields[u] += couplings[u, v] * (1 - 2 * ((high >> v) & 1))
            from_high[0] += fields[u]
        for u in range(low):
            for state in range(1 << u):
                from_high[state + (1 << u)] = from_high[state] - 2 * fields[u]
        for state in range(1 << low):
            if among_low[state] + from_high[state] < best_energy:
                best_energy, best_state = among_low[state] + from_high[state], high + state
    return best_state


@njit(cache=True, nogil=True)
def _energy_among(couplings: Floats, state: int, first: int, stop: int) -> float:
    energy = 0.0
    for u in range(first, stop):
        for v in range(u + 1, stop):
            energy += couplings[u, v] * (1 - 2 * (((state >> u) ^ (state >> v)) & 1))
    return energy
