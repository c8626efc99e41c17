import importlib
import itertools
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hydra.core.global_hydra import GlobalHydra

from shotctl.experiments.tracking import secrets
from shotctl.problems.families import regular_gaussian
from shotctl.problems.instance import Instance, optimum_of

REPOSITORY = Path(__file__).parent.parent
# A shell's background job ignores Ctrl-C, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    # By default the files with the fewest tests start last, and those are the slowest here.
    config.option.loadscopereorder = False


@pytest.fixture(autouse=True, scope="session")
def _own_environment():
    """Commands that tests start run this checkout, and never touch a user's MLflow server."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(REPOSITORY), prepend=os.pathsep)
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        yield


@pytest.fixture(autouse=True)
def _forget_secrets():
    """A process masks every secret that it has met, and one test's must not reach the next."""
    secrets._known.clear()


@pytest.fixture(scope="session")
def repository():
    return REPOSITORY


@pytest.fixture(scope="session")
def reference_data():
    folder = REPOSITORY.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published reference problems are not at ../shared/data")
    return folder


@pytest.fixture
def gaussian():
    return lambda size, degree, seed=0: regular_gaussian(size, degree, np.random.default_rng(seed))


@pytest.fixture
def instance(gaussian):
    problem = gaussian(11, 6)
    return Instance(name="eleven", problem=problem, optimum=optimum_of(problem))


@pytest.fixture(scope="session")
def lowest_energy():
    def by_enumeration(problem):
        assignments = itertools.product((1, -1), repeat=problem.size)
        return min(problem.energy(dict(zip(problem.labels, z, strict=True))) for z in assignments)

    return by_enumeration


@pytest.fixture(scope="session")
def start():
    """Start `python -m shotctl.COMMAND` in a folder."""

    def start(folder, command, *arguments, **options):
        line = [sys.executable, "-m", f"shotctl.{command}", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        return subprocess.Popen(line, cwd=folder, **pipes, **options)

    return start


@pytest.fixture(scope="session")
def run(start):
    """Run a command to its end in a process of its own; give its stdout and stderr."""

    def run(folder, *arguments, status=0):
        process = start(folder, *arguments)
        out, err = process.communicate(timeout=400)
        assert process.returncode == status, err
        return out, err

    return run


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Run a command in this process, which saves its start-up; give status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    on_terminate = signal.getsignal(signal.SIGTERM)

    def call(command, *arguments):
        monkeypatch.setattr(sys, "argv", [command, *map(str, arguments)])
        os.environ.pop("SHOTCTL_PROBLEM_FILE", None)
        GlobalHydra.instance().clear()
        status = 0
        try:
            importlib.import_module(f"shotctl.{command}").main()
        except SystemExit as ending:
            status = ending.code
        return (status, *capsys.readouterr())

    yield call
    signal.signal(signal.SIGTERM, on_terminate)
    os.environ.pop("SHOTCTL_PROBLEM_FILE", None)


@pytest.fixture(scope="session")
def mlflow_runs():
    """The client of the store in a folder's outputs/, and the runs of its shotctl experiment."""

    def mlflow_runs(folder, uri=None):
        from mlflow import MlflowClient

        client = MlflowClient(uri or f"sqlite:///{folder}/outputs/mlflow.db")
        assert not client.search_runs(["0"]), "runs have landed in the Default experiment"
        return client, client.search_runs([client.get_experiment_by_name("shotctl").experiment_id])

    return mlflow_runs


@pytest.fixture(scope="session")
def tiny():
    """Overrides that make an experiment take a second or two."""
    pool = ["pool=generated", "pool.sizes=[11,12]", "pool.per_size=2", "subset=complete"]
    return [*pool, "trials=10", "calibration.trials=10", "curve_scales=[0.5,1]", "compute.n_jobs=1"]
