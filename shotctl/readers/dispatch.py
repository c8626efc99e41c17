"""From a path to a problem, with the file's name on whatever is reported."""

import gc
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

from shotctl.errors import ShotctlError, require_choice, require_integer
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notices_about
from shotctl.problems.repeats import REPEATS
from shotctl.problems.terms import shown
from shotctl.readers.arrays import ARRAY_STARTS, read_array_file
from shotctl.readers.content import decode, read_bytes
from shotctl.readers.listing import Source
from shotctl.readers.meaning import MEANINGS, interpret
from shotctl.readers.registry import READERS, UNREAD_BINARY, UNREAD_LOOKS, format_of, refuse_any
from shotctl.readers.statements import comments_in, with_constants_as_comments
from shotctl.text import printable

FORMATS = (*dict.fromkeys(option for reader in READERS for option in reader.options), *MEANINGS)


def read_problem(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    encoding: str | None = None,
    repeats: str | None = None,
    instance: int | None = None,
) -> Problem:
    """Read a graph, an Ising energy or a QUBO, keeping the file's own node labels.

    Args:
        path: The file, which may be packed by gzip, xz or bzip2. Its ending counts only where the
            content is ambiguous.
        format: One of `FORMATS`. By default the content decides, but a bare list or matrix is a
            graph unless this is "ising", "qubo", or "qubo-min" or "qubo-max" to set the goal.
            "pauli-first" and "pauli-last" say which letter of a Pauli string is qubit 0.
        encoding: The text encoding. By default what the file marks, else UTF-8, else cp1252.
        repeats: "sum" or "mean" of all the weights listed for one pair of nodes. By default
            repeats add up, and an edge listed in both directions counts once.
        instance: Which problem to read, counting from 1, if the file holds several.

    Returns:
        The problem.

    Raises:
        ShotctlError: The file is unreadable, malformed, ambiguous or too large.

    Warns:
        ProblemNotice: Once for each kind of input that was merged, skipped or assumed.
    """
    return read_and_describe(path, format, encoding, repeats, instance)[0]


def read_and_describe(
    path: str | PathLike[str],
    format: str | None = None,
    encoding: str | None = None,
    repeats: str | None = None,
    instance: int | None = None,
) -> tuple[Problem, str]:
    """`read_problem`, and one line with the format, kind, goal, size and range of weights."""
    if not isinstance(path, str | PathLike) or not path:
        raise ShotctlError(f"path is {shown(path)}; give the name of a file.")
    if format is not None:
        require_choice("format", format, FORMATS)
    if repeats is not None:
        require_choice("repeats", repeats, REPEATS)
    if not isinstance(encoding, str | None):
        raise ShotctlError(f"encoding is {shown(encoding)}; use a name as in encoding=cp1252.")
    require_integer("instance", 1 if instance is None else instance, 1)
    ending = Path(re.sub(r"\.(gz|xz|bz2)$", "", (path := Path(path)).name.lower())).suffix
    # Rows form no cycles, and searching millions of them for one takes longer than the reading.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with notices_about(str(path)):
            return _read(read_bytes(path), encoding, Source("", ending, format, repeats, instance))
    except ShotctlError as error:
        raise ShotctlError(printable(f"{path}: {error}")) from None
    finally:
        if was_collecting:
            gc.enable()


def _read(content: bytes, encoding: str | None, source: Source) -> tuple[Problem, str]:
    refuse_any(UNREAD_BINARY, content[:512].decode("latin-1"))
    if content.startswith(ARRAY_STARTS):
        if source.format not in (None, "matrix", *MEANINGS):
            raise ShotctlError(f"this is binary data, not {source.format}; omit format=.")
        return interpret("NumPy matrix", source.choose([read_array_file(content)]), [], source)
    source = replace(source, text=decode(content, encoding))
    if not source.text.strip():
        raise ShotctlError("the file is empty; list one edge a line, as in `1 2 0.5`.")
    reader = format_of(source)
    if reader.comment and (text := with_constants_as_comments(source.text)) != source.text:
        source = replace(source, text=text)
    try:
        listing = reader.read(source)
    except ShotctlError:
        refuse_any(UNREAD_LOOKS, re.sub(reader.comment, "", source.text) if reader.comment else "")
        raise
    if not reader.holds_several:
        source.choose([listing])
    comments = comments_in(source.text, reader.comment)
    return interpret(reader.name or listing.layout.value, listing, comments, source)
