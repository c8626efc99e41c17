"""A problem with its optimum or best known energy, against which runs are scored."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from shotctl.arrays import Ints
from shotctl.errors import ShotctlError
from shotctl.problems.exact import MAX_EXACT_SPINS, ground_state
from shotctl.problems.ising import Problem
from shotctl.problems.yardstick import yardstick

SUCCESS_RATIO = 0.99
SEEN_IN_TRAINING = ("training", "validation")
OBJECTIVE_MEASURE = (
    "QUBOs and constrained models are scored on their own objective f, constant included: the "
    "ratio is 1 − |f − best| / max(|f|, |best|), and 0 for an infeasible answer. A run succeeds at "
    "0.99."
)
_ROUNDING = 1e-13


@dataclass(frozen=True, kw_only=True)
class Instance:
    """A member of a pool.

    Attributes:
        name: Unique within its pool.
        problem: What is solved. Only this reaches the elimination loop.
        optimum: The lowest energy, without the problem's constant.
        proven: Whether `optimum` is known to be the lowest, and is not only the best found.
        category: "training", "validation", or a held-out kind such as "cross_size".
        family: The graph family it was drawn from.
        base: The training base whose same-size set it belongs to, or None if it is shared.
    """

    name: str
    problem: Problem
    optimum: float
    proven: bool = True
    category: str = "heldout"
    family: str = "files"
    base: str | None = None

    @property
    def measure(self) -> str:
        """What `ratio` scores: the "objective" of a QUBO or a model, or else the "energy"."""
        return "objective" if self.problem.goal else "energy"

    def energy(self, spins: Ints) -> float:
        """H with its constant, or infinity if the spins are infeasible."""
        problem = self.problem
        if problem.model and problem.model.broken(spins):
            return math.inf
        return problem.landscape.energy(spins) + problem.constant

    def ratio(self, energy: float) -> float:
        """How near the optimum an answer is: 1 at it, and more if it beats the best known.

        For an energy this is the paper's H_out / H_opt, without the constant. For an objective it
        is 1 less Berthold's primal gap, |f − f*| / max(|f|, |f*|), which counts the constant and
        stays between 0 and 1 however near zero the optimum is.
        """
        problem = self.problem
        if self.measure == "energy":
            return (energy - problem.constant) / self.optimum if self.optimum else 1.0
        best = self.optimum + problem.constant
        terms = np.abs(problem.weights).sum() + np.abs(problem.fields).sum() + abs(problem.constant)
        if abs(energy - best) <= _ROUNDING * terms:
            return 1.0
        gap = (energy - best) / max(abs(energy), abs(best)) if math.isfinite(energy) else 1.0
        return 1 - min(gap, 1.0)


def optimum_of(problem: Problem) -> float:
    """The lowest energy without the constant, by enumeration."""
    return problem.graph.energy(ground_state(problem.graph))


def scored(problem: Problem, **labels: Any) -> Instance:
    """An instance with its optimum, or where that is out of reach, a long search's best."""
    if not problem.model and problem.graph.size <= MAX_EXACT_SPINS:
        return Instance(problem=problem, optimum=optimum_of(problem), **labels)
    spins, proven = yardstick(problem.landscape, thorough=True)
    if problem.model and (broken := problem.model.broken(spins)):
        raise ShotctlError(
            f"{labels['name'] or 'The model'} cannot be scored, as "
            f"{'it has no feasible answer' if proven else 'no feasible answer was found'}; "
            f"check its constraints, such as {broken[0]!r}."
        )
    return Instance(
        problem=problem, optimum=problem.landscape.energy(spins), proven=proven, **labels
    )
