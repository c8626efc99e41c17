"""A user's rule, angles and circuit, and all that must follow them."""

import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import shotctl
from shotctl import Problem, ShotctlError, Uniform, run_rqaoa
from shotctl.allocators.frugal import doubt
from shotctl.env import Allocation
from shotctl.experiments.execution.keys import fingerprint
from shotctl.rqaoa.evidence import NoShots

NAMED = Problem.from_edges(
    [("a", "b", 1.0), ("b", "c", -2.0), ("c", "d", 0.5), ("d", "a", 1.5)], fields={"c": 0.7}
)


def lightest(evidence):
    return -np.abs(evidence.weights)


def product_state(down):
    def circuit(problem, gammas, betas):
        built = QuantumCircuit(problem.size)
        for qubit, label in enumerate(problem.labels):
            if label in down:
                built.x(qubit)
        return built

    return circuit


class Counting(StatevectorSampler):
    jobs = 0

    def run(self, pubs, *, shots=None):
        self.jobs += 1
        return super().run(pubs, shots=shots)


@pytest.mark.parametrize("sampler", [None, "exact"])
def test_the_highest_score_is_merged_with_the_estimates_sign(sampler):
    first = run_rqaoa(NAMED, Uniform(), rule=lightest, cutoff=1, sampler=sampler).steps[0]
    assert (first.edge, first.sign) == (("c", "d"), np.sign(first.correlation))


@pytest.mark.parametrize("allocator", [shotctl.Heuristic(), shotctl.Frugal(), shotctl.Neural()])
@pytest.mark.parametrize("scale", [1, 1000])
def test_the_papers_rule_written_out_changes_nothing(allocator, scale, gaussian):
    plain, own = (
        run_rqaoa(gaussian(13, 4), allocator, rule=rule, restarts=3).steps
        for rule in (None, lambda evidence: scale * np.abs(evidence.correlations))
    )
    assert [(s.edge, s.shots) for s in own] == [(s.edge, s.shots) for s in plain]
    assert [s.z_gap for s in own] == pytest.approx([s.z_gap for s in plain])


def test_allocators_judge_the_rules_leader_in_the_rules_own_errors():
    path = Problem.from_edges([(0, 1, 1.0), (1, 2, 4.0)])
    # The edges have correlations 0.6 and 0.2, and so scores 0.6 and 0.8.
    counts = {"000": 50, "100": 30, "001": 10, "101": 10}
    plain, own = (
        shotctl.Advisor(Uniform(), rule=rule)
        for rule in (None, lambda e: np.abs(e.correlations * e.weights))
    )
    for advisor in plain, own:
        advisor.start_step(path)
        advisor.add_counts(counts)
    assert (plain.choice(), own.choice()) == ((0, 1, 1), (1, 2, 1))
    assert own.evidence.z_gap == pytest.approx(0.2 / np.hypot(0.08, 4 * np.sqrt(0.96) / 10))
    assert doubt(own.evidence) > 10 * doubt(plain.evidence)


def test_restarts_vary_the_rule_but_keep_its_vetoes(gaussian):
    def spares_zero(evidence):
        touches = [0 in (evidence.labels[u], evidence.labels[v]) for u, v in evidence.edges]
        return np.where(touches, -np.inf, np.abs(evidence.correlations))

    steps = []
    options = {"sampler": "exact", "cutoff": 11, "on_step": steps.append}
    run_rqaoa(gaussian(12, 5), Uniform(), rule=spares_zero, restarts=40, **options)
    assert len({step.edge for step in steps}) > 2
    assert all(0 not in step.edge for step in steps)


@pytest.mark.parametrize("answer", [1.0, [1.0], "high", {0: 1}, None, [np.nan] * 5])
def test_a_rule_that_does_not_score_each_edge_is_refused(answer):
    with pytest.raises(ShotctlError, match="each of the 5 rows"):
        run_rqaoa(NAMED, Uniform(), rule=lambda evidence: answer, cutoff=1)


