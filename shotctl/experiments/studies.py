"""The studies that `reproduce` runs. The report chooses subsets of their pairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from shotctl.allocators.frugal import Frugal
from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.uniform import Uniform
from shotctl.circuits.noise import Noise
from shotctl.errors import require_integer, require_number
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.execution.components import Component
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.pools.storage import shipped_pool
from shotctl.experiments.protocol.calibration import Calibration
from shotctl.experiments.protocol.controls import NO_SHOTS
from shotctl.experiments.protocol.evaluation import (
    UNIFORM,
    Conditions,
    Evaluation,
    Method,
    Protocol,
    evaluate,
)
from shotctl.experiments.protocol.subsets import OPERATIONAL_SUCCESS, SUBSETS
from shotctl.experiments.protocol.trainings import paper_base, train
from shotctl.learning.lagrangian import REGIMES
from shotctl.learning.tabular import Recipe, Training
from shotctl.problems.families import FAMILIES
from shotctl.problems.instance import Instance
from shotctl.rqaoa.estimators.carry_over import CarryOver

CURVE_SCALES = (0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0)
HEURISTIC = Method(name="heuristic", allocator=Heuristic())
UNIFORM_CARRY = Method(name="uniform+carry", allocator=Uniform(), estimator=CarryOver())
FRUGAL = Method(name="frugal+carry", allocator=Frugal(), estimator=CarryOver())
ONE_ROUND = replace(FRUGAL, name="frugal(max_rounds=1)+carry", allocator=Frugal(max_rounds=1))


@dataclass(frozen=True, kw_only=True)
class Preset:
    """How large the studies are. conf/preset/full.yaml explains the fields."""

    max_nodes: int
    max_problems: int | None
    trials: int
    frugal_trials: int
    further_trials: int
    training_seeds: int
    episode_share: float

    def __post_init__(self) -> None:
        require_integer("max_nodes", self.max_nodes, 15)
        for name in ("trials", "frugal_trials", "further_trials", "training_seeds"):
            require_integer(name, getattr(self, name), 1)
        if self.max_problems is not None:
            require_integer("max_problems", self.max_problems, 1)
        require_number("episode_share", self.episode_share, 0.001)


@dataclass(frozen=True)
class Bench:
    """What the studies share: their size, their seed, and where they run."""

    preset: Preset
    seed: int
    runner: Runner

    @property
    def protocol(self) -> Protocol:
        return Protocol(trials=self.preset.trials, seed=self.seed, curve_scales=CURVE_SCALES)

    def operational(self, trials: int) -> Protocol:
        """For a study that reports operational problems only: the others are the slowest."""
        return replace(self.protocol, trials=trials, skip_below=OPERATIONAL_SUCCESS)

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
        self, recipes: Sequence[tuple[str, Recipe]], protocol: Protocol | None = None
    ) -> tuple[list[Method], dict[str, Training]]:
        """Train each recipe, and make a method of it under the name beside it."""
        sized = [self._sized(recipe) for _, recipe in recipes]
        runs = train(sized, protocol or self.protocol, self.runner)
        methods = [
            Method(
                name=name,
                allocator=run.best,
                estimator=recipe.estimator,
                base=paper_base(recipe.base),
                policy=f"{name}, {recipe.base}, seed {recipe.seed}",
            )
            for (name, _), recipe, run in zip(recipes, sized, runs, strict=True)
        ]
        return methods, {str(m.policy): run for m, run in zip(methods, runs, strict=True)}

    def transferred(self, base: str) -> Method:
        """The paper's policy of a base, for use on any problem."""
        (method,), _ = self.learned([("residual", Recipe(base=base))])
        return replace(method, base=None)

    def _sized(self, recipe: Recipe) -> Recipe:
        episodes = max(1, round(recipe.regime.episodes * self.preset.episode_share))
        regime = replace(recipe.regime, episodes=episodes)
        return replace(recipe, regime=regime, seed=recipe.seed + self.seed)


def paper(bench: Bench) -> Results:
    """The main experiment: three methods on the 164 pairs of both bases."""
    bases = ("b0", "b1")
    learned, trainings = bench.learned([("residual", Recipe(base=base)) for base in bases])
    baselines = [
        replace(method, base=base, policy=f"{method.name}, {base}")
        for method in (UNIFORM, HEURISTIC)
        for base in bases
    ]
    outcome = evaluate(bench.pool("paper"), baselines + learned, bench.protocol, bench.runner)
    return _results("paper", outcome, trainings)


def ablations(bench: Bench) -> Results:
    """Variants of the b0 policy, each of several training seeds, on cross-size problems."""
    ratio = Heuristic(z_gap="ratio")
    variants = {
        "residual": Recipe(),
        "residual, no constraint": Recipe(regime=REGIMES["none"]),
        "residual, v4": Recipe(regime=REGIMES["v4"]),
        "residual, λ every 50": Recipe(regime=replace(REGIMES["v3"], update_every=50)),
        "residual, ratio z-gap": Recipe(features=ratio),
        "direct": Recipe(kind="direct"),
    }
    seeds = range(bench.preset.training_seeds)
    learned, trainings = bench.learned(
        [(name, replace(recipe, seed=seed)) for name, recipe in variants.items() for seed in seeds]
    )
    methods = [HEURISTIC, Method(name="heuristic, ratio z-gap", allocator=ratio), *learned]
    pool = bench.pool("paper", "cross_size", max_nodes=22)
    outcome = evaluate(pool, methods, bench.operational(bench.preset.trials), bench.runner)
    return _results("ablations", outcome, trainings)


