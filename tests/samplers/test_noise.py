import numpy as np
import pytest
from qiskit_aer import AerSimulator
from scipy.stats import chi2_contingency, chisquare

from shotctl.circuits.circuit import Angles
from shotctl.circuits.noise import Noise, aer_noise_model, flip_bits, flip_rates
from shotctl.circuits.statevector import simulate
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.samplers.native import NativeSampler
from shotctl.samplers.qiskit import backends
from shotctl.samplers.qiskit.conversions import qaoa_circuit

GRAPH = Graph(4, np.array([[0, 1], [0, 2], [1, 2], [2, 3]]), np.array([1.0, -0.6, 0.3, 1.3]))
ANGLES = Angles((0.4,), (-0.35,))


def counts(sampler, shots=20_000):
    return np.bincount(sampler.sample(GRAPH, ANGLES, shots, 0)[:, 0].astype(int), minlength=16)


def aer_correlations(graph, angles, noise):
    circuit = qaoa_circuit(graph, angles, measure=False)
    circuit.save_probabilities()
    simulator = AerSimulator(
        method="density_matrix", noise_model=aer_noise_model(noise), max_parallel_threads=1
    )
    probabilities = simulator.run(circuit, shots=1).result().data()["probabilities"]
    return probabilities @ parities(np.arange(1 << graph.size)[:, None], graph)


def parities(bitstrings, graph):
    column = bitstrings.astype(int)
    return 1 - 2 * ((column >> graph.edges[:, 0] ^ column >> graph.edges[:, 1]) & 1)


@pytest.mark.parametrize("name", ["readout_01", "readout_10", "gate"])
@pytest.mark.parametrize("value", [-0.1, 1.5, float("nan"), "0.1", True, None])
def test_a_rate_must_be_a_probability(name, value):
    with pytest.raises(ShotctlError, match=f"noise.{name} is"):
        Noise(**{name: value})


def test_equal_noise_prints_alike():
    assert repr(Noise(gate=0, readout_01=np.float32(0.5))) == repr(Noise(readout_01=0.5))


def test_gate_noise_is_aers_depolarising_parameter():
    edge = Graph(2, np.array([[0, 1]]), np.array([1.0]))
    ideal = simulate(edge, ANGLES).correlations(edge.edges)
    assert aer_correlations(edge, ANGLES, Noise(gate=0.25)) == pytest.approx(0.75 * ideal, abs=1e-5)


def test_readout_error_agrees_with_aer_and_swapped_rates_do_not():
    noise, swapped = Noise(readout_01=0.03, readout_10=0.1), Noise(readout_01=0.1, readout_10=0.03)
    reference = counts(backends.aer(noise=noise))
    assert chi2_contingency([reference, counts(NativeSampler(noise=noise))]).pvalue > 1e-3
    assert chi2_contingency([reference, counts(NativeSampler(noise=swapped))]).pvalue < 1e-12


def test_flips_are_independent_of_each_other_and_of_the_draw():
    channel = np.array([[0.8, 0.35], [0.2, 0.65]])
    pair = np.kron(channel, channel)
    expected = np.kron(pair, pair) @ simulate(GRAPH, ANGLES).probabilities()
    observed = counts(NativeSampler(noise=Noise(readout_01=0.2, readout_10=0.35)), 400_000)
    assert chisquare(observed, expected / expected.sum() * 400_000).pvalue > 1e-3


@pytest.mark.parametrize(("rates", "word"), [((1, 0), 0b111), ((0, 1), 0), ((1, 1), 0b010)])
def test_certain_flips_reach_every_qubit_and_no_other_bit(rates, word):
    shots = np.full((100, 1), 0b101, np.uint64)
    flip_bits(shots, np.array([rates] * 3, float), 2**63 - 1)
    assert np.all(shots == word)


def test_readout_acts_after_gate_noise():
    assert np.allclose(flip_rates(GRAPH, ANGLES, Noise(gate=0.2, readout_10=1.0)), [0, 1])


@pytest.mark.parametrize(
    ("angles", "bound"),
    [(Angles((0.27,), (-0.37,)), 0.012), (Angles((0.21, 0.4), (-0.5, -0.26)), 0.025)],
)
def test_gate_noise_is_close_to_aer(angles, bound):
    edges = np.array(sorted(sorted((q, (q + hop) % 8)) for q in range(8) for hop in (1, 2)))
    graph, noise = Graph(8, edges, np.random.default_rng(500).normal(size=16)), Noise(gate=0.02)
    reference = aer_correlations(graph, angles, noise)
    shots = NativeSampler(noise=noise).sample(graph, angles, 200_000, 0)
    error = np.sqrt(np.mean((parities(shots, graph).mean(axis=0) - reference) ** 2))
    ignored = np.sqrt(np.mean((simulate(graph, angles).correlations(edges) - reference) ** 2))
    assert error < bound
    assert error < ignored / 3
