"""Exact correlations of a distribution, in time linear in its length."""

import numpy as np

from shotctl.arrays import Floats, Ints
from shotctl.circuits.statevector.jit import inlined, kernel
from shotctl.circuits.statevector.layout import CHUNK_BITS, Plane
from shotctl.circuits.statevector.tree import read_leaves


@kernel
def edge_correlations(tree: Plane, bits: int, edges: Ints) -> Floats:
    """Return ⟨z_u·z_v⟩ for each row of `edges`."""
    low = min(bits, CHUNK_BITS)
    weights = np.empty(1 << low)
    moments = np.empty((low + 1, low + 1))
    sums = np.zeros(len(edges))
    total = 0.0
    for chunk in range(1 << (bits - low)):
        read_leaves(tree, chunk << low, weights)
        _chunk_moments(weights, low, moments)
        total += moments[low, low]
        above = chunk << low
        for edge in range(len(edges)):
            u, v = min(edges[edge, 0], edges[edge, 1]), max(edges[edge, 0], edges[edge, 1])
            sign = 1 - 2 * ((above >> u ^ above >> v) & 1)
            sums[edge] += sign * (
                moments[low, low] if u == v else moments[min(v, low), min(u, low)]
            )
    for edge in range(len(edges)):
        sums[edge] /= total
    return sums


@inlined
def _chunk_moments(weights: Floats, bits: int, moments: Floats) -> None:
    """Set moments[v, u] to Σ weights·z_u·z_v for u < v. Spin `bits` stands for the constant 1."""
    for v in range(bits - 1, -1, -1):
        half = 1 << v
        plus, minus = weights[:half], weights[half : 2 * half]
        for x in range(half):
            plus[x], minus[x] = plus[x] + minus[x], plus[x] - minus[x]
        moments[bits, v] = _fold(minus, v, moments[v])
    moments[bits, bits] = weights[0]


@inlined
def _fold(weights: Floats, bits: int, means: Floats) -> float:
    """Set means[u] to Σ weights·z_u and return Σ weights, using `weights` up."""
    for u in range(bits - 1, -1, -1):
        half = 1 << u
        plus, minus = weights[:half], weights[half : 2 * half]
        difference = 0.0
        for x in range(half):
            difference += plus[x] - minus[x]
            plus[x] += minus[x]
        means[u] = difference
    return weights[0]
