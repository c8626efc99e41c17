"""A Gaussian belief about one step's correlations, and its update by that step's shots.

The correlation of edge e is modelled as

    M_e = forecast_e + Σ_j factors[j, e]·g_j + d_e,

where each g_j is a standard normal shared by all edges, and d_e is the edge's own, of variance
carried_e + drift_scale·drift_e. The mean of k shots adds noise of variance (1 − M_e²)/k.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from shotctl.arrays import Floats

FACTORS = 3
# The prior on `drift_scale` has a standard deviation of this share of its mean.
_DRIFT_SCALE_SPREAD = 0.7
_LEAST_DRIFT_SCALE = 0.25
# Keeps an edge whose few shots all agree from counting as measured without noise.
_LEAST_SHOT_VARIANCE = 0.05


class Posterior(NamedTuple):
    """A belief after some shots. An edge's variance is the sum of its own and the shared part."""

    correlations: Floats
    own_variances: Floats
    shared_variances: Floats
    drift_scale: float


class Belief(NamedTuple):
    """The prior of the model above. `factors` has shape (3, m), and the other arrays (m,)."""

    forecasts: Floats
    carried: Floats
    drift: Floats
    factors: Floats
    drift_scale: float

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        """Correlations and their standard errors, given the means of this step's `shots`."""
        estimates, own, shared, _ = _posterior(*self, means, shots)
        return estimates, np.sqrt(own + shared)

    def posterior(self, means: Floats, shots: int) -> Posterior:
        """All that the next step needs to know."""
        return Posterior(*_posterior(*self, means, shots))


@njit(cache=True, error_model="numpy")
def _posterior(
    forecasts: Floats,
    carried: Floats,
    drift: Floats,
    factors: Floats,
    drift_scale: float,
    means: Floats,
    shots: int,
) -> tuple[Floats, Floats, Floats, float]:
    """Update once to learn the shot noise and the scale of the drift, then again with those."""
    variances = carried + drift_scale * drift
    precisions = _shot_precisions(forecasts, shots)
    estimates, own, shared = _update(forecasts, variances, factors, means, precisions)
    if shots:
        precisions = _shot_precisions(estimates, shots)
        expected = _shared_fit(forecasts, variances, factors, means, precisions)
        drift_scale = _refit_drift_scale(
            drift_scale, drift, variances, precisions, means, *expected
        )
        variances = carried + drift_scale * drift
        estimates, own, shared = _update(forecasts, variances, factors, means, precisions)
    return estimates, own, shared, drift_scale


@njit(cache=True, error_model="numpy")
def _shot_precisions(correlations: Floats, shots: int) -> Floats:
    return shots / np.maximum(1 - correlations**2, _LEAST_SHOT_VARIANCE)


@njit(cache=True, error_model="numpy")
def _update(
    forecasts: Floats, variances: Floats, factors: Floats, means: Floats, precisions: Floats
) -> tuple[Floats, Floats, Floats]:
    """The Kalman update: fit the shared factors, then move each edge toward its own mean."""
    estimates, shared = _shared_fit(forecasts, variances, factors, means, precisions)
    own = np.empty(len(means))
    for e in range(len(means)):
        trust = 1 / (1 + variances[e] * precisions[e])
        estimates[e] = min(1.0, max(-1.0, trust * estimates[e] + (1 - trust) * means[e]))
        own[e] = trust * variances[e]
        shared[e] *= trust**2
    return estimates, own, shared


@njit(cache=True, error_model="numpy")
def _shared_fit(
    forecasts: Floats, variances: Floats, factors: Floats, means: Floats, precisions: Floats
) -> tuple[Floats, Floats]:
    """Ridge regression on the factors: each edge's fitted value, and that value's variance.

    The factors are made orthogonal one after another, so no matrix has to be inverted.
    """
    weights = precisions / (1 + variances * precisions)
    fitted, uncertainty = forecasts.copy(), np.zeros(len(means))
    basis, mixture, ones = factors.copy(), np.eye(FACTORS), np.ones(FACTORS)
    for j in range(FACTORS):
        norm = _inner(basis[j], basis[j], weights) + _inner(mixture[j], mixture[j], ones)
        gain = (_inner(basis[j], means, weights) - _inner(basis[j], forecasts, weights)) / norm
        for e in range(len(means)):
            fitted[e] += gain * basis[j, e]
            uncertainty[e] += basis[j, e] ** 2 / norm
        for later in range(j + 1, FACTORS):
            overlap = _inner(basis[j], basis[later], weights) + _inner(
                mixture[j], mixture[later], ones
            )
            basis[later] -= overlap / norm * basis[j]
            mixture[later] -= overlap / norm * mixture[j]
    return fitted, uncertainty


@njit(cache=True, error_model="numpy")
def _refit_drift_scale(
    drift_scale: float,
    drift: Floats,
    variances: Floats,
    precisions: Floats,
    means: Floats,
    fitted: Floats,
    uncertainty: Floats,
) -> float:
    """One Fisher-scoring step on the likelihood of what the shared factors leave unexplained."""
    score, information = 0.0, (_DRIFT_SCALE_SPREAD * drift_scale) ** -2
    for e in range(len(means)):
        weight = precisions[e] / (1 + variances[e] * precisions[e])
        excess = weight * ((means[e] - fitted[e]) ** 2 + uncertainty[e]) - 1
        score += 0.5 * weight * drift[e] * excess
        information += 0.5 * (weight * drift[e]) ** 2
    return max(_LEAST_DRIFT_SCALE, drift_scale + score / information)


@njit(cache=True)
def _inner(first: Floats, second: Floats, weights: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i] * weights[i]
    return total
