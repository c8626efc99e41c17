"""The phases exp(−iγH), built by doubling, with one sine and cosine for each edge.

Up to a global phase, exp(−iγH) at bits x is Π_v single[v]^(x_v) · Π_(u<v) pair[v, u]^(x_u·x_v).
The factors among a chunk's own qubits form one table that serves every chunk. What the higher
qubits add is a product over the chunk's qubits, so it splits into a lane part and a row part.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shotctl.arrays import Floats, Ints
from shotctl.circuits.statevector.jit import inlined, kernel, routine
from shotctl.circuits.statevector.layout import (
    CHUNK_BITS,
    ComplexVector,
    Planes,
    first_aligned,
    load_complex,
    splat_complex,
    store_complex,
    times,
)
from shotctl.circuits.statevector.simd import LANE_BITS, LANES, splat, where_bit

Factors = NDArray[np.complex128]


class Phases(NamedTuple):
    """One thread's tables: the first three describe a layer, the last two a chunk."""

    single: Factors
    pair: Factors
    table: Planes
    from_above: Factors
    rows: Planes


@kernel
def allocate_phases(bits: int) -> Phases:
    """Return blank tables for a state of 2^bits amplitudes."""
    chunk = 1 << min(bits, CHUNK_BITS)
    rows = chunk // LANES
    memory = np.empty(2 * (chunk + rows) + LANES, np.float32)
    real = memory[first_aligned(memory) :]
    imag = real[chunk + rows :]
    size = bits + 1
    factors = np.empty((size + 2, size), np.complex128)
    return Phases(factors[0], factors[2:], (real, imag), factors[1], (real[chunk:], imag[chunk:]))


@routine
def prepare_layer(
    phases: Phases, bits: int, edges: Ints, weights: Floats, gamma: float, fresh: bool
) -> None:
    """Fill in a layer's tables. A `fresh` layer also makes |+⟩ⁿ, which is held as i^(ones in x)."""
    for v in range(bits + 1):
        phases.single[v] = 1j if fresh else 1 + 0j
        for u in range(bits + 1):
            phases.pair[v, u] = 1
    for edge in range(len(weights)):
        u, v = edges[edge, 0], edges[edge, 1]
        angle = 2 * gamma * weights[edge]
        if_cut = complex(math.cos(angle), math.sin(angle))
        phases.single[u] *= if_cut
        phases.single[v] *= if_cut
        phases.pair[v, u] = (if_cut * if_cut).conjugate()
    _fill_table(phases, min(bits, CHUNK_BITS))


@inlined
def prepare_chunk(phases: Phases, bits: int, start: int, scale: float) -> ComplexVector:
    """Fill in the row part of the chunk that begins at index `start`, and return its lane part."""
    common = complex(scale)
    for u in range(bits):
        phases.from_above[u] = 1
    for v in range(bits - 1, CHUNK_BITS - 1, -1):
        if start >> v & 1:
            common *= phases.single[v] * phases.from_above[v]
            for u in range(v):
                phases.from_above[u] *= phases.pair[v, u]
    row_factors = phases.from_above[LANE_BITS : min(bits, CHUNK_BITS)]
    _fill_products(phases.rows, np.int64(0), 1 + 0j, row_factors)
    return _lane_products(common, phases.from_above)


@inlined
def row_phases(phases: Phases, lane_part: ComplexVector, row: int) -> ComplexVector:
    """Return the phases of one vector of the prepared chunk."""
    index = np.uint64(row)
    row_part = splat(phases.rows[0][index]), splat(phases.rows[1][index])
    return times(load_complex(phases.table, row * LANES), times(lane_part, row_part))


@inlined
def _fill_table(phases: Phases, bits: int) -> None:
    table = phases.table
    first = splat_complex(1 + 0j)
    for v in range(LANE_BITS):
        first = _times_where(v, first, _lane_products(phases.single[v], phases.pair[v]))
    store_complex(table, 0, first)
    for v in range(LANE_BITS, bits):
        half = 1 << v
        _fill_products(table, half, phases.single[v], phases.pair[v][:v])
        for at in range(0, half, LANES):
            product = times(load_complex(table, at), load_complex(table, half + at))
            store_complex(table, half + at, product)


@routine
def _fill_products(out: Planes, start: int, common: complex, factors: Factors) -> None:
    """Set out[start + x] to common · Π_u factors[u]^(x_u), for four factors or more."""
    store_complex(out, start, _lane_products(common, factors))
    for u in range(LANE_BITS, len(factors)):
        factor = splat_complex(factors[u])
        for at in range(start, start + (1 << u), LANES):
            store_complex(out, at + (1 << u), times(load_complex(out, at), factor))


@inlined
def _lane_products(common: complex, factors: Factors) -> ComplexVector:
    products = splat_complex(common)
    for u in range(LANE_BITS):
        products = _times_where(u, products, splat_complex(factors[u]))
    return products


@inlined
def _times_where(bit: int, value: ComplexVector, factor: ComplexVector) -> ComplexVector:
    real, imag = times(value, factor)
    return where_bit(bit, real, value[0]), where_bit(bit, imag, value[1])
