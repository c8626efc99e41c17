"""Graphs, matrices and models, in JSON or as Python prints them."""

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_dense_rows, check_edges, check_nodes
from shotctl.problems.notices import notify
from shotctl.problems.terms import in_natural_order, shown
from shotctl.readers import json_models as models
from shotctl.readers.attributes import Record, attributed_graph
from shotctl.readers.cells import label_of, whole_number
from shotctl.readers.headings import notify_skipped
from shotctl.readers.json_models import as_list, paired, read_pauli_sum
from shotctl.readers.listing import Layout, Listing, Source, parsing
from shotctl.readers.literals import CALL, as_dict, load_literal
from shotctl.readers.matrix_rows import Grid, is_matrix, parse_grid
from shotctl.readers.pauli_text import is_pauli
from shotctl.readers.rows import Row
from shotctl.readers.statements import with_statements

JSON_START = r"\A(?:\s*+(?://|#).*+)*+\s*+(?:\{(?!\s*'[IXYZ]+')|\[\s*[][{])"
# Below any titles and a name: a call, a dict, a list of rows, or a line with a key and its value.
_PYTHON_START = (
    r"\A((?:(?:#.*|[^\n(\[{]*+)\n){0,20}?)[ \t]*+(?:[^\W\d][\w ]*+[:=]\s*+){0,2}"
    rf"(?:\(?{CALL}[\s(\[{{<]|[(\[\s]*+\{{(?:\}},|\s*\(|[^\n,{{}}]*:)|\(?\[\s*(?:\[\s*[-\d.'\"]|\()"
    r"|\([^\n:=]*\) *[:=] *[-\d.n]|\(\([^()]*,[^()]*\), *[-\d.n][^,]*\),?\n)"
)
_TAILS: Any = ([], [int], [float], [int, str], [float, str])
_EDGE_KEYS = ("edge list", "edge_list", "edgelist", "edges", "links")
_END_KEYS = (("source", "target"), ("from", "to"), ("u", "v"))
_WRAPPER_KEYS = ("data", "input_problem", "problem", "graph", "elements")
_MODEL_KEYS = {"j": None, "couplings": None, "q": "BINARY", "qubo": "BINARY"}


def is_printed_data(source: Source) -> bool:
    """Whether the text is Python's, and is no list of plain Pauli terms."""
    if not re.match(_PYTHON_START, source.text):
        return False
    return bool(re.search(r"SparsePauliOp\(|', \[\d*[],]", source.text)) or not is_pauli(source)


def read_json(source: Source) -> Listing:
    """Read whichever form the document has."""
    start = not re.match(JSON_START, source.text) and re.match(_PYTHON_START, source.text)
    above = start[1].count("\n") if start else 0
    notify_skipped([Row(n, line.split()) for n, line in source.lines[:above] if n <= above])
    try:
        text = "\n" * above + source.text.split("\n", above)[-1]
        return _read_document(load_literal(text), source)
    except RecursionError:
        raise ShotctlError("the JSON is nested too deeply; export the graph again.") from None


def _read_document(document: Any, source: Source) -> Listing:
    """Each form takes its own keys out of `parts`, so that those left can be accounted for."""
    if listing := read_pauli_sum(document, source):
        return listing
    # Libraries return a model with its offset, and dimod its linear terms first.
    match document:
        case [dict() | [list(), *_] as model, int() | float() as offset]:
            document = {"data": model, "offset": offset}
        case [h, j, *rest] if _are_terms(j) > _are_terms(h) and [*map(type, rest)] in _TAILS:
            document = dict(zip(("h", "data", "offset", "vartype"), document, strict=False))
        case [[list(), int() | float()], *_]:
            with parsing("a list of keys and their values"):
                document = as_dict([(label_of(key, "a key"), value) for key, value in document])
        case list():
            return _read_list(document, source.format, source.has_diagonal)
    if _are_terms(document):
        return replace(models.read_keyed_terms(document), layout=Layout.KEYED)
    parts = _lowered(document) if isinstance(document, dict) else {}
    if parts.get("type") == "BinaryQuadraticModel":
        return models.read_bqm(parts)
    if not (listing := _read_parts(parts, source)):
        raise ShotctlError(
            f"{shown(document)} holds no graph; use a list of edges, a matrix, or an "
            'object with "edges", "links", "terms" and "weights", "paulis", "J" or "Q".'
        )
    # NetworkX and rustworkx keep a graph's own attributes one level down.
    for key in ("graph", "attrs"):
        # NetworkX's adjacency data has them as a list of pairs.
        with suppress(KeyError, TypeError, ValueError):
            parts[key] = dict(parts[key])
        if isinstance(parts.get(key), dict):
            listing = with_statements(listing, parts.pop(key), "graph attribute")
    return with_statements(listing, parts, "key")


def _are_terms(items: Any) -> bool:
    """Whether it is a dict of plain values, some of them under several variables."""
    is_flat = isinstance(items, dict) and not {dict, list} & set(map(type, items.values()))
    return is_flat and any(isinstance(key, tuple) or "," in str(key) for key in items)


