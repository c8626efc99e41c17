"""The measuring half of a run: its shots and rounds, and the estimates that they give."""

import functools
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from shotctl.arrays import Floats, Shots
from shotctl.earlier_releases import class_name
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Lineage
from shotctl.rqaoa.counting import add_round, spin_sums
from shotctl.rqaoa.estimators import Fresh, LastStep, ModelPrior, Prior, StepView
from shotctl.rqaoa.evidence import Evidence
from shotctl.rqaoa.options import CheckedOptions
from shotctl.rqaoa.rules import MergeRule, Standing

_ALLOCATORS_STREAM = 1
_SEEDS_AT_ONCE = 64


class _StepEvidence(Evidence):
    """Evidence that fills in its own estimates."""

    __slots__ = ("_inputs", "standing")
    _inputs: tuple[Prior, Floats, int, MergeRule, int]
    # The merge is read from this, and never from the fields, which an allocator could alter.
    standing: Standing

    def estimate(self) -> None:
        prior, means, shots, rule, tie_seed = self._inputs
        if isinstance(prior, ModelPrior):
            correlations, errors, self.fit = prior.estimate_with_fit(means, shots)
        else:
            correlations, errors = prior.estimate(means, shots)
        if not len(correlations) == len(errors) == len(means):
            raise ShotctlError(
                f"The estimates at step {self.step} do not fit its {len(means)} edges; an "
                "estimator or a correlator must give arrays with one number for each."
            )
        self.standing = rule.rank(self, correlations, errors, tie_seed)


class _OpeningEvidence(_StepEvidence):
    """It estimates when that is first read, since many allocators open a step without looking."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name not in ("standing", "correlations", "errors", "ranking", "rule_strengths"):
            raise AttributeError(f"Evidence has no attribute {name!r}")
        self.estimate()
        return getattr(self, name)


class Tally:
    """Counts what each step measures, carries it to the next, and holds an allocator to the cap."""

    graph: Graph
    _prior: Prior
    _products: Floats
    # What the estimator is shown of the shots.
    _means: Floats

    def __init__(self, options: CheckedOptions, seed: Any) -> None:
        self.options, self.step, self.shots = options, -1, 0
        self._seeds = round_seeds(seed)

    def begin_step(self, step: StepView, lineage: Lineage | None, cap: int) -> None:
        """Start a step. Without a `lineage` from the last one, nothing is carried over."""
        step.last = LastStep(lineage, self._prior, self._means, self.shots) if lineage else None
        self._prior = self.options.estimator.begin_step(step)
        self.step, self.graph, self.cap = self.step + 1, step.graph, cap
        self.shots = self.rounds = 0
        self.notes: dict[str, Any] = {}
        self._tie_seed = next(self._seeds)
        if not self.step:
            self._initial_variables = step.graph.size
            self._make_rng = _LazyGenerator([self._tie_seed, _ALLOCATORS_STREAM])
        self._means = self._products = np.zeros(len(step.graph.weights))
        self._depth, self._spin_sums = step.depth, cast(Floats, 0.0)
        # Another estimator may count on being asked as each step begins.
        is_lazy = type(self._prior) is Fresh
        self._renew_evidence(_OpeningEvidence if is_lazy else _StepEvidence)
        if not is_lazy:
            self.evidence.estimate()

    def ask(self) -> int:
        """The shots that the allocator wants next, cut down to what the cap leaves."""
        answer = self.options.allocator.next_shots(self.evidence)
        try:
            wanted = operator.index(answer)
        except TypeError:
            wanted = -1
        if not wanted:
            return 0
        if wanted < 0:
            raise ShotctlError(
                f"{class_name(self.options.allocator)}.next_shots returned {answer!r} at step "
                f"{self.step}; return a whole number of shots, or 0 to end the step."
            )
        return max(0, min(max(wanted, self.options.least_round), self.cap - self.shots))

    def add(self, shots: Shots) -> None:
        """Count one round."""
        self._means = self._products = products = self._products.copy()
        add_round(shots, self.graph.edges, products, self.shots)
        self.shots += len(shots)
        self.rounds += 1
        if isinstance(self._prior, ModelPrior) and (count := self.shots) > 1:
            self._spin_sums = self._spin_sums + spin_sums(shots, self.graph.size)
            leans = self._spin_sums[self.graph.edges].prod(axis=1) / count
            self._means = (products * count - leans) / (count - 1)
        self._renew_evidence(_StepEvidence)
        self.evidence.estimate()

    def choice(self) -> tuple[int, int]:
        """The edge to merge and its sign."""
        return self.options.rule.choice(self.evidence.standing, self.graph, self._tie_seed)

    def _renew_evidence(self, kind: type[_StepEvidence]) -> None:
        # Its own __init__, with a keyword for each field, would take twice as long.
        self.evidence = new = object.__new__(kind)
        new.step, new.initial_variables, new.cap = self.step, self._initial_variables, self.cap
        graph, new.shots, new.rounds = self.graph, self.shots, self.rounds
        new.variables, new.edges, new.weights = graph.size, graph.edges, graph.weights
        new.labels, new.notes, new.make_rng = graph.labels, self.notes, self._make_rng
        new.depth, new.fit = self._depth, None
        new._inputs = self._prior, self._means, self.shots, self.options.rule, self._tie_seed


@dataclass(slots=True)
class _LazyGenerator:
    seed: list[int]
    rng: np.random.Generator | None = None

    def __call__(self) -> np.random.Generator:
        self.rng = self.rng or np.random.default_rng(self.seed)
        return self.rng


def round_seeds(seed: Any) -> Iterator[int]:
    """Each round has a seed of its own, so a round read back from a journal shifts no other."""
    if isinstance(seed, tuple):
        yield from _first_seeds(seed)
        seed = np.random.PCG64(seed).advance(_SEEDS_AT_ONCE)
    rng = np.random.default_rng(seed)
    while True:
        yield from rng.integers(2**63, size=_SEEDS_AT_ONCE).tolist()


# Each cap tried and each checkpoint meets the same trials, and a generator is slow to build.
@functools.lru_cache(512)
def _first_seeds(entropy: tuple[int, ...]) -> list[int]:
    return (np.random.PCG64(entropy).random_raw(_SEEDS_AT_ONCE) >> 1).tolist()
