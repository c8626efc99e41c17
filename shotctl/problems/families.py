"""Random problems from the graph families that pools are built of."""

import math
from collections.abc import Callable

import networkx as nx
import numpy as np

from shotctl.arrays import Floats
from shotctl.errors import ShotctlError, require_choice, require_integer
from shotctl.problems.exact import MAX_EXACT_SPINS
from shotctl.problems.ising import Problem

Topology = Callable[[int, np.random.Generator], nx.Graph]
Weights = Callable[[int, np.random.Generator], Floats]


def random_problem(family: str, size: int, rng: np.random.Generator) -> Problem:
    """Draw a problem of `size` nodes from one of `FAMILIES`."""
    require_choice("family", family, FAMILIES)
    require_integer("size", size, 4)
    topology, weights = FAMILIES[family]
    return _weighted(topology(size, rng), weights, rng)


def regular_gaussian(size: int, degree: int, rng: np.random.Generator) -> Problem:
    """Draw a `degree`-regular graph with standard normal weights."""
    if not 0 < degree < size or size * degree % 2:
        raise ShotctlError(
            f"No graph on {size} nodes is {degree}-regular; "
            "use a degree below the size, with an even product of the two."
        )
    return _weighted(_regular_of_degree(size, degree, rng), _gaussian, rng)


def reweighted(problem: Problem, rng: np.random.Generator) -> Problem:
    """Keep the edges and draw new standard normal weights."""
    graph = nx.empty_graph(problem.size)
    graph.add_edges_from(problem.edges.tolist())
    return _weighted(graph, _gaussian, rng)


def _weighted(graph: nx.Graph, weights: Weights, rng: np.random.Generator) -> Problem:
    edges = sorted(sorted(edge) for edge in graph.edges)
    rows = [(u, v, w) for (u, v), w in zip(edges, weights(len(edges), rng).tolist(), strict=True)]
    return Problem.from_edges(rows, nodes=range(len(graph)))


def _gaussian(count: int, rng: np.random.Generator) -> Floats:
    # Six decimals keep stored pools small.
    return rng.standard_normal(count).round(6)


def _regular(size: int, rng: np.random.Generator) -> nx.Graph:
    degrees = [degree for degree in range(3, size) if size * degree % 2 == 0]
    # Wide problems are most often sparse, so there a degree's logarithm is uniform.
    chances = None if size <= MAX_EXACT_SPINS else (odds := 1 / np.array(degrees)) / odds.sum()
    return _regular_of_degree(size, int(rng.choice(degrees, p=chances)), rng)


def _regular_of_degree(size: int, degree: int, rng: np.random.Generator) -> nx.Graph:
    # NetworkX's pairing method keeps restarting on dense graphs; their complements are easy.
    if degree > size // 2:
        return nx.complement(nx.random_regular_graph(size - 1 - degree, size, seed=rng))
    return nx.random_regular_graph(degree, size, seed=rng)


def _barabasi_albert(size: int, rng: np.random.Generator) -> nx.Graph:
    return nx.barabasi_albert_graph(size, min(size - 1, int(rng.integers(2, 5))), seed=rng)


def _torus(size: int, rng: np.random.Generator) -> nx.Graph:
    rows = max(rows for rows in range(1, math.isqrt(size) + 1) if size % rows == 0)
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, size // rows, periodic=True))


FAMILIES: dict[str, tuple[Topology, Weights]] = {
    "regular": (_regular, _gaussian),
    "plus_minus": (_regular, lambda count, rng: rng.choice([-1.0, 1.0], count)),
    "unweighted": (_regular, lambda count, rng: np.ones(count)),
    "erdos_renyi": (lambda n, rng: nx.gnp_random_graph(n, rng.uniform(0.3, 0.7), rng), _gaussian),
    "sk": (lambda size, rng: nx.complete_graph(size), _gaussian),
    "barabasi_albert": (_barabasi_albert, _gaussian),
    "lattice": (_torus, _gaussian),
}
