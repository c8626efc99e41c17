"""The studies that `reproduce` runs. The report chooses subsets of their pairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import pandas as pd
from annotated_types import Ge

from shotctl.allocators.heuristic import Heuristic
from shotctl.circuits.noise import Noise
from shotctl.errors import Count
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.pools.storage import shipped_pool
from shotctl.experiments.protocol.controls import NO_SHOTS
from shotctl.experiments.protocol.evaluation import UNIFORM, EvaluationPlan, Method, evaluate
from shotctl.experiments.protocol.subsets import OPERATIONAL_SUCCESS, SUBSETS
from shotctl.experiments.protocol.trainings import paper_base, regime, tabular_spec, train
from shotctl.learning.tabular import TabularSpec
from shotctl.learning.training import Training
from shotctl.problems.families import FAMILIES
from shotctl.problems.instance import Instance
from shotctl.rqaoa.estimators import Fresh
from shotctl.rqaoa.estimators.carry_over import CarryOver


def shipped(name: str, **changes: Any) -> Any:
    """Build an option of a config group, such as "allocator/frugal"."""
    return Component.of(conf(name) | changes).build()


CARRY = shipped("estimator/carry")
HEURISTIC = Method(name="heuristic", allocator=shipped("allocator/heuristic"))
UNIFORM_CARRY = replace(UNIFORM, name="uniform+carry", estimator=CARRY)
FRUGAL = Method(name="frugal+carry", allocator=shipped("allocator/frugal"), estimator=CARRY)
ONE_ROUND = replace(
    FRUGAL, name="frugal(max_rounds=1)+carry", allocator=shipped("allocator/frugal", max_rounds=1)
)


@dataclass(frozen=True, kw_only=True)
class Preset:
    """How large the studies are. conf/preset/full.yaml explains the fields."""

    max_nodes: Annotated[int, Ge(15)]
    max_problems: Count | None
    trials: Count
    frugal_trials: Count
    further_trials: Count
    training_seeds: Count
    episode_share: Annotated[float, Ge(0.001)]


@dataclass(frozen=True)
class StudyContext:
    """What the studies share: their size, their seed, and where they run."""

    preset: Preset
    seed: int
    runner: Runner

    @property
    def plan(self) -> EvaluationPlan:
        return EvaluationPlan.default(trials=self.preset.trials, seed=self.seed)

    def operational(self, trials: int) -> EvaluationPlan:
        """For a study that reports operational problems only: the others are the slowest."""
        return replace(self.plan, trials=trials, skip_below=OPERATIONAL_SUCCESS)

    def pool(self, name: str, subset: str = "complete", max_nodes: int = 25) -> list[Instance]:
        """A shipped pool, cut down to the preset."""
        largest = min(max_nodes, self.preset.max_nodes)
        pool = [
            instance
            for instance in shipped_pool(name)
            if instance.problem.size <= largest and SUBSETS[subset].admits(instance.category)
        ]
        count = min(self.preset.max_problems or len(pool), len(pool))
        return [pool[(index + 1) * len(pool) // count - 1] for index in range(count)]

    def learned(
        self, specs: Sequence[tuple[str, TabularSpec]], plan: EvaluationPlan | None = None
    ) -> tuple[list[Method], dict[str, Training]]:
        """Train each spec, and make a method of it under the name beside it."""
        sized = [self._sized(spec) for _, spec in specs]
        runs = train(sized, plan or self.plan, self.runner)
        methods = [
            Method(
                name=name,
                allocator=run.best,
                estimator=spec.estimator,
                base=paper_base(spec.base),
                policy=f"{name}, {spec.base}, seed {spec.seed}",
            )
            for (name, _), spec, run in zip(specs, sized, runs, strict=True)
        ]
        return methods, {str(m.policy): run for m, run in zip(methods, runs, strict=True)}

    def evaluate(
        self, pool: list[Instance], methods: list[Method], plan: EvaluationPlan
    ) -> Results:
        return evaluate(pool, methods, plan, self.runner)

    def transferred(self, base: str) -> Method:
        """The paper's policy of a base, for use on any problem."""
        (method,), _ = self.learned([("residual", tabular_spec(base=base))])
        return replace(method, base=None)

    def _sized(self, spec: TabularSpec) -> TabularSpec:
        episodes = max(1, round(spec.regime.episodes * self.preset.episode_share))
        shortened = replace(spec.regime, episodes=episodes)
        return replace(spec, regime=shortened, seed=spec.seed + self.seed)


def paper(context: StudyContext) -> Results:
    """The main experiment: three methods on the 164 pairs of both bases."""
    bases = ("b0", "b1")
    learned, trainings = context.learned([("residual", tabular_spec(base=base)) for base in bases])
    baselines = [
        replace(method, base=base, policy=f"{method.name}, {base}")
        for method in (UNIFORM, HEURISTIC)
        for base in bases
    ]
    outcome = context.evaluate(context.pool("paper"), baselines + learned, context.plan)
    return replace(outcome, trainings=trainings)


