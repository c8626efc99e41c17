"""How measured means become estimates of the correlations."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from shotctl.arrays import Floats
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Lineage
from shotctl.rqaoa.counting import binomial_errors


class Prior(Protocol):
    """What an estimator believes about one step before that step is measured."""

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        """Correlations and their standard errors, given the means of this step's `shots`."""


class LastStep(NamedTuple):
    """What the step before leaves to an estimator: measurements only, nothing exact."""

    lineage: Lineage
    prior: Prior
    means: Floats
    shots: int


class Estimator(Protocol):
    """Holds settings only; whatever it carries between steps travels in its priors."""

    def prior(self, graph: Graph, last: LastStep | None) -> Prior:
        """Begin a step on `graph`. `last` is None at the first."""


@dataclass(frozen=True)
class Fresh:
    """The paper's estimator: the mean of this step's shots, with variance (1 − M²)/k."""

    is_stateless: ClassVar = True

    def prior(self, graph: Graph, last: LastStep | None) -> Prior:
        return self

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        return means, binomial_errors(means, shots)


def choose_estimator(estimator: Any, allocator: object, on_device: bool = False) -> Estimator:
    """The estimator that an `estimator` argument of `run_rqaoa` stands for."""
    if estimator is None:
        estimator = "fresh" if getattr(allocator, "fresh_unless_asked", False) else "auto"
    if estimator in ("auto", "fresh"):
        declared = getattr(allocator, "default_estimator", None) if estimator == "auto" else None
        estimator = declared or Fresh()
        if on_device and hasattr(estimator, "for_a_device"):
            estimator = estimator.for_a_device()
    if isinstance(estimator, type) or not hasattr(estimator, "prior"):
        raise ShotctlError(f"estimator is {estimator!r}; pass None or shotctl.CarryOver().")
    return estimator
