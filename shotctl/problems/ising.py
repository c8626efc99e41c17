"""The user's problem: an Ising energy over labelled nodes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shotctl.arrays import Floats, Ints
from shotctl.problems.graph import Graph


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise H = Σ w_uv·z_u·z_v + Σ h_u·z_u + constant over z = ±1.

    Attributes:
        labels: The user's name for each node.
        edges: Shape (m, 2), indices into `labels`, u < v in each row, rows distinct and sorted.
        weights: Shape (m,), none of them zero.
        fields: Shape (n,).
        constant: Added to every energy.
    """

    labels: tuple[Hashable, ...]
    edges: Ints
    weights: Floats
    fields: Floats
    constant: float = 0.0

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]],
        *,
        nodes: Iterable[Hashable] = (),
        fields: Mapping[Hashable, float] | None = None,
        constant: float = 0.0,
    ) -> "Problem":
        """Build a problem from (u, v) or (u, v, weight) rows, keeping the order of `nodes`."""
        index = {label: i for i, label in enumerate(nodes)}
        sums: dict[tuple[int, int], float] = {}
        for u, v, *weight in edges:
            i, j = sorted((index.setdefault(u, len(index)), index.setdefault(v, len(index))))
            sums[i, j] = sums.get((i, j), 0.0) + (weight[0] if weight else 1.0)
        for label in fields or {}:
            index.setdefault(label, len(index))
        pairs = sorted(pair for pair in sums if sums[pair] and pair[0] != pair[1])
        return cls(
            tuple(index),
            np.array(pairs, dtype=np.int64).reshape(-1, 2),
            np.array([sums[pair] for pair in pairs], dtype=np.float64),
            np.array([(fields or {}).get(label, 0.0) for label in index], dtype=np.float64),
            constant,
        )

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @cached_property
    def graph(self) -> Graph:
        """The couplings alone. Fields become edges to one more spin, the last, held at +1."""
        (with_field,) = np.nonzero(self.fields)
        if not len(with_field):
            return Graph(self.size, self.edges, self.weights)
        to_reference = np.column_stack([with_field, np.full_like(with_field, self.size)])
        edges = np.concatenate([self.edges, to_reference])
        weights = np.concatenate([self.weights, self.fields[with_field]])
        order = np.lexsort((edges[:, 1], edges[:, 0]))
        return Graph(self.size + 1, edges[order], weights[order])

    def energy(self, assignment: Mapping[Hashable, int]) -> float:
        """H for an assignment of +1 or −1 to every label."""
        spins = self._spins(assignment)
        products = spins[self.edges[:, 0]] * spins[self.edges[:, 1]]
        return float((self.weights * products).sum() + (self.fields * spins).sum() + self.constant)

    def cut(self, assignment: Mapping[Hashable, int]) -> float:
        """The total weight of the edges whose ends differ."""
        spins = self._spins(assignment)
        return float(self.weights[spins[self.edges[:, 0]] != spins[self.edges[:, 1]]].sum())

    def objective(self, assignment: Mapping[Hashable, int]) -> float | None:
        """The value of the QUBO that the problem was built from, or None if there is none."""
        return None

    def _spins(self, assignment: Mapping[Hashable, int]) -> Ints:
        return np.array([assignment[label] for label in self.labels], dtype=np.int64)
