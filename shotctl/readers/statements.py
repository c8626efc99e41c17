"""What a file states beside its entries, in keys, attributes or comments."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.problems.notices import notify
from shotctl.problems.terms import Terms, in_natural_order, shown
from shotctl.problems.unused import notify_unused, plain_name
from shotctl.readers.cells import is_number, number_or_name, to_numbers
from shotctl.readers.listing import Layout, Listing

FIELD_NAMES = ("h", "field", "fields", "linear", "bias", "biases")
_CONSTANT_NAMES = ("constant", "offset", "objectiveoffset", "energyoffset")
_SIZE_NAME = re.compile(r"[nm]|(n|num|numberof)?(nodes|vertices|edges|qubits|spins|variables)")
_STATEMENT = re.compile(
    r"\b(objective[ _]?offset|offset|constant|scale|vartype|sense|h|fields?|linear|bias(?:es)?)"
    r"""[\s:=,;|"']+([-+−]?[.,]?\d[\d.,]*?(?:e[-+]?\d+)?(?![.,]?\d|e)|[\[{]|spin|binary|integer|m(?:in|ax)\w*)""",
    re.IGNORECASE,
)


def with_statements(listing: Listing, stated: Mapping[Any, Any], noun: str) -> Listing:
    """Apply the constant, fields, variable type and goal in `stated`, and name what is left."""
    terms, unused = listing.terms, {}
    for key, value in stated.items():
        name, word = plain_name(key), value.strip().upper() if isinstance(value, str) else ""
        if value in (None, 0, [], {}) and name in (*_CONSTANT_NAMES, *FIELD_NAMES):
            continue
        if name in _CONSTANT_NAMES and is_number(str(value)):
            if terms.constant:
                notify(f"added {key!r} to the constant {terms.constant:g} that the file also has.")
            terms = replace(terms, constant=terms.constant + to_numbers([value], [key])[0])
        elif name in FIELD_NAMES and isinstance(value, list | dict) and not terms.fields:
            terms = _with_fields(terms, value, key, is_matrix=listing.layout is Layout.MATRIX)
        elif name in ("vartype", "variabletype") and word in ("SPIN", "BINARY"):
            listing = replace(listing, vartype=word)
        elif name in ("sense", "goal", "direction") and word.startswith(("MIN", "MAX")):
            listing = replace(listing, maximize=word.startswith("MAX"))
        elif name in ("maximize", "maximise", "minimize", "minimise") and isinstance(value, bool):
            listing = replace(listing, maximize=value == name.startswith("max"))
        elif not (_SIZE_NAME.fullmatch(name) and value in (len(terms.nodes), len(terms.edges))):
            unused[key] = value
    notify_unused(noun, [unused])
    return replace(listing, terms=terms)


def with_constants_as_comments(text: str) -> str:
    """Programs print a line such as `Offset: 3` beside a model, and mean it as part of it."""
    name = r"(?:(?:energy|ising|qubo|constant)[ _])?(?:offset|constant(?: term)?)"
    line = rf"(?im)^[ \t]*{name} *[:=][ \t]*(?:np\.\w+\()?([-+]?[\d.]+(?:e[-+]?\d+)?)\)? *$"
    return re.sub(line, r"# offset: \1", text) if ":" in text or "=" in text else text


def comments_in(text: str, pattern: str | None) -> list[str]:
    """The text of each comment, without its mark."""
    found = re.findall(pattern, text) if pattern else []
    return [re.sub(r"^\s?c\s|^[#%/]+", "", comment).strip(' \t,;|"') for comment in found]


def with_comments(listing: Listing, comments: list[str]) -> Listing:
    """Apply comments such as `offset: 9` to an energy or a QUBO. On a graph, only name them."""
    stated: dict[str, str] = {}
    matches = [match for comment in comments for match in _STATEMENT.finditer(comment)]
    names = [plain_name(match[1]) for match in matches]
    is_model = listing.vartype or listing.terms.fields or "vartype" in names
    for name, match in zip(names, matches, strict=True):
        is_plain = match[0] == match.string or name in ("vartype", "objectiveoffset")
        if is_model and is_plain and name not in (*FIELD_NAMES, *stated):
            stated[name] = match[2]
        elif stated.get(name) != match[2]:
            notify(f"ignored the comment {match.string[:60]!r}, which may be part of the problem.")
    (scale,) = to_numbers([stated.pop("scale", 1)], ["the comment on the scale"])
    listing = with_statements(listing, stated, "comment")
    if scale == 1:
        return listing
    notify(f"multiplied every term, and any offset, by the scale {scale:g} that a comment gives.")
    terms = listing.terms
    edges = [edge._replace(weight=scale * edge.weight) for edge in terms.edges]
    fields = [(node, scale * value) for node, value in terms.fields]
    return replace(listing, terms=Terms(terms.nodes, edges, fields, scale * terms.constant))


def _with_fields(terms: Terms, values: Any, key: str, *, is_matrix: bool) -> Terms:
    """A dict goes by label. A list goes by node number, or else by the order of the nodes."""
    nodes: list[Hashable]
    if isinstance(values, dict):
        known = {str(node): node for node in terms.nodes}
        nodes = [known.get(name, number_or_name(name)) for name in map(str, values)]
        values = list(values.values())
    elif not is_matrix and set(terms.nodes) <= set(range(len(values))):
        nodes = list(range(len(values)))
    elif len(values) == len(terms.nodes):
        nodes = list(terms.nodes)
        if not is_matrix:
            notify(f'gave the values of "{key}" to the nodes in the order {shown(nodes)}.')
    else:
        raise ShotctlError(
            f'"{key}" has {len(values)} values for {len(terms.nodes)} nodes; '
            "give one for each node, or an object from label to value."
        )
    numbers = to_numbers(values, [f"{key}[{shown(node)}]" for node in nodes])
    if added := set(nodes).difference(terms.nodes):
        notify(f'"{key}" adds the nodes {shown(added)}, which are in no edge.')
        terms = replace(terms, nodes=in_natural_order([*terms.nodes, *nodes]))
    return replace(terms, fields=list(zip(nodes, numbers, strict=True)))
