"""Time whole jobs, on one thread and with start-up left out.

python benchmarks/job.py aer       # calibrate and evaluate at n=20, against a plain Aer loop
python benchmarks/job.py growth    # time and memory at ten times the trials or the problems
python benchmarks/job.py solves    # single runs: deeper circuits, wide problems, the exact solver
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
from circuit import describe_machine, milliseconds, peak_mebibytes, print_header, print_row

import shotctl
from shotctl.cache import CACHE
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.pools.screening import generate_pool
from shotctl.experiments.protocol.evaluation import UNIFORM, EvaluationPlan, Method
from shotctl.experiments.protocol.tables import evaluate
from shotctl.experiments.protocol.trainings import base_instances
from shotctl.problems.families import random_problem, regular_gaussian
from shotctl.problems.instance import optimum_of
from shotctl.rqaoa.trials import TrialSeries
from shotctl.samplers.qiskit import backends

METHODS = [
    UNIFORM,
    Method(name="heuristic", allocator=shotctl.Heuristic()),
    Method(name="residual", allocator=shotctl.load_policy("b1")),
]
AER_TRIALS = 3


def timed(job, *arguments, **options):
    """The seconds that a call takes, from an empty cache."""
    CACHE.clear()
    started = time.perf_counter()
    job(*arguments, **options)
    return time.perf_counter() - started


def whole_job(instances, trials=60, cache_mb=2048):
    """Calibrate, then evaluate the paper's three methods, from an empty store."""
    with tempfile.TemporaryDirectory() as store:
        runner = Runner.local(Path(store), n_jobs=1, cache_mb=cache_mb)
        return evaluate(instances, METHODS, EvaluationPlan.default(trials=trials), runner)


def against_aer():
    """The plain loop simulates every round on Aer, with the paper's angle search."""
    instance = base_instances("b1")[0]
    with mock.patch.object(TrialSeries, "run", autospec=True, side_effect=TrialSeries.run) as run:
        cap = int(whole_job([instance]).pairs["cap"][0])
    series = [call.args[0] for call in run.call_args_list]
    same_trials = Counter(each.options.allocator for each in series)
    # shotctl leaves a cap as soon as it has failed; the protocol as written runs all 60 trials.
    as_written = Counter(
        allocator
        for allocator, *_ in {
            (each.options.allocator, each.options.cap, each.stream) for each in series
        }
        for _ in range(60)
    )
    own = statistics.median(timed(whole_job, [instance]) for _ in range(5))
    plain = {"sampler": backends.aer(), "angles": "paper", "cap": cap}
    shotctl.run_rqaoa(random_problem("sk", 9, np.random.default_rng(0)), shotctl.Uniform(), **plain)
    a_trial = {
        allocator: statistics.median(
            timed(shotctl.run_rqaoa, instance.problem, allocator, seed=seed, **plain)
            for seed in range(AER_TRIALS)
        )
        for allocator in same_trials
    }
    print(f"shotctl: {own:.2f} s. Aer's times are scaled from {AER_TRIALS} trials a method.\n")
    print_header(["plain Aer loop", "trials", "time, scaled", "ratio"])
    for label, counts in {
        "the protocol as written": as_written,
        "our trials only": same_trials,
    }.items():
        scaled = sum(count * a_trial[allocator] for allocator, count in counts.items())
        print_row([label, counts.total(), f"{scaled:,.0f} s", f"{scaled / own:,.0f}×"])


def measure_growth(problems, trials):
    pool = generate_pool(family="sk", sizes=[20], per_size=problems, prefix="benchmark")
    whole_job(generate_pool(family="sk", sizes=[10], per_size=1), trials=1)
    return timed(whole_job, pool, trials, cache_mb=32), peak_mebibytes()


def growth():
    """Each row runs in a fresh process, with a cache small enough to be full in all of them."""
    print_header(["problems", "trials", "time", "peak memory"])
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for problems, trials in ((2, 60), (2, 600), (20, 60)):
            seconds, memory = pool.submit(measure_growth, problems, trials).result()
            print_row([problems, trials, f"{seconds:.1f} s", f"{memory:,.0f} MiB"])


def solves():
    def solve(size, degree, **options):
        problem = regular_gaussian(size, degree, np.random.default_rng(0))
        shotctl.run_rqaoa(problem, shotctl.Uniform(), **options)

    solve(10, 3, depth=2)
    dense = random_problem("sk", 30, np.random.default_rng(0))
    print_header(["run", "time"])
    for label, seconds in {
        "n=16, depth 1": timed(solve, 16, 8),
        "n=16, depth 2": timed(solve, 16, 8, depth=2),
        "n=16, depth 3": timed(solve, 16, 8, depth=3),
        "n=60, d=30, `sampler=exact`": timed(solve, 60, 30, sampler="exact"),
        "n=800, d=4, `sampler=exact`": timed(solve, 800, 4, sampler="exact"),
        "the exact optimum at n=30": timed(optimum_of, dense),
    }.items():
        print_row([label, milliseconds(seconds)])


if __name__ == "__main__":
    benchmarks = {"aer": against_aer, "growth": growth, "solves": solves}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("benchmark", choices=benchmarks)
    chosen = parser.parse_args().benchmark
    print(describe_machine(), end="\n\n")
    benchmarks[chosen]()
