"""The model of deep circuits, against statevectors, symmetry and published values."""

import json

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.linalg import expm

import shotctl
from shotctl import Problem, ShotctlError
from shotctl.cache import CACHE
from shotctl.circuits.angles import find_angles
from shotctl.circuits.circuit import Angles
from shotctl.circuits.propagation import fitted, predict, semiclassical, walks
from shotctl.circuits.propagation.fitted import rms
from shotctl.circuits.statevector import simulate
from shotctl.problems.families import FAMILIES, random_problem
from shotctl.rqaoa.counting import product_sums
from shotctl.samplers import BeliefPropagation, CorrectedModel, ExactCorrelations
from shotctl.samplers.qiskit.conversions import qaoa_circuit

pytestmark = pytest.mark.filterwarnings("ignore::shotctl.ProblemNotice")
exact = ExactCorrelations().correlations


def weighted(graph, seed=0):
    rng = np.random.default_rng(seed)
    return Problem.from_edges([(u, v, rng.normal()) for u, v in graph.edges])


def complete_energy(size, angles):
    """An unweighted complete graph stays among the size + 1 symmetric states."""
    down = np.arange(size + 1)
    mixer = np.diag(np.sqrt((down[:-1] + 1) * (size - down[:-1])), 1)
    energies, state = ((size - 2 * down) ** 2 - size) / 2, np.linalg.eigh(mixer + mixer.T)[1][:, -1]
    for gamma, beta in zip(*angles, strict=True):
        state = expm(-1j * beta * (mixer + mixer.T)) @ (np.exp(-1j * gamma * energies) * state)
    return np.abs(state) ** 2 @ energies


@pytest.mark.parametrize("depth", [1, 2, 3, 4, 5, 6])
def test_on_a_tree_it_is_qiskits_statevector(depth):
    rng = np.random.default_rng(depth)
    graph = weighted(nx.random_labeled_tree(9, seed=depth), depth).graph
    angles = Angles(*map(tuple, rng.uniform(-1.5, 1.5, (2, depth))))
    chances = Statevector(qaoa_circuit(graph, angles, measure=False)).probabilities()
    spins = 1 - 2 * (np.arange(2**9)[:, None] >> np.arange(9) & 1)
    truth = (spins.T * chances) @ spins
    model = predict(graph, angles, with_pairs=True)
    assert model.correlations == pytest.approx(truth[*graph.edges.T], abs=1e-9)
    assert model.error == 0
    near = nx.floyd_warshall_numpy(nx.Graph(graph.edges.tolist()), range(9)) <= 3
    assert model.pairs[near] == pytest.approx(truth[near], abs=1e-9)


def test_a_message_of_zero_does_no_harm():
    tree = Problem.from_networkx(nx.balanced_tree(3, 2)).graph
    angles = Angles((np.pi / 4, np.pi / 4, np.pi / 2), (-np.pi / 4, 0.3, -0.2))
    assert predict(tree, angles).correlations == pytest.approx(exact(tree, angles), abs=1e-5)


def test_it_gives_the_published_value_of_regular_graphs_of_high_girth():
    # Wurtz and Love (arXiv:2010.11209) give 0.7559 as the best cut fraction at depth 2.
    angles = np.radians([28, 51.4]) / 2, -np.radians([31.8, 16.8])
    found = shotctl.correlations(Problem.from_networkx(nx.heawood_graph()), *angles, method="bp")
    assert [(1 - value) / 2 for value in found.values()] == pytest.approx([0.7559] * 21, abs=1e-4)


def test_edges_that_are_alike_by_symmetry_tie_exactly():
    grid = Problem.from_networkx(nx.grid_2d_graph(5, 5))
    found = shotctl.correlations(grid, [0.2, 0.35], [-0.55, -0.3], method="bp")
    # Turns and reflections of the square sort its 40 edges into 6 kinds.
    assert len(set(found.values())) == 6


def test_to_second_order_an_edges_loops_weaken_its_neighbours_and_no_other_edge():
    path, loops = np.array([[0, 1], [1, 2], [2, 3], [3, 4]]), np.zeros((3, 4))
    loops[0, 1] = 0.1
    _, beside, own = fitted.second_order_terms(path, np.full(4, 0.5), loops)
    assert np.sign(fitted.SECOND_ORDER[0, 0] * beside).tolist() == [-1, 0, -1, 0]
    assert np.flatnonzero(own).tolist() == [1]


def test_the_corrected_sampler_is_nearer_the_statevector(gaussian):
    angles = find_angles(graph := gaussian(14, 4).graph, 3, "transfer")
    plain, ours = (
        rms(model.correlations(graph, angles) - exact(graph, angles))
        for model in (BeliefPropagation(), CorrectedModel())
    )
    assert ours < 0.8 * plain


