"""Solve a Max-Cut, Ising or QUBO problem from a file.

Examples:
  shotctl solve graph.txt
  shotctl solve graph.txt allocator=heuristic cap=1024 seed=0 json=true
  shotctl solve big_graph.txt sampler=exact
  shotctl solve model.txt format=qubo depth=2 noise=device
  shotctl solve graph.csv sampler=ibm sampler.backend=ibm_fez allocator.max_rounds=1 budget=20000

Every round is written down as it arrives. After an interruption, the same command reads
those rounds back and measures only the rest.
"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import Field

from shotctl.cli.arguments import pop_file_argument
from shotctl.cli.job import Job
from shotctl.cli.launch import launch
from shotctl.cli.schema import CapValue, RunConfig, Seed, Tracking
from shotctl.cli.solution import show_solution
from shotctl.errors import ShotctlError
from shotctl.experiments.execution.keys import content_key
from shotctl.experiments.execution.progress import progress_bar
from shotctl.experiments.tracking.mlflow_store import MlflowStore
from shotctl.formats import write_atomically
from shotctl.problems.ising import Problem
from shotctl.problems.readers import read_problem
from shotctl.rqaoa.loop import run_rqaoa
from shotctl.rqaoa.result import Result


class Config(RunConfig):
    file: str | None
    format: str | None
    encoding: str | None
    repeats: str | None
    policy: str | None
    cap: CapValue
    budget: Seed | None
    as_json: bool = Field(alias="json")
    resume: bool
    tracking: Tracking


def run(config: Config, job: Job) -> None:
    if config.file is None:
        raise ShotctlError("No problem file was given; use `shotctl solve FILE`.")
    options: dict[str, Any] = config.model_dump(
        include={"format", "encoding", "repeats"}, exclude_none=True
    )
    problem = read_problem(config.file, **options)
    # Whatever a user's sampler or allocator prints must not spoil the JSON.
    with redirect_stdout(sys.stderr):
        result = _solve(problem, config, job)
    seconds = config.device.seconds(result.total_shots, result.rounds)
    text = json.dumps({"file": config.file, **result.to_dict(), "device_seconds": seconds})
    write_atomically(job.folder / "result.json", text + "\n")
    if config.as_json:
        print(text)
    else:
        show_solution(problem, result, config.device)
        print(f"Saved: {job.folder / 'result.json'}")


def _solve(problem: Problem, config: Config, job: Job) -> Result:
    allocator = config.allocator_from(
        config.policy, MlflowStore.at(config.tracking.uri, config.output_dir).uri
    )
    steps_done = count(1)
    with (
        _journal(problem, config, job) as journal,
        progress_bar("Solving", problem.size - config.cutoff) as show,
    ):
        return run_rqaoa(
            problem,
            allocator,
            cap=config.cap,
            cutoff=config.cutoff,
            depth=config.depth,
            seed=config.seed,
            sampler=config.sampler_component().build(),
            estimator=config.estimator_for(allocator),
            angles=config.angle_choice(),
            budget=config.budget,
            journal=journal,
            on_step=lambda step: show(next(steps_done)),
        )


@contextmanager
def _journal(problem: Problem, config: Config, job: Job) -> Iterator[Path]:
    """The same for the same problem and settings, wherever the file lies and however it prints."""
    keys = "allocator policy estimator sampler noise angles cap budget cutoff depth seed"
    name = content_key(problem.graph.key.hex(), [job.config[key] for key in keys.split()])
    path = config.output_dir / "journals" / f"{name}.jsonl"
    # Marks a run with resume=false that has not ended, so that repeating it loses no round.
    begun_anew = path.with_suffix(".anew")
    if not (config.resume or begun_anew.exists()):
        if path.exists():
            path.rename(job.folder / "earlier_journal.jsonl")
        write_atomically(begun_anew, "")
    if path.exists():
        hint = "; resume=false measures anew" if config.resume else ""
        print(f"Reusing the rounds in {path}{hint}.", file=sys.stderr)
    yield path
    begun_anew.unlink(missing_ok=True)


def main() -> None:
    if (file := pop_file_argument(sys.argv)) is not None:
        os.environ["SHOTCTL_PROBLEM_FILE"] = file
    launch("solve", __doc__)


if __name__ == "__main__":
    main()
