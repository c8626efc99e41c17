"""A learned allocator: two Q-tables over the binned features."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from shotctl.allocators.features import Bins, Features, State
from shotctl.allocators.heuristic import FRACTIONS, Heuristic, baseline_level
from shotctl.arrays import Floats, Ints
from shotctl.rqaoa.evidence import Evidence

# Residual actions are offsets from the Heuristic's level; direct ones are the levels themselves.
ACTIONS = {"residual": (-3, -2, -1, 0, 1, 2), "direct": (0, 1, 2, 3, 4, 5)}


@dataclass(frozen=True, kw_only=True)
class Policy(Heuristic):
    """Acts greedily on Q₁ + Q₂ among the actions tried in training.

    Every reward is negative, so an untried action's Q of 0 would look best. In a state with no
    tried action the Heuristic decides, and the step's notes say `unseen`.

    Attributes:
        kind: "residual" or "direct".
        bins: How features map to states.
        q: Shape (2, *bins.shape, actions), the two tables.
        visits: Shape (*bins.shape, actions), the updates made to either table.
        about: How the policy was trained: its base, estimator, seed and so on.
    """

    kind: str
    bins: Bins
    q: Floats = field(repr=False)
    visits: Ints = field(repr=False)
    about: dict[str, Any] = field(default_factory=dict)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @cached_property
    def greedy_actions(self) -> Ints:
        """For each state, the index of its best tried action, or −1 if none was tried."""
        tried = self.visits > 0
        best = np.where(tried, self.q.sum(axis=0), -np.inf).argmax(axis=-1)
        return np.where(tried.any(axis=-1), best, -1)

    def fraction_in(self, state: State) -> float:
        """The share of the cap that the policy spends in a state."""
        return self._fraction_of(self.bins.lower_corner(state), int(self.greedy_actions[state]))

    def _fraction(self, features: Features, evidence: Evidence) -> float:
        action = int(self.greedy_actions[self.bins.state(features)])
        if action < 0:
            evidence.notes["unseen"] = True
        return self._fraction_of(features, action)

    def _fraction_of(self, features: Features, action: int) -> float:
        if action < 0:
            return FRACTIONS[baseline_level(features)]
        anchor = baseline_level(features) if self.kind == "residual" else 0
        return FRACTIONS[min(max(anchor + ACTIONS[self.kind][action], 0), len(FRACTIONS) - 1)]