def test_a_rule_may_divide_by_estimates_that_are_still_zero():
    def rule(evidence):
        return np.abs(evidence.correlations) / np.abs(evidence.correlations).max()

    assert run_rqaoa(NAMED, shotctl.Frugal(), rule=rule, cutoff=1).total_shots


def test_labels_are_the_users_own_though_another_problem_has_the_same_graph():
    class Watching(Uniform):
        def next_shots(self, evidence):
            evidence.notes["labels"] = evidence.labels
            return super().next_shots(evidence)

    for problem in NAMED, replace(NAMED, labels=tuple("wxyz")):
        first, second, *_ = run_rqaoa(problem, Watching(), cutoff=1).steps
        assert first.notes["labels"] == (*problem.labels, None)
        assert second.notes["labels"] == tuple(
            x for x in first.notes["labels"] if x != first.edge[1]
        )


def test_the_angle_function_is_asked_once_for_each_steps_problem():
    seen = []

    def angles(problem, depth):
        seen.append(problem.labels)
        return [1 / problem.size] * depth, [-0.3] * depth

    result = run_rqaoa(NAMED, shotctl.Heuristic(), angles=angles, depth=2, cutoff=2)
    assert [step.gammas for step in result.steps] == [(1 / 5, 1 / 5), (1 / 4, 1 / 4)]
    assert (len(seen), seen[0]) == (2, ("a", "b", "c", "d", None))
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(ShotctlError, match="angle function returned has 1 gammas"):
        run_rqaoa(NAMED, Uniform(), angles=lambda *_: ([0.1], [0.1]), depth=2, cutoff=2)


@pytest.mark.parametrize(("size", "sampler"), [(12, None), (40, "moment")])
def test_fixed_angles_that_raise_the_energy_get_a_notice(size, sampler, gaussian):
    options = {"cutoff": min(size - 1, 20), "sampler": sampler, "cap": 10}
    with pytest.warns(shotctl.ProblemNotice, match="sign of every β"):
        run_rqaoa(gaussian(size, 3), Uniform(), angles=([0.3], [0.35]), **options)
    with warnings.catch_warnings(action="error"):
        run_rqaoa(gaussian(size, 3), Uniform(), angles=([0.3], [-0.35]), **options)
        run_rqaoa(gaussian(size, 3), Uniform(), angles=([-0.3], [0.35]), **options)


@pytest.mark.parametrize("backend", [None, FakeManilaV2()])
@pytest.mark.parametrize("down", ["", "bd", "abc"])
def test_a_circuit_finds_its_variables_at_every_step(down, backend):
    sampler = shotctl.QiskitSampler(
        StatevectorSampler(), circuit=product_state([*down]), backend=backend
    )
    with warnings.catch_warnings(action="error", category=shotctl.SignalWarning):
        result = run_rqaoa(NAMED, Uniform(), sampler=sampler, cutoff=1, cap=300)
    for step in result.steps:
        assert step.correlation == (-1) ** sum(label in [*down] for label in step.edge)


def test_a_journal_replays_only_the_circuit_that_wrote_it(tmp_path):
    def jobs(down):
        sampler = shotctl.QiskitSampler(inner := Counting(), circuit=down and product_state(down))
        run_rqaoa(NAMED, Uniform(), sampler=sampler, cutoff=3, journal=tmp_path / "j")
        return inner.jobs

    assert [jobs(None), jobs(["a"]), jobs(["b"]), jobs(["a"]), jobs(None)] == [1, 1, 1, 0, 0]


@pytest.mark.parametrize("built", [None, QuantumCircuit(2), QuantumCircuit(5, 9)])
def test_a_circuit_that_does_not_fit_is_refused(built):
    sampler = shotctl.QiskitSampler(StatevectorSampler(), circuit=lambda *_: built)
    with pytest.raises(ShotctlError, match=r"5 (qubits|nodes)"):
        run_rqaoa(NAMED, Uniform(), sampler=sampler, cutoff=3)


