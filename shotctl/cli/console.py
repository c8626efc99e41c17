"""Tables on the terminal."""

import sys
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from shotctl.text import printable, printable_lines

_GAP = 2


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print to stdout. A user's text is never read as markup, and a pipe gets unwrapped rows."""
    console = _console()
    console.print(printable_lines(title))
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(columns, *cells, strict=True)]
    for number, shown in enumerate(_groups_that_fit(widths, console.width)):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
        for index in shown:
            table.add_column(columns[index], justify="right" if index else "left", overflow="fold")
        for row in cells:
            table.add_row(*(row[index] for index in shown))
        console.line(min(number, 1))
        console.print(table)


def print_prose(text: str) -> None:
    """Print to stdout, wrapped at words."""
    _console().print(printable_lines(text))


def _console() -> Console:
    width = None if sys.stdout.isatty() else 400
    return Console(markup=False, emoji=False, highlight=False, width=width)


def _groups_that_fit(widths: Sequence[int], room: int) -> Iterator[list[int]]:
    """Split a wide table's columns into tables that each repeat the first.

    >>> list(_groups_that_fit([10, 20, 20, 20], 60))
    [[0, 1, 2], [0, 3]]
    """
    group = [0]
    for index in range(1, len(widths)):
        if len(group) > 1 and sum(widths[i] + _GAP for i in group) + widths[index] > room:
            yield group
            group = [0]
        group.append(index)
    yield group
