"""Constrained models from each library and from LP files, against the libraries' own values."""

import itertools

import dimod
import numpy as np
import pytest
from docplex.mp.model import Model
from qiskit_addon_opt_mapper import OptimizationProblem

from shotctl import Problem, ProblemNotice, ShotctlError, read_problem
from shotctl.problems.constrained.model import spins_of
from shotctl.problems.constrained.penalty import penalised
from shotctl.problems.instance import scored

NAMES = ["x[0]", "x[1,a]", "inflow", "größe"]
EVERY = list(itertools.product((0, 1), repeat=4))


def objective(a, b, c, d):
    return 3 * a - 2 * b + 4 * a * c - 5 * b * d + 1.5 * d * d + 7


def broken(a, b, c, d):
    holds = {"cap[0]": 2 * a + 3 * b + c <= 4, "pick": a + d == 1, "least": b + c + 1 >= a + 1}
    return tuple(name for name, is_met in holds.items() if not is_met)


def table(problem, names=NAMES):
    spins = [{name: 1 - 2 * x for name, x in zip(names, bits, strict=True)} for bits in EVERY]
    return [(problem.objective(z), problem.broken(z), problem.energy(z)) for z in spins]


def expected(sign):
    return [(objective(*x), broken(*x), sign * objective(*x)) for x in EVERY]


def as_cqm():
    a, b, c = dimod.Binaries(NAMES[:3])
    d = dimod.Integer(NAMES[3], upper_bound=1)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(objective(a, b, c, d))
    cqm.add_constraint(2 * a + 3 * b + c <= 4, "cap[0]")
    cqm.add_constraint(a + d == 1, "pick")
    cqm.add_constraint(b + c - a + 1 >= 1, "least")
    return cqm


def as_docplex(names=NAMES):
    model = Model()
    a, b, c = map(model.binary_var, names[:3])
    d = model.integer_var(0, 1, names[3])
    model.maximize(objective(a, b, c, d))
    model.add_range(-1, 2 * a + 3 * b + c + 1, 5, "cap[0]")
    model.add_constraint(a == 1 - d, "pick")
    model.add_lazy_constraint(b + c + 1 >= a + 1, "least")
    return model


def as_opt_mapper():
    model, (a, b, c, d) = OptimizationProblem(), NAMES
    for name in (a, b, c):
        model.binary_var(name)
    model.integer_var(0, 1, d)
    model.maximize(7, {a: 3, b: -2}, {(a, c): 4, (b, d): -5, (d, d): 1.5})
    model.linear_constraint({a: 2, b: 3, c: 1}, "<=", 4, "cap[0]")
    model.linear_constraint({a: 1, d: 1}, "==", 1, "pick")
    model.linear_constraint({b: 1, c: 1, a: -1}, ">=", 0, "least")
    return model


GUROBI = """\\ Model with [brackets] -> in a comment
Maximize
  3 x[0] - 2 x[1,a] + 7 Constant + [ 8 x[0] * inflow - 10 x[1,a] * größe + 3 größe ^2 ] / 2
Subject To
 cap[0]: 2x[0] + 3 x[1,a] + inflow =< 4
 pick: x[0] + größe = 1
 least: x[1,a] + inflow - x[0] > 0
Bounds
 Constant = 1
 größe <= 1
Binaries
 x[0] x[1,a] inflow
Generals
 größe
Semi-continuous
End
"""


def read(tmp_path, text):
    (tmp_path / "model.lp").write_text(text, encoding="utf-8")
    return read_problem(tmp_path / "model.lp")


def test_each_librarys_model_keeps_its_objective_and_constraints():
    assert table(Problem.from_cqm(as_cqm())) == expected(1)
    assert table(Problem.from_cqm(as_cqm(), maximize=True)) == expected(-1)
    assert table(Problem.from_cqm(as_docplex())) == expected(-1)
    assert table(Problem.from_cqm(as_opt_mapper())) == expected(-1)


def test_an_lp_file_keeps_gurobis_names(tmp_path):
    with pytest.warns(ProblemNotice, match="Constant"):
        assert table(read(tmp_path, GUROBI)) == expected(-1)


def test_docplexs_own_lp_file_has_a_range_and_a_lazy_constraint(tmp_path):
    model = as_docplex("abcd")
    model.get_constraint_by_name("cap[0]").name = "cap"
    rows = table(read(tmp_path, model.export_as_lp_string()), "abcd")
    assert [(f, len(names)) for f, names, _ in rows] == [(f, len(n)) for f, n, _ in expected(1)]


def test_a_bit_that_its_bounds_fix_stays_in_the_answer(tmp_path):
    text = "Minimize\n x + y\nSubject To\n c: x + y <= 2\nBounds\n x = 1\nBinary\n x y\nEnd"
    problem = read(tmp_path, text)
    assert problem.broken({"x": 1, "y": 1}) == ("bounds of x",)
    assert not problem.broken({"x": -1, "y": 1})


def changed(build, change):
    change(model := build())
    return model


X, Y = dimod.Binaries("xy")


