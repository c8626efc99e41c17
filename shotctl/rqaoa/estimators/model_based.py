"""An estimator for deep circuits, which starts from the model's forecast and lets shots correct it.

The ideal correlation of edge e is M_e = forecast_e + r_e, and the device shows D_e·M_e. The damping
D_e falls with the gates on the edge's two qubits, at a rate that is fitted from the shots. The
miss r_e follows its edge through contractions. How far the model errs, and how unequal the qubits
are, is not known beforehand, so one Kalman filter runs for each of a few hypotheses.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast

import numpy as np

from shotctl.arrays import Floats
from shotctl.circuits.circuit import Angles
from shotctl.circuits.propagation.correction import Forecast, can_correct, corrected
from shotctl.rqaoa.estimators import Estimator, Fit, ModelPrior, Prior, StepView
from shotctl.rqaoa.estimators.carry_over import edge_parents
from shotctl.rqaoa.estimators.regression import Regression

# A row for each hypothesis: its chance at the start, the factor on the forecast's errors, and the
# spread of an edge's damping about what its gates explain. The last says that the sampler runs some
# other circuit, whose correlations are then taken as they are measured.
_CHANCES, _ERROR_FACTORS, _UNEVENNESS = np.array(
    [
        [0.5, 1, 0.02],
        [0.17, 1, 0.13],
        [0.15, 1, 0.33],
        [0.1, 1, 0.7],
        [0.0395, 1, 1.3],
        [0.04, 2.5, 0.2],
        [0.0005, 0, 0],
    ]
).T[..., None]
_IS_OTHER = _ERROR_FACTORS == 0
_OTHER_CIRCUITS_ERROR = 0.3
# After each contraction, this much belief returns to the chances at the start.
_SWITCHING = 0.03
# Edges that share a qubit err alike, so each counts for less as evidence among the hypotheses.
_TEMPERING = 0.5
# For a kept, a moved and a summed edge: the share of its parents' miss that it inherits.
_PERSISTENCE = np.array([0.65, 0.45, 0.3])
# A miss that scales all edges alike looks like damping, so shots leave this share of the variance.
_SCALE_SHARE = 0.25
# −log D is a constant plus a rate times the gates in this unit. Their means and spreads at the
# start, and the share of themselves by which they drift at a contraction.
_GATES_UNIT = 50
_DECAY, _DECAY_SPREADS, _DECAY_DRIFT = np.array([0.1, 0.3]), np.array([0.4, 0.8]), 0.1
_NEWTON_STEPS = 5
# Keeps an edge whose few shots all agree from counting as measured without noise.
_LEAST_SHOT_VARIANCE = 0.05


@dataclass(frozen=True, eq=False)
class ModelBelief(ModelPrior):
    """A belief. `misses`, `unknown` and `chances` have a row for each hypothesis.

    Attributes:
        gates: Shape (m, 2): 1, and the gates on the edge's qubits.
        unknown: The share of each miss's variance that earlier shots have left.
    """

    forecast: Forecast
    gates: Floats
    decay: Floats
    decay_covariance: Floats
    misses: Floats
    unknown: Floats
    chances: Floats

    def estimate_with_fit(self, means: Floats, shots: int) -> tuple[Floats, Floats, Fit]:
        """The correlations are the ideal ones, with the device's damping taken out."""
        belief = self.updated(means, shots)
        doubt = belief.chances[_ERROR_FACTORS != 1].sum()
        return *belief._mixture(), Fit(float(belief._damping().mean()), float(doubt))

    def updated(self, means: Floats, shots: int) -> "ModelBelief":
        """The Kalman update. `means` are covariances, which cost one degree of freedom."""
        if shots < 2:
            return self
        belief = self._with_decay_fitted(means, shots - 1)
        damping, variances = belief._damping(), self.unknown * self._spreads() ** 2
        expected, gains = damping * self.forecast.correlations, np.where(_IS_OTHER, 1, damping)
        noise = np.maximum(1 - expected**2, _LEAST_SHOT_VARIANCE) / (shots - 1)
        # Qubits differ in what they lose, and where most lose all, a few good ones stand out.
        unevenness = _UNEVENNESS**2 * (damping + 0.1) * ((1 - damping) ** 2 + 0.001)
        squares = self.forecast.correlations**2
        noise = noise + unevenness * (squares + squares.mean()) / 2
        surprises, totals = means - expected - gains * self.misses, gains**2 * variances + noise
        costs = _TEMPERING / 2 * (np.log(totals) + surprises**2 / totals).sum(1, keepdims=True)
        odds = self.chances * np.exp(costs.min() - costs)
        return replace(
            belief,
            misses=self.misses + gains * variances / totals * surprises,
            unknown=self.unknown * noise / totals,
            chances=odds / odds.sum(),
        )

    def _mixture(self) -> tuple[Floats, Floats]:
        """Each edge's mean and standard deviation over the hypotheses."""
        values = np.where(_IS_OTHER, self._damping(), 1) * self.forecast.correlations + self.misses
        squares, variances = self.forecast.correlations**2, self.forecast.errors**2
        of_scale = _SCALE_SHARE * variances.mean() * squares / (squares.mean() + 1e-12)
        variances = self.unknown * self._spreads() ** 2 + (1 - self.unknown) * of_scale
        means = (self.chances * values).sum(axis=0)
        errors = np.sqrt((self.chances * (variances + (values - means) ** 2)).sum(axis=0))
        # Scaled and not clipped, so that strong edges keep their order.
        return means / max(1.0, np.abs(means).max()), errors

    def _spreads(self) -> Floats:
        return _ERROR_FACTORS * self.forecast.errors + _IS_OTHER * _OTHER_CIRCUITS_ERROR

    def _damping(self, decay: Floats | None = None) -> Floats:
        constant, rate = self.decay if decay is None else decay
        return np.exp(-(constant + rate * self.gates[:, 1]).clip(-0.2, 30))

    def _with_decay_fitted(self, means: Floats, shots: int) -> "ModelBelief":
        """Gauss–Newton steps toward the most probable damping."""
        values, errors = self.forecast
        prior, decay = np.linalg.inv(self.decay_covariance), self.decay
        for _ in range(_NEWTON_STEPS):
            damping = self._damping(decay)
            expected = damping * values
            weights = 1 / (1 / shots + (damping * errors) ** 2 + (0.1 * expected) ** 2)
            slopes = -(weights * expected) * self.gates.T
            precision = prior - np.einsum("ie,e,ej->ij", slopes, expected, self.gates)
            pull = (slopes * (means - expected)).sum(axis=1) + prior @ (self.decay - decay)
            covariance = np.linalg.inv(precision)
            step = covariance @ pull
            decay = decay + step / max(1.0, largest := np.abs(self.gates @ step).max())
            if largest < 0.02:
                break
        return replace(self, decay=decay, decay_covariance=covariance)


