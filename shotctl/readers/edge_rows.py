"""Rows that each hold one edge, with or without a header of sizes."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import count

import numpy as np

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.notices import counted, notify
from shotctl.problems.repeats import count_pairs
from shotctl.problems.terms import EdgeColumns, Terms, in_natural_order, shown
from shotctl.readers.cells import is_number, labels_for, parse_weights, sizes_in, whole_number
from shotctl.readers.headings import Columns
from shotctl.readers.listing import Layout, Listing, Source
from shotctl.readers.rows import Row

# Empty cells, arrows as in `1 -> 2`, and the `1:` of an adjacency list.
_NOT_A_NODE = re.compile(r"[-<>=]*|.*:")
_SYNTAX = re.compile(r"[*={}<>^]|:(?:\s|-?[\d.]+$)|^[-+] | [+/] |^\W+$")


@dataclass(frozen=True)
class Promise:
    """What a header says that the file holds."""

    nodes: int
    edges: int | None
    place: str

    def __post_init__(self) -> None:
        check_nodes(self.nodes, self.place)
        check_edges(self.edges or 0, self.place)

    def applied_to(self, terms: Terms) -> Terms:
        """Check the edges against the header, and add the nodes that are in no edge."""
        listed = len(terms.edges)
        # Some files list both directions but count each edge once.
        if self.edges not in (None, listed) and self.edges != count_pairs(terms.edges):
            cause = "may be cut short" if listed < (self.edges or 0) else "may have stray lines"
            raise ShotctlError(
                f"{self.place}: the header promises {counted(self.edges or 0, 'edge')} but the "
                f"file lists {listed:,}; it {cause}, so restore it or correct the header."
            )
        first = 0 if 0 in terms.nodes else 1
        numbered = range(first, first + self.nodes)
        outside = {n for n in terms.nodes if not isinstance(n, int) or n not in numbered}
        if not outside:
            return Terms(numbered, terms.edges)
        node, place = next((n, e.place) for e in terms.edges for n in e[:2] if n in outside)
        if len(terms.nodes) != self.nodes:
            raise ShotctlError(
                f"{place}: node {shown(node)} is not one of the {self.nodes:,} nodes, numbered "
                f"from {first}, that {self.place} promises; correct the node or the header."
            )
        if isinstance(node, int):
            notify(f"the nodes are numbered with gaps (node {node}, {place}); kept as they are.")
        return terms


def read_edge_rows(rows: list[Row], delimiter: str, source: Source) -> Listing:
    """Read `u v` or `u v weight` rows, which an `n m`, `n` or `n n m` header may precede."""
    if source.format != "edgelist" and (promise := _promise(rows, source)):
        layout = Layout.RUDY if len(rows[0].cells) == 2 else Layout.EDGES
        return Listing(layout, promise.applied_to(parse_edges(rows[1:], delimiter)))
    terms = parse_edges(rows, delimiter)
    _check_first_edge(rows, terms)
    if source.format != "edgelist":
        _doubt_labels(rows, terms)
    return Listing(Layout.EDGES, terms)


def parse_edges(rows: list[Row], delimiter: str = " ", columns: Columns | None = None) -> Terms:
    """The edge in each row: by default two nodes, then a weight if any row has one."""
    if columns is None:
        is_weighted = any(len(row.cells) == 3 for row in rows)
        columns = Columns(0, 1, 2, 3) if is_weighted else Columns(0, 1, None, 2)
    check_edges(len(rows), "the list of edges")
    u, v, weight, width = columns
    needed = max(u, v, weight or 0)
    numbers: dict[str, int] = defaultdict(count().__next__)
    ends, values, lines = [], [], []
    for line, cells in rows:
        if not needed < len(cells) <= width:
            raise Row(line, cells).error(_wrong_width(len(cells), columns))
        ends += [numbers[cells[u]], numbers[cells[v]]]
        values.append("1" if weight is None else cells[weight])
        lines.append(line)
    labels = labels_for(numbers)
    check_nodes(len(set(labels.values())), "the list of edges")
    if unfit := [name for name in labels if whole_number(name) is None and _is_no_name(name)]:
        row = rows[ends.index(numbers[unfit[0]]) // 2]
        raise ShotctlError(
            f"{row.place}: {shown(unfit[0])} is not a node; write two whole numbers or names, then "
            "the weight. For a matrix, use format=matrix."
        )
    weights = parse_weights(values, (row.place for row in rows), delimiter)
    pairs = np.array(ends, dtype=np.int64).reshape(-1, 2)
    edges = EdgeColumns(list(labels.values()), pairs, weights, lines)
    return Terms(in_natural_order(labels.values()), edges)


def _is_no_name(name: str) -> bool:
    # "Nan" and "1e5" may well be names.
    is_stray_number = is_number(name) and (not name.isalnum() or name in ("nan", "NaN", "inf"))
    return is_stray_number or bool(_NOT_A_NODE.fullmatch(name))


def _wrong_width(width: int, columns: Columns) -> str:
    if width <= max(columns.u, columns.v):
        return "is not an edge; write two nodes, or begin the line with # to skip it"
    if width < columns.width:
        return "has no weight; give every edge a weight, or begin the line with # to skip it"
    return (
        f"has {width} columns, not {columns.width}; write two nodes, never three, and a weight, or "
        "head the columns source, target and weight. Quote a cell that holds the separator"
    )


def _promise(rows: list[Row], source: Source) -> Promise | None:
    first, body = rows[0], rows[1:]
    match sizes_in(first.cells):
        case [nodes]:
            return Promise(nodes, None, first.place)
        case [nodes, edges]:
            is_evident = source.format == "rudy" or any(len(row.cells) > 2 for row in body)
            if is_evident or _is_header_of_pairs(first, nodes, edges, body):
                return Promise(nodes, edges, first.place)
        case [nodes, columns, edges] if nodes == columns and body:
            # Matrix Market's sizes, without its banner.
            if source.ending == ".mtx" or all(len(row.cells) == 2 for row in body):
                return Promise(nodes, edges, first.place)
            if edges == len(body):
                notify(f"read {first.cited} as data. If it gives sizes, end the name in .mtx.")
    return None


def _is_header_of_pairs(first: Row, nodes: int, edges: int, body: list[Row]) -> bool:
    """Tell the header `n m` from an edge, where the other rows are pairs of numbers too."""
    named = set(map(whole_number, {cell for row in body for cell in row.cells}))
    numbers = {node for node in named if node is not None}
    if len(named) > nodes or (numbers == named and max(numbers, default=0) > nodes):
        return False
    if edges == len(body):
        notify(f"read {first.cited} as a header of sizes. If it is an edge, use format=edgelist.")
        return True
    if edges > nodes * (nodes - 1) // 2:
        return False
    if edges > len(body) and edges not in named:
        raise first.error(
            f"as a header promises {edges:,} edges but the file lists {len(body):,}; "
            "restore the file, or if it is an edge use format=edgelist"
        )
    if edges > len(body) or nodes not in named or edges not in named:
        notify(
            f"read {first.cited} as an edge, since as a header it would miscount "
            "the edges. Use format=rudy if it is a header, or format=edgelist to confirm."
        )
    return False


def _check_first_edge(rows: list[Row], terms: Terms) -> None:
    """Point out a first edge that may be a title or a row of unknown headings."""
    if len(rows) == 1 or None not in map(whole_number, (first := rows[0]).cells[:2]):
        return
    if all(whole_number(cell) is not None for row in rows[1:] for cell in row.cells[:2]):
        raise first.error(
            "may be a title or an edge, as all other nodes are numbers; "
            "begin a title with #, or head the columns source, target and weight"
        )
    degrees = Counter(node for edge in terms.edges for node in (edge.u, edge.v))
    if all(degrees[name] == 1 for name in first.cells[:2]):
        notify(
            f"read {first.cited} as an edge, though its nodes appear nowhere "
            "else. If it is a title or a heading, begin it with #."
        )


def _doubt_labels(rows: list[Row], terms: Terms) -> None:
    """Any text splits into columns, so look for labels that are row numbers or pieces of code."""
    fits = (c[0] == str(i) and c[1] != c[-1] and c[-1].isdigit() for i, (_, c) in enumerate(rows))
    if len(rows) > 1 and all(fits):
        notify("took the first column for nodes. If it is pandas' row numbers, save index=False.")
    names = [node for node in terms.nodes if isinstance(node, str)]
    cut = [name for name in names if sum(map(name.count, "([{")) != sum(map(name.count, ")]}"))]
    if 2 * len(cut) > len(names):
        raise ShotctlError(
            f"this seems to be code or a formula, as a label such as {shown(cut[0])} would have "
            "half a bracket; print one dict or matrix. If these are labels, use format=edgelist."
        )
    if odd := cut or list(filter(_SYNTAX.search, names)):
        notify(f"read {shown(odd[0])} as a label, though it looks like part of a formula or code.")
