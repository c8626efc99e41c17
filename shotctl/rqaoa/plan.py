"""What a run will spend, worked out before it spends anything."""

import copy
import math
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Any, NamedTuple

from shotctl.circuits.angles import find_angles
from shotctl.circuits.noise import Noise
from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.device import DeviceOptions
from shotctl.rqaoa.drivers import run_restarts
from shotctl.rqaoa.options import RunOptions
from shotctl.samplers.moment import MAX_SPINS, MomentSampler
from shotctl.samplers.qiskit.calibration import CircuitForecast
from shotctl.samplers.qiskit.sampler import QiskitSampler

_REHEARSALS = 3


class Cost(NamedTuple):
    """Jobs, their shots, and their device time in seconds."""

    jobs: int
    shots: int
    seconds: float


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

    def check_fits(self) -> None:
        """Raise ShotctlError if the expected time passes the limit."""
        if self.max_seconds is not None and self.expected.seconds > self.max_seconds + 1e-9:
            raise ShotctlError(
                f"This is expected to take {duration(self.expected.seconds)} of device time in "
                f"{self.expected.jobs:,} jobs, and max_seconds is {self.max_seconds:g}, so nothing "
                "was submitted. Raise device.max_seconds, or spend less: raise cutoff, lower cap, "
                "or use allocator=neural allocator.cost=time."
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
                f"  {label + ':':<14} {jobs:,} jobs, {shots:,} shots, "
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


def plan_run(problem: Problem, options: RunOptions, device: DeviceOptions) -> Plan:
    """The plan of one run under checked `options`. It submits nothing."""
    about, device = describe_first_circuit(problem, options, device)
    (most_jobs, most_shots), steps = bounds(problem, options), count_steps(problem, options)
    jobs, shots, method = steps, most_shots, "for one job a step, at the full cap"
    if steps and (rehearsed := _rehearse(problem, options, about.get("circuit"))):
        jobs, shots = rehearsed
        method = f"the mean of {_REHEARSALS} rehearsals on a depth-1 simulator"
    most_jobs, most_shots = max(jobs, most_jobs), max(shots, most_shots)
    if service := getattr(options.sampler, "service", None):
        # Twirling rounds each circuit up, by less than what a single shot is rounded to.
        spare = (service.executed_shots(1) - 1) * options.restarts
        shots, most_shots = shots + jobs * spare // 2, most_shots + most_jobs * spare
    return Plan(
        expected=Cost(jobs, shots, device.seconds(shots, jobs)),
        at_most=Cost(most_jobs, most_shots, device.seconds(most_shots, most_jobs)),
        method=method,
        **about,
    )


def count_steps(problem: Problem, options: RunOptions) -> int:
    """The most steps that may take shots."""
    graph = Reduction.of(problem.graph).graph
    return 0 if options.is_exact else options.steps_left(problem, graph)


def bounds(problem: Problem, options: RunOptions) -> tuple[int, int]:
    """The most jobs and shots of a run. An allocator may state its `max_rounds` for a step."""
    steps = count_steps(problem, options)
    shots = min(steps * options.cap * options.restarts, options.budget or math.inf)
    rounds = min(getattr(options.allocator, "max_rounds", None) or math.inf, options.cap)
    return int(min(steps * rounds, shots)), int(shots)


def describe_first_circuit(
    problem: Problem, options: RunOptions, device: DeviceOptions
) -> tuple[dict[str, Any], DeviceOptions]:
    """The fields of a `Plan` besides its costs, and the cost model under the backend's timing."""
    sampler, about = options.sampler, dict[str, Any](max_seconds=device.max_seconds)
    if isinstance(sampler, QiskitSampler) and count_steps(problem, options):
        graph = Reduction.of(problem.graph).graph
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
    problem: Problem, options: RunOptions, circuit: CircuitForecast | None
) -> tuple[int, int] | None:
    """The mean jobs and shots of runs on a stand-in that damps the signal as the device should."""
    if problem.graph.size > MAX_SPINS:
        return None
    flips = (1 - math.sqrt((circuit and circuit.survival) or 1)) / 2
    sampler = MomentSampler(noise=Noise(readout_01=flips, readout_10=flips))
    stand_in = replace(options, sampler=sampler, depth=1, angles="fast", polish=False)
    results = []
    for seed in range(_REHEARSALS):
        try:
            allocator, estimator = copy.deepcopy((options.allocator, options.estimator))
        except (TypeError, copy.Error):
            # Rehearsing with the allocator itself could change what it does in the real run.
            return None
        own = replace(stand_in, allocator=allocator, estimator=estimator)
        results.append(run_restarts(problem, own, seed))
    return (
        math.ceil(fmean(result.rounds for result in results)),
        math.ceil(fmean(result.total_shots for result in results)),
    )
