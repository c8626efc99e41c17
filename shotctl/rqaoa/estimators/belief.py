"""A Gaussian belief about one step's correlations, and its update by that step's shots.

The correlation of edge e is modelled as

    M_e = centre_e + Σ_j patterns[j, e]·g_j + d_e,

where each g_j is a standard normal shared by all edges, and d_e is the edge's own, of variance
carried_e + surprise·novel_e. The mean of k shots adds noise of variance (1 − M_e²)/k.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from shotctl.arrays import Floats

PATTERNS = 3
# The prior on `surprise` has a standard deviation of this share of its mean.
_SURPRISE_SPREAD = 0.7
_LEAST_SURPRISE = 0.25
# Keeps an edge whose few shots all agree from counting as measured without noise.
_LEAST_SHOT_VARIANCE = 0.05


class Posterior(NamedTuple):
    """A belief after some shots. An edge's variance is the sum of its own and the shared part."""

    correlations: Floats
    own_variances: Floats
    shared_variances: Floats
    surprise: float


class Belief(NamedTuple):
    """The prior of the model above. `patterns` has shape (3, m), and the other arrays (m,)."""

    centres: Floats
    carried: Floats
    novel: Floats
    patterns: Floats
    surprise: float

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        """Correlations and their standard errors, given the means of this step's `shots`."""
        return _estimate(*self, means, shots)

    def posterior(self, means: Floats, shots: int) -> Posterior:
        """All that the next step needs to know."""
        return Posterior(*_posterior(*self, means, shots))


@njit(cache=True)
def _estimate(
    centres: Floats,
    carried: Floats,
    novel: Floats,
    patterns: Floats,
    surprise: float,
    means: Floats,
    shots: int,
) -> tuple[Floats, Floats]:
    estimates, own, shared, _ = _posterior(
        centres, carried, novel, patterns, surprise, means, shots
    )
    return estimates, np.sqrt(own + shared)


@njit(cache=True, error_model="numpy")
def _posterior(
    centres: Floats,
    carried: Floats,
    novel: Floats,
    patterns: Floats,
    surprise: float,
    means: Floats,
    shots: int,
) -> tuple[Floats, Floats, Floats, float]:
    """Update once to learn the shot noise and the surprise, then again with those."""
    variances = carried + surprise * novel
    precisions = _shot_precisions(centres, shots)
    estimates, own, shared = _update(centres, variances, patterns, means, precisions)
    if shots:
        precisions = _shot_precisions(estimates, shots)
        expected = _shared_fit(centres, variances, patterns, means, precisions)
        surprise = _refit_surprise(surprise, novel, variances, precisions, means, *expected)
        variances = carried + surprise * novel
        estimates, own, shared = _update(centres, variances, patterns, means, precisions)
    return estimates, own, shared, surprise


@njit(cache=True, error_model="numpy")
def _shot_precisions(correlations: Floats, shots: int) -> Floats:
    return shots / np.maximum(1 - correlations**2, _LEAST_SHOT_VARIANCE)


@njit(cache=True, error_model="numpy")
def _update(
    centres: Floats, variances: Floats, patterns: Floats, means: Floats, precisions: Floats
) -> tuple[Floats, Floats, Floats]:
    """The Kalman update: fit the shared patterns, then move each edge toward its own mean."""
    estimates, shared = _shared_fit(centres, variances, patterns, means, precisions)
    own = np.empty(len(means))
    for e in range(len(means)):
        trust = 1 / (1 + variances[e] * precisions[e])
        estimates[e] = min(1.0, max(-1.0, trust * estimates[e] + (1 - trust) * means[e]))
        own[e] = trust * variances[e]
        shared[e] *= trust**2
    return estimates, own, shared


@njit(cache=True, error_model="numpy")
def _shared_fit(
    centres: Floats, variances: Floats, patterns: Floats, means: Floats, precisions: Floats
) -> tuple[Floats, Floats]:
    """Ridge regression on the patterns: each edge's fitted value, and that value's variance.

    The patterns are made orthogonal one after another, so no matrix has to be inverted.
    """
    weights = precisions / (1 + variances * precisions)
    fitted, uncertainty = centres.copy(), np.zeros(len(means))
    basis, mixture = patterns.copy(), np.eye(PATTERNS)
    for j in range(PATTERNS):
        norm = _inner(basis[j], basis[j], weights) + _dot(mixture[j], mixture[j])
        gain = (_inner(basis[j], means, weights) - _inner(basis[j], centres, weights)) / norm
        for e in range(len(means)):
            fitted[e] += gain * basis[j, e]
            uncertainty[e] += basis[j, e] ** 2 / norm
        for later in range(j + 1, PATTERNS):
            overlap = _inner(basis[j], basis[later], weights) + _dot(mixture[j], mixture[later])
            _subtract(basis[later], overlap / norm, basis[j])
            _subtract(mixture[later], overlap / norm, mixture[j])
    return fitted, uncertainty


@njit(cache=True, error_model="numpy")
def _refit_surprise(
    surprise: float,
    novel: Floats,
    variances: Floats,
    precisions: Floats,
    means: Floats,
    fitted: Floats,
    uncertainty: Floats,
) -> float:
    """One Fisher-scoring step on the likelihood of what the shared patterns leave unexplained."""
    score, information = 0.0, (_SURPRISE_SPREAD * surprise) ** -2
    for e in range(len(means)):
        weight = precisions[e] / (1 + variances[e] * precisions[e])
        excess = weight * ((means[e] - fitted[e]) ** 2 + uncertainty[e]) - 1
        score += 0.5 * weight * novel[e] * excess
        information += 0.5 * (weight * novel[e]) ** 2
    return max(_LEAST_SURPRISE, surprise + score / information)


@njit(cache=True)
def _inner(first: Floats, second: Floats, weights: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i] * weights[i]
    return total


@njit(cache=True)
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@njit(cache=True)
def _subtract(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] -= factor * source[i]
