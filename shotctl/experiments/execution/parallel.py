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
from typing import Any, Protocol, TypeVar

import joblib
from joblib.externals.loky import process_executor

from shotctl.cache import CACHE
from shotctl.errors import ShotctlError, require_choice, require_integer
from shotctl.experiments.execution.progress import progress_bar
from shotctl.experiments.execution.store import FolderRecords, Records, locked_records

T_co = TypeVar("T_co", covariant=True)
T = TypeVar("T")

_DASK_PATIENCE_SECONDS = 30


class Task(Protocol[T_co]):
    """Work whose result depends on its content alone."""

    @property
    def folder(self) -> str:
        """Names its records in the store."""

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

    name: str = "local"
    n_jobs: int = -1
    cache_mb: int = 2048
    address: str | None = None

    def __post_init__(self) -> None:
        require_choice("name", self.name, ("local", "dask"))
        if self.n_jobs != -1:
            require_integer("n_jobs", self.n_jobs, 1)
        require_integer("cache_mb", self.cache_mb, 0)
        if self.name == "dask" and not self.address:
            raise ShotctlError("address is not set; give the scheduler's, as tcp://host:8786.")

    @property
    def cache_bytes(self) -> int:
        return self.cache_mb * 2**20


@dataclass(frozen=True)
class Runner:
    """Runs tasks against the store in the folder `store`."""

    store: Path
    compute: Compute

    def run(self, tasks: Sequence[Task[T]], description: str) -> list[T]:
        """The tasks' results, in the order of the tasks."""
        queue = sorted(enumerate(tasks), key=lambda entry: -entry[1].size)
        finished = self._on_dask(queue) if self.compute.name == "dask" else self._locally(queue)
        results: dict[int, T] = {}
        with progress_bar(description, len(tasks)) as show:
            for index, result in finished:
                results[index] = result
                show(len(results))
        return [results[index] for index in range(len(tasks))]

    def run_here(self, task: Task[T]) -> T:
        """Run one task in this process."""
        return _run_on_disk(0, task, self.store, self.compute.cache_bytes)[1]

    def _locally(self, queue: list[tuple[int, Task[T]]]) -> Iterator[tuple[int, T]]:
        workers = joblib.effective_n_jobs(self.compute.n_jobs) if len(queue) > 1 else 1
        if workers > 1:
            CACHE.clear()
        share = self.compute.cache_bytes // workers
        call = joblib.delayed(_run_on_disk)
        parallel = joblib.Parallel(
            workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        yield from parallel(call(*entry, self.store.resolve(), share) for entry in queue)

    def _on_dask(self, queue: list[tuple[int, Task[T]]]) -> Iterator[tuple[int, T]]:
        """Workers get a copy of their task's records and send back the new ones."""
        folders = {index: FolderRecords(self.store / task.folder) for index, task in queue}
        call = joblib.delayed(_run_in_memory)
        with self._dask_client() as client, joblib.parallel_config(backend="dask"):
            share = self.compute.cache_bytes // max(1, len(client.nthreads()))
            parallel = joblib.Parallel(-1, return_as="generator_unordered", batch_size=1)
            calls = (call(index, task, folders[index].snapshot(), share) for index, task in queue)
            for index, result, new_records in parallel(calls):
                folders[index].update(new_records)
                yield index, result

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


def _start_cache(limit: int) -> None:
    # Another problem's entries are of no use, and evicting them one by one fragments the heap.
    CACHE.clear()
    CACHE.resize(limit)


def _run_on_disk(index: int, task: Task[T], store: Path, cache_bytes: int) -> tuple[int, T]:
    prepare_worker()
    _start_cache(cache_bytes)
    with locked_records(store / task.folder) as records:
        return index, task.run(records)


def _run_in_memory(
    index: int, task: Task[T], known: dict[str, Any], cache_bytes: int
) -> tuple[int, T, dict[str, Any]]:
    _start_cache(cache_bytes)
    records = dict(known)
    result = task.run(records)
    return index, result, {key: new for key, new in records.items() if new is not known.get(key)}
