"""Transferred angles, improved on the model. The search spends no shots."""

import numpy as np
from scipy.optimize import minimize

from shotctl.arrays import Floats, single_threaded
from shotctl.circuits.angles.search import MAX_SEARCH_QUBITS, refined
from shotctl.circuits.angles.transfer import GROWTH, transferred
from shotctl.circuits.circuit import Angles
from shotctl.circuits.propagation import fitted, predict, semiclassical
from shotctl.circuits.propagation.walks import couplings_of, walks_of
from shotctl.circuits.statevector import simulate
from shotctl.problems.graph import Graph

# Where triangles undo this share of the energy, the walks mislead a search. Classical spins do not.
_FRUSTRATED = 0.25
# How far the logarithm of an angle may move: without frustration, and with it.
_REACH = (0.3, 0.15)
# A gain counts if, as a share of the energy, it passes this share of the model's relative error.
_MARGIN = 0.15
_SAMPLES = 4096
# Up to this size, a search on the statevector is as quick as one on the model.
_SIMULATED_QUBITS = 20


def improved_angles(graph: Graph, depth: int) -> Angles:
    """Angles that beat the transferred ones by simulation, or past its reach, on the model."""
    start = transferred(graph, depth)
    if graph.size <= _SIMULATED_QUBITS:
        return refined(graph, start)
    found, is_clear = search_on_model(graph, start)
    if graph.size <= MAX_SEARCH_QUBITS:
        return min(
            start, found, key=lambda x: graph.weights @ simulate(graph, x).correlations(graph.edges)
        )
    return found if is_clear else start


def search_on_model(graph: Graph, start: Angles) -> tuple[Angles, bool]:
    """The model's best angles near `start`, and whether their gain is beyond its error."""
    first = predict(graph, start)
    on_tree, of_triangles, _ = first.parts
    frustration = max(0.0, graph.weights @ of_triangles / abs(graph.weights @ on_tree))
    is_semiclassical = frustration > _FRUSTRATED and graph.size <= semiclassical.MAX_SPINS
    unit = abs(graph.weights @ first.correlations)

    def angles_at(logs: Floats) -> Angles:
        return Angles(*map(tuple, (np.exp(logs).reshape(2, -1) * start).tolist()))

    def energy(logs: Floats) -> float:
        angles = angles_at(logs)
        if is_semiclassical:
            pairs = semiclassical.pair_correlations(couplings_of(graph), angles, _SAMPLES)
            values = pairs[*graph.edges.T]
        else:
            values = fitted.to_second_order(graph, angles, walks_of(graph, angles))
        return float(graph.weights @ values / unit)

    origins = [np.zeros(np.size(start))]
    reach = np.interp(frustration, (0, _FRUSTRATED / 2), _REACH)
    if is_semiclassical:
        # Classical spins are the truer the more of them there are. There the factor by which
        # transferred angles grow with frustration can overshoot, so smaller ones are tried too.
        reach *= min(3, max(1, graph.size / MAX_SEARCH_QUBITS) ** 2)
        others = (transferred(graph, len(start.gammas), share * GROWTH) for share in (0, 0.5))
        origins += [np.log(np.divide(other, start)).ravel() for other in others]
    with single_threaded():
        energies = list(map(energy, origins))
        origin, options = origins[np.argmin(energies)], {"ftol": 1e-4, "eps": 2e-3}
        bounds = np.column_stack([origin - reach, origin + reach])
        best = minimize(energy, origin, method="SLSQP", bounds=bounds, options=options)
    margin = _MARGIN * first.error / fitted.rms(first.correlations)
    found = angles_at(best.x)
    agrees = graph.weights @ (predict(graph, found).correlations - first.correlations) < 0
    return found, bool(agrees and energies[0] - best.fun > margin)
