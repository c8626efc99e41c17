"""An evaluation's tasks, run and gathered into tables. Workers need none of this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import joblib
import pandas as pd

from shotctl.experiments.analysis.metrics import having
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.execution.progress import progress_bar
from shotctl.experiments.execution.store import CopiedRecords
from shotctl.experiments.protocol.evaluation import (
    EvaluationPlan,
    Method,
    check_runnable,
    evaluation_tasks,
)
from shotctl.problems.instance import OBJECTIVE_MEASURE, Instance
from shotctl.problems.notices import notify

_LABELS = ["method", "policy", "base", "cap_scale", "problem", "category", "family", "n", "edges"]
_REFERENCE = ["reference", "reference_proven", "reference_beaten", "measure"]


@dataclass(frozen=True)
class Unstored:
    """Takes a `Runner`'s place, and reads and writes no file."""

    n_jobs: int

    def run(self, tasks: list[Any], description: str, meanwhile: Callable[[], object]) -> list[Any]:
        """The tasks' results, in their order."""
        calls = (joblib.delayed(task.run)(CopiedRecords({})) for task in tasks)
        outcomes = []
        with progress_bar(description, len(tasks)) as show:
            for outcome in joblib.Parallel(
                self.n_jobs, "loky", return_as="generator", max_nbytes=None
            )(calls):
                outcomes.append(outcome)
                show(len(outcomes))
        meanwhile()
        return outcomes


def evaluate(
    instances: Sequence[Instance],
    methods: Sequence[Method],
    plan: EvaluationPlan,
    runner: Runner | Unstored,
    meanwhile: Callable[[], object] = tuple,
) -> Results:
    """Run every method on every instance that it applies to. `meanwhile` is as for `Runner`."""
    check_runnable(instances, plan.options)
    if any(instance.measure == "objective" for instance in instances):
        notify(OBJECTIVE_MEASURE)
    outcomes = runner.run(evaluation_tasks(instances, methods, plan), "Evaluating", meanwhile)
    pair_columns = [*_LABELS, "cap", "cap_failed", *_REFERENCE]
    pair_columns += [*having("of_trials"), *having("compare")]
    curve_columns = ["problem", "cap_scale", *having("of_trials")]
    pairs = pd.DataFrame([row for rows, _ in outcomes for row in rows], columns=pair_columns)
    curve = pd.DataFrame([row for _, rows in outcomes for row in rows], columns=curve_columns)
    return Results(pairs=pairs, curve=curve, excluded=pairs[:0])