@pytest.mark.parametrize(
    ("build", "change", "message"),
    [
        (as_cqm, lambda m: m.add_variable("INTEGER", "n", upper_bound=5), "'n'.* 0 to 5.*2b"),
        (as_cqm, lambda m: m.add_variable("REAL", "r"), "'r' is not binary but real"),
        (as_cqm, lambda m: m.add_variable("SPIN", "s"), "'s' .* 1 − 2x"),
        (as_cqm, lambda m: m.add_constraint(X * Y <= 0, "q"), "'q' is quadratic.*p ≤ x"),
        (as_cqm, lambda m: m.add_constraint(X + Y <= 1, "s", weight=2), "'s' is soft"),
        (as_cqm, lambda m: m.add_constraint(X * np.nan <= 1, "n"), "'n': the coefficient is nan"),
        (as_docplex, lambda m: m.continuous_var(0, 1, "r"), "'r' is not binary but continuous"),
        (as_docplex, lambda m: m.add(m.binary_var() ** 2 <= 1, "q"), "'q' is quadratic"),
        (as_docplex, lambda m: m.add_sos1(m.binary_var_list(3)), "special ordered"),
        (as_docplex, lambda m: m.binary_var("inflow"), "two variables are named 'inflow'"),
        (as_docplex, lambda m: m.add_indicator(m.binary_var(), m.binary_var() <= 0), "Indicator"),
        (as_opt_mapper, lambda m: m.minimize(higher_order={3: {(0, 1, 2): 1}}), "higher-order"),
        (as_opt_mapper, lambda m: m.quadratic_constraint({}, {(0, 1): 1}, "<=", 0, "q"), "'q'"),
        (list, len, "is a list; use a dimod"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(build, change, message):
    with pytest.raises(ShotctlError, match=message):
        Problem.from_cqm(changed(build, change))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" größe <= 1\n", "", "'größe' is not binary but integer, without bounds"),
        ("x[0] + größe = 1", "x[0] = 1 -> größe = 0", "indicator"),
        ("x[0] + größe = 1", "[ x[0] * größe ] = 1", "'pick' is quadratic"),
        ("8 x[0] * inflow", "8 x[0] * inflow * größe", "higher-order"),
        ("Semi-continuous\n", "Semi-continuous\n größe\n", "semi-continuous"),
    ],
)
def test_an_lp_file_is_refused_in_the_same_way(tmp_path, old, new, message):
    with pytest.raises(ShotctlError, match=message):
        read(tmp_path, GUROBI.replace(old, new))


def test_a_goal_cannot_be_overruled():
    with pytest.raises(ShotctlError, match="states its own goal"):
        Problem.from_cqm(as_docplex(), maximize=False)


def test_the_published_market_split_is_refused(reference_data):
    with pytest.raises(ShotctlError, match="'s#1' is not binary but integer, without bounds"):
        read_problem(reference_data / "constrained" / "ms_03_050_002.lp.xz")


def model_with(*constraints, goal=X - Y):
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(goal)
    for constraint in constraints:
        cqm.add_constraint(constraint)
    return Problem.from_cqm(cqm)


def test_rounding_is_forgiven_and_one_in_a_trillion_is_not():
    both = {"x": -1, "y": -1}
    assert not model_with(0.1 * X + 0.2 * Y <= 0.3).broken(both)
    assert model_with(5e11 * X + (5e11 + 1) * Y <= 1e12).broken(both)


@pytest.mark.parametrize(
    ("constraint", "added"),
    [
        (X + Y <= 1, [0, 0, 0, 1]),
        (X + Y >= 1, [1, 0, 0, 0]),
        (3 * X - 2 * Y <= 2, [0, 0, 1, 0]),
        (X + Y == 1, [1, 0, 0, 1]),
        (X + Y <= 2, [0, 0, 0, 0]),
    ],
)
def test_the_penalty_falls_on_what_is_infeasible(constraint, added):
    problem = model_with(constraint)
    graph = penalised(problem.model, 3, problem.labels)
    every = np.array(list(itertools.product((0, 1), repeat=2)))
    penalties = np.array([graph.energy(spins_of(x)) - (x[0] - x[1]) for x in every])
    assert penalties - penalties.min() == pytest.approx(3 * np.array(added))
    assert graph.size == problem.size + 1


@pytest.mark.parametrize(
    ("maximize", "values", "ratios"),
    [
        (False, (10, 9), [0.9, 1]),
        (True, (10, 9), [1, 0.9]),
        (False, (-9, -10), [0.9, 1]),
        (False, (0.3, 0), [0, 1]),
        (False, (1, 1e-9), [0, 1]),
        (False, (1, -1e-9), [0, 1]),
    ],
)
def test_a_qubo_is_scored_on_its_objective_even_near_zero(maximize, values, ratios):
    qubo = Problem.from_qubo([[values[1] - values[0]]], constant=values[0], maximize=maximize)
    instance = scored(qubo, name="")
    found = [instance.ratio(qubo.energy({0: spin})) for spin in (1, -1)]
    assert found == pytest.approx(ratios, abs=1e-6)


def test_an_infeasible_answer_scores_nothing():
    instance = scored(model_with(X + Y >= 2), name="")
    ratios = [instance.ratio(instance.energy(spins_of(np.array(x)))) for x in ([0, 1], [1, 1])]
    assert ratios == [0, 1]
