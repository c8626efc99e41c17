"""A quadratic cost over bits under linear constraints, and what is left of it after merges."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

# It loads `sparse` on first use, so other problems do not wait for that.
import scipy

from shotctl.arrays import Floats, Ints


class Row(NamedTuple):
    """The constraint low ≤ Σ coefficient·x[column] ≤ high."""

    name: str
    columns: Sequence[int]
    coefficients: Sequence[float]
    low: float
    high: float


class Ties(NamedTuple):
    """The bits x = base + matrix·y, in terms of fewer bits y."""

    base: Ints
    matrix: Any

    @classmethod
    def of(cls, leaders: Ints, signs: Ints) -> Ties:
        """From groups of spins, as in a `Reduction`. The last spin's group is fixed by it."""
        is_free = leaders[:-1] != leaders[-1]
        names, groups = np.unique(leaders[:-1][is_free], return_inverse=True)
        entries = signs[:-1][is_free], (np.flatnonzero(is_free), groups)
        base = signs[:-1] != np.where(is_free, 1, signs[-1])
        matrix = scipy.sparse.csr_array(entries, shape=(len(base), len(names)))
        return cls(base.astype(np.int64), matrix)

    def spins(self, bits: Ints) -> Ints:
        """The spins that these values of y stand for."""
        return spins_of(self.base + self.matrix @ bits)


def bits_of(spins: Ints) -> Ints:
    """A bit is 1 where its spin differs from the reference spin, the last."""
    return (spins[:-1] != spins[-1]).astype(np.int64)


def spins_of(bits: Ints) -> Ints:
    """The inverse of `bits_of`."""
    return np.append(1 - 2 * bits, 1)


