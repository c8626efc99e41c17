"""Edges that carry named attributes, as in GML, GraphML and JSON."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges
from shotctl.problems.notices import counted, notify
from shotctl.problems.readers.cells import parse_weights
from shotctl.problems.readers.headings import WEIGHT_NAMES, plain_name
from shotctl.problems.terms import Edge, finite, shown

_STRUCTURAL_NAMES = ("id", "key", "index", "source", "target", "from", "to", "u", "v", "label")


class Record(NamedTuple):
    """An edge whose weight is still one of its attributes."""

    u: Hashable
    v: Hashable
    attributes: Mapping[str, Any]
    place: str


def weighted_edges(records: Sequence[Record]) -> list[Edge]:
    """The edges, weighted by the attribute `weight` or a synonym, and by 1 where there is none."""
    check_edges(len(records), "the list of edges")
    keys = _weight_keys(records)
    values = [next((r.attributes[k] for k in keys if k in r.attributes), 1) for r in records]
    bare = [record for record in records if not any(key in record.attributes for key in keys)]
    if keys and bare:
        notify(f"gave weight 1 to {counted(len(bare), 'edge')} with none (first: {bare[0].place}).")
    weights = to_numbers(values, [record.place for record in records])
    return [Edge(r.u, r.v, weight, r.place) for r, weight in zip(records, weights, strict=True)]


def to_numbers(values: Sequence[Any], places: Sequence[str]) -> list[float]:
    """The values as floats. Exporters often write numbers as strings."""
    pairs = list(zip(values, places, strict=True))
    parsed = iter(parse_weights([(v.strip(), place) for v, place in pairs if isinstance(v, str)]))
    return [next(parsed) if isinstance(v, str) else finite(v, place) for v, place in pairs]


def _weight_keys(records: Sequence[Record]) -> list[str]:
    """The spellings of the one attribute that holds the weights."""
    examples = {key: value for record in records for key, value in record.attributes.items()}
    names = {key: plain_name(str(key)) for key in examples}
    if exact := [key for key in examples if names[key] == "weight"]:
        return exact
    synonyms = [key for key in examples if names[key] in WEIGHT_NAMES]
    if len({names[key] for key in synonyms}) > 1:
        raise ShotctlError(
            f"any of the attributes {shown(synonyms)} may hold the weights; name one `weight`."
        )
    numeric = [
        key
        for key, value in examples.items()
        if isinstance(value, Real) and names[key] not in _STRUCTURAL_NAMES
    ]
    if synonyms:
        notify(f"took the weights from the attribute {shown(synonyms[0])}.")
    elif numeric:
        notify(f"every weight is 1. To use one of {shown(numeric)} instead, name it `weight`.")
    return synonyms
