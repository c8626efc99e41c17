"""What `train`, `evaluate` and sweeps save and print at their end."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.special import stdtrit

from shotctl.cli.console import print_table
from shotctl.experiments.analysis.results import Results, to_csv
from shotctl.experiments.analysis.summary import summarise
from shotctl.formats import write_atomically
from shotctl.reporting.cells import HEADINGS, cell
from shotctl.rqaoa.result import DeviceTime

_SHOWN = ("success_rate", "reduction", "matched_saving", "esp_ratio", "mean_rounds", "device_ratio")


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
        ["allocator", *(HEADINGS[name] for name in _SHOWN)],
        ([row["method"], *(cell(row, name) for name in _SHOWN)] for row in rows),
    )
    for row in rows:
        if row["esp_missing"]:
            print(
                f"{row['method']}: {row['esp_missing']} pairs lack an ESP: no success, or no shots."
            )
        if row["unseen_share"]:
            print(f"{row['method']}: {row['unseen_share']:.1%} of steps met an unseen state.")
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
        ["job", "runs", "pairs", *(HEADINGS[name] for name in _SHOWN)],
        (
            [
                label,
                len(runs),
                runs[0]["pairs"],
                *(cell(_over_seeds(runs), name) for name in _SHOWN),
            ]
            for label, runs in groups.items()
        ),
    )
    print(f"Every job's metrics: {path}")


def _over_seeds(runs: list[dict[str, Any]]) -> dict[str, Any]:
    if len(runs) == 1:
        return runs[0]
    table = pd.DataFrame(runs).reindex(columns=_SHOWN)
    margins = stdtrit(len(runs) - 1, 0.975) * table.std() / math.sqrt(len(runs))
    means = table.mean()
    ends = pd.concat([(means - margins).add_suffix("_low"), (means + margins).add_suffix("_high")])
    bounds = {run.get("matched_bound", "") for run in runs} - {""}
    return {**means, **ends, "matched_bound": " or ".join(sorted(bounds))}
