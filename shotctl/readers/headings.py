"""Titles and column headings above the data of a table."""

import re
from collections import Counter
from typing import NamedTuple

from shotctl.errors import ShotctlError
from shotctl.problems.notices import counted, notify
from shotctl.problems.terms import shown
from shotctl.problems.unused import plain_name
from shotctl.readers.cells import is_number, sizes_in
from shotctl.readers.rows import Row, Table

WEIGHT_NAMES = ("weight", "weights", "edgeweight", "w", "wt", "value", "cost", "coupling")
_END_NAMES = (
    "source-target source-destination src-dst src-dest origin-destination from-to start-end "
    "tail-head row-col row-column node1-node2 nodea-nodeb vertex1-vertex2 fromnode-tonode "
    "fromnodeid-tonodeid sourceid-targetid left-right first-second u-v i-j"
)
_BOOKKEEPING_NAMES = ("", "id", "index", "key", "label", "type", "edge", "edgeid", "unnamed0")
_COUNTER_NAMES = ("id", "index", "edge", "edgeid", "unnamed0", "no", "nr", "number", "row")
# What pandas and R call the columns of a table that has row numbers but no headings.
_DEFAULT_HEADINGS = (["", "0", "1", "2"], ["", "v1", "v2", "v3"], ["", "x1", "x2", "x3"])
_MAX_TITLE_LINES = 20
_SAMPLE_ROWS = 1_000


class Columns(NamedTuple):
    """Which cells of a row hold the edge, and how many cells a row may have."""

    u: int
    v: int
    weight: int | None
    width: int


def find_columns(rows: list[Row]) -> tuple[Columns, list[Row]] | None:
    """The columns that a row of known headings names, and the rows below it."""
    for position, row in enumerate(rows[:_MAX_TITLE_LINES]):
        body = rows[position + 1 :]
        if [cell.lower() for cell in row.cells] in (*_DEFAULT_HEADINGS, ["", "0", "1"]):
            notify_skipped(rows[:position])
            return Columns(1, 2, 3 if row.cells[3:] else None, len(row.cells)), body
        if all(map(is_number, row.cells)):
            return None
        ends = None if any(map(is_number, row.cells)) else _end_columns(row, body)
        # Below the first line, two letters such as "u v" are more likely an edge.
        if ends and not (position and len("".join(row.cells)) == 2):
            notify_skipped(rows[:position])
            weight = _weight_column(row, ends, body)
            return Columns(*ends, weight, len(row.cells)), [r for r in body if r.cells != row.cells]
    return None


def commented_columns(table: Table) -> tuple[Columns, list[Row]] | None:
    """The columns that a comment above the rows names, where their positions would mislead."""
    heading, rows = table.comment, table.rows
    if not heading or not 2 < len(heading.cells) == len(rows[0].cells):
        return None
    names = [plain_name(cell) for cell in heading.cells]
    ends = _named_ends(names)
    if not ends and table.delimiter != " " and not any(map(is_number, heading.cells)):
        ends = _end_columns(heading, rows)
    if not ends or len(rows) == len(names) > 3 or not any(map(is_number, rows[0].cells)):
        return None
    if len(names) > 3 or 2 in ends:
        return Columns(*ends, _weight_column(heading, ends, rows), len(names)), rows
    if names[2] not in (*WEIGHT_NAMES, "jij", "qij", "wij", "j", "q"):
        notify(f"took the weights from the column that a comment calls {shown(heading.cells[2])}.")
    return None


def count_titles(rows: list[Row]) -> int:
    """How many of the first rows are text that cannot be an edge like those below."""
    widths = Counter(len(row.cells) for row in reversed(rows[:_SAMPLE_ROWS]) if _may_be_edge(row))
    if not widths:
        return next((i for i, row in enumerate(rows) if all(map(is_number, row.cells))), 0)
    width = widths.most_common(1)[0][0]
    most = min(len(rows) - 1, _MAX_TITLE_LINES)
    return next((i for i in range(most) if not _is_title(rows, i, width)), most)


def notify_skipped(titles: list[Row], consequence: str = "") -> None:
    """Say which lines were taken for titles."""
    if titles:
        lines = counted(len(titles), "line")
        notify(f"skipped {lines} of titles or headings, from {titles[0].cited}{consequence}.")


