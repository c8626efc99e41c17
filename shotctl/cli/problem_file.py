"""What the commands that take one problem file share."""

import os
import sys
from typing import Annotated, Any

from pydantic import Field

from shotctl.cli.arguments import pop_file_argument
from shotctl.cli.launch import launch
from shotctl.cli.schema import Section
from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.readers import read_and_describe


class ProblemFile(Section):
    """The keys that name a file and say how it is read."""

    file: str | None
    format: str | None
    encoding: str | None
    repeats: str | None
    instance: Annotated[int, Field(ge=1)] | None = None

    def problem(self, command: str) -> Problem:
        """Read it, and say on stderr what it was taken for."""
        if self.file is None:
            raise ShotctlError(f"No problem file was given; use `shotctl {command} FILE`.")
        keys = set(ProblemFile.model_fields) - {"file"}
        reading: dict[str, Any] = self.model_dump(include=keys, exclude_none=True)
        problem, description = read_and_describe(self.file, **reading)
        print(description, file=sys.stderr)
        return problem


def launch_on_file(command: str, help_text: str | None) -> None:
    """Launch a command whose plain first argument is its file."""
    if (file := pop_file_argument(sys.argv)) is not None:
        os.environ["SHOTCTL_PROBLEM_FILE"] = file
    launch(command, help_text)
