"""Tracking under odd folder names, with secrets, on failing servers, and with killed jobs."""

import base64
import gzip
import json
import os
import shutil
import sqlite3
import sys
import tempfile
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

import shotctl
from shotctl.errors import ShotctlError
from shotctl.experiments import kept
from shotctl.experiments.tracking.mlflow_store import MlflowStore
from shotctl.experiments.tracking.runs import tracked_run

pytestmark = pytest.mark.slow

V1 = Path(__file__).parents[1] / "formats" / "v1"
ODD_NAMES = ["a%20b", "é #1"] if sys.platform == "win32" else ["a?b", "a%20b", "é #1"]
SECRET = "hunter2"
SAMPLERS = """
import os, signal, time
from dataclasses import dataclass
from pathlib import Path
import shotctl

class Killed(shotctl.NativeSampler):
    def sample(self, *request):
        os.kill(os.getpid(), signal.SIGKILL)

@dataclass
class Remote:
    api_key: str = ""

    def next_shots(self, evidence):
        return evidence.cap - evidence.shots

def sampler(fate="lives", **credentials):
    if fate == "killed":
        return Killed()
    if fate == "slow" and not Path("slept").exists():
        Path("slept").touch()
        time.sleep(2)
    if fate == "refused":
        raise RuntimeError(f"{credentials['token']} has expired")
    assert "***" not in str(credentials)
    return shotctl.NativeSampler()
"""


@pytest.fixture(scope="module")
def empty_database(tmp_path_factory):
    store = MlflowStore.at(None, tmp_path_factory.mktemp("empty"))
    store.connect()
    return store.database


@pytest.fixture
def store(tmp_path, empty_database):
    """The default store of commands in tmp_path. A copy saves building its schema."""
    (tmp_path / "outputs").mkdir()
    shutil.copy(empty_database, tmp_path / "outputs")
    return MlflowStore.at(None, tmp_path / "outputs")


@pytest.fixture
def evaluation(tmp_path, tiny):
    """A command line with a sampler that takes credentials, and can be told to fail."""
    (tmp_path / "fated.py").write_text(SAMPLERS)
    sampler = ["sampler=custom", "sampler._target_=fated.sampler"]
    yield ["evaluate", *tiny, "allocator=heuristic", "cap=64", "curve_scales=[]", *sampler]
    sys.modules.pop("fated", None)


