"""Compare named methods: the function `shotctl.compare`, and the command of that name.

It is a package so that running or importing the command cannot overwrite the function. `import
shotctl` loads this file, so whatever needs pandas or Hydra is imported only once it is used.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any

from shotctl.problems.ising import Problem

if TYPE_CHECKING:
    import pandas as pd


def compare(
    problems: Problem | Iterable[Problem] | Mapping[str, Problem] | str,
    methods: Mapping[str, Mapping[str, Any]],
    *,
    trials: int = 60,
    seed: int = 0,
    controls: bool = True,
    folder: str | PathLike[str] | None = None,
    n_jobs: int = 1,
    **shared: Any,
) -> pd.DataFrame:
    """Run named methods on the same problems, beside Uniform with the paper's rule.

    No problem is filtered out, and no trial is stored or reused.

    Args:
        problems: Problems in a list or by name, or the name of a shipped pool, such as "quick".
        methods: For each name, keyword arguments of `run_rqaoa`. The allocator is `Uniform()`
            unless one is given.
        trials: The runs of each method on each problem.
        seed: Sets every trial.
        controls: Whether to add the simple methods that a claimed saving must stand beside.
        folder: If given, it gets the table as CSV and LaTeX, and figures as PDF, SVG and PNG.
        n_jobs: Worker processes; −1 is one a core.
        **shared: Arguments of `run_rqaoa` for every method that does not set its own. Of these,
            the baseline takes `cap`, `cutoff`, `depth`, `angles`, `sampler` and
            `feasibility_seconds`.

    Returns:
        A row for each name, then for the baseline and each control, as the column `role` says.
        An estimate X has a 95% interval from X_low to X_high. `success_change` and
        `ratio_change` are paired differences from the baseline.

    Raises:
        ShotctlError: An argument is wrong, a problem does not fit a method, or a sampler may
            cost money. All of that is checked before the first trial.

    Examples:
        >>> import shotctl
        >>> square = shotctl.Problem.from_edges([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
        >>> methods = {"half": {"allocator": shotctl.Uniform(fraction=0.5)}}
        >>> table = shotctl.compare([square], methods, trials=2, cutoff=2)
        >>> float(table.loc["half", "shot_ratio"])
        0.5
    """
    from shotctl.compare.library import compare_in_memory

    return compare_in_memory(problems, methods, shared, trials, seed, controls, folder, n_jobs)


def __getattr__(name: str) -> Any:
    """What the launcher looks for in a command's module."""
    if name in ("main", "run", "Config"):
        return getattr(import_module("shotctl.compare.command"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
