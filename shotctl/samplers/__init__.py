"""What measures a circuit: a built-in simulator or model, or a Qiskit sampler."""

from collections.abc import Iterable

from shotctl.circuits.circuit import Correlator, Sampler
from shotctl.circuits.statevector import MAX_QUBITS
from shotctl.earlier_releases import Adapter
from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.problems.reduction import Reduction
from shotctl.samplers.bp import BeliefPropagation, CorrectedModel
from shotctl.samplers.exact import ExactCorrelations
from shotctl.samplers.moment import MomentSampler
from shotctl.samplers.native import NativeSampler
from shotctl.samplers.qiskit.conversions import CircuitFunction
from shotctl.samplers.qiskit.sampler import QiskitSampler

_BY_NAME = {
    "native": NativeSampler(),
    "moment": MomentSampler(),
    "exact": ExactCorrelations(),
    "bp": BeliefPropagation(),
    "bp_corrected": CorrectedModel(),
}


class _PlainSampler(Adapter, Sampler): ...


class _PlainCorrelator(Adapter, Correlator): ...


def as_sampler(sampler: object) -> Sampler:
    """Accept None, a sampler's name, one of our samplers, or any Qiskit V2 sampler."""
    if sampler is None or (isinstance(sampler, str) and sampler in _BY_NAME):
        return _BY_NAME[sampler or "native"]
    if isinstance(sampler, Sampler):
        return sampler
    if not isinstance(sampler, type):
        if hasattr(sampler, "sample") and (
            hasattr(sampler, "check") or not hasattr(sampler, "run")
        ):
            return _PlainSampler(sampler)
        if hasattr(sampler, "run"):
            return QiskitSampler(sampler)
        if hasattr(sampler, "correlations"):
            return _PlainCorrelator(sampler)
    raise ShotctlError(
        f"sampler is {sampler!r}; use None for the built-in one, 'moment', 'exact', 'bp', "
        "'bp_corrected', or an instance of shotctl.Sampler or of a Qiskit V2 sampler such "
        "as StatevectorSampler()."
    )


def as_planned(sampler: object) -> Sampler:
    """As `as_sampler`, for a plan. That simulates nothing, so a snapshot stands for its device."""
    given = as_sampler(sampler)
    return given.as_device() if isinstance(given, QiskitSampler) else given


def default_sampler(problems: Iterable[Problem], cutoff: int) -> str:
    """The name of the built-in sampler for these problems: the native one, if it holds them."""
    widest = max((Reduction.of(problem.graph).graph.size for problem in problems), default=0)
    if widest <= max(MAX_QUBITS, cutoff):
        return "native"
    notify(f"{widest} qubits pass the native sampler's {MAX_QUBITS}, so sampler=moment is used.")
    return "moment"


def with_circuit(sampler: object, circuit: CircuitFunction) -> QiskitSampler:
    """The same Qiskit sampler, running the user's circuits."""
    if not isinstance(plain := as_sampler(sampler), QiskitSampler):
        raise ShotctlError("Only a Qiskit sampler runs a circuit of your own; add sampler=aer.")
    options = {"backend": plain.backend, "pass_manager": plain.pass_manager, "paid": plain.paid}
    return QiskitSampler(plain.sampler, circuit=circuit, **options)
