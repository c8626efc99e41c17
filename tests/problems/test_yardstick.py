from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import shotctl
from shotctl.problems.exact import ground_state
from shotctl.problems.instance import scored
from shotctl.problems.local_search import annealed, solved_by
from shotctl.problems.treewidth import proven_ground_state
from shotctl.problems.yardstick import yardstick


def weighted(graph, seed=0):
    rng = np.random.default_rng(seed)
    return shotctl.Problem.from_edges([(u, v, rng.normal()) for u, v in graph.edges], nodes=graph)


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_elimination_agrees_with_enumeration_on_graphs_in_pieces_and_with_fields(unit):
    for seed in range(12):
        problem = weighted(nx.gnm_random_graph(20, 14 + 2 * seed, seed), seed)
        fields = np.random.default_rng(seed).normal(size=20) * unit * (seed % 2)
        graph = replace(problem, weights=problem.weights * unit, fields=fields).graph
        found, lowest = proven_ground_state(graph, 9), ground_state(graph)
        assert graph.energy(found) / unit == pytest.approx(graph.energy(lowest) / unit)


def test_an_unfrustrated_graph_is_proven_at_any_treewidth_and_one_wrong_edge_ends_that():
    rng, edges = np.random.default_rng(0), list(nx.random_regular_graph(8, 200, seed=0).edges)
    planted = rng.choice([-1, 1], 200)
    rows = [(u, v, -planted[u] * planted[v] * rng.lognormal()) for u, v in edges]
    instance = scored(shotctl.Problem.from_edges(rows), name="planted")
    assert instance.proven
    assert instance.optimum == pytest.approx(-sum(abs(row[2]) for row in rows))
    rows[0] = (*edges[0], -rows[0][2])
    assert proven_ground_state(shotctl.Problem.from_edges(rows).graph, 20) is None


def test_a_long_narrow_graph_is_proven():
    problem = weighted(nx.cycle_graph(300), seed=1)
    sizes = np.abs(problem.weights)
    assert (problem.weights > 0).sum() % 2
    instance = scored(problem, name="frustrated ring")
    assert instance.proven
    assert instance.optimum == pytest.approx(2 * sizes.min() - sizes.sum())


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_annealing_beats_the_default_temperatures_on_gaussian_weights_in_any_unit(unit):
    problem = weighted(nx.random_regular_graph(3, 400, seed=0))
    graph = replace(problem, weights=problem.weights * unit).graph
    options = {"num_reads": 20, "num_sweeps": 500, "seed": 0, "randomize_order": True}
    plain = solved_by("SimulatedAnnealingSampler", graph, **options)
    ours = annealed(graph, reads=20, sweeps=500, seed=0)
    assert sum(map(graph.energy, ours)) / sum(map(graph.energy, plain)) > 1.005


@pytest.mark.slow
def test_the_yardstick_follows_its_seed_and_keeps_up_with_the_heaviest_edge(gaussian):
    problem = gaussian(400, 3)
    greedy = shotctl.run_rqaoa(
        problem, shotctl.rqaoa.evidence.NoShots(), rule=lambda e: abs(e.weights), sampler="moment"
    )
    first, second = (yardstick(problem.graph, 5) for _ in range(2))
    assert not first.proven
    assert (first.spins == second.spins).all()
    assert problem.graph.energy(first.spins) <= greedy.energy


def test_annealing_does_not_chase_domain_walls_round_a_ring():
    graph = shotctl.Problem.from_networkx(nx.cycle_graph(40)).graph
    assert np.mean([graph.energy(row) for row in annealed(graph, 20, 500, seed=0)]) < -36
