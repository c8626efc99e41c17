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
from shotctl.circuits.angles import find_angles
from shotctl.experiments.analysis.summary import ENDS, mean_interval, summarise
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.pools.storage import pool_from_files, shipped_pool
from shotctl.experiments.protocol.controls import ANNEALING, EXACT, NO_SHOTS, modelled
from shotctl.experiments.protocol.evaluation import UNIFORM, EvaluationPlan
from shotctl.experiments.protocol.tables import evaluate
from shotctl.experiments.studies.methods import FRUGAL
from shotctl.problems.families import regular_gaussian
from shotctl.rqaoa.counting import product_sums
from shotctl.samplers import ExactCorrelations

RUNNER = Runner.local(Path("outputs/store"))
RESTARTS = 16


def plan_on(sampler: str, depth: int = 1, **changes: object) -> EvaluationPlan:
    angles = "fast" if depth == 1 else "transfer"
    plan = EvaluationPlan.default(curve_scales=(), **changes)
    return plan.with_options(sampler=sampler, depth=depth, angles=angles)


def moment() -> None:
    """Every third problem of the paper pool, at a cap of 1,024."""
    pool, methods = shipped_pool("paper")[::3], [UNIFORM, FRUGAL]
    print_header(["depth", "allocator", "success, native", "success, moment", "difference, points"])
    for depth in (1, 2, 3):
        native, approximate = (
            evaluate(pool, methods, plan_on(name, depth, cap=1024, trials=30), RUNNER).pairs
            for name in ("native", "moment")
        )
        for name, rows in native.groupby("method", sort=False):
            own, other = rows["success_rate"], approximate.loc[rows.index, "success_rate"]
            change = "{:+.1f} [{:+.1f}, {:+.1f}]".format(
                *mean_interval(100 * (other - own).to_numpy())
            )
            print_row([depth, name, f"{own.mean():.3f}", f"{other.mean():.3f}", change])
    biases = []
    for graph in (instance.problem.graph for instance in pool):
        shots = shotctl.MomentSampler().sample(graph, angles := find_angles(graph), 400_000, 0)
        measured = product_sums(shots, graph.edges) / len(shots)
        biases.append(np.abs(measured - ExactCorrelations().correlations(graph, angles)).max())
    print(
        f"\nAt depth 1 on these {len(pool)} graphs, a first circuit's worst edge is off by "
        f"{np.median(biases):.3f} in the median and by {max(biases):.3f} at most. About 0.004 of "
        "that is the noise of the 400,000 shots that measure it."
    )


def published(folder: str) -> None:
    """One trial of each method. Only ties and restarts are random, so problems set the interval."""
    pool = [instance for instance in pool_from_files(folder) if instance.problem.size <= 128]
    sources = [NO_SHOTS, replace(EXACT, name="depth 1, exact"), *map(modelled, (2, 3))]
    extras = {
        "one run": {},
        f"best of {RESTARTS}, polished": {"restarts": RESTARTS, "polish": True},
        "the same, recombined": {"restarts": RESTARTS, "polish": True, "recombine": True},
    }
    methods = [
        replace(source, name=f"{source.name} | {label}", options=source.options | options)
        for source in sources
        for label, options in extras.items()
    ]
    methods += [replace(m, name=f"{m.name} | one run") for m in (UNIFORM, ANNEALING)]
    pairs = evaluate(pool, methods, plan_on("moment", trials=1), RUNNER).pairs
    parts = pairs[pairs["edges"] <= 1000], pairs
    sparse, every = (summarise(part, pd.DataFrame()).to_dict("records") for part in parts)
    counts = f"{sparse[0]['problems']} of up to 1,000 edges", f"all {every[0]['problems']}"
    print_header(["merges by", "runs", *counts, "shots"])
    for first, second in zip(sparse, every, strict=True):
        ratios = (
            "{:.4f} [{:.4f}, {:.4f}]".format(*(row["mean_ratio" + end] for end in ENDS))
            for row in (first, second)
        )
        print_row([first["method"], *ratios, f"{second['mean_shots']:,.0f}"])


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
