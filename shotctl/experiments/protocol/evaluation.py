"""The fixed-cap protocol: calibrate each problem's cap on Uniform, then run every method at it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.uniform import Uniform
from shotctl.errors import ShotctlError
from shotctl.experiments.analysis.metrics import pair_metrics, trial_metrics
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component, built
from shotctl.experiments.execution.keys import content_key, fingerprint
from shotctl.experiments.execution.store import Records
from shotctl.experiments.protocol.calibration import Calibration, Cap
from shotctl.problems.exact import MAX_EXACT_SPINS
from shotctl.problems.instance import Instance
from shotctl.rqaoa.estimators import Estimator, Fresh
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.options import CheckedOptions, RunOptions
from shotctl.rqaoa.trials import Trial, TrialSeries

# A long series is saved after every so many trials, which bounds what an interruption loses.
_SAVE_EVERY = 200


@dataclass(frozen=True, kw_only=True)
class EvaluationPlan:
    """How methods are compared.

    Attributes:
        options: The circuits and the sampler. Each method adds its allocator, estimator and cap.
        calibration: How each problem's cap is found.
        cap: One cap for all problems, in place of calibration, which wide problems lack.
        trials: Trials for each method and problem.
        seed: Sets calibration and trials, from separate streams.
        curve_scales: The multiples of the cap at which Uniform's own curve is measured.
        skip_below: Where Uniform's success is lower than this, nothing else is run.
        is_stored: Whether trials outlast the evaluation. If not, a name tells a method apart, so
            it may hold what no key can describe.
    """

    options: RunOptions
    calibration: Calibration
    cap: int | None
    trials: int
    seed: int
    curve_scales: tuple[float, ...]
    skip_below: float = 0.0
    is_stored: bool = True

    @classmethod
    def default(cls, **changes: Any) -> "EvaluationPlan":
        """The plan of `shotctl evaluate`."""
        given = conf("protocol") | conf("evaluate")
        options = {"cutoff": given["cutoff"], "depth": given["depth"]}
        plan = cls(
            options=RunOptions(sampler=Component.of(conf("sampler/native")), **options),
            calibration=Calibration(**given["calibration"]),
            curve_scales=tuple(given["curve_scales"]),
            **{name: given[name] for name in ("cap", "trials", "seed")},
        )
        return replace(plan, **changes)

    def with_options(self, **changes: Any) -> "EvaluationPlan":
        """The same plan, with some of its run options changed."""
        return replace(self, options=replace(self.options, **changes))

    def fixed_cap(self, instance: Instance) -> int | None:
        """The cap of an instance, unless it must be calibrated."""
        return self.cap or (RunOptions.cap if instance.problem.size > MAX_EXACT_SPINS else None)


@dataclass(frozen=True, kw_only=True)
class Method:
    """An allocator with its estimator.

    Attributes:
        name: Rows of the same name and `cap_scale` are averaged in a summary.
        allocator: What is evaluated.
        estimator: By default the paper's.
        base: If set, the method skips the same-size problems of other bases.
        policy: Tells apart the methods of one name, such as those of different training seeds.
        cap_scale: A multiple of the cap, for curves of success against shots.
        options: Run options of its own, such as a cap or restarts, in place of the plan's.
        series: What runs its trials.
    """

    name: str
    allocator: Allocator
    estimator: Estimator = field(default_factory=Fresh)
    base: str | None = None
    policy: str | None = None
    cap_scale: float = 1.0
    options: dict[str, Any] = field(default_factory=dict)
    series: type[TrialSeries] = TrialSeries

    @property
    def stream(self) -> str:
        """Subsets are chosen on the baseline's trials, so nothing else may share their luck."""
        own = self.allocator, self.estimator, self.cap_scale, self.options
        return "baseline" if own == (Uniform(), Fresh(), 1, {}) else "evaluation"

    def applies_to(self, instance: Instance) -> bool:
        """Whether it is run on `instance`."""
        return self.base is None or instance.base in (None, self.base)

    def run_options(self, cap: int) -> dict[str, Any]:
        """What it changes in the plan's options, on a problem of this cap."""
        shots = max(1, round(self.options.get("cap", cap) * self.cap_scale))
        return self.options | {
            "allocator": self.allocator,
            "estimator": self.estimator,
            "cap": shots,
        }


UNIFORM = Method(name="uniform", allocator=Uniform())
HEURISTIC = Method(name="heuristic", allocator=Heuristic())


