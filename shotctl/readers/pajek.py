"""Pajek networks.

NetworkX's parser is not used: it skips short lines and `*Edgeslist`, gives weight 1 for a weight
that it cannot read, and takes an `*Edges` line below `*Arcs` for no section at all.
"""

from collections.abc import Hashable
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.notices import notify
from shotctl.readers.attributes import Record, attributed_graph
from shotctl.readers.cells import is_number, labels_for, sizes_in, whole_number
from shotctl.readers.edge_rows import Promise
from shotctl.readers.headings import notify_skipped
from shotctl.readers.listing import Listing, Source
from shotctl.readers.matrix_rows import Grid, parse_grid
from shotctl.readers.rows import Row, quoted_words


def read_pajek(source: Source) -> Listing:
    """Read the edges and arcs. Nodes go by their names if each has its own, else by number."""
    sections: list[list[Row]] = [[]]
    for number, line in source.lines:
        if line.lstrip().startswith("*"):
            sections.append([])
        sections[-1].append(Row(number, quoted_words(line)))
    notify_skipped(sections[0])
    labels: dict[int | None, Hashable] = {}
    records = []
    for heading, *rows in sections[1:]:
        kind = heading.cells[0].lower()
        if kind == "*vertices" and not labels:
            labels = _labels(heading, rows)
        elif kind in ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix"):
            records += _records(kind, rows, labels)
        elif kind == "*vertices":
            raise ShotctlError(f"{heading.place}: a second list of nodes begins; keep one network.")
        elif kind != "*network" or rows:
            notify(f"ignored the section {heading.cited}.")
    return attributed_graph({label: {} for label in labels.values()}, records)


def _labels(heading: Row, rows: list[Row]) -> dict[int | None, Hashable]:
    if not (sizes := sizes_in(heading.cells[1:])):
        raise ShotctlError(f"{heading.place}: write `*Vertices` and the number of nodes.")
    numbers = range(1, Promise(sizes[0], None, heading.place).nodes + 1)
    names = {whole_number(row.cells[0]): row.cells[:2][-1] for row in rows}
    if len(names) < len(rows) or not set(names) <= set(numbers):
        raise ShotctlError(f"{heading.place}: list each node from 1 to {sizes[0]}, then `*Edges`.")
    by_name = labels_for(names.values())
    if len(set(by_name.values())) < len(numbers):
        return {number: number for number in numbers}
    return {number: by_name[names[number]] for number in numbers}


def _records(kind: str, rows: list[Row], labels: dict[int | None, Hashable]) -> list[Record]:
    if kind == "*matrix":
        if len(rows) != len(labels):
            raise ShotctlError(f"`*Matrix` has {len(rows)} rows; write one for each node.")
        label = list(labels.values())
        entries: Any = parse_grid(Grid(rows), " ").edges
        return [(label[u], label[v], {"weight": w}, place) for u, v, w, place in entries]
    records: list[Record] = []
    for row in rows:
        is_list = kind.endswith("list")
        ends = [labels.get(whole_number(cell)) for cell in row.cells[: None if is_list else 2]]
        if None in ends or (len(ends) < 2 and not is_list):
            raise row.error("is no edge; write two numbers from `*Vertices`")
        # Drawing options, which may follow the weight, come in pairs such as `c Blue`.
        rest = [] if is_list else row.cells[2:]
        weight = {"weight": rest[0]} if rest and (is_number(rest[0]) or len(rest) % 2) else {}
        records += [(ends[0], v, weight, row.place) for v in ends[1:]]
    return records
