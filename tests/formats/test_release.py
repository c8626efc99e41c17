"""Programs, command lines, config files and journals made for release 0.1 (commit f912573).

v1/release holds them, with what that release itself gave. Never regenerate or modernise them.
"""

import importlib
import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

import shotctl
from shotctl.experiments.analysis.results import Results

RELEASE = Path(__file__).parent / "v1" / "release"
PROGRAMS, COMMANDS, JOURNALS = (
    json.loads((RELEASE / f"{name}.json").read_text())
    for name in ("programs", "commands", "journals")
)
SWEEP, PARTIAL_REGIME = (
    next(line for line in COMMANDS if part in line) for part in (" -m ", "lagrange=brief")
)
PAIR_COLUMNS = ["method", "problem", "cap", "success_rate", "mean_shots", "mean_ratio"]


@pytest.fixture(autouse=True)
def _users_folder(tmp_path, monkeypatch):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    shutil.copy(RELEASE.parent / "graph.txt", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def succeed(call, tmp_path):
    def succeed(line):
        status, out, err = call(*(word.replace("$PWD", str(tmp_path)) for word in line.split()))
        assert status == 0, err
        return out

    return succeed


def recorded(value):
    """Equal to `value` up to rounding, and to any dict that has gained keys since."""
    if isinstance(value, dict):
        return HavingAtLeast({key: recorded(item) for key, item in value.items()})
    if isinstance(value, list):
        return list(map(recorded, value))
    return pytest.approx(value, abs=1e-6) if isinstance(value, float) else value


class HavingAtLeast(dict):
    def __eq__(self, other):
        return self.items() <= other.items()


def outcome():
    """A row for each solution and each pair that the commands run here have saved."""
    rows = []
    for path in sorted(Path("outputs").rglob("result.json")):
        result = json.loads(path.read_text())
        steps = [[*step["edge"], step["sign"], step["shots"]] for step in result["steps"]]
        rows.append([result["energy"], result["total_shots"], result["rounds"], steps])
    for path in sorted(Path("outputs").rglob("pairs.csv")):
        if "artifacts" not in path.parts:
            rows += pd.read_csv(path)[PAIR_COLUMNS].values.tolist()
    return rows


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_gives_what_it_gave(name, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    given = runpy.run_path("programs.py")[name]()
    assert json.loads(json.dumps(given)) == recorded(PROGRAMS[name])


@pytest.mark.parametrize(
    "line",
    [line for line in COMMANDS if line not in (SWEEP, PARTIAL_REGIME)],
    ids=lambda line: " ".join(line.split()[:5]),
)
def test_a_command_gives_what_it_gave(line, succeed):
    succeed(line)
    assert outcome() == recorded(COMMANDS[line])


@pytest.mark.parametrize("keys", ["", "allocator.max_rounds=1", "allocator.effort=2"])
def test_a_line_that_relied_on_the_default_allocator_still_runs(keys, call):
    status, _, err = call("solve", "graph.txt", *keys.split())
    assert status == 0, err


def test_a_copy_of_the_config_files_is_what_is_read(succeed):
    path = Path("conf/solve.yaml")
    path.write_text(path.read_text().replace("cap: 1024", "cap: 7"))
    assert "shots: 56 in" in succeed("solve graph.txt --config-path $PWD/conf allocator=uniform")


def test_a_partial_regime_is_filled_in_with_the_standard_one(succeed):
    succeed(PARTIAL_REGIME)
    assert outcome() == recorded(COMMANDS[PARTIAL_REGIME])
    (path,) = Path("outputs/train").glob("*/trainings.json")
    lambdas = [e["lambda"] for e in Results.read(path.parent).trainings["residual"].episodes]
    assert (len(lambdas), lambdas[:5]) == (40, [2.0] * 5)
    assert lambdas[5] != 2.0


@pytest.mark.parametrize(
    "choice",
    [
        *(f"--config-path $PWD/conf sampler={name}" for name in ("aer", "mps", "statevector")),
        "--config-path $PWD/conf sampler=fake sampler.backend=fake_manila",
        "--config-dir own_conf sampler=my_mps",
        "sampler=custom sampler._target_=shotctl.quantum.backends.aer noise=readout",
        "sampler=custom sampler._target_=shotctl.quantum.samplers.ExactCorrelations",
    ],
)
def test_a_copied_sampler_target_still_solves(choice, succeed):
    assert "cut: 10\n" in succeed(f"solve triangle.txt {choice} allocator=uniform cutoff=1")


def test_the_copied_target_of_a_device_is_found(call, tmp_path):
    # Without a backend's name, it stops before it looks for an account.
    options = ["--config-path", tmp_path / "conf", "sampler=ibm", "sampler.backend=null"]
    assert "name a device" in call("solve", "graph.txt", *options)[2]


def test_the_copied_callback_still_concludes_a_sweep(succeed):
    assert "shotctl.cli.sweeps.SweepCallback" in Path("conf/common.yaml").read_text()
    succeed(SWEEP)
    assert outcome() == recorded(COMMANDS[SWEEP])
    (sweep,) = map(pd.read_csv, Path("outputs/sweeps").glob("*/sweep.csv"))
    assert sweep["pairs"].tolist() == [2, 2]


def test_the_notice_keeps_the_path_that_warning_filters_name():
    assert (
        importlib.import_module("shotctl.problems.notices").ProblemNotice is shotctl.ProblemNotice
    )


@pytest.mark.parametrize("name", ["shipped_policies", "shipped_pools"])
def test_the_modules_that_rebuild_shipped_data_still_import(name):
    module = importlib.import_module(f"shotctl.experiments.{name}")
    assert f"python -m {module.__name__}" in module.__doc__


@pytest.mark.parametrize("name", JOURNALS)
def test_an_interrupted_solve_is_finished_with_no_round_measured_twice(name, succeed):
    folder = shutil.copytree(Path("journals", name), Path("outputs/journals"))
    (journal,) = folder.glob("*.jsonl")
    before = journal.read_text().splitlines()
    succeed(JOURNALS[name]["line"])
    ((energy, _, rounds, steps),) = JOURNALS[name]["outcome"]
    if name == "aer":
        # The shots still to be taken follow Aer's version.
        ((new_energy, _, new_rounds, new_steps),) = outcome()
        assert [new_energy, new_rounds, new_steps[0]] == recorded([energy, rounds, steps[0]])
    else:
        assert outcome() == recorded(JOURNALS[name]["outcome"])

    # Every round that is measured is appended, so a repeat would show as a line too many.
    after = journal.read_text().splitlines()
    assert [path for path in folder.iterdir() if path.suffix != ".lock"] == [journal]
    assert after[: len(before)] == before
    assert 1 < len(before) < len(after) == 1 + rounds
    assert not list(Path("outputs").rglob("earlier_journal.jsonl"))
    if name == "custom":
        assert len(Path("jobs.log").read_text().split()) == len(after) - len(before)
