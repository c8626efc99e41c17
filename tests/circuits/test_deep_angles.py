import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

from shotctl.circuits.angles.search import deepen
from shotctl.circuits.circuit import Angles
from shotctl.circuits.statevector import simulate
from shotctl.problems.graph import Graph


def weighted(network, power=1, seed=0):
    """Give normal weights raised to `power`: 0 for equal weights, 3 for heavy tails."""
    edges = np.array(sorted(map(sorted, network.edges)), np.int64).reshape(-1, 2)
    return Graph(len(network), edges, np.random.default_rng(seed).normal(size=len(edges)) ** power)


def energy(graph, angles):
    return simulate(graph, angles).correlations(graph.edges) @ graph.weights


def one_layer(graph):
    reach = math.sqrt(graph.size / 2) / np.linalg.norm(graph.weights)
    best = minimize_scalar(lambda x: energy(graph, Angles((x,), (-0.39,))), bounds=(0, reach))
    return Angles((float(best.x),), (-0.39,))


GRAPHS = {
    "triangle": weighted(nx.complete_graph(3)),
    "star": weighted(nx.star_graph(8), power=0),
    "ring": weighted(nx.cycle_graph(10), power=0),
    "complete": weighted(nx.complete_graph(9), power=0),
    "spin glass": weighted(nx.complete_graph(12)),
    "heavy tails": weighted(nx.circulant_graph(11, [1, 3]), power=3),
    "two chunks": weighted(nx.circulant_graph(15, [1, 2, 5])),
}


@pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)
def test_each_layer_is_no_worse_and_stays_in_the_branch(graph):
    angles = one_layer(graph)
    for depth in (2, 3, 4):
        deeper = deepen(graph, angles)
        assert len(deeper.gammas) == len(deeper.betas) == depth
        assert energy(graph, deeper) <= energy(graph, angles)
        assert min(deeper.gammas) >= 0
        assert -math.pi / 4 < min(deeper.betas) <= max(deeper.betas) <= 0
        angles = deeper


def test_a_ring_reaches_the_known_optimum():
    # On a ring of more than 2p + 1 spins, the best ⟨z_u·z_v⟩ at depth p is −p/(p + 1).
    graph, angles = GRAPHS["ring"], Angles((math.pi / 8,), (-math.pi / 8,))
    for depth in (2, 3, 4):
        angles = deepen(graph, angles)
        assert energy(graph, angles) / graph.size == pytest.approx(-depth / (depth + 1), rel=2e-5)


@pytest.mark.parametrize("name", ["spin glass", "two chunks"])
def test_a_search_without_gradients_finds_nothing_better_nearby(name):
    graph = GRAPHS[name]
    found = deepen(graph, one_layer(graph))
    polished = minimize(
        lambda x: energy(graph, Angles(x[:2], x[2:])), np.ravel(found), method="Nelder-Mead"
    )
    assert energy(graph, found) == pytest.approx(polished.fun, rel=1e-5)


def test_never_worse_than_arbitrary_angles():
    rng = np.random.default_rng(0)
    for graph, depth, _ in itertools.product(GRAPHS.values(), (1, 2, 3), range(3)):
        angles = Angles(*map(tuple, rng.uniform(-2, 2, (2, depth))))
        assert energy(graph, deepen(graph, angles)) <= energy(graph, angles)


@pytest.mark.parametrize("network", [nx.path_graph(2), nx.empty_graph(3)])
def test_a_layer_that_cannot_help_is_all_zeros(network):
    optimal = Angles((math.pi / 4,), (-math.pi / 8,))
    padded = Angles((math.pi / 4, 0.0), (-math.pi / 8, 0.0))
    assert deepen(weighted(network, power=0), optimal) == padded


@pytest.mark.parametrize("scale", [1.0, 1e-6, 3.7, 1e6, 1e200])
def test_the_result_repeats_at_any_scale_of_the_weights(scale):
    graph = GRAPHS["spin glass"]
    start = one_layer(graph)
    expected = deepen(graph, start)
    scaled = Graph(graph.size, graph.edges, graph.weights * scale)
    found = deepen(scaled, Angles((start.gammas[0] / scale,), start.betas))
    assert found.betas == expected.betas
    np.testing.assert_allclose(np.multiply(found.gammas, scale), expected.gammas, rtol=1e-12)
