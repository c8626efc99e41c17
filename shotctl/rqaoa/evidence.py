"""What an allocator is shown, and what it must answer."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from shotctl.arrays import Floats, Ints
from shotctl.errors import ShotctlError


# Not frozen: one is built for every round, and freezing triples what that costs.
@dataclass(slots=True, eq=False, kw_only=True)
class Evidence:
    """All that is known at one moment of one step: the reduced graph and what was measured.

    Attributes:
        step: The number of contractions made so far.
        variables: The spins of the reduced problem.
        initial_variables: The spins that the first step had.
        cap: The most shots that this step may take.
        shots: The shots that it has taken.
        rounds: The calls to the sampler that it has made.
        edges: Shape (m, 2), the spins that each edge joins.
        weights: Shape (m,).
        correlations: Shape (m,), the estimator's ⟨z_u·z_v⟩.
        errors: Shape (m,), the standard errors of `correlations`.
        ranking: The rows of the three strongest edges. The first is merged if the step ends now.
        notes: The allocator's scratch space for this step, kept in the result as `Step.notes`.
    """

    step: int
    variables: int
    initial_variables: int
    cap: int
    shots: int
    rounds: int
    edges: Ints
    weights: Floats
    correlations: Floats
    errors: Floats
    ranking: Ints
    notes: dict[str, Any]

    @property
    def z_gap(self) -> float:
        """(|M₁| − |M₂|) / √(error₁² + error₂²): the leader's margin in standard errors."""
        first, *others = self.ranking.tolist()
        gap, error = abs(self.correlations.item(first)), self.errors.item(first)
        if others:
            gap -= abs(self.correlations.item(others[0]))
            error = math.hypot(error, self.errors.item(others[0]))
        return gap / max(error, 1e-12)


class Allocator(Protocol):
    """Decides each step's shots. A `default_estimator` attribute names its estimator."""

    def next_shots(self, evidence: Evidence) -> int:
        """How many more shots to take in one round; 0 ends the step. The loop enforces the cap."""


def check_allocator(allocator: object) -> None:
    """Refuse an allocator that a run could not call."""
    if isinstance(allocator, type) or not callable(getattr(allocator, "next_shots", None)):
        raise ShotctlError(
            f"allocator is {allocator!r}; pass an instance with a next_shots(evidence) method, "
            "such as shotctl.Uniform()."
        )
