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
from contextlib import redirect_stdout
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import Field

from shotctl.cli.arguments import pop_file_argument
from shotctl.cli.job import Job
from shotctl.cli.launch import launch
from shotctl.cli.schema import CapValue, RunConfig, Seed
from shotctl.cli.solution import as_json, show_solution
from shotctl.errors import ShotctlError
from shotctl.experiments.fingerprint import content_key
from shotctl.experiments.mlflow_store import MlflowStore
from shotctl.experiments.progress import progress_bar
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
    text = json.dumps({"file": config.file, **as_json(result, config.device)})
    write_atomically(job.folder / "result.json", text + "\n")
    if config.as_json:
        print(text)
    else:
        show_solution(problem, result, config.device)
        print(f"Saved: {job.folder / 'result.json'}")


def _solve(problem: Problem, config: Config, job: Job) -> Result:
    allocator = config.allocator_from(config.policy, MlflowStore.at(None, config.output_dir).uri)
    steps_done = count(1)
    with progress_bar("Solving", problem.size - config.cutoff) as show:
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
            journal=_journal(problem, config, job),
            on_step=lambda step: show(next(steps_done)),
        )


def _journal(problem: Problem, config: Config, job: Job) -> Path:
    """The same for the same problem and settings, wherever the file lies and however it prints."""
    keys = "allocator policy estimator sampler noise angles cap budget cutoff depth seed"
    settings = [job.config[key] for key in keys.split()]
    path = (
        config.output_dir / "journals" / f"{content_key(problem.graph.key.hex(), settings)}.jsonl"
    )
    if path.exists() and config.resume:
        print(f"Reusing the rounds in {path}; resume=false measures anew.", file=sys.stderr)
    elif path.exists():
        path.rename(job.folder / "earlier_journal.jsonl")
    return path


def main() -> None:
    if (file := pop_file_argument(sys.argv)) is not None:
        os.environ["SHOTCTL_PROBLEM_FILE"] = file
    launch("solve", __doc__)


if __name__ == "__main__":
    main()
