"""What a sampler is asked to run, and what it must offer."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from shotctl.arrays import Shots
from shotctl.problems.graph import Graph


class Angles(NamedTuple):
    """One γ and one β for each layer exp(−iβΣX)·exp(−iγH), on the graph's own weights."""

    gammas: tuple[float, ...]
    betas: tuple[float, ...]


class Request(NamedTuple):
    """One round to measure: the arguments of `Sampler.sample`."""

    graph: Graph
    angles: Angles
    shots: int
    seed: int


class Sampler(Protocol):
    """Measures QAOA circuits. One call of `sample` is one round.

    A sampler that runs jobs also has `sample_many(requests)`, which measures them all in one.
    """

    def check(self, graph: Graph) -> None:
        """Raise ShotctlError, before anything is allocated, if `graph` is too wide to run."""

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        """Return `shots` bitstrings, or as many as a device gave; the run counts what it gets.

        `seed` is below 2⁶³ and new for every round.
        """


def measure(sampler: Any, requests: Sequence[Request]) -> list[Shots]:
    """Run one job, and return the shots of each of its circuits."""
    if len(requests) > 1 and hasattr(sampler, "sample_many"):
        return sampler.sample_many(requests)
    return [sampler.sample(*request) for request in requests]
