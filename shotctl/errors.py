"""The errors and warnings of the package, checks that raise them, and ranges for configs."""

import inspect
import math
import reprlib
from collections.abc import Collection
from numbers import Integral, Real
from typing import Annotated

from annotated_types import Ge, Le

# The commands hold each config value to the range in its type.
Count = Annotated[int, Ge(1)]
Whole = Annotated[int, Ge(0)]
NonNegative = Annotated[float, Ge(0)]
Share = Annotated[float, Ge(0), Le(1)]


class ShotctlError(ValueError):
    """Bad input. The message gives the cause, the value and the remedy."""


class JobFailedError(ShotctlError):
    """A job has ended without usable shots, so a rerun must submit a new one."""


class ResultLostError(ShotctlError):
    """A job has finished, but the service does not give its result."""


class SignalWarning(UserWarning):
    """The shots are too near noise to trust, or a circuit is expected to return such shots."""


def require_integer(name: str, value: object, low: int, high: float = math.inf) -> None:
    """Refuse a value that is not a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ShotctlError(f"{name} is {value!r}; use a whole number {_span(low, high)}.")


def require_number(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Refuse a value that is not a finite number from `low` to `high`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and low <= number <= high):
        raise ShotctlError(f"{name} is {value!r}; use a number {_span(low, high)}.")


def require_flag(name: str, value: object) -> None:
    """Refuse a value that is neither True nor False."""
    if not isinstance(value, bool):
        raise ShotctlError(f"{name} is {value!r}; use true or false.")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ShotctlError(f"{name} is {value!r}; use one of {', '.join(choices)}.")


def require_function(name: str, value: object, *parameters: str) -> None:
    """Refuse a value that cannot be called with these arguments."""
    try:
        inspect.signature(value).bind(*parameters)  # type: ignore[arg-type]
        fits = not isinstance(value, type)
    except (TypeError, ValueError) as error:
        # A compiled function may have no signature to read.
        fits = isinstance(error, ValueError)
    if not fits:
        raise ShotctlError(
            f"{name} is {reprlib.repr(value)}; pass a function of ({', '.join(parameters)})."
        )


def _span(low: float, high: float) -> str:
    return f"of at least {low}" if high == math.inf else f"from {low} to {high}"
