"""The training loop of the paper's Algorithm 1, and the choice of a checkpoint."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shotctl.allocators.features import Z_GAP_EDGES, Bins, Features
from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.policy import ACTIONS, Policy
from shotctl.allocators.policy_file import policy_from_dict, policy_to_dict
from shotctl.errors import ShotctlError, require_choice, require_integer, require_number
from shotctl.learning import lagrangian
from shotctl.learning.double_q import Transition, epsilon_greedy, learn_episode
from shotctl.learning.lagrangian import Multiplier, Regime
from shotctl.problems.instance import Instance
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.evidence import Evidence
from shotctl.rqaoa.loop import Setting
from shotctl.rqaoa.result import Step
from shotctl.rqaoa.trials import TrialSeries

CappedInstance = tuple[Instance, int]


@dataclass(frozen=True, kw_only=True)
class Agent:
    """The learner's settings. The defaults are the paper's, where it gives one.

    Attributes:
        learning_rate: α.
        discount: γ of the update rule.
        epsilon_decay: ε starts at 1 and is multiplied by this after each episode.
        epsilon_min: The floor on ε.
        shot_cost: η; a step's reward is −η·k/C.
        validate_every: Episodes between checkpoints.
        validation_trials: Trials at each checkpoint, dealt out among the validation problems.
    """

    learning_rate: float = 0.15
    discount: float = 0.97
    epsilon_decay: float = 0.995
    epsilon_min: float = 0.02
    shot_cost: float = 1.0
    validate_every: int = 50
    validation_trials: int = 120

    def __post_init__(self) -> None:
        for name in ("learning_rate", "discount", "epsilon_decay", "epsilon_min"):
            require_number(name, getattr(self, name), 0, 1)
        require_number("shot_cost", self.shot_cost, 0)
        require_integer("validate_every", self.validate_every, 1)
        require_integer("validation_trials", self.validation_trials, 1)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that decides a policy, besides the problems and the setting."""

    kind: str = "residual"
    base: str = "b0"
    features: Heuristic = field(default_factory=Heuristic)
    estimator: Estimator | None = None
    regime: Regime = field(default_factory=Regime)
    agent: Agent = field(default_factory=Agent)
    seed: int = 0

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, ACTIONS)


