"""What a run will spend, worked out before it spends anything."""

import copy
import math
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Any, NamedTuple

from shotctl.circuits.angles import find_angles
from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.problems.notices import counted
from shotctl.rqaoa.device import DeviceTime
from shotctl.rqaoa.drivers import Outcome, model_fits, run_restarts
from shotctl.rqaoa.options import CheckedOptions
from shotctl.samplers.moment import MAX_SPINS
from shotctl.samplers.qiskit.calibration import CircuitForecast
from shotctl.samplers.qiskit.sampler import QiskitSampler
from shotctl.samplers.stand_in import StandIn
from shotctl.spending.limit import DeviceOptions

_REHEARSALS = 3


class Cost(NamedTuple):
    """Jobs, their shots, and their device time in seconds."""

    jobs: int
    shots: int
    seconds: float

    @classmethod
    def of(cls, device: DeviceTime, jobs: int, shots: int) -> "Cost":
        """Time so many jobs and shots by a cost model."""
        return cls(jobs, shots, device.seconds(shots, jobs))


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The cost of a run or an experiment. Printing it gives a short report.

    Attributes:
        expected: What it is likely to spend.
        at_most: What its cap, budget and allocator allow. Times take every shot to last as long
            as one of the first circuit.
        method: How `expected` was found.
        circuit: The first circuit as it will be sent, for a Qiskit sampler.
        backend: The name of what it runs on, where that is known.
        instance: The IBM instance that is billed.
        max_seconds: The hard limit on device time.
    """

    expected: Cost
    at_most: Cost
    method: str
    circuit: CircuitForecast | None = None
    backend: str | None = None
    instance: str | None = None
    max_seconds: float | None = None

    @property
    def fits(self) -> bool:
        """Whether the expected time is within the limit."""
        return self.max_seconds is None or self.expected.seconds <= self.max_seconds + 1e-9

    def check_fits(self) -> None:
        """Raise ShotctlError if the expected time passes the limit."""
        if not self.fits:
            raise ShotctlError(
                f"This is expected to take {duration(self.expected.seconds)} of device time in "
                f"{counted(self.expected.jobs, 'job')}, and max_seconds is {self.max_seconds:g}, "
                "so nothing was submitted. Raise device.max_seconds, or spend less: raise cutoff, "
                "lower cap, or use allocator=neural allocator.cost=time."
            )

    def to_dict(self) -> dict[str, Any]:
        """The plan as JSON can hold it."""
        costs = {"expected": self.expected._asdict(), "at_most": self.at_most._asdict()}
        return asdict(self) | costs

    def __str__(self) -> str:
        place = f" on {self.backend}" if self.backend else ""
        lines = [f"Plan{place}" + (f", billed to {self.instance}" if self.instance else "")]
        for label, (jobs, shots, seconds) in ("expected", self.expected), ("at most", self.at_most):
            lines.append(
                f"  {label + ':':<14} {counted(jobs, 'job')}, {counted(shots, 'shot')}, "
                f"{duration(seconds)} of device time"
            )
        limit = "none" if self.max_seconds is None else duration(self.max_seconds)
        lines.append(f"  hard limit:    {limit} (device.max_seconds)")
        if circuit := self.circuit:
            lines.append(
                f"  first circuit: {circuit.qubits} qubits, {circuit.two_qubit_gates:,} two-qubit "
                f"gates, two-qubit depth {circuit.two_qubit_depth:,}"
            )
            signal = "unknown, as the backend gives no error rates"
            if circuit.survival is not None:
                signal = f"about {circuit.survival:.0%} should survive"
                signal += ", so its shots may be noise" if circuit.is_noise else ""
            lines.append(f"  signal:        {signal}")
        return "\n".join([*lines, f"  The expected figures are {self.method}."])


def plan_run(problem: Problem, options: CheckedOptions, device: DeviceOptions) -> Plan:
    """The plan of one run under checked `options`. It submits nothing."""
    about, device = describe_first_circuit(problem, options, device)
    expected, method = estimate_cost(problem, options, about.get("circuit"))
    # An allocator could have stated too low a bound.
    at_most = map(max, expected, largest_cost(problem, options))
    return Plan(
        expected=Cost.of(device, *expected),
        at_most=Cost.of(device, *at_most),
        method=method,
        **about,
    )


def largest_cost(problem: Problem, options: CheckedOptions) -> tuple[int, int]:
    """The most jobs and shots of a run."""
    steps = _count_steps(problem, options)
    shots = min(steps * options.cap * options.restarts, options.budget or math.inf)
    rounds = options.allocator.max_rounds
    rounds = min(rounds, options.cap) if isinstance(rounds, int) else options.cap
    jobs = int(min(steps * rounds, shots))
    return jobs, jobs and int(shots) + jobs * _most_spare_shots(options)


def estimate_cost(
    problem: Problem,
    options: CheckedOptions,
    circuit: CircuitForecast | None,
    rehearsals: int = _REHEARSALS,
) -> tuple[tuple[int, int], str]:
    """The jobs and shots to expect of a run, and how they were found."""
    steps, (most_jobs, most_shots) = _count_steps(problem, options), largest_cost(problem, options)
    if not (most_jobs and (results := _rehearse(problem, options, circuit, rehearsals))):
        return (min(steps, most_jobs), most_shots), "for one job a step, at the full cap"
    jobs = math.ceil(fmean(result.rounds for result in results))
    shots = math.ceil(fmean(result.shots for result in results))
    method = f"the mean of {rehearsals} rehearsals on a simulator"
    return (jobs, shots + jobs * _most_spare_shots(options) // 2), method


def _count_steps(problem: Problem, options: CheckedOptions) -> int:
    """The most steps that may take shots."""
    return options.takes_shots * options.count_steps(problem)


def _most_spare_shots(options: CheckedOptions) -> int:
    """What twirling can add to a job, as it rounds up each restart's round."""
    service = options.sampler.service if isinstance(options.sampler, QiskitSampler) else None
    return (service.executed_shots(1) - 1) * options.restarts if service else 0


