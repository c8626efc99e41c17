"""Graphs whose nodes and edges carry named attributes, as in GML, GraphML and JSON."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges
from shotctl.problems.notices import counted, notify
from shotctl.problems.terms import Edge, Terms, shown
from shotctl.problems.unused import notify_unit_weights, notify_unused, plain_name
from shotctl.readers.cells import is_number, to_numbers
from shotctl.readers.headings import WEIGHT_NAMES
from shotctl.readers.listing import Layout, Listing
from shotctl.readers.statements import FIELD_NAMES

_COUPLING_NAMES = ("j", "bias", "quadratic", "coeff", "coefficient")
# An edge whose weight is still one of its attributes: two nodes, those, and its place.
Record = tuple[Hashable, Hashable, Mapping[str, Any], str]


def attributed_graph(
    nodes: Mapping[Hashable, Mapping[str, Any]], records: Sequence[Record]
) -> Listing:
    """Weights from the edges' `weight` and fields from the nodes' `h`, or from synonyms."""
    check_edges(len(records), "the list of edges")
    on_edges, places = [record[2] for record in records], [record[3] for record in records]
    keys = _keys(on_edges, "weights", ["weight"], WEIGHT_NAMES, _COUPLING_NAMES)
    if keys:
        notify_unused("edge attribute", on_edges, keys)
        if bare := [place for *_, given, place in records if given.keys().isdisjoint(keys)]:
            notify(f"gave weight 1 to {counted(len(bare), 'edge')} with none (first: {bare[0]}).")
    else:
        notify_unit_weights(on_edges, "To use one, name it `weight`.")
    weights = to_numbers([_value(a, keys, 1) for a in on_edges], places)
    edges = [Edge(u, v, w, place) for (u, v, _, place), w in zip(records, weights, strict=True)]
    return Listing(Layout.EDGES, Terms(list(nodes), edges, _fields(nodes)))


def _fields(nodes: Mapping[Hashable, Mapping[str, Any]]) -> list[tuple[Hashable, float]]:
    # A field of study is text, and an `h` beside a `w` is a height.
    numeric = [
        {key: value for key, value in attributes.items() if is_number(str(value))}
        for attributes in nodes.values()
        if "w" not in attributes
    ]
    keys = _keys(numeric, "fields", ["h"], FIELD_NAMES)
    notify_unused("node attribute", nodes.values(), keys, "To use one as the field, name it `h`.")
    if not keys:
        return []
    values = [_value(attributes, keys, 0) for attributes in nodes.values()]
    return list(zip(nodes, to_numbers(values, [f"node {shown(n)}" for n in nodes]), strict=True))


def _value(attributes: Mapping[str, Any], keys: list[str], default: float) -> Any:
    return next((attributes[key] for key in keys if key in attributes), default)


def _keys(attributes: Sequence[Mapping[str, Any]], role: str, *ranks: Sequence[str]) -> list[str]:
    """The spellings of the one attribute in the first rank of names that has any."""
    present = dict.fromkeys(key for each in attributes for key in each)
    for rank, names in enumerate(ranks):
        keys = [key for key in present if plain_name(key) in names]
        if len(set(map(plain_name, keys))) > 1:
            raise ShotctlError(
                f"any of the attributes {shown(keys)} may hold the {role}; "
                f"name one `{ranks[0][0]}`."
            )
        if keys and rank:
            notify(f"took the {role} from the attribute {shown(keys[0])}.")
        if keys:
            return keys
    return []