@dataclass
class Training:
    """A training run so far. It holds all that is needed to carry on from here.

    Attributes:
        current: The tables being updated.
        best: The checkpoint that has validated best.
        episodes: For each episode, its lambda, success_ema, epsilon, shots and success.
        validations: For each checkpoint, its episode, success_rate, median_shots, mean_shots.
    """

    current: Policy
    best: Policy
    episodes: list[dict[str, float]] = field(default_factory=list)
    validations: list[dict[str, float]] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Plain data."""
        tables = {"current": policy_to_dict(self.current), "best": policy_to_dict(self.best)}
        return {**tables, "episodes": self.episodes, "validations": self.validations}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> "Training":
        """The inverse of `to_dict`."""
        current, best = policy_from_dict(content["current"]), policy_from_dict(content["best"])
        return cls(current, best, content["episodes"], content["validations"])


@dataclass(frozen=True, kw_only=True)
class _Explorer(Policy):
    """Acts ε-greedily on the live tables, and notes each state and action for the update."""

    epsilon: float
    rng: np.random.Generator

    def _fraction(self, features: Features, evidence: Evidence) -> float:
        state = self.bins.state(features)
        action = epsilon_greedy(self.q[0][state] + self.q[1][state], self.epsilon, self.rng)
        evidence.notes.update(state=state, action=action)
        return self._fraction_of(features, action)


@dataclass(frozen=True)
class Trainer:
    """Trains one recipe. Episodes take the training problems in turn."""

    recipe: Recipe
    setting: Setting
    training: Sequence[CappedInstance]
    validation: Sequence[CappedInstance]

    def start(self) -> Training:
        """A run with empty tables."""
        recipe, cutoff = self.recipe, self.setting.cutoff
        largest = max(instance.problem.graph.size for instance, _ in self.training)
        if largest <= cutoff:
            raise ShotctlError(
                f"cutoff is {cutoff}, which leaves no step to learn from on problems of "
                f"{largest} nodes; lower it."
            )
        z_gap = recipe.features.z_gap
        bins = Bins(
            fewest_variables=cutoff + 1, most_variables=largest, z_gap_edges=Z_GAP_EDGES[z_gap]
        )
        shape = (*bins.shape, len(ACTIONS[recipe.kind]))
        policy = Policy(
            kind=recipe.kind,
            z_gap=z_gap,
            probe=recipe.features.probe,
            bins=bins,
            q=np.zeros((2, *shape)),
            visits=np.zeros(shape, dtype=np.int64),
            about={
                "base": recipe.base,
                "lagrange": recipe.regime.name,
                "estimator": type(recipe.estimator).__name__ if recipe.estimator else "Fresh",
                "seed": recipe.seed,
            },
        )
        return Training(policy, policy)

    def checkpoints(self, run: Training) -> Iterator[Training]:
        """Carry `run` on to its last episode, in place, yielding it after each validation."""
        last = self.recipe.regime.episodes
        for episode in range(len(run.episodes) + 1, last + 1):
            run.episodes.append(self._play(run, episode))
            if episode % self.recipe.agent.validate_every == 0 or episode == last:
                self._validate(run, episode)
                yield run

    def _play(self, run: Training, episode: int) -> dict[str, float]:
        regime, agent, tables = self.recipe.regime, self.recipe.agent, run.current
        multiplier = Multiplier(regime.lambda_0, regime.target)
        if run.episodes:
            multiplier = Multiplier(run.episodes[-1]["lambda"], run.episodes[-1]["success_ema"])
        epsilon = max(agent.epsilon_min, agent.epsilon_decay ** (episode - 1))
        rng = np.random.default_rng([episode, self.recipe.seed])
        explorer = _Explorer(**vars(tables), epsilon=epsilon, rng=rng)
        series = self._series(self.training, episode, explorer, "training")
        steps: list[Step] = []
        trial = series.run(episode, steps.append)
        rewards = [-agent.shot_cost * step.shots / series.cap for step in steps]
        if rewards:
            rewards[-1] -= lagrangian.failure_penalty(regime, multiplier, trial.success)
        transitions = [
            Transition(step.notes["state"], step.notes["action"], reward)
            for step, reward in zip(steps, rewards, strict=True)
        ]
        learn_episode(
            tables.q, tables.visits, transitions, agent.learning_rate, agent.discount, rng
        )
        multiplier = lagrangian.updated(regime, multiplier, episode, trial.success)
        return {
            "lambda": multiplier.value,
            "success_ema": multiplier.success_ema,
            "epsilon": epsilon,
            "shots": trial.shots,
            "success": int(trial.success),
        }

    def _validate(self, run: Training, episode: int) -> None:
        tables = run.current
        about = {**tables.about, "episode": episode}
        frozen = replace(tables, q=tables.q.copy(), visits=tables.visits.copy(), about=about)
        trials = [
            self._series(self.validation, index, frozen, "validation").run(index)
            for index in range(self.recipe.agent.validation_trials)
        ]
        shots = [trial.shots for trial in trials]
        run.validations.append(
            {
                "episode": episode,
                "success_rate": statistics.fmean(trial.success for trial in trials),
                "median_shots": statistics.median(shots),
                "mean_shots": statistics.fmean(shots),
            }
        )
        if min(run.validations, key=checkpoint_rank)["episode"] == episode:
            run.best = frozen

    def _series(
        self, instances: Sequence[CappedInstance], turn: int, policy: Policy, stream: str
    ) -> TrialSeries:
        instance, cap = instances[turn % len(instances)]
        recipe = self.recipe
        return TrialSeries(
            instance, policy, recipe.estimator, self.setting, cap, recipe.seed, stream
        )


def checkpoint_rank(validation: dict[str, float]) -> tuple[float, float, float]:
    """Lowest is best: highest success, then fewest median shots, then fewest mean shots."""
    return -validation["success_rate"], validation["median_shots"], validation["mean_shots"]
