import errno
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shotctl
from shotctl.experiments.execution.components import Component
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.protocol.evaluation import (
    UNIFORM,
    EvaluationPlan,
    Method,
)
from shotctl.experiments.protocol.tables import evaluate
from shotctl.experiments.protocol.trainings import regime, tabular_spec, train
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.trials import TrialSeries

HEURISTIC = Method(name="heuristic", allocator=shotctl.Heuristic())
CALIBRATION = EvaluationPlan.default().calibration
PLAN = EvaluationPlan.default(
    trials=12, curve_scales=(), calibration=replace(CALIBRATION, trials=10)
)


class Tiring:
    """Keeps state from call to call, as a user's allocator may."""

    def __init__(self):
        self.calls = 0

    def next_shots(self, evidence):
        self.calls += 1
        return 0 if evidence.shots else self.calls


@pytest.fixture
def trials_run(monkeypatch):
    log, original = [], TrialSeries.run

    def logged(series, index, *more):
        log.append((series.stream, index))
        return original(series, index, *more)

    monkeypatch.setattr(TrialSeries, "run", logged)
    return log


@pytest.fixture
def pairs(instance, tmp_path):
    def pairs(method=HEURISTIC, store="store", **changes):
        runner = Runner.local(tmp_path / store, n_jobs=1)
        return evaluate([instance], [method], replace(PLAN, **changes), runner).pairs

    return pairs


@pytest.mark.parametrize(
    ("needed", "cap", "failed"),
    [(1, 64, False), (65, 72, False), (300, 320, False), (4096, 4096, False), (4097, 4096, True)],
)
def test_calibration_scans_and_then_bisects(needed, cap, failed):
    assert CALIBRATION.search(lambda shots: shots >= needed) == (cap, failed)


def test_calibration_baseline_and_method_have_their_own_trials(pairs, trials_run):
    pairs()
    assert {stream for stream, _ in trials_run} == {"calibration", "baseline", "evaluation"}


def test_more_trials_top_up(pairs, trials_run):
    pairs()
    trials_run.clear()
    topped_up = pairs(trials=14)
    assert trials_run == [(stream, i) for stream in ("baseline", "evaluation") for i in (12, 13)]
    pd.testing.assert_frame_equal(topped_up, pairs(store="other", trials=14))
    pd.testing.assert_frame_equal(pairs(trials=5), pairs(store="third", trials=5))


def test_baselines_are_reused_by_other_methods(pairs, trials_run):
    pairs(UNIFORM)
    trials_run.clear()
    pairs()
    assert {stream for stream, _ in trials_run} == {"evaluation"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 1},
        {"options": replace(PLAN.options, depth=2)},
        {"options": replace(PLAN.options, cutoff=7)},
        {"options": replace(PLAN.options, angles="paper")},
        {
            "options": replace(
                PLAN.options, sampler=Component("shotctl.samplers.exact.ExactCorrelations")
            )
        },
        {
            "options": replace(
                PLAN.options,
                sampler=Component(
                    "shotctl.NativeSampler", {"threads": 1, "noise": shotctl.Noise(gate=0.01)}
                ),
            )
        },
    ],
)
def test_stored_work_is_keyed_by_all_that_affects_it(changes, pairs, trials_run):
    pairs()
    trials_run.clear()
    pairs(**changes)
    assert {stream for stream, _ in trials_run} == {"calibration", "baseline", "evaluation"}


def test_a_damaged_record_is_noticed_and_recomputed(pairs, tmp_path, capsys):
    expected = pairs()
    records = list(tmp_path.rglob("*.record"))
    for path in records:
        path.write_bytes(path.read_bytes().replace(b",", b"0,", 1))
    pd.testing.assert_frame_equal(pairs(), expected)
    assert capsys.readouterr().err.count("is damaged") == len(records) == 3


def test_a_full_disk_loses_only_the_piece_in_hand(pairs, tmp_path, monkeypatch, trials_run):
    write, written = Path.write_bytes, []

    def write_until_full(path, content):
        written.append(path)
        write(path, content if len(written) < 3 else content[:9])
        if len(written) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "write_bytes", write_until_full)
        pairs()
    assert not list(tmp_path.rglob("*.partial"))
    trials_run.clear()
    resumed = pairs()
    assert {stream for stream, _ in trials_run} == {"evaluation"}
    pd.testing.assert_frame_equal(resumed, pairs(store="other"))


def test_an_allocators_state_does_not_leak_between_trials(pairs):
    row = pairs(Method(name="tiring", allocator=Tiring())).iloc[0]
    assert row["mean_shots"] == row["p90_shots"] == 1 + 3 + 5


