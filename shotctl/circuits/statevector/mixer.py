"""The mixer exp(−iβΣX) with its cosines factored out: one multiply-add for a number and a qubit.

With t = tan β, each qubit takes a pair of numbers (a, b) to (a − t·b, b + t·a).
"""

import math

from shotctl.circuits.statevector.jit import inlined, routine
from shotctl.circuits.statevector.layout import ComplexVector, Plane
from shotctl.circuits.statevector.simd import (
    LANE_BITS,
    LANES,
    Vector,
    count_ones,
    flip_lanes,
    load,
    splat,
    store,
    where_bit,
)

_ALL_LANE_BITS = LANES - 1


@inlined
def reduce_angle(beta: float) -> float:
    """Bring β within ±π/4, so that |t| ≤ 1. A quarter turn only flips all spins."""
    return beta - math.floor(beta / (math.pi / 2) + 0.5) * (math.pi / 2)


@inlined
def signed_by_lane(qubit: int, t: float) -> Vector:
    """Return the weight of each lane's partner under one of the four lane qubits."""
    return where_bit(qubit, splat(t), splat(-t))


@inlined
def mix_lanes(vector: Vector, t: float) -> Vector:
    """Mix the four qubits that lie within a vector."""
    vector = vector + signed_by_lane(0, t) * flip_lanes(vector, 1)
    vector = vector + signed_by_lane(1, t) * flip_lanes(vector, 2)
    vector = vector + signed_by_lane(2, t) * flip_lanes(vector, 4)
    return vector + signed_by_lane(3, t) * flip_lanes(vector, 8)


@inlined
def lane_partners(vector: Vector) -> Vector:
    """Return the derivative of `mix_lanes` by t, at t = 0."""
    return (
        signed_by_lane(0, 1.0) * flip_lanes(vector, 1)
        + signed_by_lane(1, 1.0) * flip_lanes(vector, 2)
        + signed_by_lane(2, 1.0) * flip_lanes(vector, 4)
        + signed_by_lane(3, 1.0) * flip_lanes(vector, 8)
    )


@routine
def mix_tile(plane: Plane, start: int, width: int, stride: int, qubits: int, t: float) -> None:
    """Mix the qubits that number 2^qubits runs of `width` numbers, `stride` apart."""
    tangent = splat(t)
    for done in range(0, qubits, 3):
        together = min(3, qubits - done)
        step = stride << done
        for group in range(1 << (qubits - together)):
            below = group & ((1 << done) - 1)
            run = start + ((group - below << together) + below) * stride
            for at in range(run, run + width, LANES):
                if together == 3:
                    _mix_three(plane, at, step, tangent)
                elif together == 2:
                    _store_four(plane, at, step, _mixed_four(plane, at, step, tangent))
                else:
                    _mix_one(plane, at, step, tangent)


@inlined
def mirror_weights(bits: int, t: float) -> ComplexVector:
    """Return t · (−i)^(bits + 1) · (−1)^(ones in the lane's number), for `add_mirror`."""
    weight = complex(t)
    for _ in range((bits + 1) % 4):
        weight *= -1j
    signs = splat(1.0)
    for qubit in range(LANE_BITS):
        signs = signs * signed_by_lane(qubit, -1.0)
    return splat(weight.real) * signs, splat(weight.imag) * signs


@inlined
def add_mirror(
    own: ComplexVector, mirror: ComplexVector, index: int, weights: ComplexVector
) -> ComplexVector:
    """Mix the qubit that is not held into the vector at `index`.

    By symmetry, flipping it is flipping all others, so its partner is the state read backwards.
    """
    sign = splat(1 - 2 * (count_ones(index) & 1))
    real, imag = flip_lanes(mirror[0], _ALL_LANE_BITS), flip_lanes(mirror[1], _ALL_LANE_BITS)
    cosine, sine = sign * weights[0], sign * weights[1]
    return own[0] + cosine * real - sine * imag, own[1] + cosine * imag + sine * real


@inlined
def _rotate(a: Vector, b: Vector, t: Vector) -> tuple[Vector, Vector]:
    return a - t * b, b + t * a


@inlined
def _mix_one(plane: Plane, at: int, step: int, t: Vector) -> None:
    a, b = _rotate(load(plane, at), load(plane, at + step), t)
    store(plane, at, a)
    store(plane, at + step, b)


@inlined
def _mixed_four(plane: Plane, at: int, step: int, t: Vector) -> tuple[Vector, ...]:
    a, b = _rotate(load(plane, at), load(plane, at + step), t)
    c, d = _rotate(load(plane, at + 2 * step), load(plane, at + 3 * step), t)
    a, c = _rotate(a, c, t)
    b, d = _rotate(b, d, t)
    return a, b, c, d


@inlined
def _store_four(plane: Plane, at: int, step: int, vectors: tuple[Vector, ...]) -> None:
    store(plane, at, vectors[0])
    store(plane, at + step, vectors[1])
    store(plane, at + 2 * step, vectors[2])
    store(plane, at + 3 * step, vectors[3])


@inlined
def _mix_three(plane: Plane, at: int, step: int, t: Vector) -> None:
    a, b, c, d = _mixed_four(plane, at, step, t)
    e, f, g, h = _mixed_four(plane, at + 4 * step, step, t)
    a, e = _rotate(a, e, t)
    b, f = _rotate(b, f, t)
    c, g = _rotate(c, g, t)
    d, h = _rotate(d, h, t)
    _store_four(plane, at, step, (a, b, c, d))
    _store_four(plane, at + 4 * step, step, (e, f, g, h))
