"""Commands that are killed, and commands on other machines' engines, all on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

import shotctl

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX process groups"),
]

LINE = ["evaluate", "allocator=heuristic", "subset=complete", "trials=30"]
# Each of the 12 problems has a cap, a baseline, the method, and 7 points of Uniform's curve.
RECORDS = 120


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def records(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("outputs/store/*/*.record")}


def pairs(folder):
    (path,) = folder.glob("outputs/evaluate/*/pairs.csv")
    return path.read_bytes()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def service(folder, line, **environment):
    """Run `python -m LINE` in a process group that ends with the block."""
    folder.mkdir()
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", *line.split()],
            cwd=folder,
            env=os.environ | environment,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, run):
    folder = tmp_path_factory.mktemp("undisturbed")
    run(folder, *LINE)
    assert len(records(folder)) == RECORDS
    return pairs(folder)


def test_an_evaluation_killed_three_times_ends_the_same(
    tmp_path, start, run, undisturbed, mlflow_runs
):
    for done, how in ((1, signal.SIGKILL), (30, signal.SIGINT), (60, signal.SIGKILL)):
        process = start(tmp_path, *LINE, start_new_session=True)
        wait_until(lambda done=done: len(records(tmp_path)) >= done)
        (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
        # The pipes close only when the workers have gone too.
        _, err = process.communicate(timeout=60)
        assert process.returncode != 0
        assert "Traceback" not in err
    kept = records(tmp_path)
    run(tmp_path, *LINE)
    assert pairs(tmp_path) == undisturbed
    assert kept.items() <= records(tmp_path).items()
    statuses = sorted(entry.info.status for entry in mlflow_runs(tmp_path)[1])
    assert statuses == ["FINISHED", "KILLED", "KILLED", "KILLED"]


def test_dask_with_a_killed_worker_ends_the_same(tmp_path, start, undisturbed):
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    loopback = "--host 127.0.0.1 --dashboard-address 127.0.0.1:0 --no-dashboard"
    worker = f"dask worker {address} {loopback} --nthreads 1 --no-nanny"
    with (
        service(tmp_path / "scheduler", f"dask scheduler --port {port} {loopback}"),
        service(tmp_path / "doomed", worker) as doomed,
        service(tmp_path / "survivor", worker),
        distributed.Client(address, timeout=60, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        process = start(tmp_path, *LINE, "compute=dask", f"compute.address={address}")
        wait_until(lambda: records(tmp_path) and all(client.processing().values()))
        doomed.kill()
        _, err = process.communicate(timeout=200)
    assert process.returncode == 0, err
    assert pairs(tmp_path) == undisturbed
    assert len(records(tmp_path)) == RECORDS
    assert not (tmp_path / "survivor" / "outputs").exists()


def test_a_submitit_sweep_logs_to_an_mlflow_server(tmp_path, run, tiny, mlflow_runs):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    server = f"mlflow server --host 127.0.0.1 --port {port} --workers 1"
    lean = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_MODEL_CATALOG_URI": ""}
    with service(tmp_path / "server", f"{server} --backend-store-uri sqlite:///server.db", **lean):
        wait_until(lambda: is_listening(port))
        line = ["-m", "seed=0,1", "hydra/launcher=submitit_local", f"tracking.uri={uri}"]
        run(tmp_path, "train", *line, "lagrange.episodes=50", "agent.validation_trials=4", *tiny)
        _, runs = mlflow_runs(tmp_path, uri)
        assert [entry.info.status for entry in runs] == ["FINISHED"] * 3
        children = [entry for entry in runs if "mlflow.parentRunId" in entry.data.tags]
        policies = [
            shotctl.load_policy(f"runs:/{e.info.run_id}", tracking_uri=uri) for e in children
        ]
    assert {policy.about["seed"] for policy in policies} == {0, 1}
    assert not (tmp_path / "outputs" / "mlflow.db").exists()
