"""Tables on the terminal."""

import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

_INTERVAL = re.compile(r" \[([-+\d.]+), ([-+\d.]+)\]$")


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print to stdout. A user's text is never read as markup, and a pipe gets unwrapped rows."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    for position, column in enumerate(columns):
        table.add_column(column, justify="right" if position else "left", overflow="fold")
    width = None if sys.stdout.isatty() else 400
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    # On a narrow terminal an interval goes, in one piece, under its estimate.
    narrow = console.width < 22 * len(columns)
    for row in rows:
        cells = map(str, row)
        table.add_row(*(_INTERVAL.sub(r"\n[\1,\2]", text) if narrow else text for text in cells))
    console.print(title)
    console.print(table)
