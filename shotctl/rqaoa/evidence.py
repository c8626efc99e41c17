"""What an allocator is shown, and what it must answer."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from shotctl.arrays import Floats, Ints
from shotctl.earlier_releases import Adapter, class_name
from shotctl.errors import ShotctlError
from shotctl.rqaoa.estimators import Estimator, Fit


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
        ranking: The rows of the merge rule's three best edges. The first is merged if the step
            ends now. The rule itself is shown those of largest |estimate|.
        notes: The allocator's scratch space for this step, kept in the result as `Step.notes`.
        labels: The user's label for each spin, which also stands for the nodes merged into it.
            None is the reference spin, held at +1, that carries a problem's fields.
        depth: The circuit's layers; None in a loop that does not say.
        fit: Where `ModelBased` uses the model, the `signal` that the sampler seems to keep, as a
            share, and the `doubt`: the chance that the model errs by more than it states.
        rule_strengths: Gives `strengths`, under a rule that is not the paper's.
        make_rng: Gives `rng`, which is slow to build and seldom wanted.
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
    labels: tuple[Hashable, ...] = ()
    depth: int | None = None
    fit: Fit | None = None
    rule_strengths: Floats | None = field(default=None, repr=False)
    make_rng: Callable[[], np.random.Generator] = field(default=np.random.default_rng, repr=False)

    @property
    def rng(self) -> np.random.Generator:
        """For random choices. It follows the seed, differs by trial, and shifts no other draw."""
        return self.make_rng()

    @property
    def strengths(self) -> Floats:
        """Each edge's |estimate|, or under another rule what stands for it.

        That is the leader's |estimate|, less as many standard errors as the edge's score is behind.
        """
        return np.abs(self.correlations) if self.rule_strengths is None else self.rule_strengths

    @property
    def z_gap(self) -> float:
        """(|M₁| − |M₂|) / √(error₁² + error₂²): the leader's margin in standard errors."""
        strengths = self.correlations if self.rule_strengths is None else self.rule_strengths
        return z_gap(strengths, self.errors, self.ranking)


def z_gap(strengths: Floats, errors: Floats, ranking: Ints) -> float:
    """The first ranked edge's lead over the second, in standard errors. Signs do not count."""
    first = ranking.item(0)
    gap, error = abs(strengths.item(first)), errors.item(first)
    if len(ranking) > 1:
        gap -= abs(strengths.item(second := ranking.item(1)))
        error = math.hypot(error, errors.item(second))
    return gap / (error if error > 1e-12 else 1e-12)


class Allocator:
    """Decides each step's shots. Only `next_shots` must be written.

    Attributes:
        default_estimator: The estimator that it needs. Without one, a step uses its own shots.
        max_rounds: The most rounds that it takes in a step, for a plan's upper bound.
        cost: What it saves: "shots", or "time" on a device.
        fresh_unless_asked: Whether `run_rqaoa` gives it its estimator only for estimator="auto".
        asked_when_forced: Whether it is asked at a step whose merge a model's constraints imply.
    """

    default_estimator: Estimator | None = None
    max_rounds: int | None = None
    cost: str = "shots"
    fresh_unless_asked: bool = False
    asked_when_forced: bool = False

    def next_shots(self, evidence: Evidence) -> int:
        """How many more shots to take in one round; 0 ends the step. The loop enforces the cap.

        Args:
            evidence: All that is known at this moment.

        Returns:
            A whole number of shots.
        """
        raise ShotctlError(f"{class_name(self)} has no next_shots(evidence) method.")


@dataclass(frozen=True)
class NoShots(Allocator):
    """Merges at once, on whatever the estimator and the rule know."""

    is_stateless: ClassVar = True
    max_rounds = 0

    def next_shots(self, evidence: Evidence) -> int:
        return 0


class _PlainAllocator(Adapter, Allocator): ...


def as_allocator(allocator: object) -> Allocator:
    """Accept any object with a `next_shots` method."""
    if isinstance(allocator, type) or not callable(getattr(allocator, "next_shots", None)):
        raise ShotctlError(
            f"allocator is {allocator!r}; pass an instance with a next_shots(evidence) method, "
            "such as shotctl.Uniform()."
        )
    return allocator if isinstance(allocator, Allocator) else _PlainAllocator(allocator)
