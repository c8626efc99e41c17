"""What a device's calibration says: which parts work, and what a circuit will cost and keep."""

import math
from dataclasses import dataclass
from statistics import median
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx as nx
    from qiskit import QuantumCircuit
    from qiskit.transpiler import Target

# A gate or a readout that errs this often is dead. IBM marks a dead coupler with the error 1.
DEAD_ERROR = 0.3
# A circuit that keeps less than this share of its correlations is expected to return noise.
LEAST_SURVIVAL = 1 / 3


@dataclass(frozen=True, kw_only=True)
class CircuitForecast:
    """A circuit as it will be sent. A figure that the backend gives no data for is None.

    Attributes:
        qubits: The qubits that are measured.
        two_qubit_gates: Their number, routing included.
        two_qubit_depth: The most of them that run one after another.
        seconds: How long the circuit runs.
        survival: The share of a typical edge's correlation that noise should leave.
    """

    qubits: int
    two_qubit_gates: int
    two_qubit_depth: int
    seconds: float | None = None
    survival: float | None = None

    @property
    def is_noise(self) -> bool:
        """Whether its shots are expected to be too near noise to use."""
        return self.survival is not None and self.survival < LEAST_SURVIVAL


def forecast(circuit: "QuantumCircuit", target: "Target | None") -> CircuitForecast:
    """Count a transpiled circuit's gates, and price them by the calibration.

    An edge's correlation is damped by the errors on its own two qubits, not by all errors. So
    each error counts by the share of the qubits that it touches, twice over.
    """
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    known = _properties(target) if target else {}
    depths, gates, loss, busy_seconds = [0] * len(index), 0, 0.0, 0.0
    measured: list[int] = []
    for instruction in circuit.data:
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        if instruction.name == "measure":
            measured += qubits
        elif len(qubits) == 2 and instruction.name != "barrier":
            depths[qubits[0]] = depths[qubits[1]] = 1 + max(depths[q] for q in qubits)
            gates += 1
        if properties := known.get((instruction.name, qubits)):
            # As depolarising noise, an error ε damps by 2ε on one qubit and by 4ε/3 on two.
            damping = (properties.error or 0) / (1 - 0.5 ** len(qubits))
            loss -= len(qubits) * math.log(max(1 - damping, 1e-9))
            busy_seconds += len(qubits) * (properties.duration or 0)
    seconds, width = _duration(circuit, target), max(len(measured), 1)
    # A gate's error includes the decay while it runs, so only idle time is added.
    idle_seconds = max(0.0, (seconds or 0) - busy_seconds / width)
    has_errors = any(properties.error for properties in known.values())
    loss = 2 * loss / width + idle_seconds * _decay_rate(target, measured)
    return CircuitForecast(
        qubits=len(measured),
        two_qubit_gates=gates,
        two_qubit_depth=max(depths),
        seconds=seconds,
        survival=math.exp(-loss) if has_errors else None,
    )


def working_couplers(target: "Target") -> "nx.Graph":
    """The working qubits, each with its readout `error`, joined by the couplers, with theirs."""
    import networkx as nx

    errors, couplers = _errors(target), nx.Graph()
    dead = {
        qubits[0]
        for (name, qubits), error in errors.items()
        if len(qubits) == 1 and name in ("sx", "x", "rx", "r", "measure") and error >= DEAD_ERROR
    }
    for qubit in sorted(set(range(target.num_qubits)) - dead):
        couplers.add_node(qubit, error=errors.get(("measure", (qubit,)), 0.0))
    for name in sorted(target.operation_names):
        for qubits in sorted(filter(None, target[name])):
            error = errors.get((name, qubits), 0.0)
            if len(qubits) == 2 and error < DEAD_ERROR and not dead & set(qubits):
                couplers.add_edge(*qubits, error=error)
    return couplers


def restricted_to(target: "Target", couplers: "nx.Graph") -> "Target":
    """A copy of `target` whose two-qubit gates lie on `couplers` alone."""
    from qiskit.transpiler import Target

    errors = _errors(target)
    copy = Target(
        num_qubits=target.num_qubits,
        dt=target.dt,
        qubit_properties=target.qubit_properties,
        **vars(target.timing_constraints()),
    )
    for name, places in target.items():
        operation = target.operation_from_name(name)
        kept = {
            qubits: properties
            for qubits, properties in places.items()
            if len(qubits or ()) != 2
            or (couplers.has_edge(*qubits) and errors.get((name, qubits), 0) < DEAD_ERROR)
        }
        if kept:
            # Control flow is listed by its class, and takes no properties.
            copy.add_instruction(operation, None if isinstance(operation, type) else kept, name)
    return copy


def _properties(target: "Target") -> dict[tuple[str, Any], Any]:
    return {
        (name, qubits): properties
        for name, places in target.items()
        for qubits, properties in places.items()
        if qubits and properties
    }


def _errors(target: "Target") -> dict[tuple[str, Any], float]:
    return {place: properties.error or 0.0 for place, properties in _properties(target).items()}


def _duration(circuit: "QuantumCircuit", target: "Target | None") -> float | None:
    from qiskit.exceptions import QiskitError

    try:
        return circuit.estimate_duration(target) if target else None
    except QiskitError:
        return None


def _decay_rate(target: "Target | None", qubits: list[int]) -> float:
    """Of an edge's two qubits, one holds the correlation in its phase and one in its population."""
    known = getattr(target, "qubit_properties", None) or []
    used = [known[qubit] for qubit in qubits if qubit < len(known) and known[qubit]]
    rates = [1 / each.t1 + 1 / each.t2 for each in used if each.t1 and each.t2]
    return median(rates) if rates else 0.0
