"""A control that takes no shots, to show how much of a success is owed to the weights alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shotctl.arrays import Floats
from shotctl.experiments.protocol.evaluation import Method
from shotctl.problems.graph import Graph
from shotctl.rqaoa.estimators import LastStep, Prior
from shotctl.rqaoa.evidence import Evidence


@dataclass(frozen=True)
class _HeaviestEdge:
    """An allocator that takes no shots, and an estimator that reads the weights in their place."""

    weights: Any = None

    def next_shots(self, evidence: Evidence) -> int:
        return 0

    def prior(self, graph: Graph, last: LastStep | None) -> Prior:
        return _HeaviestEdge(graph.weights)

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        return -self.weights, np.ones_like(means)


NO_SHOTS = Method(
    name="heaviest edge, no shots", allocator=_HeaviestEdge(), estimator=_HeaviestEdge()
)
