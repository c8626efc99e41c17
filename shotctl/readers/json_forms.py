"""The JSON forms: graphs, matrices, lists of terms, Pauli sums and dimod's models."""

import json
import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_dense_rows, check_edges, check_nodes
from shotctl.problems.notices import notify
from shotctl.problems.terms import in_natural_order, shown
from shotctl.readers.attributes import Record, attributed_graph
from shotctl.readers.cells import number_or_name, whole_number
from shotctl.readers.json_models import (
    as_list,
    label_of,
    paired,
    read_bqm,
    read_pauli_sum,
    read_terms,
)
from shotctl.readers.listing import Layout, Listing, Source
from shotctl.readers.matrix_rows import Grid, is_matrix, parse_grid
from shotctl.readers.rows import Row
from shotctl.readers.statements import with_statements

_START = re.compile(r"(?:\s*+(?://|#).*+)*+\s*+(?:\{(?!\s*'[IXYZ]+')|\[\s*[][{])")
_COMMENT_LINE = re.compile(r"^[ \t]*(?://|#).*", re.MULTILINE)
_EDGE_KEYS = ("edge list", "edge_list", "edgelist", "edges", "links")
_END_KEYS = (("source", "target"), ("from", "to"), ("u", "v"))
_WRAPPER_KEYS = ("data", "input_problem", "problem", "graph", "elements")
_MODEL_KEYS = {"j": None, "couplings": None, "q": "BINARY", "qubo": "BINARY"}


class _MatrixRow(Row):
    @property
    def place(self) -> str:
        return f"row {self.line}"


def is_json(source: Source) -> bool:
    """Whether the text opens an object, or a list of lists or objects."""
    return bool(_START.match(source.text))


def read_json(source: Source) -> Listing:
    """Read whichever form the document has."""
    try:
        return _read_document(load_json(source.text), source)
    except RecursionError:
        raise ShotctlError("the JSON is nested too deeply; export the graph again.") from None


def load_json(text: str) -> Any:
    """The document, in which no key may be repeated."""
    try:
        return json.loads(_COMMENT_LINE.sub("", text), object_pairs_hook=_without_repeated_keys)
    except ShotctlError:
        raise
    except json.JSONDecodeError as error:
        raise ShotctlError(
            f"line {error.lineno}: this is not valid JSON ({error.msg}, column {error.colno}); "
            "correct it, or export it again."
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


def _read_document(document: Any, source: Source) -> Listing:
    """Each form takes its own keys out of `parts`, so that those left can be accounted for."""
    if listing := read_pauli_sum(document):
        return listing
    if isinstance(document, list):
        return _read_list(document, source.format, source.has_diagonal)
    parts = _lowered(document) if isinstance(document, dict) else {}
    if parts.get("type") == "BinaryQuadraticModel":
        return read_bqm(parts)
    if not (listing := _read_parts(parts, source)):
        raise ShotctlError(
            f"the JSON {shown(document)} holds no graph; use a list of edges, a matrix, or an "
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


def _read_parts(parts: dict[str, Any], source: Source) -> Listing | None:
    def first(keys: Any) -> str | None:
        return next((key for key in keys if isinstance(parts.get(key), dict | list)), None)

    if "terms" in parts and "weights" in parts and not read_pauli_sum(dict(parts), "terms"):
        return read_terms(parts)
    if key := next((key for key in _EDGE_KEYS if key in parts), None):
        return _read_graph(parts, as_list(parts.pop(key), key), key)
    if "adjacency" in parts and "nodes" in parts:
        return _read_graph(parts, _adjacency_edges(parts), "adjacency")
    if "matrix" in parts:
        return _read_list(as_list(parts.pop("matrix"), "matrix"), "matrix", source.has_diagonal)
    if key := first(_WRAPPER_KEYS):
        return _read_document(parts.pop(key), source)
    if key := first(_MODEL_KEYS):
        if isinstance(items := parts.pop(key), dict):
            pairs = [re.findall(r"[^\s,()[\]'\"]+", pair) for pair in items]
            rows = [
                [*map(number_or_name, p), w] if len(p) == 2 else p[:1]
                for p, w in zip(pairs, items.values(), strict=True)
            ]
            return replace(_read_graph({}, rows, key), vartype=_MODEL_KEYS[key])
        return replace(_read_list(items, source.format, True), vartype=_MODEL_KEYS[key])
    return next(filter(None, (read_pauli_sum(parts, key) for key in list(parts))), None)


def _read_list(items: list[Any], format: str | None, has_diagonal: bool) -> Listing:
    has_rows = bool(items) and all(isinstance(item, list) for item in items)
    if has_rows and format != "edgelist" and (format == "matrix" or len(items[0]) == len(items)):
        check_dense_rows(len(items), "the matrix")
        grid = Grid([_MatrixRow(i, list(map(str, item))) for i, item in enumerate(items)])
        if format == "matrix" or is_matrix(grid, " ", has_diagonal=has_diagonal):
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
        nodes = {n: {} for n in in_natural_order(n for r in records for n in (r.u, r.v))}
    for record in records:
        if unknown := [node for node in (record.u, record.v) if node not in nodes]:
            raise ShotctlError(
                f'{record.place}: node {shown(unknown[0])} is not in "nodes"; add it there.'
            )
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
    ends, attributes = None, {}
    if isinstance(item, dict):
        attributes = _attributes(item)
        pairs = ([attributes[u], attributes[v]] for u, v in _END_KEYS if {u, v} <= set(attributes))
        ends = next(pairs, None) or attributes.pop("nodes", None)
    elif isinstance(item, list) and len(item) in (2, 3):
        ends = item[:2]
        if len(item) == 3:
            attributes = item[2] if isinstance(item[2], dict) else {"weight": item[2]}
    if not isinstance(ends, list) or len(ends) != 2:
        raise ShotctlError(
            f"{place}: {shown(item)} is not an edge between two nodes; "
            'write [u, v, weight] or {"source": u, "target": v, "weight": w}.'
        )
    return Record(label_of(ends[0], place), label_of(ends[1], place), attributes, place)


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    """The keys of a node or an edge, with those that rustworkx and Cytoscape put under "data"."""
    outer = _lowered(item)
    return _lowered(outer.pop("data")) | outer if isinstance(outer.get("data"), dict) else outer


def _lowered(parts: dict[str, Any]) -> dict[str, Any]:
    lowered = {key.strip().lower(): value for key, value in parts.items()}
    if lost := [key for key, value in parts.items() if lowered[key.strip().lower()] is not value]:
        notify(f"ignored the key {shown(lost[0])}, as a later one differs from it only by case.")
    return lowered
