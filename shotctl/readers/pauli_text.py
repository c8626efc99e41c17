"""Sums of Pauli operators as Qiskit, PennyLane, OpenFermion and CUDA-Q print them, or as rows."""

import re

from shotctl.problems.notices import notify
from shotctl.problems.pauli import PauliTerm, sum_paulis
from shotctl.readers.cells import number_or_name, parse_weights
from shotctl.readers.headings import notify_skipped
from shotctl.readers.listing import Layout, Listing, Source
from shotctl.readers.rows import Row
from shotctl.readers.scanner import Scanner

ORDERS = ("pauli-first", "pauli-last")

_REAL = r"(?:\d++(?:\.\d*|,\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = rf"({_REAL})(?:( ?[-+] ?{_REAL})?([ijJ])\b)?"
_STRING = r"\b(?i:[IXYZ]++)\b"
_WIRES = r"\((?:wires=)?\[?([^][()\n]*+)\]?\)"
_GATE = rf"(?i:(?:qml\.)?(?:Pauli)?([IXYZ])(?:dentity)?(?:_?(\d{{1,9}}+)(?!\d)|{_WIRES}))"
_PAULI = rf"(?:{_GATE}(?:[ *@]*{_GATE}){{0,50}}|{_STRING})"
_VALUE = rf"(?:[-+]?{_NUMBER}|(?:np\.\w+)?\([-+]?{_NUMBER}\))"
# A row of a table or a list. A number before its string is the row's own, as pandas writes it.
_ROW = re.compile(
    rf"[][(){{}}\s,;]*?(?:(?:\d+ ?[,;] ?)?(?P<pauli>{_PAULI})\]?[\s,;:|]++(?P<value>{_VALUE})"
    rf"|(?P<first>{_VALUE}) ?[,;|][ \[]*+(?P<second>{_PAULI}))[])}}]*+(?:[\s,;]++(?:\+ )?|$)"
)
_NAME = re.compile(rf"(?:(?!{_PAULI} ?:)[^\W\d][\w ]*[:=] *)?(?:SparsePauliOp\.from_list)?")
_TERM = re.compile(rf"(?<![A-Za-z]){_PAULI}|\[\]|^\W*\d*\.\d|\d[ij]\b|(?:[(\[*]|\d ?[-+])$")
# `0.5 [Z0`, `0.5 * (Z(0`, `0.5 []`, `Z0Z1` or `0.5 Z0 Z1`. But `Z0 Z1 0.5` is an edge.
_INDEXED_TERM = re.compile(
    r"[\d)j] ?(?:\[|[*@][ (]*|[-+] \(*)(?:qml\.)?(?:Pauli)?[XYZ](?:_?\d|\()|[\d)j] \[\]|\bZ\d+Z\d"
    r"|^[-+\d.]+\sZ\d+ Z\d+$|Z\d+ Z\d+'? ?[,;:] ?[-\d.]|Z\(\S{1,50}\) [-+*@] "
)
# Operators and brackets need no `*` before them, but a number does.
_UNMARKED_FACTOR = rf"(?={_GATE}|{_STRING}|[(\[](?![-+]?{_NUMBER}[)\]]))"
_CUDA_Q_TERM = re.compile(rf"\[-?{_REAL}[-+]{_REAL}j\] [IXYZ]+")


def is_pauli(source: Source) -> bool:
    """Whether a line has indexed operators, or most hold Pauli strings and numbers alone."""
    lines = [line.partition("#")[0].strip() for _, line in source.lines[-50:]]
    # Two strings in a row are the ends of an edge, and so is a string beside a name.
    not_a_term = rf"""{_STRING}[\s,;|"']+{_STRING}|(?<!np\.)\b(?!{_STRING}|np\.)[^\W\djJ]"""
    found = [re.findall(_STRING, line) for line in lines if not re.search(not_a_term, line)]
    is_most = 2 * sum(map(bool, found)) + 1 >= len(lines)
    strings = [string for each in found for string in each]
    return any(map(_INDEXED_TERM.search, lines)) or (is_most and are_pauli_strings(strings))


def are_pauli_strings(words: list[str]) -> bool:
    """Whether the words are more likely Pauli strings than the names of nodes."""
    letters = "".join(words).upper()
    return "Z" in letters and not letters.strip("IXYZ") and min(map(len, words)) > 1


def read_pauli(source: Source) -> Listing:
    """Read sums, products, powers and brackets of numbers, strings and indexed operators."""
    lines = {
        number: re.sub("['\"]", "", line.replace("−", "-")).partition("#")[0].strip(" \t,;")
        for number, line in source.lines
    }
    # A whole number alone above the terms is more likely the number of qubits than a constant.
    start = next((number for number, line in lines.items() if _TERM.search(line)), 1)
    titles = [Row(number, line.split()) for number, line in source.lines if number < start]
    if (name := _NAME.match(lines.get(start, ""))) and name[0]:
        titles, lines[start] = [*titles, Row(start, name[0].split())], lines[start][name.end() :]
    notify_skipped(titles)
    body = [lines.get(n, "") if n >= start else "" for n in range(1, max(lines, default=0) + 1)]
    # One line `IZZ+1.5` is a sum, but a column of them is a table that lacks its separator.
    packed = [re.fullmatch(rf"{_PAULI}[-+]{_REAL}", line) for line in body if line.strip("()[]")]
    if len(packed) > 1 and all(packed):
        body = [re.sub(rf"([-+]{_REAL})$", r" \1", line, count=1) for line in body]
    if any(rows := list(map(_as_products, body))):
        body = [row or _beside_rows(body[i], i + 1) for i, row in enumerate(rows)]
    return pauli_listing(_Parser("\n".join(body)).sum(), source)


