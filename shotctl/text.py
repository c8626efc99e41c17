"""A user's text as it is shown: on a terminal, in a figure, on a page or in a table."""

import re

# Controls, line breaks, marks that reorder a line, and what neither UTF-8 nor XML can hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(value: object) -> str:
    r"""The value on one line, with Python's escape for each character that would act or break.

    >>> print(printable("Zürich\ncut: 99\x1b[2J"))
    Zürich\ncut: 99\x1b[2J
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(value))


def printable_lines(text: str) -> str:
    """`printable`, for a message whose line breaks are our own."""
    return "\n".join(map(printable, text.split("\n")))
