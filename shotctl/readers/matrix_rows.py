"""Rows that form a square matrix, and how to tell them from a list of edges."""

import re
from typing import NamedTuple

import numpy as np

from shotctl.errors import ShotctlError
from shotctl.problems.limits import MAX_DENSE_ROWS, check_dense_rows, check_edges
from shotctl.problems.matrices import first_asymmetry, row_labels
from shotctl.problems.notices import counted, notify
from shotctl.problems.terms import Edge, Terms
from shotctl.readers.cells import is_number, labels_for, parse_weights, sizes_in, whole_number
from shotctl.readers.rows import Row

_WIDEST_EDGE_ROW = 3


class Grid(NamedTuple):
    """The rows of a matrix without their labels, and the labels if there are any."""

    rows: list[Row]
    names: list[str] | None = None
    noun: str = "line"


def labelled_grid(rows: list[Row], delimiter: str) -> Grid | None:
    """The matrix whose rows each begin with a label, if the first row repeats those labels."""
    heading, body = rows[0].cells, rows[1:]
    size = len(body)
    if size < 2 or len(heading) - size not in (0, 1):
        return None
    # A symmetric matrix repeats its first row in its first column too, but its corner is a number.
    has_corner = len(heading) > size and not is_number(heading[0])
    lacks_corner = len(heading) == size < len(body[0].cells)
    may_be_edges = size < _WIDEST_EDGE_ROW and bool(heading[0])
    names = [row.cells[0] for row in body]
    if may_be_edges or not (has_corner or lacks_corner):
        return None
    grid = Grid([Row(row.line, row.cells[1:]) for row in body], names)
    if list(labels_for(heading[-size:]).values()) != list(labels_for(names).values()):
        # R calls unnamed columns V1, V2 and so on, in a list of edges as in a matrix.
        is_from_r = all(re.fullmatch(f"[VXvx]{i}", c) for i, c in enumerate(heading[-size:], 1))
        if not is_from_r or (size <= _WIDEST_EDGE_ROW and not is_matrix(grid, delimiter)):
            return None
    # Between spaces, nothing shows which cells of a short row are the blank ones.
    return grid if delimiter == " " else _with_zeros(grid)


def grid_with_blanks(text: str, delimiter: str) -> Grid | None:
    """The unlabelled square whose diagonal, or one of whose triangles, is blank."""
    if delimiter == " " or text.count("\n") > 2 * MAX_DENSE_ROWS:
        return None
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if delimiter in line]
    if len(lines) < 3 or any(line.count(delimiter) != len(lines) - 1 for _, line in lines):
        return None
    rows = [Row(n, [cell.strip() for cell in line.split(delimiter)]) for n, line in lines]
    cells = np.array([row.cells for row in rows], object)
    filled = cells != ""
    if not filled.any() or not all(map(is_number, set(cells[filled]))):
        return None
    # A full block between blank rows and columns is a table placed within a spreadsheet.
    is_block = filled.sum() > 1 and filled[filled.any(axis=1)][:, filled.any(axis=0)].all()
    has_both = np.tril(filled, -1).any() and np.triu(filled, 1).any()
    is_triangle = filled.diagonal().all() and not has_both
    top = sizes_in(list(cells[0, 1:]))
    is_labelled = top and top == sorted(set(top)) == sizes_in(list(cells[1:, 0]))
    if is_block or (filled.diagonal().any() and not is_triangle) or is_labelled:
        return None
    return _with_zeros(Grid(rows))


def _with_zeros(grid: Grid) -> Grid:
    check_dense_rows(size := len(grid.rows), "the matrix")
    rows = [Row(n, [*cells, *[""] * (size - len(cells))]) for n, cells in grid.rows]
    if blanks := sum(row.cells.count("") for row in rows):
        notify(f"read {counted(blanks, 'blank cell')} of a {size}×{size} matrix as 0.")
    return Grid([Row(n, [cell or "0" for cell in cells]) for n, cells in rows], grid.names)


def bare_grid(rows: list[Row]) -> Grid:
    """The rows without a first one that gives the size or names the columns."""
    first, body = rows[0], rows[1:]
    if body and len(body[0].cells) == len(body):
        if len(first.cells) <= 2 and {whole_number(cell) for cell in first.cells} == {len(body)}:
            return Grid(body)
        counts_up = [[str(i + start) for i in range(len(body))] for start in (0, 1)]
        has_names = first.cells in counts_up or not any(map(is_number, first.cells))
        if len(first.cells) == len(body) and has_names:
            return Grid(body, first.cells)
    return Grid(rows)


def parse_grid(grid: Grid, delimiter: str) -> Terms:
    """The nonzero entries."""
    size = len(grid.rows)
    for number, row in grid.rows:
        check_dense_rows(len(row), place := f"{grid.noun} {number}")
        if len(row) != size:
            raise ShotctlError(
                f"{place}: the row has {len(row)} entries but the matrix has {size} "
                "rows; write a square matrix, zeros included. If these are edges, head the "
                "columns source, target and weight."
            )
    cells = [cell for row in grid.rows for cell in row.cells]
    check_edges(sum(bool(cell.strip("0.,e+-")) for cell in cells), "the matrix")
    labels = row_labels(grid.names and labels_for(grid.names).values(), size)
    places = [place for row in grid.rows for place in [f"{grid.noun} {row.line}"] * size]
    values = enumerate(parse_weights(cells, places, delimiter))
    entries = [Edge(labels[k // size], labels[k % size], w, places[k]) for k, w in values if w]
    return Terms(labels, entries)


def is_matrix(grid: Grid, delimiter: str, has_diagonal: bool = False) -> bool:
    """Whether unlabelled rows are a matrix. Only two or three columns leave any doubt."""
    rows = grid.rows
    if min(len(row.cells) for row in rows[:2]) > _WIDEST_EDGE_ROW:
        return all(map(is_number, rows[0].cells))
    is_square = all(len(row.cells) == len(rows) for row in rows)
    if len(rows) < 2 or not is_square or not all(is_number(c) for row in rows for c in row.cells):
        return False
    ends = [[whole_number(cell) for cell in row.cells[:2]] for row in rows]
    has_nodes = all(end is not None and end >= 0 for pair in ends for end in pair)
    if has_diagonal and (not has_nodes or len(rows) == 2):
        return True
    entries = parse_grid(grid, delimiter)
    if first_asymmetry(entries):
        if has_diagonal:
            notify("read the 3 rows as entries `i j value`. If they are a matrix, label them.")
        return False
    has_loops = any(entry.u == entry.v for entry in entries.edges)
    if not has_nodes or (not has_loops and len(rows) == 3):
        return True
    is_simple_graph = len({frozenset(pair) for pair in ends if pair[0] != pair[1]}) == len(rows)
    as_matrix = has_diagonal or not (has_loops and is_simple_graph)
    if as_matrix:
        notify(f"read the {len(rows)} rows as a matrix. If they are edges, use format=edgelist.")
    elif len(rows) == _WIDEST_EDGE_ROW:
        notify(f"read the {len(rows)} rows as edges. If they are a matrix, use format=matrix.")
    return as_matrix
