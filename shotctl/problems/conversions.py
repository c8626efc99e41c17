"""Edge lists, NetworkX graphs and coupling matrices as Ising terms."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.matrices import matrix_entries, one_triangle
from shotctl.problems.notices import notify
from shotctl.problems.repeats import by_pair, merge_by_rule, notify_added, without_loops
from shotctl.problems.terms import Edge, Terms, finite, node_label, node_labels, shown

_DIAGONAL_REMEDY = "For linear terms, pass fields= or use Problem.from_qubo."


def edge_terms(rows: Any, nodes: Iterable[Hashable], fields: Any, constant: float) -> Terms:
    """Each row is a term of H, so rows on one pair of nodes add up in either direction."""
    if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
        raise ShotctlError(f"edges is {shown(rows)}; list (u, v) or (u, v, weight) rows.")
    if isinstance(rows, dict):
        rows = [(*key, value) if isinstance(key, tuple) else key for key, value in rows.items()]
    listed = [_edge(row, i) for i, row in enumerate(rows)]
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
    remedy = "For another rule, merge the edges first; Problem.from_edges adds up all it is given."
    return Terms(nodes, merge_by_rule(without_loops(edges, _DIAGONAL_REMEDY), remedy))


def coupling_terms(
    matrix: Any, fields: Any, constant: float, labels: Iterable[Hashable] | None
) -> Terms:
    """H = Σ_{i<j} J_ij·z_i·z_j for a symmetric or triangular J."""
    entries = matrix_entries(matrix, labels)
    remedy = "Pass J + J.T to add the two, (J + J.T) / 2 for their mean, or use Problem.from_qubo."
    edges = without_loops(one_triangle(entries, remedy), _DIAGONAL_REMEDY)
    checked_fields = _fields(_by_row(fields, entries.nodes))
    return Terms(entries.nodes, edges, checked_fields, finite(constant, "constant", "value"))


def _edge(row: Any, position: int) -> Edge:
    place = f"edges[{position}]"
    check_edges(position + 1, place)
    is_row = isinstance(row, Iterable) and not isinstance(row, str | bytes | Mapping)
    cells = tuple(row) if is_row else ()
    if len(cells) not in (2, 3):
        raise ShotctlError(f"{place} is {shown(row)}; use (u, v) or (u, v, weight).")
    weight = finite(cells[2], place) if len(cells) == 3 else 1.0
    return Edge(node_label(cells[0], place), node_label(cells[1], place), weight, place)


def _fields(fields: Any) -> list[tuple[Hashable, float]]:
    if fields is None:
        return []
    if not isinstance(fields, Mapping):
        raise ShotctlError(f"fields is {shown(fields)}; use a dict from label to value.")
    return [
        (node_label(label, "fields"), finite(value, f"fields[{shown(label)}]", "field"))
        for label, value in fields.items()
    ]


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
