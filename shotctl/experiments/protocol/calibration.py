"""The smallest cap at which Uniform succeeds often enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from shotctl.allocators.uniform import Uniform
from shotctl.errors import require_integer, require_number
from shotctl.problems.instance import Instance
from shotctl.rqaoa.loop import MAX_CAP, Setting
from shotctl.rqaoa.trials import TrialSeries


class Cap(NamedTuple):
    """A problem's cap, and whether even the largest one fell short."""

    shots: int
    failed: bool


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """Doubles the cap from `min_cap` until it passes, then bisects the last bracket.

    Attributes:
        trials: Trials at each cap tried.
        target: The share of them that must succeed.
        min_cap: Where the search starts.
        max_cap: Where it gives up.
        bisections: How often the bracket is halved.
    """

    trials: int = 60
    target: float = 0.95
    min_cap: int = 64
    max_cap: int = 4096
    bisections: int = 3

    def __post_init__(self) -> None:
        require_integer("trials", self.trials, 1)
        require_number("target", self.target, 0, 1)
        require_integer("min_cap", self.min_cap, 1)
        require_integer("max_cap", self.max_cap, self.min_cap, MAX_CAP)
        require_integer("bisections", self.bisections, 0, 30)

    def search(self, passes: Callable[[int], bool]) -> Cap:
        """Find the cap, given a test of one."""
        low = high = self.min_cap
        while not passes(high):
            if high == self.max_cap:
                return Cap(high, failed=True)
            low, high = high, min(2 * high, self.max_cap)
        for _ in range(self.bisections):
            if high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if passes(middle) else (middle, high)
        return Cap(high, failed=False)

    def calibrate(self, instance: Instance, setting: Setting, seed: int) -> Cap:
        """Find an instance's cap, on trials that no evaluation uses."""
        allowed_failures = self.trials - math.ceil(self.target * self.trials - 1e-9)

        def passes(cap: int) -> bool:
            series = TrialSeries(instance, Uniform(), None, setting, cap, seed, "calibration")
            failures = 0
            for index in range(self.trials):
                failures += not series.run(index).success
                if failures > allowed_failures:
                    return False
            return True

        return self.search(passes)
