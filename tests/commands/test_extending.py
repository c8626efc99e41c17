"""The worked allocator, estimator and sampler of examples/extending."""

import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chisquare

import shotctl
from shotctl.circuits.circuit import Angles
from shotctl.circuits.statevector import simulate

EXAMPLES = Path(__file__).parents[2] / "examples"
PROBLEM = shotctl.read_problem(EXAMPLES / "graph.txt")
# By enumeration.
BEST_CUT = 13.66


def example(name, **options):
    return runpy.run_path(str(EXAMPLES / "extending" / f"{name}.py"), **options)


@pytest.fixture
def printed(capsys):
    """The numbers on each line that an example prints as a script."""

    def printed(name):
        example(name, run_name="__main__")
        lines = capsys.readouterr().out.splitlines()
        return [list(map(float, re.findall(r"-?\d[\d.]*", line))) for line in lines]

    return printed


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [
        ("allocator", "Confident", {"estimator": shotctl.CarryOver()}),
        ("estimator", "FromWeights", {"allocator": shotctl.Uniform(), "cap": 16}),
        ("sampler", "NumpySampler", {"allocator": shotctl.Uniform()}),
    ],
)
def test_the_command_in_the_docstring_uses_the_example(name, kind, options, call, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, Path("examples")) / "extending")
    module = example(name)
    (line,) = re.findall(r"^ +shotctl (.*)", module["__doc__"], re.MULTILINE)
    status, out, err = call(*line.split(), "json=true")
    assert status == 0, err
    expected = shotctl.run_rqaoa(PROBLEM, **options, **{name: module[kind]()})
    assert json.loads(out)["steps"] == expected.to_dict()["steps"]


def test_the_allocator_finds_the_best_cut_with_fewer_shots(printed):
    (_, uniform_shots), (cut, shots) = printed("allocator")
    assert cut == pytest.approx(BEST_CUT)
    assert shots < 0.7 * uniform_shots


def test_the_allocator_stops_early_only_when_it_is_confident():
    steps = shotctl.run_rqaoa(PROBLEM, example("allocator")["Confident"](0.8)).steps
    assert {step.shots < 1024 for step in steps} == {True, False}
    assert all(step.notes["wins"] >= 0.8 for step in steps if step.shots < 1024)


def test_the_estimator_helps_where_shots_are_scarce(printed):
    (fresh, _), (guided, _) = printed("estimator")
    assert fresh + 0.1 < guided <= BEST_CUT


def test_the_sampler_finds_the_best_cut(printed):
    assert printed("sampler")[1] == pytest.approx([BEST_CUT, 8 * 1024])


def test_the_sampler_draws_from_the_circuits_distribution(gaussian):
    graph, angles = gaussian(5, 2).graph, Angles((0.2, 0.4), (-0.4, -0.2))
    shots = example("sampler")["NumpySampler"]().sample(graph, angles, 20_000, 0)
    expected = simulate(graph, angles).probabilities().astype(float)
    counts = np.bincount(shots[:, 0].astype(int), minlength=32)
    assert chisquare(counts, expected / expected.sum() * 20_000).pvalue > 1e-3


def test_the_sampler_refuses_a_problem_that_is_too_wide():
    with pytest.raises(shotctl.ShotctlError, match="needs 16 qubits"):
        shotctl.run_rqaoa(
            PROBLEM, shotctl.Uniform(), sampler=example("sampler")["NumpySampler"](15)
        )
