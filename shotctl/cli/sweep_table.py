"""The table that ends a sweep: its jobs' metrics, averaged over seeds."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from shotctl.cli.comparison import print_meanings
from shotctl.cli.console import print_prose, print_table
from shotctl.experiments.analysis.metrics import METRICS, having
from shotctl.experiments.analysis.results import to_csv
from shotctl.experiments.analysis.summary import bound_column, means_over_seeds
from shotctl.formats import write_atomically
from shotctl.reporting.cells import DIFFERENT_PROBLEMS, PROBLEMS_HEADING, cell
from shotctl.reporting.findings import meanings


def show_sweep(outcomes: list[dict[str, Any]], path: Path) -> None:
    """Save a row for each job, and print a row for each group of jobs that differ in seed only."""
    jobs = [{"job": " ".join(entry["overrides"]), **entry["metrics"]} for entry in outcomes]
    sets = list(dict.fromkeys(job["problem_set"] for job in jobs))
    marked = [{"job": job["job"], "rests_on": _rests_on([job], sets)} | job for job in jobs]
    write_atomically(path, to_csv(pd.DataFrame(marked)))
    groups = defaultdict(list)
    tables = {job.get("table", "shots") for job in jobs}
    shown = [name for name, where in having("headline").items() if tables & set(where)]
    if any(job["problems"] < job["unfiltered_problems"] for job in jobs):
        shown.insert(1, "unfiltered_success_rate")
    for entry in outcomes:
        label = " ".join(word for word in entry["overrides"] if not word.startswith("seed="))
        groups[label].append(entry["metrics"])
    print_table(
        "Means with 95% intervals: Student's t over seeds; for one run, a bootstrap over problems.",
        ["job", PROBLEMS_HEADING, "runs", "pairs", *(METRICS[name].heading for name in shown)],
        (
            [label, _rests_on(runs, sets), len(runs), _span(run["pairs"] for run in runs)]
            + [cell(_over_seeds(runs, shown), name) for name in shown]
            for label, runs in groups.items()
        ),
    )
    if len(sets) > 1:
        print_prose(DIFFERENT_PROBLEMS)
    print_meanings(meanings(shown))
    print(f"Every job's metrics: {path}")


def _rests_on(runs: list[dict[str, Any]], sets: list[int]) -> str:
    """Such as "2–3 of 12 problems, sets 1+2". Sets are named only if the sweep has several."""
    kept, tried = (_span(run[key] for run in runs) for key in ("problems", "unfiltered_problems"))
    own = sorted({sets.index(run["problem_set"]) + 1 for run in runs})
    named = f", set{'s' * (len(own) > 1)} {'+'.join(map(str, own))}" if len(sets) > 1 else ""
    return f"{kept} of {tried} problems{named}"


def _span(counts: Iterable[int]) -> str:
    least, *others = sorted(set(counts))
    return f"{least}–{others[-1]}" if others else str(least)


def _over_seeds(runs: list[dict[str, Any]], shown: list[str]) -> dict[str, Any]:
    if len(runs) == 1:
        return runs[0]
    means = means_over_seeds(pd.DataFrame(runs).reindex(columns=shown))
    for column in map(bound_column, having("matched")):
        means[column] = " or ".join(sorted({run.get(column, "") for run in runs} - {""}))
    return means
