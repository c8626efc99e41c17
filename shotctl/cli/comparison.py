"""What `train` and `evaluate` save and print at their end."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from shotctl.cli.console import print_prose, print_table
from shotctl.cli.experiment_schema import ExperimentConfig
from shotctl.cli.job import Job
from shotctl.experiments.analysis.metrics import headline, problem_set
from shotctl.experiments.analysis.results import Results, to_csv
from shotctl.experiments.analysis.summary import ENDS, UNMEASURABLE, summarise, summary_of
from shotctl.experiments.protocol.evaluation import Method
from shotctl.experiments.protocol.subsets import Subset
from shotctl.formats import write_atomically
from shotctl.problems.exact import MAX_EXACT_SPINS
from shotctl.problems.notices import counted, notify
from shotctl.reporting.findings import finding_on, finding_without_filter
from shotctl.reporting.parts import Table
from shotctl.rqaoa.device import DeviceTime


def conclude(config: ExperimentConfig, job: Job, results: Results, method: Method) -> None:
    """Keep the subset's pairs, and make those of `method` the job's final metrics."""
    pairs = config.subset.select(results.pairs)
    excluded = results.pairs.drop(pairs.index)
    results = replace(results, study=job.name, pairs=pairs, excluded=excluded, about=job.config)
    summary = results.summary(config.device)
    save_results(results, summary, job.folder)
    for row in summary[summary["method"] == method.name].to_dict("records"):
        # MLflow's comparison opens on the metric that was logged first.
        job.metrics |= {"success_rate": row["success_rate"], **row}
    job.metrics |= _basis(results, method.name, job.config["pool"])
    saves_time = method.allocator.cost == "time"
    is_wide = (pairs["n"] > MAX_EXACT_SPINS).any()
    job.metrics["table"] = table = "ratio" if is_wide else "time" if saves_time else "shots"
    if not job.sweep_folder:
        if found := finding_on(summary, method.name, table):
            print_prose(found)
        if found := finding_without_filter(results, method.name):
            print_prose(found)
        show_summary(results, summary, config.subset, config.device, headline(table))
    if approximation := config.built_sampler.approximation:
        notify(approximation)


def _basis(results: Results, method: str, pool: object) -> dict[str, Any]:
    """Which problems a job's metrics rest on, and its success without the subset's filter."""
    kept, every = (each.common_pairs() for each in (results, results.unfiltered()))
    kept, every = (pairs[pairs["method"] == method] for pairs in (kept, every))
    unfiltered = summary_of(every, results.curve[:0])
    names = ["problems", *(f"success_rate{end}" for end in ENDS)]
    return {
        "pairs": len(kept),
        "problems": kept["problem"].nunique(),
        # Generated pools give their problems the same names, whatever their seeds.
        "problem_set": problem_set(kept, pool),
        **{f"unfiltered_{name}": unfiltered[name] for name in names},
    }


def save_results(results: Results, summary: pd.DataFrame, folder: Path) -> None:
    """Write a study's tables."""
    write_atomically(folder / "summary.csv", to_csv(summary))
    results.write(folder)


def show_summary(
    results: Results, summary: pd.DataFrame, subset: Subset, device: DeviceTime, shown: list[str]
) -> None:
    """Print a comparison, and say what it leaves out."""
    kept, left_out = results.pairs["problem"].nunique(), results.excluded["problem"].nunique()
    if summary.empty:
        print(f"No problem is in the subset {subset.name} ({left_out} tried); try subset=complete.")
        return
    rows, is_wide = summary.to_dict("records"), "mean_ratio" in shown
    described = "no problem above 32 nodes is filtered out" if is_wide else subset.description
    if results.pairs["policy"].nunique() > len(rows):
        each = summarise(results.pairs, results.curve, ("policy",), device).to_dict("records")
        rows = [row | {"method": f"{row['method']}, pooled"} for row in rows]
        rows += [row | {"method": row["policy"]} for row in each]
    table = Table("summary", "", pd.DataFrame(rows, columns=summary.columns), shown)
    print_table(
        f"{counted(kept, 'problem')} in the subset {subset.name} ({described}); {left_out} more "
        "fell outside it. Means, with 95% bootstrap intervals over problems.",
        ["allocator", *table.headings[len(table.keys) :]],
        (
            [row["method"], *(text for text, _ in cells[len(table.keys) :])]
            for row, cells in zip(rows, table.rows, strict=True)
        ),
    )
    print_meanings(table.meanings)
    for row in rows:
        if row["esp_missing"] and row["mean_shots"] and "esp_ratio" in shown:
            print(
                f"{row['method']}: {row['esp_missing']} pairs lack an ESP: no success, or no shots."
            )
        if row["unseen_share"]:
            print(f"{row['method']}: {row['unseen_share']:.1%} of steps met an unseen state.")
    if "matched_saving" in shown and any(row["matched_bound"] == UNMEASURABLE for row in rows):
        print(
            "No saving at matched success can be measured: Uniform does as well at its least cap."
        )
    if failed := rows[0]["caps_failed"]:
        print(f"On {failed} of these problems, even the largest cap missed calibration's target.")
    problems = results.pairs.drop_duplicates("problem")
    if unproven := (~problems["reference_proven"]).sum():
        subject = "1 problem is" if unproven == 1 else f"{unproven} problems are"
        print(
            f"{subject} scored against a best known energy that is unproven. Runs "
            f"beat and replaced {problems['reference_beaten'].sum()}; pairs.csv has the values."
        )


def print_meanings(columns: dict[str, str]) -> None:
    """Print what the columns mean, by heading."""
    for heading, meaning in columns.items():
        print_prose(f"  {heading}: {meaning}")
