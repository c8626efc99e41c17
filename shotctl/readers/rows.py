"""From delimited text to rows of cells."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from shotctl.errors import ShotctlError
from shotctl.problems.limits import MAX_EDGES, check_edges
from shotctl.problems.notices import counted, notify
from shotctl.problems.terms import shown
from shotctl.readers.cells import is_number

_LONGEST = 100_000
_MAX_EXTRA_LINES = 1_000
_SAMPLE_LINES = 200
_DELIMITERS = ";\t,| "
_MARKS = ("#", "%", "//", '"#', '"%', '"//')
_TRAILING_COMMENT = re.compile(r"\s(?:#|%|//)(?:\s|$)")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_TUPLE = re.compile(r"\(([^()]*)\),?")
# NetworkX's write_edgelist ends each line with a dict of attributes.
_ATTRIBUTES = re.compile(r"(?<=[\s,;])\{(?:['\"].*)?\}$")
_WEIGHT_ATTRIBUTE = re.compile(r"""['"]weight['"]: *(?:np\.\w+\()?([^,)}]+)""", re.IGNORECASE)

Line = tuple[int, str]


class Row(NamedTuple):
    """The cells of one line, trimmed, without the empty ones at its end."""

    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        """Where the row is, for messages."""
        return f"line {self.line}"

    @property
    def cited(self) -> str:
        """The row and its place, for notices."""
        return f"{shown(' '.join(self.cells))} ({self.place})"

    def error(self, complaint: str) -> ShotctlError:
        """The refusal of the row. `complaint` goes on from its text."""
        return ShotctlError(f"{self.place}: {shown(' '.join(self.cells))} {complaint}.")


class Table(NamedTuple):
    """The rows of a file, the character that separates their cells, and the comment above them."""

    rows: list[Row]
    delimiter: str
    comment: Row | None = None


def content_lines(text: str) -> list[Line]:
    """The lines that are neither blank nor comments, with their numbers."""
    # Formats allow a blank line or a comment for each edge, but not without end.
    if (count := text.count("\n")) > 3 * MAX_EDGES:
        check_edges(count, "counting one edge a line")
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if (bare := line.strip()) and not bare.startswith(_MARKS)
    ]
    if len(lines) > MAX_EDGES + _MAX_EXTRA_LINES:
        check_edges(len(lines), "counting one edge a line")
    return lines


def words(line: str) -> list[str]:
    """The cells of a line that holds only numbers, whatever separates them."""
    return re.findall(r'[^\s,;|"]+', re.split("[#%]|//", line)[0])


def quoted_words(line: str) -> list[str]:
    """The cells between spaces. Quotes keep a name together."""
    line = line.strip().rstrip(";")
    if '"' in line:
        return next(csv.reader([" ".join(line.split())], delimiter=" "))
    return line.partition(" #")[0].split()


def split_table(lines: list[Line], text: str) -> Table:
    """Split by semicolons, tabs, commas, bars or spaces: whichever most lines use."""
    hint = _EXCEL_HINT.fullmatch(lines[0][1].strip(" ")) if lines else None
    lines = lines[1:] if hint else lines
    votes = Counter(_delimiter_of(_tidied(line, n)) for n, line in lines[-_SAMPLE_LINES:])
    delimiter = hint[1] if hint else max(_DELIMITERS, key=lambda mark: votes[mark])
    rows = _rows(lines, delimiter)
    if not rows:
        raise ShotctlError("the file holds no data; list one edge a line, as in `1 2 0.5`.")
    table = _with_marked_rows(rows, text, delimiter)
    if any(row.cells[0] for row in table.rows):
        return table
    # A table need not begin in a spreadsheet's first column.
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    return Table([Row(row.line, row.cells[margin:]) for row in rows], delimiter)


def _rows(lines: list[Line], delimiter: str) -> list[Row]:
    # Most lines need no tidying, which takes several times as long as splitting them.
    cell = "[-+.0-9A-Za-z_]++"
    is_plain = re.compile(f"{cell}(?:{re.escape(delimiter)}{cell}){{1,9}}+").fullmatch
    return [
        Row(number, cells)
        for number, line in lines
        if (
            cells := line.split(delimiter)
            if is_plain(line)
            else _cells(_tidied(line, number), delimiter)
        )
    ]


