"""Delimited text: rudy files, edge lists, CSV and dense matrices."""

from shotctl.errors import ShotctlError
from shotctl.problems.readers.edge_rows import parse_edges, read_edge_rows
from shotctl.problems.readers.headings import count_titles, find_columns, notify_skipped
from shotctl.problems.readers.listing import Layout, Listing
from shotctl.problems.readers.matrix_rows import bare_grid, is_matrix, labelled_grid, parse_grid
from shotctl.problems.readers.rows import Row, Table

_MAX_LINES_ABOVE_LABELS = 5
_WIDEST_TITLE = 3


def read_table(table: Table, format: str | None, *, is_qubo: bool) -> Listing:
    """Read the rows as the layout that `format` names, or else as the one that they fit."""
    may_be_matrix = format not in ("rudy", "edgelist")
    if may_be_matrix and (listing := _labelled_matrix(table)):
        return listing
    if format != "matrix" and (listing := _headed_edges(table)):
        return listing
    _refuse_unmatched_labels(table.rows[0])
    titles = count_titles(table.rows)
    # The last line of text may name the columns of a matrix.
    for start in dict.fromkeys((max(titles - 1, 0), titles) if may_be_matrix else ()):
        grid = bare_grid(table.rows[start:])
        if start < titles and grid.names is None:
            continue
        if format == "matrix" or is_matrix(grid, table.delimiter, is_qubo=is_qubo):
            notify_skipped(table.rows[:start])
            return Listing(Layout.MATRIX, parse_grid(grid, table.delimiter))
    notify_skipped(table.rows[:titles])
    return read_edge_rows(table.rows[titles:], table.delimiter, format)


def _labelled_matrix(table: Table) -> Listing | None:
    for start in range(min(len(table.rows), _MAX_LINES_ABOVE_LABELS)):
        if grid := labelled_grid(table.rows[start:]):
            notify_skipped(table.rows[:start])
            return Listing(Layout.MATRIX, parse_grid(grid, table.delimiter))
    return None


def _headed_edges(table: Table) -> Listing | None:
    found = find_columns(table.rows)
    if found is None:
        return None
    columns, rows = found
    if not rows:
        raise ShotctlError("there are headings but no edges; list one edge a line below them.")
    # Headings such as "u v w" may stand above a whole rudy file.
    if columns == (0, 1, 2, 3) and len(rows) > 1 and rows[0].cells[1:] == [str(len(rows) - 1)]:
        return read_edge_rows(rows, table.delimiter, "rudy")
    return Listing(Layout.EDGES, parse_edges(rows, columns, table.delimiter))


def _refuse_unmatched_labels(first: Row) -> None:
    if not first.cells[0] and len(first.cells) > _WIDEST_TITLE:
        raise ShotctlError(
            f"{first.place}: the headings {first.quoted} do not match the first column; label a "
            "matrix's rows and columns alike, or head edges with source, target and weight."
        )
