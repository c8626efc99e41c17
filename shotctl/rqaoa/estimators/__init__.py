"""How measured means become estimates of the correlations."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, cast

import numpy as np

from shotctl.arrays import Floats
from shotctl.circuits.circuit import Angles, Correlator
from shotctl.earlier_releases import Adapter, class_name
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Lineage
from shotctl.rqaoa.counting import binomial_errors


class Prior(Protocol):
    """What an estimator believes about one step before that step is measured."""

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        """Correlations and their standard errors, given the means of this step's `shots`."""


class Fit(NamedTuple):
    """How the run's shots so far bear out the model.

    Attributes:
        signal: The share of the ideal correlations that the sampler seems to keep.
        doubt: The chance that the model errs by much more than it states.
    """

    signal: float
    doubt: float


class ModelPrior:
    """A prior that rests on a model of plain QAOA, and says how well the shots fit that model.

    In such a circuit a spin's mean is zero, and any other mean is an error of its qubit. So this
    prior is given each edge's covariance in place of its mean.
    """

    def estimate_with_fit(self, means: Floats, shots: int) -> tuple[Floats, Floats, Fit]:
        """Correlations, their standard errors and the fit, given this step's `shots`."""
        raise NotImplementedError

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        """The same without the fit."""
        return self.estimate_with_fit(means, shots)[:2]


class LastStep(NamedTuple):
    """What the step before leaves to an estimator: measurements only, nothing exact."""

    lineage: Lineage
    prior: Prior
    means: Floats
    shots: int


@dataclass(slots=True)
class StepView:
    """What an estimator is shown as a step begins. Later releases may add to it.

    Attributes:
        graph: The step's problem.
        last: What the step before left; None at the first.
        depth: The circuit's layers; None in a loop that does not say.
        find_angles: Gives `angles`.
        own_circuit: Whether the sampler may run another circuit than plain QAOA.
    """

    graph: Graph
    last: LastStep | None
    depth: int | None = None
    find_angles: Callable[[], Angles] | None = None
    own_circuit: bool = False

    @property
    def angles(self) -> Angles | None:
        """The circuit's angles, in shotctl's own loop. Reading them may start their search."""
        return self.find_angles() if self.find_angles else None


class Estimator:
    """Turns measured means into estimates. Write `prior`, or `begin_step` to see more of the step.

    It holds settings only; whatever it carries between steps travels in its priors.
    """

    def begin_step(self, step: StepView) -> Prior:
        """What is believed about a step before its first shot."""
        return self.prior(step.graph, step.last)

    def prior(self, graph: Graph, last: LastStep | None) -> Prior:
        """The same, for an estimator that is blind to the circuit."""
        raise ShotctlError(f"{class_name(self)} has neither a prior nor a begin_step method.")

    def for_a_device(self) -> "Estimator":
        """What an allocator that declares this estimator gets on a paid sampler."""
        return self


class _PlainEstimator(Adapter, Estimator): ...


def as_estimator(estimator: object) -> Estimator:
    """Accept any object with a `prior` or a `begin_step` method."""
    has_method = hasattr(estimator, "prior") or hasattr(estimator, "begin_step")
    if isinstance(estimator, type) or not has_method:
        raise ShotctlError(f"estimator is {estimator!r}; pass None or shotctl.CarryOver().")
    return estimator if isinstance(estimator, Estimator) else _PlainEstimator(estimator)


@dataclass(frozen=True)
class Fresh(Estimator):
    """The paper's estimator: the mean of this step's shots, with variance (1 − M²)/k."""

    is_stateless: ClassVar = True

    def prior(self, graph: Graph, last: LastStep | None) -> Prior:
        return self

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        binomial_errors(means, shots, errors := np.empty(len(means)))
        return means, errors


@dataclass(frozen=True)
class Computed(Estimator):
    """A correlator's values as the estimates, with no shot noise."""

    correlator: Correlator
    values: Any = None

    is_stateless: ClassVar = True

    def begin_step(self, step: StepView) -> Prior:
        return replace(
            self, values=self.correlator.correlations(step.graph, cast(Angles, step.angles))
        )

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        return np.asarray(self.values, float), np.zeros_like(means)
