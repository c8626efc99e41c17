"""Fit uneven noise to the published shots of a depth-1 circuit.

    python benchmarks/uneven_noise.py ../shared/data/hardware/ibm_*_125_p1.json

A file has `edges`, `gammas`, `betas` for a mixer of the opposite sign to ours, and `counts`, whose
character i is node i. Readout error is held at that of noise=readout.
"""

import json
import sys
from pathlib import Path

import numpy as np
from circuit import print_header, print_row
from scipy.optimize import least_squares

import shotctl
from shotctl.circuits.angles.closed_form import correlations
from shotctl.circuits.circuit import Angles
from shotctl.circuits.noise import flip_rates
from shotctl.experiments.defaults import conf

FITTED = ("gate", "spread", "lean")


def fit(path: Path) -> None:
    run = json.loads(path.read_text())
    graph = shotctl.Problem.from_edges(run["edges"], nodes=range(run["n"])).graph
    angles = Angles(tuple(run["gammas"]), (-run["betas"][0],))
    exact, (u, v) = correlations(graph, *angles.gammas, *angles.betas), graph.edges.T
    spins = np.array([[1 - 2 * int(bit) for bit in bits] for bits in run["counts"]])
    counts = np.array(list(run["counts"].values()))

    def statistics(pairs: np.ndarray, singles: np.ndarray, shot_variance: float) -> np.ndarray:
        damping = pairs / exact
        spread = np.sqrt(damping.var() + np.mean(shot_variance * (1 - pairs**2) / exact**2))
        return np.array([damping.mean(), spread, np.sqrt(np.mean(singles**2) + shot_variance)])

    def modelled(values: np.ndarray) -> np.ndarray:
        noise = shotctl.Noise(**conf("noise/readout") | dict(zip(FITTED, values, strict=True)))
        up, down = flip_rates(graph, angles, noise).T
        kept, lean = 1 - up - down, down - up
        return statistics(kept[u] * kept[v] * exact + lean[u] * lean[v], lean, 1 / counts.sum())

    means = (np.average(each, 0, counts) for each in (spins[:, u] * spins[:, v], spins))
    seen = statistics(*means, 0)
    best = least_squares(lambda x: modelled(x) - seen, [0.05, 0.5, 0.5], bounds=(0, [1, 3, 3])).x
    pairs = (f"{a:.3f} / {b:.3f}" for a, b in zip(seen, modelled(best), strict=True))
    print_row([path.stem, *(f"{value:.3f}" for value in best), *pairs])


if __name__ == "__main__":
    names = sys.argv[1:] or sys.exit(__doc__)
    measures = ("share that survives", "its spread", "RMS lean")
    print_header(["shots", *FITTED, *(f"{each}: device / model" for each in measures)])
    for name in names:
        fit(Path(name))
