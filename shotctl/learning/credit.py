"""What each merge costs a run, in lost runs.

Exact correlations and optima appear here as rewards only. A policy sees none of them.
"""

import math
from dataclasses import replace

import numpy as np

from shotctl.arrays import Floats
from shotctl.circuits.circuit import Correlator
from shotctl.problems.exact import all_energies
from shotctl.problems.instance import SUCCESS_RATIO
from shotctl.rqaoa.run import Run
from shotctl.samplers import BeliefPropagation, ExactCorrelations

# Listing the solutions of a larger problem would take longer than its run.
MAX_LISTED_SPINS = 22
# On generated problems of 48 to 90 nodes, the energy ratio falls by about half the sum of the
# regrets over the nodes' number. One point of ratio counts as one lost run.
_RUNS_LOST_PER_REGRET = 0.5 / (1 - SUCCESS_RATIO)


def credit_for(run: Run) -> "Credit | Regret":
    """The credit that the problem's size allows."""
    return Regret() if run.problem.graph.size > MAX_LISTED_SPINS else Credit(run)


def _ideal_leader(run: Run, source: Correlator) -> tuple[Floats, int]:
    """The correlations without noise, and the edge that the run's rule would merge on them."""
    ideal = source.correlations(run.graph, run.angles)
    standing = run.options.rule.rank(replace(run.evidence, notes={}), ideal, 0 * ideal, 0)
    return ideal, int(standing.scores.argmax())


class Regret:
    """Credit where solutions cannot be listed: how far a merge is from the ideal leader's |M|.

    Past depth 1 the ideal is the model's, from which the wide simulator draws its shots.
    """

    def loss(self, run: Run) -> float:
        """That of the merge which the run would make now."""
        (ideal, leader), (edge, sign) = _ideal_leader(run, BeliefPropagation()), run.choice()
        regret = abs(abs(ideal[leader]) - sign * ideal[edge])
        return _RUNS_LOST_PER_REGRET * regret / run.problem.size

    def merge(self, run: Run) -> float:
        """End the run's step, and return its loss."""
        loss = self.loss(run)
        run.merge()
        return loss

    def is_success(self, losses: list[float]) -> bool:
        """Whether these merges cost less than one point of the energy ratio."""
        return sum(losses) < 1


class Credit:
    """Tells which merge loses a run: the one that rules out the last solution within 1%.

    After such a merge it starts again from the best solution left, so later steps still teach.
    """

    def __init__(self, run: Run) -> None:
        self._allowance = math.nan
        self._look_at(run)

    def _look_at(self, run: Run) -> None:
        """List the solutions of the step's graph that would still count as a success."""
        if not run.steps_left:
            return
        energies, self._edges = all_energies(run.graph), run.graph.edges
        if math.isnan(self._allowance):
            self._slack = self._allowance = (SUCCESS_RATIO - 1) * energies.min()
        gaps = energies - energies.min()
        self._states = np.flatnonzero(gaps <= self._slack + 1e-9 * self._allowance)
        self._gaps = gaps[self._states]
        exact, leader = _ideal_leader(run, ExactCorrelations())
        self._unavoidable = math.isinf(self._drop(leader, 1 if exact[leader] > 0 else -1))

    def loss(self, run: Run) -> float:
        """1 if the merge that the run would make now is fatal, less 1 if the exact leader is."""
        return math.isinf(self._drop(*run.choice())) - self._unavoidable

    def merge(self, run: Run) -> float:
        """End the run's step, and return its loss."""
        loss, drop = self.loss(run), self._drop(*run.choice())
        self._slack = self._allowance if math.isinf(drop) else self._slack - drop
        run.merge()
        self._look_at(run)
        return loss

    def is_success(self, losses: list[float]) -> bool:
        """Whether none of these merges was blamed."""
        return max(losses, default=0) <= 0

    def _drop(self, edge: int, sign: int) -> float:
        """How much worse the best listed solution gets; infinite if none is left."""
        u, v = self._edges[edge].tolist()
        kept = self._gaps[(self._states >> u ^ self._states >> v) & 1 == (sign < 0)]
        return kept.min() if len(kept) else math.inf
