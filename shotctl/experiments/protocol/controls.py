"""A control that takes no shots, to show how much of a success is owed to the weights alone."""

from dataclasses import dataclass

import numpy as np

from shotctl.arrays import Floats
from shotctl.experiments.protocol.evaluation import Method
from shotctl.problems.graph import Graph
from shotctl.rqaoa.estimators import LastStep, Prior
from shotctl.rqaoa.evidence import Evidence


@dataclass(frozen=True)
class _NoShots:
    def next_shots(self, evidence: Evidence) -> int:
        return 0


@dataclass(frozen=True)
class _HeaviestEdge:
    def prior(self, graph: Graph, last: LastStep | None) -> Prior:
        return _Fixed(-graph.weights)


@dataclass(frozen=True)
class _Fixed:
    values: Floats

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        return self.values, np.ones_like(means)


NO_SHOTS = Method(name="heaviest edge, no shots", allocator=_NoShots(), estimator=_HeaviestEdge())
