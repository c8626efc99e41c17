"""Classical search that keeps a model's answers feasible: polish, children and the yardstick."""

from typing import Any

import numpy as np
import scipy
from numba import njit

from shotctl.arrays import Floats, Ints
from shotctl.problems.constrained.model import Model, Ties, bits_of, spins_of
from shotctl.problems.constrained.solver import MOST_ENUMERATED, feasible_point, lowest, optimum

# Four flips swap two rows of an assignment, and six rotate three.
_LONGEST_CHAIN = 6
# Chains that leave the cost as it is, for each bit. Equal weights make wide plateaus.
_SIDEWAYS = 2
# A last resort: the limit on nodes comes first, and is the same on every machine.
_SECONDS = 60


def polished_feasibly(model: Model, spins: Ints, sideways: int = _SIDEWAYS) -> Ints:
    """Take short chains of flips that end feasible and cheaper, until there is none.

    One flip alone breaks an equality. Each further flip of a chain is the one that leaves the least
    violation, and of those the cheapest. An infeasible answer is repaired in the same way.
    """
    bits, own = bits_of(spins), model.constraints
    bounds = np.array([own.low - own.rounding, own.high + own.rounding, own.units])
    state = model.linear + model.pairs @ bits, own.matrix @ bits
    columns = _arrays(model.pairs), _arrays(own.matrix.T.tocsr())
    return spins_of(
        _descend(bits, *state, *columns, bounds, 1e-12 * model.span, sideways * len(bits))
    )


def feasible_child(model: Model, parents: Ints, rng: np.random.Generator) -> Ints:
    """The first parent at its best over a few linked bits on which the parents disagree."""
    first, size = bits_of(parents[0]), model.size
    (open_bits,) = np.nonzero(np.any([bits_of(mate) != first for mate in parents], axis=0))
    if len(open_bits) > MOST_ENUMERATED:
        open_bits = rng.permutation(open_bits)
        touched = abs(model.constraints.matrix[:, open_bits])
        order = scipy.sparse.csgraph.breadth_first_order(touched.T @ touched, 0, False, False)
        open_bits = open_bits[list(dict.fromkeys([*order, *range(len(open_bits))]))]
    leaders, signs = np.full(size + 1, size), spins_of(first)
    free = open_bits[:MOST_ENUMERATED]
    leaders[free], signs[free] = free, 1
    ties = Ties.of(leaders, signs)
    return ties.spins(lowest(model.under(ties)))


def best_found(model: Model, seed: int, thorough: bool) -> tuple[Ints, bool]:
    """The best spins of branch and bound and of iterated polish, and whether they are proven."""
    nodes, products, work = (2000, 400, 1e9) if thorough else (100, 200, 1e8)
    # On a dense quadratic objective, branch and bound takes minutes to prove what polish finds.
    if model.pairs.nnz // 2 <= products:
        bits, is_proven = optimum(model, _SECONDS, nodes)
    else:
        bits, is_final = feasible_point(model.constraints, _SECONDS)
        is_proven = is_final and bits is None
    best = spins_of(np.zeros(model.size, dtype=np.int64) if bits is None else bits)
    if is_proven:
        return best, True
    rng, here = np.random.default_rng(seed), best
    sweep = model.size * (model.size + model.constraints.matrix.nnz + len(model.constraints.names))
    for _ in range(int(min(work / sweep, 30 * model.size))):
        kick = np.where(rng.random(len(here)) < rng.uniform(2, 8) / len(here), -1, 1)
        kick[-1] = 1
        there = polished_feasibly(model, here * kick, sideways=0)
        # An occasional step uphill leaves a valley.
        if model.energy(there) <= model.energy(here) or rng.random() < 0.02:
            here, best = there, min(best, there, key=model.energy)
    return best, False


def _arrays(matrix: Any) -> tuple[Ints, Ints, Floats]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


@njit(cache=True)
def _descend(
    bits: Ints,
    gains: Floats,
    sums: Floats,
    pairs: Any,
    columns: Any,
    bounds: Floats,
    tiny: float,
    sideways: int,
) -> Ints:
    """`gains` is what raising each bit would add to the cost, and `sums` has each row's sum."""
    size, start, idle = len(bits), 0, 0
    violation = _total_violation(sums, bounds)
    while idle < size:
        new_bits, new_gains, new_sums = bits.copy(), gains.copy(), sums.copy()
        u, change, idle, start = start, 0.0, idle + 1, (start + 1) % size
        for _ in range(min(_LONGEST_CHAIN, size)):
            way = 1 - 2 * new_bits[u]
            change += way * new_gains[u]
            new_bits[u] += way
            _add_row(new_gains, pairs, u, way)
            _add_row(new_sums, columns, u, way)
            left = _total_violation(new_sums, bounds)
            is_better = left < violation * (1 - 1e-9) or (left <= violation and change < -tiny)
            if is_better or (sideways > 0 and left <= violation and change <= tiny):
                sideways -= not is_better
                bits, gains, sums, violation, idle = new_bits, new_gains, new_sums, left, 0
                break
            u = _next_flip(bits, new_bits, new_gains, new_sums, columns, bounds)
    return bits


@njit(cache=True)
def _next_flip(
    before: Ints, bits: Ints, gains: Floats, sums: Floats, columns: Any, bounds: Floats
) -> int:
    starts, rows, values = columns
    best, least, cheapest = 0, np.inf, np.inf
    for u in np.flatnonzero(bits == before):
        way, added = 1 - 2 * bits[u], 0.0
        for entry in range(starts[u], starts[u + 1]):
            row = rows[entry]
            added += _violation(sums[row] + way * values[entry], bounds, row)
            added -= _violation(sums[row], bounds, row)
        if added < least - 1e-12 or (added < least + 1e-12 and way * gains[u] < cheapest):
            best, least, cheapest = int(u), added, way * gains[u]
    return best


@njit(cache=True)
def _add_row(target: Floats, matrix: Any, row: int, way: int) -> None:
    starts, places, values = matrix
    for entry in range(starts[row], starts[row + 1]):
        target[places[entry]] += way * values[entry]


@njit(cache=True)
def _violation(total: float, bounds: Floats, row: int) -> float:
    return max(bounds[0, row] - total, total - bounds[1, row], 0.0) / bounds[2, row]


@njit(cache=True)
def _total_violation(sums: Floats, bounds: Floats) -> float:
    total = 0.0
    for row in range(len(sums)):
        total += _violation(sums[row], bounds, row)
    return total
