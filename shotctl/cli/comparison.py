"""What `train`, `evaluate` and sweeps save and print at their end."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from shotctl.cli.console import print_table
from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job
from shotctl.experiments.analysis.metrics import METRICS, having
from shotctl.experiments.analysis.results import Results, to_csv
from shotctl.experiments.analysis.summary import (
    UNMEASURABLE,
    bound_column,
    means_over_seeds,
    summarise,
)
from shotctl.formats import write_atomically
from shotctl.reporting.cells import cell
from shotctl.rqaoa.result import DeviceTime


def conclude(config: ExperimentConfig, job: Job, results: Results, method: str) -> None:
    """Keep the subset's pairs, and make those of `method` the job's final metrics."""
    pairs = config.subset.select(results.pairs)
    excluded = results.pairs.drop(pairs.index)
    results = replace(results, study=job.name, pairs=pairs, excluded=excluded, about=job.config)
    summary = results.summary(config.device)
    save_results(results, summary, job.folder)
    for row in summary[summary["method"] == method].to_dict("records"):
        # MLflow's comparison opens on the metric that was logged first.
        job.metrics |= {"success_rate": row["success_rate"], **row}
    job.metrics.setdefault("pairs", 0)
    if not job.sweep_folder:
        show_summary(results, summary, config.subset.name, config.device)


def save_results(results: Results, summary: pd.DataFrame, folder: Path) -> None:
    """Write a study's tables."""
    write_atomically(folder / "summary.csv", to_csv(summary))
    results.write(folder)


def show_summary(results: Results, summary: pd.DataFrame, subset: str, device: DeviceTime) -> None:
    """Print a comparison, and say what it leaves out."""
    kept, left_out = results.pairs["problem"].nunique(), results.excluded["problem"].nunique()
    if summary.empty:
        print(f"No problem is in the subset {subset} ({left_out} tried); try subset=complete.")
        return
    rows = summary.to_dict("records")
    if results.pairs["policy"].nunique() > len(rows):
        each = summarise(results.pairs, results.curve, ("policy",), device).to_dict("records")
        rows = [row | {"method": f"{row['method']}, pooled"} for row in rows]
        rows += [row | {"method": row["policy"]} for row in each]
    print_table(
        f"{kept} problems in the subset {subset}; {left_out} more fell outside it. "
        "Means, with 95% bootstrap intervals over problems.",
        ["allocator", *(METRICS[name].heading for name in having("headline"))],
        ([row["method"], *(cell(row, name) for name in having("headline"))] for row in rows),
    )
    for row in rows:
        if row["esp_missing"]:
            print(
                f"{row['method']}: {row['esp_missing']} pairs lack an ESP: no success, or no shots."
            )
        if row["unseen_share"]:
            print(f"{row['method']}: {row['unseen_share']:.1%} of steps met an unseen state.")
    if any(row["matched_bound"] == UNMEASURABLE for row in rows):
        print(
            "No saving at matched success can be measured: Uniform does as well at its least cap."
        )
    if failed := rows[0]["caps_failed"]:
        print(f"On {failed} of these problems, even the largest cap missed calibration's target.")


def show_sweep(outcomes: list[dict[str, Any]], path: Path) -> None:
    """Save a row for each job, and print a row for each group of jobs that differ in seed only."""
    jobs = [{"job": " ".join(entry["overrides"]), **entry["metrics"]} for entry in outcomes]
    write_atomically(path, to_csv(pd.DataFrame(jobs)))
    groups = defaultdict(list)
    for entry in outcomes:
        label = " ".join(word for word in entry["overrides"] if not word.startswith("seed="))
        groups[label].append(entry["metrics"])
    print_table(
        "Means with 95% intervals: Student's t over seeds; for one run, a bootstrap over problems.",
        ["job", "runs", "pairs", *(METRICS[name].heading for name in having("headline"))],
        (
            [
                label,
                len(runs),
                runs[0]["pairs"],
                *(cell(_over_seeds(runs), name) for name in having("headline")),
            ]
            for label, runs in groups.items()
        ),
    )
    print(f"Every job's metrics: {path}")


def _over_seeds(runs: list[dict[str, Any]]) -> dict[str, Any]:
    if len(runs) == 1:
        return runs[0]
    means = means_over_seeds(pd.DataFrame(runs).reindex(columns=list(having("headline"))))
    for column in map(bound_column, having("matched")):
        means[column] = " or ".join(sorted({run.get(column, "") for run in runs} - {""}))
    return means
