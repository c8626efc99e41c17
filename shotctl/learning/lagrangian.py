"""The success constraint, enforced by an adaptive multiplier λ."""

from dataclasses import dataclass
from typing import NamedTuple

from shotctl.errors import require_integer, require_number


@dataclass(frozen=True, kw_only=True)
class Regime:
    """A constraint regime. The defaults are the paper's standard one, v3.

    Attributes:
        name: Labels runs and results.
        lambda_0: λ during the warm-up.
        lambda_max: The ceiling on λ.
        step_size: μ, how fast λ follows the shortfall in success.
        warmup: Episodes before λ and the success average begin to move.
        fail_penalty: Added to λ in the penalty of a failed episode.
        episodes: The length of training.
        evaluation_trials: Trials a problem when the trained policy is evaluated.
        target: p*, the success rate to hold.
        ema_rate: β, the weight of the newest episode in the success average.
        update_every: Episodes between updates of λ.
    """

    name: str = "v3"
    lambda_0: float = 2.0
    lambda_max: float = 80.0
    step_size: float = 1.0
    warmup: int = 100
    fail_penalty: float = 0.0
    episodes: int = 1200
    evaluation_trials: int = 60
    target: float = 0.95
    ema_rate: float = 0.1
    update_every: int = 1

    def __post_init__(self) -> None:
        for name in ("lambda_max", "step_size", "fail_penalty"):
            require_number(name, getattr(self, name), 0)
        require_number("lambda_0", self.lambda_0, 0, self.lambda_max)
        for name in ("target", "ema_rate"):
            require_number(name, getattr(self, name), 0, 1)
        require_integer("warmup", self.warmup, 0)
        for name in ("episodes", "evaluation_trials", "update_every"):
            require_integer(name, getattr(self, name), 1)


REGIMES = {
    "v3": Regime(),
    "v4": Regime(
        name="v4",
        lambda_0=8.0,
        lambda_max=150.0,
        step_size=2.0,
        warmup=50,
        fail_penalty=5.0,
        episodes=2400,
        evaluation_trials=100,
    ),
    "none": Regime(name="none", lambda_0=0.0, lambda_max=0.0, step_size=0.0),
}


class Multiplier(NamedTuple):
    """λ, and the moving average p̂ of success that drives it."""

    value: float
    success_ema: float


def failure_penalty(regime: Regime, multiplier: Multiplier, success: bool) -> float:
    """(λ + fail_penalty)·(1 − σ), taken off the last step's reward."""
    return 0.0 if success else multiplier.value + regime.fail_penalty


def updated(regime: Regime, multiplier: Multiplier, episode: int, success: bool) -> Multiplier:
    """p̂ ← (1 − β)·p̂ + β·σ, then λ ← clip(λ + μ·(p* − p̂), 0, λ_max). Episodes count from 1."""
    if episode <= regime.warmup:
        return multiplier
    ema = (1 - regime.ema_rate) * multiplier.success_ema + regime.ema_rate * success
    if (episode - regime.warmup) % regime.update_every:
        return Multiplier(multiplier.value, ema)
    value = multiplier.value + regime.step_size * (regime.target - ema)
    return Multiplier(min(max(value, 0.0), regime.lambda_max), ema)
