"""Fit uneven noise to the published shots of a depth-1 circuit.

    python benchmarks/uneven_noise.py ../shared/data/hardware/ibm_*_125_p1.json

A file has `edges`, `gammas`, `betas` for a mixer of the opposite sign to ours, and `counts`, whose
character i is node i. Readout error is held at that of noise=readout.
"""

import json
import sys
from pathlib import Path

from circuit import print_header, print_row

import shotctl
from shotctl.circuits.angles.closed_form import correlations
from shotctl.counts.layout import measured
from shotctl.counts.noise_fit import Moments, fit_noise

FITTED = ("gate", "spread", "lean")


def fit(path: Path) -> None:
    run = json.loads(path.read_text())
    problem = shotctl.Problem.from_edges(run["edges"], nodes=range(run["n"]))
    graph, angles = problem.graph, shotctl.Angles(tuple(run["gammas"]), (-run["betas"][0],))
    shots = measured(problem, run, "left", None).counts.shots()
    moments = Moments.of(shots, graph.edges, correlations(graph, *angles.gammas, *angles.betas))
    noise = fit_noise(graph, angles, moments)
    both = zip(moments.measured(), moments.modelled(graph, angles, noise), strict=True)
    values = (f"{getattr(noise, name):.3f}" for name in FITTED)
    print_row([path.stem, *values, *(f"{a:.3f} / {b:.3f}" for a, b in both)])


if __name__ == "__main__":
    names = sys.argv[1:] or sys.exit(__doc__)
    measures = ("share that survives", "its spread", "RMS lean")
    print_header(["shots", *FITTED, *(f"{each}: device / model" for each in measures)])
    for name in names:
        fit(Path(name))
