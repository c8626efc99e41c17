"""The energy that guides a constrained model's circuits. It has no slack variables."""

from collections.abc import Hashable

import numpy as np
import scipy

from shotctl.arrays import Floats
from shotctl.problems.constrained.model import Model, Row
from shotctl.problems.graph import Graph
from shotctl.problems.limits import check_edges

# The first restart's strength, and the range from which each other one draws its own.
PENALTY = 0.4
PENALTIES = (0.15, 1.2)


def penalised(model: Model, strength: float, labels: tuple[Hashable, ...]) -> Graph:
    """The cost and a penalty for each row, over the variables and a reference spin.

    At a strength of 1, missing a bound by one typical coefficient costs one typical flip.
    """
    constraints, size = model.constraints, model.size
    lengths = np.diff(constraints.matrix.indptr).astype(np.int64)
    check_edges(int(np.minimum(lengths @ (lengths - 1), size * (size - 1))) // 2, "the penalties")
    # Each penalty is (Σ slope·z + shift)², with the shift as the reference spin's slope.
    squares = list(map(_square, constraints.rows(), constraints.units, constraints.rounding))
    columns, slopes = (np.concatenate(part) for part in zip(*squares, strict=True))
    places = np.repeat(np.arange(len(squares)), [len(own) for own, _ in squares])
    sums = scipy.sparse.csr_array(
        (slopes, (places, columns % (size + 1))), shape=(len(squares), size + 1)
    )
    fields = -(model.linear + model.pairs.sum(axis=1) / 2) / 2
    own = scipy.sparse.block_array([[model.pairs / 4, fields[:, None]], [None, np.zeros((1, 1))]])
    scale = 2 * strength * _typical_flip(model, fields)
    upper = scipy.sparse.triu(own + scale * (sums.T @ sums), k=1).tocsr()
    upper.sort_indices()
    entries = upper.tocoo()
    kept = np.abs(entries.data) > 1e-12 * np.abs(entries.data).max(initial=0)
    edges = np.column_stack([entries.row, entries.col]).astype(np.int64)[kept]
    return Graph(size + 1, edges, entries.data[kept], (*labels, None))


def _typical_flip(model: Model, fields: Floats) -> float:
    """The RMS change of the cost when a bit of a random assignment flips, averaged over bits."""
    # In this unit no square overflows, and a power of two changes no digit.
    unit = 2.0 ** np.floor(np.log2(model.span))
    flips = 2 * unit * np.sqrt((fields / unit) ** 2 + ((model.pairs / unit) ** 2).sum(axis=1) / 16)
    return flips[flips > 1e-12 * model.span].mean() if flips.any() else 1.0


def _square(row: Row, unit: float, rounding: float) -> tuple[list[int], Floats]:
    """The spins of a row's penalty, the reference spin as −1, and their slopes."""
    values = np.array(row.coefficients)
    least, most = values.clip(max=0).sum(), values.clip(min=0).sum()
    has_low, has_high = row.low - rounding > least, row.high + rounding < most
    if not (has_low or has_high):
        return [-1], np.zeros(1)
    if has_low and has_high:
        return _about(row, values, (row.low + row.high) / 2, unit)
    # From here on, the row is Σ values·x ≤ least + room.
    values, room = (-values, most - row.low) if has_low else (values, row.high - least)
    sizes = np.sort(np.abs(values))
    if sizes.max(initial=0) > (excess := sizes.sum() - room) + rounding:
        # A big M counts as the least that meets the row, or its slack would be penalised.
        values, sizes = values.clip(-excess, excess), sizes.clip(max=excess)
        room, unit = sizes.sum() - excess, sizes.mean()
    if len(sizes) > 1 and sizes[-1] <= room < sizes[0] + sizes[1]:
        # At most one bit may go the wrong way, whatever the coefficients.
        values, room, unit = np.sign(values), 1, 1
    # (s − bound)(s − bound + 1)/2 is 0 at the bound and one unit inside it, and 1 just outside.
    return _about(row, values, values.clip(max=0).sum() + room - unit / 2, unit * np.sqrt(2))


def _about(row: Row, values: Floats, target: float, unit: float) -> tuple[list[int], Floats]:
    return [*row.columns, -1], np.append(-values / 2, values.sum() / 2 - target) / unit
