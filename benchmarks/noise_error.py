"""Measures the native gate-noise approximation against Aer's density matrices.

Run `python benchmarks/noise_error.py` for a Markdown table. Both sides are exact distributions,
so the graphs are the only thing random, and the intervals resample them.
"""

import itertools

import numpy as np
from circuit import print_header, print_row, regular_graph
from qiskit_aer import AerSimulator
from scipy.stats import bootstrap

from shotctl.arrays import Floats
from shotctl.circuits.angles import find_angles
from shotctl.circuits.circuit import Angles
from shotctl.circuits.noise import Noise, aer_noise_model, flip_rates
from shotctl.circuits.statevector import simulate
from shotctl.problems.graph import Graph
from shotctl.samplers.qiskit.conversions import qaoa_circuit

DEPTHS = (1, 2, 3)
GATE_NOISE = (0.001, 0.003, 0.01, 0.03)
DEGREES = {8: (3, 4, 5, 7), 9: (2, 4, 6, 8), 10: (3, 4, 6, 9)}


def aer_probabilities(graph: Graph, angles: Angles, noise: Noise) -> Floats:
    """Return the diagonal of the noisy circuit's density matrix."""
    circuit = qaoa_circuit(graph, angles, measure=False)
    circuit.save_probabilities()
    simulator = AerSimulator(
        method="density_matrix", noise_model=aer_noise_model(noise), max_parallel_threads=1
    )
    return simulator.run(circuit, shots=1).result().data()["probabilities"]


def after_flips(probabilities: Floats, rates: Floats) -> Floats:
    """Return the distribution that the native sampler's flips turn `probabilities` into."""
    for qubit, (up, down) in enumerate(rates):
        channel = np.array([[1 - up, down], [up, 1 - down]])
        probabilities = (channel @ probabilities.reshape(-1, 2, 1 << qubit)).ravel()
    return probabilities


def errors(graph: Graph, angles: Angles, noise: Noise) -> Floats:
    """Return the mean squared error, largest error and total variation in shape (3, 2).

    The columns are the native sampler and the noiseless circuit.
    """
    ideal = simulate(graph, angles).probabilities()
    native = after_flips(ideal, flip_rates(graph, angles, noise))
    excess = np.stack([native, ideal]) - aer_probabilities(graph, angles, noise)
    index = np.arange(1 << graph.size)[:, None]
    gaps = excess @ (1 - 2 * ((index >> graph.edges[:, 0] ^ index >> graph.edges[:, 1]) & 1))
    return np.array([np.mean(gaps**2, 1), np.abs(gaps).max(1), np.abs(excess).sum(1) / 2])


def mean_with_interval(values: Floats, power: float = 1.0) -> str:
    """Format the mean, raised to `power`, with its 95% bootstrap interval."""
    resampled = bootstrap((values,), np.mean, random_state=np.random.default_rng(0))
    mean, low, high = np.array([values.mean(), *resampled.confidence_interval]) ** power
    return f"{mean:.4f} ({low:.4f}–{high:.4f})"


def main() -> None:
    """Print one row for each depth and strength of noise."""
    shapes = [(size, degree) for size, degrees in DEGREES.items() for degree in degrees]
    graphs = [regular_graph(*shape, seed) for seed, shape in enumerate(shapes)]
    titles = ("RMS error", "largest error", "total variation")
    print_header(["depth", "`gate`", *(name for title in titles for name in (title, "ignored"))])
    for depth, gate in itertools.product(DEPTHS, GATE_NOISE):
        rows = [errors(graph, find_angles(graph, depth), Noise(gate=gate)) for graph in graphs]
        squares, largest, variation = np.moveaxis(rows, 0, -1)
        cells = [
            *(mean_with_interval(column, 0.5) for column in squares),
            *(f"{column.max():.4f}" for column in largest),
            *(mean_with_interval(column) for column in variation),
        ]
        print_row([depth, gate, *cells])


if __name__ == "__main__":
    main()
