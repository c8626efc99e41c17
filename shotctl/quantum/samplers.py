"""From what a user passes as `sampler` to something that the loop can run."""

from dataclasses import dataclass
from typing import Any

from shotctl.arrays import Floats
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.quantum import closed_form
from shotctl.quantum.circuit import Angles, Sampler
from shotctl.quantum.native import NativeSampler
from shotctl.quantum.qiskit_sampler import QiskitSampler
from shotctl.quantum.statevector import simulate

_NATIVE = NativeSampler()


@dataclass(frozen=True)
class ExactCorrelations:
    """Stands in for a sampler: no shot noise, no shots spent, and no allocator asked."""

    def correlations(self, graph: Graph, angles: Angles) -> Floats:
        """⟨z_u·z_v⟩ on every edge, rounded so that edges alike by symmetry tie exactly."""
        if len(angles.gammas) == 1:
            return closed_form.correlations(graph, *angles.gammas, *angles.betas).round(10)
        _NATIVE.check(graph)
        return simulate(graph, angles).correlations(graph.edges).round(6)


def as_sampler(sampler: Any) -> Sampler | ExactCorrelations:
    """Accept None, "native", "exact", one of our samplers, or any Qiskit V2 sampler."""
    if sampler is None:
        return _NATIVE
    if isinstance(sampler, str) and sampler in ("native", "exact"):
        return _NATIVE if sampler == "native" else ExactCorrelations()
    if not isinstance(sampler, type):
        if isinstance(sampler, ExactCorrelations):
            return sampler
        if hasattr(sampler, "sample") and hasattr(sampler, "check"):
            return sampler
        if hasattr(sampler, "run"):
            return QiskitSampler(sampler)
    raise ShotctlError(
        f"sampler is {sampler!r}; use None for the built-in one, 'exact', or an instance of a "
        "Qiskit V2 sampler such as StatevectorSampler()."
    )
