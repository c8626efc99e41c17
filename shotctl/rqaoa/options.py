"""All that decides a run besides its problem and its seed, and the one place of its defaults."""

import math
from dataclasses import dataclass
from functools import cached_property

from shotctl.circuits.angles import (
    AngleChoice,
    as_angle_choice,
    check_searchable,
    is_beyond_search,
    notify_if_uphill,
)
from shotctl.circuits.circuit import Angles, Correlator, Sampler
from shotctl.circuits.propagation import check_work
from shotctl.errors import ShotctlError, require_flag, require_integer, require_number
from shotctl.problems.constrained.penalty import penalised
from shotctl.problems.exact import check_enumerable
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.device import TESTED_SHOTS
from shotctl.rqaoa.estimators import Computed, Estimator, Fresh, as_estimator
from shotctl.rqaoa.evidence import Allocator, NoShots, as_allocator
from shotctl.rqaoa.feasibility import Witness
from shotctl.rqaoa.rules import MergeRule, as_rule
from shotctl.samplers import as_sampler

MAX_CAP = 10**8
MAX_DEPTH = 100
MAX_RESTARTS = 1000
MAX_PENALTY = 10**6


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The arguments of `run_rqaoa`, which explains them. Stored work and journals are keyed by it.

    A field may hold anything that stands for its value, such as a name. Only `checked` reads it.
    """

    allocator: object = None
    estimator: object = None
    sampler: object = None
    angles: object = "fast"
    rule: object = None
    cap: int = 1024
    budget: int | None = None
    cutoff: int = 8
    depth: int = 1
    restarts: int = 1
    polish: bool = False
    recombine: bool = False
    penalty: float | None = None
    feasibility_seconds: float = 10.0

    def checked(self) -> "CheckedOptions":
        """Refuse bad values, and turn each name and each default into what it stands for."""
        require_integer("cap", self.cap, 1, MAX_CAP)
        require_integer("cutoff", self.cutoff, 1)
        require_integer("depth", self.depth, 1, MAX_DEPTH)
        require_integer("restarts", self.restarts, 1, MAX_RESTARTS)
        require_flag("polish", self.polish)
        require_flag("recombine", self.recombine)
        if self.budget is not None:
            require_integer("budget", self.budget, 0)
        if self.penalty is not None:
            require_number("penalty", self.penalty, 0, MAX_PENALTY)
        require_number("feasibility_seconds", self.feasibility_seconds, 0)
        allocator = NoShots() if self.allocator is None else as_allocator(self.allocator)
        sampler = as_sampler(self.sampler)
        return CheckedOptions(
            allocator=allocator,
            estimator=choose_estimator(self.estimator, allocator, sampler),
            sampler=sampler,
            angles=as_angle_choice(self.angles, self.depth),
            rule=as_rule(self.rule),
            **{name: vars(self)[name] for name in _PLAIN},
        )


def choose_estimator(estimator: object, allocator: Allocator, sampler: Sampler) -> Estimator:
    """The estimator that an `estimator` argument of `run_rqaoa` stands for."""
    if estimator is None:
        estimator = "fresh" if allocator.fresh_unless_asked else "auto"
    if estimator == "auto":
        declared = as_estimator(allocator.default_estimator or Fresh())
        estimator = declared.for_a_device() if sampler.paid else declared
    return Fresh() if estimator == "fresh" else as_estimator(estimator)


_PLAIN = vars(RunOptions()).keys() - {"allocator", "estimator", "sampler", "angles", "rule"}


@dataclass(frozen=True, kw_only=True)
class CheckedOptions(RunOptions):
    """Options that a run can use: every plug-in meets its contract."""

    allocator: Allocator
    estimator: Estimator
    sampler: Sampler
    angles: AngleChoice
    rule: MergeRule

    def __post_init__(self) -> None:
        if isinstance(self.sampler, Correlator):
            vars(self).update(allocator=NoShots(), estimator=Computed(self.sampler))

    @cached_property
    def takes_shots(self) -> bool:
        """Whether the sampler measures, and does not compute."""
        return not isinstance(self.sampler, Correlator)

    @cached_property
    def least_round(self) -> int:
        """The fewest shots of a round, as far as the cap allows.

        An allocator that saves time may merge a whole run on a job too small to test for signal.
        On a device such jobs are topped up, which adds little to their overhead.
        """
        saves_time = self.sampler.paid and self.allocator.cost == "time"
        return math.ceil(TESTED_SHOTS / self.restarts) if saves_time else 1

    def start(self, problem: Problem) -> Reduction:
        """The graph of the first circuit, with nothing contracted."""
        if problem.model and self.penalty is not None:
            return Reduction.of(penalised(problem.model, self.penalty, problem.labels))
        return Reduction.of(problem.graph)

    def last_size(self, problem: Problem) -> int:
        """The spins left to the exact solver. A reference spin is not counted as a variable."""
        return int(self.cutoff) + problem.graph.size - problem.size

    def angles_for(self, problem: Problem) -> AngleChoice:
        """A wide run on the model transfers all angles, or its last steps would take minutes."""
        if self.angles == "fast" and self.sampler.uses_model:
            return "transfer" if is_beyond_search(self.start(problem).graph, self.depth) else "fast"
        return self.angles

    def count_steps(self, problem: Problem) -> int:
        """The most contractions of a run."""
        return max(0, self.start(problem).graph.size - self.last_size(problem))

    def check_fits(self, problem: Problem) -> None:
        """Refuse, before any shot is spent, a run that could not finish."""
        if self.recombine and self.restarts == 1:
            notify("recombine does nothing with one restart; set restarts, to 16 for example.")
        if problem.model and Witness.of(problem.model, self.feasibility_seconds).timed_out:
            notify(
                f"No feasible answer was found in {self.feasibility_seconds:g} s, so only the "
                "penalty guides the merges, and the answer may break constraints. A larger "
                "feasibility_seconds looks for longer."
            )
        graph = self.start(problem).graph
        steps = self.count_steps(problem)
        check_enumerable(graph.size - steps, f"lower cutoff, which is {self.cutoff}")
        if not steps:
            return
        self.sampler.check(graph)
        self.sampler.check_depth(graph, self.depth)
        largest_job = min(self.cap * self.restarts, self.budget or math.inf)
        if largest_job > self.sampler.max_job_shots:
            raise ShotctlError(
                f"cap and restarts allow a job of {largest_job:,} shots, and the service takes "
                f"at most {self.sampler.max_job_shots:,}; lower them."
            )
        if self.takes_shots and self.budget is not None and self.budget < steps * self.restarts:
            raise ShotctlError(
                f"budget is {self.budget}, less than one shot for each of the "
                f"{steps * self.restarts} steps; raise budget or cutoff."
            )
        check_searchable(graph, self.depth, self.angles_for(problem))
        if self.angles == "bp":
            check_work(graph, self.depth)
        if isinstance(self.angles, Angles) and not self.sampler.own_circuit:
            notify_if_uphill(graph, self.angles)
