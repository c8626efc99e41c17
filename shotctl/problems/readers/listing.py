"""What a reader hands on: the file's entries, before any rule is applied to them."""

from dataclasses import dataclass
from enum import Enum, auto

from shotctl.problems.terms import Terms


class Layout(Enum):
    """How the entries were laid out, which decides what they mean."""

    EDGES = auto()
    RUDY = auto()  # edges under an `n m` header
    MATRIX = auto()  # all nonzero entries of a square matrix
    ISING = auto()  # terms of an energy
    QBSOLV = auto()  # terms of a QUBO, under a `p qubo` line


@dataclass(frozen=True)
class Listing:
    """A file's entries. They may hold self-loops and repeats."""

    layout: Layout
    terms: Terms
