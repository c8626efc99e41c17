"""Which journal in outputs/ belongs to a command."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from shotctl.cli.job import Job
from shotctl.cli.run_schema import AllocatorChoice, RunConfig, SamplerChoice
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.keys import content_key, lasting_key
from shotctl.formats import write_atomically
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify

ConfigT = TypeVar("ConfigT", bound=RunConfig)

_IBM_TARGETS = ("shotctl.samplers.qiskit.backends.ibm", "shotctl.quantum.backends.ibm")
_BILLING_KEYS = ("instance", "max_execution_time")


def with_frugal_if_it_suits(problem: Problem, config: ConfigT, job: Job, resume: bool) -> ConfigT:
    """For a command that names no allocator, Frugal where Neural would waste something.

    That is where Frugal has a journal of the command, or the estimator is not Neural's own.
    """
    options = config.allocator.options
    if options.pop("cost", None):
        return config
    choice = conf("allocator/frugal") | options
    frugal = config.model_copy(update={"allocator": AllocatorChoice(**choice)})
    path = _path(problem, frugal, job, None)
    if (resume and path.exists()) or path.with_suffix(".anew").exists():
        notify(
            f"Frugal has measured rounds of this command, in {path}, so it goes on with Frugal. "
            "allocator=frugal says so outright, and allocator=neural starts anew with Neural."
        )
        return frugal
    return config if config.estimator.name in ("auto", "regression") else frugal


def _path(problem: Problem, config: RunConfig, job: Job, policy: str | None) -> Path:
    """The same for the same problem and options, wherever the file lies and however it prints."""
    config, allocator = _without_billing(config), config.allocator.model_dump()
    options = config.run_options(
        allocator=[allocator, policy], estimator=config.estimator.model_dump()
    )
    name = lasting_key(problem.graph.key.hex(), options, config.seed)
    path = config.output_dir / "journals" / f"{name}.jsonl"
    spelled = config.allocator.model_dump(by_alias=True, exclude_unset=True)
    released = path.with_stem(_released_name(problem, job.unmasked_config | {"allocator": spelled}))
    return released if released.exists() or released.with_suffix(".anew").exists() else path


def journal_of_experiments(config: RunConfig) -> Path:
    """The journal that all experiments on one paid sampler share, as they share their baselines."""
    sampler = _without_billing(config).run_options().sampler
    # A user's sampler is known by its code too; ours must outlast an upgrade.
    key = lasting_key if sampler.target in _IBM_TARGETS else content_key
    return config.output_dir / "journals" / f"experiments-{key(sampler)}.jsonl"


def _without_billing(config: ConfigT) -> ConfigT:
    """Moving to another instance, or allowing a job more time, must not lose the rounds."""
    if config.sampler.target not in _IBM_TARGETS:
        return config
    sampler = config.sampler.model_dump(by_alias=True) | dict.fromkeys(_BILLING_KEYS)
    return config.model_copy(update={"sampler": SamplerChoice(**sampler)})


@contextmanager
def journal_of(
    problem: Problem, config: RunConfig, job: Job, policy: str | None, resume: bool
) -> Iterator[Path]:
    """The journal of a command. Unless `resume`, one that exists is first set aside."""
    path = _path(problem, config, job, policy)
    # Marks a run with resume=false that has not ended, so that repeating it loses no round.
    begun_anew = path.with_suffix(".anew")
    if not (resume or begun_anew.exists()):
        if path.exists():
            path.rename(job.folder / "earlier_journal.jsonl")
        write_atomically(begun_anew, "")
    if path.exists():
        hint = "; resume=false measures anew" if resume else ""
        print(f"Reusing the rounds in {path}{hint}.", file=sys.stderr)
    yield path
    begun_anew.unlink(missing_ok=True)


def _released_name(problem: Problem, config: dict[str, Any]) -> str:
    """The name that version 0.1 gave a journal, from the config as that version spelled it."""
    target = config["sampler"].get("_target_", "")
    target = target.replace("shotctl.samplers.qiskit.backends.", "shotctl.quantum.backends.")
    sampler = config["sampler"] | {"_target_": target}
    if target in _IBM_TARGETS:
        sampler = {k: v for k, v in sampler.items() if v is not None and k not in _BILLING_KEYS}
    config = config | {"sampler": sampler}
    keys = "allocator policy estimator sampler noise angles cap budget cutoff depth seed"
    return content_key(problem.graph.key.hex(), [config[key] for key in keys.split()])
