"""The contract of a learner, and the record of its training run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from shotctl.allocators.stored import policy_from_dict
from shotctl.learning.lagrangian import Multiplier, Regime
from shotctl.problems.instance import Instance
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.options import CheckedOptions

CappedInstance = tuple[Instance, int]


@dataclass
class Training:
    """A training run so far. It holds all that is needed to carry on from here.

    Attributes:
        current: The policy being updated.
        best: The checkpoint that has validated best.
        episodes: For each episode, its lambda, success_ema, shots, success and so on.
        validations: For each checkpoint, its episode, success_rate, mean_shots and so on.
        memory: Whatever else the learner needs until it has finished, as plain data.
    """

    current: Any
    best: Any
    episodes: list[dict[str, float]] = field(default_factory=list)
    validations: list[dict[str, float]] = field(default_factory=list)
    memory: dict[str, Any] = field(default_factory=dict)

    def multiplier(self, regime: Regime, suffix: str = "") -> Multiplier:
        """λ and the success average after the last episode. A suffix names one of several."""
        if not self.episodes:
            return Multiplier(regime.lambda_0, regime.target)
        return Multiplier(*(self.episodes[-1][key + suffix] for key in ("lambda", "success_ema")))

    def to_dict(self) -> dict[str, Any]:
        """Plain data."""
        return vars(self) | {"current": self.current.to_dict(), "best": self.best.to_dict()}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> "Training":
        """The inverse of `to_dict`."""
        policies = {name: policy_from_dict(content[name]) for name in ("current", "best")}
        return cls(**content | policies)


class Trainer(Protocol):
    """A learner at work on its problems."""

    def start(self) -> Training:
        """A run that has learned nothing."""

    def checkpoints(self, run: Training) -> Iterator[Training]:
        """Carry `run` on to its last episode, in place, yielding it after each validation."""


@dataclass(frozen=True, kw_only=True)
class Learner:
    """All that decides a policy, besides the options of a run.

    Attributes:
        base: Names the problems on which it trains, at calibrated caps and on the experiment's
            sampler. With None it draws its own, and simulates them itself.
    """

    estimator: Estimator
    regime: Regime
    seed: int
    base: str | None = None
    rule: object = None

    def trainer(
        self,
        options: CheckedOptions,
        instances: Sequence[CappedInstance],
        excluded: frozenset[bytes],
    ) -> Trainer:
        """Given the problems of its base, and the keys of graphs that it must not draw."""
        raise NotImplementedError
