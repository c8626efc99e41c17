"""How a state lies in memory.

Flipping all spins is a symmetry, so only the half with the last qubit at 0 is held, and the other
`bits` qubits index it. Amplitude x is held times i^(ones in x), which makes the mixer a real
rotation that treats the float32 real and imaginary planes alike. The mean |amplitude|² is 1.

The lowest 4 qubits pick a lane of a vector, and the lowest CHUNK_BITS a place in a chunk, which
fits in cache. A gap follows each chunk, or power-of-two strides would all hit one cache set.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from shotctl.circuits.statevector.jit import inlined, kernel
from shotctl.circuits.statevector.simd import LANE_BITS, LANES, Vector, load, splat, store

Plane: TypeAlias = NDArray[np.float32]
Planes: TypeAlias = tuple[Plane, Plane]
ComplexVector: TypeAlias = tuple[Vector, Vector]

CHUNK_BITS = 13
_GAP = 5 * LANES
_MIN_BITS = 2 * LANE_BITS


def index_bits(size: int) -> int:
    """Return the bits that index the state of `size` spins. Idle qubits fill up a small one."""
    return max(size - 1, _MIN_BITS)


@inlined
def locate(index: int) -> int:
    """Return the place of amplitude `index` in a plane."""
    return index + (index >> CHUNK_BITS) * _GAP


def plane_length(bits: int) -> int:
    """Return the length of a plane, with its gaps."""
    return locate.py_func(1 << bits)


def allocate(length: int) -> Plane:
    """Return uninitialised memory in which no vector straddles two cache lines."""
    # Unlike Numba, NumPy asks for huge pages for a large array.
    memory = np.empty(length + LANES, np.float32)
    start = first_aligned(memory)
    return memory[start : start + length]


@kernel
def first_aligned(memory: Plane) -> int:
    """Return the index of the first element that starts a cache line."""
    return -np.int64(memory.ctypes.data) // 4 % LANES  # type: ignore[return-value]


@inlined
def load_complex(planes: Planes, at: int) -> ComplexVector:
    """Read 16 amplitudes."""
    return load(planes[0], at), load(planes[1], at)


@inlined
def store_complex(planes: Planes, at: int, value: ComplexVector) -> None:
    """Write 16 amplitudes."""
    store(planes[0], at, value[0])
    store(planes[1], at, value[1])


@inlined
def splat_complex(value: complex) -> ComplexVector:
    """Put one complex number in every lane."""
    return splat(value.real), splat(value.imag)


@inlined
def times(a: ComplexVector, b: ComplexVector) -> ComplexVector:
    """Multiply lane by lane."""
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
