import itertools
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from scipy.stats import chisquare

from shotctl.circuits.circuit import Angles
from shotctl.circuits.statevector import MAX_QUBITS, EnergyLandscape, simulate
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph

ONE_LAYER = Angles((0.3,), (-0.35,))
TWO_LAYERS = Angles((0.2, 0.45), (-0.5, -0.25))


def random_graph(size, degree=5, seed=0):
    rng = np.random.default_rng([size, seed])
    pairs = np.array(list(itertools.combinations(range(size), 2)))
    edges = pairs[rng.random(len(pairs)) < degree / (size - 1)]
    return Graph(size, edges, rng.normal(size=len(edges)))


def random_angles(depth, seed):
    gammas, betas = np.random.default_rng([depth, seed]).uniform(-3, 3, (2, depth))
    return Angles(tuple(gammas), tuple(betas))


def qiskit_circuit(graph, angles):
    circuit = QuantumCircuit(graph.size)
    circuit.h(range(graph.size))
    for gamma, beta in zip(*angles, strict=True):
        for (u, v), weight in zip(graph.edges.tolist(), graph.weights, strict=True):
            circuit.rzz(2 * gamma * weight, u, v)
        circuit.rx(2 * beta, range(graph.size))
    return circuit


def qiskit_probabilities(graph, angles):
    circuit = qiskit_circuit(graph, angles)
    if graph.size <= 16:
        return Statevector(circuit).probabilities()
    circuit.save_probabilities()
    return AerSimulator(method="statevector").run(circuit).result().data()["probabilities"]


def distance(first, second):
    return np.abs(first - second).sum() / 2


def distance_to_qiskit(graph, angles):
    return distance(simulate(graph, angles).probabilities(), qiskit_probabilities(graph, angles))


def parities(bitstrings, u, v):
    return 1.0 - 2.0 * ((bitstrings >> int(u) ^ bitstrings >> int(v)) & 1)


def fit(shots, probabilities):
    """Return the p-value of a χ² test, with the rare outcomes pooled."""
    counts = np.bincount(shots[:, 0].astype(np.int64), minlength=len(probabilities))
    expected = probabilities * len(shots)
    bins = np.unique(np.where(expected < 10, -1, np.arange(len(counts))), return_inverse=True)[1]
    return chisquare(np.bincount(bins, counts), np.bincount(bins, expected)).pvalue


@pytest.mark.slow
@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize("size", range(2, 17))
def test_matches_qiskit(size, depth):
    graph = random_graph(size, degree=[size, 5, 3][depth - 1], seed=depth)
    assert distance_to_qiskit(graph, random_angles(depth, size)) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(("size", "depth"), [(17, 3), (18, 1), (19, 2), (20, 1), (21, 2), (22, 1)])
def test_matches_qiskit_over_several_tiles(size, depth):
    assert distance_to_qiskit(random_graph(size, degree=3), random_angles(depth, size)) < 1e-6


@pytest.mark.slow
def test_independent_halves_keep_their_correlations_at_a_size_beyond_qiskit():
    halves = random_graph(14, seed=1), random_graph(13, seed=2)
    edges = np.concatenate([2 * halves[0].edges, 2 * halves[1].edges + 1])
    weights = np.concatenate([half.weights for half in halves])
    order = np.lexsort(edges.T[::-1])
    whole = simulate(Graph(27, edges[order], weights[order]), TWO_LAYERS, threads=2)
    expected = np.concatenate([simulate(h, TWO_LAYERS).correlations(h.edges) for h in halves])
    np.testing.assert_allclose(whole.correlations(edges), expected, atol=1e-6)
    shots = whole.sample(40_000, 0)[:, 0]
    np.testing.assert_allclose([parities(shots, *e).mean() for e in edges], expected, atol=0.025)


@pytest.mark.parametrize("beta", [0.0, 1e-30, math.pi / 4, -math.pi / 4, math.pi / 2, 1.57, 100.0])
def test_any_beta_is_accurate(beta):
    assert distance_to_qiskit(random_graph(11), Angles((0.4, 0.2), (beta, beta))) < 1e-6


def test_a_deep_circuit_stays_in_range():
    assert distance_to_qiskit(random_graph(10), Angles((0.3,) * 40, (0.78,) * 40)) < 1e-5


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_scale_of_the_weights_does_not_matter(scale):
    graph = random_graph(15)
    scaled = Graph(graph.size, graph.edges, graph.weights * scale)
    angles = Angles(tuple(gamma / scale for gamma in TWO_LAYERS.gammas), TWO_LAYERS.betas)
    expected = simulate(graph, TWO_LAYERS).probabilities()
    assert distance(simulate(scaled, angles).probabilities(), expected) < 1e-6


@pytest.mark.parametrize(("degree", "angles"), [(0, ONE_LAYER), (3, Angles((), ()))])
def test_no_edges_or_no_layers_give_the_uniform_distribution(degree, angles):
    probabilities = simulate(random_graph(6, degree), angles).probabilities()
    np.testing.assert_allclose(probabilities, 1 / 64, rtol=1e-5)


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_change_no_bit(threads):
    graph = random_graph(22)
    alone = simulate(graph, TWO_LAYERS).probabilities()
    assert np.array_equal(simulate(graph, TWO_LAYERS, threads=threads).probabilities(), alone)


