"""What every reader takes, a `Source`, and what it hands on, a `Listing`."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import TypeVar

from shotctl.errors import ShotctlError
from shotctl.problems.constrained.model import Constraints
from shotctl.problems.notices import counted
from shotctl.problems.terms import Terms
from shotctl.readers.rows import Line, content_lines

T = TypeVar("T")


@dataclass(frozen=True)
class Source:
    """A file's text and ending, and the options of `read_problem`."""

    text: str
    ending: str
    format: str | None
    repeats: str | None
    instance: int | None

    @cached_property
    def lines(self) -> list[Line]:
        """The lines that are neither blank nor comments."""
        return content_lines(self.text)

    @property
    def has_diagonal(self) -> bool:
        """Whether `format` gives a meaning to the entries from a node to itself."""
        return (self.format or "").startswith(("qubo", "ising"))

    def choose(self, problems: Sequence[T]) -> T:
        """The one of the file's problems that `instance` names."""
        count = len(problems)
        if (self.instance is None and count != 1) or (self.instance or 1) > count:
            raise ShotctlError(
                f"the file holds {counted(count, 'problem')}; "
                f"choose one with instance=, from 1 to {count}."
            )
        return problems[(self.instance or 1) - 1]


class Layout(Enum):
    """How the entries were laid out, which decides how those on one pair of nodes combine."""

    EDGES = "edge list"
    RUDY = "rudy"  # edges under an `n m` header
    MATRIX = "matrix"  # all nonzero entries of a square matrix
    KEYED = "dict"  # values under tuples of variables, of which nothing says what they are
    TERMS = "terms"  # the terms of a sum, which add up


@dataclass(frozen=True)
class Listing:
    """A file's entries, which may hold self-loops and repeats, and what the file says of them."""

    layout: Layout
    terms: Terms
    vartype: str | None = None  # "SPIN" or "BINARY", as in dimod
    maximize: bool | None = None
    constraints: Constraints | None = None


@contextmanager
def parsing(name: str) -> Iterator[None]:
    """Turn whatever a library's parser raises on malformed input into one clear error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except ShotctlError:
        raise
    except Exception as error:
        cause = re.sub(r"at \((\d+), \d+\)", r"at line \1", str(error))[:200]
        raise ShotctlError(f"this is not {name} ({cause}); mend it, or export it again.") from None