def ablations(context: StudyContext) -> Results:
    """Variants of the b0 policy, each of several training seeds, on cross-size problems."""
    ratio = Heuristic(z_gap="ratio")
    variants = {
        "residual": tabular_spec(),
        "residual, no constraint": tabular_spec(regime=regime("none")),
        "residual, v4": tabular_spec(regime=regime("v4")),
        "residual, λ every 50": tabular_spec(regime=regime("v3", update_every=50)),
        "residual, ratio z-gap": tabular_spec(features=ratio),
        "direct": tabular_spec(kind="direct"),
    }
    seeds = range(context.preset.training_seeds)
    learned, trainings = context.learned(
        [(name, replace(spec, seed=seed)) for name, spec in variants.items() for seed in seeds]
    )
    methods = [HEURISTIC, Method(name="heuristic, ratio z-gap", allocator=ratio), *learned]
    pool = context.pool("paper", "cross_size", max_nodes=22)
    outcome = context.evaluate(pool, methods, context.operational(context.preset.trials))
    return replace(outcome, trainings=trainings)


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
    plan = context.operational(context.preset.frugal_trials)
    outcome = context.evaluate(context.pool("paper", "heldout"), methods, plan)
    return replace(outcome, trainings=trainings)


def single_cap(context: StudyContext) -> Results:
    """One cap for all problems, as a user who cannot calibrate would choose."""
    pool = context.pool("paper", "heldout", max_nodes=21)
    methods = [UNIFORM, HEURISTIC, context.transferred("b1"), UNIFORM_CARRY, ONE_ROUND, FRUGAL]
    usual = replace(context.plan, cap=1024, curve_scales=(*context.plan.curve_scales, 4.0))
    huge = replace(context.plan, cap=65536, curve_scales=())
    outcomes = {
        "cap 1,024": context.evaluate(pool, methods, usual),
        "cap 65,536": context.evaluate(pool, [UNIFORM, UNIFORM_CARRY, FRUGAL], huge),
    }
    return _stacked(outcomes)


def families(context: StudyContext) -> Results:
    """Graph families on which nothing was trained."""
    pool = [instance for family in FAMILIES for instance in context.pool(family)]
    methods = [UNIFORM, HEURISTIC, context.transferred("b1"), ONE_ROUND, FRUGAL]
    plan = context.operational(context.preset.further_trials)
    return context.evaluate(pool, methods, plan)


def noise(context: StudyContext) -> Results:
    """Readout error, then growing gate noise on top of it."""
    conditions: dict[str, dict[str, Any]] = {"no noise": {}}
    for gate in (0.0, 0.01, 0.03):
        level = Noise(**conf("noise/readout") | {"gate": gate})
        sampler = Component.of(conf("sampler/native") | {"noise": level})
        conditions[f"readout, gate {gate:g}"] = {"sampler": sampler}
    return _under(conditions, context)


def depth(context: StudyContext) -> Results:
    """One, two and three layers."""
    return _under({f"depth {p}": {"depth": p} for p in (1, 2, 3)}, context)


STUDIES: dict[str, Callable[[StudyContext], Results]] = {
    study.__name__: study
    for study in (paper, ablations, frugal, single_cap, families, noise, depth)
}


def _under(conditions: dict[str, dict[str, Any]], context: StudyContext) -> Results:
    """Set the depth-1 noiseless b0 policy beside one that is trained under each condition."""
    base = context.operational(context.preset.further_trials)
    methods = [UNIFORM, HEURISTIC, context.transferred("b0")]
    wider, outcomes = replace(base.calibration, **conf("../sweeps/depth")["calibration"]), {}
    for label, condition in conditions.items():
        plan = replace(base, options=replace(base.options, **condition), calibration=wider)
        retrained, _ = context.learned([("residual, retrained", tabular_spec())], plan)
        compared = [*methods, *retrained, ONE_ROUND, FRUGAL]
        outcomes[label] = context.evaluate(context.pool("small"), compared, plan)
    return _stacked(outcomes)


def _stacked(outcomes: dict[str, Results]) -> Results:
    """Join evaluations. A problem has a cap and a curve for each condition, so it is renamed."""

    def stack(name: str) -> pd.DataFrame:
        tables = {label: getattr(outcome, name) for label, outcome in outcomes.items()}
        labelled = [
            table.assign(condition=label, problem=f"{label}/" + table["problem"])
            for label, table in tables.items()
            if not table.empty
        ]
        return pd.concat(labelled or tables.values(), ignore_index=True)

    return Results(pairs=stack("pairs"), curve=stack("curve"), excluded=stack("pairs")[:0])
