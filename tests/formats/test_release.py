"""Programs, command lines, config files and journals made for the releases f912573 and 77f1e0b.

v1/release and v2/release hold them, with what each release itself gave. Never regenerate or
modernise them.
"""

import importlib
import json
import runpy
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import shotctl
from shotctl.allocators import neural
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.pools import storage
from shotctl.experiments.tracking import policies

pytestmark = pytest.mark.slow

FORMATS = Path(__file__).parent
RELEASES = {path.parent.name: path for path in sorted(FORMATS.glob("v*/release"))}
PROGRAMS, COMMANDS, JOURNALS = (
    {release: json.loads((path / f"{name}.json").read_text()) for release, path in RELEASES.items()}
    for name in ("programs", "commands", "journals")
)
PAIR_COLUMNS = ["method", "problem", "cap", "success_rate", "mean_shots", "mean_ratio"]
# Recorded from v2 on.
PAIR_COLUMNS += ["mean_rounds", "uniform_success_rate", "uniform_mean_shots"]


def cases(records, keep=lambda key: True):
    """Run a test for each `key` in the records of each `release`."""
    pairs = [(release, key) for release in records for key in records[release] if keep(key)]
    ids = [f"{release} {' '.join(key.split()[:5])}" for release, key in pairs]
    return pytest.mark.parametrize(("release", "key"), pairs, ids=ids)


def is_sweep(line):
    return " -m " in line


