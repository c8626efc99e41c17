"""Time this checkout beside an earlier commit, in one run. Use an idle machine.

python benchmarks/release.py f912573 FILE         # the README's command, a solve of FILE, a circuit
python benchmarks/release.py f912573 reproduce    # the whole of `reproduce`, kept in outputs/

Both run from copies of their source, in this environment, and take turns.
"""

import io
import json
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from circuit import describe_machine, print_header, print_row

import shotctl
from shotctl.circuits.angles import closed_form, find_angles
from shotctl.problems.reduction import Reduction

ROOT = Path(__file__).parents[1]
TRAIN = ["-m", "shotctl.train", "allocator=residual", "lagrange=v4"]
SOLVE = ["-m", "shotctl.solve", "../dense.txt", "sampler=exact"]
# Each of these prints its own time, without start-up.
_TIMED = """
import time, networkx as nx, numpy as np, shotctl
from shotctl.cache import CACHE
def once():
    CACHE.clear(); started = time.perf_counter(); shotctl.run_rqaoa(problem, shotctl.Uniform(), {})
    return time.perf_counter() - started
problem = {}
print(min(once() for _ in range({})))
"""
RUN = ["-c", _TIMED.format("sampler='exact'", "shotctl.read_problem('../dense.txt')", 5)]
CIRCUIT = [
    "-c",
    _TIMED.format("cutoff=21", "shotctl.Problem.from_networkx(nx.complete_graph(22))", 30),
]


def seconds(tree: Path, arguments: list[str]) -> float:
    shutil.rmtree(tree / "outputs", ignore_errors=True)
    environment = os.environ | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}
    started = time.perf_counter()
    line = [sys.executable, *arguments]
    printed = subprocess.run(
        line, cwd=tree, env=environment, capture_output=True, check=True
    ).stdout
    return float(printed) if arguments[0] == "-c" else time.perf_counter() - started


def duration(seconds: float) -> str:
    return f"{seconds / 60:.1f} min" if seconds > 100 else f"{seconds:.3g} s"


def compare(label: str, trees: list[Path], arguments: list[str], repeats: int) -> None:
    times = [[seconds(tree, arguments) for tree in trees] for _ in range(repeats)]
    before, now = (statistics.median(each) for each in zip(*times, strict=True))
    ratios = [first / second for first, second in times]
    spread = f" ({min(ratios):.2f} to {max(ratios):.2f})" if repeats > 1 else ""
    print_row([label, duration(before), duration(now), f"{before / now:.2f}×{spread}"])


def angle_gains(path: Path, steps: list[dict]) -> np.ndarray:
    """On each reduced graph of an earlier run, how much lower today's angles take the energy."""
    problem, gains = shotctl.read_problem(path), []
    reduction = Reduction.of(problem.graph)
    for step in steps:
        graph = reduction.graph
        before, now = (
            graph.weights @ closed_form.correlations(graph, *gammas, *betas)
            for gammas, betas in ((step["gammas"], step["betas"]), find_angles(graph))
        )
        gains.append(now / before - 1)
        ends = [problem.labels.index(label) for label in step["edge"]]
        edge = reduction.spins[graph.edges].tolist().index(ends)
        reduction = reduction.contract(edge, step["sign"])
    return np.array(gains)


def compare_short_jobs(trees: list[Path], dense: Path) -> None:
    compare("the README's `train`, the very first time", trees, TRAIN, 1)
    compare("the same, from an empty `outputs/`", trees, TRAIN, 5)
    before, now = (pd.read_csv(next(tree.glob("outputs/train/*/pairs.csv"))) for tree in trees)
    pd.testing.assert_frame_equal(before, now[before.columns])
    compare("one circuit of 22 qubits", trees, CIRCUIT, 5)
    compare(f"`sampler=exact` on {dense.stem}", trees, RUN, 5)
    for tree in trees:
        seconds(tree, SOLVE)
    compare("the same as a `solve` command, with start-up", trees, SOLVE, 5)
    steps = json.loads(next(trees[0].glob("outputs/solve/*/result.json")).read_text())["steps"]
    gains = angle_gains(dense, steps)
    print(
        f"\nBoth versions of `train` give the same table. On the {len(gains)} reduced graphs of "
        f"the earlier solve, today's angles change the size of the circuit's energy by a "
        f"fraction of {gains.min():+.0e} to {gains.max():+.0e}."
    )


def main(commit: str, what: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        trees = [Path(folder, "before"), Path(folder, "now")]
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(trees[0], filter="data")
        for name in ("shotctl", "conf", "sweeps"):
            shutil.copytree(ROOT / name, trees[1] / name, ignore=shutil.ignore_patterns("__py*"))
        print_header(["job", commit, "now", "speed-up"])
        if what == "reproduce":
            compare("`reproduce`", trees, ["-m", "shotctl.reproduce"], 1)
            kept = Path("outputs", "reproduce")
            shutil.copytree(trees[1] / kept, ROOT / kept, dirs_exist_ok=True)
        else:
            shutil.copy(what, Path(folder, "dense.txt"))
            compare_short_jobs(trees, Path(what))
    print(f"\n{describe_machine()}")


if __name__ == "__main__":
    main(*sys.argv[1:] if len(sys.argv) == 3 else sys.exit(__doc__))
