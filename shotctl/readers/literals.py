"""JSON, and data as Python and NumPy print it. Nothing in the text is ever run."""

import ast
import json
import re
from collections import Counter
from contextlib import suppress
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.terms import shown
from shotctl.readers.cells import label_of
from shotctl.readers.listing import parsing
from shotctl.readers.scanner import Scanner

COMMENT_LINE = r"(?m)^[ \t]*(?://|#).*"
# The calls that libraries print around their data.
CALL = (
    r"(?:(?:np\.|numpy\.)?(?:array|matrix|(?:float|u?int|complex|str_)\d*)|tensor|\w*Edge\w*View"
    r"|\w*[dD]ict(?:_items)?|Counter|BinaryQuadraticModel|SparsePauliOp(?:\.from_list)?)\("
)
_STRING = r""""(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'"""
# NumPy pads a complex number, as in `1. +0.j`.
_WORD = r"""<[^<>\n]*>|[^][\s,:=(){}'"#]++(?:\[[\w,]+\]| +[-+][\d.e+-]+j)*+(?!\()"""
_KEYWORDS = {"true": True, "false": False, "null": None, "none": None}


def load_literal(text: str) -> Any:
    """The data, with tuples as lists except in keys. Lines `key: value` make a dict."""
    text = re.sub(COMMENT_LINE, "", text)
    with suppress(ValueError, RecursionError):
        return json.loads(text, object_pairs_hook=as_dict)
    advice = "as JSON or as Python's data; correct it, or export it again."
    return _container(Scanner(text, advice), "")


def _container(scanner: Scanner, opening: str) -> Any:
    items, pairs, commas = [], [], []
    for _ in scanner.items(opening):
        name = None if opening else scanner.take(r"([^\W\d][\w ]*?) *(?=[:=])")
        value = name[1] if name else _value(scanner, may_be_name=opening != "[")
        if scanner.take("[:=]"):
            pairs.append((label_of(value, f"line {scanner.line}"), _value(scanner)))
        else:
            items.append(value)
        commas.append(bool(scanner.take(",")))
        # NumPy prints no commas, but where only some are missing, something else is wrong.
        if (commas[-2:-1] or commas[:1]) != commas[:1] or (items and pairs and not opening[1:]):
            raise scanner.error()
    named = as_dict(pairs)
    if opening == "SparsePauliOp(" and items:
        with parsing("a printed SparsePauliOp"):
            return [[*term] for term in zip(items[0], *items[1:], *named.values(), strict=True)]
    # A defaultdict prints its factory first.
    if opening[1:] and len(items) == 1 + (opening == "defaultdict("):
        return items[-1]
    if pairs or (opening == "{" and not items):
        return named
    return items[0] if opening in ("", "(") and commas == [False] else items


def _value(scanner: Scanner, *, may_be_name: bool = True) -> Any:
    if opening := scanner.take(rf"{CALL}|[(\[{{]"):
        return _container(scanner, opening[0])
    if string := scanner.take(_STRING):
        with parsing("a valid string"):
            return ast.literal_eval(string[0])
    if word := scanner.take(_WORD):
        for kind in (int, float, complex):
            with suppress(ValueError):
                return kind(word[0].replace(" ", "")) if word[0].strip("jJ") else word[0]
        if may_be_name or word[0].lower() in _KEYWORDS:
            return _KEYWORDS.get(word[0].lower(), word[0])
        scanner.position = word.start()
    raise scanner.error()


def as_dict(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    """The dict of pairs, in which no key may be repeated."""
    if len(result := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ShotctlError(f"the key {shown(key)} is twice in one object; keep one.")
    return result
