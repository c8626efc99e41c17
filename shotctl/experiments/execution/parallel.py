"""Runs tasks through joblib, on this machine or on a Dask cluster, and keeps what they finish."""

import functools
import gc
import math
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Literal, Protocol, TypeVar

import joblib
from filelock import Timeout
from joblib.externals.loky import process_executor

from shotctl.cache import CACHE, collect_garbage_seldom
from shotctl.errors import ShotctlError, Whole, require_integer
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.compiling import share_compiling
from shotctl.experiments.execution.progress import progress_bar
from shotctl.experiments.execution.store import Records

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

    def run(
        self, tasks: Sequence[Task[T]], description: str, meanwhile: Callable[[], object] = tuple
    ) -> list[T]:
        """The tasks' results, in the order of the tasks.

        A task that meets another command's lock is put off, so that the two share the work.
        `meanwhile` is called once, in this process, as soon as the workers have been set going.
        """
        queue = dict(sorted(enumerate(tasks), key=lambda entry: -entry[1].size))
        engine = self._on_dask if self.compute.name == "dask" else self._locally
        results: dict[int, T] = {}
        with progress_bar(description, len(tasks)) as show:
            waits, meanwhile = False, functools.cache(meanwhile)
            while queue:
                for index, result in engine(dict(queue), waits, meanwhile):
                    results[index] = result
                    del queue[index]
                    show(len(results))
                waits = True
        meanwhile()
        return [results[index] for index in range(len(tasks))]

    def run_here(self, task: Task[T]) -> T:
        """Run one task in this process."""
        return _run(0, task, self._records(task, True), self.compute.cache_mb)[1]

    def _records(self, task: Task[T], waits: bool) -> Records:
        return Records(self.store.resolve() / task.folder, waits=waits)

    def _locally(
        self, queue: dict[int, Task[T]], waits: bool, meanwhile: Callable[[], object]
    ) -> Iterator[tuple[int, T]]:
        workers = joblib.effective_n_jobs(self.compute.n_jobs) if len(queue) > 1 else 1
        share, call = self.compute.cache_mb / workers, joblib.delayed(_run_unless_locked)
        calls = (call(i, task, self._records(task, waits), share) for i, task in queue.items())
        warm_ups = []
        if workers > 1:
            CACHE.clear()
            warm_ups = [joblib.delayed(_warm_up)(self.store.resolve())] * workers
        with warnings.catch_warnings():
            # If `meanwhile` fails, its error says more than joblib's note of dropped tasks.
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            with closing(_parallel(workers, max_nbytes=None)(chain(warm_ups, calls))) as outcomes:
                meanwhile()
                for index, result, _ in filter(None, outcomes):
                    yield index, result

    def _on_dask(
        self, queue: dict[int, Task[T]], waits: bool, meanwhile: Callable[[], object]
    ) -> Iterator[tuple[int, T]]:
        """Workers get a copy of their task's records, which stay locked here until they return."""
        meanwhile()
        held = {index: ExitStack() for index in queue}

        def claimed() -> Iterator[tuple[int, Task[T], Records]]:
            for place, (index, task) in enumerate(queue.items()):
                # Only the first may wait: with other tasks' locks in hand, it could wait for ever.
                records, keys = self._records(task, waits and not place), sorted(task.keys)
                try:
                    for key in keys:
                        held[index].enter_context(records.lock(key))
                except Timeout:
                    held[index].close()
                    continue
                yield index, task, records.copy(keys)

        with self._dask_client() as client, joblib.parallel_config("dask"), ExitStack() as locks:
            for stack in held.values():
                locks.push(stack)
            share = self.compute.cache_mb / max(1, len(client.nthreads()))
            calls = (joblib.delayed(_run)(*claim, share) for claim in claimed())
            for index, result, copied in _parallel(-1)(calls):
                records = self._records(queue[index], waits)
                for key, record in copied.new.items():
                    records.put(key, record)
                held[index].close()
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
        _allow_many_open_files()
        return client


def _allow_many_open_files() -> None:
    """Each lock is an open file, and a large cluster has many records in hand."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, hard if hard > 0 else 10240), hard))


@functools.cache
def prepare_worker() -> None:
    """In a worker process: leave Ctrl-C to the parent, and exit when the parent is killed."""
    if multiprocessing.parent_process() is None:
        return
    collect_garbage_seldom()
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
    # Another problem's entries are of no use, and evicting them one by one fragments the heap.
    CACHE.clear()
    CACHE.resize(int(cache_mb * 2**20))
    return index, task.run(records), records


def _warm_up(store: Path) -> None:
    prepare_worker()
    share_compiling(store)
    # Loky collects garbage after a worker's first task, and would search all that was imported.
    gc.freeze()


def _run_unless_locked(*arguments: Any) -> tuple[int, Any, Any] | None:
    prepare_worker()
    with suppress(Timeout):
        return _run(*arguments)
    return None
