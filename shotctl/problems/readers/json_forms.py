"""The JSON forms: edge lists, NetworkX's exports, OpenQAOA's terms and matrices."""

import json
import re
from collections.abc import Hashable
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_dense_rows, check_edges, check_nodes
from shotctl.problems.readers.attributes import Record, to_numbers, weighted_edges
from shotctl.problems.readers.cells import whole_number
from shotctl.problems.readers.listing import Layout, Listing
from shotctl.problems.readers.matrix_rows import Grid, is_matrix, parse_grid
from shotctl.problems.readers.rows import Row
from shotctl.problems.terms import Edge, Terms, in_natural_order, node_label, shown

_START = re.compile(r"(?:\s*+(?://|#).*+)*+\s*+(?:\{|\[\s*[][{])")
_COMMENT_LINE = re.compile(r"^[ \t]*(?://|#).*", re.MULTILINE)
_EDGE_KEYS = ("edge list", "edge_list", "edgelist", "edges", "links")
_END_KEYS = (("source", "target"), ("from", "to"), ("u", "v"))
_WRAPPER_KEYS = ("data", "input_problem", "problem", "graph")
_LINEAR_KEYS = ("h", "fields", "linear", "constant", "offset")


class _MatrixRow(Row):
    @property
    def place(self) -> str:
        return f"row {self.line}"


def is_json(text: str) -> bool:
    """Whether the text opens an object, or a list of lists or objects."""
    return bool(_START.match(text))


def read_json(text: str, format: str | None, *, is_qubo: bool) -> Listing:
    """Read whichever form the document has."""
    try:
        return _read_document(_load(text), format, is_qubo)
    except RecursionError:
        raise ShotctlError("the JSON is nested too deeply; export the graph again.") from None


def _load(text: str) -> Any:
    try:
        return json.loads(_COMMENT_LINE.sub("", text), object_pairs_hook=_without_repeated_keys)
    except ShotctlError:
        raise
    except json.JSONDecodeError as error:
        raise ShotctlError(
            f"line {error.lineno}: this is not valid JSON ({error.msg}, column {error.colno}); "
            "correct it, or export the graph again."
        ) from None
    except ValueError:
        raise ShotctlError("the JSON has a number thousands of digits long; shorten it.") from None


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ShotctlError(f"the key {shown(key)} is twice in one JSON object; keep one.")
        result[key] = value
    return result


def _read_document(document: Any, format: str | None, is_qubo: bool) -> Listing:
    if isinstance(document, list):
        return _read_list(document, format, is_qubo)
    parts = _lowered(document) if isinstance(document, dict) else {}
    if "terms" in parts and "weights" in parts:
        return Listing(Layout.ISING, _ising_terms(parts))
    if key := next((key for key in _EDGE_KEYS if key in parts), None):
        return _read_graph(parts, _list(parts[key], key), key)
    if "adjacency" in parts and "nodes" in parts:
        return _read_graph(parts, _adjacency_edges(parts), "adjacency")
    if "matrix" in parts:
        return _read_list(_list(parts["matrix"], "matrix"), "matrix", is_qubo)
    if key := next((key for key in _WRAPPER_KEYS if isinstance(parts.get(key), dict | list)), None):
        return _read_document(parts[key], format, is_qubo)
    raise ShotctlError(
        f"the JSON {shown(document)} holds no graph; use a list of edges, a matrix, or an object "
        'with "edges", "links", "edge list", or "terms" and "weights".'
    )


def _read_list(items: list[Any], format: str | None, is_qubo: bool) -> Listing:
    has_rows = bool(items) and all(isinstance(item, list) for item in items)
    if has_rows and format != "edgelist" and (format == "matrix" or len(items[0]) == len(items)):
        check_dense_rows(len(items), "the matrix")
        grid = Grid([_MatrixRow(i, list(map(str, item))) for i, item in enumerate(items)])
        if format == "matrix" or is_matrix(grid, " ", is_qubo=is_qubo):
            return Listing(Layout.MATRIX, parse_grid(grid, " "))
    return _read_graph({}, items, "edges")


def _read_graph(parts: dict[str, Any], items: list[Any], key: str) -> Listing:
    if unread := [name for name in (*_LINEAR_KEYS, "weights") if parts.get(name)]:
        raise ShotctlError(
            f'"{unread[0]}" beside "{key}" has no agreed meaning; put each weight in its edge, '
            'or write an energy as "terms", "weights" and "constant".'
        )
    check_edges(len(items), key)
    edges = weighted_edges([_record(item, f"{key}[{i}]") for i, item in enumerate(items)])
    used = in_natural_order(node for edge in edges for node in (edge.u, edge.v))
    nodes = _nodes(parts["nodes"]) if isinstance(parts.get("nodes"), list) else used
    known = set(nodes)
    for edge in edges:
        if unknown := {edge.u, edge.v} - known:
            raise ShotctlError(
                f'{edge.place}: node {shown(unknown.pop())} is not in "nodes"; add it there.'
            )
    _refuse_two_spellings(nodes)
    return Listing(Layout.EDGES, Terms(nodes, edges))