def frugal(bench: Bench) -> Results:
    """Every allocator with each estimator, on the paper pool's held-out problems."""
    learned, trainings = bench.learned(
        [
            (kind + suffix, Recipe(kind=kind, base="many", estimator=estimator))
            for suffix, estimator in (("", None), ("+carry", CarryOver()))
            for kind in ("residual", "direct")
        ]
    )
    carried = [UNIFORM_CARRY, ONE_ROUND, FRUGAL]
    methods = [
        UNIFORM,
        HEURISTIC,
        *learned[:2],
        *(replace(m, name=m.name.removesuffix("+carry"), estimator=None) for m in carried[1:]),
        carried[0],
        replace(HEURISTIC, name="heuristic+carry", estimator=CarryOver()),
        *learned[2:],
        *carried[1:],
        *(
            replace(m, name=f"{m.name}(use_weights=False)", estimator=CarryOver(use_weights=False))
            for m in carried
        ),
        NO_SHOTS,
        *(replace(method, cap_scale=scale) for method in carried for scale in (0.5, 2.0)),
    ]
    protocol = bench.operational(bench.preset.frugal_trials)
    outcome = evaluate(bench.pool("paper", "heldout"), methods, protocol, bench.runner)
    return _results("frugal", outcome, trainings)


def single_cap(bench: Bench) -> Results:
    """One cap for all problems, as a user who cannot calibrate would choose."""
    pool = bench.pool("paper", "heldout", max_nodes=21)
    methods = [UNIFORM, HEURISTIC, bench.transferred("b1"), UNIFORM_CARRY, ONE_ROUND, FRUGAL]
    usual = replace(bench.protocol, cap=1024, curve_scales=(*CURVE_SCALES, 4.0))
    huge = replace(bench.protocol, cap=65536, curve_scales=())
    outcomes = {
        "cap 1,024": evaluate(pool, methods, usual, bench.runner),
        "cap 65,536": evaluate(pool, [UNIFORM, UNIFORM_CARRY, FRUGAL], huge, bench.runner),
    }
    return _results("single_cap", _stacked(outcomes))


def families(bench: Bench) -> Results:
    """Graph families on which nothing was trained."""
    pool = [instance for family in FAMILIES for instance in bench.pool(family)]
    methods = [UNIFORM, HEURISTIC, bench.transferred("b1"), ONE_ROUND, FRUGAL]
    protocol = bench.operational(bench.preset.further_trials)
    return _results("families", evaluate(pool, methods, protocol, bench.runner))


def noise(bench: Bench) -> Results:
    """Readout error, then growing gate noise on top of it."""
    conditions = {"no noise": Conditions()}
    for gate in (0.0, 0.01, 0.03):
        level = Noise(readout_01=0.01, readout_10=0.03, gate=gate)
        sampler = Component("shotctl.NativeSampler", {"threads": 1, "noise": level})
        conditions[f"readout, gate {gate:g}"] = Conditions(sampler=sampler)
    return _under("noise", conditions, bench)


def depth(bench: Bench) -> Results:
    """One, two and three layers."""
    return _under("depth", {f"depth {p}": Conditions(depth=p) for p in (1, 2, 3)}, bench)


STUDIES: dict[str, Callable[[Bench], Results]] = {
    study.__name__: study
    for study in (paper, ablations, frugal, single_cap, families, noise, depth)
}


def _under(study: str, conditions: dict[str, Conditions], bench: Bench) -> Results:
    """Set the depth-1 noiseless b0 policy beside one that is trained under each condition."""
    base = bench.operational(bench.preset.further_trials)
    methods = [UNIFORM, HEURISTIC, bench.transferred("b0")]
    outcomes = {}
    for label, condition in conditions.items():
        protocol = replace(
            base, conditions=condition, calibration=Calibration(min_cap=16, max_cap=16384)
        )
        retrained, _ = bench.learned([("residual, retrained", Recipe())], protocol)
        compared = [*methods, *retrained, ONE_ROUND, FRUGAL]
        outcomes[label] = evaluate(bench.pool("small"), compared, protocol, bench.runner)
    return _results(study, _stacked(outcomes))


def _stacked(outcomes: dict[str, Evaluation]) -> Evaluation:
    """Join evaluations. A problem has a cap and a curve for each condition, so it is renamed."""

    def stack(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        labelled = [
            table.assign(condition=label, problem=f"{label}/" + table["problem"])
            for label, table in tables.items()
            if not table.empty
        ]
        return pd.concat(labelled or tables.values(), ignore_index=True)

    return Evaluation(
        stack({label: outcome.pairs for label, outcome in outcomes.items()}),
        stack({label: outcome.curve for label, outcome in outcomes.items()}),
    )


def _results(
    study: str, outcome: Evaluation, trainings: dict[str, Training] | None = None
) -> Results:
    pairs, curve = outcome
    return Results(
        study=study, pairs=pairs, curve=curve, excluded=pairs[:0], trainings=trainings or {}
    )
