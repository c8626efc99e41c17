"""Lays a QAOA circuit on the working part of a device, by the better of two routes."""

import heapq
import math
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any

from shotctl.circuits.circuit import Angles
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.samplers.qiskit.calibration import forecast, restricted_to, working_couplers
from shotctl.samplers.qiskit.conversions import REGISTER, qaoa_circuit
from shotctl.samplers.qiskit.transpiling import device_qubits

if TYPE_CHECKING:
    import networkx as nx
    from qiskit import QuantumCircuit

# The search for a line of qubits keeps this many of the best lines of each length.
_LINES_KEPT = 500


class Router:
    """Transpiles for one backend, the same way every time."""

    def __init__(self, backend: Any) -> None:
        self._backend = backend

    @property
    def width(self) -> float:
        """The most qubits that working couplers join."""
        return math.inf if self._couplers is None else len(self._couplers)

    def route(self, graph: Graph, angles: Angles) -> "QuantumCircuit":
        """Qiskit's preset or the swap network, whichever should keep more of the signal."""
        preset = self.transpiled(qaoa_circuit(graph, angles))
        if self._couplers is None:
            return preset
        by_preset = forecast(preset, self._backend.target)
        network_gates = 3 * graph.size * (graph.size - 1) // 2 * len(angles.gammas)
        if network_gates > 2 * by_preset.two_qubit_gates:
            return preset
        if not (line := best_line(self._couplers, graph.size)):
            return preset
        network = self.transpiled(
            swap_network(graph, angles), initial_layout=line, routing_method="none"
        )
        merits = [
            (each.survival or 0, -each.two_qubit_gates)
            for each in (by_preset, forecast(network, self._backend.target))
        ]
        return network if merits[1] > merits[0] else preset

    @cached_property
    def _couplers(self) -> "nx.Graph | None":
        """The largest working part of the device; None where any two qubits can interact."""
        import networkx as nx

        if self._backend.coupling_map is None:
            return None
        couplers = working_couplers(self._backend.target)
        largest: set[int] = max(nx.connected_components(couplers), key=len, default=set())
        couplers.remove_nodes_from(set(couplers) - largest)
        return couplers

    @cached_property
    def _target(self) -> Any:
        target = self._backend.target
        return target if self._couplers is None else restricted_to(target, self._couplers)

    def transpiled(self, circuit: "QuantumCircuit", **options: Any) -> "QuantumCircuit":
        """By Qiskit's preset."""
        from qiskit.transpiler import generate_preset_pass_manager

        return generate_preset_pass_manager(
            2, self._backend, target=self._target, seed_transpiler=0, **options
        ).run(circuit)


def check_width(size: int, backend: Any, router: Router | None, remedy: str) -> None:
    """Refuse more qubits than the backend has, or than a `router` can reach on it."""
    if size > (qubits := device_qubits(backend)):
        available = f"{qubits}"
    elif router and size > router.width:
        available = f"only {router.width} that work and are joined by working couplers"
    else:
        return
    raise ShotctlError(
        f"The problem needs {size} qubits and {backend.name} has {available}; {remedy}."
    )


def best_line(couplers: "nx.Graph", size: int) -> list[int]:
    """A path of `size` qubits with little error, by beam search; empty if none is found."""
    lines = [(error, [qubit]) for qubit, error in couplers.nodes(data="error")]
    for _ in range(size - 1):
        # The network uses each coupler about 1.5·size times, and reads each qubit once.
        longer = (
            (error + 1.5 * size * coupler["error"] + couplers.nodes[qubit]["error"], [*line, qubit])
            for error, line in lines
            for qubit, coupler in couplers[line[-1]].items()
            if qubit not in line
        )
        lines = heapq.nsmallest(_LINES_KEPT, longer)
    return min(lines)[1] if lines else []


def swap_network(graph: Graph, angles: Angles) -> "QuantumCircuit":
    """The QAOA circuit on a line of qubits. Spin q is still measured into classical bit q.

    Even and odd neighbours swap in turn, so every two spins meet within `size` turns. The cost
    layer's gates commute, so each is applied as its spins meet, and shares a cx with their swap.
    """
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

    size = graph.size
    circuit = QuantumCircuit(QuantumRegister(size, "q"), ClassicalRegister(size, REGISTER))
    circuit.h(range(size))
    spin_at = list(range(size))
    for gamma, beta in zip(angles.gammas, angles.betas, strict=True):
        left = dict(zip(map(frozenset, graph.edges.tolist()), graph.weights.tolist(), strict=True))
        turns = count()
        while left:
            places = range(next(turns) % 2, size - 1, 2)
            weights = [left.pop(frozenset(spin_at[a : a + 2]), 0.0) for a in places]
            for a, weight in zip(places, weights, strict=True):
                if left:
                    circuit.cx(a, a + 1)
                    circuit.rz(2 * gamma * weight, a + 1)
                    circuit.cx(a + 1, a)
                    circuit.cx(a, a + 1)
                    spin_at[a], spin_at[a + 1] = spin_at[a + 1], spin_at[a]
                elif weight:
                    circuit.rzz(2 * gamma * weight, a, a + 1)
        circuit.rx(2 * beta, range(size))
    circuit.barrier()
    circuit.measure(range(size), spin_at)
    return circuit
