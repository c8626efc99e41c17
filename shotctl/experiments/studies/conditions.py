"""The allocators away from the paper's setting: other caps, graphs, noise and depths."""

from dataclasses import replace
from typing import Any

from shotctl.experiments.analysis.results import Results
from shotctl.experiments.defaults import conf
from shotctl.experiments.protocol.controls import NO_SHOTS, models_for
from shotctl.experiments.protocol.evaluation import HEURISTIC, UNIFORM
from shotctl.experiments.protocol.trainings import tabular_spec
from shotctl.experiments.studies.context import StudyContext, noisy, stacked
from shotctl.experiments.studies.methods import FRUGAL, NEURALS, ONE_ROUND, UNIFORM_CARRY
from shotctl.problems.families import FAMILIES


def single_cap(context: StudyContext) -> Results:
    """One cap for all problems, as a user who cannot calibrate would choose."""
    pool = context.pool("paper", "heldout", max_nodes=21)
    methods = [UNIFORM, HEURISTIC, context.transferred("b1"), UNIFORM_CARRY, ONE_ROUND, FRUGAL]
    at_the_cap = [replace(method, options={}) for method in NEURALS]
    methods += [*at_the_cap, NO_SHOTS]
    usual = replace(context.plan, cap=1024, curve_scales=(*context.plan.curve_scales, 4.0))
    huge = replace(context.plan, cap=65536, curve_scales=())
    outcomes = {
        "cap 1,024": context.evaluate(pool, methods, usual),
        "cap 65,536": context.evaluate(pool, [UNIFORM, UNIFORM_CARRY, FRUGAL, *at_the_cap], huge),
    }
    return stacked(outcomes)


def families(context: StudyContext) -> Results:
    """Each graph family. Of these allocators, only Neural was trained on more than one."""
    pool = [instance for family in FAMILIES for instance in context.pool(family)]
    methods = [UNIFORM, HEURISTIC, context.transferred("b1"), ONE_ROUND, FRUGAL, *NEURALS, NO_SHOTS]
    plan = context.operational(context.preset.further_trials)
    return context.evaluate(pool, methods, plan)


def noise(context: StudyContext) -> Results:
    """Readout error, then growing gate noise on top of it."""
    conditions: dict[str, dict[str, Any]] = {"no noise": {}}
    for gate in (0.0, 0.01, 0.03):
        conditions[f"readout, gate {gate:g}"] = {"sampler": noisy("readout", gate=gate)}
    return _under(conditions, context)


def depth(context: StudyContext) -> Results:
    """One, two and three layers."""
    return _under({f"depth {p}": {"depth": p} for p in (1, 2, 3)}, context)


def _under(conditions: dict[str, dict[str, Any]], context: StudyContext) -> Results:
    """Set the depth-1 noiseless b0 policy beside one that is trained under each condition."""
    base = context.operational(context.preset.further_trials)
    methods = [UNIFORM, HEURISTIC, context.transferred("b0")]
    wider, outcomes = replace(base.calibration, **conf("../sweeps/depth")["calibration"]), {}
    for label, condition in conditions.items():
        plan = replace(base.with_options(**condition), calibration=wider)
        retrained, _ = context.learned([("residual, retrained", tabular_spec())], plan)
        compared = [*methods, *retrained, ONE_ROUND, FRUGAL, *NEURALS, NO_SHOTS]
        compared += models_for(pool := context.pool("small"), plan.options.depth)
        outcomes[label] = context.evaluate(pool, compared, plan)
    return stacked(outcomes)
