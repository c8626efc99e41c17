"""How a device did: a circuit's measured correlations beside its ideal ones."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from shotctl.arrays import Floats
from shotctl.circuits.circuit import Angles
from shotctl.circuits.noise import Noise
from shotctl.circuits.propagation import deepest
from shotctl.circuits.statevector import MAX_QUBITS
from shotctl.counts.layout import Measured
from shotctl.counts.noise_fit import Moments, fit_noise
from shotctl.problems.graph import Graph
from shotctl.problems.notices import notify
from shotctl.rqaoa.counting import product_sums
from shotctl.samplers import CorrectedModel, ExactCorrelations
from shotctl.samplers.qiskit.conversions import qaoa_circuit
from shotctl.spending.signal import CHANCE_ENERGY, fits_far_better

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The statevectors that take seconds: ours, and Qiskit's, which also has gates for fields.
_QUICK_QUBITS, _QUICK_QISKIT_QUBITS = 24, 18
# How far a qubit's share is taken to lie from the device's, until its edges say otherwise.
_QUBIT_SPREAD = 0.25


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """How much of a circuit's ideal correlations its counts show.

    Attributes:
        share: The factor on the ideal correlations that fits the measured ones best.
        residual: The RMS difference that this one factor leaves.
        shot_error: What shot noise alone would leave.
        model_error: The RMS error to expect of the ideal values; 0 where they are exact.
        noise: Noise under which the built-in samplers lose as much, and as unevenly.
        angles: The circuit's angles, in shotctl's convention.
        qubits: The share on each qubit's own edges, by its node's label, the worst first.
        edges: The two labels of each edge. None is the reference spin.
        measured: The mean of z_u·z_v on each edge.
        ideal: Its value in the noiseless circuit.
    """

    share: float
    residual: float
    shot_error: float
    model_error: float
    noise: Noise
    angles: Angles
    qubits: dict[Hashable, float] = field(repr=False)
    edges: tuple[tuple[Hashable, Hashable], ...] = field(repr=False)
    measured: tuple[float, ...] = field(repr=False)
    ideal: tuple[float, ...] = field(repr=False)

    def worst_qubits(self, count: int = 5) -> dict[Hashable, float]:
        """The first of `qubits`."""
        return dict(list(self.qubits.items())[:count])

    def figure(self) -> "Figure":
        """A Matplotlib figure of measured against ideal, beside each qubit's share."""
        from shotctl.counts.figure import diagnosis_figure

        return diagnosis_figure(self)


def diagnose(graph: Graph, circuit: Measured, angles: Angles) -> Diagnosis | None:
    """None, with a notice, if there are no ideal values to compare with."""
    # At depth 1 a coupling's correlation is the same with a reference qubit as with field gates.
    kept = graph.edges[:, 1] < graph.size - circuit.has_field_gates
    edges, shots = graph.edges[kept], circuit.counts.shots()
    if (found := _ideal(graph, angles, circuit.has_field_gates)) is None:
        return None
    ideal, model_error = found[0][kept], found[1]
    if not (np.abs(ideal) > 1e-6).any():
        notify("There is no diagnosis, since these angles leave no coupling with a correlation.")
        return None
    means = product_sums(shots, edges) / len(shots)

    def agreement(values: Floats) -> float:
        return float(means @ values) * math.sqrt(len(shots) / (values @ values + 1e-12))

    mirrored = Angles(angles.gammas, tuple(-beta for beta in angles.betas))
    other = _ideal(graph, mirrored, circuit.has_field_gates) or found
    if fits_far_better(agreement(other[0][kept]), max(0.0, agreement(ideal))):
        angles, ideal, model_error = mirrored, other[0][kept], other[1]
        notify(
            "The counts fit far better with the sign of every β changed, so that was done. A layer "
            "here is exp(−iβΣX)·exp(−iγH), in which good γ and β have opposite signs."
        )
    # Random bits give each edge a square of 1 on this scale.
    signal = len(shots) * float(means @ means) - len(edges)
    if signal > max(len(edges) + CHANCE_ENERGY**2, 2 * max(0.0, agreement(ideal)) ** 2):
        notify(
            "The angles explain under half of the measured correlations. Unless the device is very "
            "noisy, check the bit order, and that the gates were rzz(2γw) and rx(2β)."
        )
    share = float(means @ ideal / (ideal @ ideal))
    doubt = (1 / len(shots) + model_error**2) / _QUBIT_SPREAD**2
    seen, due = (np.bincount(edges.ravel(), np.repeat(ideal * x, 2)) for x in (means, ideal))
    shares = (seen + doubt * share) / (due + doubt)
    worst_first = shares.argsort(kind="stable")
    moments = Moments.of(shots, edges, ideal, model_error)
    # Fields make spins lean by design, which says nothing of the device.
    moments = moments._replace(singles=0 * moments.singles) if circuit.has_field_gates else moments
    return Diagnosis(
        share=share,
        residual=math.sqrt(np.mean((means - share * ideal) ** 2)),
        shot_error=math.sqrt(np.mean(1 - means**2) / len(shots)),
        model_error=model_error,
        noise=fit_noise(graph, angles, moments),
        angles=angles,
        qubits={graph.labels[q]: shares.item(q) for q in worst_first if q in edges},
        edges=tuple((graph.labels[u], graph.labels[v]) for u, v in edges),
        measured=tuple(means.tolist()),
        ideal=tuple(ideal.tolist()),
    )


def _ideal(graph: Graph, angles: Angles, has_field_gates: bool) -> tuple[Floats, float] | None:
    """Each edge's correlation without noise, and the RMS error of those values."""
    depth = len(angles.gammas)
    if has_field_gates and depth > 1:
        if graph.size - 1 <= _QUICK_QISKIT_QUBITS:
            return _with_field_gates(graph, angles), 0.0
        limit = f"with gates for the fields they are known up to {_QUICK_QISKIT_QUBITS} qubits"
    elif depth > 1 and graph.size > _QUICK_QUBITS and depth <= deepest(graph):
        model = CorrectedModel()
        return model.correlations(graph, angles), model.model_error(graph, angles)
    elif depth == 1 or graph.size <= MAX_QUBITS:
        return ExactCorrelations().correlations(graph, angles), 0.0
    else:
        limit = f"past {MAX_QUBITS} qubits they are known up to depth {deepest(graph)}"
    notify(
        f"There is no diagnosis, which needs the ideal correlations: {limit}, and this circuit has "
        f"{graph.size - has_field_gates} qubits and depth {depth}. The answer does not need them."
    )
    return None


def _with_field_gates(graph: Graph, angles: Angles) -> Floats:
    """A reference qubit that no mixer turns acts on the others just as those gates do."""
    from qiskit.quantum_info import Statevector

    circuit = qaoa_circuit(graph, angles, measure=False)
    reference = (circuit.qubits[-1],)
    circuit.data = [gate for gate in circuit.data if gate.qubits != reference]
    state = Statevector(circuit)
    return np.array([state.probabilities(edge) @ [1, -1, -1, 1] for edge in graph.edges.tolist()])
