"""What a command does before it spends device time: show the plan, ask, and set the guards."""

import json
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job
from shotctl.cli.journals import journal_of_experiments
from shotctl.errors import ShotctlError
from shotctl.experiments.execution.components import BuiltComponent, built
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.protocol.costs import plan_experiment
from shotctl.experiments.protocol.evaluation import EvaluationPlan, Method
from shotctl.formats import write_atomically
from shotctl.problems.instance import Instance
from shotctl.rqaoa.device import DeviceOptions
from shotctl.rqaoa.guard import GuardedSampler
from shotctl.rqaoa.journal import open_journal
from shotctl.rqaoa.plan import Plan, duration
from shotctl.samplers import is_device

# All that IBM's free plan gives in 28 days.
UNASKED_SECONDS = 600


def show_plan(plan: Plan, job: Job, *, as_json: bool = False) -> None:
    """For plan=true: print the plan, and save it in the run folder."""
    text = json.dumps(plan.to_dict())
    write_atomically(job.folder / "plan.json", text + "\n")
    print(text if as_json else f"{plan}\nNothing was submitted.")
    if not as_json and not plan.fits:
        print("It would be refused, as it is expected to pass device.max_seconds.")


def agree_to(plan: Plan, device: DeviceOptions, job: Job) -> None:
    """Print the plan, refuse one that cannot fit, and at a terminal ask about a long one."""
    print(plan, file=sys.stderr, flush=True)
    plan.check_fits()
    most = min(plan.at_most.seconds, device.max_seconds or plan.at_most.seconds)
    if most <= UNASKED_SECONDS or not device.ask:
        return
    question = f"This may spend up to {duration(most)} of device time."
    remedy = "Nothing was submitted; set device.max_seconds, or device.ask=false to go on."
    if job.sweep_folder:
        if sys.stderr.isatty():
            raise ShotctlError(f"{question} A sweep's job cannot ask about it. {remedy}")
    elif sys.stdin is not None and sys.stdin.isatty():
        print(f"{question} Go on? [y/N] ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise ShotctlError(remedy)


def may_begin_experiment(
    config: ExperimentConfig,
    job: Job,
    instances: Sequence[Instance],
    methods: Sequence[Method],
    training: Any = None,
) -> bool:
    """Show the plan if it is asked for or the sampler is paid. False if that is all to do."""
    plan = config.plan(config.seed)
    if config.only_plan or is_device(built(plan.options).sampler):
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
    component, sampler = plan.options.sampler, built(plan.options).sampler
    # A sampler that shows no backend may be a user's simulator, which should keep its workers.
    is_remote = getattr(sampler, "backend", None) is not None
    if not (is_device(sampler) and (is_remote or config.device.max_seconds is not None)):
        yield plan, runner
        return
    with open_journal(journal_of_experiments(config), sampler) as journal:
        guarded = GuardedSampler(sampler, journal, config.device)
        shared = BuiltComponent(component.target, component.options, guarded)
        # With a store of its own, a rerun reads every round back, and so counts all it has spent.
        alone = Runner(job.folder / "store", replace(config.compute, name="local", n_jobs=1))
        try:
            yield replace(plan, options=replace(plan.options, sampler=shared)), alone
        finally:
            shutil.rmtree(alone.store, ignore_errors=True)
            jobs = list(map(asdict, guarded.findings()["jobs"]))
            write_atomically(job.folder / "jobs.json", json.dumps(jobs) + "\n")
