"""Angles for circuits of more than one layer, found by simulation."""

import numpy as np
from scipy.optimize import minimize

from shotctl.arrays import Floats
from shotctl.problems.graph import Graph
from shotctl.quantum.circuit import Angles
from shotctl.quantum.statevector import simulate

MAX_SEARCH_QUBITS = 24


def deepen(graph: Graph, shallower: Angles) -> Angles:
    """Return angles for one more layer, of no higher energy than `shallower`."""
    scale = float(np.linalg.norm(graph.weights)) or 1.0

    def unpack(point: Floats) -> Angles:
        gammas, betas = point.reshape(2, -1)
        return Angles(tuple((gammas / scale).tolist()), tuple(betas.tolist()))

    def energy(point: Floats) -> float:
        return simulate(graph, unpack(point)).correlations(graph.edges) @ graph.weights / scale

    start = np.array([*np.multiply(shallower.gammas, scale), 0.0, *shallower.betas, -0.05])
    padded = np.append(start[:-1], 0.0)
    return unpack(min(minimize(energy, start, method="L-BFGS-B", tol=1e-5).x, padded, key=energy))
