"""Delimited text: rudy files, edge lists, CSV and dense matrices."""

import re
from dataclasses import replace

from shotctl.errors import ShotctlError
from shotctl.problems.limits import MAX_NODES
from shotctl.problems.notices import notify
from shotctl.problems.repeats import count_pairs
from shotctl.readers import headings, matrix_rows
from shotctl.readers.edge_rows import parse_edges, read_edge_rows
from shotctl.readers.headings import Columns, notify_skipped
from shotctl.readers.listing import Layout, Listing, Source
from shotctl.readers.rows import Row, Table, split_table

_MAX_LINES_ABOVE_LABELS = 5
_WIDEST_TITLE = 3
_KONECT = re.compile(r"\s*%\s*(bip|a?sym)\s")


def read_table(source: Source) -> Listing:
    """Read the rows as the layout that `format` names, or else as the one that they fit."""
    table, format = split_table(source.lines, source.text), source.format
    rows, delimiter, _ = table
    konect = _KONECT.match(source.text)
    if konect and (konect[1] == "bip" or len(rows[0].cells) == 4):
        return _konect_edges(rows, delimiter, is_bipartite=konect[1] == "bip")
    may_be_matrix = format not in ("rudy", "edgelist")
    if may_be_matrix and (grid := _marked_grid(table, source.text)):
        return Listing(Layout.MATRIX, matrix_rows.parse_grid(grid, delimiter))
    if format != "matrix" and (listing := _headed_edges(table, source)):
        return listing
    if not rows[0].cells[0] and len(rows[0].cells) > _WIDEST_TITLE:
        raise rows[0].error(
            "as headings do not match the first column; label a matrix's rows and columns alike, "
            "or head edges with source, target and weight"
        )
    titles = headings.count_titles(rows)
    # The last line of text may name the columns of a matrix.
    for start in dict.fromkeys((max(titles - 1, 0), titles) if may_be_matrix else ()):
        grid = matrix_rows.bare_grid(rows[start:])
        if (start == titles or grid.names) and (
            format == "matrix" or matrix_rows.is_matrix(grid, delimiter, source.has_diagonal)
        ):
            notify_skipped(rows[:start])
            return Listing(Layout.MATRIX, matrix_rows.parse_grid(grid, delimiter))
    notify_skipped(rows[:titles], ", and read each row as two nodes, then any weight")
    listing = read_edge_rows(rows[titles:], delimiter, source)
    if format == "edgelist" or listing.layout is Layout.RUDY:
        return listing
    return _without_numbering(listing, rows[titles], delimiter, source)


def _konect_edges(rows: list[Row], delimiter: str, *, is_bipartite: bool) -> Listing:
    if is_bipartite:
        notify("KONECT numbers each side of a bipartite graph from 1, so labels begin with L or R.")
        rows = [Row(n, [*map("".join, zip("LR", c, strict=False)), *c[2:]]) for n, c in rows]
    if has_times := any(len(row.cells) == 4 for row in rows):
        notify("ignored the fourth column, which in KONECT's files holds times.")
    columns = Columns(0, 1, 2, 4) if has_times else None
    return Listing(Layout.EDGES, parse_edges(rows, delimiter, columns))


def _without_numbering(listing: Listing, first: Row, delimiter: str, source: Source) -> Listing:
    """pandas heads unnamed columns 0, 1, 2, which is also an edge."""
    edges = listing.terms.edges
    if first.cells not in (["0", "1"], ["0", "1", "2"]) or len(edges) < 2:
        return listing
    # Between spaces, an edge that is listed twice is likelier than a header from pandas.
    may_go = delimiter in (",;\t|" if first.cells[2:] else ",;") and not source.repeats
    if may_go and count_pairs(edges) == count_pairs(edges[1:]) == len(edges) - 1:
        listing = replace(listing, terms=replace(listing.terms, edges=edges[1:]))
        taken = "pandas' column numbers, as that edge is listed again below"
    else:
        taken = "an edge, though it may be a header of pandas' column numbers. If so, delete it"
    notify(f"read {first.cited} as {taken}. If it is an edge, use format=edgelist.")
    return listing


def _marked_grid(table: Table, text: str) -> matrix_rows.Grid | None:
    """The matrix that shows itself by its labels, or by its blank cells."""
    if len(table.rows) > MAX_NODES:
        return None
    if grid := matrix_rows.grid_with_blanks(text, table.delimiter):
        used = {row.line for row in grid.rows}
        notify_skipped([row for row in table.rows if row.line not in used])
        return grid
    for start in range(min(len(table.rows), _MAX_LINES_ABOVE_LABELS)):
        if grid := matrix_rows.labelled_grid(table.rows[start:], table.delimiter):
            notify_skipped(table.rows[:start])
            return grid
    return None


def _headed_edges(table: Table, source: Source) -> Listing | None:
    if not (found := headings.find_columns(table.rows) or headings.commented_columns(table)):
        return None
    columns, rows = found
    if not rows:
        raise ShotctlError("there are headings but no edges; list one edge a line below them.")
    if re.fullmatch("(grand )?total|sum", rows[-1].cells[0], re.IGNORECASE):
        notify(f"read {rows[-1].cited} as an edge. If it is a sum, delete it.")
    # Headings such as "u v w" may stand above a whole rudy file.
    if columns == (0, 1, 2, 3) and len(rows) > 1 and rows[0].cells[1:] == [str(len(rows) - 1)]:
        return read_edge_rows(rows, table.delimiter, replace(source, format="rudy"))
    return Listing(Layout.EDGES, parse_edges(rows, table.delimiter, columns))
