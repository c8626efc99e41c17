"""What a device's calibration says: which parts work, and what a circuit will cost and keep."""

import math
from dataclasses import dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import networkx as nx
    from qiskit import QuantumCircuit
    from qiskit.transpiler import Target

# A gate or a readout that errs this often is dead. IBM marks a dead coupler with the error 1.
DEAD_ERROR = 0.3
# A circuit that keeps less than this share of its correlations is expected to return noise.
LEAST_SURVIVAL = 1 / 3
# An error before the measurement spares part of a correlation, and one that strikes both ends of an
# edge damps it only once. This share is fitted to Aer's models of Guadalupe and Kolkata.
_SHARE_FELT = 0.75


@dataclass(frozen=True, kw_only=True)
class CircuitForecast:
    """A circuit as it will be sent. A figure that the backend gives no data for is None.

    Attributes:
        qubits: The qubits that are measured.
        two_qubit_gates: Their number, routing included.
        two_qubit_depth: The most of them that run one after another.
        seconds: How long the circuit runs.
        survival: The share of a typical edge's correlation that noise should leave.
        qubit_signals: For each measured bit, the factor by which noise damps its correlations.
        qubit_signals_without_waits: The same if no qubit decayed while it waits for others, as on
            Aer's model of a device.
    """

    qubits: int
    two_qubit_gates: int
    two_qubit_depth: int
    seconds: float | None = None
    survival: float | None = None
    qubit_signals: tuple[float, ...] = field(default=(), repr=False)
    qubit_signals_without_waits: tuple[float, ...] = field(default=(), repr=False)

    @property
    def is_noise(self) -> bool:
        """Whether its shots are expected to be too near noise to use."""
        return self.survival is not None and self.survival < LEAST_SURVIVAL


def forecast(circuit: "QuantumCircuit", target: "Target | None") -> CircuitForecast:
    """Count a transpiled circuit's gates, and price them by the calibration.

    Each measured bit is followed back through the swaps, and loses signal to the gates and the
    waits that it meets. Every gate starts as late as it can, as on IBM's devices.
    """
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    known, rates = _properties(target) if target else {}, _decay_rates(target, len(index))
    # For each qubit of the device: the time and the gates until the end, and the bit that it holds.
    clocks, depths, holds = [0.0] * len(index), [0] * len(index), dict[int, int]()
    losses, gates, swaps = np.zeros((2, circuit.num_clbits)), 0, _Swaps(holds)
    measured = []
    for instruction in reversed(circuit.data):
        name, qubits = instruction.name, tuple(index[qubit] for qubit in instruction.qubits)
        if name == "measure":
            measured.append(bit := circuit.find_bit(instruction.clbits[0]).index)
            holds[qubits[0]] = bit
        elif len(qubits) == 2 and name != "barrier":
            depths[qubits[0]] = depths[qubits[1]] = 1 + max(depths[q] for q in qubits)
            gates += 1
            swaps.meet(name, *qubits)
        properties, start = known.get((name, qubits)), max((clocks[q] for q in qubits), default=0)
        # As depolarising noise, an error ε damps by 2ε on one qubit and by 4ε/3 on two.
        damping = ((properties and properties.error) or 0) / (1 - 0.5 ** len(qubits) or 1)
        loss = -math.log(max(1 - damping, 1e-9)) * (1 if name == "measure" else _SHARE_FELT)
        for qubit in qubits:
            if qubit in holds:
                # A gate's error includes the decay while it runs, so only the wait is added.
                losses[:, holds[qubit]] += (
                    loss,
                    _SHARE_FELT * (start - clocks[qubit]) * rates[qubit],
                )
            clocks[qubit] = start + ((properties and properties.duration) or 0)
    has_errors = any(properties.error for properties in known.values())
    of_gates, of_all = np.exp(-losses[:, sorted(measured)].cumsum(axis=0)).tolist()
    return CircuitForecast(
        qubits=len(measured),
        two_qubit_gates=gates,
        two_qubit_depth=max(depths),
        seconds=_duration(circuit, target),
        survival=fmean(of_all or [1]) ** 2 if has_errors else None,
        qubit_signals=tuple(of_all),
        qubit_signals_without_waits=tuple(of_gates),
    )


class _Swaps:
    """Moves the bits that qubits hold, as a circuit is read.

    The transpiler leaves no swap gates, but a swap takes three gates in a row on one coupler, with
    or without a cost gate folded in, and a cost gate alone takes two.
    """

    def __init__(self, holds: dict[int, int]) -> None:
        self._holds = holds
        # For each qubit: its last partner, and the gates that they have had in a row.
        self._rows: dict[int, tuple[int, int]] = {}

    def meet(self, name: str, one: int, other: int) -> None:
        partner, count = self._rows.get(one, (-1, 0))
        goes_on = partner == other and self._rows[other][0] == one
        count = count + 1 if goes_on else 1
        self._rows |= {one: (other, count), other: (one, count)}
        if name == "swap" or count == 3:
            moved = {other: self._holds.pop(one, None), one: self._holds.pop(other, None)}
            self._holds |= {qubit: bit for qubit, bit in moved.items() if bit is not None}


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


def _decay_rates(target: "Target | None", count: int) -> list[float]:
    """Of an edge's two qubits, one holds the correlation in its phase and one in its population."""
    known = [*(getattr(target, "qubit_properties", None) or []), *[None] * count][:count]
    return [(1 / q.t1 + 1 / q.t2) / 2 if q and q.t1 and q.t2 else 0.0 for q in known]
