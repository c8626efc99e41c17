"""Read a problem from a file."""

from os import PathLike
from pathlib import Path

from shotctl.problems.ising import Problem

FORMATS = ("rudy",)


def read_problem(path: str | PathLike[str], *, format: str | None = None) -> Problem:
    """Read a rudy file: `n m`, then 1-based `u v w` lines."""
    lines = Path(path).read_text().splitlines()
    header, *rows = [line.split() for line in lines if line.strip() and line[0] != "#"]
    edges = [(int(u), int(v), float(w)) for u, v, w in rows]
    return Problem.from_edges(edges, nodes=range(1, int(header[0]) + 1))
