"""What an experiment would spend on a device."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shotctl.experiments.execution.components import built
from shotctl.experiments.protocol.evaluation import UNIFORM, EvaluationPlan, Method
from shotctl.experiments.protocol.trainings import base_instances
from shotctl.learning.tabular import TabularSpec
from shotctl.learning.training import Learner
from shotctl.problems.instance import SEEN_IN_TRAINING, Instance
from shotctl.rqaoa.options import RunOptions
from shotctl.spending.limit import DeviceOptions
from shotctl.spending.plan import Cost, Plan, describe_first_circuit, estimate_cost, largest_cost

# A number of runs of one instance, and what they change in the plan's options.
_Runs = tuple[int, Instance, dict[str, Any]]


def plan_experiment(
    instances: Sequence[Instance],
    methods: Sequence[Method],
    plan: EvaluationPlan,
    device: DeviceOptions,
    training: Learner | None = None,
) -> Plan:
    """The plan of an evaluation, and of the training before it. It submits nothing."""
    options = built(plan.options)
    about: dict[str, Any] = {"max_seconds": device.max_seconds}
    if instances:
        about, device = describe_first_circuit(instances[0].problem, options, device)
    calibration = plan.calibration
    typical_cap = min(max(RunOptions.cap, calibration.min_cap), calibration.max_cap)
    totals = []
    for cap, is_bound in (typical_cap, False), (calibration.max_cap, True):
        runs = [each for i in instances for each in _evaluation_runs(i, methods, plan, cap)]
        runs += _training_runs(training, plan, cap) if isinstance(training, TabularSpec) else []
        total = np.zeros(2)
        for count, instance, changes in runs:
            own = built(replace(options, **changes))
            if is_bound:
                cost = largest_cost(instance.problem, own)
            else:
                cost, _ = estimate_cost(instance.problem, own, about.get("circuit"), rehearsals=1)
            total += count * np.array(cost)
        totals.append(Cost.of(device, *map(int, total)))
    method = "from one rehearsal of each method and problem on a simulator"
    if plan.cap is None:
        method += f", supposing that calibration ends at a cap of {typical_cap:,}"
    return Plan(expected=totals[0], at_most=totals[1], method=method, **about)


def _evaluation_runs(
    instance: Instance, methods: Sequence[Method], plan: EvaluationPlan, calibrated_cap: int
) -> Iterator[_Runs]:
    if not (methods := [method for method in methods if method.applies_to(instance)]):
        return
    cap = yield from _calibration_runs(instance, plan, calibrated_cap)
    curve = [replace(UNIFORM, cap_scale=scale) for scale in plan.curve_scales]
    for method in UNIFORM, *(each for each in methods if each.stream != "baseline"), *curve:
        yield plan.trials, instance, method.run_options(cap)


def _training_runs(spec: TabularSpec, plan: EvaluationPlan, calibrated_cap: int) -> Iterator[_Runs]:
    checkpoints = -(-spec.regime.episodes // spec.agent.validate_every)
    counts = spec.regime.episodes, checkpoints * spec.agent.validation_trials
    learner = {"allocator": spec.features, "estimator": spec.estimator, "rule": spec.rule}
    for category, count in zip(SEEN_IN_TRAINING, counts, strict=True):
        instances = [each for each in base_instances(spec.base) if each.category == category]
        for instance in instances:
            cap = yield from _calibration_runs(instance, plan, calibrated_cap)
            yield -(-count // len(instances)), instance, learner | {"cap": cap}


def _calibration_runs(
    instance: Instance, plan: EvaluationPlan, calibrated_cap: int
) -> Generator[_Runs, None, int]:
    """Yield the runs of a calibration that ends at `calibrated_cap`, and return the cap."""
    if fixed := plan.fixed_cap(instance):
        return fixed
    tried: list[int] = []

    def passes(cap: int) -> bool:
        tried.append(cap)
        return cap >= calibrated_cap

    plan.calibration.search(passes)
    for cap in tried:
        yield plan.calibration.trials, instance, UNIFORM.run_options(cap)
    return calibrated_cap
