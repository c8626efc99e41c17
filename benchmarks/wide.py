"""Wide problems: the moment sampler's error, published optima, time and memory.

python benchmarks/wide.py moment              # against the native sampler, up to 25 nodes
python benchmarks/wide.py published FOLDER    # problem files of up to 128 nodes, with an index.csv
python benchmarks/wide.py size                # time and memory of single runs
"""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from circuit import peak_mebibytes, print_header, print_row

import shotctl
from shotctl.cache import CACHE
from shotctl.circuits.angles import dense, find_angles
from shotctl.experiments.analysis.metrics import METRICS
from shotctl.experiments.analysis.summary import mean_interval, summarise
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.pools.storage import pool_from_files, shipped_pool
from shotctl.experiments.protocol.controls import ANNEALING, NO_SHOTS
from shotctl.experiments.protocol.evaluation import UNIFORM, EvaluationPlan
from shotctl.experiments.protocol.tables import evaluate
from shotctl.experiments.studies.methods import FRUGAL, NEURAL_TIME, NEURALS
from shotctl.problems.families import regular_gaussian
from shotctl.reporting.cells import cell

RUNNER = Runner.local(Path("outputs/store"))
RESTARTS = 16


def plan_on(sampler: str, **changes: object) -> EvaluationPlan:
    plan = EvaluationPlan.default(curve_scales=(), **changes)
    return replace(plan, options=replace(plan.options, sampler=sampler))


def moment() -> None:
    """Every third problem of the paper pool, at a cap of 1,024."""
    pool, methods = shipped_pool("paper")[::3], [UNIFORM, FRUGAL, *NEURALS]
    native, approximate = (
        evaluate(pool, methods, plan_on(name, cap=1024, trials=60), RUNNER).pairs
        for name in ("native", "moment")
    )
    print_header(["allocator", "success, native", "success, moment", "difference, points"])
    for name, rows in native.groupby("method", sort=False):
        own, other = rows["success_rate"], approximate.loc[rows.index, "success_rate"]
        mean, low, high = mean_interval(100 * (other - own).to_numpy())
        print_row(
            [
                name,
                f"{own.mean():.3f}",
                f"{other.mean():.3f}",
                f"{mean:+.1f} [{low:+.1f}, {high:+.1f}]",
            ]
        )
    biases = []
    for graph in (instance.problem.graph for instance in pool):
        angles, (u, v) = find_angles(graph), graph.edges.T
        shots = shotctl.MomentSampler().sample(graph, angles, 400_000, 0).view(np.int64)
        measured = [1 - 2 * ((shots >> a ^ shots >> b) & 1).mean() for a, b in graph.edges.tolist()]
        exact = dense.pair_correlations(graph, *angles.gammas, *angles.betas)[u, v]
        biases.append(np.abs(measured - exact).max())
    print(
        f"\nOn these {len(pool)} graphs, a first circuit's worst edge is off by "
        f"{np.median(biases):.3f} in the median and by {max(biases):.3f} at most. About 0.004 of "
        "that is the noise of the 400,000 shots that measure it."
    )


def published(folder: str) -> None:
    pool = [instance for instance in pool_from_files(folder) if instance.problem.size <= 128]
    methods = [UNIFORM, NEURAL_TIME, NO_SHOTS]
    for method in methods[1:]:
        options = method.options | {"restarts": RESTARTS, "polish": True}
        name = f"{method.name}, best of {RESTARTS}, polished"
        methods.append(replace(method, name=name, options=options))
    pairs = evaluate(pool, [*methods, ANNEALING], plan_on("moment", trials=3), RUNNER).pairs
    shown = (
        "problems",
        "mean_ratio",
        "mean_shots",
        "mean_rounds",
        "device_seconds",
        "device_ratio",
    )
    print_header(["method", *(METRICS[name].heading for name in shown)])
    for row in summarise(pairs, pd.DataFrame()).to_dict("records"):
        print_row([row["method"], *(cell(row, name) for name in shown)])


def one_run(nodes: int, cost: str) -> tuple[float, float]:
    seconds, allocator = [], shotctl.Neural(cost=cost)
    for size in (40, *[nodes] * (5 if nodes < 500 else 1)):
        problem = regular_gaussian(size, 4, np.random.default_rng(len(seconds)))
        CACHE.clear()
        started = time.perf_counter()
        shotctl.run_rqaoa(problem, allocator, sampler="moment")
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds[1:])), peak_mebibytes()


def size() -> None:
    print_header(["4-regular graph", "allocator", "one run", "peak memory"])
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for nodes, cost in ((100, "time"), (100, "shots"), (1000, "time")):
            seconds, memory = pool.submit(one_run, nodes, cost).result()
            print_row(
                [f"{nodes:,} nodes", f"Neural, {cost}", f"{seconds:.2f} s", f"{memory:,.0f} MiB"]
            )


if __name__ == "__main__":
    name, *arguments = sys.argv[1:] or sys.exit(__doc__)
    {"moment": moment, "published": published, "size": size}[name](*arguments)
