"""A run that an earlier release's weights began is finished by them, so no round is paid twice."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shotctl.allocators.neural import Neural, shipped_network
from shotctl.arrays import Shots
from shotctl.circuits.circuit import Angles, Request, Sampler
from shotctl.problems.graph import Graph
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.rqaoa.drivers import run_restarts
from shotctl.rqaoa.estimators.model_based import ModelBased
from shotctl.rqaoa.estimators.regression import Regression
from shotctl.rqaoa.options import CheckedOptions
from shotctl.spending.journal import Journal, open_journal


def resumed_options(
    problem: Problem, options: CheckedOptions, seed: Any, path: Path | None
) -> CheckedOptions:
    """The options under which the journal at `path` began this run."""
    if path and path.is_file() and (earlier := with_earlier_weights(options)):
        with open_journal(path, options.sampler) as journal:
            if has_begun(journal, problem, earlier, seed):
                notify_earlier_weights(earlier)
                return earlier
    return options


def with_earlier_weights(options: CheckedOptions) -> CheckedOptions | None:
    """What these options stood for in version 0.2, if they have the weights that ship now."""
    allocator, estimator = options.allocator, options.estimator
    if not isinstance(allocator, Neural):
        return None
    name = f"neural_{allocator.cost}"
    if not np.array_equal(allocator.network.layers[0][0], shipped_network(name).layers[0][0]):
        return None
    if type(estimator) is ModelBased:
        estimator = Regression(device_error=estimator.device_error)
    allocator = replace(allocator, network=shipped_network(f"{name}_v1"))
    return replace(options, allocator=allocator, estimator=estimator)


def has_begun(journal: Journal, problem: Problem, earlier: CheckedOptions, seed: Any) -> bool:
    """Whether an earlier release wrote down this run's first job."""
    if journal.has_earlier:
        estimator, seed = copy.deepcopy((earlier.estimator, seed))
        probe = replace(earlier, sampler=_Probe(earlier.sampler), estimator=estimator)
        try:
            run_restarts(problem, probe, seed, traced=False)
        except _FirstJob as job:
            return journal.was_begun_earlier(job.args)
    return False


def notify_earlier_weights(earlier: CheckedOptions) -> None:
    """Tell the user why the weights are not today's."""
    notify(
        f"The earlier weights neural_{earlier.allocator.cost}_v1 began this journal, so they "
        "finish it. For today's weights, which do better in deep circuits, use another journal or "
        "seed, or give solve resume=false."
    )


class _FirstJob(Exception):
    """Holds the requests that a probe was given."""


class _Probe(Sampler):
    """Looks like a sampler to a run, and stops that run at its first job."""

    def __init__(self, sampler: Sampler) -> None:
        self.paid, self.uses_model = sampler.paid, sampler.uses_model

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        raise _FirstJob(Request(graph, angles, shots, seed))

    def sample_many(self, requests: Sequence[Request]) -> list[Shots]:
        raise _FirstJob(*requests)