def test_classical_spins_follow_the_statevector_where_couplings_are_weak():
    rng = np.random.default_rng(0)
    rows = [(u, v, rng.choice([-1, 1])) for u, v in nx.complete_graph(16).edges]
    angles = find_angles(graph := Problem.from_edges(rows).graph, 3, "transfer")
    pairs = semiclassical.pair_correlations(walks.couplings_of(graph), angles)
    truth = exact(graph, angles)
    assert rms(pairs[*graph.edges.T] - truth) < 0.25 * rms(truth)


def test_the_count_of_walks_is_that_of_a_regular_graph_and_of_a_path():
    cubic, path = (Problem.from_networkx(x).graph for x in (nx.petersen_graph(), nx.path_graph(6)))
    for length in (2, 3, 5):
        assert walks.count_walks(cubic, length) == 10 * 3 * 2 ** (length - 1)
        assert walks.count_walks(path, length) == 2 * (6 - length)


@pytest.mark.slow
@pytest.mark.parametrize(("depth", "limit"), [(2, 0.02), (3, 0.05)])
def test_on_every_family_its_error_is_small_and_about_what_it_states(depth, limit):
    rng, errors, stated = np.random.default_rng(7), [], []
    for family in [*FAMILIES] * 3:
        graph = random_problem(family, 20, rng).graph
        model = predict(graph, angles := find_angles(graph, depth, "transfer"))
        errors.append(rms(model.correlations - exact(graph, angles)))
        stated.append(model.error)
    assert np.mean(errors) < limit
    assert np.mean(np.abs(np.log2(np.divide(stated, errors))) < 1) >= 0.85


def test_a_dense_graphs_matrices_sum_the_same_walks(monkeypatch):
    graph = weighted(nx.complete_graph(30)).graph
    angles = find_angles(graph, 3, "transfer")
    by_matrices = walks.walks_of(graph, angles).loops[1]
    monkeypatch.setattr(walks, "_DENSE_WALKS", np.inf)
    one_by_one = walks.walks_of(graph, angles).loops[1]
    assert 0 < rms(by_matrices - one_by_one) < 0.03 * rms(one_by_one)


def test_longer_cycles_count_where_there_are_no_short_ones(monkeypatch):
    graph, angles = (
        Problem.from_networkx(nx.heawood_graph()).graph,
        Angles((0.2, 0.35, 0.4), (-0.55, -0.37, -0.21)),
    )
    monkeypatch.setattr(walks, "_WALKS_A_SPIN", 12)
    found = walks.walks_of(graph, angles)
    truth = exact(graph, angles)
    assert rms(found.tree + found.loops.sum(axis=0) - truth) < rms(found.tree - truth)


@pytest.mark.slow
@pytest.mark.parametrize("depth", [2, 3])
@pytest.mark.parametrize("size", [30, 60])
def test_on_a_wide_unweighted_complete_graph_it_holds_and_improves_the_angles(size, depth):
    graph = Problem.from_networkx(nx.complete_graph(size)).graph
    start, improved = (find_angles(graph, depth, method) for method in ("transfer", "bp"))
    truth = complete_energy(size, start) / len(graph.edges)
    assert rms(predict(graph, start).correlations - truth) < 0.02
    # The lowest energy is −size / 2.
    assert complete_energy(size, improved) < min(complete_energy(size, start), -0.85 * size / 2)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_its_angles_are_never_worse_than_the_transferred_ones(family):
    for size in (12, 21):
        graph = random_problem(family, size, np.random.default_rng(size)).graph
        start, improved, searched = (
            graph.weights @ simulate(graph, find_angles(graph, 2, method)).correlations(graph.edges)
            for method in ("transfer", "bp", "fast")
        )
        assert improved <= min(start + 1e-5, 0.97 * searched)


def test_on_a_wide_sparse_graph_its_angles_gain():
    # On a tree the model is the truth.
    graph = weighted(nx.random_labeled_tree(60, seed=0)).graph
    start, improved = (
        graph.weights @ predict(graph, find_angles(graph, 3, method)).correlations
        for method in ("transfer", "bp")
    )
    assert improved < 1.02 * start


def test_angles_that_gain_only_within_the_models_error_are_not_taken():
    # Here the model's best angles are worse. Copies are too wide to simulate, but one is not.
    part = nx.complete_bipartite_graph(3, 3)
    one, wide = (Problem.from_networkx(nx.disjoint_union_all([part] * n)).graph for n in (1, 6))
    start, improved = (
        one.weights @ exact(one, find_angles(wide, 3, method)) for method in ("transfer", "bp")
    )
    assert improved <= start


def test_correlations_are_by_the_users_labels_with_fields_too():
    rows = [("a", "b", 1.0), ("b", "c", -2.0)]
    problem = Problem.from_edges(rows, nodes=["idle", *"abc"], fields={"c": 0.7})
    angles = [0.2, 0.4], [-0.5, -0.2]
    model, truth = (shotctl.correlations(problem, *angles, method=x) for x in ("bp", "exact"))
    assert list(model) == [("a", "b"), ("b", "c"), ("c", None)]
    assert model == pytest.approx(truth, abs=1e-5)
    assert model["b", "a"] == model["a", "b"] < 0 < model["b", "c"]
    with pytest.raises(KeyError):
        model["a", "c"]


