"""Train a shot allocator, then compare it with Uniform and the Heuristic on held-out problems.

Examples:
  shotctl train allocator=residual lagrange=v4
  shotctl train allocator=direct base=many estimator=carry seed=3
  shotctl train -m allocator=uniform,heuristic,residual,direct lagrange=v3,v4
  shotctl train -m +sweeps=constraint

An allocator with nothing to learn is only evaluated and logged.
"""

from dataclasses import replace
from typing import Annotated, Literal

from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.stored import write_policy
from shotctl.cli.comparison import conclude
from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job
from shotctl.cli.launch import launch
from shotctl.cli.schema import Seed, filled_from
from shotctl.errors import ShotctlError
from shotctl.experiments.defaults import conf
from shotctl.experiments.protocol.evaluation import UNIFORM, Method, evaluate
from shotctl.experiments.protocol.trainings import paper_base, train
from shotctl.experiments.tracking.policies import POLICY_FILE
from shotctl.experiments.tracking.runs import Run
from shotctl.learning.lagrangian import Regime
from shotctl.learning.tabular import Agent, TabularSpec
from shotctl.learning.training import Training


class Config(ExperimentConfig):
    base: Literal["b0", "b1", "many"]
    lagrange: Annotated[Regime, filled_from(conf("lagrange/v3"))]
    agent: Annotated[Agent, filled_from(conf("train")["agent"])]
    evaluation_seed: Seed

    def spec(self) -> TabularSpec:
        if self.sampler.name == "exact":
            raise ShotctlError("sampler=exact spends no shots to learn from; use sampler=native.")
        return TabularSpec(
            kind=str(self.allocator.name),
            base=self.base,
            features=Heuristic(**self.allocator.options),
            estimator=self.estimator.build(),
            regime=self.lagrange,
            agent=self.agent,
            seed=self.seed,
        )


def run(config: Config, job: Job) -> None:
    instances, plan = config.instances(job.folder), config.plan(config.evaluation_seed)
    runner = job.runner(config.compute, config.output_dir)
    spec = config.spec() if config.allocator.learned else None
    with job.tracked(config.tracking, config.output_dir) as tracked:
        base, trainings = paper_base(config.base), {}
        if spec:
            (training,) = train([spec], plan, runner)
            _record(training, config.lagrange, job, tracked)
            method = config.method(training.best, base=base)
            trainings[method.name] = training
        else:
            method = config.method(config.allocator.build(), base=base)
        methods = {
            "uniform": replace(UNIFORM, base=base),
            "heuristic": Method(name="heuristic", allocator=Heuristic(), base=base),
            method.name: method,
        }
        evaluation = evaluate(instances, list(methods.values()), plan, runner)
        conclude(config, job, replace(evaluation, trainings=trainings), method.name)
    if not job.sweep_folder:
        print(f"{'Policy' if trainings else 'MLflow run'}: runs:/{tracked.id}\nFiles: {job.folder}")


def _record(training: Training, regime: Regime, job: Job, tracked: Run) -> None:
    from shotctl.reporting.policy_figures import training_figure

    write_policy(training.best, job.folder / POLICY_FILE)
    training_figure(training, regime.target).savefig(job.folder / "training.png")
    logged = ("lambda", "success_ema", "epsilon", "shots")
    episodes = [{name: episode[name] for name in logged} for episode in training.episodes]
    tracked.log_metrics(episodes, range(1, len(episodes) + 1))
    validations = [
        {f"validation_{name}": value for name, value in entry.items() if name != "episode"}
        for entry in training.validations
    ]
    tracked.log_metrics(validations, [int(entry["episode"]) for entry in training.validations])
    job.metrics["best_episode"] = training.best.about["episode"]


def main() -> None:
    launch("train", __doc__)


if __name__ == "__main__":
    main()
