"""Corner cases of constrained models."""

import json

import dimod
import numpy as np
import pytest

import shotctl
from shotctl import Problem, ShotctlError, Uniform, run_rqaoa

pytestmark = pytest.mark.filterwarnings("ignore::shotctl.ProblemNotice")

X = list(dimod.Binaries(f"x{i}" for i in range(10)))
PROFIT = sum((i + 1) * x for i, x in enumerate(X))
COUNTS = {"1100000001": 200, "1010000001": 200, "0110000001": 100}


def model(objective, **constraints):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(objective)
    for name, constraint in constraints.items():
        cqm.add_constraint(constraint, name)
    return cqm


def test_counts_are_used_though_a_constraint_forces_the_first_merge():
    problem = Problem.from_cqm(model(-PROFIT, first=X[0] >= 1, three=sum(X) <= 3))
    first, second, *_ = shotctl.solve_from_counts(problem, COUNTS, cutoff=2).steps
    assert (first.forced, first.shots) == (True, 500)
    assert second.correlation != 0


def test_solve_says_that_counts_ignore_the_penalty(call, tmp_path):
    (tmp_path / "model.lp").write_text(dimod.lp.dumps(model(-PROFIT, three=sum(X) <= 3)))
    (tmp_path / "counts.json").write_text(json.dumps(COUNTS))
    status, _, err = call("solve", "model.lp", "counts=counts.json", "penalty=3")
    assert status == 0 and "it ignores penalty" in err


def test_a_long_conflict_is_not_passed_off_as_the_whole_model():
    ring = {f"ring{i}": X[i] + X[(i + 1) % 9] == 1 for i in range(9)}
    problem = Problem.from_cqm(model(PROFIT, harmless=X[0] + X[9] <= 1, **ring))
    with pytest.raises(ShotctlError, match=r"the constraints 'ring0' and .* and 3 more, so"):
        run_rqaoa(problem, Uniform())


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_penalty_follows_the_objectives_unit(unit):
    plain, scaled = (
        Problem.from_cqm(model(factor * (PROFIT + X[0] * X[1]), three=sum(X) == 3)).graph
        for factor in (1, unit)
    )
    assert scaled.weights / unit == pytest.approx(plain.weights)


def test_a_rehearsal_gives_its_free_runs_the_same_penalty():
    problem, seen = Problem.from_cqm(model(-PROFIT, three=sum(X) <= 3)), set()

    def rule(evidence):
        seen.update([evidence.weights[0]] * (evidence.step == 0))
        return np.abs(evidence.correlations)

    options = {"allocators": {"uniform": Uniform()}, "cap": 8, "rule": rule, "penalty": 5}
    shotctl.rehearse(problem, "ibm_guadalupe", depths=[1], trials=2, **options)
    assert len(seen) == 1


@pytest.mark.parametrize("sense", [1, -1])
def test_a_big_m_guides_the_circuit_as_the_least_m_would(sense):
    def fixed_charge(m):
        row = sense * (sum(X[1:]) - m * X[0])
        return Problem.from_cqm(model(11 * X[0] - PROFIT, link=row <= 0 if sense > 0 else row >= 0))

    assert fixed_charge(1000).graph.weights == pytest.approx(fixed_charge(9).graph.weights)
    assert run_rqaoa(fixed_charge(1000), Uniform(), cutoff=2).objective == -44


def test_a_row_that_only_rounding_could_break_has_no_penalty():
    problem = Problem.from_cqm(model(PROFIT, idle=0.1 * X[0] + 0.2 * X[1] <= 0.3))
    assert len(problem.graph.edges) == len(X)


@pytest.mark.slow
def test_the_rehearse_command_takes_a_model_and_hands_its_penalty_on(call, tmp_path):
    (tmp_path / "model.lp").write_text(dimod.lp.dumps(model(-sum(X[:4]), two=sum(X[:4]) <= 2)))
    keys = "backend=ibm_manila", "depths=[1]", "trials=2", "cutoff=2", "penalty=0.5"
    status, out, err = call("rehearse", "model.lp", *keys)
    assert status == 0, err
    assert "shotctl solve model.lp" in out and " penalty=0.5 " in out
