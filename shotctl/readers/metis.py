"""METIS graphs: a header `n m [fmt [ncon]]`, then the neighbours of each node on one line."""

import re

from shotctl.errors import ShotctlError
from shotctl.problems.notices import notify
from shotctl.problems.terms import Edge, Terms
from shotctl.readers.cells import parse_weights, sizes_in
from shotctl.readers.edge_rows import Promise
from shotctl.readers.headings import notify_skipped
from shotctl.readers.listing import Layout, Listing, Source
from shotctl.readers.rows import Row, words


def is_metis(source: Source) -> bool:
    """Whether the lines are as many as the nodes, and list every edge from both of its ends."""
    try:
        return bool(_parse(source)[0].edges)
    except ShotctlError:
        return False


def read_metis(source: Source) -> Listing:
    """Read the edges and their weights."""
    terms, titles, has_node_weights = _parse(source)
    notify_skipped(titles)
    if has_node_weights:
        notify("ignored the weights and sizes of the nodes, which are for partitioning.")
    may_be_rudy = len({len(words(line)) for _, line in source.lines[len(titles) + 1 :]}) == 1
    is_evident = source.format == "metis" or source.ending in (".graph", ".metis")
    if may_be_rudy and len(terms.edges) == len(terms.nodes) > 3 and not is_evident:
        notify("read as METIS, whose line i lists i's neighbours. For edges, use format=rudy.")
    return Listing(Layout.EDGES, terms)


def _parse(source: Source) -> tuple[Terms, list[Row], bool]:
    top = [Row(number, words(line)) for number, line in source.lines[:5]]
    start = next((i for i, row in enumerate(top) if sizes_in(row.cells)), None)
    if start is None or not re.fullmatch(r"\d+ \d+( [01]{1,3}( \d)?)?", " ".join(top[start].cells)):
        raise ShotctlError("the METIS header is missing; begin with `NODES EDGES [FORMAT]`.")
    header = top[start]
    nodes, edges, code, constraints = (*sizes_in(header.cells), *(0, 1)[len(header.cells) - 2 :])
    promise = Promise(nodes, edges, header.place)
    skipped, step = code // 100 + code // 10 % 10 * constraints, 1 + code % 10
    arcs = []
    for node, row in enumerate(_node_rows(source, start, promise), 1):
        cells = row.cells[skipped:]
        neighbours = sizes_in(cells[::step])
        if len(neighbours) * step != len(cells) or not all(0 < v <= nodes for v in neighbours):
            raise row.error(f"is no list of nodes from 1 to {nodes}")
        values = cells[1::2] if step == 2 else ["1"] * len(cells)
        weights = parse_weights(values, [row.place] * len(values))
        arcs += [Edge(node, v, w, row.place) for v, w in zip(neighbours, weights, strict=True)]
    forward = [arc for arc in arcs if arc.u < arc.v]  # type: ignore[operator]
    is_symmetric = {arc[:3] for arc in arcs} == {(v, u, w) for u, v, w, _ in arcs}
    if not is_symmetric or not len(arcs) == 2 * len(forward) == 2 * edges:
        raise ShotctlError(
            f"{header.place}: METIS lists each of the {edges:,} edges from both of its ends, "
            "with one weight, and this file does not; restore it, or correct the header."
        )
    return Terms(range(1, nodes + 1), forward), top[:start], bool(skipped)


def _node_rows(source: Source, start: int, promise: Promise) -> list[Row]:
    """One row for each node. Blank lines are nodes without neighbours, if rows are lacking."""
    lines = source.lines[start + 1 :]
    if len(lines) < promise.nodes:
        below = list(enumerate(source.text.split("\n"), 1))[source.lines[start][0] :]
        padded = [(n, line) for n, line in below if not line.lstrip().startswith(("%", "#"))]
        if not any(line.strip() for _, line in padded[promise.nodes :]):
            lines = padded[: promise.nodes]
    if len(lines) != promise.nodes:
        raise ShotctlError(f"{promise.place}: write one line for each of {promise.nodes:,} nodes.")
    return [Row(number, words(line)) for number, line in lines]