def _read_parts(parts: dict[str, Any], source: Source) -> Listing | None:
    nested = [key for key in (*_WRAPPER_KEYS, *_MODEL_KEYS) if type(parts.get(key)) in (dict, list)]
    if "terms" in parts and "weights" in parts and not read_pauli_sum({**parts}, source, "terms"):
        return models.read_terms(parts)
    if key := next((key for key in _EDGE_KEYS if key in parts), None):
        return _read_graph(parts, as_list(parts.pop(key), key), key)
    if "adjacency" in parts and "nodes" in parts:
        return _read_graph(parts, _adjacency_edges(parts), "adjacency")
    if "matrix" in parts:
        return _read_list(as_list(parts.pop("matrix"), "matrix"), "matrix", source.has_diagonal)
    for key in nested[:1]:
        if key in _WRAPPER_KEYS:
            return _read_document(parts.pop(key), source)
        if isinstance(items := parts.pop(key), dict):
            return replace(models.read_keyed_terms(items), vartype=_MODEL_KEYS[key])
        return replace(_read_list(items, source.format, True), vartype=_MODEL_KEYS[key])
    return next(filter(None, (read_pauli_sum(parts, source, key) for key in list(parts))), None)


def _read_list(items: list[Any], format: str | None, has_diagonal: bool) -> Listing:
    has_rows = bool(items) and all(isinstance(item, list) for item in items)
    if has_rows and format != "edgelist" and (format == "matrix" or len(items[0]) == len(items)):
        check_dense_rows(len(items), "the matrix")
        grid = Grid([Row(i, list(map(str, item))) for i, item in enumerate(items)], noun="row")
        if format == "matrix" or is_matrix(grid, " ", has_diagonal):
            return Listing(Layout.MATRIX, parse_grid(grid, " "))
    return _read_graph({}, items, "edges")


def _read_graph(parts: dict[str, Any], items: list[Any], key: str) -> Listing:
    if parts.get("weights"):
        raise ShotctlError(
            f'"weights" beside "{key}" has no agreed meaning; put each weight in its edge, '
            'or write an energy as "terms", "weights" and "constant".'
        )
    check_edges(len(items), key)
    records = [_record(item, f"{key}[{i}]") for i, item in enumerate(items)]
    if items and all(isinstance(item, dict) and item.get("data", 0) is None for item in items):
        notify("every weight is 1, as rustworkx saves no edge's data unless given edge_attrs=.")
    if isinstance(parts.get("nodes"), list):
        nodes = dict(_nodes(parts.pop("nodes")))
    else:
        nodes = {n: {} for n in in_natural_order(n for r in records for n in r[:2])}
    for *ends, _, place in records:
        if unknown := [node for node in ends if node not in nodes]:
            raise ShotctlError(f'{place}: node {shown(unknown[0])} is not in "nodes"; add it.')
    for node in nodes:
        if isinstance(node, str) and whole_number(node) in nodes:
            raise ShotctlError(f'there is a node {node} and a node "{node}"; spell them one way.')
    return attributed_graph(nodes, records)


def _nodes(items: list[Any]) -> list[tuple[Hashable, dict[str, Any]]]:
    check_nodes(len(items), "nodes")
    nodes = [_attributes(item) if isinstance(item, dict) else {"id": item} for item in items]
    return [(label_of(node.pop("id", i), f"nodes[{i}]"), node) for i, node in enumerate(nodes)]


def _adjacency_edges(parts: dict[str, Any]) -> list[Any]:
    nodes, lists = _nodes(as_list(parts["nodes"], "nodes")), parts.pop("adjacency")
    return [
        {**item, "source": node, "target": item.get("id")} if isinstance(item, dict) else None
        for (node, _), neighbours in paired(nodes, lists, "nodes", "adjacency")
        for item in as_list(neighbours, "adjacency")
    ]


def _record(item: Any, place: str) -> Record:
    attributes = _attributes(item) if isinstance(item, dict) else {}
    pairs = ([attributes[u], attributes[v]] for u, v in _END_KEYS if {u, v} <= set(attributes))
    match next(pairs, None) or attributes.pop("nodes", item):
        case [u, v]:
            return label_of(u, place), label_of(v, place), attributes, place
        case [u, v, data] if isinstance(item, list):
            attributes = data if isinstance(data, dict) else {"weight": data}
            return label_of(u, place), label_of(v, place), attributes, place
    raise ShotctlError(
        f"{place}: {shown(item)} is not an edge between two nodes; "
        'write [u, v, weight] or {"source": u, "target": v, "weight": w}.'
    )


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    """The keys of a node or an edge, with those that rustworkx and Cytoscape put under "data"."""
    outer = _lowered(item)
    return _lowered(outer.pop("data")) | outer if isinstance(outer.get("data"), dict) else outer


def _lowered(parts: dict[str, Any]) -> dict[str, Any]:
    names = {key: str(key).strip().lower() for key in parts}
    lowered = {names[key]: value for key, value in parts.items()}
    if lost := [key for key, value in parts.items() if lowered[names[key]] is not value]:
        notify(f"ignored the key {shown(lost[0])}, as a later one differs from it only by case.")
    return lowered