@dataclass(frozen=True)
class CalibrationTask:
    """Finds one instance's cap."""

    instance: Instance
    plan: EvaluationPlan

    @property
    def folder(self) -> str:
        instance, problem = self.instance, self.instance.problem
        scoring = instance.optimum, instance.measure, problem.constant
        return fingerprint(
            problem.graph, problem.key.hex(), problem.size, scoring, self.plan.options
        )

    @property
    def size(self) -> int:
        return self.instance.problem.size

    @property
    def keys(self) -> list[str]:
        return [self._cap_key]

    @property
    def _cap_key(self) -> str:
        return content_key(self.plan.cap or self.plan.calibration, self.plan.seed)

    @cached_property
    def options(self) -> CheckedOptions:
        return built(self.plan.options)

    def cap(self, records: Records) -> Cap:
        """The plan's single cap, or the calibrated one."""
        plan = self.plan
        if fixed := plan.fixed_cap(self.instance):
            return Cap(fixed, failed=False)

        def work(_: None) -> Iterator[Cap]:
            yield plan.calibration.calibrate(self.instance, self.options, plan.seed)

        return Cap(*records.complete(self._cap_key, bool, work))

    def run(self, records: Records) -> Any:
        return self.cap(records)


@dataclass(frozen=True)
class _EvaluationTask(CalibrationTask):
    """All work on one instance, so that its methods share one worker's cache."""

    methods: Sequence[Method]

    @property
    def keys(self) -> list[str]:
        series = [(UNIFORM, "baseline"), *((method, method.stream) for method in self.methods)]
        series += [(replace(UNIFORM, cap_scale=x), "curve") for x in self.plan.curve_scales]
        return list(dict.fromkeys([self._cap_key, *(self._key(*each) for each in series)]))

    def run(self, records: Records) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        cap, instance = self.cap(records), self.instance
        baseline = self._trials(records, UNIFORM, cap.shots, "baseline")
        methods, scales = self.methods, self.plan.curve_scales
        if trial_metrics(baseline)["success_rate"] < self.plan.skip_below:
            methods, scales = [method for method in methods if method.stream == "baseline"], ()
        runs = [self._trials(records, method, cap.shots, method.stream) for method in methods]
        scaled = (replace(UNIFORM, cap_scale=scale) for scale in scales)
        points = [self._trials(records, method, cap.shots, "curve") for method in scaled]
        best = min(trial.energy for trials in (baseline, *runs, *points) for trial in trials)
        if is_beaten := instance.ratio(best) > 1 + 1e-9:
            instance = replace(instance, optimum=best - instance.problem.constant)
            for trials in (baseline, *runs, *points):
                trials[:] = (trial._replace(ratio=instance.ratio(trial.energy)) for trial in trials)
        about = {
            "problem": instance.name,
            "category": instance.category,
            "family": instance.family,
            "n": instance.problem.size,
            "edges": len(instance.problem.weights),
            "cap": cap.shots,
            "cap_failed": cap.failed,
            "reference": instance.optimum + instance.problem.constant,
            "reference_proven": instance.proven and not is_beaten,
            "reference_beaten": is_beaten,
            "measure": instance.measure,
        }
        pairs = [
            {"method": method.name, "policy": method.policy or method.name, **about}
            | {"base": method.base or "", "cap_scale": method.cap_scale}
            | {"cap": method.options.get("cap", cap.shots), **pair_metrics(trials, baseline)}
            for method, trials in zip(methods, runs, strict=True)
        ]
        curve = [
            {"problem": instance.name, "cap_scale": scale} | trial_metrics(trials)
            for scale, trials in zip(scales, points, strict=True)
        ]
        return pairs, curve

    def _key(self, method: Method, stream: str) -> str:
        if not self.plan.is_stored:
            return content_key(method.name, method.cap_scale, stream)
        parts = method.allocator, method.estimator, float(method.cap_scale), method.options
        return content_key(*parts, self._cap_key, stream)

    def _trials(self, records: Records, method: Method, cap: int, stream: str) -> list[Trial]:
        """The first `plan.trials` of a series, topping up those that are stored."""
        wanted = self.plan.trials

        def work(stored: list[Any] | None) -> Iterator[list[Any]]:
            options, trials = built(replace(self.options, **method.run_options(cap))), stored or []
            series = method.series(self.instance, options, self.plan.seed, stream)
            while (done := len(trials)) < wanted:
                batch = range(done, min(wanted, done + max(_SAVE_EVERY, done // 4)))
                yield (trials := trials + [series.run(index) for index in batch])

        rows = records.complete(self._key(method, stream), lambda x: len(x or []) >= wanted, work)
        return [Trial(*row) for row in rows[:wanted]]


def check_runnable(instances: Sequence[Instance], options: RunOptions) -> None:
    """Refuse, before any work, an instance that is too large for the sampler or the solver."""
    checked = built(options)
    for instance in instances:
        try:
            checked.check_fits(instance.problem)
        except ShotctlError as error:
            raise ShotctlError(f"{instance.name}: {error}") from None


def evaluation_tasks(
    instances: Sequence[Instance], methods: Sequence[Method], plan: EvaluationPlan
) -> list[Any]:
    """A task for each instance to which some method applies."""
    return [
        _EvaluationTask(instance, plan, applicable)
        for instance in instances
        if (applicable := [m for m in methods if m.applies_to(instance)])
    ]
