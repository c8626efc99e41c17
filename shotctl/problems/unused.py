"""Name the keys and attributes that were not read but could carry part of the problem."""

import re
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from numbers import Number
from typing import Any

from shotctl.problems.notices import notify
from shotctl.problems.terms import shown

_STRUCTURE = re.compile("id|key|index|source|target|from|to|u|v")
_DESCRIPTION = re.compile(
    rf"{_STRUCTURE.pattern}|label|name|title|description|comment|version|seed|date|bipartite"
    r"|[xyzrgb]|pos|position|(label)?graphics|colou?r|width|height|size"
    # The rest of an OpenQAOA dump records a run, and how its terms were derived.
    r"|header|exptags|inputparameters|result|probleminstance"
)
_TELLING_TEXT = re.compile(
    r"\s*[-+−]?[.,]?\d[\d.,e+-]*\s*$|qubo|binary|integer|m(in|ax)imi[sz]", re.I
)


@lru_cache(maxsize=1024)
def plain_name(name: object) -> str:
    """A key or a heading without its case, punctuation or unit.

    >>> plain_name(" Edge_Weight (km)")
    'edgeweight'
    """
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", str(name).casefold())


def notify_unused(
    noun: str, mappings: Iterable[Mapping[Any, Any]], used: Collection[Any] = (), remedy: str = ""
) -> None:
    """Name the keys, other than `used`, that hold numbers or state a kind of problem."""
    if names := _unused(mappings, used, _DESCRIPTION):
        notify(f"ignored the {noun} {names}, which may be part of the problem. {remedy}".strip())


def notify_unit_weights(attributes: Iterable[Mapping[Any, Any]], remedy: str) -> None:
    """Name the attributes that could hold the weights of edges that were given none."""
    if names := _unused(attributes, (), _STRUCTURE):
        notify(f"every weight is 1, though the edges have {names}. {remedy}")


def _unused(
    mappings: Iterable[Mapping[Any, Any]], used: Collection[Any], harmless: re.Pattern[str]
) -> str:
    keys = dict.fromkeys(
        key
        for mapping in mappings
        for key, value in mapping.items()
        if key not in used and not harmless.fullmatch(plain_name(key)) and _could_matter(value)
    )
    return ", ".join(map(shown, list(keys)[:20])) + (" and more" if len(keys) > 20 else "")


def _could_matter(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_TELLING_TEXT.match(value))
    if isinstance(value, Mapping):
        return bool(_unused([value], (), _DESCRIPTION))
    if isinstance(value, list | tuple):
        return bool(value)
    return hasattr(value, "shape") or (isinstance(value, Number) and not isinstance(value, bool))
