"""Kernels that turn bitstrings into correlations."""

import numpy as np

from shotctl.arrays import Floats, Ints, Shots
from shotctl.circuits.statevector.jit import kernel
from shotctl.circuits.statevector.simd import count_ones


@kernel
def _bit_planes(shots: Shots, size: int) -> Shots:
    """Transpose, so that row q holds qubit q of every shot, in no particular order.

    A block is 64 shots. Those of few qubits lie side by side in a word, which saves passes.
    """
    blocks, side = (len(shots) + 63) // 64, 16 if size <= 16 else 32 if size <= 32 else 64
    planes = np.zeros((side * shots.shape[1], blocks), dtype=np.uint64)
    own_bits = ~np.uint64(0) >> np.uint64(64 - side)
    for word in range(shots.shape[1]):
        base = side * word
        for shot in range(len(shots)):
            row = shot & (side - 1)
            bits = (shots[shot, word] & own_bits) << np.uint64((shot & 63) - row)
            planes[base + row, shot >> 6] |= bits
        width, mask = 32, np.uint64(0xFFFFFFFF)
        while width:
            shift = np.uint64(width)
            for row in range(base, base + side * (width < side)):
                if row & width:
                    continue
                for block in range(blocks):
                    swap = ((planes[row, block] >> shift) ^ planes[row + width, block]) & mask
                    planes[row, block] ^= swap << shift
                    planes[row + width, block] ^= swap
            width //= 2
            mask ^= mask << np.uint64(width)
    return planes


@kernel
def product_sums(shots: Shots, edges: Ints) -> Floats:
    """Σ z_u·z_v over the shots, for each edge."""
    return _product_sums(_bit_planes(shots, edges.max() + 1), edges, len(shots))


@kernel
def add_round(shots: Shots, edges: Ints, means: Floats, earlier_shots: int) -> None:
    """Bring each edge's mean of z_u·z_v up to date, in place."""
    sums = product_sums(shots, edges)
    for e in range(len(edges)):
        # The earlier sum is a whole number, so it is recovered exactly.
        means[e] = (np.rint(means[e] * earlier_shots) + sums[e]) / (earlier_shots + len(shots))


@kernel
def spin_sums(shots: Shots, size: int) -> Floats:
    """Σ z_u over the shots, for each spin."""
    return _spin_sums(_bit_planes(shots, size), size, len(shots))


@kernel
def _spin_sums(planes: Shots, size: int, shots: int) -> Floats:
    sums = np.full(size, float(shots))
    for qubit in range(size):
        for block in range(planes.shape[1]):
            sums[qubit] -= 2.0 * count_ones(np.int64(planes[qubit, block]))
    return sums


@kernel
def covariance_sums(
    shots: Shots, edges: Ints, weights: Floats, size: int, centred: bool
) -> tuple[float, float]:
    """k·Σ w·C / √Σw² and k·Σ C², where C is an edge's covariance over the k shots, k > 1.

    For independent bits, the first has mean 0 and variance at most k, and the second is at most
    a χ² with a degree of freedom for each edge. Unless `centred`, C is the plain mean product.
    """
    planes, count = _bit_planes(shots, size), len(shots)
    means = _spin_sums(planes, size, count) / count
    covariances = _product_sums(planes, edges, count) / count
    for e in range(len(edges) * centred):
        covariances[e] -= means[edges[e, 0]] * means[edges[e, 1]]
    # Subtracting the means costs one shot's worth of freedom.
    covariances *= np.sqrt(count / (count - 1))
    scaled = weights / np.abs(weights).max()
    energy = (scaled * covariances).sum() / np.sqrt((scaled * scaled).sum())
    return count * energy, count * (covariances * covariances).sum()


@kernel
def _product_sums(planes: Shots, edges: Ints, shots: int) -> Floats:
    sums = np.empty(len(edges))
    for e in range(len(edges)):
        u, v = edges[e, 0], edges[e, 1]
        differing = 0
        for block in range(planes.shape[1]):
            differing += count_ones(np.int64(planes[u, block] ^ planes[v, block]))
        sums[e] = shots - 2.0 * differing
    return sums


@kernel
def binomial_errors(means: Floats, shots: int, errors: Floats) -> None:
    """Fill in the standard error of each mean of ±1. Returning an array would take longer."""
    for e in range(len(means)):
        errors[e] = np.sqrt((1.0 - means[e] ** 2) / max(shots, 1))
