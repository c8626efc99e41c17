"""The rows of a comparison: the named methods, the baseline and the controls."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from shotctl.allocators.uniform import Uniform
from shotctl.errors import ShotctlError
from shotctl.experiments.analysis.metrics import headline
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.analysis.summary import BASELINE_NAMES, ENDS
from shotctl.experiments.execution.components import built
from shotctl.experiments.protocol.controls import NO_SHOTS, alike, models_for, simplest_saver
from shotctl.experiments.protocol.evaluation import UNIFORM, EvaluationPlan, Method, check_runnable
from shotctl.problems.exact import MAX_EXACT_SPINS
from shotctl.problems.instance import Instance
from shotctl.problems.notices import notify
from shotctl.reporting.parts import Table
from shotctl.rqaoa.device import DeviceTime
from shotctl.rqaoa.evidence import NoShots
from shotctl.rqaoa.options import RunOptions

# The shared options that describe the task and the machine. All others are part of a method.
BASELINE_OPTIONS = ("cap", "cutoff", "depth", "angles", "sampler", "feasibility_seconds")
_ABOUT_SHOTS = ("cap", "budget", "depth", "angles", "sampler")
PAID = (
    "sampler may cost money, and would run without a plan or a limit. To spend it, give it to all "
    "methods in the command, as in `shotctl compare sampler=ibm device.max_seconds=600`. If it is "
    "free, say so: shotctl.QiskitSampler(sampler, paid=False)."
)


@dataclass(frozen=True)
class Lineup:
    """What a comparison runs, and the role of each name: "method", "baseline" or "control"."""

    methods: list[Method]
    roles: dict[str, str]

    @classmethod
    def of(
        cls,
        named: Mapping[str, RunOptions],
        instances: Sequence[Instance],
        plan: EvaluationPlan,
        with_controls: bool,
    ) -> "Lineup":
        """Line the methods up, or refuse one that could not run on every instance.

        A method's cap is None where the plan calibrates it.
        """
        if not instances:
            raise ShotctlError("There is no problem to compare the methods on; give at least one.")
        methods = []
        for name, options in named.items():
            with blaming(name):
                methods.append(_method(name, options, instances, plan))
        try:
            check_runnable(instances, plan.options)
        except ShotctlError as error:
            raise ShotctlError(
                f"The baseline: {error} It takes the options that all methods share."
            ) from None
        roles = dict.fromkeys(named, "method")
        controls = _controls(methods, instances, plan.options.depth) if with_controls else []
        if not any(map(_is_baseline, methods)):
            name = next((name for name in BASELINE_NAMES if name not in named), UNIFORM.name)
            controls.insert(0, replace(UNIFORM, name=name))
        for added in controls:
            if added.name in roles:
                raise ShotctlError(f"The comparison adds {added.name!r} itself; rename yours.")
            roles[added.name] = "control"
        methods += controls
        roles |= {method.name: "baseline" for method in filter(_is_baseline, methods)}
        return cls(methods, roles)

    def table(self, results: Results, device: DeviceTime) -> Table:
        """A row for each name, with the metrics that suit the problems' width first."""
        pairs, summary = results.pairs, results.summary(device)
        if pairs["n"].max() > MAX_EXACT_SPINS:
            shown = ["mean_ratio", "ratio_change", "shot_ratio", *headline("ratio")]
            shown.remove("uniform_mean_ratio")
        else:
            shown = ["success_rate", "success_change", "mean_ratio", "shot_ratio"]
            shown += ["matched_saving", "mean_rounds", "device_ratio"]
        shown = list(dict.fromkeys(shown))
        if idle := pairs["problem"][pairs["uniform_mean_shots"] == 0].nunique():
            notify(
                f"With this cutoff and sampler the baseline takes no shots on {idle} of the "
                "problems, so they count in no ratio of shots or time."
            )
        first = ["method", "role", "problems", *(name + end for name in shown for end in ENDS)]
        summary = pd.concat([summary, summary["method"].map(self.roles).rename("role")], axis=1)
        caption = (
            f"Problems: {pairs['problem'].nunique()}, none filtered out. Trials on each: "
            f"{pairs['trials'].max()}. Means, with 95% bootstrap intervals over problems. "
            "Differences from Uniform are paired by problem."
        )
        return Table("summary", caption, summary[list(dict.fromkeys([*first, *summary]))], shown)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put the method's name into the message of a mistake."""
    try:
        yield
    except ShotctlError as error:
        raise ShotctlError(f"The method {name!r}: {error}") from None


def _method(
    name: str, options: RunOptions, instances: Sequence[Instance], plan: EvaluationPlan
) -> Method:
    """A method that holds only those options in which it differs from the baseline."""
    baseline = vars(plan.options) | {"cap": plan.cap}
    own = {
        key: value
        for key, value in vars(options).items()
        if key not in ("allocator", "estimator") and not _same(value, baseline[key])
    }
    checked = built(options if options.cap else replace(options, cap=RunOptions.cap))
    if checked.sampler.paid and "sampler" in own:
        raise ShotctlError(PAID)
    check_runnable(instances, checked)
    return Method(name=name, allocator=checked.allocator, estimator=checked.estimator, options=own)


def _controls(methods: list[Method], instances: Sequence[Instance], depth: int) -> list[Method]:
    """Each method's controls. Methods that agree in what a control takes from them share it."""
    found: list[Method] = []
    for method in methods:
        wanted: list[tuple[Method, tuple[str, ...]]] = [(NO_SHOTS, _ABOUT_SHOTS)]
        models = models_for(instances, method.options.get("depth", depth))
        wanted += [(model, ("cap", "budget", "sampler")) for model in models]
        if method.allocator not in (Uniform(), NoShots()):
            wanted.insert(0, (simplest_saver(method.allocator.cost), ()))
        for control, ignored in wanted:
            taken = {k: v for k, v in method.options.items() if k not in ("rule", *ignored)}
            own = alike(control, replace(method, options=taken))
            if not any(_same(own, replace(other, name=own.name)) for other in found):
                found.append(replace(own, name=own.name + _suffix(taken, method.name)))
    return found


def _suffix(options: dict[str, Any], method: str) -> str:
    if all(isinstance(value, int | str) for value in options.values()):
        return "".join(f", {key}={value}" for key, value in options.items())
    return f", as for {method}"


def _is_baseline(method: Method) -> bool:
    return method.name in BASELINE_NAMES and method.stream == "baseline"


def _same(one: object, other: object) -> bool:
    # Angles may be arrays, which have no truth value.
    with suppress(ValueError):
        return one is other or (type(one) is type(other) and bool(one == other))
    return False
