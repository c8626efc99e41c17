"""The worked plug-ins of examples/extending."""

import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit_aer.primitives import SamplerV2
from scipy.stats import chisquare

import shotctl
from shotctl import testing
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_commands_of_the_hooks_use_them(call, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, Path("examples")) / "extending")
    warm = shotctl.QiskitSampler(SamplerV2(), circuit=example("circuit")["WarmStart"]([2, 3, 4, 5]))
    for name, options, plain in (
        ("rule", {"rule": example("rule")["weighted"]}, {"cap": 16}),
        ("angles", {"angles": example("angles")["ramp"]}, {"depth": 3}),
        ("circuit", {"sampler": warm}, {}),
    ):
        (line,) = re.findall(r"^ +shotctl (.*)", example(name)["__doc__"], re.MULTILINE)
        status, out, err = call(*line.split(), "json=true", "cutoff=13")
        assert status == 0, err
        own, usual = (
            shotctl.run_rqaoa(PROBLEM, shotctl.Uniform(), cutoff=13, **plain, **more).to_dict()
            for more in (options, {"sampler": SamplerV2()} if name == "circuit" else {})
        )
        assert json.loads(out)["steps"] == own["steps"] != usual["steps"]


def test_the_examples_import_public_names_only_and_pass_their_checks():
    for path in (EXAMPLES / "extending").glob("*.py"):
        assert "from shotctl" not in (text := path.read_text(encoding="utf-8"))
        assert set(re.findall(r"shotctl\.(\w+)", text)) <= set(shotctl.__all__)
    testing.check_allocator(example("allocator")["Confident"]())
    testing.check_estimator(example("estimator")["FromWeights"]())
    testing.check_sampler(example("sampler")["NumpySampler"]())
    testing.check_rule(example("rule")["weighted"])
    testing.check_angles(example("angles")["ramp"], depth=2)
    testing.check_circuit(example("circuit")["WarmStart"]([1]))


def test_a_warm_start_without_a_guess_is_plain_qaoa(gaussian):
    problem, angles = gaussian(5, 2), Angles((0.2, 0.4), (-0.4, -0.2))
    state = Statevector(example("circuit")["WarmStart"]([], doubt=0.5)(problem, *angles))
    expected = simulate(problem.graph, angles).probabilities()
    assert state.probabilities() == pytest.approx(expected, abs=1e-6)


def test_the_rule_helps_where_shots_are_scarce(printed):
    (plain, _), (weighted, _) = printed("rule")
    assert plain + 0.1 < weighted <= BEST_CUT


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
