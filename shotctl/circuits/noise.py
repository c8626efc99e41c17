"""The noise that simulators are asked for, and the Aer model that defines it."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from shotctl.errors import ShotctlError, require_number

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Errors that are the same on every qubit. It is false when all three are zero.

    Attributes:
        readout_01: The chance that a 0 is read as 1.
        readout_10: The chance that a 1 is read as 0.
        gate: The λ of ρ → (1 − λ)·ρ + λ·I/4 on the two qubits of each rzz gate, after that gate.
    """

    readout_01: float = 0.0
    readout_10: float = 0.0
    gate: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            require_number(f"noise.{field.name}", value, 0, 1)
            # Equal noise must print alike, since stored results are keyed by it.
            object.__setattr__(self, field.name, float(value))

    def __bool__(self) -> bool:
        return self.readout_01 > 0 or self.readout_10 > 0 or self.gate > 0


NOISELESS = Noise()


def require_noise(noise: object) -> None:
    """Refuse a value that is not a Noise."""
    if not isinstance(noise, Noise):
        raise ShotctlError(f"noise is {noise!r}; use a shotctl.Noise, such as Noise(gate=0.01).")


def aer_noise_model(noise: Noise) -> "NoiseModel":
    """Build the Aer model of `noise`, the reference for the native sampler."""
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

    model = NoiseModel(basis_gates=["h", "rx", "rzz"])
    if noise.gate:
        model.add_all_qubit_quantum_error(depolarizing_error(noise.gate, 2), "rzz")
    if noise.readout_01 or noise.readout_10:
        up, down = noise.readout_01, noise.readout_10
        model.add_all_qubit_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]))
    return model
