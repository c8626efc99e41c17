"""What devices are used for and what they are like: width, depth and uneven noise."""

from dataclasses import replace
from itertools import product

from shotctl.experiments.analysis.results import Results
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component
from shotctl.experiments.pools.screening import generate_pool
from shotctl.experiments.protocol.controls import (
    ANNEALING,
    EXACT,
    MODELS,
    NO_SHOTS,
    modelled,
    several_merges,
)
from shotctl.experiments.protocol.evaluation import UNIFORM, EvaluationPlan
from shotctl.experiments.studies.context import StudyContext, noisy, stacked
from shotctl.experiments.studies.methods import FRUGAL, NEURAL_TIME, NEURALS, TIME_CAP
from shotctl.rqaoa.estimators.model_based import ModelBased
from shotctl.rqaoa.estimators.regression import Regression

_ALLOWING = ModelBased().for_a_device()
_ON_A_DEVICE = [
    *(UNIFORM, FRUGAL, *NEURALS),
    *(replace(m, name=f"{m.name}, as on a device", estimator=_ALLOWING) for m in NEURALS),
    NO_SHOTS,
]
_POOLS = {"all families": "mixed", "hard": "rqaoa_hard"}
_NEURALS_AT_THE_CAP = [replace(method, options={}) for method in NEURALS]
_AT_DEPTH = [UNIFORM, FRUGAL, *_NEURALS_AT_THE_CAP, *MODELS, NO_SHOTS, EXACT]


def width(context: StudyContext) -> Results:
    """Energy ratio against device time at 40 to 150 nodes, and what depth buys there."""
    methods = [UNIFORM, FRUGAL, *NEURALS, several_merges(10, cap=TIME_CAP), NO_SHOTS, EXACT]
    for method in (NEURAL_TIME, NO_SHOTS):
        options = method.options | {"restarts": 8, "polish": True}
        methods.append(replace(method, name=f"{method.name}, best of 8, polished", options=options))
    methods += [modelled(depth, model) for depth in (2, 3) for model in MODELS]
    for depth, noise in product((1, 2, 3), ("none", "device")):
        name = f"depth {depth}, uniform, noise={noise}"
        options = {"depth": depth, "sampler": noisy(noise, "moment")}
        # The first is the baseline itself.
        methods += [replace(UNIFORM, name=name, options=options)] * ((depth, noise) != (1, "none"))
    plan = replace(context.plan, trials=context.preset.wide_trials, curve_scales=(0.25, 1.0, 4.0))
    plan = plan.with_options(sampler=Component.of(conf("sampler/moment")))
    return context.evaluate(context.pool("wide"), [*methods, ANNEALING], plan)


def deep(context: StudyContext) -> Results:
    """Depth 3 with noise, on problems of all families and on those that depth 1 fails."""
    plan = _deep_plan(context, 3, "device", context.preset.further_trials)
    methods = [*_AT_DEPTH, replace(FRUGAL, cap_scale=0.25)]
    outcomes = {
        label: context.evaluate(context.pool(name), methods, plan) for label, name in _POOLS.items()
    }
    return stacked(outcomes)


def shots_buy(context: StudyContext) -> Results:
    """Other depths, noise and angles, on the same kinds of problem."""
    trials, outcomes = context.preset.deep_trials, {}
    conditions = [(2, "device"), (3, "none"), (3, "uneven"), (5, "none"), (5, "device")]
    for (label, name), (depth, noise) in product(_POOLS.items(), conditions):
        pool = context.pool(name, max_nodes=18 if name == "mixed" else 20)
        plan = _deep_plan(context, depth, noise, trials)
        outcomes[f"{label}, depth {depth}, noise={noise}"] = context.evaluate(pool, _AT_DEPTH, plan)
    plan, sizes = (
        _deep_plan(context, 3, "device", trials),
        range(14, min(18, context.preset.max_nodes) + 1),
    )
    count = context.preset.max_problems or 16
    more = generate_pool(
        family="regular", sizes=sizes, per_size=count, screen="rqaoa_hard", prefix="more_hard"
    )
    outcomes["more hard, depth 3, noise=device"] = context.evaluate(more, _AT_DEPTH, plan)
    blind = [replace(method, estimator=Regression()) for method in _NEURALS_AT_THE_CAP]
    for label, pool in {"more hard": more, "hard": context.pool("rqaoa_hard")}.items():
        outcomes[f"{label}, depth 3, noise=device, without the model"] = context.evaluate(
            pool, [UNIFORM, FRUGAL, *blind, *MODELS], plan
        )
    outcomes["hard, depth 3, noise=device, searched angles"] = context.evaluate(
        context.pool("rqaoa_hard", max_nodes=18), _AT_DEPTH, plan.with_options(angles="fast")
    )
    return stacked(outcomes)


def _deep_plan(context: StudyContext, depth: int, noise: str, trials: int) -> EvaluationPlan:
    plan = replace(context.plan, cap=1024, trials=trials, curve_scales=())
    return plan.with_options(depth=depth, angles="transfer", sampler=noisy(noise))


def uneven_noise(context: StudyContext) -> Results:
    """Qubits of unequal quality, as fitted to two devices, at one cap."""
    plan = replace(context.plan, cap=1024, curve_scales=())
    outcomes = {
        f"noise={name}": context.evaluate(
            context.pool("small"), _ON_A_DEVICE, plan.with_options(sampler=noisy(name))
        )
        for name in ("uneven", "very_uneven")
    }
    return stacked(outcomes)


def snapshot(context: StudyContext) -> Results:
    """Routed circuits on Aer's model of an IBM device. Each job takes seconds, so all is small."""
    pool = generate_pool(family="barabasi_albert", sizes=(8,), per_size=12, prefix="snapshot")
    plan = replace(context.plan, cap=512, trials=context.preset.wide_trials, curve_scales=())
    plan = plan.with_options(sampler=Component.of(conf("sampler/fake")), cutoff=3)
    methods = [replace(method, options={}) for method in _ON_A_DEVICE]
    return stacked(
        {"fake_guadalupe": context.evaluate(pool[: context.preset.max_problems], methods, plan)}
    )
