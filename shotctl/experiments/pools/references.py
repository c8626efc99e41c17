"""A user's table of best known values, for problems too wide to enumerate."""

import io
import math
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from shotctl.errors import ShotctlError
from shotctl.problems.instance import Instance
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notices_about
from shotctl.readers.content import decode

_COLUMNS = ("best_cut", "best_energy", "best_objective")
# Anything else, such as "claimed", counts as unproven.
_YES = ("yes", "y", "true", "1")


class Reference(NamedTuple):
    """One row: which of the columns it fills, its value, and whether that is proven."""

    column: str
    value: float
    proven: bool

    def instance(self, name: str, problem: Problem) -> Instance:
        """The problem, to be scored against this value."""
        if self.column == "best_energy":
            optimum = self.value - problem.constant
        elif self.column == "best_objective":
            if not problem.goal:
                raise ShotctlError(f"{name} has no objective; give best_cut or best_energy.")
            optimum = (-self.value if problem.goal == "maximize" else self.value) - problem.constant
        elif problem.fields.any() or problem.model:
            raise ShotctlError(f"{name} has fields, so a cut does not score it; give best_energy.")
        else:
            optimum = float(problem.weights.sum()) - 2 * self.value
        if optimum >= 0 and not problem.model and len(problem.graph.weights):
            raise ShotctlError(
                f"The {self.column} of {name} is {self.value:g}, which is no better than a random "
                "answer; check it."
            )
        return Instance(name=name, problem=problem, optimum=optimum, proven=self.proven)


def read_references(path: Path, required: bool) -> dict[str, Reference]:
    """The rows of a CSV file with the columns file, a best value, and perhaps proven."""
    table = _read_table(path)
    if "file" not in table or table.columns.intersection(_COLUMNS).empty:
        if not required:
            return {}
        raise ShotctlError(
            f"pool.references is {str(path)!r}; name a CSV file with the columns file, and "
            "best_cut, best_energy or best_objective."
        )
    references = {}
    for row in table.to_dict("records"):
        name, proven = row["file"].replace("\\", "/"), row.get("proven", "").lower()
        column = next((column for column in _COLUMNS if row.get(column)), None)
        if column is None:
            continue
        value = float(pd.to_numeric(row[column], errors="coerce"))
        if not math.isfinite(value) or name in references:
            raise ShotctlError(
                f"{path}: {name} has {column} {row[column]!r}; list each file once, with a number."
            )
        references[name] = Reference(column, value, proven in _YES)
    return references


def _read_table(path: Path) -> pd.DataFrame:
    """Every cell as text. What is no table gives an empty one."""
    if not path.is_file():
        return pd.DataFrame()
    try:
        with notices_about(str(path)):
            text = decode(path.read_bytes(), None)
        # Title rows may stand above the headings.
        headings = re.search(rf"(?im)^.*({'|'.join(_COLUMNS)}).*", text)
        rows = io.StringIO(text[headings.start() :] if headings else "")
        separator = max(",;\t", key=rows.getvalue().partition("\n")[0].count)
        table = pd.read_csv(rows, sep=separator, dtype=str, keep_default_na=False)
    except ValueError:
        return pd.DataFrame()
    return table.fillna("").map(str.strip).rename(columns=lambda name: name.strip().lower())