@dataclass(frozen=True, kw_only=True)
class ModelBased(Estimator):
    """Estimates a deep circuit's ideal correlations from the corrected model and the shots.

    It is `Regression` at depth 1, on a circuit of your own, past depth 5, and until a step is
    within the model's limits and has at most 500 spins.

    Attributes:
        device_error: As for `Regression`, wherever that is used.
    """

    device_error: float = 0.0

    is_stateless: ClassVar = True

    def __post_init__(self) -> None:
        Regression(device_error=self.device_error)

    def for_a_device(self) -> "ModelBased":
        blind = Regression(device_error=self.device_error).for_a_device()
        return ModelBased(device_error=blind.device_error)

    def begin_step(self, step: StepView) -> Prior:
        graph, last = step.graph, step.last
        before: Any = last.prior if last and isinstance(last.prior, ModelBelief) else None
        if step.own_circuit or not (step.depth and can_correct(graph, step.depth)):
            return Regression(device_error=self.device_error).prior(graph, None if before else last)
        gates = np.bincount(graph.edges.ravel())[graph.edges].sum(axis=1) * step.depth / _GATES_UNIT
        circuit = corrected(graph, cast(Angles, step.angles)), np.column_stack([gates**0, gates])
        misses, unknown = (
            np.zeros((len(_CHANCES), len(gates))),
            np.ones((len(_CHANCES), len(gates))),
        )
        if not (last and before):
            covariance = np.diag(_DECAY_SPREADS**2)
            return ModelBelief(*circuit, _DECAY, covariance, misses, unknown, _CHANCES)
        known = before.updated(last.means, last.shots)
        rows, signs, kinds = edge_parents(last.lineage)
        parents, shares = rows >= 0, _PERSISTENCE[kinds[rows]]
        np.add.at(misses.T, rows[parents], (shares * signs * known.misses).T[parents])
        np.subtract.at(unknown.T, rows[parents], (shares**2 * (1 - known.unknown)).T[parents])
        drift = np.diag((_DECAY_DRIFT * (np.abs(known.decay) + 0.2)) ** 2)
        chances = (1 - _SWITCHING) * known.chances + _SWITCHING * _CHANCES
        return ModelBelief(
            *circuit, known.decay, known.decay_covariance + drift, misses, unknown, chances
        )
