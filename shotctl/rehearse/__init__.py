"""Rehearse a device run: the function `shotctl.rehearse`, and the command of that name.

It is a package for the same reasons as `shotctl.compare`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from shotctl.problems.ising import Problem
from shotctl.rqaoa.evidence import Allocator

if TYPE_CHECKING:
    import pandas as pd


def rehearse(
    problem: Problem,
    backend: Any,
    *,
    depths: Iterable[int] = (1, 2, 3),
    allocators: Mapping[str, Allocator] | None = None,
    trials: int = 8,
    seed: int = 0,
    decay_in_waits: bool = True,
    max_seconds: float | None = None,
    n_jobs: int = 1,
    **options: Any,
) -> pd.DataFrame:
    """Forecast what a device would give and cost, beside the free answers. Nothing is submitted.

    Args:
        problem: As for `run_rqaoa`.
        backend: A Qiskit backend, or the name of an IBM device, such as "ibm_fez", which stands
            for its offline snapshot.
        depths: The numbers of layers to try.
        allocators: By name. By default Neural as `solve` runs it on that device, and Uniform.
        trials: The simulated runs behind each row.
        seed: Sets every trial.
        decay_in_waits: Whether a qubit decays while it waits for others, as on a real device.
            Aer's model of a device leaves that out, and dynamical decoupling lessens it.
        max_seconds: The device time that you have. No row that needs more is recommended.
        n_jobs: Worker processes; −1 is one a core.
        **options: `cap`, `budget`, `cutoff`, `restarts`, `polish`, `recombine`, `penalty`, `rule`,
            `estimator` or `angles`, as for `run_rqaoa`. Angles past depth 1 are "transfer" unless
            given.

    Returns:
        A row for each depth and allocator, and for each free method, as the column `on_device`
        says. `signal` and `two_qubit_gates` are the first circuit's. The energy ratio to expect is
        `mean_ratio`, with a 95% interval from `mean_ratio_low` to `mean_ratio_high`.
        `attrs["recommendation"]` says what to do, and `recommended` marks the best device run.

    Raises:
        ShotctlError: An argument is wrong, or the problem does not fit the device.
    """
    from shotctl.rehearse.library import rehearsed
    from shotctl.spending.limit import DeviceOptions

    device = DeviceOptions(max_seconds=max_seconds)
    settings = depths, allocators, trials, seed, decay_in_waits, device, n_jobs
    return rehearsed(problem, backend, *settings, options)


def __getattr__(name: str) -> Any:
    """What the launcher looks for in a command's module."""
    if name in ("main", "run", "Config"):
        return getattr(import_module("shotctl.rehearse.command"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
