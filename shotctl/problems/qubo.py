"""Quadratic objectives over x = 0 or 1, and their Ising form."""

import sys
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges
from shotctl.problems.matrices import matrix_entries
from shotctl.problems.terms import (
    Edge,
    Terms,
    finite,
    in_natural_order,
    node_label,
    node_labels,
    shown,
    total,
)


@dataclass(frozen=True)
class Qubo:
    """The objective Σ weight·x_u·x_v + constant, over all of `entries`."""

    variables: Sequence[Hashable]
    entries: Sequence[Edge]
    constant: float
    maximize: bool

    @classmethod
    def from_terms(cls, terms: Terms, *, maximize: bool) -> "Qubo":
        """Read the terms as products of bits, which makes each field a diagonal entry."""
        diagonal = [Edge(node, node, value, "the linear terms") for node, value in terms.fields]
        return cls(terms.nodes, [*terms.edges, *diagonal], terms.constant, maximize)

    def value(self, assignment: Mapping[Hashable, int]) -> float:
        """The objective at x = (1 − z)/2, from the entries as given rather than the energy."""
        active = [e.weight for e in self.entries if assignment[e.u] == assignment[e.v] == -1]
        return total([*active, self.constant])

    def ising_terms(self) -> Terms:
        """The energy to minimise, by x_u·x_v = (1 − z_u − z_v + z_u·z_v)/4."""
        sign = -1.0 if self.maximize else 1.0
        edges, constants = [], [sign * self.constant]
        fields: dict[Hashable, list[float]] = defaultdict(list)
        for entry in self.entries:
            quarter = sign * entry.weight / 4
            fields[entry.u].append(-quarter)
            fields[entry.v].append(-quarter)
            constants.append(quarter)
            if entry.u == entry.v:
                constants.append(quarter)
            else:
                edges.append(entry._replace(weight=quarter))
        net_fields = [(label, _net(parts)) for label, parts in fields.items()]
        return Terms(self.variables, edges, net_fields, total(constants))


def qubo_entries(q: Any, labels: Iterable[Hashable] | None) -> Terms:
    """The variables and entries of a matrix, or of a dict {(i, j): value}."""
    # SciPy's dictionary-of-keys matrix is a Mapping too, but knows its own size.
    if not isinstance(q, Mapping) or hasattr(q, "shape"):
        return matrix_entries(q, labels)
    check_edges(len(q), "q")
    entries = [_dict_entry(key, value) for key, value in q.items()]
    used = in_natural_order(label for entry in entries for label in (entry.u, entry.v))
    if labels is None:
        return Terms(used, entries)
    variables = node_labels(labels, "labels")
    if unlisted := set(used).difference(variables):
        raise ShotctlError(
            f"q names {shown(unlisted)}, which labels lacks; key q by the labels themselves."
        )
    return Terms(variables, entries)


def _dict_entry(key: Any, value: Any) -> Edge:
    place = f"q[{shown(key)}]"
    if not isinstance(key, tuple) or len(key) != 2:
        raise ShotctlError(f"{place}: the key is not a pair; use (i, j), or (i, i) for x_i alone.")
    return Edge(node_label(key[0], place), node_label(key[1], place), finite(value, place), place)


def _net(parts: list[float]) -> float:
    """The sum, or 0 if it is only rounding error: a stray field would cost a qubit."""
    net = total(parts)
    return net if abs(net) > sys.float_info.epsilon * total(map(abs, parts)) else 0.0
