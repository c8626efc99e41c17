"""`shotctl.compare`, and the command of that name."""

import importlib
import re
import subprocess
import sys
import threading
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from qiskit.primitives import StatevectorSampler

import shotctl
from shotctl import ShotctlError, Uniform
from shotctl.compare.command import _listed
from shotctl.reporting.exports import to_latex
from shotctl.reporting.names import in_words
from shotctl.reporting.parts import Table

pytestmark = pytest.mark.slow

NO_SHOTS, SPARING = "heaviest edge, no shots", "uniform(fraction=0.05)+regression"
SMALL = {"trials": 6, "cap": 64, "cutoff": 4}
OWN_CODE = """
import numpy as np
import shotctl
from qiskit.primitives import StatevectorSampler

def weakest(evidence):
    return -np.abs(evidence.correlations)

class Ten:
    def next_shots(self, evidence):
        return 0 if evidence.shots else 10

def paid():
    return shotctl.QiskitSampler(StatevectorSampler(), paid=True)
"""
PAID = "sampler=custom sampler._target_=compared_code.paid"


@pytest.fixture
def problems(gaussian):
    return [gaussian(10, 5, seed) for seed in range(3)]


@pytest.fixture
def line(tiny, tmp_path):
    (tmp_path / "compared_code.py").write_text(OWN_CODE)
    return [*tiny, "cap=64", "cutoff=5"]


def test_each_method_runs_with_its_own_options_beside_one_baseline(problems, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    methods = {
        "half": {"allocator": Uniform(fraction=0.5)},
        "small cap": {"cap": 16, "cutoff": 7},
        "exact": {"sampler": "exact", "angles": np.array([[0.3], [-0.39]])},
    }
    table = shotctl.compare(problems, methods, **SMALL)
    assert table["role"].to_dict() == dict.fromkeys(methods, "method") | {
        "uniform": "baseline",
        **dict.fromkeys([SPARING, NO_SHOTS, f"{NO_SHOTS}, cutoff=7"], "control"),
    }
    assert table["mean_shots"][:4].tolist() == [6 * 32, 3 * 16, 0, 6 * 64]
    assert set(table["problems"]) == {3}
    baseline = table.loc["uniform", "success_rate"]
    assert table["success_change"].tolist() == pytest.approx(list(table["success_rate"] - baseline))
    assert not list(tmp_path.iterdir())


def test_defaults_are_those_of_run_rqaoa(problems):
    frugal = {"allocator": shotctl.Frugal()}
    methods = {"default": frugal} | {e: frugal | {"estimator": e} for e in ("fresh", "auto")}
    shots = shotctl.compare(problems, methods, trials=3, controls=False)["mean_shots"]
    assert shots["default"] == shots["fresh"] != shots["auto"]
    assert shots["uniform"] == shotctl.run_rqaoa(problems[0], Uniform()).total_shots


def test_closures_are_told_apart_and_a_shared_rule_spares_the_baseline(problems):
    def rule(sign, unpicklable=None):
        return lambda evidence: (unpicklable, sign * np.abs(evidence.correlations))[1]

    methods = {"strongest": {"rule": rule(1, threading.Lock())}, "weakest": {}}
    ratios = shotctl.compare(problems, methods, rule=rule(-1), **SMALL)["mean_ratio"]
    plain = shotctl.compare(problems, {"weakest": {"rule": rule(1)}}, **SMALL)["mean_ratio"]
    assert ratios["weakest"] < ratios["strongest"] == plain["weakest"]
    assert ratios[["uniform", NO_SHOTS]].equals(plain[["uniform", NO_SHOTS]])


@pytest.mark.filterwarnings("ignore:The fixed angles raise")
def test_bad_shared_angles_filter_out_no_problem():
    table = shotctl.compare("quick", {"a": {}}, angles=([1.4], [-0.39]), trials=2, cap=64)
    assert set(table["problems"]) == {12}
    assert table.loc["uniform", "success_rate"] < 0.9


def test_a_method_may_be_called_uniform(problems):
    own = shotctl.compare(problems, {"uniform": {"cap": 32}}, controls=False, **SMALL)
    assert own["shot_ratio"].to_dict() == {"uniform": 0.5, "uniform (baseline)": 1}
    same = shotctl.compare(problems, {"uniform": {"cap": 64}}, controls=False, **SMALL)
    assert same["role"].to_dict() == {"uniform": "baseline"}


@pytest.mark.filterwarnings("ignore:With this cutoff and sampler")
def test_the_control_without_shots_is_the_same_under_exact_correlations(problems):
    tables = [shotctl.compare(problems, {"a": {}}, sampler=s, **SMALL) for s in ("exact", None)]
    assert tables[0].loc[NO_SHOTS, "mean_ratio"] == tables[1].loc[NO_SHOTS, "mean_ratio"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alocator": Uniform()}, "'bad': alocator is not an option.*Did you mean allocator"),
        ({"max_seconds": 5}, "max_seconds is not an option"),
        ({"cap": 0}, "'bad': cap is 0"),
        (Uniform(), "use a dict"),
        ({"sampler": "moment", "depth": 8}, "'bad': problem 0: depth is 8"),
        ({"sampler": shotctl.QiskitSampler(StatevectorSampler(), paid=True)}, "may cost money"),
    ],
)
def test_a_mistake_is_refused_before_any_trial(options, message, problems):
    first = {"rule": lambda evidence: pytest.fail("a trial ran")}
    with pytest.raises(ShotctlError, match=message):
        shotctl.compare(problems, {"first": first, "bad": options}, **SMALL)


