import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from shotctl.cache import CACHE
from shotctl.circuits.angles import closed_form, find_angles
from shotctl.problems.families import FAMILIES, random_problem
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Reduction


def energy(graph, angles):
    return graph.weights @ closed_form.correlations(graph, *angles.gammas, *angles.betas)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_closed_form_is_qiskits_expectation(family):
    rng = np.random.default_rng(5)
    graph = random_problem(family, 9, rng).graph
    gamma, beta = rng.uniform(-2, 2, size=2)
    circuit = QuantumCircuit(9)
    circuit.h(range(9))
    for (u, v), weight in zip(graph.edges.tolist(), graph.weights, strict=True):
        circuit.rzz(2 * gamma * weight, u, v)
    circuit.rx(2 * beta, range(9))
    state = Statevector(circuit)
    expected = [
        state.expectation_value(SparsePauliOp.from_sparse_list([("ZZ", edge, 1)], 9)).real
        for edge in graph.edges.tolist()
    ]
    np.testing.assert_allclose(
        closed_form.correlations(graph, gamma, beta), expected, rtol=0, atol=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("size", [8, 15])
def test_fast_angles_are_no_worse_than_the_papers_at_any_step(family, size):
    reduction = Reduction.of(random_problem(family, size, np.random.default_rng(size)).graph)
    while (graph := reduction.graph).size:
        fast = find_angles(graph)
        assert energy(graph, fast) <= energy(graph, find_angles(graph, method="paper")) + 1e-9
        edge = int(np.abs(graph.weights).argmax())
        reduction = reduction.contract(edge, -int(np.sign(graph.weights[edge])))


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_fast_angles_follow_the_scale_of_the_weights(factor, gaussian):
    graph = gaussian(12, 5).graph
    plain, scaled = find_angles(graph), find_angles(Graph(12, graph.edges, graph.weights * factor))
    assert scaled.gammas[0] * factor == pytest.approx(plain.gammas[0], rel=1e-6)
    assert scaled.betas == pytest.approx(plain.betas, rel=1e-6)


def test_a_ring_reaches_the_known_three_quarters():
    edges = np.array(sorted(sorted([u, (u + 1) % 10]) for u in range(10)))
    ring = Graph(10, edges, np.ones(10))
    angles = find_angles(ring)
    assert (10 - energy(ring, angles)) / 2 == pytest.approx(7.5)
    assert angles.gammas + angles.betas == pytest.approx((np.pi / 8, -np.pi / 8), abs=1e-6)


def test_one_methods_angles_are_never_served_for_the_other(gaussian):
    graph = gaussian(10, 3).graph
    CACHE.clear()
    paper = find_angles(graph, method="paper")
    CACHE.clear()
    assert find_angles(graph, method="fast") != paper
    assert find_angles(graph, method="paper") == paper
