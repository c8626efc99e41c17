"""The widths that Qiskit's backends can run, and the transpiling for plain Aer simulators."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from shotctl.problems.graph import Graph
from shotctl.samplers.qiskit.delegates import is_simulator

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MPS = "matrix_product_state"
# StatevectorSampler spells out every basis state as text, some 32 times the state's own size.
_LABEL_QUBITS = 5
# By default Aer drops only what is lost in rounding anyway.
_AERS_THRESHOLD = 1e-16


def device_qubits(backend: Any) -> float:
    """Return the qubits of a device or of a model of one, and infinity for a plain simulator."""
    if is_plain_aer(backend):
        return math.inf if backend.coupling_map is None else backend.coupling_map.size()
    return getattr(backend, "num_qubits", None) or math.inf


def simulator_qubits(sampler: Any, backend: Any) -> float:
    """Return the most qubits whose state fits in memory, and infinity if no full state is held."""
    from qiskit.primitives import StatevectorSampler
    from qiskit_aer import AerSimulator

    if isinstance(sampler, StatevectorSampler):
        return AerSimulator(method="statevector").num_qubits - _LABEL_QUBITS
    method = _option("method", sampler, backend)
    if not is_simulator(backend) or method in (MPS, "tensor_network"):
        return math.inf
    qubits = AerSimulator(method="statevector").num_qubits
    return qubits // 2 if method == "density_matrix" else qubits


def truncation(sampler: Any, backend: Any) -> str | None:
    """Say how a simulator cuts its matrix product states short, if it does."""
    if _option("method", sampler, backend) != MPS:
        return None
    bond = _option(f"{MPS}_max_bond_dimension", sampler, backend)
    threshold = _option(f"{MPS}_truncation_threshold", sampler, backend) or 0
    cuts = [f"bond dimension {bond}"] if bond else []
    cuts += [f"threshold {threshold:g}"] if threshold > _AERS_THRESHOLD else []
    return f"truncated at {' and '.join(cuts)}" if cuts else None


def simulates_each_shot(sampler: Any, backend: Any, noise_model: Any) -> bool:
    """Tell whether noisy gates make every shot a matrix product state of its own."""
    noisy = set(getattr(noise_model, "noise_instructions", ())) - {"measure"}
    return bool(noisy) and _option("method", sampler, backend) == MPS


def fit_to_aer(
    circuit: "QuantumCircuit", graph: Graph, sampler: Any, backend: Any, noise_model: Any
) -> "QuantumCircuit":
    """Transpile the circuit of `graph` for a plain Aer simulator, the same way every time."""
    from qiskit.transpiler import generate_preset_pass_manager

    if (
        _option("method", sampler, backend) == MPS
        and backend.coupling_map is None
        and circuit.num_qubits == graph.size
    ):
        circuit = _with_neighbours_close(circuit, graph)
    # Optimising would merge away noisy gates, and Aer's target would stop at 63 qubits.
    return generate_preset_pass_manager(
        0,
        basis_gates=_basis_gates(noise_model),
        coupling_map=backend.coupling_map,
        seed_transpiler=0,
    ).run(circuit)


def is_plain_aer(backend: Any) -> bool:
    """Tell whether `backend` is an Aer simulator that models no particular device."""
    from qiskit_aer import AerSimulator

    return isinstance(backend, AerSimulator) and not backend._from_backend


def _option(name: str, sampler: Any, backend: Any) -> Any:
    run_options = getattr(getattr(sampler, "options", None), "run_options", None) or {}
    return run_options.get(name) or getattr(getattr(backend, "options", None), name, None)


def _basis_gates(noise_model: Any) -> list[str]:
    """Choose the gates that the model names, so that its errors occur, and ours for the rest."""
    from qiskit.circuit import Gate
    from qiskit.circuit.library import get_standard_gate_name_mapping

    standard = get_standard_gate_name_mapping()
    names = noise_model.noise_instructions if noise_model else []
    noisy = [standard[name] for name in names if isinstance(standard.get(name), Gate)]
    singles = {gate.name for gate in noisy if gate.num_qubits == 1}
    pairs = {gate.name for gate in noisy if gate.num_qubits == 2}
    if not singles & {"u", "u3"}:
        singles |= {"rz"} if "sx" in singles else {"h", "rx", "rz"}
    return sorted(singles | pairs | (set() if pairs - {"swap"} else {"rzz"}))


def _with_neighbours_close(circuit: "QuantumCircuit", graph: Graph) -> "QuantumCircuit":
    """Reorder the qubits, since a chain's bond dimension grows with the edges that pass over it."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    adjacency = csr_array((graph.weights, tuple(graph.edges.T)), shape=(graph.size, graph.size))
    positions = np.argsort(reverse_cuthill_mckee(adjacency))
    return circuit.copy_empty_like().compose(circuit, qubits=positions.tolist())
