import json

import networkx as nx
import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import shotctl
from shotctl.circuits.angles import closed_form, dense, find_angles
from shotctl.circuits.circuit import Angles
from shotctl.circuits.noise import flip_rates
from shotctl.experiments.defaults import conf
from shotctl.samplers.qiskit.conversions import qaoa_circuit


def spins_of(shots, size):
    bits = np.unpackbits(shots.view(np.uint8), axis=1, bitorder="little")[:, :size]
    return 1.0 - 2 * bits


def test_all_pair_correlations_are_qiskits(gaussian):
    graph, angles = gaussian(9, 4).graph, Angles((0.31,), (-0.42,))
    chances = Statevector(qaoa_circuit(graph, angles, measure=False)).probabilities()
    spins = 1 - 2 * (np.arange(512)[:, None] >> np.arange(9) & 1)
    expected = spins.T @ (chances[:, None] * spins)
    assert dense.pair_correlations(graph, 0.31, -0.42) == pytest.approx(expected, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["none", "device", "very_uneven"])
def test_shots_of_three_words_have_the_circuits_correlations_under_noise(noise, gaussian):
    graph, noise = gaussian(140, 6).graph, shotctl.Noise(**conf(f"noise/{noise}"))
    angles, (u, v) = find_angles(graph), graph.edges.T
    spins = spins_of(shotctl.MomentSampler(noise=noise).sample(graph, angles, 20_000, 1), 140)
    up, down = flip_rates(graph, angles, noise).T
    kept, lean = 1 - up - down, down - up
    exact = closed_form.correlations(graph, *angles.gammas, *angles.betas)
    measured = (spins[:, u] * spins[:, v]).mean(axis=0)
    assert measured == pytest.approx(kept[u] * kept[v] * exact + lean[u] * lean[v], abs=0.035)
    assert spins.mean(axis=0) == pytest.approx(lean, abs=0.03)


@pytest.mark.parametrize(("noise", "device"), [("uneven", "torino"), ("very_uneven", "osaka")])
def test_uneven_noise_damps_and_spreads_as_the_device_did(noise, device, reference_data):
    run = json.loads((reference_data / "hardware" / f"ibm_{device}_125_p1.json").read_text())
    graph = shotctl.Problem.from_edges(run["edges"], nodes=range(125)).graph
    angles, (u, v) = Angles(tuple(run["gammas"]), (-run["betas"][0],)), graph.edges.T
    exact = closed_form.correlations(graph, *angles.gammas, *angles.betas)
    real = np.array([[1 - 2 * int(bit) for bit in bits] for bits in run["counts"]])
    real = real.repeat(list(run["counts"].values()), axis=0)
    sampler = shotctl.MomentSampler(noise=shotctl.Noise(**conf(f"noise/{noise}")))
    ours = spins_of(sampler.sample(graph, angles, 4000, 0), 125)
    seen, modelled = ((spins[:, u] * spins[:, v]).mean(axis=0) / exact for spins in (real, ours))
    assert modelled.mean() == pytest.approx(seen.mean(), abs=0.05)
    assert modelled.std() == pytest.approx(seen.std(), abs=0.03)


def test_a_run_says_that_it_is_approximate_and_repeats_with_its_seed(gaussian):
    first, second = (
        shotctl.run_rqaoa(gaussian(70, 3), shotctl.Neural(), sampler="moment") for _ in range(2)
    )
    assert first.to_dict() == second.to_dict()
    assert "approximation" in first.approximation


def test_too_many_nodes_are_refused():
    ring = shotctl.Problem.from_networkx(nx.cycle_graph(2001))
    with pytest.raises(shotctl.ShotctlError, match="holds at most 2,000"):
        shotctl.run_rqaoa(ring, shotctl.Uniform(), sampler="moment")
