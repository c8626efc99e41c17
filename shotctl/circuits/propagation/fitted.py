"""The model's few fitted numbers: a second-order term for the loops, and the size of its errors.

`python benchmarks/propagation.py refit` gives them, from statevectors of up to 22 qubits on other
graphs than any that are reported on. Each table has a row for each of the depths 2 to 5, and deeper
circuits take the last.
"""

import math

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.circuits.circuit import Angles
from shotctl.circuits.propagation.walks import Walks
from shotctl.problems.graph import Graph

# The coefficients of `second_order_terms`.
SECOND_ORDER = np.array([[-0.36, 1.37], [-0.27, 0.74], [-0.22, 0.43], [-0.17, 0.12]])
# The coefficients of `loop_sizes`, which add as squares, and then the power of `strength`.
WALKS_ERROR = np.array(
    [
        [0.2, 0.12, 0.0, 0.18, 1.17, 0.22],
        [0.2, 0.0, 0.0, 0.44, 0.87, 0.07],
        [0.29, 0.0, 0.36, 0.57, 0.65, 0.06],
        [0.44, 0.18, 0.0, 0.28, 0.44, -0.02],
    ]
)
# A factor, the power of `strength`, and the power of the RMS correlation.
SEMICLASSICAL_ERROR = np.array(
    [[0.14, 0.32, 0.58], [0.19, 0.25, 0.46], [0.2, 0.18, 0.34], [0.2, 0.12, 0.28]]
)
# What is left of the classical spins' sampling noise, where the correlations are small.
_SAMPLING_ERROR = 0.003


@njit(cache=True, nogil=True)
def second_order_terms(edges: Ints, tree: Floats, loops: Floats) -> Floats:
    """Shape (3, m): the sum over the walks, and two terms that are zero on a tree.

    Loops through an edge's ends weaken it, and its own loops interact with it.
    """
    terms, through_spin = np.empty((3, len(tree))), np.zeros(edges.max() + 1)
    for e in range(len(tree)):
        terms[0, e] = min(1.0, max(-1.0, tree[e] + (loops[0, e] + loops[1, e] + loops[2, e])))
        terms[2, e] = through_edge = tree[e] * (terms[0, e] - tree[e])
        through_spin[edges[e, 0]] += through_edge
        through_spin[edges[e, 1]] += through_edge
    for e in range(len(tree)):
        beside = through_spin[edges[e, 0]] + through_spin[edges[e, 1]] - 2 * terms[2, e]
        terms[1, e], terms[2, e] = terms[0, e] * beside, tree[e] * terms[2, e]
    return terms


def to_second_order(graph: Graph, angles: Angles, walks: Walks) -> Floats:
    """The sum over the walks, with the second-order terms."""
    terms, row = (
        second_order_terms(graph.edges, walks.tree, walks.loops),
        _row(SECOND_ORDER, angles),
    )
    return np.minimum(np.maximum(terms[0] + (row[0] * terms[1] + row[1] * terms[2]), -1), 1)


@njit(cache=True, nogil=True)
def loop_sizes(tree: Floats, loops: Floats) -> Floats:
    """The RMS of each row of the loops, of three edges again if no more count, and of L·tree²."""
    two, three, more = rms(loops[0]), rms(loops[1]), rms(loops[2])
    own = rms((loops[0] + loops[1] + loops[2]) * tree * tree)
    return np.array([two, three, more, 0.0 if more else three, own])


def strength(graph: Graph, angles: Angles) -> float:
    """The typical (γJ)² of the edges that matter."""
    squares = np.square(graph.weights * (math.hypot(*angles.gammas) / len(angles.gammas) ** 0.5))
    return min(1.0, max(1e-6, rms(squares) ** 2 * len(squares) / (squares.sum() + 1e-300)))


def error_of_walks(angles: Angles, strength: float, walks: Walks) -> float:
    """The RMS error to expect of `to_second_order`."""
    row = _row(WALKS_ERROR, angles)
    sizes = row[:-1] * loop_sizes(walks.tree, walks.loops)
    return min(1.0, math.hypot(*sizes.tolist()) * strength ** row.item(-1))


def error_of_semiclassical(angles: Angles, strength: float, values: Floats) -> float:
    """The RMS error to expect of classical spins whose correlations are about `values`."""
    factor, power, of_size = _row(SEMICLASSICAL_ERROR, angles).tolist()
    return math.hypot(factor * strength**power * rms(values) ** of_size, _SAMPLING_ERROR)


@njit(cache=True, nogil=True)
def rms(values: Floats) -> float:
    """The root of the mean square."""
    return math.sqrt((values * values).sum() / len(values))


def _row(table: Floats, angles: Angles) -> Floats:
    return table[min(len(angles.gammas) - 2, len(table) - 1)]
