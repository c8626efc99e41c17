"""Train a shot allocator, then compare it with Uniform and the Heuristic on held-out problems.

Examples:
  shotctl train allocator=residual lagrange=v4
  shotctl train allocator=neural allocator.cost=time lagrange=v4
  shotctl train allocator=neural stream.pool=my_graphs pool=files pool.path=other_graphs
  shotctl train allocator=direct base=many estimator=carry seed=3
  shotctl train -m allocator=uniform,heuristic,residual,direct lagrange=v3,v4
  shotctl train -m +sweeps=constraint

An allocator with nothing to learn is only evaluated and logged.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Annotated, Any, Literal, cast

from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.neural import Neural
from shotctl.allocators.stored import write_policy
from shotctl.circuits.circuit import Sampler
from shotctl.cli.comparison import conclude
from shotctl.cli.experiment_guards import guarded_experiment, may_begin_experiment
from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job
from shotctl.cli.launch import launch
from shotctl.cli.schema import Seed, filled_from
from shotctl.errors import ShotctlError
from shotctl.experiments.defaults import conf
from shotctl.experiments.pools.storage import training_pool
from shotctl.experiments.protocol.evaluation import HEURISTIC, UNIFORM, Method, evaluation_tasks
from shotctl.experiments.protocol.subsets import Subset
from shotctl.experiments.protocol.tables import evaluate
from shotctl.experiments.protocol.trainings import neural_spec, paper_base, train
from shotctl.experiments.tracking.policies import POLICY_FILE
from shotctl.experiments.tracking.runs import Run
from shotctl.learning.episodes import Stream
from shotctl.learning.lagrangian import Regime
from shotctl.learning.neural import NeuralAgent, NeuralSpec
from shotctl.learning.tabular import Agent, TabularSpec
from shotctl.learning.training import Learner, Training
from shotctl.problems.instance import Instance
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.options import choose_estimator

_DEFAULTS, _NEURAL = conf("train"), neural_spec("shots")


class Config(ExperimentConfig):
    base: Literal["b0", "b1", "many"]
    lagrange: Annotated[Regime, filled_from(conf("lagrange/v3"))]
    agent: Annotated[Agent, filled_from(_DEFAULTS["agent"])]
    neural: Annotated[NeuralAgent, filled_from(_DEFAULTS["neural"])] = _NEURAL.agent
    stream: Annotated[Stream, filled_from(_DEFAULTS["stream"])] = _NEURAL.stream
    evaluation_seed: Seed

    def spec(self) -> Learner | None:
        """What to learn, if the allocator learns."""
        if not (kind := self.allocator.kind):
            return None
        untrained = self.built_allocator()
        if not self.options_with(untrained).takes_shots:
            raise ShotctlError(
                f"sampler={self.sampler.name} spends no shots to learn from; use sampler=native."
            )
        estimator = choose_estimator(self.estimator.build(), untrained, Sampler())
        shared: dict[str, Any] = {"regime": self.lagrange, "seed": self.seed}
        shared |= {"estimator": estimator, "rule": self.rule.hook}
        if isinstance(untrained, Heuristic):
            shared |= {"kind": kind, "base": self.base, "features": untrained}
            if self.stream.pool:
                raise ShotctlError("Only Neural trains on stream.pool; add allocator=neural.")
            return TabularSpec(agent=self.agent, **shared)
        if self.circuit.hook:
            # Its stream is too wide for Aer, and must never reach a paid sampler.
            notify("Neural trains on simulated plain QAOA; only the evaluation runs your circuit.")
        options = {key: vars(untrained)[key] for key in _NEURAL.allocator}
        shared["pool"] = training_pool(self.stream.pool)
        return NeuralSpec(allocator=options, agent=self.neural, stream=self.stream, **shared)

    def compared(
        self, allocator: Allocator, base: str | None, instances: list[Instance]
    ) -> tuple[Method, list[Method]]:
        """The method of an allocator, and the whole table that it stands in, Uniform first."""
        method = self.method(allocator, base=paper_base(base))
        baselines = [replace(each, base=method.base) for each in (UNIFORM, HEURISTIC)]
        named = {each.name: each for each in (*baselines, method)}
        return method, [*named.values(), *self.controls(method, instances)]


def run(config: Config, job: Job) -> None:
    instances = config.instances(job.folder)
    config = config.fitted_to(instances, job)
    spec = config.spec()
    if isinstance(spec, NeuralSpec):
        instances = _held_out(instances, spec.pool, config.subset)
    base = spec.base if spec else config.base
    # A learned allocator is planned for as the one that it starts from, or that ships.
    method, methods = config.compared(config.built_allocator(), base, instances)
    if not may_begin_experiment(config, job, instances, methods, spec):
        return
    with (
        job.tracked_on_demand(config) as tracked,
        guarded_experiment(config, job, config.evaluation_seed) as (plan, runner),
    ):
        if config.built_sampler.paid:
            # A store that cannot be opened must stop the command before it pays for calibration.
            tracked()
        trainings, meanwhile = {}, cast(Callable[[], object], tracked)
        if spec:
            shares_cores = base and runner.compute.name == "local"
            # Uniform runs beside the training, and the Heuristic while that is being recorded.
            beside = evaluation_tasks(instances, methods[:1], plan) if shares_cores else []
            (training,) = train([spec], plan, runner, beside, partial(_prepare_record, tracked))
            method, methods = config.compared(training.best, base, instances)
            trainings[method.name] = training
            meanwhile = partial(_record, training, config.lagrange, job, tracked())
        results = evaluate(instances, methods, plan, runner, meanwhile)
        conclude(config, job, replace(results, trainings=trainings), method)
    if not job.sweep_folder:
        print(f"{'Policy' if spec else 'MLflow run'}: runs:/{tracked().id}\nFiles: {job.folder}")
        if spec and base:
            print(
                "That is the paper's agent. Try allocator=neural, which learns from many problems."
            )


def _held_out(instances: list[Instance], seen: Sequence[Problem], subset: Subset) -> list[Instance]:
    """Mark the problems that training sees, so that no subset passes them off as held out."""
    keys = {problem.key for problem in seen}
    marked = [
        replace(each, category="training") if each.problem.key in keys else each
        for each in instances
    ]
    kept = [each for each in marked if subset.admits(each.category)]
    if count := sum(each.problem.key in keys for each in instances):
        if not kept:
            raise ShotctlError(
                "Every problem of pool is also in stream.pool, so none is held out; evaluate on "
                "other problems, or add subset=complete to evaluate on those that it trains on."
            )
        fate = "are left out of" if len(kept) < len(marked) else "flatter"
        notify(f"Of the pool's problems, the {count} that it trains on {fate} the evaluation.")
    return kept


def _prepare_record(tracked: Callable[[], Run]) -> None:
    """The slow imports, done during the training so that no core waits for them at the end."""
    tracked()
    import_module("shotctl.reporting.policy_figures")


def _record(training: Training, regime: Regime, job: Job, tracked: Run) -> None:
    from shotctl.reporting.policy_figures import policy_figure, training_figure

    write_policy(training.best, job.folder / POLICY_FILE)
    training_figure(training, regime.target).savefig(job.folder / "training.png")
    if isinstance(training.best, Neural):
        policy_figure(training.best).savefig(job.folder / "policy.png")
    episodes = [{k: v for k, v in row.items() if k != "success"} for row in training.episodes]
    tracked.log_metrics(episodes, range(1, len(episodes) + 1))
    validations = [
        {
            k if k.endswith("_loss") else f"validation_{k}": v
            for k, v in entry.items()
            if k != "episode"
        }
        for entry in training.validations
    ]
    tracked.log_metrics(validations, [int(entry["episode"]) for entry in training.validations])
    job.metrics["best_episode"] = training.best.about["episode"]


def main() -> None:
    launch("train", __doc__)


if __name__ == "__main__":
    main()
