"""The user's problem: an Ising energy over labelled nodes."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from shotctl.arrays import Floats, Ints
from shotctl.errors import ShotctlError
from shotctl.problems.constrained.libraries import model_parts
from shotctl.problems.constrained.model import Constraints, Model
from shotctl.problems.constrained.penalty import PENALTY, penalised
from shotctl.problems.conversions import (
    as_networkx,
    bqm_terms,
    coupling_terms,
    edge_terms,
    networkx_terms,
)
from shotctl.problems.graph import Graph
from shotctl.problems.limits import check_nodes
from shotctl.problems.pauli import pauli_terms
from shotctl.problems.qubo import Qubo, qubo_entries
from shotctl.problems.terms import Edge, EdgeColumns, Terms, finite, numbered_ends, shown, total


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise H = Σ w_uv·z_u·z_v + Σ h_u·z_u + constant over z = ±1.

    Build one with a `from_` method or with `read_problem`. Without fields, the lowest energy is
    the largest cut. For a constrained model, H is the objective alone.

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
    _constraints: Constraints | None = field(default=None, repr=False)

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]],
        *,
        nodes: Iterable[Hashable] = (),
        fields: Mapping[Hashable, float] | None = None,
        constant: float = 0.0,
    ) -> "Problem":
        """Build a problem from a list of edges.

        Rows on the same two nodes add up, and self-loops are dropped, each with a notice.

        Args:
            edges: (u, v), (u, v, weight) or (u, v, {"weight": weight}) rows, such as NetworkX's
                `G.edges(data=True)`, or a dict {(u, v): weight}.
            nodes: Labels that come first, in this order, even if no edge names them.
            fields: h, as a dict or a pandas Series by label.
            constant: Added to every energy.

        Returns:
            The problem, with a missing weight taken as 1.

        Raises:
            ShotctlError: A row is no edge, or a number is not finite.

        Examples:
            >>> Problem.from_edges([("a", "b", 2), ("b", "c")]).cut({"a": 1, "b": -1, "c": 1})
            3.0
        """
        return build_problem(edge_terms(edges, nodes, fields, constant))

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = "weight") -> "Problem":
        """Build the Max-Cut problem of a NetworkX graph.

        Parallel edges add up, and opposite arcs of equal weight count once. A notice names any
        other attribute that holds numbers.

        Args:
            graph: Any NetworkX graph.
            weight: The attribute that holds the weights. None makes every weight 1.

        Returns:
            The problem, with a missing weight taken as 1.

        Raises:
            ShotctlError: Opposite arcs differ in weight, or a weight is not finite.
        """
        return build_problem(networkx_terms(graph, weight))

    @classmethod
    def from_rustworkx(cls, graph: Any, *, weight: str | None = "weight") -> "Problem":
        """Build the Max-Cut problem of a rustworkx graph, by the rules of `from_networkx`.

        Args:
            graph: A PyGraph or PyDiGraph. An edge's payload is its weight, a dict, or None for 1.
            weight: The key that holds the weight in a dict. None makes every weight 1.

        Returns:
            The problem, labelled by the graph's node indices.

        Raises:
            ShotctlError: Opposite arcs differ in weight, or a payload is no finite weight.
        """
        return build_problem(networkx_terms(as_networkx(graph, weight), weight))

    @classmethod
    def from_bqm(cls, bqm: Any) -> "Problem":
        """Build the problem of minimising a dimod model, with its linear biases and offset.

        Args:
            bqm: A BinaryQuadraticModel.

        Returns:
            An Ising problem for a SPIN model. For a BINARY one, a QUBO in x = (1 − z)/2.

        Raises:
            ShotctlError: It is another kind of model, or a bias is not finite.
        """
        terms = bqm_terms(bqm)
        if bqm.vartype.name == "SPIN":
            return build_problem(terms)
        qubo = Qubo.from_terms(terms, maximize=False)
        return build_problem(qubo.ising_terms(), qubo)

    @classmethod
    def from_cqm(cls, cqm: Any, *, maximize: bool | None = None) -> "Problem":
        """Build a model of 0/1 variables, a linear or quadratic objective and linear constraints.

        Args:
            cqm: A dimod ConstrainedQuadraticModel, a docplex Model, or an OptimizationProblem of
                qiskit-addon-opt-mapper.
            maximize: True maximises a dimod model's objective. The others state their own goal.

        Returns:
            The problem, whose answers are feasible and have the model's own `objective`.

        Raises:
            ShotctlError: A variable is not 0 or 1, or a constraint or a term is not supported.

        Examples:
            >>> import dimod, shotctl
            >>> a, b = dimod.Binaries("ab")
            >>> cqm = dimod.ConstrainedQuadraticModel()
            >>> cqm.set_objective(2 * a + 3 * b)
            >>> _ = cqm.add_constraint(a + b <= 1)
            >>> result = shotctl.run_rqaoa(Problem.from_cqm(cqm, maximize=True), shotctl.Uniform())
            >>> result.feasible, result.objective, result.values
            (True, 3.0, {'a': 0, 'b': 1})
        """
        if maximize is not None:
            _check_maximize(maximize)
        qubo, constraints = model_parts(cqm, maximize)
        return build_problem(qubo.ising_terms(), qubo, constraints)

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
            fields: h, as n values, or as a dict or a pandas Series by label.
            constant: Added to every energy.
            labels: A name for each row; by default 0 to n − 1.

        Returns:
            The problem.

        Raises:
            ShotctlError: J is neither symmetric nor triangular, or the fields do not fit its rows.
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

        Returns:
            The problem, whose `objective` is the QUBO's own value.

        Raises:
            ShotctlError: Q is not square, a value is not finite, or the labels do not fit.

        Examples:
            >>> problem = Problem.from_qubo({("a", "a"): 2, ("a", "b"): 3}, maximize=True)
            >>> problem.objective({"a": -1, "b": -1}), problem.energy({"a": -1, "b": -1})
            (5.0, -5.0)
        """
        _check_maximize(maximize)
        entries = qubo_entries(q, labels)
        qubo = Qubo(entries.nodes, entries.edges, finite(constant, "constant", "value"), maximize)
        return build_problem(qubo.ising_terms(), qubo)

    @classmethod
    def from_pauli(cls, operator: Any) -> "Problem":
        """Build a problem from a sum of I, Z and ZZ terms.

        Args:
            operator: A Qiskit SparsePauliOp, a list of ("IZZ", coefficient) or
                ("ZZ", qubits, coefficient) terms, or a dict {"IZZ": coefficient}.

        Returns:
            The problem. Node i is qubit i, the i-th letter from the right of a Pauli string.

        Raises:
            ShotctlError: A term has an X, a Y, more than two Zs or a complex coefficient.
        """
        return build_problem(pauli_terms(operator))

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @cached_property
    def graph(self) -> Graph:
        """The couplings alone. Fields become edges to one more spin, the last, held at +1.

        A constrained model always has that spin, and its couplings include the default penalty.
        """
        if self.model:
            return penalised(self.model, PENALTY, self.labels)
        (with_field,) = np.nonzero(self.fields)
        if not len(with_field):
            return Graph(self.size, self.edges, self.weights, self.labels)
        to_reference = np.column_stack([with_field, np.full_like(with_field, self.size)])
        edges = np.concatenate([self.edges, to_reference])
        weights = np.concatenate([self.weights, self.fields[with_field]])
        order = np.lexsort((edges[:, 1], edges[:, 0]))
        return Graph(self.size + 1, edges[order], weights[order], (*self.labels, None))

    @cached_property
    def model(self) -> Model | None:
        """The true objective and constraints over bits, if there are constraints."""
        if self._constraints is None:
            return None
        return Model.of(self.edges, self.weights, self.fields, self._constraints)

    @property
    def goal(self) -> str | None:
        """What is done with the `objective`: "minimize" or "maximize"; None if there is none."""
        if self._qubo is None:
            return None
        return "maximize" if self._qubo.maximize else "minimize"

    @property
    def landscape(self) -> Graph | Model:
        """What judges spins: its `energy` is H less the constant, and higher if infeasible."""
        return self.model or self.graph

    @property
    def key(self) -> bytes:
        """A digest of all that decides a run, the constraints included."""
        return self.graph.key + (self._constraints.key if self._constraints else b"")

    def energy(self, assignment: Mapping[Hashable, int]) -> float:
        """H for an assignment of +1 or −1 to every label.

        Args:
            assignment: +1 or −1 for each label.

        Raises:
            ShotctlError: A label is missing, or has another value.
        """
        spins = self._spins(assignment)
        products = spins[self.edges[:, 0]] * spins[self.edges[:, 1]]
        return float((self.weights * products).sum() + (self.fields * spins).sum() + self.constant)

    def cut(self, assignment: Mapping[Hashable, int]) -> float:
        """The total weight of the edges whose ends differ.

        Args:
            assignment: +1 or −1 for each label.

        Raises:
            ShotctlError: A label is missing, or has another value.
        """
        spins = self._spins(assignment)
        return float(self.weights[spins[self.edges[:, 0]] != spins[self.edges[:, 1]]].sum())

    def objective(self, assignment: Mapping[Hashable, int]) -> float | None:
        """The value of the QUBO or model that the problem was built from; otherwise None.

        Args:
            assignment: +1 or −1 for each label.

        Raises:
            ShotctlError: A label is missing, or has another value.
        """
        self._spins(assignment)
        return None if self._qubo is None else self._qubo.value(assignment)

    def broken(self, assignment: Mapping[Hashable, int]) -> tuple[str, ...]:
        """The names of the constraints that an assignment breaks.

        Args:
            assignment: +1 or −1 for each label.

        Raises:
            ShotctlError: A label is missing, or has another value.
        """
        bits = (1 - self._spins(assignment)) // 2
        return self._constraints.broken(bits) if self._constraints else ()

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


