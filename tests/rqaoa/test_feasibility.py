"""Runs on constrained models, against enumeration by dimod."""

import ctypes
import json
import os
import threading
from dataclasses import replace

import dimod
import numpy as np
import pandas as pd
import pytest
import scipy.optimize

import shotctl
from shotctl import Problem, ProblemNotice, ShotctlError, Uniform, run_rqaoa
from shotctl.experiments.pools.storage import read_pool, write_pool
from shotctl.problems.constrained import search, solver
from shotctl.problems.constrained.model import Ties, bits_of
from shotctl.problems.instance import scored
from shotctl.problems.reduction import Reduction
from shotctl.problems.yardstick import yardstick
from shotctl.rqaoa import feasibility

NOISY = shotctl.NativeSampler(noise=shotctl.Noise(gate=0.05, readout_01=0.2, readout_10=0.2))
WAYS = [
    {"cap": 1},
    {"cap": 1, "sampler": NOISY, "restarts": 3, "polish": True, "recombine": True},
    {"allocator": shotctl.Neural(), "sampler": NOISY, "depth": 2, "angles": "transfer"},
    {"allocator": shotctl.Frugal(), "estimator": "auto", "penalty": 0, "budget": 40},
    {"allocator": shotctl.Heuristic(), "sampler": "moment", "restarts": 2, "recombine": True},
    {"sampler": "bp", "penalty": 30, "polish": True},
]


def random_model(seed, size):
    """Constraints of every sense and sign, around an assignment that meets them."""
    rng, cqm = np.random.default_rng(seed), dimod.ConstrainedQuadraticModel()
    x, hidden = np.array(list(dimod.Binaries(range(size))), object), rng.integers(2, size=size)
    q = rng.integers(-5, 6, (size, size)) * (rng.random((size, size)) < rng.choice([0, 0.2, 1]))
    cqm.set_objective(dimod.BQM(q + np.diag(rng.normal(size=size)), "BINARY") + 2)
    for number in range(rng.integers(1, 7)):
        a = rng.integers(-3, 6, size) * (rng.random(size) < rng.uniform(0.2, 1))
        lhs, bound, room = a.tolist() @ x, int(a @ hidden), int(rng.integers(3))
        row = [lhs == bound, lhs <= bound + room, lhs >= bound - room][rng.integers(3)]
        cqm.add_constraint(row, f"c{number}")
    return cqm


