"""The measuring half of a run: its shots and rounds, and the estimates that they give."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from shotctl.arrays import Floats, Ints, Shots
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Lineage
from shotctl.rqaoa.counting import product_sums, strongest_edges
from shotctl.rqaoa.estimators import Estimator, LastStep, Prior
from shotctl.rqaoa.evidence import Allocator, Evidence

_ALLOCATORS_STREAM = 1


class Tally:
    """Counts what each step measures, carries it to the next, and holds an allocator to the cap."""

    graph: Graph
    evidence: Evidence
    _prior: Prior
    _means: Floats

    def __init__(self, estimator: Estimator, seed: Any) -> None:
        self.step, self.shots = -1, 0
        self._estimator = estimator
        self._seeds = round_seeds(np.random.default_rng(seed))

    def begin_step(self, graph: Graph, lineage: Lineage | None, cap: int) -> None:
        """Start on `graph`. Without a `lineage` from the last step, nothing is carried over."""
        last = LastStep(lineage, self._prior, self._means, self.shots) if lineage else None
        self._prior = self._estimator.prior(graph, last)
        self.step, self.graph, self.cap = self.step + 1, graph, cap
        self.shots = self.rounds = 0
        self.notes: dict[str, Any] = {}
        self._tie_seed = next(self._seeds)
        if not self.step:
            self._initial_variables = graph.size
            self._make_rng = _LazyGenerator([self._tie_seed, _ALLOCATORS_STREAM])
        self._sums = self._means = np.zeros(len(graph.weights))
        self.set_estimates(*self._prior.estimate(self._means, 0))

    def ask(self, allocator: Allocator) -> int:
        """The shots that the allocator wants next, cut down to what the cap leaves."""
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
        self.set_estimates(*self._prior.estimate(self._means, self.shots))

    def set_estimates(self, correlations: Floats, errors: Floats) -> None:
        """Make these estimates the step's evidence."""
        ranking = strongest_edges(correlations, self._tie_seed)
        # The merge is read from these, and never from the evidence, which an allocator could alter.
        self.correlations, self.errors, self.ranking = correlations, errors, ranking
        correlations.setflags(write=False)
        ranking.setflags(write=False)
        self.evidence = Evidence(
            step=self.step,
            variables=self.graph.size,
            initial_variables=self._initial_variables,
            cap=self.cap,
            shots=self.shots,
            rounds=self.rounds,
            edges=self.graph.edges,
            weights=self.graph.weights,
            correlations=correlations,
            errors=errors.copy(),
            ranking=ranking,
            notes=self.notes,
            make_rng=self._make_rng,
        )

    def choice(self) -> tuple[int, int]:
        """The edge to merge and its sign."""
        return merge_choice(self.graph, self.correlations, self.ranking)


def merge_choice(graph: Graph, correlations: Floats, ranking: Ints) -> tuple[int, int]:
    """The leading edge and its sign. An estimate of zero takes the sign that J prefers."""
    edge = ranking.item(0)
    leaning = correlations.item(edge) or -graph.weights.item(edge)
    return edge, 1 if leaning > 0 else -1


@dataclass(slots=True)
class _LazyGenerator:
    seed: list[int]
    rng: np.random.Generator | None = None

    def __call__(self) -> np.random.Generator:
        self.rng = self.rng or np.random.default_rng(self.seed)
        return self.rng


def round_seeds(rng: np.random.Generator) -> Iterator[int]:
    """Each round has a seed of its own, so a round read back from a journal shifts no other."""
    while True:
        yield from rng.integers(2**63, size=64).tolist()
