"""Solve a Max-Cut, Ising, QUBO or constrained problem from a file.

Examples:
  shotctl solve graph.txt
  shotctl solve graph.txt allocator=heuristic cap=1024 seed=0 json=true
  shotctl solve big_graph.txt restarts=8 polish=true recombine=true picture=cut.png
  shotctl solve model.txt format=qubo depth=2 noise=device
  shotctl solve portfolio.lp restarts=8 polish=true
  shotctl solve graph.txt counts=counts.json bit_order=left picture=device.png
  shotctl solve graph.csv sampler=ibm sampler.backend=ibm_fez cap=4096 plan=true
  shotctl solve graph.csv sampler=ibm sampler.backend=ibm_fez cap=4096 device.max_seconds=120

Every job and round is written down. After an interruption, the same command reads the rounds
back, picks up a job that IBM's service still holds, and measures only the rest.
"""

import json
import sys
from contextlib import redirect_stdout
from itertools import count
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from shotctl.api.resuming import resumed_options
from shotctl.api.solving import run_guarded
from shotctl.cli.job import Job
from shotctl.cli.journals import journal_of, resumed_journal, with_earlier_default
from shotctl.cli.problem_file import ProblemFile, launch_on_file
from shotctl.cli.run_schema import RunConfig
from shotctl.cli.schema import CapValue, Count, Whole
from shotctl.cli.solution import show_solution
from shotctl.cli.spending import agree_to, show_plan
from shotctl.counts.solving import CountsResult, solve_from_counts
from shotctl.errors import ShotctlError
from shotctl.experiments.execution.progress import progress_bar
from shotctl.formats import write_atomically
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.problems.yardstick import yardstick
from shotctl.rqaoa.drivers import without_shots
from shotctl.rqaoa.options import CheckedOptions
from shotctl.rqaoa.result import Answer, Result
from shotctl.spending.plan import Plan, plan_run

_KEYS_OF_MEASURING = ("allocator", "policy", "sampler", "circuit", "noise", "cap", "budget")
_KEYS_OF_MODELS = ("penalty", "feasibility_seconds")


class Config(RunConfig, ProblemFile):
    counts: str | None = None
    bit_order: str = "qiskit"
    shots: Count | None = None
    policy: str | None
    cap: CapValue
    budget: Whole | None
    anneal: bool = True
    control: bool = True
    picture: Annotated[str, Field(pattern=r"(?i)\.(png|svg|pdf)$")] | None = None
    as_json: bool = Field(alias="json")
    resume: bool


def run(config: Config, job: Job) -> None:
    problem = config.problem("solve")
    if config.counts is not None:
        with redirect_stdout(sys.stderr):
            result = _from_counts(problem, config, job)
        _conclude(problem, result, result.no_shots, config, job)
        return
    config = config.holding([problem], job)
    if not config.policy:
        config = with_earlier_default(problem, config, job, config.resume)
    # Whatever a user's sampler or allocator prints must not spoil the JSON.
    with redirect_stdout(sys.stderr):
        policy = config.policy or config.allocator.shipped_policies[-1]
        options = config.options_with(config.built_allocator(policy))
        options.check_fits(problem)
        journal = resumed_journal(problem, config, job, config.policy, config.resume)
        options = resumed_options(problem, options, config.seed, journal)
        outcome = (
            plan_run(problem, options, config.device)
            if config.only_plan
            else _solve(problem, options, config, job)
        )
    if isinstance(outcome, Plan):
        show_plan(outcome, job, as_json=config.as_json)
    else:
        with redirect_stdout(sys.stderr):
            control = without_shots(problem, options, config.seed) if config.control else None
        _conclude(problem, outcome, control, config, job)


def _from_counts(problem: Problem, config: Config, job: Job) -> CountsResult:
    if config.only_plan:
        raise ShotctlError("counts= takes no shots, so there is nothing to plan; drop plan=true.")
    # Only fixed angles say what was measured, and their number is the depth.
    is_fixed = config.angles.name == "fixed"
    unused = _KEYS_OF_MEASURING + _KEYS_OF_MODELS + (() if is_fixed else ("angles", "depth"))
    if ignored := list(filter(job.chose, unused)):
        notify(f"counts= measures nothing, so it ignores {', '.join(ignored)}.")
    rule = config.rule.hook and config.rule.hook.build()
    plain = {"shots", "cutoff", "seed", "restarts", "polish", "recombine", "control"}
    parts: dict[str, Any] = {"estimator": config.estimator.build(), "rule": rule}
    return solve_from_counts(
        problem,
        Path(config.counts or "").expanduser(),
        config.bit_order,
        angles=(config.angles.gammas or [], config.angles.betas or []) if is_fixed else None,
        **config.model_dump(include=plain) | parts,
    )


def _conclude(
    problem: Problem, result: Result, control: Answer | None, config: Config, job: Job
) -> None:
    device = config.device.timed(result.shot_seconds)
    found = yardstick(problem.landscape, config.seed) if config.anneal else None
    seconds = device.seconds(result.total_shots, result.rounds)
    more = {
        "device_seconds": seconds,
        "annealing": found and _values(Answer.of(problem, found.spins)) | {"proven": found.proven},
        "no_shots": control and _values(control),
    }
    text = json.dumps({"file": config.file, **result.to_dict(), **more})
    write_atomically(job.folder / "result.json", text + "\n")
    if result.approximation:
        error = f" On the first circuit, expect an RMS error of {result.model_error or 0:.2g}."
        notify(result.approximation + error * (result.model_error is not None))
    if config.as_json:
        print(text)
    else:
        show_solution(problem, result, device, found, control)
        print(f"Saved: {job.folder / 'result.json'}")
    if config.picture:
        from shotctl.reporting.solution_figure import solution_figure

        (path := Path(config.picture).expanduser()).parent.mkdir(parents=True, exist_ok=True)
        diagnosis = result.diagnosis if isinstance(result, CountsResult) else None
        (diagnosis.figure() if diagnosis else solution_figure(problem, result)).savefig(path)


def _values(answer: Answer) -> dict[str, Any]:
    return {key: value for key, value in vars(answer).items() if key != "assignment"}


def _solve(problem: Problem, options: CheckedOptions, config: Config, job: Job) -> Result:
    if options.sampler.paid:
        agree_to(plan_run(problem, options, config.device), config.device, job)
    elif config.device.max_seconds is not None:
        plan_run(problem, options, config.device).check_fits()
    steps_done = count(1)
    with (
        journal_of(problem, config, job, config.policy, config.resume) as journal,
        progress_bar("Solving", (problem.size - config.cutoff) * config.restarts) as show,
    ):
        result = run_guarded(
            problem, options, config.seed, config.device, journal, lambda _: show(next(steps_done))
        )
    if options.sampler.paid and result.total_shots and not result.signal_tested:
        notify(f"{result.total_shots} shots are too few to tell the device's signal from noise.")
    return result


def main() -> None:
    launch_on_file("solve", __doc__)


if __name__ == "__main__":
    main()
