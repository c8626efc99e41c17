"""A statevector simulator for QAOA circuits on Ising problems without fields.

`layout` says how a state is stored, and is the place to start reading.
"""

from shotctl.circuits.statevector.distribution import Distribution
from shotctl.circuits.statevector.gradient import EnergyLandscape
from shotctl.circuits.statevector.simulator import MAX_QUBITS, simulate

__all__ = ["MAX_QUBITS", "Distribution", "EnergyLandscape", "simulate"]
