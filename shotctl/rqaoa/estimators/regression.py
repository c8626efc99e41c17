"""An estimator that regresses the measured correlations on the weights around each edge.

The correlation of edge e is modelled as M_e = Σ_j θ_j·x_ej + r_e. The x_ej are four statistics of
the reduced graph. The coefficients θ start at zero and are fitted from the run's shots alone, and
the residual r_e follows its edge through contractions. How large the residuals are depends on the
circuit, so one Kalman filter runs for each of a few sizes, and the shots decide among them.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.errors import require_number
from shotctl.problems.graph import Graph
from shotctl.rqaoa.estimators import Estimator, LastStep
from shotctl.rqaoa.estimators.carry_over import edge_parents

# Rounded fits to exact correlations on generated problems of all families. `python
# benchmarks/estimators.py` measures the errors that result.
# The residuals' standard deviations: about those of depths 1, 2 and 3, and of no fit at all.
RESIDUAL_SIZES = np.array([0.012, 0.05, 0.13, 0.3])
# For a kept, a moved and a summed edge: the share of its parents' residual that it inherits,
# and the new variance that it gains, as a share of the residuals' variance.
PERSISTENCE = np.array([0.9, 0.55, 0.42])
INNOVATION = np.array([0.22, 0.7, 0.5])
# Standard deviations of each coefficient: at the start, and of its change at a contraction.
_COEFFICIENTS = np.array([1.0, 0.7, 0.5, 0.25])
_DRIFT = np.outer(1 + 12 * RESIDUAL_SIZES, [0.035, 0.07, 0.08, 0.05])
# After each contraction, this much belief is spread evenly over the sizes again.
_SWITCHING = 0.004
# Keeps an edge whose few shots all agree from counting as measured without noise.
_LEAST_SHOT_VARIANCE = 0.05
# The shot noise is judged from the forecast until a step has about this many shots.
_FORECAST_SHOTS = 50
# The spread of the damping over the edges of a poor device, as in conf/noise/very_uneven.yaml.
DEVICE_ERROR = 0.25


class Filters(NamedTuple):
    """A belief. Each array after the first has a row for each of `RESIDUAL_SIZES`."""

    statistics: Floats
    coefficients: Floats
    covariances: Floats
    residuals: Floats
    variances: Floats
    chances: Floats
    device_error: float

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        """Correlations and their standard errors, given the means of this step's `shots`."""
        return _mixture(self.statistics, *self.updated(means, shots))

    def updated(self, means: Floats, shots: int) -> tuple[Floats, ...]:
        """The arrays after the first, once the shots are taken into account."""
        return _update(*self, means, shots) if shots else self[1:-1]


@dataclass(frozen=True, kw_only=True)
class Regression(Estimator):
    """Fits the correlations to the weights around each edge, and carries that fit across merges.

    It needs shots to say anything: before the first, every estimate is zero.

    Attributes:
        device_error: The share by which a device damps one edge more or less than another. More
            shots do not remove it, so the estimates then lean on the fit and keep an error.
    """

    device_error: float = 0.0

    is_stateless: ClassVar = True

    def __post_init__(self) -> None:
        require_number("device_error", self.device_error, 0, 1)

    def for_a_device(self) -> "Regression":
        return replace(self, device_error=self.device_error or DEVICE_ERROR)

    def prior(self, graph: Graph, last: LastStep | None) -> Filters:
        """What is believed about `graph` before its first shot."""
        statistics = edge_statistics(graph.edges, graph.weights, graph.size)
        if last is None:
            sizes, ones = len(RESIDUAL_SIZES), np.ones(len(graph.weights))
            return Filters(
                statistics,
                np.zeros((sizes, len(_COEFFICIENTS))),
                np.tile(np.diag(_COEFFICIENTS**2), (sizes, 1, 1)),
                np.zeros((sizes, len(ones))),
                np.outer(RESIDUAL_SIZES**2, ones),
                np.full(sizes, 1 / sizes),
                float(self.device_error),
            )
        known: Any = cast(Filters, last.prior).updated(last.means, last.shots)
        carried = _predict(*known[1:] + edge_parents(last.lineage))
        return Filters(statistics, known[0], *carried, float(self.device_error))


@njit(cache=True)
def edge_statistics(edges: Ints, weights: Floats, size: int) -> Floats:
    """Shape (m, 4): an edge's weight beside its neighbours', its triangles, and two bends.

    Weights are scaled so that a spin's squares sum to 1 on average, so their unit does not matter.
    """
    scaled = weights / np.abs(weights).max()
    scaled *= math.sqrt(size / (2 * (scaled**2).sum()))
    squares = np.ones(size)
    for e, weight in enumerate(scaled):
        squares[edges[e, 0]] += weight**2
        squares[edges[e, 1]] += weight**2
    triangles = _triangle_sums(edges, scaled, size)
    statistics = np.empty((len(edges), 4))
    for e, weight in enumerate(scaled):
        at_u, at_v = 1 / math.sqrt(squares[edges[e, 0]]), 1 / math.sqrt(squares[edges[e, 1]])
        local, saturated = weight * (at_u + at_v) / 2, weight / math.sqrt(1 + weight**2 / 4)
        statistics[e, 0], statistics[e, 1] = local, triangles[e] * at_u * at_v
        # Each bend is less its typical share of the first statistic, so that few shots fit them.
        statistics[e, 2] = saturated - 1.4 * local
        statistics[e, 3] = saturated * (abs(saturated) - 0.6)
    return statistics