def test_a_shared_sampler_that_may_cost_money_is_refused_though_only_the_baseline_has_it(problems):
    paid = shotctl.QiskitSampler(StatevectorSampler(), paid=True)
    with pytest.raises(ShotctlError, match="may cost money"):
        shotctl.compare(problems, {"free": {"sampler": "native"}}, sampler=paid, **SMALL)


def test_exports_keep_a_name_as_text(problems, tmp_path):
    name = r"=a_b & $x^$ \input{c} 5%"
    shotctl.compare(dict(zip("abc", problems, strict=True)), {name: {}}, folder=tmp_path, **SMALL)
    assert pd.read_csv(tmp_path / "summary.csv")["method"][0] == f"'{name}"
    escaped = r"=a\_b \& \$x\textasciicircum{}\$ \textbackslash{}input\{c\} 5\% & method"
    assert escaped in (tmp_path / "summary.tex").read_text()
    for figure in ("costs", "differences"):
        assert (tmp_path / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert b"/Type3" not in (tmp_path / f"{figure}.pdf").read_bytes()
        assert ElementTree.parse(tmp_path / f"{figure}.svg").getroot().tag.endswith("svg")


def test_latex_has_each_interval_under_its_estimate():
    row = {"method": "a", "reduction": 0.25, "reduction_low": -0.1, "reduction_high": 0.3}
    text = to_latex(Table("name", "caption", pd.DataFrame([row]), ["reduction"]))
    assert r"25.0\%\\\scriptsize {[}$-$10.0, 30.0]" in text


def test_a_method_is_capitalised_in_a_sentence_and_a_plain_adjective_is_not():
    assert (
        in_words("frugal beats uniform at a uniform cap") == "Frugal beats Uniform at a uniform cap"
    )


def test_the_function_is_light_and_outlasts_the_commands_import():
    program = """
import importlib, sys, shotctl
assert not {"hydra", "mlflow", "qiskit", "pandas"} & set(sys.modules)
assert callable(importlib.import_module("shotctl.compare").main) and callable(shotctl.compare)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_command_logs_a_child_for_each_row(call, line, tmp_path, mlflow_runs):
    Path("methods.yaml").write_text(
        "weakest: [rule=custom, rule._target_=compared_code.weakest]\n"
        "ten: [allocator=custom, allocator._target_=compared_code.Ten]\n"
        "large: [cap=1024]\n"
    )
    status, out, err = call("compare", "methods=methods.yaml", *line)
    assert status == 0, err
    (folder,) = tmp_path.glob("outputs/compare/*")
    table = pd.read_csv(folder / "summary.csv", index_col="method")
    assert list(table.index) == ["weakest", "ten", "large", "uniform", NO_SHOTS, SPARING]
    assert table["shot_ratio"][:4].tolist() == pytest.approx([1, 10 / 64, 16, 1])
    assert table.loc["weakest", "ratio_change"] < 0
    assert re.search(r"^ten +method", out, re.MULTILINE)
    _, runs = mlflow_runs(tmp_path)
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    children = {run.info.run_name: run.data for run in runs if run is not parent}
    assert {data.tags["mlflow.parentRunId"] for data in children.values()} == {parent.info.run_id}
    logged = {name: data.metrics["mean_ratio"] for name, data in children.items()}
    assert logged == pytest.approx(table["mean_ratio"].to_dict())
    assert children["weakest"].params["rule._target_"] == "compared_code.weakest"
    assert call("report")[0] == 0

    Path("compared_code.py").write_text(OWN_CODE.replace("-np.abs", "np.absolute"))
    importlib.reload(sys.modules["compared_code"])
    assert call("compare", "methods=methods.yaml", *line)[0] == 0
    edited = pd.read_csv(max(tmp_path.glob("outputs/compare/*/summary.csv")), index_col="method")
    assert edited.loc["weakest", "mean_ratio"] > table.loc["weakest", "mean_ratio"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "methods names no method"),
        (["methods=absent.yaml"], "absent.yaml"),
        (["+methods.a=alocator=frugal"], "'a': alocator is not a config key"),
        (["+methods.a=[allocator=frugal, trials=3]"], "'a': trials must be the same"),
        (["+methods.a=depth=2", "subset=operational"], "filters problems"),
        ([f"+methods.a={PAID}"], "may cost money"),
        (["+methods.a=cap=9", *PAID.split(), "device.max_seconds=5"], "max_seconds"),
    ],
)
def test_the_command_refuses_before_any_work(words, message, call, line):
    status, out, err = call("compare", *line, *words)
    assert (status, out) == (1, "")
    assert message in err
    assert not Path("outputs/store").exists()


def test_a_budget_that_the_command_gives_to_all_methods_spares_the_baseline(call, line, tmp_path):
    small = ["pool.sizes=[11]", "trials=2", "curve_scales=[]", "controls=false"]
    assert call("compare", *line, *small, "budget=60", "+methods.a=allocator=uniform")[0] == 0
    table = pd.read_csv(*tmp_path.glob("outputs/compare/*/summary.csv"), index_col="method")
    assert table["mean_shots"].to_dict() == {"a": 60, "uniform": 6 * 64}


def test_evaluate_shows_the_controls_beside_a_custom_allocator(call, line):
    _, out, _ = call("evaluate", "allocator=custom", "allocator._target_=compared_code.Ten", *line)
    assert NO_SHOTS in out
    assert SPARING in out


def test_workers_change_no_result(problems):
    methods = {
        "own": {
            "rule": lambda evidence: np.abs(evidence.correlations * evidence.weights),
            "angles": lambda problem, depth: ([1 / problem.size] * depth, [-0.39] * depth),
            "depth": 2,
        }
    }
    one, two = (shotctl.compare(problems, methods, n_jobs=n, **SMALL) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_of_methods_is_read_however_it_was_saved(tmp_path, encoding):
    (path := tmp_path / "methods.yaml").write_bytes("économe: [depth=2]\r\n".encode(encoding))
    assert _listed(path) == {"économe": ["depth=2"]}
