"""Training as stored work, which resumes after an interruption."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import TypeAdapter

from shotctl.allocators.heuristic import Heuristic
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component, Hook, built
from shotctl.experiments.execution.keys import fingerprint
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.execution.progress import progress_bar
from shotctl.experiments.execution.store import Records
from shotctl.experiments.pools.storage import shipped_graphs, shipped_pool
from shotctl.experiments.protocol.evaluation import CalibrationTask, EvaluationPlan, check_runnable
from shotctl.learning.episodes import Stream
from shotctl.learning.lagrangian import Regime
from shotctl.learning.neural import NeuralAgent, NeuralSpec
from shotctl.learning.tabular import Agent, TabularSpec
from shotctl.learning.training import CappedInstance, Learner, Training
from shotctl.problems.instance import SEEN_IN_TRAINING, Instance
from shotctl.problems.limits import MAX_NODES
from shotctl.rqaoa.estimators import Fresh
from shotctl.rqaoa.estimators.model_based import ModelBased
from shotctl.rqaoa.options import RunOptions

# Writing the whole state at every checkpoint would take longer than the training itself.
_SAVE_EVERY_EPISODES = 400


@dataclass(frozen=True)
class _TrainingTask:
    spec: Learner
    options: RunOptions
    instances: Sequence[CappedInstance] = ()
    keys = ("state",)

    @property
    def folder(self) -> str:
        return fingerprint(self)

    @property
    def size(self) -> int:
        # A training cannot be split among workers, so it starts before any other task.
        return MAX_NODES + sum(instance.problem.size for instance, _ in self.instances)

    def run(self, records: Records) -> Training:
        last = self.spec.regime.episodes
        state = records.complete("state", lambda x: x and len(x["episodes"]) == last, self._train)
        return Training.from_dict(state)

    def _train(self, state: dict[str, Any] | None) -> Iterator[dict[str, Any]]:
        options = built(replace(self.options, estimator=self.spec.estimator, rule=self.spec.rule))
        trainer = self.spec.trainer(
            options, self.instances, frozenset() if self.spec.base else shipped_graphs()
        )
        run = Training.from_dict(state) if state else trainer.start()
        saved, last = len(run.episodes), self.spec.regime.episodes
        with progress_bar("Training", last) as show:
            for _ in trainer.checkpoints(run):
                show(done := len(run.episodes))
                if done == last or done - saved >= _SAVE_EVERY_EPISODES:
                    saved = done
                    yield run.to_dict()


def regime(name: str, **changes: Any) -> Regime:
    """One of conf/lagrange."""
    return Regime(**conf(f"lagrange/{name}") | changes)


def tabular_spec(kind: str = "residual", **changes: Any) -> TabularSpec:
    """What `shotctl train allocator=KIND` learns from."""
    given, features = conf("train"), conf(f"allocator/{kind}")
    spec = TabularSpec(
        kind=features.pop("name"),
        base=given["base"],
        features=Heuristic(**features),
        estimator=Fresh(),
        regime=regime("v3"),
        agent=Agent(**given["agent"]),
        seed=given["seed"],
    )
    return replace(spec, **changes)


def neural_spec(cost: str, **changes: Any) -> NeuralSpec:
    """What `shotctl train allocator=neural allocator.cost=COST lagrange=v4` learns from."""
    given, options = conf("train"), Component.of(conf("allocator/neural")).options
    timing = {key: conf("common")["device"][key] for key in ("job_seconds", "shot_seconds")}
    spec = NeuralSpec(
        allocator=options | timing | {"cost": cost},
        estimator=ModelBased(),
        regime=regime("v4"),
        agent=TypeAdapter(NeuralAgent).validate_python(given["neural"]),
        stream=TypeAdapter(Stream).validate_python(given["stream"]),
        seed=given["seed"],
    )
    return replace(spec, **changes)


def paper_base(base: str | None) -> str | None:
    """`base`, if the paper pool has a same-size set for it."""
    return base if base in ("b0", "b1") else None


def base_instances(base: str | None) -> list[Instance]:
    """The training and validation problems of a base."""
    if not paper_base(base):
        return shipped_pool(base) if base else []
    paper = shipped_pool("paper")
    return [entry for entry in paper if entry.base == base and entry.category in SEEN_IN_TRAINING]


def train(
    specs: Sequence[Learner],
    plan: EvaluationPlan,
    runner: Runner,
    beside: Sequence[Any] = (),
    meanwhile: Callable[[], object] = tuple,
) -> list[Training]:
    """Train each spec, or find it trained. One with a base learns at calibrated caps.

    The tasks `beside` keep the other cores busy, and `meanwhile` is as for `Runner`.
    """
    capped: dict[str | None, Sequence[CappedInstance]] = {}
    for base in dict.fromkeys(spec.base for spec in specs if spec.base):
        instances = base_instances(base)
        check_runnable(instances, plan.options)
        caps = runner.run([CalibrationTask(entry, plan) for entry in instances], "Calibrating")
        capped[base] = [(entry, cap.shots) for entry, cap in zip(instances, caps, strict=True)]
    # The stream sets all else.
    own = RunOptions(cutoff=plan.options.cutoff)
    if isinstance(plan.options.angles, Hook):
        own = replace(own, angles=plan.options.angles)
    tasks = [
        _TrainingTask(spec, plan.options if spec.base else own, capped.get(spec.base, ()))
        for spec in specs
    ]
    if len(tasks) + len(beside) > 1:
        return runner.run([*tasks, *beside], "Training", meanwhile)[: len(tasks)]
    meanwhile()
    return list(map(runner.run_here, tasks))