def test_simultaneous_calls_do_not_disturb_each_other():
    def run(seed):
        return simulate(random_graph(15 + seed % 4, seed=seed), TWO_LAYERS).sample(500, seed)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(run, range(60)))
    assert np.array_equal(together, [run(seed) for seed in range(60)])


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 5, 9, 14, 16])
def test_correlations_follow_from_the_probabilities(size):
    distribution = simulate(random_graph(size), TWO_LAYERS)
    probabilities, bitstrings = distribution.probabilities(), np.arange(1 << size)
    pairs = np.array(list(itertools.product(range(size), repeat=2)))
    expected = [probabilities @ parities(bitstrings, u, v) for u, v in pairs]
    np.testing.assert_allclose(distribution.correlations(pairs), expected, atol=1e-9)


@pytest.mark.parametrize("size", [2, 4, 9, 10, 13, 15])
def test_shots_fit_their_own_distribution_and_not_a_close_one(size):
    graph = random_graph(size)
    shots = simulate(graph, ONE_LAYER).sample(1_000_000, seed=size)
    assert shots.shape == (1_000_000, 1)
    assert shots.dtype == np.uint64
    assert fit(shots, qiskit_probabilities(graph, ONE_LAYER)) > 1e-4
    assert fit(shots, qiskit_probabilities(graph, Angles((0.33,), (-0.32,)))) < 1e-9


def test_impossible_outcomes_are_never_drawn():
    graph = Graph(2, np.array([[0, 1]]), np.array([1.0]))
    shots = simulate(graph, Angles((math.pi / 4,), (-math.pi / 8,))).sample(100_000, 0)
    assert set(shots[:, 0].tolist()) == {0b01, 0b10}


def test_a_seed_repeats_its_shots_and_shares_none_with_its_neighbours():
    distribution = simulate(random_graph(20, degree=0), ONE_LAYER)
    assert np.array_equal(distribution.sample(3000, 7)[:1500], distribution.sample(1500, 7))
    seeds = [0, 1, 2, 16, 2**63 - 1]
    shots = np.concatenate([distribution.sample(2000, seed) for seed in seeds])
    # Among 10,000 draws from 2²⁰ outcomes, 48 ± 7 repeat by chance.
    assert 20 < len(shots) - len(np.unique(shots)) < 80


def test_zero_shots():
    assert simulate(random_graph(4), ONE_LAYER).sample(0, 0).shape == (0, 1)


@pytest.mark.parametrize("size", [9, 14, 20])
def test_a_distribution_takes_little_more_than_half_the_probabilities(size):
    assert 2 * 2**size < simulate(random_graph(size), ONE_LAYER).nbytes < 2.3 * 2**size


@pytest.mark.parametrize(("size", "depth"), [(3, 2), (9, 1), (10, 2), (11, 3), (12, 2), (16, 3)])
def test_the_gradient_matches_finite_differences(size, depth):
    graph = random_graph(size)
    point = np.random.default_rng(size).uniform(-1, 1, 2 * depth)

    def energy(at):
        angles = Angles(tuple(at[:depth]), tuple(at[depth:]))
        return simulate(graph, angles).correlations(graph.edges) @ graph.weights

    value, gradient = EnergyLandscape(graph).evaluate(point)
    slopes = [(energy(point + h) - energy(point - h)) / 2e-3 for h in 1e-3 * np.eye(2 * depth)]
    assert value == pytest.approx(energy(point), abs=1e-5)
    np.testing.assert_allclose(gradient, slopes, atol=2e-3, rtol=1e-3)


def test_bad_input_is_refused():
    with pytest.raises(ShotctlError, match="31 qubits"):
        simulate(random_graph(MAX_QUBITS + 1), ONE_LAYER)
    for angles in Angles((0.1, 0.2), (0.1,)), Angles((math.nan,), (0.1,)):
        with pytest.raises(ShotctlError, match="finite γ and β"):
            simulate(random_graph(4), angles)
    with pytest.raises(IndexError, match="outside 0 to 3"):
        simulate(random_graph(4), ONE_LAYER).correlations(np.array([[0, 4]]))


@pytest.mark.slow
def test_kernels_run_without_wide_vectors_or_fused_multiply_add(tmp_path):
    graph = random_graph(15)
    np.savez(tmp_path / "graph.npz", edges=graph.edges, weights=graph.weights)
    script = f"""
import sys
import numpy as np
from shotctl.problems.graph import Graph
from shotctl.circuits.circuit import Angles
from shotctl.circuits.statevector import simulate
distribution = simulate(Graph(15, **np.load(sys.argv[1])), {TWO_LAYERS!r})
np.savez(sys.argv[2], exact=distribution.probabilities(), shots=distribution.sample(100_000, 0))
"""
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-c", script, tmp_path / "graph.npz", tmp_path / "out.npz"]
    environment = os.environ | generic | {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run(command, env=environment, check=True)
    result, expected = np.load(tmp_path / "out.npz"), simulate(graph, TWO_LAYERS).probabilities()
    assert distance(result["exact"], expected) < 1e-6
    assert fit(result["shots"], expected) > 1e-4
