"""Compare named methods on the same problems, beside Uniform and the simple controls.

Examples:
  shotctl compare methods=examples/methods.yaml
  shotctl compare +methods.frugal=allocator=frugal +methods.deep="allocator=neural depth=2"
  shotctl compare methods=examples/methods.yaml pool=sk cap=256 noise=readout

A method is a list of overrides, which come after the command's own. The run folder gets
summary.csv, summary.tex, pairs.csv, and two figures as PDF, SVG and PNG.
"""

import io
import re
import shlex
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf
from pydantic import Field

from shotctl.cli.arguments import quoted_if_needed
from shotctl.cli.comparison import print_meanings
from shotctl.cli.console import print_table
from shotctl.cli.experiment_guards import guarded_experiment, may_begin_experiment
from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job, naming_overrides, with_secrets
from shotctl.cli.launch import USER_ERRORS, error_message, launch
from shotctl.cli.schema import Count, validated
from shotctl.compare.lineup import BASELINE_OPTIONS, Lineup, blaming
from shotctl.errors import ShotctlError
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.experiments.protocol.tables import evaluate
from shotctl.experiments.tracking.runs import tracked_run
from shotctl.experiments.tracking.secrets import masked, remember_secrets
from shotctl.problems.notices import notify
from shotctl.readers.content import decode
from shotctl.reporting.exports import export_comparison
from shotctl.rqaoa.options import RunOptions

# What a method may set. All other keys describe the comparison as a whole.
_METHOD_KEYS = {*vars(RunOptions()), "policy", "noise", "circuit"}


class Config(ExperimentConfig):
    methods: Path | dict[Any, Any]
    policy: str | None
    budget: Count | None
    with_controls: bool = Field(alias="controls")

    def plan(self, seed: int) -> EvaluationPlan:
        """The baseline takes only the options that describe the task and the machine."""
        plan = super().plan(seed)
        shared = {key: vars(plan.options)[key] for key in BASELINE_OPTIONS}
        return replace(plan, options=RunOptions(**shared))

    def as_method(self, baseline: "Config") -> RunOptions:
        """This config's own method. Its cap is None where each problem's is calibrated."""
        method = self.method(self.built_allocator(self.policy))
        parts = {"allocator": method.allocator, "estimator": method.estimator}
        if self.run_options().sampler == baseline.run_options().sampler:
            # Building it again could mean opening an account again.
            parts["sampler"] = baseline.built_sampler
        return self.run_options(**parts, cap=method.options.get("cap", self.cap))


def run(config: Config, job: Job) -> None:
    if config.subset.min_uniform_success:
        raise ShotctlError(
            f"subset is {config.subset.name}, which filters problems by their results; compare "
            "does not, so use subset=complete or subset=heldout."
        )
    jobs = {name: _job_of(name, given, job) for name, given in _listed(config.methods).items()}
    instances, named, notices = config.instances(job.folder), {}, []
    problems = [instance.problem for instance in instances]
    config = config.holding(problems, job)
    for name, own_job in jobs.items():
        with blaming(name):
            own = validated(Config, own_job.unmasked_config).holding(problems, own_job)
            if own.sampler.model_dump() == config.sampler.model_dump():
                own = own.model_copy(update={"sampler": config.sampler})
            if own.cap is None and config.cap is not None:
                raise ShotctlError("cap is null; to calibrate, give cap=null to the command.")
            named[name] = own.as_method(config)
            notices.append(own.built_sampler.approximation)
    opened = config.plan(config.seed).with_options(sampler=config.built_sampler)
    lineup = Lineup.of(named, instances, opened, config.with_controls)
    if not may_begin_experiment(config, job, instances, lineup.methods):
        return
    with job.tracked(config) as parent:
        with guarded_experiment(config, job, config.seed) as (plan, runner):
            results = evaluate(instances, lineup.methods, plan, runner)
        table = lineup.table(results, config.device)
        export_comparison(table, job.folder)
        replace(results, study=job.name, about=job.config).write(job.folder)
        for row in table.summary.to_dict("records"):
            name = row["method"]
            tags = {"command": "compare", "role": row["role"], "mlflow.parentRunId": parent.id}
            with tracked_run(parent.store, config.tracking.experiment, name, tags) as child:
                child.log_config(jobs[name].config if name in jobs else {"method": name})
                child.log_metrics([row])
        title = f"{job.name}\n{table.caption}" if job.sweep_folder else table.caption
        print_table(title, table.headings, ([text for text, _ in row] for row in table.rows))
    print_meanings(table.meanings)
    for notice in dict.fromkeys(filter(None, [config.built_sampler.approximation, *notices])):
        notify(notice)
    print(f"MLflow run: {parent.id}\nFiles: {job.folder}")


def _listed(methods: Any) -> dict[str, Any]:
    """The methods by name, from the config or from the file that it names."""
    if isinstance(path := methods, Path):
        try:
            text = decode(path.expanduser().read_bytes(), None)
            methods = OmegaConf.to_container(OmegaConf.load(io.StringIO(text)))
        except (OSError, ValueError, yaml.YAMLError) as error:
            cause = " ".join(str(error).split())
            raise ShotctlError(f"methods is {path}, which cannot be read: {cause}") from None
    if not (isinstance(methods, dict) and methods):
        raise ShotctlError(
            "methods names no method; add +methods.NAME=allocator=frugal, or methods=FILE for a "
            "YAML file with lines such as `NAME: [allocator=frugal]`."
        )
    return {str(name): overrides for name, overrides in methods.items()}


def _job_of(name: str, given: Any, job: Job) -> Job:
    """The job as it would be with one method's overrides after the command's own."""
    with blaming(name):
        words = _words(given)
        for key in (re.split("[.=/@]", word.lstrip("+~"))[0] for word in words):
            if key in {*job.unmasked_config, "hydra"} - _METHOD_KEYS:
                raise ShotctlError(f"{key} must be the same for all; give it to the command.")
        overrides = [*HydraConfig.get().overrides.task, *map(quoted_if_needed, words)]
        try:
            raw = hydra.compose(HydraConfig.get().job.config_name, overrides)
            content: Any = OmegaConf.to_container(
                with_secrets(raw), resolve=True, throw_on_missing=True
            )
        except USER_ERRORS as error:
            raise ShotctlError(error_message(error)) from None
        remember_secrets(content)
    return replace(job, overrides=naming_overrides(overrides), unmasked_config=content)


def _words(given: Any) -> list[str]:
    """Overrides from a list, or from one text with spaces or brackets as on a command line."""
    remember_secrets(given)
    words = given or []
    if isinstance(given, str):
        with suppress(ValueError, yaml.YAMLError):
            words = yaml.safe_load(given) if given.startswith("[") else shlex.split(given)
    if not (isinstance(words, list) and all(isinstance(word, str) for word in words)):
        raise ShotctlError(
            f"it is {masked(given)!r}; give a list of overrides, as in [allocator=frugal, depth=2]."
        )
    remember_secrets(words)
    return words


def main() -> None:
    launch("compare", __doc__)
