"""Repeated, scored runs of one strategy on one instance."""

import copy
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from shotctl.problems.instance import SUCCESS_RATIO, Instance
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.loop import Setting, eliminate
from shotctl.rqaoa.result import Step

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
    allocator: Allocator
    estimator: Estimator | None
    setting: Setting
    cap: int
    seed: int
    stream: str

    def run(self, index: int, on_step: Callable[[Step], object] | None = None) -> Trial:
        """Run trial number `index`."""
        problem = self.instance.problem
        entropy = [zlib.crc32(self.stream.encode() + problem.graph.key), index, self.seed]
        allocator, estimator = _pristine(self.allocator), _pristine(self.estimator)
        result = eliminate(
            problem, allocator, estimator, self.setting, self.cap, entropy, on_step=on_step
        )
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
