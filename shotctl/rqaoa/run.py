"""A run of RQAOA as a state machine: it says what to measure, and is handed the shots."""

from dataclasses import dataclass
from typing import Any

from shotctl.arrays import Ints
from shotctl.circuits.angles import AngleChoice, find_angles
from shotctl.circuits.circuit import Angles, Request
from shotctl.problems.graph import Graph
from shotctl.problems.ising import Problem
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.estimators import StepView
from shotctl.rqaoa.evidence import z_gap
from shotctl.rqaoa.feasibility import Witness
from shotctl.rqaoa.options import CheckedOptions
from shotctl.rqaoa.result import CLEAR_Z_GAP, Answer, Result, Step
from shotctl.rqaoa.tally import Tally


class Run(Tally):
    """Adds the problem and its contractions to a `Tally`.

    While there are `steps_left`, a driver measures any number of `request`s, hands their shots to
    `add`, and calls `merge`. Then it takes the `result`.

    Attributes:
        merges: The fields of each `Step` so far. Unless `traced`, only its shots, rounds and notes
            are kept, which is all that a trial reads.
        witness: For a constrained model, what keeps the merges feasible.
    """

    def __init__(
        self, problem: Problem, options: CheckedOptions, seed: Any, traced: bool = True
    ) -> None:
        super().__init__(options, seed)
        self.problem, self.merges = problem, list[dict[str, Any]]()
        self.total_shots = self.total_rounds = 0
        self._is_traced, self._is_signal_weak = traced, False
        self._untested_from: int | None = None
        self._budget = options.budget and int(options.budget // options.restarts)
        self._cap, self._last_size = int(options.cap), options.last_size(problem)
        self._angle_choice = options.angles_for(problem)
        model = problem.model
        self.witness = Witness.of(model, options.feasibility_seconds) if model else None
        self._implied: tuple[int, int] | None = None
        self._continue_from(options.start(problem))

    @property
    def angles(self) -> Angles:
        """Those of this step's circuit. They are searched for only when they are needed."""
        return self._find_angles()

    def ask(self) -> int:
        """A merge that a constraint implies needs no shots."""
        is_settled = self._implied and not self.options.allocator.asked_when_forced
        return 0 if is_settled else super().ask()

    def request(self, shots: int) -> Request:
        """What a sampler must run for one more round."""
        return Request(self.graph, self._find_angles(), shots, next(self._seeds))

    def note_signal(self, is_weak: bool | None) -> None:
        """After a round: mark the steps whose shots fail the test, and all until one passes.

        None says that there are too few shots for a test as yet.
        """
        if self._untested_from is None:
            self._untested_from = len(self.merges)
        if is_weak is not None:
            for merge in self.merges[self._untested_from :]:
                merge["weak_signal"] = is_weak
            self._is_signal_weak, self._untested_from = is_weak, None

    def fork(self) -> "Run":
        """A copy that can go its own way, for a learner that asks what another choice would do."""
        other = object.__new__(Run)
        vars(other).update(vars(self), merges=self.merges.copy(), notes=self.notes.copy())
        return other

    def merge(self) -> None:
        """End the step: contract the edge that the rule puts first, as constraints allow."""
        edge, sign = self._implied or self.choice()
        spent = {"shots": self.shots, "rounds": self.rounds, "notes": self.notes}
        if self.witness:
            wanted, (self.witness, sign) = sign, self.witness.allowing(self.reduction, edge, sign)
            spent["forced"] = bool(self._implied) or sign != wanted
        self.merges.append(spent | self._trace(edge, sign) if self._is_traced else spent)
        self.total_shots += self.shots
        self.total_rounds += self.rounds
        if self._budget is not None:
            # A device may return more than was asked for; each later step still gets a shot.
            self._budget = max(self._budget - self.shots, self.steps_left - 1)
        self._continue_from(self.reduction.contract(edge, sign))

    def spins(self) -> Ints:
        """Solve what is left exactly, and substitute back."""
        if not self.witness:
            return self.reduction.solved()
        self.witness, spins = self.witness.finished(self.reduction)
        return spins

    def result(self, spins: Ints | None = None) -> Result:
        """This run's steps with the answer `spins`: by default its own, unpolished."""
        answer = Answer.of(self.problem, self.spins() if spins is None else spins)
        return Result(**vars(answer), steps=tuple(Step(**merge) for merge in self.merges))

    def _trace(self, edge: int, sign: int) -> dict[str, Any]:
        standing, search = self.evidence.standing, self._find_angles
        ranking = self.options.rule.final_ranking(standing, self._tie_seed)
        lead = (
            z_gap(standing.strengths, standing.errors, ranking)
            if self.options.takes_shots and not self._implied
            else None
        )
        # Our own search can wait until the angles are read, but a user's function may not last.
        gammas, betas = search() if callable(search.method) else search.found or (search, search)
        return {
            "edge": tuple(self.graph.labels[u] for u in self.graph.edges[edge]),
            "sign": sign,
            "correlation": standing.correlations.item(edge),
            "z_gap": lead,
            "within_noise": lead is not None and lead < CLEAR_Z_GAP,
            "gammas": gammas,
            "betas": betas,
            "weak_signal": self._is_signal_weak,
        }

    def _continue_from(self, reduction: Reduction) -> None:
        options, graph = self.options, reduction.graph
        self.reduction, self.steps_left = reduction, max(0, graph.size - self._last_size)
        if self.steps_left:
            cap = (
                self._cap
                if self._budget is None
                else min(self._cap, self._budget // self.steps_left)
            )
            self._implied = self.witness.implied(reduction) if self.witness else None
            self._find_angles = _AngleSearch(graph, options.depth, self._angle_choice)
            view = StepView(
                graph, None, options.depth, self._find_angles, options.sampler.own_circuit
            )
            self.begin_step(view, reduction.lineage, cap)


@dataclass(slots=True)
class _AngleSearch:
    """Finds a step's angles at its first call."""

    graph: Graph
    depth: int
    method: AngleChoice
    found: Angles | None = None

    def __call__(self) -> Angles:
        self.found = self.found or find_angles(self.graph, self.depth, self.method)
        return self.found
