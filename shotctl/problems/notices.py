"""Warnings about input that was accepted under a rule the user may not expect."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from shotctl.text import printable

_held: ContextVar[list[str] | None] = ContextVar("held_notices", default=None)


class ProblemNotice(UserWarning):
    """The problem was built, but part of the input was merged, skipped or reinterpreted."""


def notify(message: str) -> None:
    """Issue a notice."""
    held = _held.get()
    if held is None:
        warnings.warn(message, ProblemNotice, stacklevel=_depth_of_caller())
    else:
        held.append(message)


@contextmanager
def notices_about(subject: str) -> Iterator[None]:
    """Issue the block's notices under `subject` once it ends, and none if it fails."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield
    finally:
        _held.reset(token)
    for message in dict.fromkeys(held):
        notify(printable(f"{subject}: {message}"))


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "edge"), counted(1200, "edge")
    ('1 edge', '1,200 edges')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _depth_of_caller() -> int:
    """The stack level of the first frame outside this package, which a warning should point at."""
    frame, depth = inspect.currentframe(), 0
    inside = ("shotctl.problems.", "shotctl.readers.", "shotctl.api.", "contextlib")
    while frame and frame.f_globals.get("__name__", "").startswith(inside):
        frame, depth = frame.f_back, depth + 1
    return depth
