"""Commands that share a store wait for a record, and for nothing else."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import pytest
from filelock import FileLock

from shotctl.experiments.execution import compiling
from shotctl.experiments.execution.parallel import Compute, Runner
from shotctl.experiments.execution.store import Records

pytestmark = pytest.mark.slow


@pytest.fixture(params=["local", "dask"])
def runner(request, tmp_path):
    if request.param == "local":
        yield Runner.local(tmp_path, n_jobs=1)
        return
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        address = cluster.scheduler_address
        yield Runner(tmp_path, Compute(name="dask", n_jobs=-1, cache_mb=64, address=address))


def test_a_locked_record_holds_up_only_the_task_that_needs_it(runner):
    # Defined here, so that it travels to a worker by value.
    @dataclass
    class Task:
        keys: tuple
        folder: str = "one problem"
        size: int = 1

        def run(self, records):
            return records.complete(self.keys[0], bool, lambda _: ["computed"])

    records = Records(runner.store / "one problem")
    with ThreadPoolExecutor(1) as thread:
        with records.lock("busy"):
            running = thread.submit(runner.run, [Task(("busy",)), Task(("free",))], "")
            deadline = time.monotonic() + 60
            while not records.get("free"):
                assert time.monotonic() < deadline
                time.sleep(0.02)
            time.sleep(0.3)
            assert records.get("busy") is None
            records.put("busy", "by the other command")
        assert running.result(60) == ["by the other command", "computed"]


def test_a_worker_compiles_what_no_other_has_in_hand_and_waits_for_the_rest(tmp_path, monkeypatch):
    compiled = []
    calls = {name: partial(compiled.append, name) for name in ("taken", "free")}
    monkeypatch.setattr(compiling, "_CALLS", calls)
    with ThreadPoolExecutor(1) as pool:
        with FileLock(tmp_path / "compiling-taken.lock"):
            sharing = pool.submit(compiling.share_compiling, tmp_path)
            with pytest.raises(TimeoutError):
                sharing.result(timeout=0.3)
        sharing.result(timeout=60)
    assert compiled == ["free"]
