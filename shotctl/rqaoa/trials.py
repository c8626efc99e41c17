"""Repeated, scored runs of one strategy on one instance."""

import copy
import math
import random
import zlib
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from shotctl.problems.instance import SUCCESS_RATIO, Instance
from shotctl.rqaoa.drivers import Outcome, run_restarts
from shotctl.rqaoa.options import CheckedOptions

T = TypeVar("T")
_GENERATORS: Any = (np.random.Generator, np.random.RandomState, random.Random)


class Trial(NamedTuple):
    """The outcome of one run."""

    ratio: float
    shots: int
    rounds: int
    steps: int
    unseen_steps: int
    energy: float = math.nan

    @property
    def success(self) -> bool:
        return self.ratio >= SUCCESS_RATIO


@dataclass(frozen=True)
class TrialSeries:
    """An endless series of independent trials.

    Trial i depends on `seed`, `stream`, the problem and i alone. So a series can be extended or
    split among workers, and calibration, training and evaluation never share a random draw.
    """

    instance: Instance
    options: CheckedOptions
    seed: int
    stream: str

    def run(self, index: int) -> Trial:
        """Run trial number `index`, with an allocator and an estimator of its own."""
        options = self.options
        shared = options.allocator, options.estimator
        if not (_is_stateless(type(shared[0])) and _is_stateless(type(shared[1]))):
            allocator, estimator = _own_copy(shared, self.entropy(index))
            options = replace(options, allocator=allocator, estimator=estimator)
        return self.score(self.outcome(index, options))

    def outcome(self, index: int, options: CheckedOptions) -> Outcome:
        """Trial number `index`, unscored and untraced."""
        return run_restarts(self.instance.problem, options, self.entropy(index), traced=False)

    def entropy(self, index: int) -> tuple[int, ...]:
        """The seed of trial number `index`."""
        key = self.instance.problem.key
        return zlib.crc32(self.stream.encode() + key), index, self.seed

    def score(self, outcome: Outcome) -> Trial:
        """Set a run's outcome against the optimum."""
        return Trial(
            self.instance.ratio(energy := self.instance.energy(outcome.spins)),
            outcome.shots,
            outcome.rounds,
            len(outcome.best.merges),
            sum("unseen" in merge["notes"] for merge in outcome.best.merges),
            energy,
        )


def _is_stateless(kind: type) -> bool:
    """Whether a class says so itself. A subclass may add state, so it does not inherit this."""
    return vars(kind).get("is_stateless", False)


def _own_copy(strategies: T, entropy: tuple[int, ...]) -> T:
    """A copy, so that no state leaks between trials. Its generators are seeded for this one."""
    copies: dict[int, Any] = {}
    own = copy.deepcopy(strategies, copies)
    generators = (each for each in copies.values() if isinstance(each, _GENERATORS))
    for number, generator in enumerate(generators):
        seed = zlib.crc32(repr([*entropy, number, generator.random()]).encode())
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(seed).state
        else:
            generator.seed(seed)
    return own
