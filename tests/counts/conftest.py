import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector


@pytest.fixture(scope="session")
def qiskit_state():
    """The circuit as a user would write it, with an rz gate for each field."""

    def state(problem, gammas, betas):
        circuit = QuantumCircuit(problem.size)
        circuit.h(range(problem.size))
        for gamma, beta in zip(gammas, betas, strict=True):
            for (u, v), weight in zip(problem.edges.tolist(), problem.weights, strict=True):
                circuit.rzz(2 * gamma * weight, u, v)
            for u in np.flatnonzero(problem.fields):
                circuit.rz(2 * gamma * problem.fields[u], int(u))
            circuit.rx(2 * beta, range(problem.size))
        found = Statevector(circuit)
        found.seed(0)
        return found

    return state
