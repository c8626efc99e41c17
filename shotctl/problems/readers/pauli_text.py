"""Sums of Pauli strings as Qiskit, OpenFermion and PennyLane print them, or as a table."""

import re
from collections.abc import Iterator

from shotctl.errors import ShotctlError
from shotctl.problems.pauli import PauliTerm, sum_paulis
from shotctl.problems.readers.cells import parse_weights
from shotctl.problems.readers.headings import notify_skipped
from shotctl.problems.readers.listing import Layout, Listing, Source
from shotctl.problems.readers.rows import Line, Row
from shotctl.problems.terms import shown

_REAL = r"(?:\d+(?:\.\d*|,\d+)?|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = rf"(?P<sign>[-+\s]*+)(?P<real>{_REAL})?(?:\s*(?P<imaginary>[-+]\s*{_REAL})?(?P<j>j))?"
_FACTOR = r"([IXYZ])[_ ]?(\d{1,9})\b"
_STRING = r"\b[IXYZ]+\b"
_PAULI_FIRST = re.compile(rf"[\s,;]*+(?:\d+[\s,;]+)?(?P<pauli>{_STRING})[\s,;:|]*+{_NUMBER}", re.I)
_NUMBER_FIRST = re.compile(
    rf"{_NUMBER}[\s*,;|]*+(?P<pauli>(?:{_FACTOR}[\s*@]*+)++|{_STRING})?[\s,;]*+", re.IGNORECASE
)
_DECORATION = re.compile(r"""np\.\w+|Pauli(?=[XYZ(])|\(|[])['"{}]""")
_PRINTED_OPERATOR = re.compile(r"SparsePauliOp\(\s*\[([^]]*)\],\s*coeffs=\[([^]]*)\]\s*\)\s*")
_SPARSE_TERM = re.compile(r"[\d)j]\s*(?:\[|\*\s*\(?)\s*(?:Pauli)?[XYZ][(_]?\d|[\d)j] +\[\]", re.I)


def is_pauli(source: Source) -> bool:
    """Whether the lines hold indexed operators, or most hold Pauli strings and numbers."""
    lines = [line for _, line in source.lines[-50:]]
    if any(map(_SPARSE_TERM.search, lines)) or _PRINTED_OPERATOR.match(source.text.lstrip()):
        return True
    # Two strings in a row are the ends of an edge, and so is a string beside a name.
    not_a_term = re.compile(rf"{_STRING}[\s,;|]+{_STRING}|\b(?!{_STRING})[^\W\dj]", re.IGNORECASE)
    bare = (line for _, line in _without_decoration(source.lines[-50:]))
    found = [re.findall(_STRING, line.upper()) for line in bare if not not_a_term.search(line)]
    strings = [word for words in found for word in words]
    return 2 * sum(map(bool, found)) + 1 >= len(lines) and are_pauli_strings(strings)


def are_pauli_strings(words: list[str]) -> bool:
    """Whether the words are more likely Pauli strings than the names of nodes."""
    letters = "".join(words).upper()
    return "Z" in letters and not letters.strip("IXYZ") and min(map(len, words)) > 1


def read_pauli(source: Source) -> Listing:
    """Read `IZZ, 0.5`, `0.5 * IZZ`, `0.5 [Z0 Z1]` or `0.5 * Z(0) @ Z(1)` terms."""
    lines = source.lines
    if printed := _PRINTED_OPERATOR.fullmatch(source.text.lstrip()):
        strings, numbers = printed[1].split(","), printed[2].split(",")
        if len(strings) == len(numbers):
            lines = [(1, f"{string} {n}") for string, n in zip(strings, numbers, strict=True)]
    has_term = re.compile(r"\b(?:[IXYZ]+|(?:Pauli)?[XYZ]_?\d+)\b|\[\]", re.IGNORECASE).search
    start = next((i for i, (_, line) in enumerate(lines) if has_term(line)), 0)
    notify_skipped([Row(number, line.split()) for number, line in lines[:start]])
    return Listing(Layout.TERMS, sum_paulis(_terms(lines[start:])), "SPIN")


def _terms(lines: list[Line]) -> Iterator[PauliTerm]:
    matches = [
        (f"line {number}", match)
        for number, line in _without_decoration(lines)
        for match in _split(number, line)
    ]
    places = [place for place, _ in matches]
    bare = [place for place, match in matches if not match["real"]]
    if bare and any(match.re is _PAULI_FIRST for _, match in matches):
        raise ShotctlError(f"{bare[0]}: the Pauli string has no coefficient; give each one.")
    sizes = parse_weights([match["real"] or "1" for _, match in matches], places)
    for (place, match), size in zip(matches, sizes, strict=True):
        sign = (-1) ** match["sign"].count("-")
        imaginary = float(re.sub(r"\s", "", match["imaginary"] or "0").replace(",", "."))
        is_imaginary = match["j"] and not match["imaginary"]
        coefficient = sign * size * 1j if is_imaginary else complex(sign * size, imaginary)
        pauli = (match["pauli"] or "").upper()
        factors = re.findall(_FACTOR, pauli)
        if factors or not pauli:
            letters = "".join(letter for letter, _ in factors)
            yield PauliTerm(letters, [int(qubit) for _, qubit in factors], coefficient, place)
        else:
            yield PauliTerm(pauli, None, coefficient, place)


def _without_decoration(lines: list[Line]) -> Iterator[Line]:
    """Each line without brackets and quotes. A sign that ends a line moves to the next one."""
    carried = ""
    for number, line in lines:
        line = re.sub(r"\s#.*", "", line).replace("−", "-")
        line = re.sub(r"(?<=[IXYZ])\((?=\d)", "", re.sub(r"\bI\([\d, \[\]]*\)", "", line))
        line = carried + _DECORATION.sub(" ", line).strip(" \t,;")
        carried = "-" if line.endswith("-") else ""
        yield number, line.rstrip("+- ")


def _split(number: int, line: str) -> Iterator[re.Match[str]]:
    is_pauli_first = re.match(rf"(?:\d+[,;\t]\s*)?{_STRING}[\s,;:|]+[-+]?[\d.]", line, re.I)
    pattern, position = _PAULI_FIRST if is_pauli_first else _NUMBER_FIRST, 0
    while position < len(line):
        match = pattern.match(line, position)
        is_term = match and (match["real"] or match["pauli"])
        # On one line, a sign must part two terms: `2 3 ZZ` is no sum.
        if (
            not match
            or not is_term
            or (position and not is_pauli_first and not match["sign"].strip())
        ):
            raise ShotctlError(
                f"line {number}: cannot read {shown(line[position:])} as a Pauli term; "
                "write `IZZ, 0.5` or `0.5 [Z0 Z1]`. For a list of edges, use format=edgelist."
            )
        yield match
        position = match.end()