def test_an_allocator_that_cannot_be_stored_is_named(pairs):
    allocator = Tiring()
    allocator.rule = lambda shots: shots
    with pytest.raises(shotctl.ShotctlError, match="Tiring cannot be pickled"):
        pairs(Method(name="tiring", allocator=allocator))


def test_training_on_many_problems_is_stored(tmp_path, trials_run):
    agent = replace(tabular_spec().agent, validation_trials=2)
    spec = tabular_spec(
        base="many", estimator=shotctl.CarryOver(), regime=regime("v3", episodes=28), agent=agent
    )
    arguments = [spec], EvaluationPlan.default(cap=64), Runner.local(tmp_path, n_jobs=1)
    (run,) = train(*arguments)
    # Four problems of each size from 14 to 20 take 6 to 12 steps.
    assert run.current.visits.sum() == 4 * sum(range(6, 13))
    trials_run.clear()
    assert train(*arguments)[0].to_dict() == run.to_dict()
    assert not trials_run


class Dice:
    """Takes a random number of shots, from the evidence's generator or from one of its own."""

    def __init__(self, own):
        self.held = {"generator": own}

    def next_shots(self, evidence):
        draw = (self.held["generator"] or evidence.rng).random()
        return 0 if evidence.shots else 1 + int(60 * draw)


@pytest.mark.parametrize(
    "own", [None, np.random.default_rng(0), np.random.RandomState(0), random.Random(0)]
)
def test_a_randomised_allocator_draws_anew_in_every_trial(own, instance):
    series = TrialSeries(instance, RunOptions(allocator=Dice(own)).checked(), 0, "evaluation")
    shots = [series.run(index).shots for index in range(12)]
    assert len(set(shots)) > 6
    assert series.run(5).shots == shots[5]


def test_state_does_not_leak_in_an_allocator_of_the_package_either(instance):
    ours = type("Ours", (Tiring,), {"__module__": "shotctl.allocators.ours"})
    series = TrialSeries(instance, RunOptions(allocator=ours()).checked(), 0, "evaluation")
    assert [series.run(index).shots for index in range(3)] == [1 + 3 + 5] * 3


def test_a_problem_with_fields_shares_no_work_with_one_of_the_same_graph(instance, tmp_path):
    graph = instance.problem.graph
    rows = [(u, v, w) for (u, v), w in zip(graph.edges.tolist(), graph.weights, strict=True)]
    fields = {u: w for u, v, w in rows if v == 10}
    problem = shotctl.Problem.from_edges(
        [row for row in rows if row[1] != 10], nodes=range(10), fields=fields
    )
    assert problem.graph.key == graph.key
    both = [instance, replace(instance, name="fields", problem=problem)]
    outcome = evaluate(both, [UNIFORM], PLAN, Runner.local(tmp_path, n_jobs=1))
    assert outcome.pairs["mean_rounds"].tolist() == [3, 2]


def test_a_summary_compares_methods_on_the_same_problems(instance, gaussian, tmp_path):
    problem = gaussian(11, 4)
    unreachable = replace(instance, name="unreachable", problem=problem, optimum=-1e6)
    plan, runner = replace(PLAN, cap=4096, skip_below=0.5), Runner.local(tmp_path, n_jobs=1)
    outcome = evaluate([instance, unreachable], [UNIFORM, HEURISTIC], plan, runner)
    assert len(outcome.pairs) == 3
    assert outcome.summary()["problems"].tolist() == [1, 1]
    assert outcome.summary()["success_rate"][0] == outcome.pairs["success_rate"][0]


@pytest.mark.parametrize("estimator", [shotctl.CarryOver(), shotctl.CarryOver(use_weights=False)])
def test_another_estimator_shares_no_trials(estimator, pairs):
    method = Method(name="frugal", allocator=shotctl.Frugal(), estimator=estimator)
    fresh = pairs(Method(name="frugal", allocator=shotctl.Frugal()), cap=200)
    after_fresh = pairs(method, cap=200)
    pd.testing.assert_frame_equal(after_fresh, pairs(method, store="other", cap=200))
    assert after_fresh["mean_shots"][0] != fresh["mean_shots"][0]


def test_uniforms_curve_does_not_share_the_baselines_luck(instance, tmp_path):
    # Subsets keep the problems whose baseline did well, which would lift such a curve.
    plan = replace(PLAN, cap=4, curve_scales=(1.0,))
    outcome = evaluate([instance], [UNIFORM], plan, Runner.local(tmp_path, n_jobs=1))
    assert outcome.curve["mean_shots"][0] == outcome.pairs["mean_shots"][0]
    assert outcome.curve["mean_ratio"][0] != outcome.pairs["mean_ratio"][0]
