"""Forecast what a device would give for a problem, and at what cost. It needs no account.

Examples:
  shotctl rehearse graph.txt backend=ibm_fez
  shotctl rehearse graph.txt backend=ibm_torino depths=[1,2] restarts=4 device.max_seconds=600
  shotctl rehearse graph.txt backend=ibm_fez live=true

Nothing is submitted. The run folder gets the table as rehearsal.csv.
"""

import math
import shlex
from typing import Any, Literal

from shotctl.cli.console import print_prose, print_table
from shotctl.cli.job import Job
from shotctl.cli.problem_file import ProblemFile, launch_on_file
from shotctl.cli.schema import CapValue, CommandConfig, Count, Seed
from shotctl.errors import NonNegative
from shotctl.experiments.analysis.results import to_csv
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component
from shotctl.formats import write_atomically
from shotctl.rehearse.library import rehearsed
from shotctl.rehearse.routed import device_name
from shotctl.rqaoa.options import RunOptions
from shotctl.samplers.qiskit import backends
from shotctl.spending.plan import duration


class Config(CommandConfig, ProblemFile):
    backend: str
    live: bool
    depths: list[Count]
    allocators: list[Literal["neural", "uniform", "frugal", "heuristic"]]
    cap: CapValue
    budget: Count | None
    cutoff: Count
    restarts: Count
    polish: bool
    recombine: bool
    penalty: NonNegative | None = None
    feasibility_seconds: NonNegative = RunOptions.feasibility_seconds
    decay_in_waits: bool
    trials: Count
    seed: Seed
    n_jobs: int


def run(config: Config, job: Job) -> None:
    problem, options = config.problem("rehearse"), config.model_dump(include={*vars(RunOptions())})
    backend = backends.ibm(backend=config.backend).backend if config.live else config.backend
    allocators: dict[str, Any] = {
        name: None if name == "neural" else Component.of(conf(f"allocator/{name}")).build()
        for name in config.allocators
    }
    settings = config.trials, config.seed, config.decay_in_waits, config.device, config.n_jobs
    table = rehearsed(
        problem, backend, config.depths, allocators, *settings, options | {"estimator": "auto"}
    )
    write_atomically(job.folder / "rehearsal.csv", to_csv(table.reset_index()))
    print_prose(table.attrs["recommendation"])
    for row in table[table["recommended"]].to_dict("records"):
        print(f"  {_solve_line(config, row, options)}")
    print_table(
        f"\nMeans of {config.trials} simulated runs, with 95% intervals. Gates and signal are the "
        "first circuit's.",
        ["method", "two-qubit gates", "signal", "jobs", "device time", "energy ratio"],
        ([name, *_cells(row)] for name, row in table.to_dict("index").items()),
    )
    for note in table.attrs["notes"]:
        print_prose(note)
    print(f"Saved: {job.folder / 'rehearsal.csv'}")


def _solve_line(config: Config, row: dict[str, Any], options: dict[str, Any]) -> str:
    """The command that makes the rehearsed run."""
    keys = config.model_dump(include=set(ProblemFile.model_fields) - {"file"}, exclude_none=True)
    keys |= {
        "sampler": "ibm",
        "sampler.backend": config.backend if config.live else "ibm_" + device_name(config.backend),
    }
    keys |= {"allocator": row["allocator"], "depth": int(row["depth"])}
    keys |= {"angles": "transfer"} if row["depth"] > 1 else {}
    keys |= {key: str(x).lower() for key, x in options.items() if x != vars(RunOptions())[key]}
    limit = config.device.max_seconds or 10 * math.ceil(1 + row["device_seconds"] / 5)
    keys["device.max_seconds"] = f"{limit:g}"
    return shlex.join(
        ["shotctl", "solve", str(config.file), *(f"{k}={v}" for k, v in keys.items())]
    )


def ratio_text(row: dict[str, Any]) -> str:
    """A row's energy ratio, with its interval unless all trials tie."""
    if row["mean_ratio_high"] - row["mean_ratio_low"] < 1e-9:
        return f"{row['mean_ratio']:.3f} in every run"
    return "{mean_ratio:.3f} [{mean_ratio_low:.3f}, {mean_ratio_high:.3f}]".format(**row)


def _cells(row: dict[str, Any]) -> list[str]:
    ratio = ratio_text(row)
    if not row["on_device"]:
        return ["", "", "", "free", ratio]
    circuit = f"{row['two_qubit_gates']:,.0f}", f"{row['signal']:.0%}"
    return [*circuit, f"{row['jobs']:.3g}", duration(row["device_seconds"]), ratio]


def main() -> None:
    launch_on_file("rehearse", __doc__)
