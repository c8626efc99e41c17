"""Choose the reader for a file, and put the file's name on whatever it reports."""

import re
from os import PathLike
from pathlib import Path

from shotctl.errors import ShotctlError, require_choice
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notices_about
from shotctl.problems.readers.arrays import is_array_file, read_array_file, read_matrix_market
from shotctl.problems.readers.content import decode, read_bytes
from shotctl.problems.readers.dimacs import is_dimacs, read_dimacs
from shotctl.problems.readers.json_forms import is_json, read_json
from shotctl.problems.readers.listing import Listing
from shotctl.problems.readers.markup import is_gml, read_gml, read_graphml
from shotctl.problems.readers.meaning import QUBO_FORMATS, to_problem
from shotctl.problems.readers.rows import split_table
from shotctl.problems.readers.tables import read_table
from shotctl.problems.repeats import REPEATS
from shotctl.problems.terms import shown

FORMATS = ("rudy", "edgelist", "csv", "dimacs", "gml", "graphml", "json", "matrix", *QUBO_FORMATS)

_XML_START = re.compile(r"\s*<(?:\?xml|!|[\w:]+[\s>]*+(?:xmlns|<))")
_MATRIX_MARKET_START = re.compile(r"\s*%%MatrixMarket")


def read_problem(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    encoding: str | None = None,
    repeats: str | None = None,
) -> Problem:
    """Read a graph, an Ising energy or a QUBO, keeping the file's own node labels.

    Args:
        path: The file, which may be gzipped. Its ending is ignored.
        format: One of `FORMATS`. By default the content decides, but a QUBO looks like a graph,
            so it needs "qubo", or "qubo-min" or "qubo-max" to set the goal.
        encoding: The text encoding. By default what the file marks, else UTF-8, else cp1252.
        repeats: "sum" or "mean" of all the weights listed for one pair of nodes. By default
            repeats add up, and an edge listed in both directions counts once.

    Raises:
        ShotctlError: The file is unreadable, malformed, ambiguous or too large.

    Warns:
        ProblemNotice: Once for each kind of input that was merged, skipped or assumed.
    """
    _check_options(path, format, encoding, repeats)
    try:
        with notices_about(str(Path(path))):
            return to_problem(_read_listing(Path(path), format, encoding), format, repeats)
    except ShotctlError as error:
        raise ShotctlError(f"{Path(path)}: {error}") from None


def _check_options(path: object, format: object, encoding: object, repeats: object) -> None:
    if not isinstance(path, str | PathLike) or not path:
        raise ShotctlError(f"path is {shown(path)}; give the name of a file.")
    if format is not None:
        require_choice("format", format, FORMATS)
    if repeats is not None:
        require_choice("repeats", repeats, REPEATS)
    if not isinstance(encoding, str | None):
        raise ShotctlError(f"encoding is {shown(encoding)}; use a name as in encoding=cp1252.")


def _read_listing(path: Path, format: str | None, encoding: str | None) -> Listing:
    content = read_bytes(path)
    is_qubo = format in QUBO_FORMATS
    if is_array_file(content):
        if format not in (None, "matrix") and not is_qubo:
            raise ShotctlError(f"this is binary data, not {format}; omit format={format}.")
        return read_array_file(content)
    text = decode(content, encoding)
    if not text.strip():
        raise ShotctlError("the file is empty; list one edge a line, as in `1 2 0.5`.")
    if _MATRIX_MARKET_START.match(text):
        return read_matrix_market(text)
    match _syntax(text, None if is_qubo else format):
        case "json":
            return read_json(text, format, is_qubo=is_qubo)
        case "graphml":
            return read_graphml(text)
        case "gml":
            return read_gml(text)
        case "dimacs":
            return read_dimacs(text)
    return read_table(split_table(text), format, is_qubo=is_qubo)


def _syntax(text: str, format: str | None) -> str:
    # JSON can hold an edge list or a matrix too.
    if format in (None, "edgelist", "matrix") and is_json(text):
        return "json"
    if format:
        return format
    if _XML_START.match(text):
        return "graphml"
    if is_gml(text):
        return "gml"
    return "dimacs" if is_dimacs(text) else "csv"
