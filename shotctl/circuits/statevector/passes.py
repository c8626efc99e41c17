"""A layer as a few passes over memory, each made of independent pieces that fit in cache.

The first pass applies the phases and mixes the qubits within each chunk. Each later one mixes up
to _TILE_QUBITS more, a tile at a time. The last also mixes the qubit that is not held and, at the
circuit's end, turns amplitudes into the leaves of the sampling tree.
"""

import math
from typing import NamedTuple

import numpy as np

from shotctl.arrays import Floats, Ints
from shotctl.circuits.statevector.jit import inlined, kernel, routine
from shotctl.circuits.statevector.layout import (
    CHUNK_BITS,
    Plane,
    Planes,
    load_complex,
    locate,
    store_complex,
    times,
)
from shotctl.circuits.statevector.mixer import (
    add_mirror,
    mirror_weights,
    mix_lanes,
    mix_tile,
    reduce_angle,
)
from shotctl.circuits.statevector.phases import (
    Phases,
    allocate_phases,
    prepare_chunk,
    prepare_layer,
    row_phases,
)
from shotctl.circuits.statevector.simd import LANE_BITS, LANES
from shotctl.circuits.statevector.tree import finish_tree, store_leaf

_TILE_QUBITS = 6
_TILE_BITS = 15


class Layer(NamedTuple):
    """One layer's angles; whether it starts from |+⟩ⁿ; whether it ends in the tree's leaves."""

    gamma: float
    beta: float
    fresh: bool
    measured: bool


@inlined
def passes_per_layer(bits: int) -> int:
    """Return the number of passes over a state of 2^bits amplitudes."""
    return 2 + max(bits - CHUNK_BITS - 1, 0) // _TILE_QUBITS


@kernel
def run_steps(
    tree: Plane,
    imag: Plane,
    bits: int,
    edges: Ints,
    weights: Floats,
    angles: Floats,
    first: int,
    stop: int,
    part: int,
    parts: int,
) -> None:
    """Do share `part` of `parts` of a circuit's steps: every pass, then finishing the tree.

    `angles` has shape (2, depth). All shares of a step must end before the next step begins.
    """
    phases = allocate_phases(bits)
    depth, passes = angles.shape[1], passes_per_layer(bits)
    for step in range(first, min(stop, depth * passes)):
        done = step // passes
        layer = Layer(angles[0, done], angles[1, done], done == 0, done == depth - 1)
        run_pass((tree, imag), bits, edges, weights, phases, layer, step % passes, (part, parts))
    if stop > depth * passes and part == 0:
        finish_tree(tree, bits)


@routine
def run_pass(
    state: Planes,
    bits: int,
    edges: Ints,
    weights: Floats,
    phases: Phases,
    layer: Layer,
    number: int,
    share: tuple[int, int],
) -> None:
    """Do a share, given as (part, parts), of one pass of a layer."""
    beta = reduce_angle(layer.beta)
    t = math.tan(beta)
    if number == 0:
        prepare_layer(phases, bits, edges, weights, layer.gamma, layer.fresh)
        cosines = math.pow(math.cos(beta), bits + 1.0)
        for chunk in _pieces(max(bits - CHUNK_BITS, 0), share):
            _start_chunk(state, bits, chunk << CHUNK_BITS, phases, cosines, t, layer.fresh)
        return
    low = min(CHUNK_BITS + (number - 1) * _TILE_QUBITS, bits)
    qubits = min(bits - low, _TILE_QUBITS)
    width_bits = min(_TILE_BITS - qubits, CHUNK_BITS - 1, bits - 1)
    width = 1 << width_bits
    if low + qubits < bits:
        for tile in _pieces(bits - qubits - width_bits, share):
            column = tile * width & ((1 << low) - 1)
            _mix_planes(state, (tile * width - column << qubits) + column, width, low, qubits, t)
    else:
        for tile in _pieces(low - 1 - width_bits, share):
            _finish_tiles(state, bits, tile * width, width, low, t, layer.measured)


@inlined
def _pieces(count_bits: int, share: tuple[int, int]) -> range:
    part, parts = share
    return range((part << count_bits) // parts, (part + 1 << count_bits) // parts)


@inlined
def _start_chunk(
    state: Planes, bits: int, start: int, phases: Phases, scale: float, t: float, fresh: bool
) -> None:
    lane_part = prepare_chunk(phases, bits, start, scale)
    row_bits = min(bits, CHUNK_BITS) - LANE_BITS
    origin = locate(start)
    for row in range(1 << row_bits):
        at = origin + row * LANES
        value = row_phases(phases, lane_part, row)
        if not fresh:
            value = times(value, load_complex(state, at))
        store_complex(state, at, (mix_lanes(value[0], t), mix_lanes(value[1], t)))
    # As a constant, the width would make Numba compile `mix_tile` a second time.
    width = np.int64(LANES)
    mix_tile(state[1], origin, width, width, row_bits, t)
    mix_tile(state[0], origin, width, width, row_bits, t)


@inlined
def _mix_planes(state: Planes, start: int, width: int, low: int, qubits: int, t: float) -> None:
    mix_tile(state[0], locate(start), width, locate(1 << low), qubits, t)
    mix_tile(state[1], locate(start), width, locate(1 << low), qubits, t)


@inlined
def _finish_tiles(
    state: Planes, bits: int, column: int, width: int, low: int, t: float, measured: bool
) -> None:
    """Mix all qubits from `low` up, in the tile at `column` and in its mirror image."""
    _mix_planes(state, column, width, low, bits - low, t)
    _mix_planes(state, (1 << low) - column - width, width, low, bits - low, t)
    weights = mirror_weights(bits, t)
    for run in range(1 << (bits - low)):
        start = (run << low) + column
        for index in range(start, start + width, LANES):
            opposite = (1 << bits) - LANES - index
            a, b = load_complex(state, locate(index)), load_complex(state, locate(opposite))
            a, b = add_mirror(a, b, index, weights), add_mirror(b, a, opposite, weights)
            if measured:
                store_leaf(state[0], bits, index, a)
                store_leaf(state[0], bits, opposite, b)
            else:
                store_complex(state, locate(index), a)
                store_complex(state, locate(opposite), b)
