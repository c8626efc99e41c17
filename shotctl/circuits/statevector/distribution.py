"""The outcomes of a simulated circuit."""

import numpy as np

from shotctl.arrays import Floats, Ints, Shots
from shotctl.circuits.statevector.layout import Plane, index_bits
from shotctl.circuits.statevector.moments import edge_correlations
from shotctl.circuits.statevector.tree import draw_shots, read_leaves


class Distribution:
    """The probabilities of all bitstrings of `size` qubits, in about 2.2 bytes each."""

    __slots__ = ("_bits", "_tree", "size")

    def __init__(self, size: int, tree: Plane) -> None:
        self.size = size
        self._bits = index_bits(size)
        self._tree = tree

    @property
    def nbytes(self) -> int:
        """The memory held."""
        return self._tree.nbytes

    def sample(self, shots: int, seed: int) -> Shots:
        """Draw bitstrings, shape (shots, 1). Different seeds below 2⁶³ give unrelated draws."""
        drawn = np.empty((shots, 1), np.uint64)
        draw_shots(self._tree, self._bits, self.size, seed, drawn)
        return drawn

    def probabilities(self) -> Floats:
        """Return all 2^size probabilities. Qubit q is bit q of the index, as in Qiskit."""
        half = np.empty(1 << self._bits)
        read_leaves(self._tree, 0, half)
        with_idle_qubits = np.concatenate([half, half[::-1]])
        return with_idle_qubits.reshape(-1, 1 << self.size).sum(axis=0) / (2 * half.sum())

    def correlations(self, edges: Ints) -> Floats:
        """Return the exact ⟨z_u·z_v⟩ for each row (u, v) of `edges`."""
        pairs = np.array(edges, np.int64, order="C").reshape(-1, 2)
        if pairs.size and not 0 <= pairs.min() <= pairs.max() < self.size:
            raise IndexError(f"An edge names a qubit outside 0 to {self.size - 1}.")
        return edge_correlations(self._tree, self._bits, pairs)
