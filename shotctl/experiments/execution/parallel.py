"""Runs tasks through joblib, on this machine or on a Dask cluster, and keeps what they finish."""

import functools
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol, TypeVar

import joblib
from joblib.externals.loky import process_executor

from shotctl.cache import CACHE
from shotctl.errors import ShotctlError, Whole, require_integer
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.progress import progress_bar
from shotctl.experiments.execution.store import CopiedRecords, Records

T_co = TypeVar("T_co", covariant=True)
T = TypeVar("T")

_DASK_PATIENCE_SECONDS = 30
_parallel = functools.partial(joblib.Parallel, return_as="generator_unordered", batch_size=1)


class Task(Protocol[T_co]):
    """Work whose result depends on its content alone."""

    @property
    def folder(self) -> str:
        """Names its records in the store."""

    @property
    def keys(self) -> Sequence[str]:
        """Every record that it may read or write."""

    @property
    def size(self) -> int:
        """Larger tasks start first, so that no worker is left with one at the end."""

    def run(self, records: Records) -> T_co:
        """Compute whatever `records` lacks, adding each piece as it is finished."""


@dataclass(frozen=True, kw_only=True)
class Compute:
    """Where work runs. No result depends on it.

    Attributes:
        name: "local" or "dask".
        n_jobs: Local worker processes; −1 is one a core.
        cache_mb: The bound on all workers' caches together, in MiB.
        address: The Dask scheduler.
    """

    name: Literal["local", "dask"]
    n_jobs: int
    cache_mb: Whole
    address: str | None = None

    def __post_init__(self) -> None:
        if self.n_jobs != -1:
            require_integer("n_jobs", self.n_jobs, 1)
        if self.name == "dask" and not self.address:
            raise ShotctlError("address is not set; give the scheduler's, as tcp://host:8786.")


@dataclass(frozen=True)
class Runner:
    """Runs tasks against the store in the folder `store`."""

    store: Path
    compute: Compute

    @classmethod
    def local(cls, store: Path, **changes: Any) -> "Runner":
        """The runner of `compute=local`."""
        return cls(store, Compute(**conf("compute/local") | changes))

    def run(self, tasks: Sequence[Task[T]], description: str) -> list[T]:
        """The tasks' results, in the order of the tasks."""
        queue = dict(sorted(enumerate(tasks), key=lambda entry: -entry[1].size))
        engine = self._on_dask if self.compute.name == "dask" else self._locally
        results: dict[int, T] = {}
        with progress_bar(description, len(tasks)) as show:
            for index, result, _ in engine(queue):
                results[index] = result
                show(len(results))
        return [results[index] for index in range(len(tasks))]

    def run_here(self, task: Task[T]) -> T:
        """Run one task in this process."""
        return _run(0, task, self._records(task), self.compute.cache_mb)[1]

    def _records(self, task: Task[T]) -> Records:
        return Records(self.store.resolve() / task.folder)

    def _locally(self, queue: dict[int, Task[T]]) -> Iterator[tuple[int, T, Any]]:
        workers = joblib.effective_n_jobs(self.compute.n_jobs) if len(queue) > 1 else 1
        if workers > 1:
            CACHE.clear()
        share, call = self.compute.cache_mb / workers, joblib.delayed(_run)
        calls = (call(index, task, self._records(task), share) for index, task in queue.items())
        yield from _parallel(workers, max_nbytes=None)(calls)

    def _on_dask(self, queue: dict[int, Task[T]]) -> Iterator[tuple[int, T, Any]]:
        """Workers get a copy of their task's records and send back the new ones."""
        with self._dask_client() as client, joblib.parallel_config(backend="dask"):
            share = self.compute.cache_mb / max(1, len(client.nthreads()))
            copies = ((i, task, self._records(task).copy(task.keys)) for i, task in queue.items())
            for outcome in _parallel(-1)(joblib.delayed(_run)(*each, share) for each in copies):
                for key, record in outcome[2].new.items():
                    self._records(queue[outcome[0]]).put(key, record)
                yield outcome

    def _dask_client(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise ShotctlError('compute=dask needs Dask; run pip install ".[dask]".') from None
        try:
            client = Client(self.compute.address, timeout=_DASK_PATIENCE_SECONDS)
            client.wait_for_workers(1, timeout=_DASK_PATIENCE_SECONDS)
        except (OSError, ValueError) as error:
            raise ShotctlError(
                f"compute.address is {self.compute.address!r}, where no Dask scheduler with a "
                f"worker answered ({error}); start `dask scheduler` and `dask worker`."
            ) from None
        return client


@functools.cache
def prepare_worker() -> None:
    """In a worker process: leave Ctrl-C to the parent, and exit when the parent is killed."""
    if multiprocessing.parent_process() is None:
        return
    # Loky takes a cache that fills for a leak, and would restart the worker with a warning.
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run(index: int, task: Task[T], records: Records, cache_mb: float) -> tuple[int, T, Any]:
    if not isinstance(records, CopiedRecords):
        prepare_worker()
    # Another problem's entries are of no use, and evicting them one by one fragments the heap.
    CACHE.clear()
    CACHE.resize(int(cache_mb * 2**20))
    return index, task.run(records), records