def describe_first_circuit(
    problem: Problem, options: CheckedOptions, device: DeviceOptions
) -> tuple[dict[str, Any], DeviceOptions]:
    """The fields of a `Plan` besides its costs, and the cost model under the backend's timing."""
    sampler, about = options.sampler, dict[str, Any](max_seconds=device.max_seconds)
    if isinstance(sampler, QiskitSampler) and _count_steps(problem, options):
        graph = options.start(problem).graph
        circuit = sampler.forecast(graph, find_angles(graph, options.depth, options.angles))
        about |= {"circuit": circuit, "backend": getattr(sampler.backend, "name", None)}
        about["instance"] = sampler.service and sampler.service.instance
        if (reset := sampler.reset_seconds) is not None:
            device = device.timed(reset + (circuit.seconds or 0))
    return about, device


def duration(seconds: float) -> str:
    """A time in the unit that suits it.

    >>> duration(18.84), duration(600), duration(165_600)
    ('18.8 s', '10.0 min', '46.0 h')
    """
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def _rehearse(
    problem: Problem, options: CheckedOptions, circuit: CircuitForecast | None, rehearsals: int
) -> list[Outcome]:
    """Runs on a stand-in that damps the signal as the device should, if any can be made."""
    if problem.graph.size > MAX_SPINS:
        return []
    given = options.sampler
    # An experiment's plan has its first problem's circuit only.
    stages = (tuple(sorted(circuit.qubit_signals, reverse=True)),) if circuit else ()
    sampler = StandIn(stages=stages, paid=given.paid, own_circuit=given.own_circuit)
    depth = options.depth
    while not model_fits(problem, depth):
        depth -= 1
    stand_in = replace(
        options,
        sampler=sampler,
        depth=depth,
        angles="fast" if depth == 1 else "transfer",
        polish=False,
        recombine=False,
    )
    results = []
    for seed in range(rehearsals):
        try:
            allocator, estimator = copy.deepcopy((options.allocator, options.estimator))
        except (TypeError, copy.Error):
            # Rehearsing with the allocator itself could change what it does in the real run.
            return []
        own = replace(stand_in, allocator=allocator, estimator=estimator)
        results.append(run_restarts(problem, own, seed))
    return results
