"""`shotctl.compare`: its arguments checked, and an evaluation that touches no disk."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from shotctl.allocators.uniform import Uniform
from shotctl.compare.lineup import BASELINE_OPTIONS, PAID, Lineup, blaming
from shotctl.errors import ShotctlError, require_integer
from shotctl.experiments.analysis.results import to_csv
from shotctl.experiments.pools.storage import shipped_pool
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.experiments.protocol.tables import Unstored, evaluate
from shotctl.formats import write_atomically
from shotctl.problems.instance import Instance, scored
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.reporting.exports import export_comparison
from shotctl.rqaoa.device import DeviceTime
from shotctl.rqaoa.options import RunOptions


def compare_in_memory(
    problems: Any,
    methods: Any,
    shared: dict[str, Any],
    trials: int,
    seed: int,
    controls: bool,
    folder: str | PathLike[str] | None,
    n_jobs: int,
) -> pd.DataFrame:
    """See `shotctl.compare`."""
    check_trials(trials, seed, n_jobs, least=1)
    if not (isinstance(methods, Mapping) and methods and all(map(_is_name, methods))):
        raise ShotctlError(
            f"methods is {methods!r}; give the options of each by its name, as in "
            '{"frugal": {"allocator": shotctl.Frugal()}}.'
        )
    checked_options(shared)
    baseline = RunOptions(**{key: shared[key] for key in BASELINE_OPTIONS if key in shared})
    named, samplers = {}, [baseline.checked().sampler]
    for name, options in methods.items():
        with blaming(name):
            named[name] = checked_options(options, shared)
            samplers.append(named[name].checked().sampler)
    if any(sampler.paid for sampler in samplers):
        raise ShotctlError(PAID)
    plan = EvaluationPlan.default(
        options=baseline, cap=baseline.cap, trials=int(trials), seed=int(seed), is_stored=False
    )
    instances = _instances(problems)
    lineup = Lineup.of(named, instances, plan, controls)
    if folder is not None:
        # A folder that cannot be made must not cost the trials.
        Path(folder).mkdir(parents=True, exist_ok=True)
    results = evaluate(instances, lineup.methods, plan, Unstored(n_jobs))
    table = lineup.table(results, DeviceTime())
    if folder is not None:
        write_atomically(Path(folder) / "pairs.csv", to_csv(results.pairs))
        export_comparison(table, Path(folder))
    for approximation in dict.fromkeys(filter(None, (each.approximation for each in samplers))):
        notify(approximation)
    return table.summary.set_index("method")


def check_trials(trials: int, seed: int, n_jobs: int, least: int) -> None:
    """Refuse a bad number of trials, seed or number of workers."""
    require_integer("trials", trials, least)
    require_integer("seed", seed, 0)
    if n_jobs != -1:
        require_integer("n_jobs", n_jobs, 1)


def _is_name(name: object) -> bool:
    return isinstance(name, str) and bool(name.strip())


def checked_options(given: object, shared: Mapping[str, Any] | None = None) -> RunOptions:
    """A method's options over the `shared` ones, once their names have been checked."""
    if not isinstance(given, Mapping):
        raise ShotctlError(f'its options are {given!r}; use a dict, such as {{"allocator": ...}}.')
    known = list(vars(RunOptions()))
    for key in given.keys() - known:
        close = "".join(f" Did you mean {each}?" for each in get_close_matches(str(key), known, 1))
        raise ShotctlError(f"{key} is not an option here; use {', '.join(known)}.{close}")
    options = {"allocator": Uniform(), **(shared or {}), **given}
    if options["allocator"] is None:
        raise ShotctlError("allocator is None; leave it out, or pass one such as shotctl.Frugal().")
    return RunOptions(**options)


def _instances(problems: Any) -> list[Instance]:
    if isinstance(problems, str):
        return shipped_pool(problems)
    if not isinstance(problems, Mapping):
        listed = problems if isinstance(problems, Iterable) else [problems]
        problems = {f"problem {index}": problem for index, problem in enumerate(listed)}
    if len(set(map(str, problems))) < len(problems):
        raise ShotctlError("Two problems have names that print alike; give each its own.")
    for name, problem in problems.items():
        if not isinstance(problem, Problem):
            raise ShotctlError(
                f"problems holds a {type(problem).__name__} ({name}); give a pool's name, or "
                "Problems from shotctl.read_problem or Problem's constructors."
            )
    return [scored(problem, name=str(name)) for name, problem in problems.items()]
