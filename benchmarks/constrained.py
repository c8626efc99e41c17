"""Constrained models: how near the optimum their answers are, and how long a run takes.

python benchmarks/constrained.py generated         # four kinds, beside two controls
python benchmarks/constrained.py published FOLDER  # QOBLIB's independent sets, with an index.csv
python benchmarks/constrained.py time              # 125 variables and 800 constraints
python benchmarks/constrained.py penalty           # the choice of penalty, on other seeds
"""

import sys
import time
import warnings
from itertools import combinations
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import bootstrap

import shotctl
from shotctl.problems.instance import Instance, scored

PROBLEMS = 10
BEST_OF_8 = {"restarts": 8, "polish": True}


def model_of(objective, *constraints):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(objective)
    for constraint in constraints:
        cqm.add_constraint(constraint)
    return cqm


def bits(count):
    return np.array(list(dimod.Binaries(range(count))), dtype=object)


def portfolio(size, rng):
    """A third of the assets, for the least risk less return under a model of three factors."""
    x, loadings = bits(size), rng.normal(0.05, 0.1, (size, 3))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.04, size))
    risk = dimod.BQM(covariance, "BINARY")
    return model_of(risk / 2 - rng.uniform(0.05, 0.2, size) @ x, x.sum() == size // 3)


def knapsack(size, rng):
    """Values that follow the weights loosely, and room for half of the weight."""
    x, weights = bits(size), rng.integers(10, 100, size)
    values = weights + rng.integers(-9, 30, size)
    return model_of(-(values.tolist() @ x), weights.tolist() @ x <= int(weights.sum() // 2))


def assignment(size, rng):
    """Five or six workers to as many tasks."""
    side = 5 if size < 30 else 6
    x = bits(side**2)
    lines = [*x.reshape(side, side), *x.reshape(side, side).T]
    return model_of(
        rng.integers(10, 100, side**2).tolist() @ x, *(line.sum() == 1 for line in lines)
    )


def bisection(size, rng):
    """Two equal halves of a random graph of mean degree 5, with the fewest edges between them."""
    x = bits(size := size // 2 * 2)
    graph = nx.gnm_random_graph(size, size * 5 // 2, seed=int(rng.integers(2**31)))
    cut = dimod.quicksum(x[u] + x[v] - 2 * x[u] * x[v] for u, v in graph.edges)
    return model_of(cut, x.sum() == size // 2)


def independent_set(size, rng, edges=None):
    x, pairs = bits(size), list(combinations(range(size), 2))
    chosen = rng.permutation(pairs)[: edges or int(size * rng.uniform(1.5, 6))]
    return model_of(-x.sum(), *(x[u] + x[v] <= 1 for u, v in chosen))


def set_cover(size, rng):
    x = bits(size)
    rows = (x[rng.choice(size, 5, replace=False)].sum() >= 1 for _ in range(size))
    return model_of(rng.integers(10, 30, size).tolist() @ x, *rows)


def heaviest_edge(evidence):
    return np.abs(evidence.weights)


class NoShots(shotctl.Allocator):
    def next_shots(self, evidence):
        return 0


def run(problem, seed, **options):
    """Depth 1 with exact correlations, unless the options say otherwise."""
    options = {"allocator": shotctl.Uniform(), "sampler": "exact"} | options
    return shotctl.run_rqaoa(problem, seed=seed, **options)


NO_CIRCUIT = {"allocator": NoShots(), "rule": heaviest_edge, "sampler": "moment"}
WITH_SHOTS = {"allocator": shotctl.Neural(), "sampler": "moment"}
METHODS = {
    "one run": {},
    "one run, no circuit": NO_CIRCUIT,
    "8 restarts, polished": BEST_OF_8,
    "the same with shots": BEST_OF_8 | WITH_SHOTS,
    "the same, no circuit": BEST_OF_8 | NO_CIRCUIT,
}


def scores(instance, seed):
    row = {}
    for name, options in METHODS.items():
        result = run(instance.problem, seed, **options)
        row[name] = instance.ratio(result.energy) * result.feasible
        if not options:
            row["forced"] = result.forced_merges / max(1, len(result.steps))
    return row


def generated_row(kind, number, stream=0):
    size = np.linspace(20, 40, PROBLEMS).round().astype(int)[number]
    cqm = kind(size, np.random.default_rng([stream, number]))
    return cqm, scored(shotctl.Problem.from_cqm(cqm), name="")


def with_dimod(kind, number):
    cqm, instance = generated_row(kind, number)
    bqm, invert = dimod.cqm_to_bqm(cqm)
    values = invert(run(shotctl.Problem.from_bqm(bqm), number, **BEST_OF_8).values)
    score = instance.ratio(cqm.objective.energy(values)) * cqm.check_feasible(values)
    row = scores(instance, number) | {"dimod's conversion, 8 restarts, polished": score}
    return {"model": kind.__name__, "proven": instance.proven, **row}


def mean(scores):
    if np.ptp(scores) < 1e-9:
        return f"{scores.mean():.3f}"
    low, high = bootstrap(
        [scores], np.mean, method="percentile", random_state=0
    ).confidence_interval
    return f"{scores.mean():.3f} [{low:.3f}, {high:.3f}]"


def show(table):
    groups = table.groupby("model", sort=False)
    print("| share of the optimum (optima found) |", " | ".join(groups.groups), "|")
    print("|---" * (len(groups) + 1) + "|")
    for name in table.columns.drop(["model", "proven", "forced"], errors="ignore"):
        cells = (f"{mean(own)} ({(own > 1 - 1e-9).sum()})" for _, own in groups[name])
        print(f"| {name} |", " | ".join(cells), "|")
    if "forced" in table:
        shares = " | ".join(f"{share:.0%}" for share in groups["forced"].mean())
        print(f"| merges forced, in one run | {shares} |")
    print(f"\n{table['proven'].sum()} of the {len(table)} optima are proven.")


def in_parallel(function, cases):
    def quietly(*case):
        with warnings.catch_warnings(action="ignore"):
            return function(*case)

    return pd.DataFrame(Parallel(-1)(delayed(quietly)(*case) for case in cases))


def generated():
    kinds = portfolio, knapsack, assignment, bisection
    show(in_parallel(with_dimod, [(kind, n) for kind in kinds for n in range(PROBLEMS)]))


def published_row(path, optimum):
    problem = shotctl.read_problem(path)
    instance = Instance(name="", problem=problem, optimum=-optimum - problem.constant)
    return {"model": "independent set", "proven": True, **scores(instance, 0)}


def published(folder):
    index = pd.read_csv(Path(folder) / "index.csv")
    show(
        in_parallel(published_row, [(Path(folder) / r.file, r.optimum) for r in index.itertuples()])
    )


def penalty_row(kind, number):
    _, instance = generated_row(kind, number, stream=1)
    energies = {
        s: run(instance.problem, 0, penalty=s).energy for s in (0.1, 0.2, 0.4, 0.7, 1, 2, 5)
    }
    row = {f"penalty={s}": instance.ratio(energy) for s, energy in energies.items()}
    return {"model": kind.__name__, "proven": instance.proven, **row}


def penalty():
    kinds = portfolio, knapsack, assignment, bisection, independent_set, set_cover
    show(in_parallel(penalty_row, [(kind, n) for kind in kinds for n in range(PROBLEMS)]))


def timed():
    rng = np.random.default_rng(0)
    for name, options in {"exact correlations": {}, "Neural, with shots": WITH_SHOTS}.items():
        seconds = []
        # The first run loads the compiled kernels. Each has a model of its own, so none is cached.
        for _ in range(6):
            cqm, started = independent_set(125, rng, edges=800), time.perf_counter()
            run(problem := shotctl.Problem.from_cqm(cqm), 0, **options)
            seconds.append(time.perf_counter() - started)
        least, most = min(seconds[1:]), max(seconds[1:])
        print(f"{name}: {least:.1f} to {most:.1f} s, on {problem.graph.size} qubits")


if __name__ == "__main__":
    commands = {"generated": generated, "published": published, "time": timed, "penalty": penalty}
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
