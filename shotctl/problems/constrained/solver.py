"""Exact answers about a model: by enumeration if it is small, and otherwise from HiGHS."""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
import scipy

from shotctl.arrays import Floats, Ints
from shotctl.problems.constrained.model import Constraints, Model

MOST_ENUMERATED = 12
_INFEASIBLE = 2
# Threads share stdout, and one could otherwise put back another's redirection for good.
_REDIRECTING = threading.Lock()


class Found(NamedTuple):
    """A feasible assignment or None, and whether the search ran to its end."""

    bits: Ints | None
    is_final: bool


def feasible_point(constraints: Constraints, seconds: float) -> Found:
    """Any assignment that meets the constraints. It is not shown an objective."""
    if constraints.size <= MOST_ENUMERATED:
        every = _every_assignment(constraints.size)
        (feasible,) = np.nonzero(~constraints.violations(every).any(axis=1))
        return Found(every[:, feasible[0]] if len(feasible) else None, True)
    return _from_highs(np.zeros(constraints.size), constraints, [], seconds)


def lowest(model: Model) -> Ints:
    """The bits of lowest `Model.energy`, by enumeration."""
    every = _every_assignment(model.size)
    return every[:, model.energies(every).argmin()]


def optimum(model: Model, seconds: float, nodes: int | None = None) -> Found:
    """The best feasible assignment that is found within the time and the search tree's `nodes`."""
    if model.size <= MOST_ENUMERATED:
        bits = lowest(model)
        return Found(None if model.constraints.broken(bits) else bits, True)
    # Each product x_u·x_v gets a variable p, held on the side to which the cost pushes it.
    products, size = scipy.sparse.triu(model.pairs, k=1).tocoo(), model.size
    count, is_costly = len(products.data), products.data > 0
    u, v, p = (
        scipy.sparse.csr_array((np.ones(count), (np.arange(count), each)), (count, size + count))
        for each in (products.row, products.col, size + np.arange(count))
    )
    links = [((u + v - p)[is_costly], -np.inf, 1)]
    links += [((p - end)[~is_costly], -np.inf, 0) for end in (u, v)]
    # HiGHS stops within 10⁻⁶ of the optimum, whatever the units.
    costs = np.concatenate([model.linear, products.data]) * (1e5 / model.span)
    return _from_highs(costs, model.constraints, links, seconds, nodes)


def _every_assignment(size: int) -> Ints:
    return np.arange(2**size) >> np.arange(size)[:, None] & 1


def _from_highs(
    costs: Floats, own: Constraints, more: list[Any], seconds: float, nodes: int | None = None
) -> Found:
    """Minimise over `own.size` bits, and further variables from 0 to 1 that only `more` names."""
    deadline, spare = time.monotonic() + seconds, len(costs) - own.size
    rows = [each for each in [_scaled(own, len(costs)), *more] if each[0].shape[0]]
    while (left := deadline - time.monotonic()) > 0:
        with library_prints_on_stderr():
            found = scipy.optimize.milp(
                costs,
                integrality=np.arange(len(costs)) < own.size,
                bounds=(0, 1),
                constraints=[_for_highs(*each) for each in rows],
                options={"time_limit": left, "node_limit": nodes, "mip_rel_gap": 0},
            )
        if found.x is None:
            return Found(None, found.status == _INFEASIBLE)
        if not own.broken(bits := found.x[: own.size].round().astype(np.int64)):
            return Found(bits, found.success)
        # HiGHS lets a row miss its bound by a millionth. Rule this assignment out and ask again.
        rows.append((np.pad(2 * bits - 1, (0, spare))[None], -np.inf, bits.sum() - 1))
    return Found(None, False)


def _for_highs(matrix: Any, low: Any, high: Any) -> Any:
    """Older SciPy releases refuse a matrix with 64-bit indices."""
    own = scipy.sparse.csc_array(matrix, dtype=np.float64)
    own.indices, own.indptr = own.indices.astype(np.int32), own.indptr.astype(np.int32)
    return scipy.optimize.LinearConstraint(own, low, high)


def _scaled(own: Constraints, width: int) -> tuple[Any, Floats, Floats]:
    """HiGHS drops tiny coefficients, so each row's largest and smallest are put about 1."""
    entries = own.matrix.tocoo()
    sizes, ends = np.maximum(np.abs(entries.data), own.rounding[entries.row]), own.units.copy()
    np.minimum.at(ends, entries.row, sizes)
    scales = np.sqrt(ends) * np.sqrt(own.units)
    scaled = entries.data / scales[entries.row], (entries.row, entries.col)
    matrix = scipy.sparse.csr_array(scaled, shape=(len(scales), width))
    return matrix, (own.low - own.rounding) / scales, (own.high + own.rounding) / scales


@contextmanager
def library_prints_on_stderr() -> Iterator[None]:
    """HiGHS prints from C now and then, which would spoil a command's JSON."""
    with _REDIRECTING:
        try:
            sys.stdout.flush()
            kept = os.dup(1)
            os.dup2(2, 1)
        except (OSError, AttributeError):
            # A program without a console has nothing to spoil.
            yield
            return
        try:
            yield
        finally:
            with suppress(OSError, TypeError):
                ctypes.CDLL(None).fflush(None)
            os.dup2(kept, 1)
            os.close(kept)
