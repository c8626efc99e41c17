"""A model of deep circuits at any width, which estimates its own error.

Belief propagation gives each edge's correlation on a tree, and `walks` adds the loops. Where that
sum is in doubt and every coupling is weak, `semiclassical` spins are mixed in. It holds no state.
"""

from typing import NamedTuple

import numpy as np

from shotctl.arrays import Floats, single_threaded
from shotctl.cache import CACHE
from shotctl.circuits.angles import closed_form, dense
from shotctl.circuits.circuit import Angles
from shotctl.circuits.propagation import fitted, semiclassical
from shotctl.circuits.propagation.walks import count_walks, couplings_of, walks_of
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph

MAX_DEPTH = 7
# Of edges × 4^depth. At this limit the messages take 270 MB.
MAX_PATHS = 2**23
# Beyond this many spins no matrix is built, so the walks of three edges are limited instead.
MAX_DENSE_SPINS = 2000
MAX_WALKS = 2 * 10**8


class Prediction(NamedTuple):
    """What the model says of one circuit.

    Attributes:
        correlations: ⟨z_u·z_v⟩ for each edge.
        error: The RMS error that it expects of them.
        semiclassical_share: The weight that classical spins have in them.
        pairs: If asked for, the same for every two spins, as a matrix.
        parts: Past depth 1, three rows: each edge's value on a tree, and what the walks of two
            and of three edges add.
    """

    correlations: Floats
    error: float
    semiclassical_share: float = 0.0
    pairs: Floats = np.zeros((0, 0))
    parts: Floats = np.zeros((3, 0))

    @property
    def nbytes(self) -> int:
        return self.correlations.nbytes + self.pairs.nbytes + self.parts.nbytes


def deepest(graph: Graph) -> int:
    """The most layers that the model takes on this graph."""
    if graph.size > MAX_DENSE_SPINS and count_walks(graph) > MAX_WALKS:
        return 1
    return max(1, min(MAX_DEPTH, ((MAX_PATHS // len(graph.edges)).bit_length() - 1) // 2))


def check_work(graph: Graph, depth: int) -> None:
    """Refuse work past the limits, and say what would fit."""
    if depth > (most := deepest(graph)):
        edges = f", or at most {MAX_PATHS // 4**depth:,} edges" * (1 < most < depth <= MAX_DEPTH)
        raise ShotctlError(
            f"depth is {depth}, and on {graph.size:,} spins with {len(graph.edges):,} edges belief "
            f"propagation takes at most depth {most}; use that{edges}, or a device (sampler=ibm)."
        )


def predict(graph: Graph, angles: Angles, with_pairs: bool = False) -> Prediction:
    """The correlations of a circuit within the limits. They are exact at depth 1 and on trees."""
    return CACHE.get(("model", graph.key, angles, with_pairs), _predict, graph, angles, with_pairs)


def _predict(graph: Graph, angles: Angles, with_pairs: bool) -> Prediction:
    if len(angles.gammas) == 1:
        (gamma,), (beta,) = angles
        values = closed_form.correlations(graph, gamma, beta)
        if with_pairs:
            return Prediction(values, 0.0, pairs=dense.pair_correlations(graph, gamma, beta))
        return Prediction(values, 0.0)
    walks, (u, v) = walks_of(graph, angles, with_pairs), graph.edges.T
    values, pairs, share = fitted.to_second_order(graph, angles, walks), walks.pairs, 0.0
    strength = fitted.strength(graph, angles)
    error = fitted.error_of_walks(angles, strength, walks)
    is_rival = fitted.error_of_semiclassical(angles, strength, values) < error
    if is_rival and graph.size <= semiclassical.MAX_SPINS:
        with single_threaded():
            other = semiclassical.pair_correlations(couplings_of(graph), angles)
        variance = fitted.error_of_semiclassical(angles, strength, other[u, v]) ** 2
        # If they differ by more than their errors allow, it is the walks that have diverged.
        of_walks = max(error**2, np.mean((values - other[u, v]) ** 2) - variance)
        share = of_walks / (of_walks + variance)
        values = (values + share * (other[u, v] - values)).clip(-1, 1)
        error = float(np.sqrt(share * variance))
        pairs = pairs + share * (other - pairs) if with_pairs else pairs
    if with_pairs:
        pairs[u, v] = pairs[v, u] = values
        np.fill_diagonal(pairs := pairs.clip(-1, 1), 1)
    return Prediction(values, error, float(share), pairs, np.vstack([walks.tree, walks.loops[:2]]))
