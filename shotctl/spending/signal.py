"""The test that tells a circuit's shots from noise."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from shotctl.arrays import Shots
from shotctl.errors import SignalWarning
from shotctl.problems.graph import Graph
from shotctl.rqaoa.counting import covariance_sums
from shotctl.rqaoa.device import TESTED_SHOTS

# Noise leaves its mean energy this many standard errors from zero once in 700 tests.
CHANCE_ENERGY = 3.2
# One shot of a noiseless circuit is worth 0.5 standard errors or more, and commonly 1 to 5.
_LEAST_ENERGY_A_SHOT = 0.2
# Added to twice the number of edges, it is a χ² that noise passes once in 2,000 tests or less.
_CHANCE_SQUARES = 12
# On a nearly symmetric problem a wrong reading keeps most of the signal, so the margin is small.
_CLEAR_FACTOR = 1.05


class SignalWatch:
    """Tests the jobs of a run in turn, and warns of the first that fails.

    Shots pass if their energy is well away from that of noise, or if the edges' correlations are
    larger than their own shot noise. Both use covariances, which leaning or stuck bits lack.

    Attributes:
        alarm: Why the latest test failed; None if it passed.
        first_alarm: That of the first test that failed.
        has_tested: Whether there have been enough shots for a test.
    """

    def __init__(self, own_circuit: bool = False) -> None:
        # The bits of a warm start lean by design, so there a lean counts as signal.
        self._centred = not own_circuit
        self.alarm: str | None = None
        self.first_alarm: str | None = None
        self.has_tested = False
        # The shots, the two sums of `covariance_sums`, and the edges, since the last test.
        self._untested = np.zeros(4)

    @property
    def is_weak(self) -> bool | None:
        """Whether the latest test failed; None while a job has been in no test."""
        return None if self._untested[0] else self.alarm is not None

    def add(self, graphs: Sequence[Graph], rounds: Sequence[Shots]) -> None:
        """Take the rounds of one job, and test them once there are enough shots."""
        job = np.zeros(4)
        for graph, shots in zip(graphs, rounds, strict=True):
            if len(shots) > 1:
                energy, squares = covariance_sums(
                    shots, graph.edges, graph.weights, graph.size, self._centred
                )
                job += (len(shots), energy, squares, len(graph.edges))
        # A job that is large enough is tested alone, so that healthy ones cannot cover for it.
        self._untested = job if job[0] >= TESTED_SHOTS else self._untested + job
        if self._untested[0] >= TESTED_SHOTS:
            self.alarm, self._untested = _verdict(*self._untested.tolist()), np.zeros(4)
            self.has_tested = True
            if self.alarm and not self.first_alarm:
                self.first_alarm = self.alarm
                warnings.warn(self.alarm, SignalWarning, stacklevel=2)


def energy_in_errors(graph: Graph, shots: Shots, *, centred: bool) -> float:
    """The standard errors by which the shots' mean energy is above that of random bits."""
    if len(shots) < 2:
        return 0.0
    energy, _ = covariance_sums(shots, graph.edges, graph.weights, graph.size, centred)
    return energy / math.sqrt(len(shots))


def fits_far_better(rival: float, given: float) -> bool:
    """Whether another reading of the same shots shows clearly more signal, in standard errors."""
    return rival > _CLEAR_FACTOR * given + CHANCE_ENERGY


def _verdict(shots: float, energy: float, squares: float, edges: float) -> str | None:
    errors = abs(energy) / math.sqrt(shots)
    if errors >= _LEAST_ENERGY_A_SHOT * math.sqrt(shots) or squares >= 2 * edges + _CHANCE_SQUARES:
        return None
    finding = (
        "show no signal" if errors < CHANCE_ENERGY else "hold a signal too weak to rank the edges"
    )
    return (
        f"{shots:,.0f} shots {finding}: their energy is {errors:.1f} standard errors from that of "
        f"random bits, and their squared correlations are {squares / edges:.2f} times those of "
        "random bits. Merges made on them are guesses; check the sampler and the angles, or use "
        "a lower depth, a sparser problem or a better device."
    )
