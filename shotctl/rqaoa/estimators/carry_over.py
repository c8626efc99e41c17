"""An estimator that keeps the evidence of earlier steps: a Kalman filter across contractions."""

import math
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.errors import require_flag
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Lineage
from shotctl.rqaoa.estimators import Estimator, LastStep
from shotctl.rqaoa.estimators.belief import FACTORS, Belief

# The kinds of edge after a contraction: away from the merged spin; at it, with one parent edge;
# at it, with two. The number is that of its parents that touched the contracted edge.
KEPT, MOVED, SUMMED = range(3)

# `python benchmarks/tuning.py refit` gives the constants from here to the next blank line, from
# exact correlations on training problems. The tables have a row for each kind of edge.
FORECAST = np.array([[1.01, 0.0, -0.1], [0.84, 0.01, 0.55], [0.8, -0.03, -0.2]])
DRIFT = np.array([[0.0002, 0.1385], [0.0012, 0.0], [0.0003, 0.0]])
SCATTER = (0.0024, 0.0053)
RESCALING = 0.06
MERGED_RESCALING = 0.10

# Standard deviations wide enough to leave the slope, its sign and the bend to the shots.
_SLOPE = 1.0
_BEND = 0.1
_SLOPE_DRIFT = 0.02
_SPREAD_WITHOUT_WEIGHTS = 0.25
# Drift has heavy tails, and a forecast trusted too far fails the same way in every run.
_DRIFT_MARGIN = 2.0


@dataclass(frozen=True, kw_only=True)
class CarryOver(Estimator):
    """Starts each step from the last step's estimates, and updates them with the new shots.

    Attributes:
        use_weights: Whether estimates are also shrunk toward a line in each edge's own weight.
            The line's slope, and so its sign, is fitted from the run's shots.
    """

    use_weights: bool = True

    is_stateless: ClassVar = True

    def __post_init__(self) -> None:
        require_flag("use_weights", self.use_weights)

    def prior(self, graph: Graph, last: LastStep | None) -> Belief:
        """What is believed about `graph` before its first shot."""
        if last is None:
            return self._first_belief(graph)
        lineage, before = last.lineage, last.lineage.before
        known = cast(Belief, last.prior).posterior(last.means, last.shots)
        inherited, carried, nearness, kinds = inherit(lineage, *known[:2])
        if self.use_weights:
            scaled = scaled_weights(graph.weights, graph.size)
            old_scaled = scaled_weights(before.weights, before.size)
            line, slope_error = _carry_line(
                old_scaled, scaled, known.correlations, known.shared_variances
            )
        else:
            line, slope_error = inherited, np.zeros(len(inherited))
        merged = known.correlations[lineage.edge]
        prior = _forecast(inherited, carried, line, slope_error, merged, nearness, kinds)
        # Unexpected drift is taken to be half lasting and half a one-off.
        return Belief(*prior, math.sqrt(known.drift_scale))

    def _first_belief(self, graph: Graph) -> Belief:
        zeros = np.zeros(len(graph.weights))
        factors = np.zeros((FACTORS, len(zeros)))
        if not self.use_weights:
            return Belief(zeros, zeros, zeros + _SPREAD_WITHOUT_WEIGHTS**2, factors, 1.0)
        scaled = scaled_weights(graph.weights, graph.size)
        factors[0], factors[1] = _SLOPE * scaled, _BEND * scaled * np.abs(scaled)
        return Belief(zeros, zeros, SCATTER[0] + SCATTER[1] * scaled**2, factors, 1.0)


@njit(cache=True)
def scaled_weights(weights: Floats, size: int) -> Floats:
    """The weights, scaled so that a spin's squares sum to 1 on average, and saturating at ±2."""
    scaled = weights / np.abs(weights).max()
    scaled *= math.sqrt(size / (2 * (scaled**2).sum()))
    return scaled / np.sqrt(1 + scaled**2 / 4)


def edge_parents(lineage: Lineage) -> tuple[Ints, Ints, Ints]:
    """For each old edge, its new row or −1, and its sign there; and each new edge's kind."""
    edges = lineage.before.edges, lineage.after.edges
    return _parents(*edges, lineage.edge, lineage.spin_map, lineage.spin_signs)


