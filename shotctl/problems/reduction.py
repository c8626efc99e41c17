"""Contraction of edges, and back-substitution of the reduced problem's answer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.cache import CACHE
from shotctl.problems.graph import Graph

# A merged weight this small beside its terms is rounding left by edges that cancel.
_CANCELLED = 1e-12


@dataclass(frozen=True, eq=False)
class Lineage:
    """How the spins and edges of one step's graph became those of the next.

    Attributes:
        before: The graph in which `edge` was contracted.
        after: The graph that resulted.
        edge: The contracted edge's row in `before.edges`.
        spin_map: For each spin of `before`, its spin in `after`, or −1 if it has no edges left.
        spin_signs: Spin u of `before` equals spin_signs[u] times spin spin_map[u] of `after`.
    """

    before: Graph
    after: Graph
    edge: int
    spin_map: Ints
    spin_signs: Ints

    @cached_property
    def edge_map(self) -> Ints:
        """For each edge of `before`, its row in `after.edges`, or −1 if it is gone."""
        ends = np.sort(self.spin_map[self.before.edges], axis=1)
        place_values = np.array([self.after.size, 1])
        wanted, present = ends @ place_values, self.after.edges @ place_values
        rows = np.searchsorted(present, wanted)
        found = (np.append(present, -1)[rows] == wanted) & (ends[:, 0] >= 0)
        return np.where(found, rows, -1)

    @cached_property
    def edge_signs(self) -> Ints:
        """For each edge of `before`, the factor between its z_u·z_v and its successor's."""
        return self.spin_signs[self.before.edges].prod(axis=1)


@dataclass(frozen=True, eq=False)
class Reduction:
    """A graph after some contractions: z_u = signs[u]·z_leaders[u] for each original spin u.

    The reduced graph is summed afresh from the original edges, so it depends on this signed
    partition alone, to the last bit, and not on the order of the contractions.

    Attributes:
        original: The graph before any contraction.
        leaders: For each original spin, the lowest spin of its group.
        signs: For each original spin, its value relative to its leader's.
        graph: The reduced problem, over the groups that still have an edge.
        spins: For each spin of `graph`, the leader that it stands for.
        lineage: The last contraction, or None if there has been none.
    """

    original: Graph
    leaders: Ints
    signs: Ints
    graph: Graph
    spins: Ints
    lineage: Lineage | None = None

    @classmethod
    def of(cls, graph: Graph) -> "Reduction":
        """The graph with nothing contracted and its isolated spins set aside."""

        def build() -> Reduction:
            leaders, signs = np.arange(graph.size), np.ones(graph.size, dtype=np.int64)
            return cls(graph, leaders, signs, *_reduced_graph(graph, leaders, signs))

        return CACHE.get(("start", graph.key), build)

    @property
    def nbytes(self) -> int:
        """A generous estimate of the memory that this object keeps alive."""
        return 96 * (len(self.graph.weights) + self.original.size) + 2000

    def contract(self, edge: int, sign: int) -> "Reduction":
        """Impose z_v = sign·z_u on row `edge` = (u, v) of the reduced graph."""
        return CACHE.get((self._key, edge, sign), lambda: self._contracted(edge, sign))

    def expand(self, reduced_spins: Ints) -> Ints:
        """Give every original spin its value; a group without edges is free and takes +1."""
        values = np.ones(self.original.size, dtype=np.int64)
        values[self.spins] = reduced_spins
        return self.signs * values[self.leaders]

    @cached_property
    def _key(self) -> bytes:
        return self.original.key + (self.signs * (self.leaders + 1)).astype(np.int32).tobytes()

    def _contracted(self, edge: int, sign: int) -> "Reduction":
        kept, removed = self.spins[self.graph.edges[edge]]
        moves = self.leaders == removed
        leaders = np.where(moves, kept, self.leaders)
        signs = np.where(moves, sign * self.signs, self.signs)
        graph, spins = _reduced_graph(self.original, leaders, signs)
        position = np.full(self.original.size, -1)
        position[spins] = np.arange(len(spins))
        lineage = Lineage(self.graph, graph, edge, position[leaders[self.spins]], signs[self.spins])
        return Reduction(self.original, leaders, signs, graph, spins, lineage)


def _reduced_graph(original: Graph, leaders: Ints, signs: Ints) -> tuple[Graph, Ints]:
    ends = leaders[original.edges]
    u, v = ends[:, 0], ends[:, 1]
    codes = np.minimum(u, v) * original.size + np.maximum(u, v)
    signed = original.weights * signs[original.edges[:, 0]] * signs[original.edges[:, 1]]
    edges, weights, spins = _sum_parallel_edges(
        codes, signed, np.argsort(codes, kind="stable"), original.size
    )
    return Graph(len(spins), edges, weights), spins


@njit(cache=True)
def _sum_parallel_edges(
    codes: Ints, signed: Floats, order: Ints, size: int
) -> tuple[Ints, Floats, Ints]:
    """Add up the edges that share a code u·size + v, and renumber the spins that keep one."""
    edges = np.empty((len(codes), 2), dtype=np.int64)
    weights = np.empty(len(codes))
    has_edge = np.zeros(size, dtype=np.int64)
    count, total, magnitude = 0, 0.0, 0.0
    for i in range(len(order)):
        code = codes[order[i]]
        total += signed[order[i]]
        magnitude += abs(signed[order[i]])
        if i + 1 < len(order) and codes[order[i + 1]] == code:
            continue
        u, v = code // size, code % size
        if u != v and abs(total) > _CANCELLED * magnitude:
            edges[count, 0], edges[count, 1], weights[count] = u, v, total
            has_edge[u] = has_edge[v] = 1
            count += 1
        total, magnitude = 0.0, 0.0
    position = np.cumsum(has_edge)
    for e in range(count):
        edges[e, 0], edges[e, 1] = position[edges[e, 0]] - 1, position[edges[e, 1]] - 1
    return edges[:count], weights[:count], np.nonzero(has_edge)[0]
