"""Edge lists, coupling matrices and other libraries' graphs and models as terms."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.matrices import matrix_entries, one_triangle
from shotctl.problems.notices import notify
from shotctl.problems.repeats import by_pair, merge_by_rule, notify_added, without_loops
from shotctl.problems.terms import Edge, Terms, finite, node_label, node_labels, shown
from shotctl.problems.unused import notify_unit_weights, notify_unused

_DIAGONAL_REMEDY = "For linear terms, pass fields= or use Problem.from_qubo."
_FIELDS_REMEDY = "Problem.from_edges takes fields= and constant=."
_KEYS_REMEDY = "Pass linear terms as fields={i: h}, a constant as constant=, and no longer terms."


def edge_terms(rows: Any, nodes: Iterable[Hashable], fields: Any, constant: float) -> Terms:
    """Each row is a term of H, so rows on one pair of nodes add up in either direction."""
    if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
        raise ShotctlError(f"edges is {shown(rows)}; list (u, v) or (u, v, weight) rows.")
    if hasattr(rows, "adj"):
        raise ShotctlError("edges is a whole graph; use Problem.from_networkx or from_rustworkx.")
    if isinstance(rows, dict):
        if odd := [key for key in rows if not isinstance(key, tuple) or len(key) != 2]:
            raise ShotctlError(f"edges has the key {shown(odd[0])}, no pair. {_KEYS_REMEDY}")
        rows = [(*key, value) for key, value in rows.items()]
    attributes: list[Mapping[Any, Any]] = []
    listed = [_edge(row, i, attributes) for i, row in enumerate(_checked_view(rows))]
    _account_for_attributes(attributes, "weight", "To use one, list (u, v, weight) rows.")
    labels = dict.fromkeys(node_labels(nodes, "nodes"))
    labels.update(dict.fromkeys(label for edge in listed for label in (edge.u, edge.v)))
    edges = without_loops(listed, _DIAGONAL_REMEDY)
    if repeated := [group[1] for group in by_pair(edges) if len(group) > 1]:
        notify_added(repeated, "List each edge once to count it once.")
    return Terms(list(labels), edges, _fields(fields), finite(constant, "constant", "value"))


def networkx_terms(graph: Any, weight: str | None) -> Terms:
    """Parallel edges add up, and opposite arcs of equal weight are one edge."""
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise ShotctlError(f"graph is a {type(graph).__name__}; use a NetworkX graph.")
    check_nodes(len(graph), "the graph")
    check_edges(graph.number_of_edges(), "the graph")
    nodes = node_labels(graph, "the graph")
    edges = []
    for u, v, attributes in graph.edges(data=True):
        place = f"edge ({shown(u)}, {shown(v)})"
        value = finite(attributes.get(weight, 1.0), place)
        edges.append(Edge(node_label(u, place), node_label(v, place), value, place))
    if edges and weight not in ("weight", None) and not nx.get_edge_attributes(graph, weight):
        notify(f"no edge has the attribute {weight!r}, so every weight is 1.")
    elif weight == "weight":
        on_edges = [attributes for *_, attributes in graph.edges(data=True)]
        _account_for_attributes(on_edges, weight, "To use one, pass its name as weight=.")
    notify_unused("node attribute", graph.nodes.values(), remedy=_FIELDS_REMEDY)
    # dimod sets the offset on the graph object itself.
    offset = {"offset": getattr(graph, "offset", None) or None}
    notify_unused("graph attribute", [graph.graph, offset], remedy=_FIELDS_REMEDY)
    remedy = "For another rule, merge the edges first; Problem.from_edges adds up all it is given."
    return Terms(nodes, merge_by_rule(without_loops(edges, _DIAGONAL_REMEDY), remedy))


def as_networkx(graph: Any, weight: str | None) -> Any:
    """A rustworkx graph as a NetworkX multigraph on its node indices."""
    import networkx as nx
    import rustworkx as rx

    if not isinstance(graph, rx.PyGraph | rx.PyDiGraph):
        raise ShotctlError(f"graph is a {type(graph).__name__}; use a rustworkx graph.")
    check_nodes(graph.num_nodes(), "the graph")
    check_edges(graph.num_edges(), "the graph")
    copy = nx.MultiDiGraph() if isinstance(graph, rx.PyDiGraph) else nx.MultiGraph()
    copy.graph.update(_attributes(graph.attrs, "attrs"))
    for node, payload in zip(graph.node_indices(), graph.nodes(), strict=True):
        # A payload that only repeats the node's index carries nothing.
        is_index = isinstance(payload, Real) and payload == node
        copy.add_nodes_from([(node, {} if is_index else _attributes(payload, "payload"))])
    for u, v, payload in graph.weighted_edge_list():
        copy.add_edges_from([(u, v, _attributes(payload, weight) if weight else {})])
    return copy


def bqm_terms(bqm: Any) -> Terms:
    """The biases and offset of a dimod model, over whichever variables it has."""
    import dimod

    if not isinstance(bqm, dimod.BinaryQuadraticModel):
        raise ShotctlError(
            f"bqm is a {type(bqm).__name__}; use a dimod BinaryQuadraticModel. "
            "Problem.from_cqm takes a model with constraints."
        )
    check_edges(bqm.num_interactions, "the model")
    nodes = node_labels(bqm.variables, "the model")
    edges = [
        Edge(u, v, finite(bias, f"quadratic[{u!r}, {v!r}]", "bias"), "the model")
        for u, v, bias in bqm.iter_quadratic()
    ]
    return Terms(nodes, edges, _fields(bqm.linear), finite(bqm.offset, "offset", "value"))


def coupling_terms(
    matrix: Any, fields: Any, constant: float, labels: Iterable[Hashable] | None
) -> Terms:
    """H = Σ_{i<j} J_ij·z_i·z_j for a symmetric or triangular J."""
    entries = matrix_entries(matrix, labels)
    remedy = "Pass J + J.T to add the two, (J + J.T) / 2 for their mean, or use Problem.from_qubo."
    edges = without_loops(one_triangle(entries, remedy), _DIAGONAL_REMEDY)
    checked_fields = _fields(
        _by_row(_aligned(fields, entries.nodes, matrix, labels), entries.nodes)
    )
    return Terms(entries.nodes, edges, checked_fields, finite(constant, "constant", "value"))


def _attributes(payload: Any, name: str) -> dict[Any, Any]:
    if isinstance(payload, Mapping):
        return dict(payload)
    return {} if payload is None else {name: payload}


def _checked_view(rows: Any) -> Any:
    """The rows, with a notice if they are a view of a graph's edges that leaves out its weights."""
    kind = type(rows)
    if kind.__name__ == "EdgeList" and kind.__module__.startswith("rustworkx"):
        notify("edge_list() has no weights, so every weight is 1. Use Problem.from_rustworkx.")
    if not kind.__module__.startswith("networkx") or "Edge" not in kind.__name__:
        return rows
    if getattr(rows, "_data", False) is not False:
        return rows
    on_edges = (attributes for *_, attributes in getattr(rows, "_viewer", rows).data())
    notify_unit_weights(on_edges, "To use them, pass G.edges(data=True) or use from_networkx.")
    # A multigraph's third item is a key, not a weight.
    return (row[:2] for row in rows)