def _refuse_two_spellings(nodes: list[Hashable]) -> None:
    numbers = {node for node in nodes if isinstance(node, int)}
    for node in nodes:
        if isinstance(node, str) and whole_number(node) in numbers:
            raise ShotctlError(f'there is a node {node} and a node "{node}"; spell them one way.')


def _nodes(items: list[Any]) -> list[Hashable]:
    check_nodes(len(items), "nodes")
    ids = [
        _lowered(item).get("id", i) if isinstance(item, dict) else item
        for i, item in enumerate(items)
    ]
    return [_label(node, f"nodes[{i}]") for i, node in enumerate(ids)]


def _adjacency_edges(parts: dict[str, Any]) -> list[Any]:
    nodes, lists = _nodes(_list(parts["nodes"], "nodes")), _list(parts["adjacency"], "adjacency")
    _require_same_length(nodes, lists, '"nodes" and "adjacency"')
    return [
        {**item, "source": node, "target": item.get("id")} if isinstance(item, dict) else None
        for node, neighbours in zip(nodes, lists, strict=True)
        for item in _list(neighbours, "adjacency")
    ]


def _record(item: Any, place: str) -> Record:
    ends, attributes = None, {}
    if isinstance(item, dict):
        attributes = _lowered(item)
        pairs = ([attributes[u], attributes[v]] for u, v in _END_KEYS if {u, v} <= set(attributes))
        ends = next(pairs, attributes.get("nodes"))
    elif isinstance(item, list) and len(item) in (2, 3):
        ends = item[:2]
        if len(item) == 3:
            attributes = item[2] if isinstance(item[2], dict) else {"weight": item[2]}
    if not isinstance(ends, list) or len(ends) != 2:
        raise ShotctlError(
            f"{place}: {shown(item)} is not an edge between two nodes; "
            'write [u, v, weight] or {"source": u, "target": v, "weight": w}.'
        )
    return Record(_label(ends[0], place), _label(ends[1], place), attributes, place)


def _ising_terms(parts: dict[str, Any]) -> Terms:
    terms, values = _list(parts["terms"], "terms"), _list(parts["weights"], "weights")
    _require_same_length(terms, values, '"terms" and "weights"')
    check_edges(len(terms), "terms")
    weights = to_numbers(values, [f"weights[{i}]" for i in range(len(values))])
    (constant,) = to_numbers([parts.get("constant", 0)], ["constant"])
    edges, fields = [], []
    for i, (term, weight) in enumerate(zip(terms, weights, strict=True)):
        place = f"terms[{i}]"
        spins = [_spin(spin, place) for spin in _list(term, place)]
        if len(spins) > 2:
            raise ShotctlError(
                f"{place}: {shown(term)} couples {len(spins)} spins; "
                "reduce it to pairs with auxiliary spins."
            )
        if len(spins) == 2:
            edges.append(Edge(spins[0], spins[1], weight, place))
        elif spins:
            fields.append((spins[0], weight))
        else:
            constant += weight
    used = [node for edge in edges for node in (edge.u, edge.v)] + [node for node, _ in fields]
    return Terms(_all_spins(in_natural_order(used), parts.get("n")), edges, fields, constant)


def _spin(value: Any, place: str) -> Hashable:
    """Spins are indices, even where an exporter quoted them."""
    index = whole_number(value) if isinstance(value, str) else None
    return _label(value, place) if index is None else index


def _all_spins(used: list[Hashable], size: Any) -> list[Hashable]:
    count = len(used) if size is None else whole_number(str(size))
    if count is None:
        raise ShotctlError(f'"n" is {shown(size)}; use the number of spins.')
    if count == len(used):
        return used
    check_nodes(count, "n")
    if outside := set(used).difference(range(count)):
        raise ShotctlError(f'"n" is {count} but the terms name {shown(outside)}; correct "n".')
    return list(range(count))


def _label(value: Any, place: str) -> Hashable:
    if isinstance(value, list):
        # JSON has no tuples, so NetworkX writes the nodes of a grid as lists.
        return tuple(_label(part, place) for part in value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return node_label(value, place)


def _lowered(parts: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in parts.items()}


def _list(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise ShotctlError(f"{place} is {shown(value)}; use a list.")
    return value


def _require_same_length(first: list[Any], second: list[Any], names: str) -> None:
    if len(first) != len(second):
        raise ShotctlError(
            f"{names} have {len(first)} and {len(second)} items; give them one each."
        )
