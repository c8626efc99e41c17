import numpy as np
import pytest

from shotctl import Heuristic, Problem, ShotctlError, Uniform, run_rqaoa
from shotctl.circuits.angles import closed_form
from shotctl.problems.families import random_problem
from shotctl.problems.graph import Graph
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.estimators import LastStep
from shotctl.rqaoa.estimators.belief import Belief
from shotctl.rqaoa.estimators.carry_over import KEPT, MOVED, SUMMED, CarryOver, inherit


def problems(count, family="regular", size=13):
    rng = np.random.default_rng(5)
    return [random_problem(family, size, rng) for _ in range(count)]


class Recorder:
    """Takes the cap in one round, and keeps each step's last evidence."""

    def __init__(self):
        self.seen = []

    def next_shots(self, evidence):
        if evidence.shots:
            self.seen.append(evidence)
        return evidence.cap - evidence.shots


def misses_and_errors(estimator, cap, **options):
    """Estimate minus exact correlation, and the reported error, over every edge and step."""
    misses, errors = [], []
    for seed, problem in enumerate(problems(8)):
        recorder = Recorder()
        result = run_rqaoa(problem, recorder, cap=cap, estimator=estimator, seed=seed, **options)
        for evidence, step in zip(recorder.seen, result.steps, strict=True):
            graph = Graph(evidence.variables, evidence.edges, evidence.weights)
            exact = closed_form.correlations(graph, *step.gammas, *step.betas)
            misses.append(evidence.correlations - exact)
            errors.append(evidence.errors)
    return np.concatenate(misses), np.concatenate(errors)


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_one_edge_follows_the_scalar_kalman_update():
    # Prior 0.2 ± 0.1 and 100 shots of mean 0.4: a first pass at precision 100/0.96 gives 0.30204,
    # so the shots' precision is 100/(1 − 0.30204²) = 110.04, beside the prior's 100.
    belief = Belief(np.array([0.2]), np.array([0.01]), np.zeros(1), np.zeros((3, 1)), 1.0)
    (estimate,), (error,) = belief.estimate(np.array([0.4]), 100)
    assert estimate == pytest.approx((100 * 0.2 + 110.04 * 0.4) / 210.04, abs=1e-5)
    assert error == pytest.approx(210.04**-0.5, abs=1e-5)


def test_shared_patterns_match_the_dense_kalman_update():
    rng = np.random.default_rng(0)
    forecasts, means = rng.uniform(-0.4, 0.4, (2, 12))
    variances, factors = rng.uniform(0.001, 0.01, 12), rng.normal(0, 0.1, (3, 12))
    covariance = np.diag(variances) + factors.T @ factors
    expected = forecasts
    for _ in range(2):
        gain = covariance @ np.linalg.inv(covariance + np.diag((1 - expected**2) / 50))
        expected = forecasts + gain @ (means - forecasts)

    estimates, errors = Belief(forecasts, variances, np.zeros(12), factors, 1.0).estimate(means, 50)

    np.testing.assert_allclose(estimates, expected)
    np.testing.assert_allclose(errors**2, np.diag(covariance - gain @ covariance))


def test_shots_that_contradict_the_forecast_loosen_it():
    zeros = np.zeros(40)
    belief = Belief(zeros, zeros, zeros + 0.02**2, np.zeros((3, 40)), 1.0)
    means = np.resize([0.3, -0.3], 40)
    # At face value the prior weighs 2,500 shots, and 500 would move an estimate to 0.05.
    assert np.abs(belief.estimate(means, 500)[0]).min() > 0.2
    assert belief.posterior(zeros, 500).drift_scale < 1


@pytest.mark.parametrize("sign", [1, -1])
def test_edges_inherit_their_parents_signed_sum(sign):
    edges = np.array([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)])
    lineage = Reduction.of(Graph(4, edges, np.arange(1.0, 6))).contract(0, sign).lineage
    correlations = np.array([0.9, 0.1, 0.2, 0.3, 0.4])

    sums, variances, nearness, kinds = inherit(lineage, correlations, np.arange(5.0))

    np.testing.assert_allclose(sums, [0.1 + sign * 0.2, sign * 0.3, 0.4])
    np.testing.assert_allclose(variances, [1 + 2, 3, 4])
    np.testing.assert_allclose(nearness, [0, 0, (0.1**2 + 0.2**2) * 0.3**2])
    assert kinds.tolist() == [SUMMED, MOVED, KEPT]


