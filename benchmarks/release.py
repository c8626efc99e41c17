"""Time this checkout beside an earlier commit, in one run. Use an idle machine.

python benchmarks/release.py f912573              # the README's command, a dense solve, a circuit
python benchmarks/release.py f912573 reproduce    # the whole of `reproduce`, which is slow

Both run from copies of their source, in this environment, and take turns.
"""

import io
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
RUN = ["-c", _TIMED.format("sampler='exact'", "shotctl.read_problem('../dense.txt')", 2)]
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


def compare(label: str, trees: list[Path], arguments: list[str], repeats: int) -> None:
    times = [[seconds(tree, arguments) for tree in trees] for _ in range(repeats)]
    before, now = (statistics.median(each) for each in zip(*times, strict=True))
    print_row([label, f"{before:.3g} s", f"{now:.3g} s", f"{before / now:.2f}×"])


def write_dense(path: Path) -> None:
    """A ring of 100 spins, all coupled, with Gaussian weights that fall as distance^−2.5."""
    u, v = np.triu_indices(100, 1)
    weights = np.random.default_rng(0).normal(size=len(u)) / np.minimum(v - u, 100 - v + u) ** 2.5
    rows = "".join(f"{a} {b} {w:.6g}\n" for a, b, w in zip(u + 1, v + 1, weights, strict=True))
    path.write_text(f"100 {len(u)}\n{rows}")


def main(commit: str, what: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        trees = [Path(folder, "before"), Path(folder, "now")]
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(trees[0], filter="data")
        for name in ("shotctl", "conf", "sweeps"):
            shutil.copytree(ROOT / name, trees[1] / name, ignore=shutil.ignore_patterns("__py*"))
        write_dense(Path(folder, "dense.txt"))
        print_header(["job", commit, "now", "speed-up"])
        if what == "reproduce":
            compare("`reproduce`", trees, ["-m", "shotctl.reproduce"], 1)
            return
        compare("the README's `train`, the very first time", trees, TRAIN, 1)
        compare("the same, from an empty `outputs/`", trees, TRAIN, 3)
        before, now = (pd.read_csv(next(tree.glob("outputs/train/*/pairs.csv"))) for tree in trees)
        pd.testing.assert_frame_equal(before, now[before.columns])
        compare("`sampler=exact` on a dense 100-node problem", trees, RUN, 1)
        for tree in trees:
            seconds(tree, SOLVE)
        compare("the same as a `solve` command, with start-up", trees, SOLVE, 3)
        compare("one circuit of 22 qubits", trees, CIRCUIT, 3)
    print(f"\n{describe_machine()}")


if __name__ == "__main__":
    main(*sys.argv[1:] or sys.exit(__doc__))
