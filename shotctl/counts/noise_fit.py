"""The `Noise` under which a circuit loses as much, and as unevenly, as its counts did."""

from typing import NamedTuple, Self

import numpy as np

from shotctl.arrays import Floats, Ints, Shots
from shotctl.circuits.circuit import Angles
from shotctl.circuits.noise import Noise, flip_rates
from shotctl.problems.graph import Graph
from shotctl.rqaoa.counting import product_sums, spin_sums

# One circuit cannot tell readout errors from those of gates. They are held at those of
# noise=readout, or lower where these would make up over half of the loss.
_READOUT = np.array([0.01, 0.03])
# Edges of at least this ideal correlation count alike. A weaker one says less about its damping.
_STRONG = 0.3


class Moments(NamedTuple):
    """A circuit's ideal correlations, and the means of z_u·z_v and of z_u over its shots."""

    edges: Ints
    ideal: Floats
    model_error: float
    pairs: Floats
    singles: Floats
    shots: int

    @classmethod
    def of(cls, shots: Shots, edges: Ints, ideal: Floats, model_error: float = 0.0) -> Self:
        """Count the shots."""
        count, singles = len(shots), spin_sums(shots, edges.max() + 1)
        pairs = product_sums(shots, edges)
        return cls(edges, ideal, model_error, pairs / count, singles / count, count)

    def measured(self) -> Floats:
        """The three numbers that are fitted: the mean damping, its spread, and the RMS lean."""
        return self._statistics(self.pairs, self.singles, 0, 0)

    def modelled(self, graph: Graph, angles: Angles, noise: Noise) -> Floats:
        """The same, as they are expected of as many shots under `noise`."""
        (up, down), (u, v) = flip_rates(graph, angles, noise).T, self.edges.T
        kept, lean = 1 - up - down, down - up
        pairs = kept[u] * kept[v] * self.ideal + lean[u] * lean[v]
        variances = (1 - pairs**2) / self.shots + (kept[u] * kept[v] * self.model_error) ** 2
        return self._statistics(pairs, lean, variances, 1 / self.shots)

    def _statistics(
        self, pairs: Floats, singles: Floats, variances: Floats | float, lean_variance: float
    ) -> Floats:
        weights = 1 / np.maximum(self.ideal**2, _STRONG**2)
        total = weights @ self.ideal**2
        damping = weights @ (pairs * self.ideal) / total
        spread = weights @ ((pairs - damping * self.ideal) ** 2 + variances) / total
        return np.array([damping, np.sqrt(spread), np.sqrt(np.mean(singles**2) + lean_variance)])


def fit_noise(graph: Graph, angles: Angles, moments: Moments) -> Noise:
    """Fit `gate`, `spread` and `lean` to the three measured numbers."""
    from scipy.optimize import least_squares

    seen = moments.measured()
    readout = _READOUT * np.clip((1 - seen[0]) / (4 * _READOUT.sum()), 0, 1)

    def noise(values: Floats) -> Noise:
        names = "readout_01", "readout_10", "gate", "spread", "lean"
        return Noise(**dict(zip(names, values, strict=True)))

    def misses(fitted: Floats) -> Floats:
        return moments.modelled(graph, angles, noise(np.r_[readout, fitted])) - seen

    # A start at which a dense circuit keeps no signal at all would have no slope to follow.
    gates = 2 * len(graph.edges) * len(angles.gammas) / graph.size
    best = least_squares(misses, [0.1 / gates, 0.5, 0.5], bounds=(0, [1, 3, 3])).x
    return noise(np.r_[readout, best].round(5))
