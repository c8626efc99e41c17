import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shotctl import Problem
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Reduction

edge_lists = st.lists(
    st.tuples(st.integers(0, 3), st.integers(4, 6), st.sampled_from([-2.0, -1.0, 0.3, 1.0])),
    min_size=1,
    max_size=10,
    unique_by=lambda edge: edge[:2],
)


def energy(graph, spins):
    return graph.weights @ spins[graph.edges].prod(axis=1)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(edge_lists, st.randoms(use_true_random=False))
def test_reduced_energy_is_the_original_energy_less_a_constant(edges, random):
    graph = Problem.from_edges(edges, nodes=range(8)).graph
    reduction = Reduction.of(graph)
    while reduction.graph.size:
        before = reduction.graph
        edge, sign = random.randrange(len(before.weights)), random.choice([1, -1])
        u, v = reduction.spins[before.edges[edge]]
        reduction = reduction.contract(edge, sign)
        offsets = []
        for spins in itertools.product((1, -1), repeat=reduction.graph.size):
            reduced = np.array(spins, dtype=np.int64)
            full = reduction.expand(reduced)
            assert full[u] * full[v] == sign
            offsets.append(energy(graph, full) - energy(reduction.graph, reduced))
        assert np.ptp(offsets) < 1e-12


def contract_nodes(reduction, u, v, sign):
    ends = reduction.spins[reduction.graph.edges].tolist()
    return reduction.contract(ends.index([u, v]), sign)


def test_the_order_of_contractions_changes_no_bit(gaussian):
    start = Reduction.of(gaussian(9, 8).graph)
    one = contract_nodes(contract_nodes(start, 0, 1, -1), 0, 2, 1)
    other = contract_nodes(contract_nodes(start, 1, 2, -1), 0, 1, -1)
    assert one.graph.key == other.graph.key


def test_edges_that_cancel_up_to_rounding_vanish():
    edges = [(0, 1, 1), (0, 2, 1), (0, 3, 0.1), (1, 3, 0.2), (2, 3, -0.3)]
    start = Reduction.of(Problem.from_edges(edges).graph)
    assert contract_nodes(contract_nodes(start, 0, 1, 1), 0, 2, 1).graph.size == 0


def test_a_graph_cannot_be_altered_through_the_cache(gaussian):
    with pytest.raises(ValueError, match="read-only"):
        Reduction.of(gaussian(6, 3).graph).graph.weights[0] = 0


@pytest.mark.parametrize(
    ("size", "edges", "weights"),
    [
        (3, [[0, 1], [1, 2]], [1.0, 2.0]),
        (3, [[0, 1], [1, 2]], [1, 2]),
        (4, [[0, 1], [1, 3]], [1.0, 2.0]),
        (3, [[1, 2], [0, 1]], [2.0, 1.0]),
        (3, [[0, 1], [2, 1]], [1.0, 2.0]),
        (3, [[0, 1], [0, 2], [1, 2]], [1.0, 0.0, 2.0]),
        (3, [[0, 1], [1, 2], [1, 2]], [1.0, 0.5, 1.5]),
    ],
)
def test_a_run_starts_from_sorted_edges_that_count_and_spins_that_have_one(size, edges, weights):
    graph = Reduction.of(Graph(size, np.array(edges), np.array(weights))).graph
    assert graph.key == Graph(3, np.array([[0, 1], [1, 2]]), np.array([1.0, 2.0])).key