def _as_products(line: str) -> str:
    """The line as a sum, if it has nothing but rows such as `IZZ, 0.5` or `('IZZ', 0.5)`."""
    products, position = [], 0
    while row := _ROW.match(line, position):
        products.append(f"{row['value'] or row['first']} {row['pauli'] or row['second']}")
        position = row.end()
    return "" if line[position:].strip("()[]{} ") else " + ".join(products)


def _beside_rows(line: str, number: int) -> str:
    """Between rows may stand a constant, or the brackets of their list."""
    if not re.fullmatch(_VALUE, line) and (line := line.strip("()[]{} ")):
        raise Row(number, [line]).error("is no Pauli string with one coefficient, as others are")
    return line


def pauli_listing(terms: list[PauliTerm], source: Source) -> Listing:
    """The energy, with a notice if the order of a string's letters had to be assumed."""
    is_cuda_q = bool(_CUDA_Q_TERM.search(source.text))
    is_first = source.format == "pauli-first" or (is_cuda_q and source.format != "pauli-last")
    is_known = source.format in ORDERS or "SparsePauliOp" in source.text
    if not is_known and any(term.qubits is None and term.letters[1:] for term in terms):
        orders = [("last", "Qiskit"), ("first", "CUDA-Q, Cirq and PennyLane")]
        (taken, ours), (other, theirs) = orders[::-1] if is_first else orders
        notify(
            f"took the {taken} letter of a Pauli string for qubit 0, as in {ours}; format=pauli-"
            f"{taken} confirms that order. For the order of {theirs}, use format=pauli-{other}."
        )
    return Listing(Layout.TERMS, sum_paulis(terms, from_the_left=is_first), "SPIN")


class _Parser(Scanner):
    """Multiplies the text out. A number is a term without letters."""

    def __init__(self, text: str) -> None:
        forms = "write `IZZ, 0.5` or `0.5 [Z0 Z1]`. For a list of edges, use format=edgelist."
        super().__init__(text, f"as a Pauli term; {forms}")
        cells = re.findall(rf"(?<![\w.,[]){_REAL}", text)
        self.values = dict(zip(cells, parse_weights(cells, ["a term"] * len(cells)), strict=True))

    def sum(self, opening: str = "") -> list[PauliTerm]:
        terms: list[PauliTerm] = []
        for is_first in self.items(opening):
            # On one line, a sign parts two terms, or a comma two operators: `2, 3 ZZ` is no sum.
            is_listed = bool(terms and terms[-1].letters and self.take("[,;]"))
            if not (is_first or is_listed or self.begins_line or self.take("(?=[-+])")):
                raise self.error()
            terms += self.product()
            if is_listed and not terms[-1].letters:
                raise self.error()
            self.take(r"\+(?=\s*(?:[])]|\Z))")  # as a loop leaves it
        return terms or self.number(1)

    def product(self) -> list[PauliTerm]:
        terms = self.factor()
        while True:
            if divisor := self.take(r"/ ?([1-9]\d{0,8}(?:\.\d*)?)(?![\w.]|\*\*)"):
                terms = self.times(terms, self.number(1 / float(divisor[1])))
            elif self.take("[*@]") or (not self.begins_line and self.take(_UNMARKED_FACTOR)):
                terms = self.times(terms, self.factor())
            else:
                return terms

    def factor(self) -> list[PauliTerm]:
        signs = self.take(r"[-+](?:\s*[-+]){0,2}")
        terms = base = self.atom()
        if power := self.take(r"\*\* ?([1-9])(?![\d.])"):
            for _ in range(int(power[1]) - 1):
                terms = self.times(terms, base)
        return self.times(terms, self.number(-1)) if signs and signs[0].count("-") % 2 else terms

    def atom(self) -> list[PauliTerm]:
        place = f"line {self.line}"
        if opening := self.take(r"(?:np\.(?:float|int|complex)\d+)?\(|\["):
            return self.sum(opening[0])
        if number := self.take(_NUMBER):
            value = self.real(number[1]) * (1j if number[3] and not number[2] else 1)
            return self.number(value + 1j * self.real(number[2] or "0"), place)
        if gate := self.take(_GATE):
            qubits = [number_or_name(w.strip()) for w in re.findall("[^,]+", gate[2] or gate[3])]
            if len(qubits) == 1 or gate[1] in "Ii":
                return [PauliTerm(gate[1] * len(qubits), qubits, 1, place)]
        elif string := self.take(_STRING[2:]):
            return self.number(1) if string[0] == "I" else [PauliTerm(string[0], None, 1, place)]
        raise self.error()

    def times(self, left: list[PauliTerm], right: list[PauliTerm]) -> list[PauliTerm]:
        sizes = [sum(len(term.qubits or ()) + 1 for term in side) for side in (left, right)]
        self.count_parts(sizes[0] * sizes[1] // 2)
        return [a.times(b) for a in left for b in right]

    def number(self, value: complex, place: str = "") -> list[PauliTerm]:
        return [PauliTerm("", [], value, place or f"line {self.line}")]

    def real(self, cell: str) -> float:
        return self.values.get(cell) or float(cell.replace(" ", "").replace(",", "."))