@njit(cache=True)
def _triangle_sums(edges: Ints, weights: Floats, size: int) -> Floats:
    """Σ_w J_uw·J_vw for each edge (u, v). The edges are sorted, so each triangle is met once."""
    starts = np.searchsorted(edges[:, 0].copy(), np.arange(size + 1))
    sums, row_to = np.zeros(len(edges)), np.full(size, -1)
    for u in range(size):
        for uv in range(starts[u], starts[u + 1]):
            row_to[edges[uv, 1]] = uv
        for uv in range(starts[u], starts[u + 1]):
            for vw in range(starts[edges[uv, 1]], starts[edges[uv, 1] + 1]):
                uw = row_to[edges[vw, 1]]
                if uw >= starts[u]:
                    sums[uv] += weights[uw] * weights[vw]
                    sums[uw] += weights[uv] * weights[vw]
                    sums[vw] += weights[uv] * weights[uw]
    return sums


@njit(cache=True)
def _predict(
    covariances: Floats,
    residuals: Floats,
    variances: Floats,
    chances: Floats,
    rows: Ints,
    signs: Ints,
    kinds: Ints,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Carry each filter through a contraction."""
    covariances, shape = covariances.copy(), (len(chances), len(kinds))
    inherited, spreads = np.zeros(shape), np.empty(shape)
    for h, size in enumerate(RESIDUAL_SIZES):
        for j in range(4):
            covariances[h, j, j] += _DRIFT[h, j] ** 2
        for row, kind in enumerate(kinds):
            spreads[h, row] = INNOVATION[kind] * size**2
        for e, row in enumerate(rows):
            if row >= 0:
                inherited[h, row] += PERSISTENCE[kinds[row]] * signs[e] * residuals[h, e]
                spreads[h, row] += PERSISTENCE[kinds[row]] ** 2 * variances[h, e]
    return covariances, inherited, spreads, (1 - _SWITCHING) * chances + _SWITCHING / len(chances)


@njit(cache=True, error_model="numpy")
def _update(
    x: Floats,
    coefficients: Floats,
    covariances: Floats,
    residuals: Floats,
    variances: Floats,
    chances: Floats,
    device_error: float,
    means: Floats,
    shots: int,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The Kalman update: fit the coefficients an edge at a time, then move each residual."""
    forecasts, _ = _mixture(x, coefficients, covariances, residuals, variances, chances)
    likely = (shots * means + _FORECAST_SHOTS * forecasts) / (shots + _FORECAST_SHOTS)
    noise = np.maximum(1 - likely**2, _LEAST_SHOT_VARIANCE) / shots
    # A weak edge is disturbed too, by its spins' leans and its neighbours' errors.
    noise += device_error**2 * (likely**2 + (likely**2).mean()) / 2
    theta, sigma, gain = coefficients.copy(), covariances.copy(), np.empty(4)
    residuals, variances, log_chances = residuals.copy(), variances.copy(), np.log(chances)
    for h in range(len(chances)):
        for e in range(len(means)):
            spread, miss = variances[h, e] + noise[e], means[e] - residuals[h, e]
            for j in range(4):
                gain[j] = _dot(sigma[h], j, x, e)
                spread += x[e, j] * gain[j]
            miss -= _dot(theta, h, x, e)
            log_chances[h] -= (math.log(spread) + miss**2 / spread) / 2
            for j in range(4):
                share = gain[j] / spread
                theta[h, j] += share * miss
                for k in range(4):
                    sigma[h, j, k] -= share * gain[k]
        for e in range(len(means)):
            share = variances[h, e] / (variances[h, e] + noise[e])
            residuals[h, e] += share * (means[e] - _dot(theta, h, x, e) - residuals[h, e])
            variances[h, e] *= 1 - share
    chances = np.exp(log_chances - log_chances.max())
    return theta, sigma, residuals, variances, chances / chances.sum()


@njit(cache=True, error_model="numpy")
def _mixture(
    x: Floats,
    coefficients: Floats,
    covariances: Floats,
    residuals: Floats,
    variances: Floats,
    chances: Floats,
) -> tuple[Floats, Floats]:
    """Each edge's mean and standard deviation over the filters."""
    means, squares = np.zeros(len(x)), np.zeros(len(x))
    for h, chance in enumerate(chances):
        sigma = covariances[h]
        for e in range(len(x)):
            mean, variance = _dot(coefficients, h, x, e) + residuals[h, e], variances[h, e]
            for j in range(4):
                variance += x[e, j] * _dot(sigma, j, x, e)
            means[e] += chance * mean
            squares[e] += chance * (variance + mean**2)
    errors = np.sqrt(np.maximum(squares - means**2, 0.0))
    # Scaled and not clipped, so that strong edges keep their order.
    return means / max(1.0, np.abs(means).max()), errors


@njit(cache=True, inline="always")
def _dot(first: Floats, i: int, second: Floats, k: int) -> float:
    """The product of a row of each."""
    total = 0.0
    for j in range(4):
        total += first[i, j] * second[k, j]
    return total