def feasible_set(cqm):
    """Every feasible assignment, with a column for each variable, and its objective."""
    size = len(cqm.variables)
    every = np.arange(2**size)[:, None] >> np.arange(size) & 1
    for row in cqm.constraints.values():
        excess = row.lhs.energies((every, range(size))) - row.rhs
        every = every[{"Le": excess <= 0, "Ge": excess >= 0, "Eq": excess == 0}[row.sense.name]]
    return every, cqm.objective.energies((every, range(size)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(36))
def test_the_answer_is_feasible_and_the_best_that_the_merges_leave(seed):
    cqm = random_model(seed, size=[6, 10, 15][seed // 6 % 3])
    options = {"allocator": Uniform(), "cutoff": 1 + seed % 4} | WAYS[seed % 6]
    result = run_rqaoa(Problem.from_cqm(cqm), seed=seed, **options)
    assert result.feasible and cqm.check_feasible(result.values)
    assert result.objective == pytest.approx(cqm.objective.energy(result.values))
    every, objectives = feasible_set(cqm)
    for step in result.steps:
        u, v = (0 if end is None else every[:, end] for end in step.edge)
        obeys = (u == v) == (step.sign > 0)
        if step.forced:
            assert obeys.all(), "the other sign was feasible"
        else:
            assert step.sign * step.correlation >= 0
        every, objectives = every[obeys], objectives[obeys]
    assert result.objective <= objectives.min() + 1e-9
    assert result.forced_merges == sum(step.forced for step in result.steps)


def test_tied_bits_cost_what_the_assignments_that_they_stand_for_do():
    cqm, q = dimod.ConstrainedQuadraticModel(), np.random.default_rng(0).normal(size=(6, 6))
    cqm.set_objective(dimod.BQM(q, "BINARY"))
    cqm.add_constraint(sum(dimod.Binaries(range(6))) <= 6)
    problem = Problem.from_cqm(cqm)
    # x1 = x0, x3 = 1 − x2 and x4 = 1, and x5 is free.
    ties = Ties.of(np.array([0, 0, 2, 2, 4, 5, 4]), np.array([1, 1, 1, -1, 1, 1, -1]))
    a, b, c = every = np.arange(8) >> np.arange(3)[:, None] & 1
    whole = np.column_stack([a, a, b, 1 - b, 1 + 0 * a, c])
    costs = problem.model.under(ties).energies(every) + problem.constant
    assert costs == pytest.approx(cqm.objective.energies((whole, range(6))))


@pytest.mark.parametrize("seed", range(6))
def test_the_yardstick_proves_the_optimum(seed):
    cqm = random_model(seed, size=14)
    problem = Problem.from_cqm(cqm)
    spins, proven = yardstick(problem.landscape)
    values = dict(zip(problem.labels, bits_of(spins).tolist(), strict=True))
    assert proven and cqm.check_feasible(values)
    assert cqm.objective.energy(values) == pytest.approx(feasible_set(cqm)[1].min())


def test_without_branch_and_bound_the_yardstick_searches_and_claims_no_proof(monkeypatch):
    monkeypatch.setattr(search, "optimum", lambda *_: (None, False))
    problem = Problem.from_cqm(cqm := random_model(1, size=14))
    spins, proven = yardstick(problem.landscape)
    assert not proven
    assert problem.model.energy(spins) + problem.constant == pytest.approx(
        feasible_set(cqm)[1].min()
    )


def choosing(count, size=14, values=None):
    """Choose `count` items, the heaviest by default."""
    cqm, x = dimod.ConstrainedQuadraticModel(), list(dimod.Binaries(f"x{i}" for i in range(size)))
    cqm.set_objective(
        -sum(value * bit for value, bit in zip(values or range(size), x, strict=True))
    )
    cqm.add_constraint(sum(x) == count, "count")
    return cqm, x


def test_implied_merges_are_counted_and_take_no_shots():
    result = run_rqaoa(Problem.from_cqm(choosing(0)[0]), Uniform(), cutoff=2)
    assert (result.forced_merges, len(result.steps), result.total_shots) == (12, 12, 0)


@pytest.mark.parametrize(("count", "sign"), [(1, -1), (3, 1)])
def test_once_a_bit_is_one_the_next_implied_sign_is_relative_to_it(count, sign):
    problem = Problem.from_cqm(choosing(count, 3, [1, 2, 4])[0])
    start = Reduction.of(problem.graph)
    first_is_one = start.contract(start.graph.edges.tolist().index([0, 3]), -1)
    edge, found = feasibility.Witness.of(problem.model, 10).implied(first_is_one)
    # The other bits are then both 0 or both 1.
    assert (first_is_one.graph.edges[edge, 0], found) == (0, sign)


def test_polish_and_recombination_improve_a_poor_answer():
    problem, poor = Problem.from_cqm(choosing(5, 16)[0]), {"cap": 1, "cutoff": 1, "restarts": 6}
    polished = run_rqaoa(problem, Uniform(), polish=True, **poor)
    assert polished.unpolished.objective > polished.objective == -sum(range(11, 16))
    recombined = run_rqaoa(problem, Uniform(), recombine=True, **poor)
    assert recombined.feasible and recombined.objective < recombined.unrecombined.objective


def test_the_penalty_varies_over_restarts_unless_it_is_set():
    def first_weights(**options):
        seen = set()

        def rule(evidence):
            seen.update([evidence.weights[0]] * (evidence.step == 0))
            return np.abs(evidence.correlations)

        problem = Problem.from_cqm(choosing(3, 6)[0])
        run_rqaoa(problem, Uniform(), sampler="exact", cutoff=5, rule=rule, restarts=4, **options)
        return sorted(seen)

    assert len(first_weights()) == 4
    assert first_weights(penalty=6) == pytest.approx([3 * first_weights(penalty=2)[0]])


class Untouched(shotctl.Sampler):
    def sample(self, graph, angles, shots, seed):
        raise AssertionError("a shot was taken")


def test_an_infeasible_model_is_refused_before_any_shot_with_the_rows_at_fault():
    cqm, x = choosing(5)
    cqm.add_constraint(x[0] + x[1] <= 1, "harmless")
    cqm.add_constraint(2 * sum(x[2:]) <= 5, "few")
    with pytest.raises(ShotctlError, match=r"infeasible: .* constraints 'count' and 'few', so"):
        run_rqaoa(Problem.from_cqm(cqm), Uniform(), sampler=Untouched())
    with pytest.raises(ShotctlError, match="it has no feasible answer"):
        shotctl.compare([Problem.from_cqm(cqm)], {"own": {}})


def test_the_feasibility_check_never_sees_the_objective(monkeypatch):
    costs, milp = [], scipy.optimize.milp
    monkeypatch.setattr(scipy.optimize, "milp", lambda c, **k: costs.append(c) or milp(c, **k))
    run_rqaoa(Problem.from_cqm(choosing(9, 20)[0]), Uniform(), sampler="moment", cap=1)
    assert len(costs) > 1 and not np.concatenate(costs).any()


def test_an_answer_that_the_solver_only_nearly_got_feasible_is_not_taken():
    cqm, x = choosing(7)
    cqm.add_constraint(sum((10**9 + i) * bit for i, bit in enumerate(x)) <= 7 * 10**9 + 88, "tight")
    problem = Problem.from_cqm(cqm)
    assert problem.model.energy(yardstick(problem.landscape).spins) + problem.constant == -70
    cqm.add_constraint(sum((10**9 + i) * bit for i, bit in enumerate(x)) <= 7 * 10**9 + 68)
    problem = Problem.from_cqm(cqm)
    assert problem.model.energy(yardstick(problem.landscape).spins) + problem.constant == -68


def test_a_check_that_runs_out_is_reported_with_the_broken_constraints():
    cqm, x = choosing(5)
    cqm.add_constraint(2 * sum(x[:7]) - 2 * sum(x[7:]) == 1, "odd")
    with pytest.warns(ProblemNotice, match="No feasible answer was found in 0 s"):
        result = run_rqaoa(Problem.from_cqm(cqm), Uniform(), feasibility_seconds=0)
    assert result.feasibility_timed_out and not result.feasible and "odd" in result.broken


def test_a_later_check_that_runs_out_keeps_the_answer_feasible(monkeypatch):
    problem = Problem.from_cqm(cqm := choosing(7)[0])
    assert not run_rqaoa(problem, Uniform(), cap=1).feasibility_timed_out
    monkeypatch.setattr(feasibility, "feasible_point", lambda *_: solver.Found(None, False))
    result = run_rqaoa(problem, Uniform(), cap=1)
    assert result.feasibility_timed_out and result.forced_merges
    assert cqm.check_feasible(result.values)


def test_what_the_solver_prints_stays_off_stdout(capfd):
    with solver.library_prints_on_stderr():
        ctypes.CDLL(None).printf(b"from C")
    assert capfd.readouterr() == ("", "from C")


def test_threads_that_ask_the_solver_leave_stdout_as_it_was(capfd):
    first_is_in, second_is_in, first_is_out = (threading.Event() for _ in range(3))

    def second():
        first_is_in.wait()
        with solver.library_prints_on_stderr():
            second_is_in.set()
            first_is_out.wait()

    (thread := threading.Thread(target=second)).start()
    with solver.library_prints_on_stderr():
        first_is_in.set()
        second_is_in.wait(0.2)
    first_is_out.set()
    thread.join()
    os.write(1, b"the answer")
    assert capfd.readouterr().out == "the answer"


def test_counts_give_a_feasible_answer_though_every_shot_is_infeasible():
    problem = Problem.from_cqm(choosing(2, 6)[0])
    with pytest.warns(ProblemNotice):
        result = shotctl.solve_from_counts(problem, {"111111": 9, "011111": 9}, cutoff=2)
    assert result.feasible and result.best_shot.broken == ("count",)


def test_a_stored_pool_keeps_objectives_and_constraints(tmp_path):
    problems = [Problem.from_cqm(random_model(3, 7), maximize=True), Problem.from_qubo([[2]])]
    pool = [scored(problem, name=str(n)) for n, problem in enumerate(problems)]
    write_pool(pool, tmp_path / "pool.json")
    for before, after in zip(pool, read_pool(tmp_path / "pool.json"), strict=True):
        assert replace(after, problem=before.problem) == before
        assert after.problem.key == before.problem.key
        ones = [dict.fromkeys(each.problem.labels, -1) for each in (before, after)]
        assert after.problem.objective(ones[1]) == before.problem.objective(ones[0])


def write_lp(folder, name, bound):
    """Two of these have the same objective and the same penalty, and differ in what is feasible."""
    names = [f"x{i}" for i in range(10)]
    goal = " + ".join(f"{i + 1} {name}" for i, name in enumerate(names))
    rows = f" low: {' + '.join(names)} >= {bound}\n high: {' + '.join(names)} <= {8 - bound}"
    text = f"Maximize\n {goal}\nSubject To\n{rows}\nBinary\n {' '.join(names)}\nEnd\n"
    (folder / name).write_text(text)
    return shotctl.read_problem(folder / name)


@pytest.mark.slow
def test_solve_leads_with_the_users_answer_and_keeps_a_journal_for_each_model(call, tmp_path):
    models = [write_lp(tmp_path, f"{bound}.lp", bound) for bound in (2, 3)]
    assert models[0].graph.key == models[1].graph.key
    status, out, err = call("solve", "2.lp", "polish=true", "cutoff=4", "picture=answer.svg")
    assert status == 0 and "a model with 2 constraints to maximise" in err
    assert out.startswith("feasible: yes\nobjective: 45\nx = 1: x4, x5, x6, x7, x8, x9\n")
    assert "the proven optimum, with no shots: objective 45" in out
    _, out, err = call("solve", "3.lp", "polish=true", "cutoff=4", "json=true")
    found = json.loads(out)
    assert (found["feasible"], found["objective"], sum(found["values"].values())) == (True, 40, 5)
    assert "Reusing" not in err


@pytest.mark.slow
def test_evaluate_and_compare_score_each_model_on_its_own_objective(call, tmp_path):
    (folder := tmp_path / "models").mkdir()
    models = [write_lp(folder, f"{bound}.lp", bound) for bound in (2, 3)]
    pool = ["pool=files", "pool.path=models", "cap=16", "trials=3", "subset=complete"]
    status, _, err = call("evaluate", "allocator=frugal", *pool, "cutoff=6", "compute.n_jobs=1")
    assert status == 0 and "scored on their own objective" in err
    (pairs,) = map(pd.read_csv, tmp_path.glob("outputs/evaluate/*/pairs.csv"))
    assert set(pairs["measure"]) == {"objective"}
    assert sorted(set(pairs["reference"].round(9))) == [-45, -40]
    with pytest.warns(ProblemNotice, match="own objective"):
        table = shotctl.compare(models, {"polished": {"polish": True}}, trials=3, cap=1, cutoff=2)
    assert table["mean_ratio"]["uniform"] < table["mean_ratio"]["polished"] == 1


def test_a_large_penalty_does_not_hide_a_poor_answer():
    rng, size = np.random.default_rng(0), 12
    q = np.diag(-rng.uniform(0.05, 0.2, size)) + 4 * (np.ones((size, size)) - 6 * np.eye(size))
    problem = Problem.from_qubo(q, constant=36)
    with pytest.warns(ProblemNotice, match="own objective"):
        table = shotctl.compare([problem], {"own": {"cap": 16}}, trials=10, controls=False)
    assert table["success_rate"]["own"] < 0.5


def test_training_and_the_advisor_refuse_constraints():
    problem = Problem.from_cqm(choosing(3)[0])
    with pytest.raises(ShotctlError, match="cannot keep your merges feasible"):
        shotctl.Advisor(Uniform()).start_step(problem)
    from shotctl.env import Allocation

    with pytest.raises(ShotctlError, match="has constraints"):
        Allocation(pool=[problem])
