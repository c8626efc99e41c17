"""From delimited text to rows of cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from shotctl.errors import ShotctlError
from shotctl.problems.limits import MAX_EDGES, check_edges
from shotctl.problems.readers.cells import is_number
from shotctl.problems.terms import shown

_MAX_LINE_LENGTH = 100_000
_MAX_EXTRA_LINES = 1_000
_SAMPLE_LINES = 200
_DELIMITERS = ";\t,| "
_COMMENT = re.compile(r'"?(?:#|%|//)')
_TRAILING_COMMENT = re.compile(r"\s(?:#|%|//)(?:\s|$)")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_TUPLE = re.compile(r"\(([^()]*)\),?")
# NetworkX's write_edgelist ends each line with a dict of attributes.
_ATTRIBUTES = re.compile(r"(?<=[\s,;])\{(?:['\"].*)?\}$")
_WEIGHT_ATTRIBUTE = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,)}]+)""", re.IGNORECASE)


class Row(NamedTuple):
    """The cells of one line, trimmed, without the empty ones at its end."""

    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        """Where the row is, for messages."""
        return f"line {self.line}"

    @property
    def quoted(self) -> str:
        """The row, for messages."""
        return shown(" ".join(self.cells))


@dataclass(frozen=True)
class Table:
    """The rows of a file, and the character that separates their cells."""

    rows: list[Row]
    delimiter: str


def content_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    # Formats allow a blank line or a comment for each edge, but not without end.
    if (count := text.count("\n")) > 3 * MAX_EDGES:
        check_edges(count, "counting one edge a line")
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if (bare := line.strip()) and not _COMMENT.match(bare)
    ]
    if len(lines) > MAX_EDGES + _MAX_EXTRA_LINES:
        check_edges(len(lines), "counting one edge a line")
    return lines


def split_table(text: str) -> Table:
    """Split by semicolons, tabs, commas, bars or spaces: whichever most lines use."""
    lines = [(number, _tidied(line, number)) for number, line in content_lines(text)]
    hint = _EXCEL_HINT.fullmatch(lines[0][1].strip(" ")) if lines else None
    if hint:
        lines = lines[1:]
    votes = Counter(_delimiter_of(line) for _, line in lines[-_SAMPLE_LINES:])
    delimiter = hint[1] if hint else max(_DELIMITERS, key=lambda mark: votes[mark])
    rows = [Row(number, cells) for number, line in lines if (cells := _cells(line, delimiter))]
    if not rows:
        raise ShotctlError("the file holds no data; list one edge a line, as in `1 2 0.5`.")
    # A table need not begin in a spreadsheet's first column.
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    return Table([Row(row.line, row.cells[margin:]) for row in rows] if margin else rows, delimiter)


def _tidied(line: str, number: int) -> str:
    if len(line) > _MAX_LINE_LENGTH:
        raise ShotctlError(
            f"line {number}: {len(line):,} characters pass the limit of {_MAX_LINE_LENGTH:,}; "
            "list one edge a line."
        )
    comment = _TRAILING_COMMENT.search(line)
    if comment and line.count('"', 0, comment.start()) % 2 == 0:
        line = line[: comment.start()]
    line = line.rstrip(" ")
    if line.endswith("}") and (attributes := _ATTRIBUTES.search(line)):
        weight = _WEIGHT_ATTRIBUTE.search(attributes[0])
        # Attributes without a weight stay, to be refused: one of them may be meant as the weight.
        if weight or attributes[0] == "{}":
            return line[: attributes.start()] + (weight[1] if weight else "1")
    as_tuple = _TUPLE.fullmatch(line.strip())
    return as_tuple[1].replace("'", '"') if as_tuple else line


def _delimiter_of(line: str) -> str:
    line = _QUOTED.sub("_", line).strip().rstrip(";,")
    words = line.split()
    has_only_decimal_commas = len(words) > 2 and all(is_number(w) for w in words if "," in w)
    for mark in _DELIMITERS:
        if mark in line and not (mark == "," and has_only_decimal_commas):
            return mark
    return ""


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " " or delimiter not in line or _is_aligned_by_tabs(line, delimiter):
        cells = _words(line) if delimiter == " " or _is_all_numbers(line) else [line]
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _words(line: str) -> list[str]:
    line = line.strip().rstrip(";")
    if '"' in line:
        return next(csv.reader([" ".join(line.split())], delimiter=" "))
    return line.partition(" #")[0].split()


def _is_aligned_by_tabs(line: str, delimiter: str) -> bool:
    """Whether tabs and spaces both separate numbers, as in a file typed in an editor."""
    return delimiter == "\t" and (" " in line or "\t\t" in line.strip()) and _is_all_numbers(line)


def _is_all_numbers(line: str) -> bool:
    return all(map(is_number, line.split()))