def is_partial_regime(line):
    return "lagrange=brief" in line


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def users_folder(release, tmp_path, monkeypatch):
    shutil.copytree(RELEASES[release], tmp_path, dirs_exist_ok=True)
    shutil.copy(FORMATS / "v1" / "graph.txt", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    # The releases, and other tests, have modules of the same names.
    own = {
        path.stem for path in tmp_path.iterdir() if path.suffix == ".py" or any(path.glob("*.py"))
    }

    def forget_own_modules():
        for name in [name for name in sys.modules if name.partition(".")[0] in own]:
            del sys.modules[name]

    forget_own_modules()
    yield
    forget_own_modules()


@pytest.fixture
def released_weights(tmp_path_factory, monkeypatch):
    """Better weights are no break, so recorded values are compared under those of their time."""
    folder = shutil.copytree(neural.SHIPPED_POLICIES, tmp_path_factory.mktemp("weights") / "all")
    for cost in neural.COSTS:
        shutil.copy(folder / f"neural_{cost}_v1.json", folder / f"neural_{cost}.json")
    for module in (neural, policies):
        monkeypatch.setattr(module, "SHIPPED_POLICIES", folder)
    neural.shipped_network.cache_clear()
    yield
    neural.shipped_network.cache_clear()


@pytest.fixture
def succeed(users_folder, call, tmp_path):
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


def assert_saved(rows):
    """Each of `rows` is there unchanged. A table may have gained others, such as a new control."""
    saved = [row[: len(rows[0])] for row in outcome()]
    for row in map(recorded, rows):
        assert row in saved
        saved.remove(row)


def given_by(program):
    return json.loads(json.dumps(runpy.run_path("programs.py")[program]()))


@cases(PROGRAMS)
def test_a_program_gives_what_it_gave(release, key, users_folder, released_weights):
    assert given_by(key) == recorded(PROGRAMS[release][key])


@cases(PROGRAMS, lambda key: "neural" in key)
def test_a_program_gives_the_same_kind_of_answer_with_todays_weights(release, key, users_folder):
    assert len(given_by(key)) == len(PROGRAMS[release][key])


@cases(COMMANDS, lambda line: not (is_sweep(line) or is_partial_regime(line)))
def test_a_command_gives_what_it_gave(release, key, succeed, released_weights):
    succeed(key)
    rows = COMMANDS[release][key]
    if "train" in key and "allocator=neural" in key:
        # What a training finds is a trained default too.
        rows = [row for row in rows if not row[0].startswith("neural")]
        assert any(row[0].startswith("neural") for row in outcome())
    assert_saved(rows)


@pytest.mark.parametrize("keys", ["", "allocator.max_rounds=1", "allocator.effort=2"])
def test_a_line_that_relied_on_the_default_allocator_still_runs(keys, call):
    status, _, err = call("solve", FORMATS / "v1" / "graph.txt", *keys.split())
    assert status == 0, err


def test_a_copy_of_the_config_files_is_what_is_read(succeed):
    path = Path("conf/solve.yaml")
    path.write_text(path.read_text().replace("cap: 1024", "cap: 7"))
    assert "shots: 56 in" in succeed("solve graph.txt --config-path $PWD/conf allocator=uniform")


@cases(COMMANDS, is_partial_regime)
def test_a_partial_regime_is_filled_in_with_the_standard_one(release, key, succeed):
    succeed(key)
    assert_saved(COMMANDS[release][key])
    (path,) = Path("outputs/train").glob("*/trainings.json")
    lambdas = [e["lambda"] for e in Results.read(path.parent).trainings["residual"].episodes]
    assert (len(lambdas), lambdas[:5]) == (40, [2.0] * 5)
    assert lambdas[5] != 2.0


COPIED_SAMPLERS = [
    f"--config-path $PWD/conf sampler={choice}"
    for choice in ("aer", "mps", "statevector", "fake sampler.backend=fake_manila")
]
SAMPLERS = {
    "v1": [
        *COPIED_SAMPLERS,
        "--config-dir own_conf sampler=my_mps",
        "sampler=custom sampler._target_=shotctl.quantum.backends.aer noise=readout",
        "sampler=custom sampler._target_=shotctl.quantum.samplers.ExactCorrelations",
    ],
    "v2": [
        *COPIED_SAMPLERS,
        "sampler=custom sampler._target_=shotctl.samplers.qiskit.backends.aer noise=readout",
    ],
}


@cases(SAMPLERS)
def test_a_copied_sampler_target_still_solves(key, succeed):
    assert "cut: 10\n" in succeed(f"solve triangle.txt {key} allocator=uniform cutoff=1")


def test_the_copied_target_of_a_device_is_found(users_folder, call, tmp_path):
    # Without a backend's name, it stops before it looks for an account.
    options = ["--config-path", tmp_path / "conf", "sampler=ibm", "sampler.backend=null"]
    assert "name a device" in call("solve", "graph.txt", *options)[2]


@cases(COMMANDS, is_sweep)
def test_the_copied_callback_still_concludes_a_sweep(release, key, succeed):
    assert "shotctl.cli.sweeps.SweepCallback" in Path("conf/common.yaml").read_text()
    succeed(key)
    assert_saved(COMMANDS[release][key])
    (sweep,) = map(pd.read_csv, Path("outputs/sweeps").glob("*/sweep.csv"))
    assert sweep["pairs"].tolist() == [2, 2]


def test_the_notice_keeps_the_path_that_warning_filters_name():
    assert (
        importlib.import_module("shotctl.problems.notices").ProblemNotice is shotctl.ProblemNotice
    )


def test_the_module_that_rebuilds_shipped_pools_gives_the_shipped_problems(monkeypatch, tmp_path):
    shipped = storage.shipped_pool("lattice")
    monkeypatch.setattr(storage, "SHIPPED_POOLS", tmp_path)
    monkeypatch.setattr("sys.argv", ["shipped_pools", "lattice"])
    runpy.run_path(Path(storage.__file__).parents[1] / "shipped_pools.py", run_name="__main__")
    rebuilt = storage.read_pool(tmp_path / "lattice.json")
    assert [each.optimum for each in rebuilt] == pytest.approx([each.optimum for each in shipped])


@cases(JOURNALS)
def test_an_interrupted_run_is_finished_with_no_round_measured_twice(release, key, succeed):
    record = JOURNALS[release][key]
    folder = shutil.copytree(Path("journals", key), Path("outputs/journals"))
    (journal,) = folder.glob("*.jsonl")
    before = journal.read_text().splitlines()
    if "program" in record:
        assert given_by(record["program"]) == recorded(record["outcome"])
    elif "aer" in key:
        # The shots still to be taken follow Aer's version.
        succeed(record["line"])
        ((energy, _, rounds, steps),) = record["outcome"]
        ((new_energy, _, new_rounds, new_steps),) = outcome()
        assert [new_energy, new_rounds, new_steps[0]] == recorded([energy, rounds, steps[0]])
    else:
        succeed(record["line"])
        assert outcome() == recorded(record["outcome"])

    # Every round that is measured is appended, so a repeat would show as a line too many.
    # v1 had no restarts, so there a line stands for a job.
    lines = record.get("lines") or 1 + record["outcome"][0][2]
    after = journal.read_text().splitlines()
    assert [path for path in folder.iterdir() if path.suffix != ".lock"] == [journal]
    assert after[: len(before)] == before
    assert 1 < len(before) < len(after) == lines
    assert not list(Path("outputs").rglob("earlier_journal.jsonl"))
    if "custom" in key:
        assert len(Path("jobs.log").read_text().split()) == len(after) - len(before)
