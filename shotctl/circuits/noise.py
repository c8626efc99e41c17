"""The noise that simulators are asked for: the Aer model that defines it, and our bit flips."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from shotctl.arrays import Floats, Shots
from shotctl.circuits.circuit import Angles
from shotctl.circuits.statevector.jit import kernel, splitmix
from shotctl.errors import ShotctlError, require_number
from shotctl.problems.graph import Graph

_UNEVEN = ("spread", "lean")


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Errors of gates and readout. It is false when there are none.

    Attributes:
        readout_01: The chance that a 0 is read as 1.
        readout_10: The chance that a 1 is read as 0.
        gate: The λ of ρ → (1 − λ)·ρ + λ·I/4 on the two qubits of each rzz gate, after that gate.
        spread: How unequal the qubits are: the standard deviation of the logarithm of a factor
            on each qubit's errors.
        lean: How far each qubit's errors favour one of its two values, at random. At 0 none do,
            and at 1 about half of them go one way.
    """

    readout_01: float = 0.0
    readout_10: float = 0.0
    gate: float = 0.0
    spread: float = 0.0
    lean: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            require_number(f"noise.{field.name}", value, 0, 10 if field.name in _UNEVEN else 1)
            # Equal noise must print alike, since stored results are keyed by it.
            object.__setattr__(self, field.name, float(value))

    def __bool__(self) -> bool:
        return self.readout_01 > 0 or self.readout_10 > 0 or self.gate > 0

    def __repr__(self) -> str:
        # Journals hold this text, so even noise must go on printing as it always has.
        shown = (f"{k}={v}" for k, v in vars(self).items() if v or k not in _UNEVEN)
        return f"Noise({', '.join(shown)})"

    @property
    def is_uneven(self) -> bool:
        """Whether the qubits differ."""
        return self.spread > 0 or self.lean > 0


NOISELESS = Noise()


def require_noise(noise: object) -> None:
    """Refuse a value that is not a Noise."""
    if not isinstance(noise, Noise):
        raise ShotctlError(f"noise is {noise!r}; use a shotctl.Noise, such as Noise(gate=0.01).")


def aer_noise_model(noise: Noise) -> Any:
    """Build the Aer model of `noise`, the reference for the native sampler."""
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

    if noise.is_uneven:
        raise ShotctlError("Aer's noise here is even; use sampler=native, moment or fake.")
    model = NoiseModel(basis_gates=["h", "rx", "rzz"])
    if noise.gate:
        model.add_all_qubit_quantum_error(depolarizing_error(noise.gate, 2), "rzz")
    if noise.readout_01 or noise.readout_10:
        up, down = noise.readout_01, noise.readout_10
        model.add_all_qubit_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]))
    return model


# An error in the last layer spares some of the correlations that the qubit's later gates build,
# so its gates count for less. The share is fitted to Aer's density matrices.
_LAST_LAYER = 0.7

# Sets the flips' stream apart from the one that drew the shots from the same seed.
_STREAM = np.uint64(0xD1B54A32D192ED03)


def flip_rates(graph: Graph, angles: Angles, noise: Noise) -> Floats:
    """Return, in shape (size, 2), the chance that each qubit's 0 and its 1 come out flipped."""
    degrees = np.bincount(graph.edges.ravel(), minlength=graph.size)
    noisy_gates = degrees * (len(angles.gammas) - 1 + _LAST_LAYER)
    gate = (1 - (1 - noise.gate) ** noisy_gates)[:, None] / 2
    readout = np.array([noise.readout_01, noise.readout_10])
    # Either the readout alone flips a bit, or the gates do and the readout does not undo it.
    rates = (1 - gate) * readout + gate * (1 - readout[::-1])
    return _made_uneven(rates, noise) if noise.is_uneven else rates


def _made_uneven(rates: Floats, noise: Noise) -> Floats:
    """Qubit q has the same flaws in every circuit, as it would on one device."""
    quality, lean = np.random.default_rng(0).standard_normal((len(rates), 2)).T
    factors = np.exp(noise.spread * quality - noise.spread**2 / 2)
    # What a qubit's ⟨z⟩ loses is the sum of its two rates.
    lost = 1 - (1 - rates.sum(axis=1)).clip(0) ** factors
    upward = rates[:, 0] / rates.sum(axis=1).clip(1e-12) + noise.lean * lean / 2
    return lost[:, None] * np.column_stack([upward, 1 - upward]).clip(0, 1)


@kernel
def flip_bits(shots: Shots, rates: Floats, seed: int) -> None:
    """Flip in place qubit q of each shot with chance `rates[q, its value]`."""
    count = len(shots)
    start = splitmix(np.uint64(seed) ^ _STREAM, 0)
    for qubit in range(len(rates)):
        words, bit = shots[:, qubit // 64], np.uint64(1) << np.uint64(qubit % 64)
        if_zero, if_one = np.int64(rates[qubit, 0] * 2.0**53), np.int64(rates[qubit, 1] * 2.0**53)
        for shot in range(count):
            # A counter in place of a running state lets this loop vectorise.
            draw = splitmix(start, qubit * count + shot) >> np.uint64(11)
            limit = if_one if words[shot] & bit else if_zero
            words[shot] ^= bit if np.int64(draw) < limit else np.uint64(0)
