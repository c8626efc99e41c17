"""What the parsers of printed text share: a position, and limits on nesting and size."""

import re
from collections.abc import Iterator
from functools import cache

from shotctl.errors import ShotctlError
from shotctl.problems.limits import MAX_EDGES
from shotctl.problems.terms import shown

MAX_NESTING = 100
MAX_PARTS = 10 * MAX_EDGES
_GAP = re.compile(r"(?:\s|#.*)*+")
_CLOSING = {"(": r"\)", "[": r"\]", "{": r"\}", "": r"\Z"}
_compiled = cache(re.compile)


class Scanner:
    """A text that is taken a token at a time. `advice` ends the message if it cannot be read."""

    def __init__(self, text: str, advice: str) -> None:
        self.text, self.advice, self.parts = text, advice, 0
        self.position, self.line, self.depth, self.begins_line = 0, 1, 0, True
        self.take("")

    def take(self, pattern: str) -> re.Match[str] | None:
        """The token, if it comes next. The spaces and comments behind it are passed too."""
        match = _compiled(pattern).match(self.text, self.position)
        if match and (gap := _GAP.match(self.text, match.end())):
            breaks = self.text.count("\n", self.position, gap.end())
            self.position, self.line, self.begins_line = gap.end(), self.line + breaks, breaks > 0
        return match

    def items(self, opening: str) -> Iterator[bool]:
        """Whether each item is the first, up to the bracket that closes `opening`, or the end."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ShotctlError(f"line {self.line}: brackets are nested too deeply; flatten them.")
        start = self.position
        while not self.take(_CLOSING[opening[-1:]]):
            self.count_parts(1)
            yield self.position == start
        self.depth -= 1

    def count_parts(self, count: int) -> None:
        """Refuse a text that comes to more than `MAX_PARTS` items and factors."""
        self.parts += count
        if self.parts > MAX_PARTS:
            raise ShotctlError(f"line {self.line}: the parts pass the limit of {MAX_PARTS:,}.")

    def error(self) -> ShotctlError:
        """The refusal of whatever comes next."""
        rest = self.text[self.position : self.position + 25].partition("\n")[0]
        what = shown(rest) if rest else "the end, which comes too early,"
        return ShotctlError(f"line {self.line}: cannot read {what} {self.advice}")