@njit(cache=True)
def _parents(
    before: Ints, after: Ints, contracted: int, spin_map: Ints, spin_signs: Ints
) -> tuple[Ints, Ints, Ints]:
    size, (a, b) = len(spin_map), before[contracted]
    codes = after[:, 0] * size + after[:, 1]
    rows, signs = np.full(len(before), -1), np.ones(len(before), dtype=np.int64)
    kinds = np.zeros(len(after), dtype=np.int64)
    for e in range(len(before)):
        u, v = before[e, 0], before[e, 1]
        code = min(spin_map[u], spin_map[v]) * size + max(spin_map[u], spin_map[v])
        row = np.searchsorted(codes, code)
        if row < len(codes) and codes[row] == code:
            rows[e], signs[e] = row, spin_signs[u] * spin_signs[v]
            kinds[row] += u in (a, b) or v in (a, b)
    return rows, signs, kinds


def inherit(
    lineage: Lineage, correlations: Floats, variances: Floats
) -> tuple[Floats, Floats, Floats, Ints]:
    """For each new edge: its parents' signed sum, that sum's variance, its nearness and its kind.

    A spin's tie to the contraction is the sum of M² over its edges to the two merged spins. An
    edge's nearness is the product of its ends' ties.
    """
    rows, signs, kinds = edge_parents(lineage)
    graphs = lineage.before.edges, lineage.after.edges, lineage.edge, lineage.spin_map
    return *_inherit(*graphs, rows, signs * correlations, variances), kinds


@njit(cache=True)
def _inherit(
    before: Ints,
    after: Ints,
    contracted: int,
    spin_map: Ints,
    rows: Ints,
    correlations: Floats,
    variances: Floats,
) -> tuple[Floats, Floats, Floats]:
    sums, sum_variances, ties = np.zeros(len(after)), np.zeros(len(after)), np.zeros(len(spin_map))
    merged = before[contracted, 0], before[contracted, 1]
    for e, row in enumerate(rows):
        if row >= 0:
            u, v = before[e, 0], before[e, 1]
            sums[row] += correlations[e]
            sum_variances[row] += variances[e]
            if u in merged or v in merged:
                ties[spin_map[v if u in merged else u]] += correlations[e] ** 2
    return sums, sum_variances, ties[after[:, 0]] * ties[after[:, 1]]


@njit(cache=True)
def _carry_line(
    old_scaled: Floats, scaled: Floats, correlations: Floats, shared_variances: Floats
) -> tuple[Floats, Floats]:
    """The last step's line at the new weights, and its change for one standard error of slope."""
    norm = (old_scaled**2).sum()
    slope = (old_scaled * correlations).sum() / norm
    return slope * scaled, math.sqrt(shared_variances.sum() / norm + _SLOPE_DRIFT**2) * scaled


@njit(cache=True)
def _forecast(
    inherited: Floats,
    carried: Floats,
    line: Floats,
    slope_error: Floats,
    merged: float,
    nearness: Floats,
    kinds: Ints,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The arrays of the next belief."""
    forecasts, drift = np.empty(len(kinds)), np.empty(len(kinds))
    factors = np.empty((3, len(kinds)))
    for e, kind in enumerate(kinds):
        # The share of its parents' sum that an edge keeps, given the contracted edge's estimate.
        persistence = FORECAST[kind, 0] + FORECAST[kind, 2] * merged**2
        carried[e] *= persistence**2
        centre = persistence * inherited[e] + FORECAST[kind, 1] * line[e]
        forecasts[e] = min(1.0, max(-1.0, centre))
        drift[e] = _DRIFT_MARGIN * (DRIFT[kind, 0] + DRIFT[kind, 1] * nearness[e])
        factors[0, e] = slope_error[e]
        factors[1, e] = RESCALING * forecasts[e]
        factors[2, e] = 0.0 if kind == KEPT else MERGED_RESCALING * forecasts[e]
    return forecasts, carried, drift, factors
