"""Warnings about input that was accepted under a rule the user may not expect."""

import warnings


class ProblemNotice(UserWarning):
    """The problem was built, but part of the input was merged, skipped or reinterpreted."""


def notify(message: str) -> None:
    """Issue a notice."""
    warnings.warn(message, ProblemNotice, stacklevel=2)
