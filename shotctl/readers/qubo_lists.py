"""Lists of `i j value` lines that a comment or a header marks as a QUBO or an Ising energy."""

import re
from dataclasses import replace

from shotctl.errors import ShotctlError
from shotctl.readers.cells import sizes_in
from shotctl.readers.edge_rows import read_edge_rows
from shotctl.readers.listing import Layout, Listing, Source
from shotctl.readers.rows import split_table, words
from shotctl.readers.tables import read_table

_VARTYPE = re.compile(r"#[^#\n]*?vartype\W+(SPIN|BINARY)", re.IGNORECASE)
_QS_COMMENT = re.compile(r"#[\s,;]*(?:ObjectiveOffset|Vars\W+Non-zeros)", re.IGNORECASE)


def is_coo(source: Source) -> bool:
    """Whether there is dimod's `# vartype=` comment, and the lines are its triples."""
    is_marked = _VARTYPE.search(source.text)
    return bool(is_marked) and all(len(sizes_in(words(line)[:-1])) == 2 for _, line in source.lines)


def read_coo(source: Source) -> Listing:
    """Read dimod's COO. Its own loader skips any line that it cannot match, such as `0 1 1e-05`."""
    terms = read_table(replace(source, format="edgelist")).terms
    return Listing(Layout.TERMS, terms, _VARTYPE.findall(source.text)[0].upper(), maximize=False)


def is_qs(source: Source) -> bool:
    """Whether there are ZIMPL's comments, or the ending .qs on a list with diagonal entries."""
    if _QS_COMMENT.search(source.text):
        return True
    is_named = source.ending == ".qs" and not source.format and _widths(source, 2) == [2, 3]
    return is_named and bool(re.search(r"(?m)^[ \t]*(\d+)[ \t]+\1[ \t]+\S", source.text))


def read_qs(source: Source) -> Listing:
    """Read one triangle of a symmetric Q, to minimise. The offset is in a comment."""
    if re.search(r"ObjectiveOffset(?![\s:=,;|\"]+[-+−]?[.,]?\d)", source.text, re.IGNORECASE):
        raise ShotctlError("the comment ObjectiveOffset has no number; write the offset, or 0.")
    return replace(read_table(replace(source, format="rudy")), vartype="BINARY", maximize=False)


def is_orlib(source: Source) -> bool:
    """Whether the number of problems stands above an `n m` header and its entries."""
    starts = (sizes_in(words(line)[:2]) for _, line in source.lines[:3])
    return _widths(source, 3) == [1, 2, 3] and all(starts)


def read_orlib(source: Source) -> Listing:
    """Read one of the problems. It is a QUBO if it has diagonal entries."""
    table = split_table(source.lines, "")
    first, *rows = table.rows
    starts = [i for i, row in enumerate(rows) if len(row.cells) == 2]
    if sizes_in(first.cells) != [len(starts)]:
        raise ShotctlError(
            f"{first.place}: the file promises {first.cells[0]} problems but has {len(starts)} "
            "lines `NODES ENTRIES`; restore it, or give every entry its value."
        )
    start, stop = source.choose(list(zip(starts, [*starts[1:], len(rows)], strict=True)))
    listing = read_edge_rows(rows[start:stop], table.delimiter, replace(source, format="rudy"))
    is_qubo = not source.format and any(edge.u == edge.v for edge in listing.terms.edges)
    return replace(listing, vartype="BINARY" if is_qubo else None)


def _widths(source: Source, count: int) -> list[int]:
    return [len(words(line)) for _, line in source.lines[:count]]
