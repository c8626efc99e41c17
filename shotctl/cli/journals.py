"""Which journal in outputs/ belongs to a command."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from shotctl.cli.job import Job
from shotctl.cli.run_schema import AllocatorChoice, RunConfig, SamplerChoice
from shotctl.earlier_releases import first_journal_key
from shotctl.errors import ShotctlError
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.keys import content_key, lasting_key
from shotctl.formats import write_atomically
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.rqaoa.options import RunOptions
from shotctl.spending.journal import check_journal, open_jobs_in
from shotctl.spending.ledger import tell_of_open_jobs

ConfigT = TypeVar("ConfigT", bound=RunConfig)

_IBM_TARGETS = ("shotctl.samplers.qiskit.backends.ibm", "shotctl.quantum.backends.ibm")
_BILLING_KEYS = ("instance", "max_execution_time")
_IBM_OPTIONS_OF_NO_SHOT = ("environment", "max_execution_time")


def with_earlier_default(problem: Problem, config: ConfigT, job: Job, resume: bool) -> ConfigT:
    """The config with Frugal, the default of version 0.1, if the command relied on that default.

    Such a command names no allocator, and either that version has begun its journal or it names
    an estimator that Neural was not trained with.
    """
    options = config.allocator.options
    if config.allocator.kind != "neural" or job.chose("allocator") or options.pop("cost", None):
        return config
    choice = conf("allocator/frugal") | options
    frugal = config.model_copy(update={"allocator": AllocatorChoice(**choice)})
    path = _version_1_path(problem, frugal, job)
    if (resume and path.exists()) or path.with_suffix(".anew").exists():
        notify(
            f"Frugal has measured rounds of this command, in {path}, so it goes on with Frugal. "
            "allocator=frugal says so outright, and allocator=neural starts anew with Neural."
        )
        return frugal
    return config if config.estimator.name in ("auto", "regression") else frugal


def _version_1_path(problem: Problem, config: RunConfig, job: Job) -> Path:
    spelled = {"allocator": config.allocator.model_dump(by_alias=True, exclude_unset=True)}
    if config.sampler.target in _IBM_TARGETS:
        spelled["sampler"] = job.unmasked_config["sampler"] | dict.fromkeys(_BILLING_KEYS)
    name = content_key(problem.key.hex(), first_journal_key(job.unmasked_config | spelled))
    return config.output_dir / "journals" / f"{name}.jsonl"


def _path(problem: Problem, config: RunConfig, job: Job, policy: str | None) -> Path:
    """The same for the same problem and options, wherever the file lies and however it prints."""
    released = _version_1_path(problem, config, job)

    def named(keyed: RunConfig, polish: bool) -> Path:
        options = keyed.run_options(
            allocator=[config.allocator.model_dump(), policy],
            estimator=config.estimator.model_dump(),
            polish=polish,
            recombine=False,
            feasibility_seconds=RunOptions.feasibility_seconds,
        )
        return released.with_stem(lasting_key(problem.key.hex(), options, config.seed))

    # Neither polish nor recombine changes a round, but version 0.2 named a journal after polish.
    keyed = _without_billing(config), _deciding_rounds(config)
    polishes = config.polish, not config.polish
    earlier = [named(each, polish) for each in keyed for polish in polishes]
    return _first_begun(released, *earlier, named(keyed[-1], polish=False))


def _first_begun(*paths: Path) -> Path:
    """The first that a run has begun, or else the last."""
    begun = (path for path in paths if path.exists() or path.with_suffix(".anew").exists())
    return next(begun, paths[-1])


def resumed_journal(
    problem: Problem, config: RunConfig, job: Job, policy: str | None, resume: bool
) -> Path | None:
    """The journal of a command, unless it is about to be set aside."""
    path = _path(problem, config, job, policy)
    return path if resume or _is_begun_anew(path, config) else None


def _is_begun_anew(path: Path, config: RunConfig) -> bool:
    """Whether a run with resume=false has not ended, and can be carried on."""
    try:
        check_journal(path, config.built_sampler)
    except ShotctlError:
        return False
    return path.with_suffix(".anew").exists()


def journal_of_experiments(config: RunConfig) -> Path:
    """The journal that all experiments on one paid sampler share, as they share their baselines."""
    # A user's sampler is known by its code too; ours must outlast an upgrade.
    key = lasting_key if config.sampler.target in _IBM_TARGETS else content_key
    keyed = (_without_billing(config), _deciding_rounds(config))
    names = (f"experiments-{key(each.sampler.under(config.noise))}.jsonl" for each in keyed)
    return _first_begun(*(config.output_dir / "journals" / name for name in names))


def _without_billing(config: ConfigT) -> ConfigT:
    """Moving to another instance, or allowing a job more time, must not lose the rounds."""
    if config.sampler.target not in _IBM_TARGETS:
        return config
    return _with_sampler_options(config, **dict.fromkeys(_BILLING_KEYS))


def _deciding_rounds(config: ConfigT) -> ConfigT:
    """The config without the sampler's options that change no shot, so that none loses a round."""
    if config.sampler.target in _IBM_TARGETS:
        given = (config.sampler.options.get("options") or {}).items()
        kept = {key: value for key, value in given if key not in _IBM_OPTIONS_OF_NO_SHOT}
        return _with_sampler_options(_without_billing(config), options=kept or None)
    if (config.sampler.target or "").startswith("shotctl.") and "threads" in config.sampler.options:
        return _with_sampler_options(config, threads=1)
    return config


def _with_sampler_options(config: ConfigT, **options: Any) -> ConfigT:
    sampler = SamplerChoice(**config.sampler.model_dump(by_alias=True) | options)
    return config.model_copy(update={"sampler": sampler})


@contextmanager
def journal_of(
    problem: Problem, config: RunConfig, job: Job, policy: str | None, resume: bool
) -> Iterator[Path]:
    """The journal of a command. Unless `resume`, one that exists is first set aside."""
    path = _path(problem, config, job, policy)
    # Marks a run with resume=false that has not ended, so that repeating it loses no round.
    begun_anew = path.with_suffix(".anew")
    if not (resume or _is_begun_anew(path, config)):
        if path.exists():
            left = open_jobs_in(path)
            aside = path.rename(job.folder / "earlier_journal.jsonl")
            if left and (service := getattr(config.built_sampler, "service", None)):
                tell_of_open_jobs(service, [(aside, each) for each in left])
        write_atomically(begun_anew, "")
    if path.exists():
        hint = "; resume=false measures anew" if resume else ""
        print(f"Reusing the rounds in {path}{hint}.", file=sys.stderr)
    yield path
    begun_anew.unlink(missing_ok=True)
