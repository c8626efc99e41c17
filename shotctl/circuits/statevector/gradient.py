"""A circuit's energy and its gradient, by the adjoint method.

With ψ the final state and λ = Hψ, both are run backwards through the layers. Just after layer l's
phases, dE/dγ_l = 2·Im⟨λ|H|ψ⟩ and dE/dβ_l = 2·Im⟨λ|ΣX|ψ⟩.
"""

import numpy as np

from shotctl.arrays import Floats, Ints
from shotctl.circuits.statevector.jit import inlined, kernel, routine
from shotctl.circuits.statevector.layout import (
    ComplexVector,
    Plane,
    Planes,
    allocate,
    index_bits,
    load_complex,
    locate,
    plane_length,
    store_complex,
)
from shotctl.circuits.statevector.mixer import add_mirror, lane_partners, mirror_weights
from shotctl.circuits.statevector.passes import Layer, passes_per_layer, run_pass
from shotctl.circuits.statevector.phases import Phases, allocate_phases
from shotctl.circuits.statevector.simd import (
    LANE_BITS,
    LANES,
    Vector,
    last_lane,
    load,
    running_sums,
    splat,
)
from shotctl.problems.graph import Graph

_SIGNS = np.array([-1, 1], np.float32)


class EnergyLandscape:
    """The energy of one graph's circuits. It holds about 10·2ⁿ bytes, for one thread at a time."""

    def __init__(self, graph: Graph) -> None:
        bits = index_bits(graph.size)
        self._problem = (bits, graph.edges, graph.weights)
        self._planes = tuple(allocate(plane_length(bits)) for _ in range(4))
        self._energies = allocate(1 << bits)
        _fill_energies(self._energies, *self._problem)

    def evaluate(self, angles: Floats) -> tuple[float, Floats]:
        """Return ⟨H⟩ and its gradient. `angles` is all γ, then all β, of one layer or more."""
        gradient = np.empty(len(angles))
        energy = _evaluate(*self._problem, self._planes, self._energies, angles, gradient)
        return energy, gradient


@kernel
def _fill_energies(energies: Plane, bits: int, edges: Ints, weights: Floats) -> None:
    """Tabulate H by doubling. What flipping spin v adds is itself built by doubling."""
    couplings = np.zeros((bits + 1, bits + 1))
    for edge in range(len(weights)):
        u, v = edges[edge, 0], edges[edge, 1]
        couplings[u, v] = couplings[v, u] = weights[edge]
    energies[0] = weights.sum()
    for v in range(bits):
        flipped = energies[1 << v : 2 << v]
        flipped[0] = -2 * couplings[v].sum()
        for u in range(v):
            change, upper = np.float32(4 * couplings[v, u]), flipped[1 << u : 2 << u]
            for x in range(len(upper)):
                upper[x] = flipped[x] + change
        for x in range(len(flipped)):
            flipped[x] += energies[x]


@kernel
def _evaluate(
    bits: int,
    edges: Ints,
    weights: Floats,
    planes: tuple[Plane, ...],
    energies: Plane,
    angles: Floats,
    gradient: Floats,
) -> float:
    state, adjoint = (planes[0], planes[1]), (planes[2], planes[3])
    phases = allocate_phases(bits)
    depth = len(angles) // 2
    for index in range(depth):
        layer = Layer(angles[index], angles[depth + index], index == 0, False)
        _apply(state, bits, edges, weights, phases, layer)
    energy, norm = _start_adjoint(state, adjoint, energies)
    for index in range(depth - 1, -1, -1):
        # Undoing the next layer's phases and then this one's mixer is itself a layer.
        next_gamma = angles[index + 1] if index + 1 < depth else 0.0
        layer = Layer(-next_gamma, -angles[depth + index], False, False)
        _apply(state, bits, edges, weights, phases, layer)
        _apply(adjoint, bits, edges, weights, phases, layer)
        by_gamma, by_beta = _overlaps(state, adjoint, energies, bits)
        gradient[index], gradient[depth + index] = 2 * by_gamma / norm, 2 * by_beta / norm
    return energy / norm


@routine
def _apply(
    state: Planes, bits: int, edges: Ints, weights: Floats, phases: Phases, layer: Layer
) -> None:
    for number in range(passes_per_layer(bits)):
        run_pass(state, bits, edges, weights, phases, layer, number, (0, 1))


@inlined
def _start_adjoint(state: Planes, adjoint: Planes, energies: Plane) -> tuple[float, float]:
    """Set λ = Hψ, and return ⟨ψ|H|ψ⟩ and ⟨ψ|ψ⟩."""
    energy = norm = 0.0
    for index in range(0, len(energies), LANES):
        value, level = load_complex(state, locate(index)), load(energies, index)
        store_complex(adjoint, locate(index), (level * value[0], level * value[1]))
        energy += _total(level * _real_product(value, value))
        norm += _total(_real_product(value, value))
    return energy, norm


@inlined
def _overlaps(state: Planes, adjoint: Planes, energies: Plane, bits: int) -> tuple[float, float]:
    """Return Im⟨λ|H|ψ⟩ and Im⟨λ|ΣX|ψ⟩."""
    weights = mirror_weights(bits, 1.0)
    by_gamma = by_beta = 0.0
    for index in range(0, len(energies), LANES):
        value, dual = load_complex(state, locate(index)), load_complex(adjoint, locate(index))
        by_gamma += _total(load(energies, index) * (dual[0] * value[1] - dual[1] * value[0]))
        real, imag = lane_partners(value[0]), lane_partners(value[1])
        for qubit in range(LANE_BITS, bits):
            partner = load_complex(state, locate(index ^ 1 << qubit))
            sign = splat(_SIGNS[index >> qubit & 1])
            real, imag = real + sign * partner[0], imag + sign * partner[1]
        mirror = load_complex(state, locate(len(energies) - LANES - index))
        by_beta += _total(_real_product(dual, add_mirror((real, imag), mirror, index, weights)))
    return by_gamma, by_beta


@inlined
def _real_product(a: ComplexVector, b: ComplexVector) -> Vector:
    return a[0] * b[0] + a[1] * b[1]


@inlined
def _total(vector: Vector) -> float:
    return last_lane(running_sums(vector))
