"""`shotctl.rehearse`: a comparison of depths and allocators, in which each trial is a problem."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from shotctl.allocators.neural import Neural
from shotctl.allocators.uniform import Uniform
from shotctl.compare.library import check_trials, checked_options
from shotctl.errors import ShotctlError, require_integer
from shotctl.experiments.analysis.summary import ENDS
from shotctl.experiments.execution.progress import progress_bar
from shotctl.experiments.protocol.controls import ANNEALING, EXACT, MODELS, NO_SHOTS
from shotctl.experiments.protocol.evaluation import EvaluationPlan, Method
from shotctl.experiments.protocol.tables import Unstored, evaluate
from shotctl.problems.instance import scored
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.rehearse.advice import recommend
from shotctl.rehearse.routed import Routed, as_backend, route
from shotctl.rqaoa.drivers import check_problem
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.trials import TrialSeries
from shotctl.spending.limit import DeviceOptions

# What the free runs share with those on the device.
_SHARED = ("cutoff", "restarts", "polish", "recombine", "penalty", "feasibility_seconds")


class _SeededByName(TrialSeries):
    """Copies of one problem must not share their luck."""

    def entropy(self, index: int) -> tuple[int, ...]:
        return zlib.crc32(self.instance.name.encode()), *super().entropy(index)


def rehearsed(
    problem: Problem,
    backend: Any,
    depths: Iterable[int],
    allocators: Mapping[str, Allocator | None] | None,
    trials: int,
    seed: int,
    decay_in_waits: bool,
    device: DeviceOptions,
    n_jobs: int,
    options: dict[str, Any],
) -> pd.DataFrame:
    """See `shotctl.rehearse`. An allocator of None is the Neural that suits the device."""
    check_trials(trials, seed, n_jobs, least=2)
    allocators = {"neural": None, "uniform": Uniform()} if allocators is None else allocators
    if not (isinstance(allocators, Mapping) and allocators):
        raise ShotctlError(f"allocators is {allocators!r}; give a dict of them by name.")
    by_depth, backend = _options_by_depth(problem, depths, options), as_backend(backend)
    rows: list[dict[str, Any]] = []
    with progress_bar("Routing", len(by_depth)) as show:
        for done, own in enumerate(by_depth, start=1):
            routed = route(problem, own.checked(), backend, decay_in_waits)
            rows += [_on_device(*each, own, routed, device) for each in allocators.items()]
            show(done)
    if routed.first.survival is None:
        notify(f"{backend.name} gives no error rates, so it is rehearsed without noise.")
    rows += _free_rows(by_depth)
    methods = [row.pop("method") for row in rows]
    instance = scored(problem, name="")
    copies = [replace(instance, name=f"trial {number}") for number in range(trials)]
    # The baseline is in no row, so it takes no shots.
    baseline = RunOptions(sampler="exact", cutoff=by_depth[0].cutoff)
    plan = EvaluationPlan.default(options=baseline, trials=1, seed=int(seed), is_stored=False)
    plan = replace(plan, cap=by_depth[0].cap, curve_scales=())
    results = evaluate(copies, methods, plan, Unstored(n_jobs))
    pairs = results.pairs
    # A trial that beat the reference was scored against its own answer.
    best = replace(instance, optimum=pairs["reference"].min() - problem.constant)
    pairs["mean_ratio"] *= pairs["reference"].map(best.ratio)
    columns = {"mean_rounds": "jobs", "mean_shots": "shots"}
    columns |= {f"mean_ratio{end}": f"mean_ratio{end}" for end in ENDS}
    summary = results.summary()[list(columns)].rename(columns=columns)
    table = pd.concat([pd.DataFrame(rows), summary], axis=1)
    times = device.job_seconds * table["jobs"] + table.pop("shot_seconds") * table["shots"]
    table = table.assign(device_seconds=times.fillna(0))
    table.index = pd.Index([method.name for method in methods], name="method")
    is_modelled = routed.stand_in.uses_model
    return recommend(table, backend.name, device.max_seconds, instance.proven, is_modelled)


def _options_by_depth(problem: Problem, depths: Any, given: dict[str, Any]) -> list[RunOptions]:
    """The options at each depth, checked before anything slow begins."""
    check_problem(problem)
    for key in given.keys() & {"allocator", "depth", "sampler"}:
        raise ShotctlError(f"{key} is not an option here; use allocators, depths and backend.")
    if isinstance(depths, str) or not isinstance(depths, Iterable) or not (depths := list(depths)):
        raise ShotctlError(f"depths is {depths!r}; give a list, such as [1, 2, 3].")
    found = {}
    for depth in depths:
        require_integer("Each of depths", depth, 1)
        angles = {"angles": "fast" if depth == 1 else "transfer"}
        found[depth] = checked_options(angles | given | {"depth": int(depth), "sampler": "moment"})
        (checked := found[depth].checked()).check_fits(problem)
        if not checked.count_steps(problem):
            raise ShotctlError(
                f"cutoff is {checked.cutoff}, so the exact solver takes the whole problem and no "
                "circuit is run; lower cutoff to use a device."
            )
    return [found[depth] for depth in sorted(found)]


def _on_device(
    name: str,
    allocator: Allocator | None,
    options: RunOptions,
    routed: Routed,
    device: DeviceOptions,
) -> dict[str, Any]:
    stand_in, first = routed.stand_in, routed.first
    allocator = allocator or Neural.configured({}, None, stand_in, device)
    checked = replace(options, allocator=allocator, sampler=stand_in).checked()
    own = {key: x for key, x in vars(checked).items() if key in vars(options)}
    parts = {"allocator": own.pop("allocator"), "estimator": own.pop("estimator")}
    pause = stand_in.reset_seconds
    return {
        "method": Method(
            name=f"depth {options.depth}, {name}", options=own, series=_SeededByName, **parts
        ),
        "on_device": True,
        "depth": options.depth,
        "allocator": name,
        "two_qubit_gates": first.two_qubit_gates,
        "signal": routed.signals[0],
        "least_signal": min(routed.signals),
        "shot_seconds": device.timed(pause and pause + (first.seconds or 0)).shot_seconds,
    }


def _free_rows(by_depth: list[RunOptions]) -> list[dict[str, Any]]:
    """RQAOA with no shots at each depth, and the two classical answers."""
    rows: list[dict[str, Any]] = []
    for own in by_depth:
        source = EXACT if own.depth == 1 else MODELS[-1]
        options = {key: vars(own)[key] for key in (*_SHARED, "depth", "angles", "rule")}
        method = replace(source, name=f"depth {own.depth}, no shots", series=_SeededByName)
        rows.append(
            {"method": replace(method, options=options | source.options), "depth": own.depth}
        )
    shared = {key: vars(by_depth[0])[key] for key in _SHARED}
    heaviest = replace(NO_SHOTS, options=shared | NO_SHOTS.options, series=_SeededByName)
    rows += [{"method": heaviest}, {"method": ANNEALING}]
    return [row | {"on_device": False} for row in rows]