@pytest.fixture
def server(monkeypatch):
    """A tracking server that gives `statuses` in turn and then repeats the last; None is mute."""
    stub = SimpleNamespace(statuses=[200], logins=[])
    over = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            stub.logins.append(self.headers.get("Authorization"))
            status = stub.statuses.pop(0) if len(stub.statuses) > 1 else stub.statuses[0]
            if status is None:
                over.wait(30)
                return
            experiment = {"experiment_id": "1", "lifecycle_stage": "active"}
            self.send_response(status)
            self.send_header("Retry-After", "5")
            self.end_headers()
            answer = {"experiment": experiment, "run": {"info": {"run_id": "1"}}}
            self.wfile.write(json.dumps(answer).encode() if status == 200 else b"")

        do_GET = do_POST

        def log_message(self, *_):
            pass

    for name in [name for name in os.environ if name.startswith("MLFLOW_HTTP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        stub.address = f"127.0.0.1:{http.server_port}"
        yield stub
        over.set()
        http.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    """The pauses between retries, noted and not taken."""
    pauses = []
    clock = SimpleNamespace(sleep=pauses.append, time=time.time)
    monkeypatch.setattr("urllib3.util.retry.time", clock)
    return pauses


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def files_with_the_secret(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return [path for path in files if SECRET.encode() in path.read_bytes()]


def runs_in(store):
    client = store.connect()
    return client.search_runs([client.get_experiment_by_name("shotctl").experiment_id])


@pytest.mark.parametrize("name", ODD_NAMES)
def test_a_store_moved_into_an_oddly_named_folder(tmp_path, monkeypatch, store, name):
    with tracked_run(store, "shotctl", "before", {}) as before:
        before.client.log_artifact(before.id, V1 / "policy.json")
    folder = tmp_path / name
    folder.mkdir()
    shutil.move(tmp_path / "outputs", folder)
    monkeypatch.chdir(folder)
    # MLflow would remember where this run's artifacts were.
    from mlflow.tracking._tracking_service.utils import _artifact_repos_cache

    _artifact_repos_cache.clear()
    moved = MlflowStore.at(None, Path("outputs"))
    with tracked_run(moved, "shotctl", "after", {}) as after:
        after.client.log_artifact(after.id, V1 / "policy.json")
    for uri in (None, moved.uri, "sqlite:///outputs/mlflow.db"):
        for run in (before, after):
            policy = shotctl.load_policy(f"runs:/{run.id}", tracking_uri=uri)
            assert (policy.q == shotctl.load_policy(V1).q).all()
    assert (names_in(tmp_path), names_in(folder)) == ({name}, {"outputs"})
    assert names_in(folder / "outputs" / "artifacts") == {before.id, after.id}


def test_a_command_creates_its_store_in_an_oddly_named_folder(call, tmp_path, monkeypatch):
    name = "".join(ODD_NAMES)
    temporary = tmp_path / f"tmp{name}"
    temporary.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    status, _, err = call("report", f"results={V1}", f"output_dir={name}")
    assert status == 0, err
    assert names_in(tmp_path) == {name, temporary.name}
    assert names_in(tmp_path / name) == {"mlflow.db", "artifacts", "report", ".locks"}
    with closing(sqlite3.connect(tmp_path / name / "mlflow.db")) as connection:
        assert connection.execute("SELECT status FROM runs").fetchall() == [("FINISHED",)]


def test_an_old_store_is_upgraded_in_an_oddly_named_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "".join(ODD_NAMES)
    folder.mkdir()
    (folder / "mlflow.db").write_bytes(gzip.decompress((V1 / "mlflow.db.gz").read_bytes()))
    (run,) = runs_in(MlflowStore.at(None, folder))
    assert run.data.params["lagrange.episodes"] == "6"
    assert names_in(tmp_path) == {folder.name}


def test_a_users_sqlite_uri_keeps_its_options(tmp_path, monkeypatch, store):
    monkeypatch.chdir(tmp_path)
    with tracked_run(MlflowStore.at("sqlite:///outputs/mlflow.db?timeout=9", tmp_path), *"ab", {}):
        pass
    read_only = MlflowStore.at("sqlite:///file:outputs/mlflow.db?mode=ro&uri=true", tmp_path)
    assert read_only.connect().get_experiment_by_name("a")
    with pytest.raises(ShotctlError, match=r"mode=ro.* failed"), tracked_run(read_only, *"ab", {}):
        pass
    assert (names_in(tmp_path), names_in(store.home)) == ({"outputs"}, {"mlflow.db", ".locks"})


def test_an_abandoned_run_is_found_behind_a_thousand_experiments(store):
    with tracked_run(store, "shotctl", "abandoned", {}) as run:
        pass
    with closing(sqlite3.connect(store.database)) as connection, connection:
        connection.execute("UPDATE runs SET status = 'RUNNING'")
        connection.executemany(
            "INSERT INTO experiments (name, lifecycle_stage, creation_time) VALUES (?, ?, ?)",
            [(f"newer {number}", "active", 2**42) for number in range(1100)],
        )
    with tracked_run(store, "shotctl", "next", {}):
        assert run.client.get_run(run.id).info.status == "KILLED"


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("https://me:p%40ss@host/x", "https://me:***@host/x"),
        ("https://me@lab.org:1 p@ss@host:5000", "https://me@lab.org:***@host:5000"),
        ("postgresql://me:12/p:s@host/db", "postgresql://me:***@host/db"),
        ("mysql://host/db?password=pss&user=me", "mysql://host/db?password=***&user=me"),
        ("http://t0ken@host:5000", "http://***@host:5000"),
        ("https://t0ken:@host/a@b", "https://***:@host/a@b"),
        ("postgresql://me@host/db", "postgresql://me@host/db"),
    ],
)
def test_a_store_shows_its_uri_without_the_password(tmp_path, uri, shown):
    store = MlflowStore.at(uri, tmp_path)
    assert (str(store), store.uri) == (shown, uri)


@pytest.mark.parametrize("source", ["override", "environment", "sweep"])
def test_a_password_is_sent_and_never_shown(call, tmp_path, monkeypatch, server, pauses, source):
    password = f"{SECRET},{SECRET}"
    uri = f"http://me:{password}@{server.address}"
    server.statuses = [200] * (4 if source == "sweep" else 1) + [503]
    if source == "environment":
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    line = {
        "override": [f"tracking.uri={uri}"],
        "environment": [],
        "sweep": [f"tracking.uri={uri}", "hydra/launcher=basic", "-m"],
    }
    status, out, err = call("report", f"results={V1}", *line[source])
    assert status == 1
    assert f"http://me:***@{server.address}" in err
    assert SECRET not in out + err
    assert set(server.logins) == {f"Basic {base64.b64encode(f'me:{password}'.encode()).decode()}"}
    assert not files_with_the_secret(tmp_path)


def test_a_sweep_uses_its_secrets_and_keeps_none(call, tmp_path, store, evaluation):
    secrets = [
        f"+sampler.token={SECRET}-1",
        f"+sampler.password=my {SECRET}",
        f"+sampler.proxy=http://me:{SECRET}-2@proxy",
        f"+sampler.account={{apiKey:{SECRET}-3,max_tokens:5}}",
    ]
    sweep = ["+sampler.fate=lives,refused", "hydra/launcher=basic", "-m"]
    status, out, err = call(*evaluation, *secrets, *sweep)
    assert status == 1
    assert "1 of 2 jobs failed" in err
    assert "*** has expired" in err
    assert SECRET not in out + err
    assert not files_with_the_secret(tmp_path)
    (finished,) = (run for run in runs_in(store) if run.info.status == "FINISHED")
    assert "mlflow.parentRunId" in finished.data.tags
    assert finished.data.params["sampler.proxy"] == "http://me:***@proxy"
    assert finished.data.params["sampler.account.apiKey"] == "***"
    assert finished.data.params["sampler.account.max_tokens"] == "5"


def test_an_allocators_label_shows_no_secret(call, tmp_path, store, evaluation):
    own = ["allocator=custom", "allocator._target_=fated.Remote", f"+allocator.api_key={SECRET}"]
    status, out, err = call(*(word for word in evaluation if word != "allocator=heuristic"), *own)
    assert (status, "(api_key=***)" in out) == (0, True)
    assert SECRET not in out + err
    assert not files_with_the_secret(tmp_path)


@pytest.mark.parametrize("ending", ["--cfg job", "--cfg=all", "cutof=1,2 -m", "+tracking.uri=x"])
def test_hydra_shows_and_keeps_no_secret(call, tmp_path, ending):
    secrets = [f"tracking.uri=http://me:{SECRET}@127.0.0.1", f"+sampler.token={SECRET}"]
    _, out, err = call("solve", *secrets, *ending.split())
    assert out + err
    assert SECRET not in out + err
    assert not files_with_the_secret(tmp_path)


@pytest.mark.parametrize("status", [429, 500, 503])
def test_a_failing_server_costs_seconds(call, server, pauses, status):
    server.statuses = [status]
    ending, _, err = call("report", f"results={V1}", f"tracking.uri=http://{server.address}")
    assert ending == 1
    # MLflow words it either way, by its release.
    assert f"error code {status}" in err or f"too many {status} error" in err
    assert "check the server" in err
    assert sum(pauses) < 10


def test_a_series_has_its_steps_order_in_time(store):
    with tracked_run(store, "shotctl", "series", {}) as run:
        run.log_metrics([{"lambda": 1.0}] * 3, [1, 2, 50])
        run.log_metrics([{"lambda": 2.0}] * 2, [51, 52])
    points = sorted(run.client.get_metric_history(run.id, "lambda"), key=lambda point: point.step)
    assert [point.timestamp for point in points] == sorted({point.timestamp for point in points})
    assert len(points) == 5


def test_a_hiccup_is_retried(tmp_path, server, pauses):
    server.statuses = [503, 503, 200]
    with tracked_run(MlflowStore.at(f"http://{server.address}", tmp_path), "a", "b", {}) as run:
        # An open run is worth a longer wait.
        server.statuses = [503] * 6 + [200]
        run.log_metrics([{"shots": 1}])
    assert server.statuses == [200]


def test_a_mute_server_is_announced_and_the_users_retries_hold(call, monkeypatch, server):
    server.statuses = [None]
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    status, _, err = call("report", f"results={V1}", f"tracking.uri=http://{server.address}")
    assert status == 1
    assert f"notice: waiting for MLflow at http://{server.address}" in err
    assert "read timeout=5" in err
    assert len(server.logins) == 1
    assert os.environ["MLFLOW_HTTP_REQUEST_MAX_RETRIES"] == "0"


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_submitit_job_hides_no_other(call, tmp_path, monkeypatch, store, evaluation):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    monkeypatch.setattr("submitit.Job._results_timeout_s", 0)
    sweep = ["+sampler.fate=killed,slow", "hydra/launcher=submitit_local", "-m"]
    # Hydra's own keys get no stand-in, so the second secret reaches submitit's pickles.
    secrets = [f"+sampler.token={SECRET}", f"+hydra.job.env_set.MY_TOKEN={SECRET}"]
    status, _, err = call(*evaluation, *secrets, *sweep)
    assert status == 1
    assert err.startswith("error: 1 of 2 jobs failed")
    assert "sampler.fate=killed: The job was killed" in err
    (table,) = tmp_path.glob("outputs/sweeps/*/sweep.csv")
    assert "slow" in table.read_text()
    assert sorted(run.info.status for run in runs_in(store)) == ["FAILED", "FINISHED", "KILLED"]
    assert not files_with_the_secret(tmp_path)


def test_a_kept_blank_database_names_no_other_folder_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(kept, "FOLDER", tmp_path / "cache")
    for name in ("builds", "reuses", "rebuilds"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        client = MlflowStore.at(None, tmp_path / name).connect()
        assert f"/{name}/" in client.get_experiment("0").artifact_location
        (copy,) = (tmp_path / "cache").iterdir()
        assert b"/builds/" not in copy.read_bytes()
        if name == "reuses":
            copy.write_bytes(copy.read_bytes()[:-5000])
