"""What measures a circuit: the built-in simulator, exact correlations or a Qiskit sampler."""

from typing import Any

from shotctl.circuits.circuit import Sampler
from shotctl.errors import ShotctlError
from shotctl.samplers.exact import ExactCorrelations
from shotctl.samplers.moment import MomentSampler
from shotctl.samplers.native import NativeSampler
from shotctl.samplers.qiskit.sampler import QiskitSampler

_BY_NAME: dict[str, Any] = {
    "native": NativeSampler(),
    "moment": MomentSampler(),
    "exact": ExactCorrelations(),
}


def as_sampler(sampler: Any) -> Sampler | ExactCorrelations:
    """Accept None, a sampler's name, one of our samplers, or any Qiskit V2 sampler."""
    if sampler is None or (isinstance(sampler, str) and sampler in _BY_NAME):
        return _BY_NAME[sampler or "native"]
    if not isinstance(sampler, type):
        is_ours = hasattr(sampler, "sample") and hasattr(sampler, "check")
        if is_ours or isinstance(sampler, ExactCorrelations):
            return sampler
        if hasattr(sampler, "run"):
            return QiskitSampler(sampler)
    raise ShotctlError(
        f"sampler is {sampler!r}; use None for the built-in one, 'moment', 'exact', or an "
        "instance of a Qiskit V2 sampler such as StatevectorSampler()."
    )


def is_device(sampler: Any) -> bool:
    """Whether its jobs may cost money, as those of any Qiskit sampler but a known simulator may."""
    return getattr(sampler, "paid", False) is True
