"""Compare an allocator with Uniform on a pool, under the same cap for both.

Examples:
  shotctl evaluate allocator=heuristic
  shotctl evaluate allocator=neural allocator.cost=time pool=wide restarts=8 polish=true trials=5
  shotctl evaluate allocator=residual policy=runs:/<run id> pool=paper subset=heldout_operational
  shotctl evaluate allocator=frugal pool=files pool.path=my_graphs cap=1024 subset=complete
  shotctl evaluate allocator=custom allocator._target_=my_module.MyAllocator
  shotctl evaluate -m +sweeps=noise

The run folder gets pairs.csv, a row for each policy and problem, and summary.csv.
"""

from shotctl.allocators.learned import Learned
from shotctl.cli.comparison import conclude
from shotctl.cli.experiment_guards import guarded_experiment, may_begin_experiment, resumed_methods
from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job
from shotctl.cli.launch import launch
from shotctl.experiments.protocol.evaluation import Method
from shotctl.experiments.protocol.tables import evaluate
from shotctl.experiments.protocol.trainings import paper_base


class Config(ExperimentConfig):
    policy: str | list[str] | None

    def methods(self) -> list[Method]:
        """One method for each policy."""
        sources = [self.policy] if isinstance(self.policy, str) else self.policy
        methods = []
        for source in dict.fromkeys(sources or self.allocator.shipped_policies):
            allocator = self.built_allocator(source)
            base = allocator.about.get("base") if isinstance(allocator, Learned) else None
            methods.append(self.method(allocator, base=paper_base(base), policy=source))
        return methods


def run(config: Config, job: Job) -> None:
    methods, instances = config.methods(), config.instances(job.folder)
    config = config.fitted_to(instances, job)
    methods += config.controls(methods[0], instances)
    if not may_begin_experiment(config, job, instances, methods):
        return
    with (
        job.tracked(config) as tracked,
        guarded_experiment(config, job, config.seed) as (plan, runner),
    ):
        methods = resumed_methods(methods, instances, plan, runner)
        evaluation = evaluate(instances, methods, plan, runner)
        conclude(config, job, evaluation, methods[0])
    if not job.sweep_folder:
        print(f"MLflow run: {tracked.id}\nFiles: {job.folder}")


def main() -> None:
    launch("evaluate", __doc__)


if __name__ == "__main__":
    main()
