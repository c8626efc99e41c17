"""From the cells of a text file to weights and node labels."""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.notices import notify
from shotctl.problems.terms import finite, node_label, shown

_EXPONENT = r"(?:[eE][-+−]?[0-9]{1,4})?"
_PLAIN = re.compile(rf"[-+−–]?(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+){_EXPONENT}")
_GROUPED = re.compile(
    r"[-+−–]?[1-9][0-9]{0,2}(?P<gap>[.,'’ \u202f])[0-9]{3}(?:(?P=gap)[0-9]{3})*"
    r"(?:(?!(?P=gap))[.,][0-9]+)?"
)
_NOT_FINITE = re.compile(r"[-+−]?(?:nan|inf|infinity|∞)", re.IGNORECASE)
_WHOLE = re.compile(rf"[-+]?[0-9]{{1,30}}(?:\.[0-9]*)?{_EXPONENT}")
_TO_ASCII = str.maketrans("−–,", "--.")
_MAX_DIGITS = 30


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, even if not a finite one."""
    return any(pattern.fullmatch(cell) for pattern in (_PLAIN, _GROUPED, _NOT_FINITE))


def whole_number(cell: str) -> int | None:
    """The integer that a cell holds, or None. `numpy.savetxt` writes 3 as 3.0e+00."""
    if cell.isascii() and cell.isdigit() and len(cell) <= _MAX_DIGITS:
        return int(cell)
    # Without a point or a sign in the exponent, as in "1e5", the cell is a name.
    if not _WHOLE.fullmatch(cell) or cell.isalnum():
        return None
    number = Decimal(cell.replace("−", "-"))
    return int(number) if number.adjusted() < _MAX_DIGITS and number == int(number) else None


def number_or_name(cell: str) -> int | str:
    """The integer that a cell holds, or else its text."""
    return cell if (number := whole_number(cell)) is None else number


def sizes_in(cells: Sequence[str]) -> list[int]:
    """The cells as counts, or nothing if one of them is no count."""
    sizes = [size for size in map(whole_number, cells) if size is not None and size >= 0]
    return sizes if len(sizes) == len(cells) else []


def labels_for(names: Iterable[str]) -> dict[str, Hashable]:
    """The label of each name: integers if all names are, else the names themselves."""
    numbers = {name: whole_number(name) for name in dict.fromkeys(names)}
    digits_only = [number for name, number in numbers.items() if name.isdigit()]
    # "07" beside "7" is a different node.
    if None in numbers.values() or len(set(digits_only)) < len(digits_only):
        return {name: name for name in numbers}
    return dict(numbers)


def label_of(value: Any, place: str) -> Hashable:
    """A JSON value as a node's label."""
    if isinstance(value, list):
        # JSON has no tuples, so NetworkX writes the nodes of a grid as lists.
        return tuple(label_of(part, place) for part in value)
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if is_whole else node_label(value, place)


def to_numbers(values: Sequence[Any], places: Sequence[str]) -> list[float]:
    """The values as floats. Exporters often write numbers as strings."""
    pairs = list(zip(values, places, strict=True))
    texts = [(value.strip(), place) for value, place in pairs if isinstance(value, str)]
    parsed = iter(parse_weights([text for text, _ in texts], [place for _, place in texts]))
    return [next(parsed) if isinstance(v, str) else finite(v, place) for v, place in pairs]


def parse_weights(cells: Sequence[str], places: Iterable[str], delimiter: str = " ") -> list[float]:
    """The number in each cell. The file as a whole decides what 1,234 means."""
    # Most files hold nothing but plain numbers, which need none of the care below.
    if delimiter != ";" and re.fullmatch(r"[-+.0-9eE]*", "".join(cells)):
        with suppress(ValueError):
            if math.isfinite(sum(numbers := list(map(float, cells)))):
                return numbers
    first_place: dict[str, str] = {}
    for cell, place in zip(cells, places, strict=True):
        first_place.setdefault(cell, place)
    marks = {mark for cell in first_place if (mark := _evident_decimal_mark(cell))}
    # The mark in 1,234 may group thousands or begin decimals.
    doubtful = [cell for cell in first_place if _GROUPED.fullmatch(cell) and _PLAIN.fullmatch(cell)]
    with_comma = [cell for cell in doubtful if "," in cell]
    # Spreadsheets separate by semicolons where the comma is the decimal mark.
    if not marks and (not with_comma or (delimiter == ";" and with_comma == doubtful)):
        marks = {"," if with_comma else "."}
        if delimiter == ";" and not with_comma and (cell := next(iter(doubtful), "")):
            notify(f"read the point in {cell} ({first_place[cell]}) as decimal, not as thousands.")
    mark = marks.pop() if len(marks) == 1 else None
    if doubtful and not mark:
        cell = (with_comma or doubtful)[0]
        raise ShotctlError(
            f"{first_place[cell]}: the weight {cell} is ambiguous; write "
            f"{re.sub('[.,]', '', cell)} or {cell.replace(',', '.')}0, with one mark throughout."
        )
    values = {cell: _number(cell, place, mark) for cell, place in first_place.items()}
    return [values[cell] for cell in cells]


def _evident_decimal_mark(cell: str) -> str | None:
    grouped = _GROUPED.fullmatch(cell)
    if bool(grouped) == bool(_PLAIN.fullmatch(cell)):
        return None
    gap = grouped["gap"] if grouped else ""
    written = next((mark for mark in ".," if mark in cell and mark != gap), None)
    return written or {",": ".", ".": ","}.get(gap)


def _number(cell: str, place: str, decimal_mark: str | None) -> float:
    grouped, plain = _GROUPED.fullmatch(cell), _PLAIN.fullmatch(cell)
    digits = cell if plain else "nan"
    if grouped and not (plain and grouped["gap"] == decimal_mark):
        digits = cell.replace(grouped["gap"], "")
    number = float(digits.translate(_TO_ASCII))
    if not math.isfinite(number):
        what = shown(cell) if cell else "empty"
        raise ShotctlError(f"{place}: the weight is {what}; use a finite real number.")
    return number
