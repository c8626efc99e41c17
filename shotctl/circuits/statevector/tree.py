"""The sampling tree: a distribution held as nodes of 16 running sums, one cache line each.

The leaves, level 0, take the place of the state's real plane, and the higher levels follow it in
the same array. A shot descends from the root with one vector comparison a level and no branch.
Every level has a random number of its own, so float32 is precise enough at any size.
"""

import numpy as np

from shotctl.arrays import Floats, Shots
from shotctl.circuits.statevector.jit import inlined, kernel, routine, splitmix
from shotctl.circuits.statevector.layout import ComplexVector, Plane, locate, plane_length
from shotctl.circuits.statevector.simd import (
    LANE_BITS,
    LANES,
    count_below,
    last_lane,
    load,
    running_sums,
    splat,
    store,
)

_DRAWS_PER_SHOT = 16
_SHOTS_PER_BATCH = 1024


def tree_length(bits: int) -> int:
    """Return the length of an array that holds the tree over 2^bits outcomes."""
    return plane_length(bits) + (1 << bits) // (LANES - 1) + LANES


@inlined
def store_leaf(tree: Plane, bits: int, index: int, amplitudes: ComplexVector) -> None:
    """Enter the outcomes `index` to `index` + 15."""
    real, imag = amplitudes
    sums = running_sums(real * real + imag * imag)
    store(tree, locate(index), sums)
    tree[np.uint64(locate(1 << bits) + (index >> LANE_BITS))] = last_lane(sums)


@routine
def finish_tree(tree: Plane, bits: int) -> None:
    """Build the higher levels once all leaves are entered."""
    for level in range(1, _level_count(bits)):
        start, parents = _level_start(bits, level), _level_start(bits, level + 1)
        entries = 1 << (bits - LANE_BITS * level)
        for unused in range(entries, LANES):
            tree[start + unused] = 0
        for node in range(max(entries // LANES, 1)):
            sums = running_sums(load(tree, start + node * LANES))
            store(tree, start + node * LANES, sums)
            if entries > LANES:
                tree[parents + node] = last_lane(sums)


@kernel
def draw_shots(tree: Plane, bits: int, size: int, seed: int, shots: Shots) -> None:
    """Fill `shots` with bitstrings of `size` qubits."""
    key = splitmix(np.uint64(seed), np.int64(1))
    all_qubits = np.uint64((1 << size) - 1)
    for first in range(0, len(shots), _SHOTS_PER_BATCH):
        batch = shots[first : first + _SHOTS_PER_BATCH]
        for shot in range(len(batch)):
            batch[shot, 0] = 0
        # A level at a time, so that the cache misses of different shots overlap.
        for level in range(_level_count(bits) - 1, -1, -1):
            _descend(tree, bits, level, key, first, batch)
        for shot in range(len(batch)):
            flip = splitmix(key, (first + shot + 1) * _DRAWS_PER_SHOT - 1) >> np.uint64(63)
            batch[shot, 0] = (batch[shot, 0] ^ flip * all_qubits) & all_qubits


@kernel
def read_leaves(tree: Plane, start: int, weights: Floats) -> None:
    """Fill `weights` with the unnormalised probabilities from outcome `start` on."""
    for first in range(0, len(weights), LANES):
        at = locate(start + first)
        previous = 0.0
        for lane in range(LANES):
            current = np.float64(tree[np.uint64(at + lane)])
            weights[np.uint64(first + lane)] = current - previous
            previous = current


@inlined
def _descend(tree: Plane, bits: int, level: int, key: np.uint64, first: int, nodes: Shots) -> None:
    start = _level_start(bits, level)
    for shot in range(len(nodes)):
        child = np.int64(nodes[shot, 0]) * LANES
        at = start + child if level else locate(child)
        random = splitmix(key, (first + shot) * _DRAWS_PER_SHOT + level)
        # In (0, 1], so that a child of weight zero is never taken.
        fraction = np.float32(np.int64(random >> np.uint64(40)) + 1) * np.float32(2.0**-24)
        target = fraction * tree[np.uint64(at + LANES - 1)]
        nodes[shot, 0] = child + count_below(load(tree, at), splat(target))


@inlined
def _level_count(bits: int) -> int:
    return (bits + LANE_BITS - 1) // LANE_BITS


@inlined
def _level_start(bits: int, level: int) -> int:
    start = locate(1 << bits) if level else 0
    for lower in range(1, level):
        start += 1 << (bits - LANE_BITS * lower)
    return start