def _end_columns(row: Row, body: list[Row]) -> tuple[int, int] | None:
    names = [plain_name(cell) for cell in row.cells]
    # "u v" is an edge if u and v are nodes further down.
    if len(names) == 2 and _recurs(row.cells, body):
        if _named_ends(names):
            notify(f"read {row.cited} as an edge, as its nodes recur. If it is not, delete it.")
        return None
    if ends := _named_ends(names):
        return ends
    if _is_numbered_pair(names, body):
        notify(f"read the column {shown(row.cells[0])} as row numbers, and the others as nodes.")
        return 1, 2
    others = [i for i, name in enumerate(names) if name not in WEIGHT_NAMES + _BOOKKEEPING_NAMES]
    has_weight_or_index = not names[0] or any(name in WEIGHT_NAMES for name in names)
    if len(others) == 2 and has_weight_or_index and body and len(body[0].cells) == len(names):
        return others[0], others[1]
    return None


def _named_ends(names: list[str]) -> tuple[int, int] | None:
    found = (pair for pair in re.findall(r"(\w+)-(\w+)", _END_NAMES) if set(pair) <= set(names))
    return next(((names.index(first), names.index(second)) for first, second in found), None)


def _is_numbered_pair(names: list[str], body: list[Row]) -> bool:
    """Tell `id, a, b` from `id, neighbour, score`, whose first column holds nodes."""
    if len(names) != 3 or names[0] not in _COUNTER_NAMES or set(names) & set(WEIGHT_NAMES):
        return False
    if not body or any(len(row.cells) != 3 for row in body):
        return False
    ids, middle, last = zip(*(row.cells for row in body), strict=True)
    if len(set(ids)) < len(ids) or (any(map(is_number, last)) and not sizes_in(last)):
        return False
    counts_up = sizes_in(ids) in (list(range(start, start + len(ids))) for start in (0, 1))
    is_apart = counts_up and len(ids) > 2 and set(ids).isdisjoint(middle + last)
    return is_apart or names[1][:-1] == names[2][:-1]


def _weight_column(row: Row, ends: tuple[int, int], body: list[Row]) -> int | None:
    names = {i: plain_name(cell) for i, cell in enumerate(row.cells) if i not in ends}
    if names.get(0) in _COUNTER_NAMES:
        names[0] = "id"
    numeric = (i for i in names if any(is_number("".join(r.cells[i : i + 1])) for r in body))
    candidates = (
        [i for i, name in names.items() if name == "weight"]
        or [i for i, name in names.items() if name in WEIGHT_NAMES]
        or [i for i in numeric if names[i] not in _BOOKKEEPING_NAMES]
    )
    if len(candidates) > 1:
        raise ShotctlError(
            f"{row.place}: any of the columns {shown([row.cells[i] for i in candidates])} may "
            "hold the weights; name exactly one of them `weight`."
        )
    if candidates and names[candidates[0]] not in WEIGHT_NAMES:
        notify(f"took the weights from the column {shown(row.cells[candidates[0]])}.")
    # Row numbers stand first, and an export's `id` or `type` matters only if no weight was found.
    known = _BOOKKEEPING_NAMES[1:] if candidates else ()
    others = [i for i, name in names.items() if (i or name not in ("", "id")) and name not in known]
    if unused := [row.cells[i] for i in others if i not in candidates]:
        consequence = "which may be part of the problem" if candidates else "so every weight is 1"
        notify(f"ignored the columns {unused}, {consequence}.")
    return candidates[0] if candidates else None


def _may_be_edge(row: Row) -> bool:
    return len(row.cells) == 2 or (len(row.cells) > 2 and is_number(row.cells[-1]))


def _is_title(rows: list[Row], position: int, width: int) -> bool:
    row, below = rows[position], rows[position + 1 :]
    words = [cell for cell in row.cells[:2] if not is_number(cell)]
    if not words or (len(row.cells) <= width and len(row.cells) > 1 and _recurs(words, below)):
        return False
    if len(row.cells) != width or not _may_be_edge(row):
        return True
    is_above_numbers = all(map(is_number, {cell for other in below for cell in other.cells[:2]}))
    return len(words) == 2 and is_above_numbers


def _recurs(names: list[str], rows: list[Row]) -> bool:
    return any(cell in names for row in rows if row.cells != names for cell in row.cells[:2])
