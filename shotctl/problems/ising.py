"""The user's problem: an Ising energy over labelled nodes."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from shotctl.arrays import Floats, Ints
from shotctl.errors import ShotctlError
from shotctl.problems.conversions import coupling_terms, edge_terms, networkx_terms
from shotctl.problems.graph import Graph
from shotctl.problems.limits import check_nodes
from shotctl.problems.pauli import pauli_terms
from shotctl.problems.qubo import Qubo, qubo_entries
from shotctl.problems.terms import Terms, finite, shown, total


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise H = Σ w_uv·z_u·z_v + Σ h_u·z_u + constant over z = ±1.

    Build one with a `from_` method or with `read_problem`. Without fields, the lowest energy is
    the largest cut.

    Attributes:
        labels: The user's name for each node: anything hashable but None.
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
    _qubo: Qubo | None = field(default=None, repr=False)

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]],
        *,
        nodes: Iterable[Hashable] = (),
        fields: Mapping[Hashable, float] | None = None,
        constant: float = 0.0,
    ) -> "Problem":
        """Build a problem from (u, v) or (u, v, weight) rows, keeping the order of `nodes`.

        Rows on the same two nodes add up, and self-loops are dropped, each with a notice.

        >>> Problem.from_edges([("a", "b", 2), ("b", "c")]).cut({"a": 1, "b": -1, "c": 1})
        3.0
        """
        return build_problem(edge_terms(edges, nodes, fields, constant))

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = "weight") -> "Problem":
        """Build the Max-Cut problem of a graph. An edge without the attribute `weight` weighs 1.

        Parallel edges add up. Opposite arcs count once if their weights are equal, and are
        refused if not.
        """
        return build_problem(networkx_terms(graph, weight))

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        fields: Iterable[float] | Mapping[Hashable, float] | None = None,
        constant: float = 0.0,
        labels: Iterable[Hashable] | None = None,
    ) -> "Problem":
        """Build H = Σ_{i<j} J_ij·z_i·z_j + Σ h_i·z_i + constant.

        Args:
            matrix: J, shape (n, n), dense or SciPy sparse, symmetric or triangular. The diagonal
                is dropped with a notice.
            fields: h, as n values or a dict by label.
            constant: Added to every energy.
            labels: A name for each row; by default 0 to n − 1.
        """
        return build_problem(coupling_terms(matrix, fields, constant, labels))

    @classmethod
    def from_qubo(
        cls,
        q: Any,
        *,
        maximize: bool = False,
        constant: float = 0.0,
        labels: Iterable[Hashable] | None = None,
    ) -> "Problem":
        """Build the problem of optimising xᵀQx + constant over x = (1 − z)/2, which is 0 or 1.

        Args:
            q: Any square matrix, dense or SciPy sparse, or a dict {(i, j): value}.
            maximize: The energy is the objective if False, and its negative if True.
            constant: Added to the objective.
            labels: A name for each row of a matrix. For a dict, all its variables in order.

        >>> problem = Problem.from_qubo({("a", "a"): 2, ("a", "b"): 3}, maximize=True)
        >>> problem.objective({"a": -1, "b": -1}), problem.energy({"a": -1, "b": -1})
        (5.0, -5.0)
        """
        if not isinstance(maximize, bool | np.bool_):
            raise ShotctlError(f"maximize is {shown(maximize)}; use True or False.")
        entries = qubo_entries(q, labels)
        qubo = Qubo(entries.nodes, entries.edges, finite(constant, "constant", "value"), maximize)
        return build_problem(qubo.ising_terms(), qubo)

    @classmethod
    def from_pauli(cls, operator: Any) -> "Problem":
        """Build a problem from a Qiskit SparsePauliOp of I, Z and ZZ terms.

        Node i is qubit i, which is the i-th letter from the right of a Pauli string.
        """
        return build_problem(pauli_terms(operator))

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
        self._spins(assignment)
        return None if self._qubo is None else self._qubo.value(assignment)

    def _spins(self, assignment: Mapping[Hashable, int]) -> Ints:
        if not isinstance(assignment, Mapping):
            raise ShotctlError(f"the assignment is {shown(assignment)}; use a dict by label.")
        spins = [assignment.get(label) for label in self.labels]
        for label, spin in zip(self.labels, spins, strict=True):
            if spin not in (1, -1):
                raise ShotctlError(
                    f"the assignment gives node {shown(label)} the value {shown(spin)}; "
                    "give every node +1 or −1 (a bit x is the spin 1 − 2x)."
                )
        return np.array(spins, dtype=np.int64)


def build_problem(terms: Terms, qubo: Qubo | None = None) -> Problem:
    """Number the nodes and add up like terms. `terms` must have no self-loops."""
    index = {label: i for i, label in enumerate(dict.fromkeys(terms.nodes))}
    couplings: dict[tuple[int, int], list[float]] = defaultdict(list)
    for u, v, weight, _ in terms.edges:
        i, j = index.setdefault(u, len(index)), index.setdefault(v, len(index))
        couplings[min(i, j), max(i, j)].append(weight)
    linear: dict[int, list[float]] = defaultdict(list)
    for label, value in terms.fields:
        linear[index.setdefault(label, len(index))].append(value)
    check_nodes(len(index), "the problem")
    weights = {pair: net for pair in sorted(couplings) if (net := total(couplings[pair]))}
    fields = [total(linear.get(i, ())) for i in range(len(index))]
    # No energy can overflow if the magnitudes have a finite sum.
    total(map(abs, [*weights.values(), *fields, terms.constant]))
    return Problem(
        tuple(index),
        np.array(list(weights), dtype=np.int64).reshape(-1, 2),
        np.array(list(weights.values()), dtype=np.float64),
        np.array(fields, dtype=np.float64),
        terms.constant,
        qubo,
    )
