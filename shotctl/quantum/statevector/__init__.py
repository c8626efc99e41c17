"""A statevector simulator for QAOA circuits on Ising problems without fields."""

from dataclasses import dataclass

import numpy as np

from shotctl.arrays import Floats, Ints, Shots
from shotctl.problems.graph import Graph
from shotctl.quantum.circuit import Angles

__all__ = ["MAX_QUBITS", "Distribution", "simulate"]

MAX_QUBITS = 30


@dataclass(frozen=True, eq=False)
class Distribution:
    """The outcomes of one circuit."""

    size: int
    cumulative: Floats

    @property
    def nbytes(self) -> int:
        """The memory held."""
        return self.cumulative.nbytes

    def sample(self, shots: int, seed: int) -> Shots:
        """Draw `shots` bitstrings."""
        draws = np.random.default_rng(seed).random(shots)
        return np.searchsorted(self.cumulative, draws, "right").astype(np.uint64)[:, None]

    def probabilities(self) -> Floats:
        """Return all 2ⁿ probabilities; qubit q is bit q of the index."""
        return np.diff(self.cumulative, prepend=0.0)

    def correlations(self, edges: Ints) -> Floats:
        """Return the exact ⟨z_u·z_v⟩ of each row of `edges`."""
        probabilities = self.probabilities()
        return np.array([probabilities @ _parity(self.size, u, v) for u, v in edges])


def simulate(graph: Graph, angles: Angles, *, threads: int = 1) -> Distribution:
    """Run the circuit from |+⟩ⁿ."""
    energies = np.zeros(1 << graph.size)
    for (u, v), weight in zip(graph.edges, graph.weights, strict=True):
        energies += weight * _parity(graph.size, u, v)
    state = np.ones(1 << graph.size, np.complex128)
    for gamma, beta in zip(*angles, strict=True):
        state *= np.exp(-1j * gamma * energies)
        for qubit in range(graph.size):
            pairs = state.reshape(-1, 2, 1 << qubit)
            state = (np.cos(beta) * pairs - 1j * np.sin(beta) * pairs[:, ::-1]).ravel()
    cumulative = np.cumsum(np.abs(state) ** 2)
    return Distribution(graph.size, cumulative / cumulative[-1])


def _parity(size: int, u: int, v: int) -> Floats:
    index = np.arange(1 << size)
    return 1.0 - 2.0 * ((index >> u ^ index >> v) & 1)
