"""Fits the correction of the belief-propagation model. Statevectors give its labels."""

from typing import Any

import numpy as np

from shotctl.arrays import single_threaded
from shotctl.cache import CACHE
from shotctl.circuits.angles import find_angles
from shotctl.circuits.circuit import Angles
from shotctl.circuits.propagation import predict
from shotctl.circuits.propagation.correction import DEGREES_OF_FREEDOM, network_inputs
from shotctl.learning.actor_critic import Adam, backward, initial_layers
from shotctl.network import Layers, forward
from shotctl.problems.families import FAMILIES, random_problem
from shotctl.problems.graph import Graph
from shotctl.problems.ising import Problem
from shotctl.problems.reduction import Reduction
from shotctl.samplers import ExactCorrelations

_DEPTHS = {2: 0.3, 3: 0.45, 4: 0.12, 5: 0.13}
_SIZES = (10, 22)
_FEWEST_SPINS = 5
# Neighbouring steps are much alike, and so are the edges of a dense graph.
_STEPS_KEPT, _EDGES_KEPT = 0.35, 60
_MOST_SEARCHED_SPINS = 14
_HIDDEN, _BATCH, _RATE, _DECAY = (64, 64), 512, 0.004, 0.01


def examples(index: int, excluded: frozenset[bytes] = frozenset()) -> Any:
    """Rows of the network's inputs and then the true miss, along generated run number `index`."""
    CACHE.clear()
    rng, rows = np.random.default_rng([index, 7919]), list[Any]()
    depth = int(rng.choice(list(_DEPTHS), p=list(_DEPTHS.values())))
    graph = None
    while graph is None or graph.key in excluded:
        graph = _problem(rng).graph
    reduction = Reduction.of(graph)
    while (graph := reduction.graph).size >= _FEWEST_SPINS:
        is_kept = not rows or rng.random() < _STEPS_KEPT
        angles = _angles(graph, depth, rng) if is_kept else find_angles(graph, depth, "transfer")
        exact = ExactCorrelations().correlations(graph, angles)
        if is_kept:
            model = predict(graph, angles, with_pairs=True)
            inputs, units = network_inputs(graph, angles, model)
            found = np.column_stack([inputs, (exact - model.correlations) / units])
            # The leading edges matter most, so the strongest are always among those kept.
            order = np.argsort(-np.abs(model.correlations) * rng.uniform(0.2, 1, len(exact)) ** 3)
            rows.append(found[order[:_EDGES_KEPT]])
        edge = int((np.abs(exact) + 0.03 * rng.standard_normal(len(exact))).argmax())
        reduction = reduction.contract(edge, 1 if exact[edge] > 0 else -1)
    return np.concatenate(rows, dtype="f")


def _problem(rng: np.random.Generator) -> Problem:
    """One in five has fields: random ones, or those of a penalty on each edge."""
    family = list(FAMILIES)[rng.integers(len(FAMILIES))]
    problem = random_problem(family, int(rng.integers(*_SIZES)), rng)
    if rng.random() > 0.2:
        return problem
    fields = rng.normal(0, rng.uniform(0.3, 2), problem.size)
    if rng.random() < 0.5:
        fields += np.bincount(problem.edges.ravel(), problem.weights.repeat(2), problem.size)
    edges = zip(*problem.edges.T.tolist(), problem.weights.tolist(), strict=True)
    return Problem.from_edges(edges, fields=dict(enumerate(fields.tolist())))


def _angles(graph: Graph, depth: int, rng: np.random.Generator) -> Angles:
    """Mostly transferred, but also searched, or as far off as a user's own may be."""
    kind = rng.random()
    if kind < 0.25 and graph.size <= _MOST_SEARCHED_SPINS:
        return find_angles(graph, depth, "fast")
    angles = np.array(find_angles(graph, depth, "transfer"))
    if kind > 0.75:
        angles *= rng.lognormal(0, 0.3, (2, 1)) * rng.lognormal(0, 0.2, angles.shape)
    return Angles(*map(tuple, angles.tolist()))


def likelihood_slopes(scores: Any, misses: Any) -> Any:
    """The slopes of minus the mean log-likelihood of Student's t, by its centre and log scale."""
    inverse = np.exp(-scores[:, 1])
    z = (scores[:, 0] - misses) * inverse
    weights = (DEGREES_OF_FREEDOM + 1) / (DEGREES_OF_FREEDOM + z**2)
    return np.column_stack([weights * z * inverse, 1 - weights * z**2]) / len(misses)


def fit(rows: Any, updates: int, seed: int = 0) -> Layers:
    """The network that makes these `examples` most likely."""
    rng, centre = np.random.default_rng(seed), rows[:, :-1].mean(axis=0, dtype=float).astype("f")
    layers = initial_layers([len(centre), *_HIDDEN, 2], rng)
    optimiser = Adam(layers, _DECAY)
    with single_threaded():
        for update in range(updates):
            batch = rows[rng.integers(len(rows), size=_BATCH)]
            outputs = forward(layers, batch[:, :-1] - centre)
            slopes = likelihood_slopes(outputs[-1], batch[:, -1])
            optimiser.step(backward(layers, outputs, slopes), _RATE * (1.01 - update / updates))
        weights, biases = layers[0]
        return ((weights, biases - centre @ weights), *layers[1:])
