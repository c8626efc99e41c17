"""Keeps a run's merges within its model's constraints."""

from dataclasses import dataclass, replace

import numpy as np

from shotctl.arrays import Ints
from shotctl.cache import CACHE
from shotctl.errors import ShotctlError
from shotctl.problems.constrained.model import Constraints, Model, Ties, spins_of
from shotctl.problems.constrained.solver import (
    MOST_ENUMERATED,
    Found,
    feasible_point,
    lowest,
    optimum,
)
from shotctl.problems.reduction import Reduction

# An infeasible model of up to this many rows is searched for those at fault.
_MOST_TRIED = 100
_MOST_NAMED = 6


@dataclass(frozen=True)
class Witness:
    """A feasible assignment that obeys every merge so far, and so proves that one is left.

    Attributes:
        seconds: The time limit of each question to the solver.
        spins: The assignment. None only if the first question ran out of time.
        timed_out: Whether any has, after which no more are asked.
    """

    model: Model
    seconds: float
    spins: Ints | None
    timed_out: bool

    @classmethod
    def of(cls, model: Model, seconds: float) -> "Witness":
        """The first one, or an error if the model is infeasible."""
        own = model.constraints
        bits, is_final = CACHE.get(("witness", own.key, seconds), feasible_point, own, seconds)
        if bits is None and is_final:
            raise ShotctlError(
                f"The model is infeasible: no assignment meets {_conflict(own, seconds)}, so no "
                "shot was taken. Loosen a constraint, or drop one."
            )
        return cls(model, seconds, None if bits is None else spins_of(bits), bits is None)

    def implied(self, reduction: Reduction) -> tuple[int, int] | None:
        """An edge to the reference spin whose sign a single constraint leaves no choice of."""
        leaders, graph = reduction.leaders, reduction.graph
        values = self.model.constraints.under(Ties.of(leaders, reduction.signs)).implied()
        by_leader = np.full(len(leaders), -1)
        by_leader[np.setdiff1d(leaders, leaders[-1])] = values
        ends = reduction.spins[graph.edges]
        known = np.where((ends == leaders[-1]).any(axis=1), by_leader[ends].max(axis=1), -1)
        if known[edge := int(known.argmax())] < 0:
            return None
        return edge, int((1 - 2 * known[edge]) * reduction.signs[-1])

    def allowing(self, reduction: Reduction, edge: int, sign: int) -> tuple["Witness", int]:
        """The witness after a merge, and its sign: the other if this leaves nothing feasible."""
        u, v = reduction.spins[reduction.graph.edges[edge]]
        if self.spins is None or self.spins[u] * self.spins[v] == sign:
            return self, sign
        # Flipping either group is often enough, and far quicker than the solver.
        for leader in (u, v):
            flipped = np.where(reduction.leaders == leader, -self.spins, self.spins)
            if not self.model.broken(flipped):
                return replace(self, spins=flipped), sign
        if self.timed_out:
            return self, -sign
        merged = reduction.contract(edge, sign)
        ties = Ties.of(merged.leaders, merged.signs)
        bits, is_final = feasible_point(self.model.constraints.under(ties), self.seconds)
        if bits is None:
            return replace(self, timed_out=not is_final), -sign
        return replace(self, spins=ties.spins(bits)), sign

    def finished(self, reduction: Reduction) -> tuple["Witness", Ints]:
        """The best spins that the merges leave, by the true objective and constraints."""
        ties = Ties.of(reduction.leaders, reduction.signs)
        rest = self.model.under(ties)
        is_small = rest.size <= MOST_ENUMERATED
        bits, is_final = Found(lowest(rest), True) if is_small else optimum(rest, self.seconds)
        found = [self.spins] if bits is None else [ties.spins(bits), self.spins]
        known = [spins for spins in found if spins is not None] or [reduction.solved()]
        after = replace(self, timed_out=self.timed_out or not is_final)
        return after, known[0] if is_final else min(known, key=self.model.energy)


def _conflict(own: Constraints, seconds: float) -> str:
    """The constraints that cannot all hold. In a small model, only those at fault."""
    rows = own.rows()
    least, most = own.reach
    alone = (own.low > most + own.rounding) | (own.high < least - own.rounding)
    if alone.any():
        rows = [rows[alone.argmax()]]
    for row in rows[::-1] if len(rows) <= _MOST_TRIED else ():
        if rest := [other for other in rows if other is not row]:
            bits, is_final = feasible_point(Constraints.of(rest, own.size), seconds / _MOST_TRIED)
            rows = rest if bits is None and is_final else rows
    if len(rows) > _MOST_TRIED:
        return f"all of its {len(rows):,} constraints"
    names = [repr(row.name) for row in rows[:_MOST_NAMED]]
    if more := len(rows) - len(names):
        names.append(f"{more} more")
    return f"the constraint{'s' * (len(rows) > 1)} " + " and ".join(names)
