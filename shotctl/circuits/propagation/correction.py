"""A learned correction of the model, with an error for each edge.

What belief propagation misses on an edge follows largely from its own predictions around that edge.
A small network reads those, and gives the edge's miss and that miss's spread, both in units of the
model's stated error. So it changes nothing where the model is exact, and little where it is good.
`shotctl.learning.correction` fits the network to statevectors of generated problems.
"""

import functools
import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shotctl.arrays import Floats, single_threaded
from shotctl.cache import CACHE
from shotctl.circuits.circuit import Angles
from shotctl.circuits.propagation import Prediction, deepest, predict
from shotctl.circuits.propagation.walks import couplings_of
from shotctl.network import Layers, as_layers, forward
from shotctl.problems.graph import Graph

SHIPPED_CORRECTION = Path(__file__).parents[2] / "data" / "correction.json"
# The network has seen no deeper circuit.
MAX_DEPTH = 5
# A circuit costs n³ operations.
MAX_SPINS = 500
# The network gives the scale of a Student's t with this many degrees of freedom.
DEGREES_OF_FREEDOM = 5
_LEAST_UNIT = 0.002


class Forecast(NamedTuple):
    """Each edge's ⟨z_u·z_v⟩, and its standard error."""

    correlations: Floats
    errors: Floats

    @property
    def nbytes(self) -> int:
        return 2 * self.errors.nbytes


def can_correct(graph: Graph, depth: int) -> bool:
    """Whether the circuit is deep, and within the limits of the model and of the correction."""
    return 1 < depth <= MAX_DEPTH and graph.size <= MAX_SPINS and depth <= deepest(graph)


def corrected(graph: Graph, angles: Angles) -> Forecast:
    """The forecast for a circuit that `can_correct`."""
    return CACHE.get(("corrected", graph.key, angles), _corrected, graph, angles)


def _corrected(graph: Graph, angles: Angles) -> Forecast:
    model = predict(graph, angles, with_pairs=True)
    with single_threaded():
        inputs, units = network_inputs(graph, angles, model)
        misses, log_scales = forward(_shipped_layers(), inputs)[-1].T
    # Far from the training's circuits a network may say anything.
    misses, scales = misses.clip(-5, 5) * (model.error > 1e-9), np.exp(log_scales.clip(-2.5, 1.5))
    spreads = scales * math.sqrt(DEGREES_OF_FREEDOM / (DEGREES_OF_FREEDOM - 2))
    # Rounded, so that edges alike by symmetry tie exactly.
    values = (model.correlations + units * misses).clip(-1, 1).round(10)
    return Forecast(values, (np.abs(units) * spreads).round(10))


def network_inputs(graph: Graph, angles: Angles, model: Prediction) -> tuple[Floats, Floats]:
    """A row for each edge, and the signed unit of its miss.

    The rows do not change if a spin is flipped, the two ends are swapped, or the weights rescaled.
    """
    (u, v), depth, unit = graph.edges.T, len(angles.gammas), model.error + _LEAST_UNIT
    values, (tree, *loops) = model.correlations, model.parts
    signs, pairs = np.where(values < 0, -1.0, 1.0), model.pairs - np.eye(graph.size)
    turns = np.tanh(couplings_of(graph) * math.hypot(*angles.gammas) / math.sqrt(depth))
    # The angles' signs say whether the circuit lowers the energy or raises it.
    turns *= math.copysign(1, -(graph.weights @ values))
    squared, fields, two_turns = pairs @ pairs, turns @ pairs, turns @ turns
    cubed, strong = squared @ pairs, pairs**3 @ pairs
    on_loops = np.bincount(graph.edges.ravel(), np.repeat(values * (values - tree), 2), graph.size)
    signed = [3 * values, 3 * tree, *(np.array([values - tree, *loops]) / (3 * unit))]
    signed += [
        each[u, v] for each in (squared, cubed / 3, pairs @ fields, 3 * turns, 4 * two_turns)
    ]
    signed += [2 * (fields[u, v] + fields[v, u]), 3 * (strong[u, v] + strong[v, u])]
    of_spins = np.array(
        [each.diagonal() for each in (squared, 2 * fields, 2 * two_turns, cubed / 3)]
    )
    of_spins = np.vstack([of_spins, on_loops / (5 * unit)])
    of_circuit = [math.log(unit) + 3, model.semiclassical_share, depth - 3, *of_spins.mean(1)[:4]]
    rows = (
        signs * np.array(signed),
        3 * (pairs**2 @ pairs**2)[u, v],
        (of_spins[:, u] + of_spins[:, v]) / 2,
        np.abs(of_spins[:, u] - of_spins[:, v]),
        np.outer(of_circuit, np.ones(len(values))),
    )
    return np.arcsinh(np.vstack(rows).T), signs * unit


@functools.cache
def _shipped_layers() -> Layers:
    return as_layers(json.loads(SHIPPED_CORRECTION.read_bytes()))
