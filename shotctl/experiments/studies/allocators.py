"""Our own allocators, on the paper pool's held-out problems."""

from dataclasses import replace

from shotctl.allocators.neural import COSTS, Neural
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.protocol.controls import NO_SHOTS, every_kth_step, share_of_cap
from shotctl.experiments.protocol.evaluation import HEURISTIC, UNIFORM, Method
from shotctl.experiments.protocol.trainings import neural_spec, tabular_spec
from shotctl.experiments.studies.context import StudyContext
from shotctl.experiments.studies.methods import (
    CARRY,
    FRUGAL,
    NEURAL,
    NEURAL_TIME,
    NEURALS,
    ONE_ROUND,
    TIME_CAP,
    UNIFORM_CARRY,
    method_of,
)
from shotctl.learning.neural import NeuralSpec
from shotctl.rqaoa.estimators import Fresh
from shotctl.rqaoa.estimators.carry_over import CarryOver
from shotctl.rqaoa.estimators.regression import Regression

_FRUGALS_CURVE = [replace(FRUGAL, cap_scale=scale) for scale in (0.5, 2.0)]


def _on_heldout(methods: list[Method], context: StudyContext) -> Results:
    plan = context.operational(context.preset.frugal_trials)
    return context.evaluate(context.pool("paper", "heldout"), methods, plan)


def frugal(context: StudyContext) -> Results:
    """Every allocator with each estimator, on the paper pool's held-out problems."""
    learned, trainings = context.learned(
        [
            (kind + suffix, tabular_spec(kind=kind, base="many", estimator=estimator))
            for suffix, estimator in (("", Fresh()), ("+carry", CARRY))
            for kind in ("residual", "direct")
        ]
    )
    carried = [UNIFORM_CARRY, ONE_ROUND, FRUGAL]
    methods = [
        UNIFORM,
        HEURISTIC,
        *learned[:2],
        *(replace(m, name=m.name.removesuffix("+carry"), estimator=Fresh()) for m in carried[1:]),
        carried[0],
        replace(HEURISTIC, name="heuristic+carry", estimator=CARRY),
        *learned[2:],
        *carried[1:],
        *(
            replace(m, name=f"{m.name}(use_weights=False)", estimator=CarryOver(use_weights=False))
            for m in carried
        ),
        NO_SHOTS,
        *(replace(method, cap_scale=scale) for method in carried for scale in (0.5, 2.0)),
    ]
    return replace(_on_heldout(methods, context), trainings=trainings)


def neural(context: StudyContext) -> Results:
    """The shipped neural policies beside their controls, and beside Frugal's curve."""
    methods = [UNIFORM, FRUGAL, ONE_ROUND, NEURAL, share_of_cap(0.01), share_of_cap(0.05)]
    methods += [NEURAL_TIME, *(every_kth_step(k, CARRY, cap=TIME_CAP) for k in (3, 5))]
    methods += [every_kth_step(5, Regression(), cap=TIME_CAP), NO_SHOTS]
    methods += [
        method_of(Neural(cost=cost, effort=x), f"{method.name}, effort {x:g}")
        for cost, method in zip(COSTS, NEURALS, strict=True)
        for x in (0.25, 4)
    ]
    return _on_heldout(methods + _FRUGALS_CURVE, context)


def _at_depth_1(spec: NeuralSpec) -> NeuralSpec:
    """The study's problems are run at depth 1, so it trains for no other, and on fewer runs."""
    agent = replace(spec.agent, runs_per_episode=2, validation_share=0.1)
    return replace(spec, agent=agent, stream=replace(spec.stream, depths=(1,)))


def learning(context: StudyContext) -> Results:
    """Neural trained anew from several seeds, and with one of its parts taken away."""
    full, seeds = _at_depth_1(neural_spec("shots")), range(context.preset.training_seeds)
    blind = replace(full.agent, use_weights=False)
    ablated = {
        "neural, no exact credit": replace(full, agent=replace(full.agent, credit="run")),
        "neural, one problem": replace(
            full, stream=replace(full.stream, problems=1), agent=replace(full.agent, wide_share=0.0)
        ),
        "neural, carry-over": replace(full, estimator=CARRY),
        "neural, no weights": replace(full, agent=blind, estimator=CarryOver(use_weights=False)),
    }
    specs = [(NEURAL.name, replace(full, seed=seed)) for seed in seeds]
    specs += [(NEURAL_TIME.name, _at_depth_1(neural_spec("time", seed=seed))) for seed in seeds]
    specs += ablated.items()
    learned, trainings = context.learned(specs)
    methods = [UNIFORM, FRUGAL, *_FRUGALS_CURVE, *learned]
    return replace(_on_heldout(methods, context), trainings=trainings)
