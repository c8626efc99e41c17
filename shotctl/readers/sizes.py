"""Headers that promise a number of nodes and edges."""

from dataclasses import dataclass

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_edges, check_nodes
from shotctl.problems.notices import counted, notify
from shotctl.problems.repeats import count_pairs
from shotctl.problems.terms import Terms, shown


@dataclass(frozen=True)
class Promise:
    """What a header says that the file holds."""

    nodes: int
    edges: int | None
    place: str

    def __post_init__(self) -> None:
        check_nodes(self.nodes, self.place)
        check_edges(self.edges or 0, self.place)

    def applied_to(self, terms: Terms) -> Terms:
        """Check the edges against the header, and add the nodes that are in no edge."""
        listed = len(terms.edges)
        # Some files list both directions but count each edge once.
        if self.edges not in (None, listed) and self.edges != count_pairs(terms.edges):
            cause = "may be cut short" if listed < (self.edges or 0) else "may have stray lines"
            raise ShotctlError(
                f"{self.place}: the header promises {counted(self.edges or 0, 'edge')} but the "
                f"file lists {listed:,}; it {cause}, so restore it or correct the header."
            )
        first = 0 if 0 in terms.nodes else 1
        numbered = range(first, first + self.nodes)
        outside = {n for n in terms.nodes if not isinstance(n, int) or n not in numbered}
        if not outside:
            return Terms(numbered, terms.edges)
        node, place = next((n, e.place) for e in terms.edges for n in e[:2] if n in outside)
        if len(terms.nodes) != self.nodes:
            raise ShotctlError(
                f"{place}: node {shown(node)} is not one of the {self.nodes:,} nodes, numbered "
                f"from {first}, that {self.place} promises; correct the node or the header."
            )
        if isinstance(node, int):
            notify(f"the nodes are numbered with gaps (node {node}, {place}); kept as they are.")
        return terms