def test_it_says_that_it_is_approximate_and_by_how_much(gaussian):
    problem = gaussian(40, 4)
    first = shotctl.run_rqaoa(problem, shotctl.Uniform(), sampler="bp", depth=2)
    step = first.steps[0]
    with pytest.warns(shotctl.ProblemNotice, match="approximation"):
        found = shotctl.correlations(problem, step.gammas, step.betas, method="bp")
    assert 0 < found.error == first.model_error < 0.05
    assert "approximation" in first.approximation
    assert (first.total_shots, abs(step.correlation)) == (0, max(map(abs, found.values())))
    CACHE.clear()
    again = shotctl.run_rqaoa(problem, shotctl.Uniform(), sampler="bp", depth=2, angles="transfer")
    assert again.to_dict() == first.to_dict()


@pytest.mark.parametrize("sampler", ["bp", "moment"])
def test_work_past_the_limit_is_refused_with_what_would_fit(sampler):
    problem = Problem.from_networkx(nx.complete_graph(100))
    with pytest.raises(ShotctlError, match=r"at most depth 5; .* at most 2,048 edges"):
        shotctl.run_rqaoa(problem, shotctl.Uniform(), sampler=sampler, depth=6)
    with pytest.raises(ShotctlError, match="at most depth 5"):
        shotctl.correlations(problem, [0.1] * 30, [0.1] * 30, method="bp")


def test_the_moment_sampler_has_the_models_correlations_at_depth():
    graph = weighted(nx.grid_2d_graph(7, 7, periodic=True)).graph
    shots = shotctl.MomentSampler().sample(graph, angles := find_angles(graph, 3), 100_000, 0)
    measured = product_sums(shots, graph.edges) / len(shots)
    assert rms(measured - predict(graph, angles).correlations) < 0.015


@pytest.mark.slow
def test_solve_takes_a_wide_problem_at_depth_two_as_it_is(call, gaussian, tmp_path):
    problem = gaussian(40, 3)
    rows = zip(problem.edges, problem.weights, strict=True)
    (tmp_path / "g.csv").write_text(
        "u,v,weight\n" + "".join(f"{u},{v},{w}\n" for (u, v), w in rows)
    )
    status, out, err = call("solve", "g.csv", "depth=2", "noise=device", "json=true")
    assert status == 0, err
    assert "so sampler=moment is used" in err
    assert f"RMS error of {json.loads(out)['model_error']:.2g}" in err


def published(folder, name):
    data = json.loads((folder / "deep" / f"{name}.json").read_text())
    problem = Problem.from_edges(data["edges"], nodes=range(data["n"]))
    # The published counts are for the other sign of β.
    betas = np.multiply(data["betas"], -1 if "counts" in data else 1)
    found = shotctl.correlations(problem, data["gammas"], betas, method="bp")
    return data, np.array([found[u, v] for u, v, _ in data["edges"]])


@pytest.mark.parametrize(
    "name",
    [
        "cubic_gauss_100_p3",
        "cubic_merged_60_p2",
        "cubic_unit_60_p3",
        "quartic_signs_80_p2",
        "torus_gauss_64_p2",
    ],
)
def test_it_is_near_the_exact_contraction_of_wide_circuits(name, reference_data):
    data, found = published(reference_data, name)
    assert rms(found - data["correlations"]) <= (0.03 if "unit" in name else 0.015)


def test_it_agrees_with_matrix_product_states_within_shot_noise(reference_data):
    data, found = published(reference_data, "mps_156_p5")
    spins = np.array([[1 - 2 * int(bit) for bit in bits] for bits in data["counts"]])
    spins = spins.repeat(list(data["counts"].values()), axis=0)
    measured = [np.mean(spins[:, u] * spins[:, v]) for u, v, _ in data["edges"]]
    assert rms((found - measured) / np.sqrt((1 - found**2) / len(spins))) < 1.2


@pytest.mark.parametrize("seed", range(12))
def test_any_angles_and_any_unit_of_weight_give_correlations(seed):
    rng = np.random.default_rng(seed)
    graph = random_problem(list(FAMILIES)[seed % len(FAMILIES)], 24, rng).graph
    gammas, betas = rng.choice([0, np.pi / 4, np.pi / 2, 0.1, 3.0], (2, 2 + seed % 2))
    model = predict(graph, Angles(tuple(gammas), tuple(betas)), with_pairs=True)
    assert np.abs(model.pairs).max() <= 1
    assert 0 <= model.error <= 1
    scaled = shotctl.Graph(graph.size, graph.edges, graph.weights * 2.0**-30)
    same = predict(scaled, Angles(tuple(gammas * 2.0**30), tuple(betas)))
    assert same.correlations == pytest.approx(model.correlations, abs=1e-9)