def _with_marked_rows(rows: list[Row], text: str, delimiter: str) -> Table:
    """Add the comments that are rows, such as `#blue,red,2`, and name those that may be."""
    lines = enumerate(text.split("\n"), 1) if any(mark in text for mark in _MARKS[:3]) else ()
    comments = [(n, t) for n, t in lines if t.lstrip().startswith(_MARKS) and len(t) <= _LONGEST]
    if not comments:
        return Table(rows, delimiter)
    last, marked = rows[-1].cells, _rows(comments, delimiter)
    # Where a label elsewhere begins with a mark, so may the one that begins a row.
    used = {cell[0] for row in rows + marked for cell in row.cells[1:] if cell.startswith(_MARKS)}
    alike = [row for row in marked if _is_like(row.cells, last, delimiter)]
    data = {line: cells for line, cells in alike if cells[0][0] in used}
    # CSV has no comments but `#`. Still, `%rent,food,2` is a row put aside if rent is a node.
    names = {name for row in rows for name in row.cells[:2]} if alike and delimiter != " " else ()
    for row in alike:
        name = row.line not in data and re.fullmatch(r"(?:%|//)([^\W\d].*)", row.cells[0])
        if name and name[1] not in names and "".join(row.cells[1:2]) in names:
            notify(f"read {row.cited} as data. If it is a comment, begin it with #.")
            data[row.line] = row.cells
    rows = sorted([*rows, *map(Row, data, data.values())])
    texts = {number: line.lstrip(' \t"#%/') for number, line in comments if number not in data}
    bare = _rows(list(texts.items()), delimiter)
    # Above the rows, `# 78 34 34` and `#from,to` describe them.
    spaced = {number for number, line in comments if re.match(r"\W*\s", line)}
    above = [row for row in bare if row.line < rows[0].line]
    prose = {n for n, cells in above if n in spaced or is_number(last[-1]) > is_number(cells[-1])}
    if doubtful := [r for r in bare if r.line not in prose and _is_like(r.cells, last, delimiter)]:
        notify(
            f"skipped {counted(len(doubtful), 'comment')} that may be data, first "
            f"{doubtful[0].cited}. If a label begins with # or %, rename it."
        )
    return Table(rows, delimiter, above[-1] if above else None)


def _is_like(cells: list[str], row: list[str], delimiter: str) -> bool:
    """Whether the cells have the shape of a row. Prose has spaces too, so they prove less."""
    start = 1 if delimiter == " " else 2
    kinds = [list(map(is_number, each[start:])) for each in (cells, row)]
    return len(cells) == len(row) and kinds[0] == kinds[1] and bool(cells[0].strip("#%/"))


def _tidied(line: str, number: int) -> str:
    if len(line) > _LONGEST:
        raise ShotctlError(f"line {number} passes the limit of {_LONGEST:,} characters; split it.")
    comment = _TRAILING_COMMENT.search(line)
    if comment and line.count('"', 0, comment.start()) % 2 == 0:
        line = line[: comment.start()]
    line = line.rstrip(" ")
    if line.endswith("}") and (attributes := _ATTRIBUTES.search(line)):
        weight = _WEIGHT_ATTRIBUTE.search(attributes[0])
        # Attributes without a weight stay, to be refused: one of them may be meant as the weight.
        if weight and re.search(r": *(?:np\.\w+\()?-?\d", attributes[0].replace(weight[0], "")):
            notify("ignored the edges' attributes other than 'weight'. Some hold numbers.")
        if weight or attributes[0] == "{}":
            return line[: attributes.start()] + (weight[1] if weight else "1")
    as_tuple = _TUPLE.fullmatch(line.strip())
    return as_tuple[1].replace("'", '"') if as_tuple else line


def _delimiter_of(line: str) -> str:
    line = _QUOTED.sub("_", line).strip().rstrip(";,")
    parts = line.split()
    has_only_decimal_commas = len(parts) > 2 and all(is_number(p) for p in parts if "," in p)
    marks = _DELIMITERS.replace(",", "") if has_only_decimal_commas else _DELIMITERS
    return next((mark for mark in marks if mark in line), "")


def _cells(line: str, delimiter: str) -> list[str]:
    # In a file typed in an editor, tabs and spaces may both separate numbers.
    is_typed = delimiter not in line or (delimiter == "\t" and re.search(" |\\S\t\t+\\S", line))
    if delimiter == " " or (is_typed and all(map(is_number, line.split()))):
        cells = quoted_words(line)
    elif delimiter not in line:
        cells = [line]
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
