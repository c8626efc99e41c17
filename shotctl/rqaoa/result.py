"""What a run returns."""

import math
from collections.abc import Hashable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from shotctl.arrays import Ints
from shotctl.formats import header
from shotctl.problems.ising import Problem
from shotctl.rqaoa.device import DeviceJob, DeviceTime

# A leader less than this many standard errors ahead could well be second in a repeat.
CLEAR_Z_GAP = 2.0


class _AnglesOnDemand:
    """A field that may be given a search for the angles, and runs it only when it is read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, step: object, value: Any) -> None:
        vars(step)[self._name] = value

    def __get__(self, step: object, owner: type) -> tuple[float, ...]:
        value = vars(step)[self._name] if step else ()
        return getattr(value(), self._name) if callable(value) else value


@dataclass(frozen=True, kw_only=True, repr=False)
class Step:
    """One contraction: the two nodes of `edge` were tied by z_u·z_v = `sign`.

    Attributes:
        edge: Two labels, each standing for the nodes already merged into it. None is the
            reference spin that carries a problem's fields.
        sign: +1 for the same side, −1 for opposite sides.
        correlation: The estimate that decided.
        z_gap: Its lead over the runner-up, in standard errors; None with exact correlations.
        within_noise: Whether that lead was under two standard errors. Near ties are normal, and
            say nothing of the shots' quality; `weak_signal` does.
        shots: Shots taken, the probe's included.
        rounds: Calls to the sampler.
        gammas: The circuit's γ for each layer.
        betas: The circuit's β for each layer.
        notes: Whatever the allocator wrote into `Evidence.notes`.
        weak_signal: Whether it merged on shots that failed the test for signal.
        forced: Whether a model's constraints, and not the circuit, decided the sign.
    """

    edge: tuple[Hashable, Hashable]
    sign: int
    correlation: float
    z_gap: float | None
    within_noise: bool
    shots: int
    rounds: int
    gammas: _AnglesOnDemand = _AnglesOnDemand()
    betas: _AnglesOnDemand = _AnglesOnDemand()
    notes: dict[str, Any]
    weak_signal: bool = False
    forced: bool = False

    def __repr__(self) -> str:
        # Printing must not start a search for angles.
        shown = (f"{k}={'...' if callable(v) else repr(v)}" for k, v in vars(self).items())
        return f"Step({', '.join(shown)})"


@dataclass(frozen=True, kw_only=True)
class Answer:
    """An assignment and its values.

    Attributes:
        assignment: +1 or −1 for each of the problem's labels. For a QUBO, −1 means x = 1.
        energy: H on the original problem, fields and constant included.
        cut: The weight of the edges whose ends differ.
        objective: The value of the QUBO or model, if the problem was built from one.
        broken: The names of the constraints that it breaks.
    """

    assignment: dict[Hashable, int]
    energy: float
    cut: float
    objective: float | None
    broken: tuple[str, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether it meets every constraint."""
        return not self.broken

    @property
    def values(self) -> dict[Hashable, int]:
        """0 or 1 for each of the problem's labels: the bit x = (1 − z)/2."""
        return {label: (1 - spin) // 2 for label, spin in self.assignment.items()}

    @staticmethod
    def of(problem: Problem, spins: Ints) -> "Answer":
        """Label and score the spins of `problem.graph`."""
        if len(spins):
            # The reference spin must be +1. Without one, the first node is, for a stable answer.
            spins = spins * (spins[-1] if len(spins) > problem.size else spins[0])
        assignment = dict(zip(problem.labels, spins.tolist(), strict=False))
        return Answer(
            assignment=assignment,
            energy=problem.energy(assignment),
            cut=problem.cut(assignment),
            objective=problem.objective(assignment),
            broken=problem.broken(assignment),
        )


@dataclass(frozen=True, kw_only=True)
class Result(Answer):
    """An `Answer` and the full trace of how it was reached.

    Attributes:
        steps: The contractions of the best restart, in order.
        unpolished: With `polish`, the answer that RQAOA would have given without it.
            It is not recombined either.
        unrecombined: With `recombine`, the best restart's answer, polished if `polish` is set.
        discarded_shots: The shots of the other restarts.
        discarded_rounds: The jobs in which only the other restarts had a circuit.
        approximation: What the sampler says of itself, if its shots are not truly the circuit's.
        model_error: The RMS error that such a sampler expects of the first circuit's correlations,
            if they come from belief propagation.
        signal_warning: The text of the `SignalWarning`, if any shots failed the test for signal.
        signal_tested: Whether the run took enough shots for that test, which is 256.
        jobs: Each job on IBM's service, with its id and its bill. Failed ones are included.
        shot_seconds: The mean time of a shot by the backend's own timing, if it states one.
        feasibility_timed_out: Whether a model's solver ran out of time. Only then can the answer
            be infeasible, or depend on the machine's speed.
    """

    steps: tuple[Step, ...]
    unpolished: Answer | None = None
    unrecombined: Answer | None = None
    discarded_shots: int = 0
    discarded_rounds: int = 0
    approximation: str | None = None
    model_error: float | None = None
    signal_warning: str | None = None
    signal_tested: bool = False
    jobs: tuple[DeviceJob, ...] = ()
    shot_seconds: float | None = None
    feasibility_timed_out: bool = False

    @property
    def forced_merges(self) -> int:
        """How many of `steps` the constraints decided. The circuit has no credit for those."""
        return sum(step.forced for step in self.steps)

    @property
    def total_shots(self) -> int:
        """Every shot of every step, in all restarts."""
        return sum(step.shots for step in self.steps) + self.discarded_shots

    @property
    def rounds(self) -> int:
        """Every job. Restarts share theirs."""
        return sum(step.rounds for step in self.steps) + self.discarded_rounds

    @property
    def usage_seconds(self) -> float | None:
        """The device time that the service has reported for `jobs`; None if it reported none."""
        bills = [job.usage_seconds for job in self.jobs if job.usage_seconds is not None]
        return sum(bills) if bills else None

    def device_seconds(self, **costs: float) -> float:
        """The estimated time on a device; `job_seconds` and `shot_seconds` may be given."""
        timing = {"shot_seconds": self.shot_seconds} if self.shot_seconds else {}
        return DeviceTime(**timing | costs).seconds(self.total_shots, self.rounds)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON can hold it, with a format version. Labels as keys become text."""
        totals: dict[str, Any] = {"total_shots": self.total_shots, "rounds": self.rounds}
        totals |= {"usage_seconds": self.usage_seconds, "forced_merges": self.forced_merges}
        answer = {"feasible": self.feasible, "objective": self.objective, "values": self.values}
        return _plain({**header("result"), **answer, **totals, **asdict(self)})


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
