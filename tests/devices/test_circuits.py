"""Circuits avoid dead parts, take the better route, and are still the right circuits."""

import warnings
from functools import cache

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties, generate_preset_pass_manager
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import fake_provider
from stand_in import on_its_own_qubits, random_bits

import shotctl
from shotctl.circuits.angles import find_angles
from shotctl.circuits.circuit import Angles
from shotctl.rqaoa.counting import product_sums
from shotctl.samplers.qiskit import backends
from shotctl.samplers.qiskit.conversions import qaoa_circuit
from shotctl.samplers.qiskit.routing import Router, swap_network

SNAPSHOTS = ["FakeFez", "FakeTorino", "FakeMarrakesh"]
ANGLES = Angles((0.4, 0.7, 0.2), (-0.5, -0.3, 0.6))


@cache
def snapshot(name):
    return getattr(fake_provider, name)()


def worst_error(circuit, target):
    return max(
        target[each.name][tuple(circuit.find_bit(q).index for q in each.qubits)].error
        for each in circuit.data
        if each.name != "barrier"
    )


def distribution(circuit):
    """The exact chances of the classical bits' values."""
    compact = on_its_own_qubits(circuit)
    measured = {
        compact.find_bit(each.clbits[0]).index: compact.find_bit(each.qubits[0]).index
        for each in compact.get_instructions("measure")
    }
    state = Statevector(compact.remove_final_measurements(inplace=False))
    return state.probabilities([measured[bit] for bit in sorted(measured)])


def two_qubit_depth(circuit):
    return circuit.depth(lambda each: each.name in ("cz", "ecr", "cx"))


@pytest.mark.slow
@pytest.mark.parametrize("name", SNAPSHOTS)
def test_no_gate_lies_on_a_dead_part(name, gaussian):
    backend, graphs = snapshot(name), [gaussian(size, 3).graph for size in (30, 60)]
    router, preset = Router(backend), generate_preset_pass_manager(2, backend, seed_transpiler=0)
    for graph in graphs:
        assert worst_error(router.route(graph, find_angles(graph)), backend.target) < 0.3
    assert worst_error(preset.run(qaoa_circuit(graph, find_angles(graph))), backend.target) == 1


def test_the_real_client_is_sent_no_gate_on_a_dead_coupler(service, gaussian):
    service.measure, sampler, graph = (
        random_bits,
        backends.ibm(backend="ibm_fez"),
        gaussian(60, 3).graph,
    )
    sampler.sample(graph, find_angles(graph), 10, 0)
    assert worst_error(*service.circuits, snapshot("FakeFez").target) < 0.3


@pytest.mark.parametrize(("gate", "qubits"), [("measure", (2,)), ("sx", (2,)), ("cz", (1, 2))])
def test_a_problem_that_needs_a_dead_part_is_refused(gate, qubits, gaussian):
    line = CouplingMap.from_line(7, bidirectional=False)
    backend = GenericBackendV2(7, ["cz", "sx", "rz", "x"], coupling_map=line, seed=0)
    backend.target.update_instruction_properties(gate, qubits, InstructionProperties(error=1.0))
    sampler = shotctl.QiskitSampler(SamplerV2(), backend=backend)
    sampler.check(gaussian(4, 3).graph)
    with pytest.raises(shotctl.ShotctlError, match=r"needs 6 qubits .* only [45] that work"):
        sampler.check(gaussian(6, 3).graph)


@pytest.mark.slow
@pytest.mark.parametrize("name", SNAPSHOTS)
def test_a_complete_graph_is_shallow(name, gaussian):
    graph = gaussian(20, 19).graph
    circuit = Router(snapshot(name)).route(graph, find_angles(graph))
    assert two_qubit_depth(circuit) <= 70
    assert worst_error(circuit, snapshot(name).target) < 0.3


def test_a_sparse_graph_keeps_the_preset(gaussian):
    graph = gaussian(40, 3).graph
    assert Router(snapshot("FakeFez")).route(graph, find_angles(graph)).count_ops()["cz"] < 600


@pytest.mark.parametrize(("size", "degree"), [(2, 1), (3, 2), (6, 3), (7, 4), (8, 7)])
def test_the_swap_network_is_the_circuit(size, degree, gaussian):
    graph = gaussian(size, degree).graph
    exact = Statevector(qaoa_circuit(graph, ANGLES, measure=False)).probabilities()
    assert distribution(swap_network(graph, ANGLES)) == pytest.approx(exact, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["FakeFez", "FakeSherbrooke"])
@pytest.mark.parametrize("degree", [2, 9])
def test_either_route_gives_the_right_distribution(name, degree, gaussian):
    graph = gaussian(10, degree).graph
    circuit = Router(snapshot(name)).route(graph, ANGLES)
    exact = Statevector(qaoa_circuit(graph, ANGLES, measure=False)).probabilities()
    assert distribution(circuit) == pytest.approx(exact, abs=1e-7)
    # A network's layer is three gates for each of ten turns; the preset is deeper on a clique.
    assert degree == 2 or two_qubit_depth(circuit) <= 3 * 30


def test_the_forecast_agrees_with_qiskits_counts_and_aers_noise(gaussian):
    graph, sampler = gaussian(5, 4).graph, backends.fake(backend="fake_manila")
    angles = find_angles(graph)
    expected, circuit = (
        sampler.forecast(graph, angles),
        Router(sampler.backend).route(graph, angles),
    )
    assert expected.two_qubit_gates == circuit.count_ops()["cx"]
    assert (expected.qubits, expected.two_qubit_depth) == (5, two_qubit_depth(circuit))
    ideal, noisy = (
        product_sums(each.sample(graph, angles, 8000, 0), graph.edges)
        for each in (shotctl.NativeSampler(), sampler)
    )
    # Aer leaves out the decay of idle qubits.
    assert 0 < noisy @ ideal / (ideal @ ideal) - expected.survival < 0.2


@pytest.mark.slow
def test_a_hopeless_circuit_is_warned_of_before_it_is_sent(service, gaussian):
    service.measure, sampler = random_bits, backends.ibm(backend="ibm_fez")
    dense, sparse = gaussian(60, 59).graph, gaussian(40, 3).graph
    with warnings.catch_warnings():
        warnings.simplefilter("error", shotctl.SignalWarning)
        with pytest.raises(shotctl.SignalWarning, match=r"5,\d+ two-qubit gates .* ibm_fez"):
            sampler.sample(dense, find_angles(dense), 10, 0)
        assert service.jobs == []
        assert np.shape(sampler.sample(sparse, find_angles(sparse), 10, 0)) == (10, 1)
