"""Run the paper's experiments and ours, and write the report.

Examples:
  shotctl reproduce
  shotctl reproduce studies=[paper]
  shotctl reproduce preset=small

The studies are paper, ablations, neural, noise, depth, width, deep and uneven_noise. To keep
that within half an hour on two cores, six more run only when named: frugal, single_cap,
families, shots_buy, snapshot and learning.
Finished work is kept, so after an interruption the same command carries on.
"""

import time
from dataclasses import replace
from typing import Annotated

from pydantic import field_validator

from shotctl.cli.comparison import save_results
from shotctl.cli.job import Job
from shotctl.cli.launch import launch
from shotctl.cli.schema import CommandConfig, ComputeSection, Seed, filled_from
from shotctl.errors import require_choice
from shotctl.experiments.defaults import conf
from shotctl.experiments.studies import STUDIES
from shotctl.experiments.studies.context import Preset, StudyContext
from shotctl.reporting.page import write_report


class Config(CommandConfig):
    preset: Annotated[Preset, filled_from(conf("preset/full"))]
    compute: ComputeSection
    studies: list[str]
    seed: Seed

    @field_validator("studies")
    @classmethod
    def _known(cls, studies: list[str]) -> list[str]:
        for study in studies or [""]:
            require_choice("A study", study, STUDIES)
        return studies


def run(config: Config, job: Job) -> None:
    context = StudyContext(
        config.preset, config.seed, job.runner(config.compute, config.output_dir)
    )
    with job.tracked(config):
        results = {}
        for study in config.studies:
            started = time.perf_counter()
            results[study] = done = replace(STUDIES[study](context), study=study, about=job.config)
            save_results(done, done.summary(config.device), job.folder / study)
            print(f"{study}: {len(done.pairs)} rows in {time.perf_counter() - started:.0f} s")
        page = write_report(results, config.device, job.folder / "report")
    print(f"Report: {page}")


def main() -> None:
    launch("reproduce", __doc__)


if __name__ == "__main__":
    main()
