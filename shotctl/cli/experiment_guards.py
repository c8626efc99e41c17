"""The plan, the journal and the limit of an experiment that may spend device time."""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from shotctl.allocators.neural import Neural
from shotctl.api.resuming import has_begun, notify_earlier_weights, with_earlier_weights
from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job
from shotctl.cli.journals import journal_of_experiments
from shotctl.cli.spending import agree_to, show_plan
from shotctl.experiments.execution.components import BuiltComponent, built
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.protocol.costs import plan_experiment
from shotctl.experiments.protocol.evaluation import CalibrationTask, EvaluationPlan, Method
from shotctl.formats import write_atomically
from shotctl.problems.instance import Instance
from shotctl.rqaoa.trials import TrialSeries
from shotctl.spending.guard import GuardedSampler
from shotctl.spending.journal import open_journal


def may_begin_experiment(
    config: ExperimentConfig,
    job: Job,
    instances: Sequence[Instance],
    methods: Sequence[Method],
    training: Any = None,
) -> bool:
    """Show the plan if it is asked for or the sampler is paid. False if that is all to do."""
    if config.only_plan or config.built_sampler.paid:
        plan = config.plan(config.seed).with_options(sampler=config.built_sampler)
        costs = plan_experiment(instances, methods, plan, config.device, training)
        if config.only_plan:
            show_plan(costs, job)
        else:
            agree_to(costs, config.device, job)
    return not config.only_plan


@contextmanager
def guarded_experiment(
    config: ExperimentConfig, job: Job, seed: int
) -> Iterator[tuple[EvaluationPlan, Runner]]:
    """An experiment's plan and runner. On a device, every job passes one journal and one limit."""
    plan, runner = config.plan(seed), job.runner(config.compute, config.output_dir)
    sampler = config.built_sampler
    # A sampler that shows no backend may be a user's simulator, which should keep its workers.
    if not sampler.paid or (sampler.backend is None and config.device.max_seconds is None):
        yield plan, runner
        return
    with open_journal(journal_of_experiments(config), sampler) as journal:
        guarded = GuardedSampler(sampler, journal, config.device)
        component = config.sampler.under(config.noise, config.circuit.hook)
        shared = BuiltComponent(component.target, component.options, guarded)
        # With a store of its own, a rerun reads every round back, and so counts all it has spent.
        alone = Runner(job.folder / "store", replace(config.compute, name="local", n_jobs=1))
        try:
            yield plan.with_options(sampler=shared), alone
        finally:
            shutil.rmtree(alone.store, ignore_errors=True)
            jobs = list(map(asdict, guarded.findings()["jobs"]))
            write_atomically(job.folder / "jobs.json", json.dumps(jobs) + "\n")


def resumed_methods(
    methods: Sequence[Method], instances: Sequence[Instance], plan: EvaluationPlan, runner: Runner
) -> list[Method]:
    """The methods, with an earlier release's weights for those whose trials that release began."""
    guard = getattr(plan.options.sampler, "shared", None)
    if not (isinstance(guard, GuardedSampler) and guard.journal.has_earlier):
        return list(methods)

    def resumed(method: Method) -> Method:
        for instance in filter(method.applies_to, instances):
            cap = runner.run_here(CalibrationTask(instance, plan)).shots
            earlier = with_earlier_weights(built(replace(plan.options, **method.run_options(cap))))
            if not earlier:
                break
            seed = TrialSeries(instance, earlier, plan.seed, method.stream).entropy(0)
            if has_begun(guard.journal, instance.problem, earlier, seed):
                notify_earlier_weights(earlier)
                name = method.name.replace("+model", "+regression")
                return replace(
                    method, name=name, allocator=earlier.allocator, estimator=earlier.estimator
                )
        return method

    return [resumed(each) if isinstance(each.allocator, Neural) else each for each in methods]
