"""DIMACS graphs, and qbsolv's QUBO files, which follow their pattern."""

from shotctl.errors import ShotctlError
from shotctl.problems.notices import counted, notify
from shotctl.readers.cells import sizes_in
from shotctl.readers.edge_rows import Promise, parse_edges
from shotctl.readers.headings import Columns, notify_skipped
from shotctl.readers.listing import Layout, Listing, Source
from shotctl.readers.rows import Row

# A `p` line, or nothing but the `e` lines that would follow one.
SIGNATURE = (
    r"(?im:^[^\S\n]*p[^\S\n]+[a-z]+[^\S\n]+\w+[^\S\n]+\d)"
    r"|\A(?:\s*+c[ \t].*\n)*+(?:\s*+e(?:[ \t]+\d+){2}.*+){2,}+[\se\d]{0,20}\Z"
)
_GRAPH_KINDS = ("edge", "edges", "col", "cut", "maxcut", "sp", "graph")


def read_dimacs(source: Source) -> Listing:
    """Read `p edge n m` then `e u v [weight]`, or `p qubo 0 n diagonal couplers` then `i j q`."""
    rows = [Row(number, line.partition("#")[0].split()) for number, line in source.lines]
    rows = [row for row in rows if _tag(row) != "c"]
    start = next((i for i, row in enumerate(rows) if _tag(row) == "p"), None)
    if start is None:
        raise ShotctlError("`p edge NODES EDGES` is missing; add that line, or use format=csv.")
    notify_skipped(rows[:start])
    header, body = rows[start], rows[start + 1 :]
    match [cell.lower() for cell in header.cells[1:2]], sizes_in(header.cells[2:][-3:]):
        case ["qubo"], [nodes, diagonal, couplers] if len(header.cells) == 6:
            promise = Promise(nodes, diagonal + couplers, header.place)
            # NODES only bounds the numbering: the variables are those that the entries name.
            promise.applied_to(terms := parse_edges(body, columns=Columns(0, 1, 2, 3)))
            return Listing(Layout.EDGES, terms, "BINARY", maximize=False)
        case [kind], [nodes, edges] if kind in _GRAPH_KINDS:
            promise = Promise(nodes, edges, header.place)
            return Listing(Layout.EDGES, promise.applied_to(parse_edges(_edge_rows(body))))
    raise header.error(
        "is not a graph's header; write `p edge NODES EDGES` or `p qubo 0 NODES DIAGONALS COUPLERS`"
    )


def _edge_rows(body: list[Row]) -> list[Row]:
    if stray := [row for row in body if _tag(row) not in ("e", "a", "n")]:
        raise stray[0].error("is not a DIMACS edge; write `e U V`, or begin a comment with `c`")
    if ignored := [row for row in body if _tag(row) == "n"]:
        notify(f"ignored {counted(len(ignored), 'node weight')} (first: {ignored[0].place}).")
    return [Row(row.line, row.cells[1:]) for row in body if _tag(row) != "n"]


def _tag(row: Row) -> str:
    return row.cells[0].lower()
