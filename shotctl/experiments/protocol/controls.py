"""The simple methods that a claimed saving must stand beside."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast

import numpy as np

from shotctl.allocators.uniform import Uniform
from shotctl.arrays import Floats
from shotctl.experiments.protocol.evaluation import Method
from shotctl.problems.graph import Graph
from shotctl.problems.instance import Instance
from shotctl.problems.yardstick import yardstick
from shotctl.rqaoa.drivers import model_fits
from shotctl.rqaoa.estimators import Estimator, LastStep, Prior
from shotctl.rqaoa.estimators.carry_over import CarryOver, edge_parents
from shotctl.rqaoa.estimators.regression import Regression
from shotctl.rqaoa.estimators.shipped import LABELS
from shotctl.rqaoa.evidence import Allocator, Evidence, NoShots
from shotctl.rqaoa.trials import Trial, TrialSeries


def _heaviest_edge(evidence: Evidence) -> Floats:
    return np.abs(evidence.weights)


@dataclass(frozen=True)
class EveryKthStep(Allocator):
    """One job of the whole cap at every k-th step. The other steps merge on the forecast."""

    k: int

    is_stateless: ClassVar = True
    max_rounds = 1

    def next_shots(self, evidence: Evidence) -> int:
        return 0 if evidence.shots or evidence.step % self.k else evidence.cap


@dataclass(frozen=True)
class _SeveralMerges(Allocator, Estimator):
    """OpenQAOA's rule, as an allocator and an estimator.

    Of a job's k + 1 largest |M|, it merges those at or above their mean, at most k, as measured.
    """

    k: int
    queued: Any = None

    is_stateless: ClassVar = True
    max_rounds = 1

    def next_shots(self, evidence: Evidence) -> int:
        return 0 if evidence.shots or evidence.correlations.any() else evidence.cap

    def prior(self, graph: Graph, last: LastStep | None) -> Prior:
        queued = np.zeros(len(graph.weights))
        if last:
            before = self._chosen(last.means) if last.shots else cast(Any, last.prior).queued
            rows, signs, _ = edge_parents(last.lineage)
            np.add.at(queued, rows[rows >= 0], (signs * before)[rows >= 0])
        return replace(self, queued=queued)

    def estimate(self, means: Floats, shots: int) -> tuple[Floats, Floats]:
        return means if shots else self.queued, np.ones_like(means)

    def _chosen(self, means: Floats) -> Floats:
        top, chosen = np.argsort(-np.abs(means), kind="stable")[: self.k + 1], np.zeros_like(means)
        rows = top[np.abs(means[top]) >= np.abs(means[top]).mean()][: self.k]
        chosen[rows] = means[rows]
        return chosen


class _AnnealingSeries(TrialSeries):
    """The yardstick that `solve` prints, in place of RQAOA."""

    def run(self, index: int) -> Trial:
        seed = int(np.random.default_rng(self.entropy(index)).integers(2**31))
        energy = self.instance.energy(yardstick(self.instance.problem.landscape, seed).spins)
        return Trial(self.instance.ratio(energy), 0, 0, 0, 0, energy)


NO_SHOTS = Method(
    name="heaviest edge, no shots",
    allocator=NoShots(),
    # The sampler is never asked. One that computes correlations would set the signs.
    options={"rule": _heaviest_edge, "sampler": "native"},
)
EXACT = Method(name="exact correlations", allocator=Uniform(), options={"sampler": "exact"})
ANNEALING = Method(name="simulated annealing", allocator=NoShots(), series=_AnnealingSeries)


MODELS = [
    Method(name="model, no shots", allocator=Uniform(), options={"sampler": "bp"}),
    Method(
        name="corrected model, no shots", allocator=Uniform(), options={"sampler": "bp_corrected"}
    ),
]


def models_for(instances: Sequence[Instance], depth: int) -> list[Method]:
    """The controls of a deep circuit, if the model can run every instance."""
    return MODELS * (depth > 1 and all(model_fits(each.problem, depth) for each in instances))


def modelled(depth: int, model: Method = MODELS[0]) -> Method:
    """One of `MODELS`, at a depth of its own."""
    name = f"depth {depth}, {model.name}"
    return replace(model, name=name, options=model.options | {"depth": depth})


def every_kth_step(k: int, estimator: CarryOver | Regression, **options: Any) -> Method:
    """The simplest way to take fewer jobs."""
    name = f"a job every {k} steps+{LABELS[type(estimator)]}"
    return Method(name=name, allocator=EveryKthStep(k), estimator=estimator, options=options)


def share_of_cap(fraction: float) -> Method:
    """The simplest way to take fewer shots."""
    name = f"uniform(fraction={fraction})+regression"
    return Method(name=name, allocator=Uniform(fraction=fraction), estimator=Regression())


def several_merges(k: int, **options: Any) -> Method:
    """OpenQAOA's way to take fewer jobs."""
    rule = _SeveralMerges(k)
    return Method(name=f"OpenQAOA's rule, k={k}", allocator=rule, estimator=rule, options=options)


def alike(control: Method, method: Method) -> Method:
    """A control on the problems of `method`, with its options but the paper's rule."""
    options = {key: value for key, value in method.options.items() if key != "rule"}
    return replace(control, options=options | control.options, base=method.base)


def simplest_saver(cost: str) -> Method:
    """The simplest way to save "shots" or "time"."""
    return every_kth_step(3, CarryOver()) if cost == "time" else share_of_cap(0.05)
