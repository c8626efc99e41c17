"""The neural learner: actor-critic policy iteration, with a multiplier for each condition."""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, geometric_mean
from typing import Any, Literal

import numpy as np

from shotctl.allocators.neural import (
    EFFORT_RANGE,
    FEATURES,
    FIT_FEATURES,
    LEVELS,
    WEIGHT_FEATURES,
    Network,
    Neural,
)
from shotctl.arrays import single_threaded
from shotctl.cache import CACHE
from shotctl.errors import Count, NonNegative, Share, ShotctlError, require_choice
from shotctl.learning import actor_critic, lagrangian
from shotctl.learning.episodes import CONDITIONS, Scenario, Stream, Supply
from shotctl.learning.experience import STEP, explore, outcome
from shotctl.learning.lagrangian import Multiplier, Regime
from shotctl.learning.training import CappedInstance, Learner, Training
from shotctl.network import Layers, as_layers, as_lists
from shotctl.problems.ising import Problem
from shotctl.rqaoa.estimators.shipped import describe
from shotctl.rqaoa.options import CheckedOptions

# A validation's cost is that of a step, and a penalty that of a run of about this many.
_TYPICAL_STEPS = 7


@dataclass(frozen=True, kw_only=True)
class NeuralAgent:
    """The learner's settings. conf/train.yaml explains them."""

    hidden: tuple[Count, ...]
    runs_per_episode: Count
    wide_share: Share
    exploration: Share
    fit_every: Count
    gradient_steps: Count
    batch_size: Count
    learning_rate: Share
    weight_decay: NonNegative
    temperature: NonNegative
    discount: Share
    validation_share: NonNegative
    credit: Literal["step", "run"]
    multipliers: Literal["each", "one"]
    targets: dict[str, Share]
    use_weights: bool
    use_fit: bool

    def __post_init__(self) -> None:
        for condition in self.targets:
            require_choice("A key of neural.targets", condition, CONDITIONS)

    @property
    def hidden_features(self) -> list[int]:
        """The inputs that the network must give no weight."""
        rows = range(len(FEATURES))
        weights, fit = list(rows[WEIGHT_FEATURES]), list(rows[FIT_FEATURES])
        return weights * (not self.use_weights) + fit * (not self.use_fit)


@dataclass(frozen=True, kw_only=True)
class NeuralSpec(Learner):
    """The neural learner.

    Attributes:
        allocator: The arguments of `Neural`.
        pool: The problems that `stream.pool` names.
    """

    allocator: dict[str, Any]
    agent: NeuralAgent
    stream: Stream
    pool: tuple[Problem, ...] = ()

    def trainer(
        self,
        options: CheckedOptions,
        instances: Sequence[CappedInstance],
        excluded: frozenset[bytes],
    ) -> "NeuralTrainer":
        supply = Supply.of(self.pool, options) if self.pool else Supply(excluded=excluded)
        return NeuralTrainer(self, options, supply)

    def regime_in(self, condition: str) -> Regime:
        """The regime, with that condition's own target."""
        return replace(self.regime, target=self.agent.targets.get(condition, self.regime.target))

    def penalties(self, episodes: Sequence[Mapping[str, float]]) -> dict[str, float]:
        """What a lost run costs in each condition, at its mean λ over these episodes."""
        regime = self.regime
        values = {c: [each[f"lambda_{c}"] for each in episodes] for c in CONDITIONS}
        return {c: regime.penalty(fmean(values[c] or [regime.lambda_0])) + 1e-3 for c in CONDITIONS}