def _account_for_attributes(on_edges: list[Mapping[Any, Any]], weight: str, remedy: str) -> None:
    if any(weight in attributes for attributes in on_edges):
        notify_unused("edge attribute", on_edges, [weight])
    else:
        notify_unit_weights(on_edges, remedy)


def _edge(row: Any, position: int, attributes: list[Mapping[Any, Any]]) -> Edge:
    """The row's edge. If it ends in a dict, that is added to `attributes`."""
    place = f"edges[{position}]"
    check_edges(position + 1, place)
    is_row = isinstance(row, Iterable) and not isinstance(row, str | bytes | Mapping)
    cells = tuple(row) if is_row else ()
    if len(cells) not in (2, 3):
        raise ShotctlError(f"{place} is {shown(row)}; use (u, v) or (u, v, weight).")
    weight = cells[2] if len(cells) == 3 else 1.0
    if isinstance(weight, Mapping):
        attributes.append(weight)
        weight = weight.get("weight", 1.0)
    weight = finite(weight, place)
    return Edge(node_label(cells[0], place), node_label(cells[1], place), weight, place)


def _fields(fields: Any) -> list[tuple[Hashable, float]]:
    if fields is None:
        return []
    if not isinstance(fields, Mapping) and not _is_series(fields):
        raise ShotctlError(f"fields is {shown(fields)}; use a dict from label to value.")
    return [
        (node_label(label, "fields"), finite(value, f"fields[{shown(label)}]", "field"))
        for label, value in fields.items()
    ]


def _is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and value.ndim == 1


def _aligned(fields: Any, nodes: Sequence[Hashable], matrix: Any, labels: object) -> Any:
    """A Series as a dict by node. Its index may follow `labels`, or a DataFrame's own rows."""
    if not _is_series(fields):
        return fields
    if not fields.index.is_unique:
        raise ShotctlError("the index of fields repeats a label; give each node one field.")
    frame_rows = list(matrix.index) if hasattr(matrix, "iloc") else nodes
    for names in (frame_rows, nodes) if labels is None else (nodes, frame_rows):
        node_of = dict(zip(names, nodes, strict=True))
        if len(node_of) == len(nodes) and set(fields.index) <= set(node_of):
            return {node_of[name]: value for name, value in fields.items()}
    notify("the index of fields does not match the rows' labels, so fields go by position.")
    return list(fields)


def _by_row(fields: Any, labels: Sequence[Hashable]) -> Mapping[Hashable, Any] | None:
    if fields is None or (isinstance(fields, Mapping) and set(fields) <= set(labels)):
        return fields
    if isinstance(fields, Iterable) and not isinstance(fields, Mapping):
        values = list(fields)
        if len(values) == len(labels):
            return dict(zip(labels, values, strict=True))
    raise ShotctlError(
        f"fields is {shown(fields)}; give {len(labels)} values, one for each row, "
        "or a dict keyed by the rows' labels."
    )
