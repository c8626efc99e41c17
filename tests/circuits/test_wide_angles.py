import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import shotctl
from shotctl.circuits.angles import closed_form, dense, find_angles
from shotctl.problems.families import FAMILIES, random_problem
from shotctl.samplers import ExactCorrelations
from shotctl.samplers.qiskit.conversions import qaoa_circuit


def energy(graph, angles):
    return graph.weights @ ExactCorrelations().correlations(graph, angles)


@pytest.mark.slow
@pytest.mark.parametrize("depth", [2, 3])
@pytest.mark.parametrize("family", FAMILIES)
def test_transferred_angles_come_close_to_searched_ones(family, depth):
    rng = np.random.default_rng(11)
    shares = [
        energy(graph, find_angles(graph, depth, "transfer"))
        / energy(graph, find_angles(graph, depth))
        for graph in (random_problem(family, 14, rng).graph for _ in range(10))
    ]
    assert np.mean(shares) >= 0.95


def test_depth_two_cuts_a_cubic_graph_of_girth_six_nearly_as_well_as_is_possible():
    graph = shotctl.Problem.from_networkx(nx.heawood_graph()).graph
    state = Statevector(qaoa_circuit(graph, find_angles(graph, 2, "transfer"), measure=False))
    cut = np.mean([state.probabilities(edge)[1:3].sum() for edge in graph.edges.tolist()])
    # The upper bound is Wurtz and Lykov's optimum.
    assert 0.745 <= cut <= 0.756


def test_layers_past_the_table_still_help(gaussian):
    graph = gaussian(14, 5).graph
    energies = [energy(graph, find_angles(graph, depth, "transfer")) for depth in (1, 3, 5, 8)]
    assert energies == sorted(energies, reverse=True)


def test_a_hundred_variables_at_depth_three_fall_back_with_a_notice(gaussian):
    problem = gaussian(100, 3)

    class Device:
        def check(self, graph):
            pass

        def sample(self, graph, angles, shots, seed):
            assert angles == find_angles(problem.graph, 3, "transfer")
            raise TimeoutError

    with pytest.warns(shotctl.ProblemNotice, match="angles=transfer"), pytest.raises(TimeoutError):
        shotctl.run_rqaoa(problem, shotctl.Uniform(), depth=3, sampler=Device())


@pytest.mark.parametrize(
    "weight",
    [
        lambda rng, apart: rng.normal(),
        lambda rng, apart: rng.normal() / apart**2.5,
        lambda rng, apart: rng.choice([-1, 1]),
        lambda rng, apart: 1,
        lambda rng, apart: rng.integers(1, 10),
    ],
)
def test_the_dense_search_finds_what_the_full_scan_finds(weight, monkeypatch):
    rng, pairs = np.random.default_rng(0), nx.gnp_random_graph(44, 0.9, seed=0).edges
    graph = shotctl.Problem.from_edges((u, v, weight(rng, v - u)) for u, v in pairs).graph
    assert dense.is_dense(graph)
    angles = closed_form.best_angles(graph)
    quick = closed_form.correlations(graph, *angles)
    monkeypatch.setattr(dense, "is_dense", lambda graph: False)
    assert closed_form.correlations(graph, *angles) == pytest.approx(quick, abs=1e-12)
    best = closed_form.correlations(graph, *closed_form.best_angles(graph))
    assert graph.weights @ quick == pytest.approx(graph.weights @ best, rel=1e-9)
