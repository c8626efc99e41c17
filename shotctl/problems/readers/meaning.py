"""From a file's entries to a problem: as a graph, an Ising energy or a QUBO."""

from dataclasses import replace

from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem, build_problem
from shotctl.problems.matrices import one_triangle
from shotctl.problems.notices import notify
from shotctl.problems.qubo import Qubo
from shotctl.problems.readers.listing import Layout, Listing
from shotctl.problems.repeats import merge_by_choice, merge_by_rule, notify_added, without_loops
from shotctl.problems.terms import Edge, Terms, total

QUBO_FORMATS = ("qubo", "qubo-min", "qubo-max")

_QUBO_REMEDY = "If the file is a QUBO, use format=qubo."
_REPEATS_REMEDY = "To choose, use repeats=sum, which adds all listed weights, or repeats=mean."


def to_problem(listing: Listing, format: str | None, repeats: str | None) -> Problem:
    """Apply the rules that the layout and the options call for."""
    if not listing.terms.nodes:
        raise ShotctlError("the file holds no nodes; list at least one edge.")
    if listing.layout is Layout.ISING:
        if format in QUBO_FORMATS:
            raise ShotctlError(f"the file holds Ising terms, not a QUBO; omit format={format}.")
        return _as_energy(listing.terms)
    if format in QUBO_FORMATS or listing.layout is Layout.QBSOLV:
        return _as_qubo(listing, format, repeats)
    return _as_graph(listing, repeats)


def _as_graph(listing: Listing, repeats: str | None) -> Problem:
    terms = listing.terms
    if repeats:
        edges = merge_by_choice(without_loops(terms.edges, _QUBO_REMEDY), repeats)
    elif listing.layout is Layout.MATRIX:
        triangle = one_triangle(terms, f"{_REPEATS_REMEDY} {_QUBO_REMEDY}")
        edges = without_loops(triangle, _QUBO_REMEDY)
    else:
        edges = merge_by_rule(without_loops(terms.edges, _QUBO_REMEDY), _REPEATS_REMEDY)
    return build_problem(replace(terms, edges=edges))


def _as_energy(terms: Terms) -> Problem:
    """Terms of a sum simply add up, and z·z is 1."""
    squares = [edge.weight for edge in terms.edges if edge.u == edge.v]
    edges = [edge for edge in terms.edges if edge.u != edge.v]
    return build_problem(replace(terms, edges=edges, constant=total([terms.constant, *squares])))


def _as_qubo(listing: Listing, format: str | None, repeats: str | None) -> Problem:
    entries = _distinct_entries(listing.terms, repeats)
    is_mqlib = listing.layout is Layout.RUDY
    cells = {(entry.u, entry.v) for entry in entries if entry.u != entry.v}
    # MQLib and Biq Mac list one triangle of a symmetric Q.
    is_half = is_mqlib and not any((v, u) in cells for u, v in cells)
    if is_half:
        entries = [e if e.u == e.v else e._replace(weight=2 * e.weight) for e in entries]
    maximize = format == "qubo-max" or (format == "qubo" and is_mqlib)
    if format == "qubo" and listing.layout is not Layout.QBSOLV:
        goal, other = ("maximise", "min") if maximize else ("minimise", "max")
        notify(
            f"read as a QUBO to {goal}, with each off-diagonal entry counted "
            f"{'twice' if is_half else 'once'}. For the opposite goal, use format=qubo-{other}."
        )
    qubo = Qubo(listing.terms.nodes, entries, 0.0, maximize)
    return build_problem(qubo.ising_terms(), qubo)


def _distinct_entries(terms: Terms, repeats: str | None) -> list[Edge]:
    """One entry for each cell of Q. Here (i, j) and (j, i) are different cells."""
    cells: dict[tuple[object, object], list[Edge]] = {}
    for entry in terms.edges:
        cells.setdefault((entry.u, entry.v), []).append(entry)
    repeated = [group[1] for group in cells.values() if len(group) > 1]
    if repeated and not repeats:
        notify_added(repeated, _REPEATS_REMEDY)
    return [entry for group in cells.values() for entry in merge_by_choice(group, repeats or "sum")]
