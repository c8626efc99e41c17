"""The QAOA circuit in Qiskit's terms, and Qiskit's bitstrings in ours."""

from typing import TYPE_CHECKING

import numpy as np

from shotctl.arrays import Shots
from shotctl.circuits.circuit import Angles
from shotctl.problems.graph import Graph

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.primitives import BitArray

# The classical register that `QuantumCircuit.measure_all` adds.
REGISTER = "meas"


def qaoa_circuit(graph: Graph, angles: Angles, *, measure: bool = True) -> "QuantumCircuit":
    """Build the layers exp(−iβΣX)·exp(−iγH) on |+…+⟩, with rzz gates in the order of the edges.

    Spin q is measured into classical bit q, which holds wherever routing moves the qubit.
    """
    from qiskit import QuantumCircuit

    circuit = QuantumCircuit(graph.size)
    circuit.h(range(graph.size))
    for gamma, beta in zip(angles.gammas, angles.betas, strict=True):
        for (u, v), weight in zip(graph.edges.tolist(), graph.weights.tolist(), strict=True):
            circuit.rzz(2 * gamma * weight, u, v)
        circuit.rx(2 * beta, range(graph.size))
    if measure:
        circuit.measure_all()
    return circuit


def pack_shots(bits: "BitArray") -> Shots:
    """Repack Qiskit's bytes, which put the highest bit first, as 64-bit words."""
    rows = bits.array.reshape(-1, bits.array.shape[-1])
    padded = np.zeros((len(rows), 8 * -(-bits.num_bits // 64)), dtype=np.uint8)
    padded[:, : rows.shape[1]] = rows[:, ::-1]
    return padded.view("<u8").astype(np.uint64, copy=False)