@dataclass(frozen=True, eq=False)
class Constraints:
    """low ≤ matrix·x ≤ high, a row for each name.

    Attributes:
        units: The typical size of each row's coefficients, in which a violation is counted.
        rounding: By how much each row may miss its bounds.
    """

    names: tuple[str, ...]
    matrix: Any
    low: Floats
    high: Floats
    units: Floats
    rounding: Floats

    @classmethod
    def of(cls, rows: Iterable[Row], size: int) -> Constraints:
        """From at least one row. Coefficients of one column add up."""
        names, columns, values, low, high = zip(*rows, strict=True)
        places = np.repeat(np.arange(len(names)), list(map(len, columns)))
        entries = np.concatenate(values), (places, np.concatenate(columns).astype(np.int64))
        matrix = scipy.sparse.csr_array(entries, shape=(len(names), size), dtype=np.float64)
        matrix.eliminate_zeros()
        sizes = [part if len(part) else [1.0] for part in _by_row(abs(matrix))]
        units = np.array([np.mean(part) for part in sizes])
        # Enough for 0.1 + 0.2 ≤ 0.3, and too little for a budget of 10¹² to be passed by 1.
        rounding = np.array([min(1e-9 * min(part), 1e-6) + 1e-14 * sum(part) for part in sizes])
        return cls(names, matrix, np.array(low, float), np.array(high, float), units, rounding)

    @property
    def size(self) -> int:
        """The number of bits."""
        return self.matrix.shape[1]

    @cached_property
    def key(self) -> bytes:
        """A digest of all but the names."""
        matrix = self.matrix
        parts = [matrix.shape, matrix.indptr, matrix.indices, matrix.data, self.low, self.high]
        return hashlib.sha256(np.concatenate(parts).tobytes()).digest()[:16]

    @cached_property
    def reach(self) -> tuple[Floats, Floats]:
        """The least and the most that each row's sum can be."""
        return self.matrix.minimum(0).sum(axis=1), self.matrix.maximum(0).sum(axis=1)

    def rows(self) -> list[Row]:
        """The inverse of `of`."""
        columns = np.split(self.matrix.indices, self.matrix.indptr[1:-1])
        parts = self.names, columns, _by_row(self.matrix), self.low, self.high
        return [
            Row(name, own.tolist(), values.tolist(), float(low), float(high))
            for name, own, values, low, high in zip(*parts, strict=True)
        ]

    def violations(self, bits: Ints) -> Floats:
        """How far each row is from its bounds, for one assignment or for each column of `bits`."""
        sums = (self.matrix @ bits).T
        return (np.maximum(self.low - sums, sums - self.high) - self.rounding).clip(0) / self.units

    def broken(self, bits: Ints) -> tuple[str, ...]:
        """The names of the rows that do not hold."""
        return tuple(self.names[row] for row in np.flatnonzero(self.violations(bits)))

    def under(self, ties: Ties) -> Constraints:
        """The rows that can still be broken, over the bits that the ties leave."""
        shift, matrix = self.matrix @ ties.base, self.matrix @ ties.matrix
        tied = replace(self, matrix=matrix, low=self.low - shift, high=self.high - shift)
        least, most = tied.reach
        rows = np.flatnonzero(
            (least < tied.low - tied.rounding) | (most > tied.high + tied.rounding)
        )
        columns = (each[rows] for each in (matrix, tied.low, tied.high, self.units, self.rounding))
        return Constraints(tuple(self.names[row] for row in rows), *columns)

    def implied(self) -> Ints:
        """For each bit, the only value that some single row allows it, or −1."""
        entries, (least, most) = self.matrix.tocoo(), self.reach
        rows, sizes = entries.row, np.abs(entries.data) - self.rounding[entries.row]
        must_lower, must_raise = sizes > (self.high - least)[rows], sizes > (most - self.low)[rows]
        values = np.full(self.size, -1)
        values[entries.col[must_lower]] = entries.data[must_lower] < 0
        values[entries.col[must_raise]] = entries.data[must_raise] > 0
        return values


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise offset + linear·x + ½·xᵀ·pairs·x under the constraints.

    `pairs` is sparse and symmetric, with no diagonal.
    """

    offset: float
    linear: Floats
    pairs: Any
    constraints: Constraints

    @classmethod
    def of(cls, edges: Ints, weights: Floats, fields: Floats, constraints: Constraints) -> Model:
        """The model whose cost is this Ising energy, at z = 1 − 2x."""
        upper = scipy.sparse.csr_array((weights, tuple(edges.T)), shape=(len(fields),) * 2)
        couplings = upper + upper.T
        linear = -2 * (fields + couplings.sum(axis=1))
        return cls(weights.sum() + fields.sum(), linear, 4 * couplings, constraints)

    @property
    def size(self) -> int:
        """The number of bits."""
        return len(self.linear)

    @cached_property
    def span(self) -> float:
        """No two costs differ by more than this."""
        return float(np.abs(self.linear).sum() + np.abs(self.pairs.data).sum() / 2) or 1.0

    def energies(self, bits: Ints) -> Floats:
        """The cost of each column of `bits`. An infeasible one is put above every feasible one."""
        costs = (bits * (self.linear[:, None] + self.pairs @ bits / 2)).sum(axis=0) + self.offset
        violations = self.constraints.violations(bits).sum(axis=1)
        return np.where(violations > 0, self.offset + self.span * (2 + violations), costs)

    def energy(self, spins: Ints) -> float:
        """The same for one array of spins."""
        return float(self.energies(bits_of(spins)[:, None])[0])

    def broken(self, spins: Ints) -> tuple[str, ...]:
        """The names of the constraints that these spins break."""
        return self.constraints.broken(bits_of(spins))

    def under(self, ties: Ties) -> Model:
        """The same cost and constraints, over the bits that the ties leave."""
        pull, pairs = self.pairs @ ties.base, ties.matrix.T @ self.pairs @ ties.matrix
        squares = pairs.diagonal()
        return Model(
            self.offset + (ties.base * (self.linear + pull / 2)).sum(),
            ties.matrix.T @ (self.linear + pull) + squares / 2,
            scipy.sparse.csr_array(pairs - scipy.sparse.diags_array(squares)),
            self.constraints.under(ties),
        )


def _by_row(matrix: Any) -> list[Floats]:
    return np.split(matrix.data, matrix.indptr[1:-1])
