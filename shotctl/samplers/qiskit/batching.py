"""Fits rounds of unequal shots into one job, whose circuits must all take the same number."""

import math
from collections.abc import Sequence

# Every copy of a circuit is uploaded, so their number is bounded.
MAX_CIRCUITS = 100
# Aer seeds shot k of a job's circuit i with seed + 2113·i + k, so longer copies would share shots.
_LARGEST_REPEATED_PART = 2048


def equal_parts(
    shots: Sequence[int], *, multiple_of: int = 1, seeded: bool = False
) -> tuple[int, list[int]]:
    """The shots of each circuit in the job, and how many copies of its circuit each round gets.

    Where exact parts would be too many, or be rounded up to a `multiple_of` by the service, a
    round is cut to a whole number of larger parts, but gets at least one.

    >>> equal_parts([256, 64, 128])
    (64, [4, 1, 2])
    >>> equal_parts([701, 299])
    (10, [70, 29])
    >>> equal_parts([256, 16], multiple_of=64)
    (64, [4, 1])
    """
    part = math.gcd(*shots)
    if part < max(shots):
        if sum(shots) // part > MAX_CIRCUITS:
            part = min(math.ceil(sum(shots) / MAX_CIRCUITS), max(shots))
        if seeded:
            part //= math.ceil(part / _LARGEST_REPEATED_PART)
        part += -part % multiple_of
    return part, [max(1, each // part) for each in shots]
