"""Correlations from the belief-propagation model, in place of a sampler."""

from dataclasses import dataclass

from shotctl.arrays import Floats
from shotctl.circuits.circuit import Angles, Correlator
from shotctl.circuits.propagation import check_work, predict
from shotctl.circuits.propagation.correction import can_correct, corrected
from shotctl.circuits.propagation.fitted import rms
from shotctl.problems.graph import Graph


@dataclass(frozen=True)
class BeliefPropagation(Correlator):
    """Deep circuits at any width, approximately and without shots."""

    uses_model = True
    approximation = (
        "Belief propagation is an approximation: its correlations are exact only at depth 1, or "
        "on a graph without short cycles."
    )

    def check_depth(self, graph: Graph, depth: int) -> None:
        check_work(graph, depth)

    def model_error(self, graph: Graph, angles: Angles) -> float:
        return predict(graph, angles).error

    def correlations(self, graph: Graph, angles: Angles) -> Floats:
        """Rounded, so that edges alike by symmetry tie exactly."""
        return predict(graph, angles).correlations.round(10)


@dataclass(frozen=True)
class CorrectedModel(BeliefPropagation):
    """The same, with the learned correction wherever that applies. `ModelBased` starts from it."""

    def model_error(self, graph: Graph, angles: Angles) -> float:
        if can_correct(graph, len(angles.gammas)):
            return rms(corrected(graph, angles).errors)
        return super().model_error(graph, angles)

    def correlations(self, graph: Graph, angles: Angles) -> Floats:
        if can_correct(graph, len(angles.gammas)):
            return corrected(graph, angles).correlations
        return super().correlations(graph, angles)
