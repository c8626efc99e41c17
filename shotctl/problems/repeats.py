"""The rules for self-loops, repeated edges and edges listed in both directions."""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from shotctl.errors import ShotctlError
from shotctl.problems.notices import counted, notify
from shotctl.problems.terms import Edge, numbered_ends, shown, total

REPEATS = ("sum", "mean")

# A computed matrix, such as a covariance, is often symmetric only up to rounding.
SYMMETRY_TOLERANCE = 1e-9


def without_loops(edges: Sequence[Edge], remedy: str) -> Sequence[Edge]:
    """Drop self-loops, which no cut can cross."""
    if np.diff(numbered_ends(edges, {})).all():
        return edges
    loops = [edge for edge in edges if edge.u == edge.v]
    notify(
        f"ignored {counted(len(loops), 'self-loop')} (first: node {shown(loops[0].u)}, "
        f"{loops[0].place}), as a diagonal entry is never cut. {remedy}"
    )
    return [edge for edge in edges if edge.u != edge.v]


def by_pair(edges: Iterable[Edge]) -> list[list[Edge]]:
    """The edges grouped by their two ends, whichever comes first."""
    groups: dict[frozenset[Hashable], list[Edge]] = {}
    for edge in edges:
        groups.setdefault(frozenset((edge.u, edge.v)), []).append(edge)
    return list(groups.values())


def count_pairs(edges: Sequence[Edge]) -> int:
    """How many different pairs of nodes the edges join."""
    ends = numbered_ends(edges, {})
    return int(np.count_nonzero(np.diff(np.sort(ends[:, 0] << 32 | ends[:, 1]), prepend=-1)))


def merge_by_choice(edges: Iterable[Edge], repeats: str) -> list[Edge]:
    """One edge for each pair of nodes, with the sum or the mean of its listed weights."""
    return [
        group[0]._replace(weight=_weight(group) / (len(group) if repeats == "mean" else 1))
        for group in by_pair(edges)
    ]


def merge_by_rule(edges: Sequence[Edge], remedy: str) -> Sequence[Edge]:
    """One edge for each pair of nodes: repeats add up, and a mirror image counts once."""
    if count_pairs(edges) == len(edges):
        return edges
    merged, repeated, mirrored = [], [], []
    for group in by_pair(edges):
        forward = [edge for edge in group if edge.u == group[0].u]
        backward = [edge for edge in group if edge.u != group[0].u]
        if backward:
            _require_equal_weights(forward, backward, remedy)
            mirrored.append(backward[0])
        if len(forward) > 1 or len(backward) > 1:
            repeated.append(max(forward, backward, key=len)[1])
        merged.append(group[0]._replace(weight=_weight(forward)))
    if repeated:
        notify_added(repeated, remedy)
    if mirrored:
        notify(
            f"found {counted(len(mirrored), 'edge')} listed in both directions "
            f"(first: {_named(mirrored[0])}) and counted each once. {remedy}"
        )
    return merged


def notify_added(repeated: Sequence[Edge], remedy: str) -> None:
    """Say that the weights of these repeated edges were added up."""
    notify(
        f"found {counted(len(repeated), 'repeated edge')} (first: {_named(repeated[0])}) "
        f"and added up the weights of each. {remedy}"
    )


def _require_equal_weights(forward: list[Edge], backward: list[Edge], remedy: str) -> None:
    there, back = _weight(forward), _weight(backward)
    if not math.isclose(there, back, rel_tol=SYMMETRY_TOLERANCE):
        edge = backward[0]
        raise ShotctlError(
            f"{edge.place}: the edge from {shown(edge.u)} to {shown(edge.v)} has weight {back}, "
            f"but {there} in the other direction ({forward[0].place}). {remedy}"
        )


def _weight(edges: list[Edge]) -> float:
    return total(edge.weight for edge in edges)


def _named(edge: Edge) -> str:
    return f"{shown(edge.u)} to {shown(edge.v)}, {edge.place}"