@dataclass(frozen=True)
class NeuralTrainer:
    """Trains one spec.

    An episode draws some scenarios. Each is first played greedily, which moves its condition's λ,
    and then explored. The policy is told one penalty, and learns from its features where a loss
    weighs more or less than that.
    """

    spec: NeuralSpec
    options: CheckedOptions
    supply: Supply

    def start(self) -> Training:
        spec, rng = self.spec, np.random.default_rng(self.spec.seed)
        if not spec.pool and min(spec.stream.sizes) <= self.options.cutoff:
            raise ShotctlError(
                f"cutoff is {self.options.cutoff}, which leaves no step to learn from on problems "
                f"of {min(spec.stream.sizes)} nodes; lower it, or raise stream.sizes."
            )
        widths = len(FEATURES) + 2, *spec.agent.hidden
        actor, critic = (
            actor_critic.initial_layers([*widths, n], rng) for n in (2 * len(LEVELS), 1)
        )
        actor[0][0][spec.agent.hidden_features] = 0
        about = {"cost": spec.allocator["cost"], "lagrange": spec.regime.name, "seed": spec.seed}
        penalty = geometric_mean(spec.penalties([]).values())
        policy = Neural(
            **spec.allocator, network=Network(actor, penalty, about | describe(spec.estimator))
        )
        memory = {"critic": as_lists(critic), "steps": _packed(np.empty(0, STEP))}
        return Training(policy, policy, memory=memory)

    def checkpoints(self, run: Training) -> Iterator[Training]:
        last, every = self.spec.regime.episodes, self.spec.agent.fit_every
        steps = np.load(io.BytesIO(base64.b64decode(run.memory["steps"])))
        validation = self.validation_scenarios()
        while (done := len(run.episodes)) < last:
            with single_threaded():
                # λ swings about the value that meets the constraint, so a fit takes its mean.
                fitted = self.spec.penalties(run.episodes[done // 2 :])
                numbers = range(done + 1, min(done + every, last) + 1)
                new = [each for n in numbers for each in self._play(run, n, fitted)]
                steps = np.concatenate([steps, *new])
                fitted = self.spec.penalties(run.episodes[len(run.episodes) // 2 :])
                losses = self._fit(run, steps, fitted)
                scores = {"episode": len(run.episodes), **validate(run.current, validation)}
            run.validations.append(scores | losses)
            # An early checkpoint can validate best only by luck, as its λ have not settled.
            best = run.best.about.get("episode", 0)
            kept = [each for each in run.validations if each["episode"] == best > last / 2]
            if not kept or lagrangian_cost(scores, fitted) <= lagrangian_cost(kept[0], fitted):
                run.best = run.current
            run.memory = {**run.memory, "steps": _packed(steps)} if len(run.episodes) < last else {}
            yield run

    def scenarios(self, name: str, episode: int, stream: Stream | None = None) -> list[Scenario]:
        """An episode's small scenarios, and sometimes a wide one."""
        agent, stream = self.spec.agent, stream or self.spec.stream
        count = agent.runs_per_episode + 1
        has_wide = np.random.default_rng([episode, 2]).random() < agent.wide_share
        return [
            stream.draw(self.options, name, episode * count + n, self.supply, wide=not n)[0]
            for n in range(not has_wide, count)
        ]

    def validation_scenarios(self) -> list[Scenario]:
        """The same for every seed. No seed trains on their problems, unless those are a pool's."""
        spec, stream = self.spec, replace(self.spec.stream, problems=None)
        episodes = spec.agent.validation_share * spec.regime.episodes / spec.agent.runs_per_episode
        count = max(1, round(episodes))
        return [each for n in range(count) for each in self.scenarios("validation", n, stream)]

    def _play(self, run: Training, episode: int, fitted: dict[str, float]) -> list[Any]:
        """Play an episode, and return the steps that it explored."""
        spec, agent = self.spec, self.spec.agent
        # No generated problem comes again, so what is cached would only take memory.
        CACHE.clear()
        rng, outcomes, steps = np.random.default_rng([episode, spec.seed]), [], []
        multipliers = {c: run.multiplier(spec.regime_in(c), f"_{c}") for c in CONDITIONS}
        for scenario in self.scenarios(f"training {spec.seed}", episode):
            regime, now = spec.regime_in(name := scenario.condition), multipliers[name]
            # The weights follow λ only at the next fit. Until then, the effort does.
            effort = min(max(regime.penalty(now.value) / fitted[name], 0.001), 1000)
            outcomes.append(outcome(scenario, replace(run.current, effort=effort), rng))
            moved = lagrangian.updated(regime, now, episode, bool(outcomes[-1]["success"]))
            multipliers |= dict.fromkeys(
                [name] if agent.multipliers == "each" else CONDITIONS, moved
            )
            blame = 1 - regime.target if agent.credit == "run" else None
            steps.append(explore(scenario, run.current, rng, agent.exploration, blame))
        means = {key: fmean(each[key] for each in outcomes) for key in outcomes[0]}
        run.episodes.append(means | _multiplier_columns(multipliers))
        return steps

    def _fit(self, run: Training, steps: Any, penalties: dict[str, float]) -> dict[str, float]:
        """Improve the policy and its critic on all steps so far."""
        penalty, done = geometric_mean(penalties.values()), len(run.episodes)
        policy = replace(run.current, network=replace(run.current.network, penalty=penalty))
        actor, critic, losses = improved(
            policy,
            as_layers(run.memory["critic"], "f"),
            steps,
            np.array(list(penalties.values())) / penalty,
            self.spec.agent,
            1.05 - done / self.spec.regime.episodes,
            np.random.default_rng([done, self.spec.seed, 1]),
        )
        # Rounded as a file holds them, so that a resumed run goes on from the same weights.
        network = Network(as_layers(as_lists(actor)), penalty, policy.about | {"episode": done})
        run.current, run.memory = replace(policy, network=network), {"critic": as_lists(critic)}
        return losses


def improved(
    policy: Neural,
    critic: Layers,
    steps: Any,
    weights: Any,
    agent: NeuralAgent,
    left: float,
    rng: np.random.Generator,
) -> tuple[Layers, Layers, dict[str, float]]:
    """A new actor and critic after some updates, and their mean losses.

    Args:
        policy: The actor to start from, with its costs and its penalty.
        critic: The critic to start from.
        steps: Stored steps.
        weights: For each of `CONDITIONS`, its penalty as a multiple of the policy's.
        agent: The settings.
        left: The share of the training that is left, which scales the learning rate.
        rng: Draws the batches, and prices around the policy's.
    """
    networks = actor, critic = as_layers(policy.network.layers, "f"), as_layers(critic, "f")
    optimisers, losses = [actor_critic.Adam(each, agent.weight_decay) for each in networks], []
    for _ in range(agent.gradient_steps * bool(len(steps))):
        drawn = steps[rng.integers(len(steps), size=agent.batch_size)]
        drawn["seen"][..., agent.hidden_features] = drawn["next"][..., agent.hidden_features] = 0
        efforts, speeds = EFFORT_RANGE ** rng.triangular(-1.2, 0, 1.2, (2, len(drawn)))
        costs = policy.costs(drawn["cap"] * (speeds if policy.cost == "time" else 1))
        prices = actor_critic.Prices(*costs, policy.network.penalty * efforts)
        batch = actor_critic.priced(
            drawn, prices, weights[drawn["condition"]], critic, agent.discount
        )
        by_actor, expected = actor_critic.actor_gradient(actor, batch, agent.temperature)
        by_critic, error = actor_critic.critic_gradient(critic, batch.inputs[:, 0], expected)
        for optimiser, gradients in zip(optimisers, (by_actor, by_critic), strict=True):
            optimiser.step(gradients, agent.learning_rate * left)
        losses.append((expected.mean(), error))
    means = np.mean(losses or [(0, 0)], axis=0).tolist()
    return actor, critic, dict(zip(("actor_loss", "critic_loss"), means, strict=True))


def validate(policy: Neural, scenarios: Sequence[Scenario]) -> dict[str, float]:
    """Mean success, shots and cost, and the share of all runs that were lost in each condition."""
    outcomes = [outcome(scenario, policy, seed) for seed, scenario in enumerate(scenarios)]
    names = {"success_rate": "success", "mean_shots": "shots", "mean_cost": "cost"}
    scores = {name: fmean(each[key] for each in outcomes) for name, key in names.items()}
    lost = [s.condition for s, each in zip(scenarios, outcomes, strict=True) if not each["success"]]
    return scores | {f"lost_{c}": lost.count(c) / len(scenarios) for c in CONDITIONS}


def lagrangian_cost(scores: Mapping[str, float], penalties: Mapping[str, float]) -> float:
    """What chooses a checkpoint: a run's cost, with a lost run at its condition's penalty."""
    losses = sum(penalty * scores[f"lost_{c}"] for c, penalty in penalties.items())
    return _TYPICAL_STEPS * scores["mean_cost"] + losses


def _multiplier_columns(multipliers: Mapping[str, Multiplier]) -> dict[str, float]:
    """λ and the average of success: their means over the conditions, and then in each."""
    columns = {}
    for name, values in zip(
        ("lambda", "success_ema"), zip(*multipliers.values(), strict=True), strict=True
    ):
        columns[name] = fmean(values)
        columns |= {f"{name}_{c}": value for c, value in zip(multipliers, values, strict=True)}
    return columns


def _packed(steps: Any) -> str:
    np.save(file := io.BytesIO(), steps)
    return base64.b64encode(file.getvalue()).decode()
