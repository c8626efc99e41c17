"""The checked terms of an energy, which every constructor and reader produces."""

import math
import reprlib
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from shotctl.arrays import Ints
from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes


class Edge(NamedTuple):
    """An edge as listed. `place` says where, for messages: "line 7" or "edges[3]"."""

    u: Hashable
    v: Hashable
    weight: float
    place: str


@dataclass(frozen=True, eq=False)
class EdgeColumns(Sequence[Edge]):
    """A file's edges as columns. A million of them become objects only if a rule needs those."""

    labels: Sequence[Hashable]
    ends: Ints  # shape (m, 2), indices into `labels`
    weights: Sequence[float]
    lines: Sequence[int]

    @cached_property
    def _edges(self) -> list[Edge]:
        rows = zip(self.ends.tolist(), self.weights, self.lines, strict=True)
        return [Edge(self.labels[u], self.labels[v], w, f"line {n}") for (u, v), w, n in rows]

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, position: Any) -> Any:
        return self._edges[position]

    def __iter__(self) -> Iterator[Edge]:
        return iter(self._edges)


@dataclass(frozen=True)
class Terms:
    """H = Σ weight·z_u·z_v + Σ h·z_u + constant.

    Attributes:
        nodes: Labels that come first, in this order, whether or not a term names them.
        edges: The couplings.
        fields: Pairs (u, h). Those of one node add up.
        constant: Added to every energy.
    """

    nodes: Sequence[Hashable]
    edges: Sequence[Edge]
    fields: Sequence[tuple[Hashable, float]] = field(default_factory=list)
    constant: float = 0.0


def shown(value: object) -> str:
    """A value as a message quotes it, cut short if it is long."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def finite(value: object, place: str, name: str = "weight") -> float:
    """`value` as a float, provided that it is a finite real number."""
    number = math.nan
    if isinstance(value, float | Real | Decimal) and not isinstance(value, bool):
        try:
            number = float(value)
        except (OverflowError, ValueError):
            number = math.inf
    if not math.isfinite(number):
        raise ShotctlError(f"{place}: the {name} is {shown(value)}; use a finite real number.")
    return number


def total(values: Iterable[float]) -> float:
    """The exactly rounded sum, so that the order of the terms cannot matter."""
    try:
        result = math.fsum(values)
    except (OverflowError, ValueError):
        result = math.inf
    if not math.isfinite(result):
        raise ShotctlError(
            "the weights add up to more than a float can hold (1.8e308); "
            "divide them all by one factor, which leaves the best assignment unchanged."
        )
    return result


def node_label(value: Any, place: str) -> Hashable:
    """`value` as a label. NumPy scalars become Python's own, which print and serialise plainly."""
    label = value.item() if isinstance(value, np.number | np.str_) else value
    if label is None:
        raise ShotctlError(
            f"{place}: a node is labelled None, which is reserved for the reference spin; "
            "give it another label."
        )
    try:
        hash(label)
    except TypeError:
        usable = False
    else:
        usable = not (isinstance(label, float) and math.isnan(label))
    if not usable:
        raise ShotctlError(
            f"{place}: {shown(label)} cannot label a node; use an integer, a string or a tuple."
        )
    return label


def node_labels(values: Iterable[Any], place: str) -> list[Hashable]:
    """Each of `values` as a label, stopping at the size limit."""
    if not isinstance(values, Iterable):
        raise ShotctlError(f"{place} is {shown(values)}; list the labels, such as range(5).")
    labels = []
    for value in values:
        labels.append(node_label(value, place))
        check_nodes(len(labels), place)
    return labels


def in_natural_order(labels: Iterable[Any]) -> list[Hashable]:
    """The distinct labels: ascending if all are integers, else in order of first appearance."""
    distinct = list(dict.fromkeys(labels))
    return sorted(distinct) if all(isinstance(label, int) for label in distinct) else distinct


def sum_of(products: Iterable[tuple[Sequence[Hashable], float, str]]) -> Terms:
    """Sort products, each of (variables, weight, place), into edges, fields and a constant."""
    edges, fields, constants = [], [], []
    for count, (variables, weight, place) in enumerate(products, 1):
        check_edges(count, place)
        match variables:
            case [u, v]:
                edges.append(Edge(u, v, weight, place))
            case [node]:
                fields.append((node, weight))
            case []:
                constants.append(weight)
            case _:
                raise ShotctlError(
                    f"{place}: the term couples {len(variables)} spins or bits, "
                    f"{shown(tuple(variables))}; reduce it to pairs with auxiliary variables."
                )
    named = [*(node for edge in edges for node in edge[:2]), *(node for node, _ in fields)]
    return Terms(in_natural_order(named), edges, fields, total(constants))


def numbered_ends(edges: Sequence[Edge], index: dict[Hashable, int]) -> Ints:
    """Shape (m, 2): each edge's node numbers, the lower first. New nodes are added to `index`."""
    if isinstance(edges, EdgeColumns):
        numbers = [index.setdefault(label, len(index)) for label in edges.labels]
        return np.sort(np.array(numbers, dtype=np.int64)[edges.ends])
    ends = [index.setdefault(node, len(index)) for edge in edges for node in (edge.u, edge.v)]
    return np.sort(np.array(ends, dtype=np.int64).reshape(-1, 2))