def test_the_stores_key_covers_the_labels_that_a_hook_may_read():
    assert fingerprint(NAMED.graph) != fingerprint(replace(NAMED, labels=tuple("wxyz")).graph)


@pytest.mark.slow
def test_the_environment_follows_all_three_hooks():
    def first_step(**hooks):
        env = Allocation(sizes=(9, 9), depths=(1,), **hooks)
        env.reset(seed=1)
        observation, *_ = env.step(7)
        *_, info = env.step(0)
        return observation, info["loss"], info["result"].steps[0]

    plain, ruled = first_step(), first_step(rule=lightest)
    assert ruled[2].edge != plain[2].edge
    assert not np.array_equal(ruled[0], plain[0])
    assert first_step(angles=lambda *_: ([0.25], [-0.5]))[2].gammas == (0.25,)
    assert first_step(circuit=product_state([]))[2].correlation > 0.9


@pytest.mark.slow
def test_evaluate_keeps_the_papers_rule_for_the_baseline(call, tiny):
    Path("my_rules.py").write_text("def light(e, power=1):\n    return -abs(e.weights) ** power\n")
    rule = ["rule=custom", "rule._target_=my_rules.light"]
    for more in [], [*rule, "+rule.power=2"]:
        status, _, err = call("evaluate", "allocator=uniform", *tiny, *more)
        assert status == 0, err
    plain, own = map(pd.read_csv, sorted(Path("outputs/evaluate").glob("*/pairs.csv")))
    own = own[own["method"] == "uniform, rule=light(power=2)"]
    assert own["uniform_mean_ratio"].tolist() == plain["mean_ratio"].tolist()
    assert own["mean_ratio"].mean() < plain["mean_ratio"].mean() - 0.02
    assert "it takes e, power" in call("evaluate", *rule, "+rule.powr=2")[2]
    assert "_target_ is null" in call("evaluate", "rule=custom", "rule._target_=null")[2]


@pytest.mark.parametrize("wrong", [lambda: 0, lambda a, b, c, d: 0, Counting, 3])
def test_a_hook_of_the_wrong_form_is_refused_before_the_run(wrong):
    for name in "rule", "angles":
        with pytest.raises(ShotctlError, match=f"{name} is"):
            run_rqaoa(NAMED, Uniform(), **{name: wrong})
    with pytest.raises(ShotctlError, match=r"function of \(problem, gammas, betas\)"):
        shotctl.QiskitSampler(StatevectorSampler(), circuit=wrong)


@pytest.mark.slow
def test_an_experiment_gives_the_notice_on_angles_once(call, tiny):
    angles = ["angles=fixed", "angles.gammas=[0.3]", "angles.betas=[0.35]", "cap=16"]
    assert call("evaluate", "allocator=uniform", *angles, *tiny)[2].count("sign of every β") == 1


def test_a_rule_leaves_no_note_on_the_estimates_that_were_only_nudged():
    def rule(evidence):
        evidence.notes.setdefault(evidence.shots, evidence.correlations)
        return np.abs(evidence.correlations)

    step = run_rqaoa(NAMED, Uniform(), rule=rule, cutoff=3).steps[0]
    assert np.abs(step.notes[step.shots]).max() == abs(step.correlation)


def test_a_step_without_shots_does_not_keep_the_angle_function():
    result = run_rqaoa(NAMED, NoShots(), angles=lambda *_: ([0.25], [-0.5]), cutoff=3)
    assert pickle.loads(pickle.dumps(result)).steps[0].gammas == (0.25,)


def test_a_circuit_is_built_anew_for_the_same_graph_under_other_labels():
    sampler = shotctl.QiskitSampler(StatevectorSampler(), circuit=product_state(["a"]))
    graphs = NAMED.graph, replace(NAMED, labels=tuple("dcba")).graph
    angles = shotctl.Angles((0.25,), (-0.5,))
    assert [sampler.sample(graph, angles, 1, 0).item() for graph in graphs] == [0b0001, 0b1000]
