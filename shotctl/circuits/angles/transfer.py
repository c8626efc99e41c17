"""Angles for any depth at any width: a known schedule, scaled to the graph's depth-1 optimum."""

import math

import numpy as np

from shotctl.circuits.angles.closed_form import best_angles
from shotctl.circuits.circuit import Angles
from shotctl.problems.graph import Graph

# The optimal γ and β for the Sherrington–Kirkpatrick model at infinite size, by depth. They are
# from Basso, Farhi, Marwaha, Villalonga and Zhou (arXiv:2110.14206), with QOKit's digits.
_SCHEDULES = {
    1: ([0.5], [math.pi / 8]),
    2: ([0.3817, 0.6655], [0.4960, 0.2690]),
    3: ([0.3299, 0.5689, 0.6409], [0.5500, 0.3675, 0.2109]),
    4: ([0.2950, 0.5144, 0.5585, 0.6429], [0.5709, 0.4175, 0.3027, 0.1729]),
    5: ([0.2705, 0.4803, 0.5074, 0.5646, 0.6396], [0.5899, 0.4492, 0.3559, 0.2643, 0.1486]),
}


def transferred(graph: Graph, depth: int) -> Angles:
    """Scale the schedule of this depth. Past the table, the deepest is stretched to fit."""
    known = min(depth, max(_SCHEDULES))
    places = np.linspace(0, known - 1, depth)
    # A later dip of the energy comes from a few weights' phases, and does not carry over.
    scales = np.divide(best_angles(graph, rival_dips=0), np.ravel(_SCHEDULES[1]))
    gammas, betas = (
        tuple((scale * np.interp(places, range(known), schedule)).tolist())
        for scale, schedule in zip(scales, _SCHEDULES[known], strict=True)
    )
    return Angles(gammas, betas)
