"""Energies and objectives as data: lists and dicts of terms, Pauli sums and dimod's models."""

import re
from collections.abc import Hashable, Iterator
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.conversions import bqm_terms
from shotctl.problems.limits import check_nodes
from shotctl.problems.pauli import PauliTerm, pauli_term
from shotctl.problems.terms import Terms, shown, sum_of, total
from shotctl.problems.unused import notify_unused
from shotctl.readers.cells import label_of, number_or_name, to_numbers, whole_number
from shotctl.readers.listing import Layout, Listing, Source, parsing
from shotctl.readers.literals import load_literal
from shotctl.readers.pauli_text import are_pauli_strings, pauli_listing

_STRING_KEYS = ("label", "pauli", "pauli_string", "string", "term", "operator")
_COEFFICIENT_KEYS = ("coeff", "coeffs", "coefficient", "coefficients", "weight", "weights")


def read_terms(parts: dict[str, Any]) -> Listing:
    """Read parallel lists of terms, each of at most two variables, and their weights."""
    rows = paired(as_list(parts.pop("terms"), "terms"), parts.pop("weights"), "terms", "weights")
    terms = _sum([(_indices(t, f"terms[{i}]"), w, f"terms[{i}]") for i, (t, w) in enumerate(rows)])
    constants = [terms.constant, *to_numbers([parts.pop("constant", 0)], ["constant"])]
    edges = terms.edges
    if "BINARY" not in (str(parts.get(key)).upper() for key in ("vartype", "variable_type")):
        constants += [edge.weight for edge in edges if edge.u == edge.v]
        edges = [edge for edge in edges if edge.u != edge.v]
    nodes = _all_spins(list(terms.nodes), parts.pop("n", None))
    return Listing(Layout.TERMS, Terms(nodes, edges, terms.fields, total(constants)), "SPIN")


def read_keyed_terms(items: dict[Any, Any]) -> Listing:
    """Read `{(i, j): w}`, where `(i,)` is a linear term and `()` a constant."""
    rows = [(_variables(key), value, f"the key {shown(key)}") for key, value in items.items()]
    return Listing(Layout.EDGES, _sum(rows))


def read_pauli_sum(document: Any, source: Source, key: str | None = None) -> Listing | None:
    """The Pauli sum that the document is, or has under `key`. The keys read are taken out."""
    items, taken = (document, []) if key is None else (document[key], [key])
    items = [list(item) for item in items.items()] if isinstance(items, dict) else items
    if not isinstance(items, list) or not items or _string_of(items[0]).strip("IXYZixyz"):
        return None
    strings = list(map(_string_of, items))
    is_sparse = all(isinstance(t, list) and len(t) == 3 and isinstance(t[1], list) for t in items)
    if not (key == "paulis" or are_pauli_strings(["".join(strings)] if is_sparse else strings)):
        return None
    if key and isinstance(items[0], str):
        taken += [name for name in _COEFFICIENT_KEYS if name in document][:1]
        values = document[taken[-1]] if len(taken) == 2 else [1] * len(items)
        items = [list(pair) for pair in paired(items, values, key, taken[-1])]
    row = items[0] if isinstance(items[0], list) and not is_sparse else None
    if row and (len(row) != 2 or "".join(map(str, row)).isalpha()):
        return None  # an edge between nodes with such names
    notify_unused("key", [t for t in items if isinstance(t, dict)], _COEFFICIENT_KEYS)
    for name in taken:
        del document[name]
    return pauli_listing([_pauli_term(item, f"term {i}") for i, item in enumerate(items)], source)


def read_bqm(parts: dict[str, Any]) -> Listing:
    """Read what dimod's `to_serializable` wrote."""
    import dimod

    with parsing("a valid dimod model"):
        size = len(parts["variable_labels"])
        check_nodes(size, "the model")
        # dimod's compiled code trusts the indices, and pads or cuts lists of the wrong length.
        ends = {*parts["quadratic_head"], *parts["quadratic_tail"]}
        if not ends <= set(range(size)) or len(parts["linear_biases"]) != size:
            raise ValueError("its biases do not match its variables")
        bqm = dimod.BinaryQuadraticModel.from_serializable(parts)
    notify_unused("key", [{"info": parts.get("info")}])
    return Listing(Layout.TERMS, bqm_terms(bqm), bqm.vartype.name, maximize=False)


def as_list(value: Any, place: str) -> list[Any]:
    """`value`, provided that it is a list."""
    if not isinstance(value, list):
        raise ShotctlError(f"{place} is {shown(value)}; use a list.")
    return value


def paired(first: list[Any], second: Any, first_key: str, second_key: str) -> Iterator[Any]:
    """The items of two parallel lists."""
    if len(first) != len(as_list(second, second_key)):
        raise ShotctlError(
            f'"{first_key}" and "{second_key}" have {len(first)} and {len(second)} items; '
            "give them one each."
        )
    return zip(first, second, strict=True)


def _sum(rows: list[tuple[Any, Any, str]]) -> Terms:
    """The sum of terms, each given by its variables, its weight and its place."""
    weights = to_numbers([row[1] for row in rows], [row[2] for row in rows])
    pairs = zip(rows, weights, strict=True)
    return sum_of(([label_of(v, p) for v in t], w, p) for (t, _, p), w in pairs)


def _indices(term: Any, place: str) -> list[Any]:
    """Spins are indices, even where an exporter quoted them."""
    return [number_or_name(s) if isinstance(s, str) else s for s in as_list(term, place)]


def _variables(key: Any) -> Any:
    """JSON's keys are text, such as "0,1" or "('x[0]', 'x[1]')"."""
    if isinstance(key, str) and re.search(r"[,\s]|^\(\)$", key):
        is_plain = not re.search(r"""['"]|.\(""", key)
        key = re.findall(r"[^][\s,()]+(?:\[[^][]*\])*", key) if is_plain else load_literal(key)
        return _indices(key, "a key")
    if not isinstance(key, tuple):
        raise ShotctlError(f"the key {shown(key)} is no pair; write (i, j), or (i,) for i alone.")
    return key


def _string_of(item: Any) -> str:
    """The Pauli string of a term, or "?" if it has none."""
    if isinstance(item, dict):
        item = next((item[key] for key in _STRING_KEYS if key in item), None)
    elif isinstance(item, list):
        item = next((part for part in item[:2] if isinstance(part, str)), None)
    return item if isinstance(item, str) else "?"


def _pauli_term(item: Any, place: str) -> PauliTerm:
    if isinstance(item, dict):
        item = [_string_of(item), next((item[k] for k in _COEFFICIENT_KEYS if k in item), None)]
    match item:
        case [int() | float() | complex() as coefficient, str(letters)]:
            item = [letters, coefficient]
        case [*head, {"real": real, "imag": imaginary} | [real, imaginary]]:
            with parsing("a complex number"):
                item = [*head, complex(real, imaginary)]
    return pauli_term(item, place)


def _all_spins(used: list[Hashable], size: Any) -> list[Hashable]:
    count = len(used) if size is None else whole_number(str(size))
    check_nodes(count or 0, "n")
    if count is None or (count != len(used) and not set(used) <= set(range(count))):
        raise ShotctlError(f'"n" is {shown(size)} but the terms name {shown(used)}; correct "n".')
    return used if count == len(used) else list(range(count))
