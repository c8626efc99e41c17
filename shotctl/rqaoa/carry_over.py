"""An estimator that keeps the evidence of earlier steps."""

from dataclasses import dataclass

import numpy as np

from shotctl.arrays import Floats
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.rqaoa.estimators import LastStep, Prior

_DRIFT = 0.02**2
_SPREAD = 0.2**2


@dataclass(frozen=True, kw_only=True)
class CarryOver:
    """Starts each step from the last step's estimates, and updates them with the new shots."""

    use_weights: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.use_weights, bool):
            raise ShotctlError(f"use_weights is {self.use_weights!r}; use true or false.")

    def prior(self, graph: Graph, last: LastStep | None) -> Prior:
        means, variances = np.zeros(len(graph.weights)), np.full(len(graph.weights), _SPREAD)
        if last is not None:
            lineage = last.lineage
            estimates, errors = last.prior.estimate(last.means, last.shots)
            touched = np.isin(lineage.before.edges, lineage.before.edges[lineage.edge]).any(axis=1)
            kept = ~touched & (lineage.edge_map >= 0)
            means[lineage.edge_map[kept]] = (estimates * lineage.edge_signs)[kept]
            variances[lineage.edge_map[kept]] = errors[kept] ** 2 + _DRIFT
        return _Belief(means, variances)


@dataclass(frozen=True)
class _Belief:
    means: Floats
    variances: Floats

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        precisions = 1 / self.variances + shots
        return (self.means / self.variances + shots * means) / precisions, precisions**-0.5
