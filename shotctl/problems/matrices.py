"""Dense and sparse matrices as lists of entries."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.repeats import SYMMETRY_TOLERANCE
from shotctl.problems.terms import Edge, Terms, finite, node_labels, shown


def matrix_entries(matrix: Any, labels: Iterable[Hashable] | None = None) -> Terms:
    """Every nonzero entry of a square matrix, the diagonal and both triangles included."""
    from scipy import sparse

    if not sparse.issparse(matrix):
        matrix = _as_array(matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ShotctlError(f"the matrix has shape {matrix.shape}; use a square matrix.")
    if matrix.dtype.kind not in "biuf":
        raise ShotctlError(f"the matrix holds {matrix.dtype} values; use real numbers.")
    check_nodes(matrix.shape[0], "the matrix")
    nonzero = matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
    check_edges(int(nonzero), "the matrix")
    names = row_labels(labels, matrix.shape[0])
    entries = []
    for i, j, value in _nonzero(matrix):
        place = f"entry [{i}, {j}]"
        entries.append(Edge(names[i], names[j], finite(value, place), place))
    return Terms(names, entries)


def one_triangle(entries: Terms, remedy: str) -> list[Edge]:
    """The entries of a triangular matrix, or the upper triangle of a symmetric one."""
    unmatched = first_asymmetry(entries)
    if unmatched:
        edge, mirror = unmatched
        raise ShotctlError(
            f"{edge.place}: the matrix is neither symmetric nor triangular: it has {edge.weight} "
            f"from {shown(edge.u)} to {shown(edge.v)} but {mirror} the other way. {remedy}"
        )
    upper, lower = _triangles(entries)
    return (upper or lower) + [edge for edge in entries.edges if edge.u == edge.v]


def first_asymmetry(entries: Terms) -> tuple[Edge, float] | None:
    """An entry and its unequal mirror image, or None if the matrix is symmetric or triangular."""
    upper, lower = _triangles(entries)
    if not upper or not lower:
        return None
    weights = {(edge.u, edge.v): edge.weight for edge in entries.edges}
    for edge in upper + lower:
        mirror = weights.get((edge.v, edge.u), 0.0)
        if not math.isclose(edge.weight, mirror, rel_tol=SYMMETRY_TOLERANCE):
            return edge, mirror
    return None


def _triangles(entries: Terms) -> tuple[list[Edge], list[Edge]]:
    row = {label: i for i, label in enumerate(entries.nodes)}
    upper = [edge for edge in entries.edges if row[edge.u] < row[edge.v]]
    lower = [edge for edge in entries.edges if row[edge.u] > row[edge.v]]
    return upper, lower


def _as_array(matrix: Any) -> Any:
    # A DataFrame's columns need not be in the order of its rows.
    if hasattr(matrix, "columns") and hasattr(matrix, "loc"):
        rows, columns = matrix.index, matrix.columns
        if rows.is_unique and columns.is_unique and set(rows) == set(columns):
            matrix = matrix.loc[:, rows]
    try:
        array = np.asarray(matrix)
    except ValueError:
        raise ShotctlError("the matrix has rows of unequal length; use a square matrix.") from None
    if array.dtype == object and array.ndim == 2:
        values = [finite(value, f"entry {list(at)}") for at, value in np.ndenumerate(array)]
        return np.reshape(values, array.shape)
    return array


def _nonzero(matrix: Any) -> list[tuple[int, int, float]]:
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns].astype(np.float64)
    else:
        entries = matrix.tocoo().astype(np.float64)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        rows, columns, values = entries.row, entries.col, entries.data
    return list(zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True))


def row_labels(labels: Iterable[Hashable] | None, size: int) -> Sequence[Hashable]:
    """A distinct label for each row: by default its number."""
    if labels is None:
        return range(size)
    names = node_labels(labels, "labels")
    if len(names) != size or len(set(names)) != size:
        raise ShotctlError(
            f"labels is {shown(names)}; give {size} distinct labels, one for each row."
        )
    return names
