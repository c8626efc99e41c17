"""Exact correlations in place of a sampler."""

from dataclasses import dataclass

from shotctl.arrays import Floats
from shotctl.circuits.angles import closed_form
from shotctl.circuits.circuit import Angles
from shotctl.circuits.statevector import simulate
from shotctl.problems.graph import Graph
from shotctl.samplers.native import NativeSampler


@dataclass(frozen=True)
class ExactCorrelations:
    """Stands in for a sampler: no shot noise, no shots spent, and no allocator asked."""

    def correlations(self, graph: Graph, angles: Angles) -> Floats:
        """⟨z_u·z_v⟩ on every edge, rounded so that edges alike by symmetry tie exactly."""
        if len(angles.gammas) == 1:
            return closed_form.correlations(graph, *angles.gammas, *angles.betas).round(10)
        NativeSampler().check(graph)
        return simulate(graph, angles).correlations(graph.edges).round(6)
