"""From a file's entries to a problem: a graph, an Ising energy or a QUBO."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace

from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem, build_problem
from shotctl.problems.matrices import one_triangle
from shotctl.problems.notices import counted, notify
from shotctl.problems.qubo import Qubo
from shotctl.problems.repeats import merge_by_choice, merge_by_rule, notify_added, without_loops
from shotctl.problems.terms import Edge, Terms, shown
from shotctl.readers.cells import is_number
from shotctl.readers.listing import Layout, Listing, Source
from shotctl.readers.statements import with_comments

# The values of `format` that say what the variables are, whatever the layout.
MEANINGS = {"ising": "SPIN", "qubo": "BINARY", "qubo-min": "BINARY", "qubo-max": "BINARY"}

_ENDINGS = {".ising": "SPIN", ".qubo": "BINARY"}
_INVISIBLE = r"[\xad\u200b-\u200f\u202a-\u202e\u2060-\u2069]"
_DIAGONAL_REMEDY = "If the file is a QUBO, use format=qubo; if these are fields, format=ising."
_REPEATS_REMEDY = "To choose, use repeats=sum, which adds all listed weights, or repeats=mean."


def interpret(
    name: str, listing: Listing, comments: list[str], source: Source
) -> tuple[Problem, str]:
    """The problem that the file and the options call for, and one line that describes it."""
    if not listing.terms.nodes:
        raise ShotctlError("the file holds no nodes; list at least one edge.")
    _check_labels(listing.terms)
    wanted = MEANINGS.get(source.format or "")
    vartype = listing.vartype or wanted or _vartype_by_ending(listing, source)
    listing = with_comments(replace(listing, vartype=vartype), comments)
    if wanted and listing.vartype != wanted:
        held = "Ising terms, not a QUBO" if wanted == "BINARY" else "a QUBO, not Ising terms"
        raise ShotctlError(f"the file holds {held}; omit format={source.format}.")
    if listing.layout is Layout.KEYED and not listing.vartype:
        notify("took the variables for spins. Use format=qubo for bits, or else format=ising.")
    if listing.vartype == "BINARY":
        qubo, goal = _as_qubo(listing, source)
        problem = build_problem(qubo.ising_terms(), qubo, listing.constraints)
        sizes = f"{counted(problem.size, 'variable')}, {counted(len(qubo.entries), 'term')}"
        values = _ranges(weights=[entry.weight for entry in qubo.entries], constant=[qubo.constant])
        rows = listing.constraints and counted(len(listing.constraints.names), "constraint")
        kind = f"a model with {rows}" if rows else "a QUBO"
        return problem, f"Read {name}: {kind} to {goal}; {sizes}{values}."
    problem = build_problem(_as_energy(listing, source.repeats))
    if listing.vartype or problem.fields.any() or problem.constant:
        if listing.maximize:
            raise ShotctlError("the file asks to maximise an energy; negate every term instead.")
        kind, node, edge = "an Ising energy to minimise", "spin", "coupling"
    else:
        _check_is_max_cut(listing, comments, source)
        kind, node, edge = "Max-Cut, a cut to maximise", "node", "edge"
    sizes = f"{counted(problem.size, node)}, {counted(len(problem.weights), edge)}"
    values = _ranges(weights=problem.weights, fields=problem.fields, constant=[problem.constant])
    return problem, f"Read {name}: {kind}; {sizes}{values}."


def _ranges(**values: Iterable[float]) -> str:
    ends = {name: sorted({min(v), max(v)}) for name, v in values.items() if any(v)}
    return "".join(f"; {name} {' to '.join(f'{x:.7g}' for x in e)}" for name, e in ends.items())


def _check_labels(terms: Terms) -> None:
    """Point out the labels that a slip, or a table of something else, would leave."""
    names = [node for node in terms.nodes if isinstance(node, str)]
    first: dict[str, str] = {}
    for name in names:
        letters = re.sub(_INVISIBLE, "", unicodedata.normalize("NFKC", name)).casefold().split()
        if (twin := first.setdefault(" ".join(letters), name)) != name:
            notify(
                f"the labels {shown(twin)} and {shown(name)} differ only by case, width or spaces, "
                "and were kept as two nodes. If they are one, spell it one way."
            )
            break
    below = terms.edges[1:] if len({is_number(str(node)) for node in terms.nodes}) == 2 else ()
    if below and all(is_number(str(v)) > is_number(str(u)) and w == 1 for u, v, w, _ in below):
        notify("read each name and number as two nodes. For weights, write `u v weight` rows.")
    if fractions := [node for node in terms.nodes if isinstance(node, float)]:
        notify(f"read {fractions[0]} as a node. If it is a weight, put two nodes before it.")
    words = [name for name in names if not is_number(name)]
    if len(words) == 1 and len(names) > 3:
        notify(f"{shown(words[0])} was read as a node, though all the other nodes are numbers.")
    if sum(bool(re.fullmatch("(?=.*I)(?=.*Z)[IXYZ]{3,}", word)) for word in words) > 1:
        notify("some labels look like Pauli strings. For a Hamiltonian, write `IZZ, 0.5` lines.")


def _vartype_by_ending(listing: Listing, source: Source) -> str | None:
    """An ending settles what self-loops are, since a graph has no use for them."""
    vartype = None if source.format else _ENDINGS.get(source.ending)
    if not vartype or not any(edge.u == edge.v for edge in listing.terms.edges):
        return None
    notify(f"read with format={source.ending[1:]}, as the file's ending and diagonal suggest.")
    return vartype


def _check_is_max_cut(listing: Listing, comments: list[str], source: Source) -> None:
    is_mentioned = re.search(r"(?i)\bqubo\b", " ".join(comments))
    if not source.format and (is_mentioned or source.ending in (".qubo", ".qs", ".coo")):
        notify("read as Max-Cut, though its ending or a comment suggests format=qubo.")
    if listing.maximize is not None:
        notify("the file states a goal; whichever it is, a graph's cut is maximised.")


def _as_energy(listing: Listing, repeats: str | None) -> Terms:
    terms = listing.terms
    if listing.vartype:
        diagonal = [edge for edge in terms.edges if edge.u == edge.v]
        if listing.layout is not Layout.TERMS:
            diagonal = _distinct_entries(diagonal, repeats)
        fields = [*terms.fields, *((edge.u, edge.weight) for edge in diagonal)]
        terms = replace(terms, edges=[e for e in terms.edges if e.u != e.v], fields=fields)
    if listing.layout is Layout.TERMS:
        return terms
    if listing.layout is Layout.MATRIX and not repeats:
        remedy = f"{_REPEATS_REMEDY} If the file is a QUBO, use format=qubo."
        terms = replace(terms, edges=one_triangle(terms, remedy))
    edges = without_loops(terms.edges, _DIAGONAL_REMEDY)
    edges = merge_by_choice(edges, repeats) if repeats else merge_by_rule(edges, _REPEATS_REMEDY)
    return replace(terms, edges=edges)


def _as_qubo(listing: Listing, source: Source) -> tuple[Qubo, str]:
    repeats = source.repeats or ("sum" if listing.layout is Layout.TERMS else None)
    entries = _distinct_entries(listing.terms.edges, repeats)
    is_rudy = listing.layout is Layout.RUDY
    cells = {(entry.u, entry.v) for entry in entries if entry.u != entry.v}
    # MQLib, OR-Library, Biq Mac and QOBLIB list one triangle of a symmetric Q.
    is_half = is_rudy and not any((v, u) in cells for u, v in cells)
    if is_half:
        entries = [e if e.u == e.v else e._replace(weight=2 * e.weight) for e in entries]
    stated = {"qubo-min": False, "qubo-max": True}.get(source.format or "", listing.maximize)
    maximize = is_rudy and source.ending != ".sparse" if stated is None else stated
    goal, other = ("maximise", "min") if maximize else ("minimise", "max")
    if stated is None:
        notify(
            f"THE GOAL IS A GUESS, as the file states none. Read as a QUBO to {goal}, with each "
            f"off-diagonal entry counted {'twice' if is_half else 'once'}. MQLib and OR-Library "
            f"maximise; Biq Mac and most others minimise. For the opposite goal, use "
            f"format=qubo-{other}."
        )
        goal += f" (A GUESS; format=qubo-{other} does the opposite)"
    return Qubo.from_terms(replace(listing.terms, edges=entries), maximize=maximize), goal


def _distinct_entries(entries: Sequence[Edge], repeats: str | None) -> list[Edge]:
    """One entry for each cell of Q. Here (i, j) and (j, i) are different cells."""
    cells: dict[tuple[object, object], list[Edge]] = {}
    for entry in entries:
        cells.setdefault((entry.u, entry.v), []).append(entry)
    repeated = [group[1] for group in cells.values() if len(group) > 1]
    if repeated and not repeats:
        notify_added(repeated, _REPEATS_REMEDY)
    return [entry for group in cells.values() for entry in merge_by_choice(group, repeats or "sum")]
