"""Repeated, scored runs of one strategy on one instance."""

import copy
import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from shotctl.problems.instance import SUCCESS_RATIO, Instance
from shotctl.rqaoa.drivers import finish
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.result import Result
from shotctl.rqaoa.run import Run

T = TypeVar("T")


class Trial(NamedTuple):
    """The outcome of one run."""

    ratio: float
    shots: int
    rounds: int
    steps: int
    unseen_steps: int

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
    options: RunOptions
    seed: int
    stream: str

    def run(self, index: int) -> Trial:
        """Run trial number `index`, with an allocator and an estimator of its own."""
        allocator, estimator = _pristine(self.options.allocator), _pristine(self.options.estimator)
        options = replace(self.options, allocator=allocator, estimator=estimator)
        return self.score(finish(Run(self.instance.problem, options, self.entropy(index))))

    def entropy(self, index: int) -> list[int]:
        """The seed of trial number `index`."""
        key = self.instance.problem.graph.key
        return [zlib.crc32(self.stream.encode() + key), index, self.seed]

    def score(self, result: Result) -> Trial:
        """Set a run's result against the optimum."""
        return Trial(
            self.instance.ratio(result.energy),
            result.total_shots,
            result.rounds,
            len(result.steps),
            sum("unseen" in step.notes for step in result.steps),
        )


def _pristine(strategy: T) -> T:
    """A user's allocator may keep state; each trial gets its own copy so that none leaks."""
    is_ours = type(strategy).__module__.startswith("shotctl.")
    return strategy if is_ours else copy.deepcopy(strategy)
