"""The fixed-cap protocol: calibrate each problem's cap on Uniform, then run every method at it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from shotctl.allocators.uniform import Uniform
from shotctl.circuits.circuit import Angles
from shotctl.errors import ShotctlError
from shotctl.experiments.analysis.metrics import (
    CURVE_COLUMNS,
    PAIR_COLUMNS,
    pair_metrics,
    trial_metrics,
)
from shotctl.experiments.execution.components import Component
from shotctl.experiments.execution.keys import fingerprint
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.execution.store import Records
from shotctl.experiments.protocol.calibration import Calibration, Cap
from shotctl.problems.instance import Instance
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.loop import Setting
from shotctl.rqaoa.trials import Trial, TrialSeries

# A long series is saved after every so many trials, which bounds what an interruption loses.
_SAVE_EVERY = 200
_NATIVE = Component("shotctl.NativeSampler", {"threads": 1})


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """A `Setting` as plain data, which can key stored work and travel to a worker."""

    cutoff: int = 8
    depth: int = 1
    angles: str | Angles = "fast"
    sampler: Component = _NATIVE

    def setting(self) -> Setting:
        """Build the sampler."""
        return Setting.of(
            cutoff=self.cutoff, depth=self.depth, angles=self.angles, sampler=self.sampler.build()
        )


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """How methods are compared.

    Attributes:
        conditions: The circuits and the sampler.
        calibration: How each problem's cap is found.
        cap: One cap for all problems, in place of calibration.
        trials: Trials for each method and problem.
        seed: Sets calibration and trials, from separate streams.
        curve_scales: The multiples of the cap at which Uniform's own curve is measured.
        skip_below: Where Uniform's success is lower than this, nothing else is run.
    """

    conditions: Conditions = field(default_factory=Conditions)
    calibration: Calibration = field(default_factory=Calibration)
    cap: int | None = None
    trials: int = 60
    seed: int = 0
    curve_scales: tuple[float, ...] = ()
    skip_below: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Method:
    """An allocator with its estimator.

    Attributes:
        name: Rows of the same name and `cap_scale` are averaged in a summary.
        allocator: What is evaluated.
        estimator: None is the paper's.
        base: If set, the method skips the same-size problems of other bases.
        policy: Tells apart the methods of one name, such as those of different training seeds.
        cap_scale: A multiple of the cap, for curves of success against shots.
    """

    name: str
    allocator: Allocator
    estimator: Estimator | None = None
    base: str | None = None
    policy: str | None = None
    cap_scale: float = 1.0

    @property
    def is_baseline(self) -> bool:
        """Whether this is Uniform at the cap, against which everything is measured."""
        return self.allocator == Uniform() and self.estimator is None and self.cap_scale == 1

    def applies_to(self, instance: Instance) -> bool:
        """Whether this method and instance form a pair."""
        return self.base is None or instance.base in (None, self.base)


UNIFORM = Method(name="uniform", allocator=Uniform())


class Evaluation(NamedTuple):
    """A row for each method and problem, and a row for each point of each Uniform curve."""

    pairs: pd.DataFrame
    curve: pd.DataFrame


@dataclass(frozen=True)
class CalibrationTask:
    """Finds one instance's cap."""

    instance: Instance
    protocol: Protocol

    @property
    def folder(self) -> str:
        instance = self.instance
        return fingerprint(instance.problem.graph, instance.optimum, self.protocol.conditions)

    @property
    def size(self) -> int:
        return self.instance.problem.size

    @cached_property
    def setting(self) -> Setting:
        return self.protocol.conditions.setting()

    def cap(self, records: Records) -> Cap:
        """The protocol's single cap, or the calibrated one."""
        protocol = self.protocol
        if protocol.cap is not None:
            return Cap(protocol.cap, failed=False)
        key = fingerprint(protocol.calibration, protocol.seed)
        if key not in records:
            records[key] = protocol.calibration.calibrate(
                self.instance, self.setting, protocol.seed
            )
        return Cap(*records[key])

    def run(self, records: Records) -> Any:
        return self.cap(records)


@dataclass(frozen=True)
class _EvaluationTask(CalibrationTask):
    """All work on one instance, so that its methods share one worker's cache."""

    methods: Sequence[Method]

    def run(self, records: Records) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        cap, instance = self.cap(records), self.instance
        baseline = self._trials(records, UNIFORM, cap.shots, "baseline")
        about = {
            "problem": instance.name,
            "category": instance.category,
            "family": instance.family,
            "n": instance.problem.size,
            "edges": len(instance.problem.weights),
            "cap": cap.shots,
            "cap_failed": cap.failed,
        }
        methods, scales = self.methods, self.protocol.curve_scales
        if trial_metrics(baseline)["success_rate"] < self.protocol.skip_below:
            methods, scales = [method for method in methods if method.is_baseline], ()
        pairs = []
        for method in methods:
            # Subsets are chosen on the baseline's trials, so nothing else may share their luck.
            stream = "baseline" if method.is_baseline else "evaluation"
            trials = self._trials(records, method, cap.shots * method.cap_scale, stream)
            labels = {"method": method.name, "policy": method.policy or method.name}
            labels |= {"base": method.base or ""}
            pairs.append(
                {**labels, "cap_scale": method.cap_scale, **about, **pair_metrics(trials, baseline)}
            )
        curve = [
            {"problem": instance.name, "cap_scale": scale}
            | trial_metrics(self._trials(records, UNIFORM, cap.shots * scale, "curve"))
            for scale in scales
        ]
        return pairs, curve

    def _trials(self, records: Records, method: Method, cap: float, stream: str) -> list[Trial]:
        """The first `protocol.trials` of a series, topping up those that are stored."""
        wanted, seed, shots = self.protocol.trials, self.protocol.seed, max(1, round(cap))
        key = fingerprint(method.allocator, method.estimator, shots, seed, stream)
        trials = [Trial(*row) for row in records.get(key, [])]
        while len(trials) < wanted:
            series = TrialSeries(
                self.instance, method.allocator, method.estimator, self.setting, shots, seed, stream
            )
            batch = range(
                len(trials), min(wanted, len(trials) + max(_SAVE_EVERY, len(trials) // 4))
            )
            records[key] = trials = trials + [series.run(index) for index in batch]
        return trials[:wanted]


def check_runnable(instances: Sequence[Instance], conditions: Conditions) -> None:
    """Refuse, before any work, an instance that is too large for the sampler or the solver."""
    setting = conditions.setting()
    for instance in instances:
        try:
            setting.check(instance.problem)
        except ShotctlError as error:
            raise ShotctlError(f"{instance.name}: {error}") from None


def evaluate(
    instances: Sequence[Instance], methods: Sequence[Method], protocol: Protocol, runner: Runner
) -> Evaluation:
    """Run every method on every instance that it applies to."""
    check_runnable(instances, protocol.conditions)
    tasks = [
        _EvaluationTask(instance, protocol, applicable)
        for instance in instances
        if (applicable := [method for method in methods if method.applies_to(instance)])
    ]
    outcomes = runner.run(tasks, "Evaluating")
    return Evaluation(
        pd.DataFrame([row for pairs, _ in outcomes for row in pairs], columns=PAIR_COLUMNS),
        pd.DataFrame([row for _, curve in outcomes for row in curve], columns=CURVE_COLUMNS),
    )