def test_cancelled_edges_and_freed_spins_pass_nothing_on():
    edges = np.array([(0, 1), (0, 2), (1, 2), (1, 3), (3, 4)])
    lineage = Reduction.of(Graph(5, edges, np.ones(5))).contract(0, -1).lineage
    sums, *_ = inherit(lineage, np.array([-0.9, 0.1, 0.2, 0.3, 0.4]), np.ones(5))
    np.testing.assert_allclose(sums, [-0.3, 0.4])


@pytest.mark.parametrize("use_weights", [True, False])
def test_the_forecast_is_near_the_next_exact_correlations(use_weights):
    estimator = CarryOver(use_weights=use_weights)
    start = Reduction.of(problems(1, "sk")[0].graph)
    means = closed_form.correlations(start.graph, *closed_form.best_angles(start.graph))
    edge = int(np.abs(means).argmax())
    after = start.contract(edge, int(np.sign(means[edge])))
    last = LastStep(after.lineage, estimator.prior(start.graph, None), means, 10**6)
    exact = closed_form.correlations(after.graph, *closed_form.best_angles(after.graph))

    forecast, _ = estimator.prior(after.graph, last).estimate(np.zeros(len(exact)), 0)

    assert rms(forecast - exact) < 0.25 * rms(exact)


def test_the_weights_alone_give_no_estimate():
    graph = problems(1)[0].graph
    estimates, _ = CarryOver().prior(graph, None).estimate(np.zeros(len(graph.weights)), 0)
    assert not estimates.any()


@pytest.mark.parametrize(
    ("use_weights", "angles", "bound"),
    [
        (True, "fast", 0.55),
        (False, "fast", 0.75),
        (True, ([0.15], [0.35]), 0.55),
        (True, ([0.15], [-0.35]), 0.55),
    ],
)
def test_estimates_beat_fresh_ones_and_their_errors_are_honest(use_weights, angles, bound):
    misses, errors = misses_and_errors(CarryOver(use_weights=use_weights), 64, angles=angles)
    fresh_misses, _ = misses_and_errors(None, 64, angles=angles)
    assert rms(misses) < bound * rms(fresh_misses)
    assert 0.7 < rms(misses / errors) < 1.3


@pytest.mark.parametrize("angles", ["fast", ([0.9], [0.7])])
def test_many_shots_override_the_prior(angles):
    misses, _ = misses_and_errors(CarryOver(), 16384, angles=angles)
    assert rms(misses) < 1.05 / np.sqrt(16384)


@pytest.mark.parametrize("scale", [2.0**-40, 2.0**40])
def test_scaling_the_weights_changes_nothing(scale):
    (problem,) = problems(1)
    rows = zip(problem.edges.tolist(), problem.weights * scale, strict=True)
    scaled = Problem.from_edges([(u, v, w) for (u, v), w in rows], nodes=range(problem.size))
    first, second = (
        run_rqaoa(each, Heuristic(), cap=128, estimator=CarryOver()) for each in (problem, scaled)
    )
    assert [step.edge for step in first.steps] == [step.edge for step in second.steps]
    assert [s.correlation for s in first.steps] == pytest.approx(
        [s.correlation for s in second.steps]
    )


@pytest.mark.parametrize("family", ["unweighted", "plus_minus", "lattice"])
@pytest.mark.parametrize("cap", [1, 100])
def test_estimates_stay_valid_down_to_the_last_edge(family, cap):
    recorder = Recorder()
    run_rqaoa(problems(1, family, 9)[0], recorder, cap=cap, cutoff=1, estimator=CarryOver())
    assert recorder.seen
    for evidence in recorder.seen:
        assert (np.abs(evidence.correlations) <= 1).all()
        assert (np.isfinite(evidence.errors) & (evidence.errors > 0)).all()


def test_exact_correlations_are_left_alone():
    (problem,) = problems(1)
    carried = run_rqaoa(problem, Uniform(), sampler="exact", estimator=CarryOver())
    assert carried.steps == run_rqaoa(problem, Uniform(), sampler="exact").steps


def test_use_weights_must_be_a_boolean():
    with pytest.raises(ShotctlError, match="use_weights is 'no'"):
        CarryOver(use_weights="no")
