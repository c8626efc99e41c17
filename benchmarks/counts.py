"""Finish RQAOA from published counts, and say how each device did.

    python benchmarks/counts.py ../shared/data

It takes each JSON file with `counts` in hardware/ and deep/. Character i of a key is node i.
"""

import json
import sys
import warnings
from pathlib import Path

from circuit import print_header, print_row

import shotctl


def row(name: str, run: dict) -> list[str]:
    problem = shotctl.Problem.from_edges(run["edges"], nodes=range(run["n"]))
    with warnings.catch_warnings(action="ignore"):
        result = shotctl.solve_from_counts(problem, run, "left")
    with warnings.catch_warnings(record=True, action="always") as caught:
        shotctl.solve_from_counts(problem, run["counts"], "qiskit", control=False)
    is_noticed = any("bit_order=left" in str(each.message) for each in caught)
    cuts = (f"{answer.cut:.1f}" for answer in (result.best_shot, result.merged, result.no_shots))
    share = f"{result.diagnosis.share:.2f}" if result.diagnosis else "–"
    share += " (warning)" * bool(result.signal_warning)
    return [name, *cuts, share, "yes" if is_noticed else "no"]


if __name__ == "__main__":
    folder = Path(*sys.argv[1:] or sys.exit(__doc__))
    print_header(["counts", "best shot", "RQAOA", "no shots", "share", "reversal noticed"])
    for path in [*sorted(folder.glob("hardware/*.json")), *sorted(folder.glob("deep/*.json"))]:
        if "counts" in (run := json.loads(path.read_text())):
            print_row(row(path.stem, run))
