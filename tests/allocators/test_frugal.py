import numpy as np
import pytest
from scipy.stats import norm

from shotctl import ShotctlError, Uniform, run_rqaoa
from shotctl.allocators.frugal import COMPATIBLE_WEIGHT, Frugal, doubt
from shotctl.experiments.pools.screening import generate_pool
from shotctl.problems.families import random_problem
from shotctl.rqaoa.estimators.carry_over import CarryOver
from shotctl.rqaoa.evidence import Evidence
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.trials import TrialSeries

TRIANGLE = [(0, 1), (0, 2), (1, 2)]
PATH = [(0, 1), (1, 2), (2, 3)]
PROBLEM = random_problem("sk", 13, np.random.default_rng(0))


def evidence(edges, correlations, error=0.05, shots=40, rounds=1, cap=256):
    edges, correlations = np.array(edges), np.array(correlations, dtype=float)
    size = int(edges.max()) + 1
    return Evidence(
        step=0,
        variables=size,
        initial_variables=size,
        cap=cap,
        shots=shots,
        rounds=rounds,
        edges=edges,
        weights=np.ones(len(edges)),
        correlations=correlations,
        errors=np.full(len(edges), error),
        ranking=np.argsort(-np.abs(correlations), kind="stable")[:3],
        notes={},
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edges", "correlations", "weight"),
    [
        (TRIANGLE, [0.5, 0.45, -0.1], 1),
        (TRIANGLE, [-0.5, -0.45, -0.1], 1),
        (TRIANGLE, [0.5, 0.45, 0.1], COMPATIBLE_WEIGHT),
        (TRIANGLE, [-0.5, 0.45, -0.1], COMPATIBLE_WEIGHT),
        (PATH, [0.5, -0.45, 0.1], COMPATIBLE_WEIGHT),
        (PATH, [0.5, 0.1, -0.45], COMPATIBLE_WEIGHT),
    ],
)
def test_only_a_rival_on_a_frustrated_triangle_counts_in_full(edges, correlations, weight):
    chance = norm.sf(0.05, scale=np.hypot(0.05, 0.05))
    assert doubt(evidence(edges, correlations)) == pytest.approx(weight * chance)


def test_compatible_ties_do_not_add_up_on_a_large_graph():
    few, many = (
        doubt(evidence(np.arange(2 * m).reshape(-1, 2), np.full(m, 0.4))) for m in (9, 400)
    )
    assert 0 < few == many < 1


def test_a_tie_without_error_is_an_even_chance():
    assert doubt(evidence(TRIANGLE, [1, 1, -1], error=0.0)) == 1


def test_a_clear_leader_ends_the_step():
    assert Frugal().next_shots(evidence(TRIANGLE, [0.7, 0.2, -0.1])) == 0


def test_a_conflict_doubles_the_shots_until_the_last_round_takes_the_rest():
    tie = [0.5, 0.5, -0.1]  # The doubt is one half, so the target is 128 of the cap's 256.
    assert Frugal().next_shots(evidence(TRIANGLE, tie, shots=40, rounds=1)) == 40
    assert Frugal().next_shots(evidence(TRIANGLE, tie, shots=80, rounds=2)) == 48
    assert Frugal().next_shots(evidence(TRIANGLE, tie, shots=120, rounds=2)) == 0
    assert Frugal(effort=9).next_shots(evidence(TRIANGLE, tie, shots=80, rounds=2)) == 176


def test_a_certain_forecast_is_still_measured():
    certain = evidence(TRIANGLE, [0.9, 0.1, 0.1], error=0.0, shots=0, rounds=0)
    assert Frugal(effort=0.001).next_shots(certain) == 8


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [None, CarryOver()])
@pytest.mark.parametrize("max_rounds", [1, 2, 5])
@pytest.mark.parametrize(("cap", "effort"), [(1, 1), (9, 1), (500, 0.001), (500, 1), (500, 1000)])
def test_every_step_keeps_to_its_rounds_and_cap(estimator, max_rounds, cap, effort):
    allocator = Frugal(max_rounds=max_rounds, effort=effort)
    for step in run_rqaoa(PROBLEM, allocator, cap=cap, cutoff=2, estimator=estimator).steps:
        assert 1 <= step.rounds <= max_rounds
        assert 1 <= step.shots <= cap


@pytest.mark.slow
@pytest.mark.parametrize("max_rounds", [1, 3])
def test_it_beats_uniform_with_fewer_shots(max_rounds):
    pool = generate_pool(family="sk", sizes=[13], per_size=12, prefix="tuning_test")

    def success_and_shots(allocator, estimator):
        options = RunOptions(allocator=allocator, estimator=estimator, cap=128).checked()
        series = [TrialSeries(instance, options, 0, "test") for instance in pool]
        trials = [each.run(index) for each in series for index in range(25)]
        return np.mean([(trial.success, trial.shots) for trial in trials], axis=0)

    success, shots = success_and_shots(Frugal(max_rounds=max_rounds), CarryOver())
    uniform_success, uniform_shots = success_and_shots(Uniform(fraction=0.6), None)
    assert success > uniform_success
    assert shots < uniform_shots


@pytest.mark.parametrize(
    "options",
    [{"max_rounds": 0}, {"max_rounds": 1.5}, {"effort": 0}, {"effort": float("nan")}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ShotctlError, match=next(iter(options))):
        Frugal(**options)
