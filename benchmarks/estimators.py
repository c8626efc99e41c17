"""How far Neural's estimates are from the truth, and whether their errors hold, on fresh problems.

python benchmarks/estimators.py
"""

import numpy as np
from circuit import print_header, print_row

import shotctl
from shotctl.circuits.noise import flip_rates
from shotctl.circuits.propagation import predict
from shotctl.experiments.analysis.summary import mean_interval
from shotctl.experiments.defaults import conf
from shotctl.problems.families import FAMILIES, random_problem
from shotctl.rqaoa.drivers import measured_steps
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.run import Run
from shotctl.samplers import ExactCorrelations

PROBLEMS, SIZES = 70, (14, 16, 18, 20, 22)


def truth(run: Run) -> np.ndarray:
    """The ideal correlations. Without the model, the estimates are of the noisy ones."""
    ideal = ExactCorrelations().correlations(run.graph, run.angles)
    if run.evidence.fit:
        return ideal
    up, down = flip_rates(run.graph, run.angles, run.options.sampler.noise)[run.graph.edges].T
    return (1 - up - down).prod(axis=0) * ideal + (down - up).prod(axis=0)


def scores(number: int, depth: int, noise: str) -> np.ndarray:
    """Means over a run's merges: two RMS errors, and two shares within two stated errors."""
    family, size = list(FAMILIES)[number % len(FAMILIES)], SIZES[number % len(SIZES)]
    problem = random_problem(family, size, np.random.default_rng([number, 1]))
    sampler = shotctl.NativeSampler(noise=shotctl.Noise(**conf(f"noise/{noise}")))
    angles = "fast" if depth == 1 else "transfer"
    options = RunOptions(allocator=shotctl.Neural(), sampler=sampler, depth=depth, angles=angles)
    rows = []
    for run in measured_steps([Run(problem, options.checked(), number)]):
        misses = run.evidence.correlations - (true := truth(run))
        within = np.abs(misses) <= 2 * run.evidence.errors
        of_model = predict(run.graph, run.angles).correlations - true if depth > 1 else np.nan
        errors = [np.sqrt(np.mean(np.square(each))) for each in (of_model, misses)]
        rows.append([*errors, within.mean(), within[run.evidence.ranking].mean()])
        run.merge()
    return np.mean(rows, axis=0)


if __name__ == "__main__":
    shares = ["within two errors", "of the three leading edges"]
    print_header(["depth", "noise", "model's RMS error", "estimates' RMS error", *shares])
    cases = [(depth, "device") for depth in (1, 2, 3, 4, 5)] + [(3, "none"), (3, "uneven")]
    for depth, noise in cases:
        table = np.array([scores(number, depth, noise) for number in range(PROBLEMS)])
        cells = ["{:.3f} [{:.3f}, {:.3f}]".format(*mean_interval(each)) for each in table.T]
        print_row([depth, noise, *("" if "nan" in cell else cell for cell in cells)])
