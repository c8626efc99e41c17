"""One step's running count of shots, rounds and correlations."""

import operator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shotctl.arrays import Floats, Shots
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Lineage
from shotctl.rqaoa.counting import product_sums, strongest_edges
from shotctl.rqaoa.estimators import LastStep, Prior
from shotctl.rqaoa.evidence import Allocator, Evidence


@dataclass(slots=True, eq=False)
class Tally:
    """Counts what a step measures, and holds an allocator to the cap."""

    graph: Graph
    prior: Prior
    step: int
    initial_variables: int
    cap: int
    tie_seed: int
    shots: int = 0
    rounds: int = 0
    notes: dict[str, Any] = field(default_factory=dict)
    evidence: Evidence = field(init=False)
    _sums: Floats = field(init=False)
    _means: Floats = field(init=False)

    def __post_init__(self) -> None:
        self._sums = self._means = np.zeros(len(self.graph.weights))
        self.conclude(*self.prior.estimate(self._means, 0))

    def ask(self, allocator: Allocator) -> int:
        """The allocator's request, cut down to what the cap leaves."""
        answer = allocator.next_shots(self.evidence)
        try:
            wanted = operator.index(answer)
        except TypeError:
            wanted = -1
        if wanted < 0:
            raise ShotctlError(
                f"{type(allocator).__name__}.next_shots returned {answer!r} at step {self.step}; "
                "return a whole number of shots, or 0 to end the step."
            )
        return max(0, min(wanted, self.cap - self.shots))

    def add(self, shots: Shots) -> None:
        """Count one round."""
        sums = product_sums(shots, self.graph.edges)
        self._sums = self._sums + sums if self.rounds else sums
        self.shots += len(shots)
        self.rounds += 1
        self._means = self._sums / float(self.shots)
        self.conclude(*self.prior.estimate(self._means, self.shots))

    def conclude(self, correlations: Floats, errors: Floats) -> None:
        """Make these estimates the step's evidence."""
        ranking = strongest_edges(correlations, self.tie_seed)
        # The merge is read from these, so an allocator's in-place arithmetic must not reach them.
        correlations.setflags(write=False)
        ranking.setflags(write=False)
        self.evidence = Evidence(
            step=self.step,
            variables=self.graph.size,
            initial_variables=self.initial_variables,
            cap=self.cap,
            shots=self.shots,
            rounds=self.rounds,
            edges=self.graph.edges,
            weights=self.graph.weights,
            correlations=correlations,
            errors=errors,
            ranking=ranking,
            notes=self.notes,
        )

    def choice(self) -> tuple[int, int]:
        """The edge to merge and its sign. An estimate of zero takes the sign that J prefers."""
        edge = self.evidence.ranking.item(0)
        leaning = self.evidence.correlations.item(edge) or -self.graph.weights.item(edge)
        return edge, 1 if leaning > 0 else -1

    def hand_over(self, lineage: Lineage) -> LastStep:
        """What the next step's estimator may use."""
        return LastStep(lineage, self.prior, self._means, self.shots)
