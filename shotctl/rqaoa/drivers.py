"""The one loop that measures runs, and the restarts that it drives."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from shotctl.arrays import Ints
from shotctl.circuits.circuit import Angles, measure
from shotctl.circuits.propagation import deepest
from shotctl.circuits.propagation.correction import MAX_DEPTH
from shotctl.errors import ShotctlError
from shotctl.problems.constrained.model import Model
from shotctl.problems.constrained.penalty import PENALTIES
from shotctl.problems.graph import Graph
from shotctl.problems.ising import Problem
from shotctl.problems.local_search import polished
from shotctl.problems.recombination import recombined
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.options import CheckedOptions
from shotctl.rqaoa.result import Answer, Result, Step
from shotctl.rqaoa.run import Run
from shotctl.samplers import CorrectedModel

# Each restart but the first draws its jitter from this range: dense graphs need little to differ,
# and sparse ones much.
JITTERS = (0.05, 0.5)


def measured_steps(
    runs: Sequence[Run], after_round: Callable[[Run], object] | None = None
) -> Iterator[Run]:
    """The loop. It yields a run whenever its step has had its shots, for the caller to merge.

    The next circuits of all the runs share one job.
    """
    while True:
        waiting, requests = [], []
        for run in runs:
            while run.steps_left and not (shots := run.ask()):
                yield run
            if run.steps_left:
                waiting.append(run)
                requests.append(run.request(shots))
        if not waiting:
            return
        for number, measured in enumerate(measure(runs[0].options.sampler, requests)):
            waiting[number].add(measured)
            if after_round:
                after_round(waiting[number])


class Outcome(NamedTuple):
    """The best of the restarts, the final spins, and what all of them spent."""

    best: Run
    spins: Ints
    unpolished: Ints
    unrecombined: Ints
    shots: int
    rounds: int
    timed_out: bool = False

    def result(self) -> Result:
        """The same in the user's labels."""
        problem, options = self.best.problem, self.best.options
        result, error = self.best.result(self.spins), None
        if result.steps and options.sampler.approximation:
            first = Angles(result.steps[0].gammas, result.steps[0].betas)
            error = options.sampler.model_error(options.start(problem).graph, first)
        return replace(
            result,
            unpolished=Answer.of(problem, self.unpolished) if options.polish else None,
            unrecombined=Answer.of(problem, self.unrecombined) if options.recombine else None,
            discarded_shots=self.shots - self.best.total_shots,
            discarded_rounds=self.rounds - self.best.total_rounds,
            approximation=options.sampler.approximation,
            model_error=error,
            feasibility_timed_out=self.timed_out,
        )


def run_restarts(
    problem: Problem,
    options: CheckedOptions,
    seed: Any,
    on_step: Callable[[Step], object] | None = None,
    after_round: Callable[[Run], object] | None = None,
    traced: bool = True,
) -> Outcome:
    """Run all restarts, and keep the best. The first is what a single run would have been."""
    graph, runs = problem.landscape, [Run(problem, options, seed, traced)]
    others = np.random.default_rng(seed).spawn(options.restarts - 1) if options.restarts > 1 else ()
    for own_rng in others:
        # An allocator may keep notes on its run.
        allocator = copy.deepcopy(options.allocator)
        rule = replace(options.rule, jitter=own_rng.uniform(*JITTERS))
        own = replace(options, allocator=allocator, rule=rule)
        if problem.model and options.penalty is None:
            own = replace(own, penalty=float(np.exp(own_rng.uniform(*np.log(PENALTIES)))))
        runs.append(Run(problem, own, own_rng, traced))
    for run in measured_steps(runs, after_round):
        run.merge()
        if on_step:
            on_step(Step(**run.merges[-1]))
    found = list(map(Run.spins, runs))
    final = [polished(graph, spins) for spins in found] if options.polish else found
    best, shots = _lowest(graph, final), sum([run.total_shots for run in runs])
    # Every job has a circuit of each run that has not ended.
    jobs = max([run.total_rounds for run in runs])
    spins = final[best]
    if options.recombine and others:
        # Its random numbers are its own, so it changes no round.
        spins = recombined(graph, final + found, others[-1].spawn(1)[0], polish=options.polish)
    answers = spins, found[_lowest(graph, found)], final[best]
    timed_out = any(run.witness and run.witness.timed_out for run in runs)
    return Outcome(runs[best], *answers, shots, jobs, timed_out)


def without_shots(problem: Problem, options: CheckedOptions, seed: Any) -> Answer | None:
    """The control of a run that takes shots: the same run on the corrected model, if that fits."""
    if not (
        options.takes_shots and options.count_steps(problem) and model_fits(problem, options.depth)
    ):
        return None
    free = replace(options, sampler=CorrectedModel(), angles=options.angles_for(problem))
    return Answer.of(problem, run_restarts(problem, free, seed, traced=False).spins)


def model_fits(problem: Problem, depth: int) -> bool:
    """Whether the model runs this problem quickly enough to serve as a control."""
    graph = Reduction.of(problem.graph).graph
    return not len(graph.edges) or depth <= min(MAX_DEPTH, deepest(graph))


def _lowest(graph: Graph | Model, answers: Sequence[Ints]) -> int:
    return int(np.argmin(list(map(graph.energy, answers)))) if len(answers) > 1 else 0


def check_problem(problem: object) -> None:
    """Refuse anything but a Problem."""
    if not isinstance(problem, Problem):
        raise ShotctlError(
            f"problem is a {type(problem).__name__}; pass a Problem, from "
            "shotctl.read_problem(path) or shotctl.Problem.from_networkx(graph)."
        )
