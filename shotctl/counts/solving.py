"""RQAOA from one circuit's counts: they decide the first merge, and an estimator carries them on.

To count the same shots again at each step does worse, since they know nothing of the merges.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shotctl.api.counts import Counts
from shotctl.arrays import Ints, Shots
from shotctl.circuits.angles import as_angles, find_angles
from shotctl.circuits.circuit import Angles, Sampler
from shotctl.counts.diagnosis import Diagnosis, diagnose
from shotctl.counts.layout import measured
from shotctl.errors import ShotctlError, require_integer
from shotctl.problems.graph import Graph
from shotctl.problems.ising import Problem
from shotctl.problems.local_search import polished
from shotctl.problems.notices import notify
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.device import TESTED_SHOTS
from shotctl.rqaoa.drivers import check_problem, model_fits, run_restarts, without_shots
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.estimators.model_based import ModelBased
from shotctl.rqaoa.evidence import Allocator, Evidence
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.result import Answer, Result
from shotctl.rqaoa.rules import Rule
from shotctl.spending.signal import SignalWatch


@dataclass(frozen=True, kw_only=True)
class CountsResult(Result):
    """A `Result` from one circuit's counts.

    Attributes:
        shots: The shots in the counts.
        best_shot: The measured bitstring of lowest energy.
        merged: RQAOA's own answer, to which `steps` lead.
        fell_back: Whether that was worse than the best shot, which is then the answer.
        no_shots: The control: the same run on computed correlations, without the counts.
        diagnosis: How the device did, if the angles were given and the ideal values are known.
    """

    shots: int
    best_shot: Answer
    merged: Answer
    fell_back: bool
    no_shots: Answer | None
    diagnosis: Diagnosis | None

    @property
    def total_shots(self) -> int:
        return self.shots

    @property
    def rounds(self) -> int:
        return 1


class _FirstStepOnly(Allocator):
    default_estimator = ModelBased().for_a_device()
    # The counts fit no later step, so they must be taken even if they cannot decide this one.
    asked_when_forced = True

    def next_shots(self, evidence: Evidence) -> int:
        return 0 if evidence.step or evidence.shots else evidence.cap


@dataclass
class _Replay(Sampler):
    shots: Shots
    own_circuit: bool

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        return self.shots


def solve_from_counts(
    problem: Problem,
    counts: Any,
    bit_order: str = "qiskit",
    *,
    angles: Sequence[Sequence[float]] | None = None,
    shots: int | None = None,
    cutoff: int = RunOptions.cutoff,
    seed: int = 0,
    estimator: Estimator | str | None = None,
    rule: Rule | None = None,
    restarts: int = RunOptions.restarts,
    polish: bool = RunOptions.polish,
    recombine: bool = RunOptions.recombine,
    control: bool = True,
) -> CountsResult:
    """Finish RQAOA from the counts of one QAOA circuit, with no further shots.

    Args:
        problem: Qubit i measured node `problem.labels[i]`. If there are fields, one more qubit,
            the last, may have been their reference spin.
        counts: A dict of counts or probabilities, a `BitArray`, a sampler's result, or any of
            these as JSON or a JSON file. A dict may hold "counts", "gammas", "betas" and "shots".
        bit_order: "qiskit" if a key's last character is qubit 0, and "left" if its first is.
        angles: The circuit's (gammas, betas). With them the result has a `diagnosis`.
        shots: How many shots lie behind probabilities.
        cutoff: As for `run_rqaoa`.
        seed: Sets the breaking of ties.
        estimator: Carries the counts through the merges. None is `ModelBased`, as on a device.
        rule: As for `run_rqaoa`.
        restarts: As for `run_rqaoa`. All of them start from the same counts.
        polish: As for `run_rqaoa`. It also applies to an answer that is the best shot.
        recombine: As for `run_rqaoa`.
        control: Whether to solve without the counts too, for the result's `no_shots`.

    Returns:
        A `Result` that also has `best_shot`, `merged`, `fell_back`, `no_shots` and `diagnosis`.

    Raises:
        ShotctlError: An argument is wrong, or the counts do not fit the problem.

    Warns:
        SignalWarning: The counts are too near noise to trust.
        ProblemNotice: The counts or the angles look misread, or the answer is the best shot.

    Examples:
        >>> import shotctl
        >>> path = shotctl.Problem.from_edges([("a", "b"), ("b", "c"), ("c", "d")])
        >>> counts = {"0100": 100, "1011": 100, "0010": 100, "1101": 100}
        >>> result = shotctl.solve_from_counts(path, counts, cutoff=2)
        >>> result.cut, result.best_shot.cut, result.total_shots
        (3.0, 2.0, 400)
    """
    check_problem(problem)
    require_integer("seed", seed, 0)
    graph = (start := Reduction.of(problem.graph)).graph
    if not len(graph.edges):
        raise ShotctlError("The problem has no edges and no fields, so every answer is as good.")
    if estimator == "fresh":
        raise ShotctlError("estimator is 'fresh', which needs shots at every step; leave it out.")
    circuit = measured(problem, counts, bit_order, shots)
    known, taken = _as_angles(circuit.angles if angles is None else angles), circuit.counts.shots()
    diagnosis = diagnose(graph, circuit, known) if known else None
    known = diagnosis.angles if diagnosis else known
    depth = len(known.gammas) if known and model_fits(problem, len(known.gammas)) else 1
    options = RunOptions(
        allocator=_FirstStepOnly(),
        estimator=estimator,
        sampler=_Replay(taken, circuit.has_field_gates),
        angles="transfer" if depth > 1 else "fast",
        rule=rule,
        cutoff=cutoff,
        depth=depth,
        restarts=restarts,
        polish=polish,
        recombine=recombine,
    ).checked()
    options.check_fits(problem)
    # With field gates the signal lies in the spins' leans too.
    (watch := SignalWatch(circuit.has_field_gates)).add([graph], [taken])
    if not watch.has_tested:
        notify(f"The test for signal needs {TESTED_SHOTS} shots, and the counts have {len(taken)}.")
    if not options.count_steps(problem):
        notify(f"cutoff is {cutoff}, so the problem was solved exactly, without the counts.")

    def measured_then_transferred(step: Problem, layers: int) -> Any:
        return known if step.size == graph.size else find_angles(step.graph, layers, "transfer")

    own = replace(options, angles=measured_then_transferred) if depth > 1 else options
    result = run_restarts(
        problem, own, seed, after_round=lambda run: run.note_signal(watch.is_weak)
    ).result()
    merged = Answer(**{name: vars(result)[name] for name in Answer.__annotations__})
    best = _best_shot(problem, start, circuit.counts)
    fallback = Answer.of(problem, polished(problem.landscape, best) if polish else best)
    is_lower = fallback.energy < merged.energy - 1e-12 * np.abs(graph.weights).sum()
    if fell_back := fallback.feasible and (is_lower or not merged.feasible):
        notify(
            f"The answer is the best raw shot{', polished' * polish}, since RQAOA did worse. "
            "The result's `merged` is RQAOA's own answer."
        )
    # Only the first step had a circuit.
    steps = tuple(
        replace(step, **(known if known and not number else Angles((), ()))._asdict())
        for number, step in enumerate(result.steps)
    )
    signal = {"signal_warning": watch.first_alarm, "signal_tested": watch.has_tested}
    changes: dict[str, Any] = {"steps": steps, "discarded_shots": 0, **signal}
    return CountsResult(
        **vars(result) | vars(fallback if fell_back else merged) | changes,
        shots=len(taken),
        best_shot=Answer.of(problem, best),
        merged=merged,
        fell_back=bool(fell_back),
        no_shots=without_shots(problem, options, seed) if control else None,
        diagnosis=diagnosis,
    )


def _as_angles(angles: Any) -> Angles | None:
    if angles is None:
        return None
    try:
        depth = max(1, len(angles[0]))
    except (TypeError, LookupError):
        depth = 1
    return as_angles(angles, depth)


def _best_shot(problem: Problem, start: Reduction, counts: Counts) -> Ints:
    if problem.model:
        shots = (start.expand(1 - 2 * bits.astype(np.int64)) for bits in counts.bits)
        return min(shots, key=problem.model.energy)
    graph = start.graph
    columns, cuts = np.ascontiguousarray(counts.bits.T), np.zeros(len(counts.bits))
    for (u, v), weight in zip(graph.edges, graph.weights, strict=True):
        cuts += weight * (columns[u] ^ columns[v])
    return start.expand(1 - 2 * counts.bits[cuts.argmax()].astype(np.int64))