def as_problem(graph: Graph) -> Problem:
    """A step's graph as a user's hook is given it: node i is qubit i, and there are no fields."""
    labels = graph.labels or tuple(range(graph.size))
    return Problem(labels, graph.edges, graph.weights, np.zeros(graph.size))


def build_problem(
    terms: Terms, qubo: Qubo | None = None, constraints: Constraints | None = None
) -> Problem:
    """Number the nodes and add up like terms. `terms` must have no self-loops."""
    index = {label: i for i, label in enumerate(dict.fromkeys(terms.nodes))}
    ends, weights = _net_couplings(terms.edges, index)
    linear: dict[int, list[float]] = defaultdict(list)
    for label, value in terms.fields:
        linear[index.setdefault(label, len(index))].append(value)
    check_nodes(len(index), "the problem")
    fields = [total(linear.get(i, ())) for i in range(len(index))]
    # No energy can overflow if the magnitudes have a finite sum.
    total(map(abs, [*weights.tolist(), *fields, terms.constant]))
    arrays = ends, weights, np.array(fields, dtype=np.float64)
    return Problem(tuple(index), *arrays, terms.constant, qubo, constraints)


def _check_maximize(maximize: object) -> None:
    if not isinstance(maximize, bool | np.bool_):
        raise ShotctlError(f"maximize is {shown(maximize)}; use True or False.")


def _net_couplings(edges: Sequence[Edge], index: dict[Hashable, int]) -> tuple[Ints, Floats]:
    """The sorted pairs of node numbers whose weights do not add up to zero, and those sums."""
    ends = numbered_ends(edges, index)
    pairs = ends[:, 0] * len(index) + ends[:, 1]
    order = np.argsort(pairs)
    column = edges.weights if isinstance(edges, EdgeColumns) else [edge.weight for edge in edges]
    listed = np.array(column, dtype=np.float64)[order]
    _, starts, counts = np.unique(pairs[order], return_index=True, return_counts=True)
    weights = listed[starts]
    for i in np.flatnonzero(counts > 1):
        weights[i] = total(listed[starts[i] : starts[i] + counts[i]])
    return ends[order[starts[weights != 0]]], weights[weights != 0]
