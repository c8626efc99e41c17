"""The corrected model, and the estimator that starts from it, against statevectors."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

import shotctl
from shotctl.circuits.angles import find_angles
from shotctl.circuits.propagation import predict
from shotctl.circuits.propagation.correction import corrected
from shotctl.experiments.defaults import conf
from shotctl.problems.families import FAMILIES, random_problem
from shotctl.rqaoa.drivers import measured_steps
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.run import Run
from shotctl.samplers import ExactCorrelations

PROBLEMS = [
    random_problem(name, 12, np.random.default_rng([n, 3]))
    for n, name in enumerate([*FAMILIES] * 2)
]
exact = ExactCorrelations().correlations


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def steps(problem, depth=3, **options):
    given = {"allocator": shotctl.Uniform(), "estimator": shotctl.ModelBased(), **options}
    run = Run(problem, RunOptions(depth=depth, angles="transfer", **given).checked(), 0)
    for _ in measured_steps([run]):
        yield run
        run.merge()


def noisy(name):
    return shotctl.NativeSampler(noise=shotctl.Noise(**conf(f"noise/{name}")))


def misses(problems=PROBLEMS, **options):
    """Over all steps: each edge's miss, its stated error, and whether it is among the leaders."""
    rows = [
        (
            e.correlations - exact(run.graph, run.angles),
            e.errors,
            np.isin(range(len(e.errors)), e.ranking),
        )
        for problem in problems
        for run in steps(problem, **options)
        if (e := run.evidence)
    ]
    return [np.concatenate(each) for each in zip(*rows, strict=True)]


@pytest.mark.parametrize("depth", [2, 3, 4])
def test_the_correction_removes_much_of_the_models_error(depth):
    circuits = [(p.graph, find_angles(p.graph, depth, "transfer")) for p in PROBLEMS]
    plain, ours = (
        rms(np.concatenate([model(*each).correlations - exact(*each) for each in circuits]))
        for model in (predict, corrected)
    )
    assert ours < 0.6 * plain


def test_the_correction_leaves_a_tree_exact():
    graph = shotctl.Problem.from_edges([(v // 2, v, 1 + v / 7) for v in range(1, 12)]).graph
    angles = find_angles(graph, 3, "transfer")
    assert corrected(graph, angles).correlations == pytest.approx(exact(graph, angles), abs=1e-6)


def test_the_correction_follows_a_spins_flip_and_ignores_the_weights_unit():
    problem = PROBLEMS[0]
    angles, signs = (
        find_angles(problem.graph, 3, "transfer"),
        np.where((problem.edges == 2).any(1), -1, 1),
    )
    changed = replace(problem, weights=problem.weights * signs * 64).graph
    after = corrected(changed, angles._replace(gammas=tuple(np.divide(angles.gammas, 64))))
    before = corrected(problem.graph, angles)
    assert after.correlations * signs == pytest.approx(before.correlations, abs=1e-8)
    assert after.errors == pytest.approx(before.errors, abs=1e-8)


@pytest.mark.parametrize("name", ["cubic_gauss_100_p3", "cubic_unit_60_p3", "torus_gauss_64_p2"])
def test_the_correction_helps_far_beyond_the_sizes_that_it_was_fitted_on(name, reference_data):
    data = json.loads((reference_data / "deep" / f"{name}.json").read_text())
    graph = shotctl.Problem.from_edges(data["edges"], nodes=range(data["n"])).graph
    by_edge = {
        tuple(sorted(e[:2])): x for e, x in zip(data["edges"], data["correlations"], strict=True)
    }
    truth = [by_edge[u, v] for u, v in graph.edges.tolist()]
    angles = shotctl.Angles(tuple(data["gammas"]), tuple(data["betas"]))
    plain, ours = (rms(model(graph, angles).correlations - truth) for model in (predict, corrected))
    assert ours < plain


@pytest.mark.slow
@pytest.mark.parametrize("cap", [16, 4096])
@pytest.mark.parametrize(
    ("depth", "noise"), [(2, "none"), (3, "device"), (3, "very_uneven"), (4, "none")]
)
def test_the_errors_hold_and_are_not_idle(depth, noise, cap):
    miss, errors, leads = misses(depth=depth, sampler=noisy(noise), cap=cap)
    within = np.abs(miss) < 2 * errors
    assert min(within.mean(), within[leads].mean()) > 0.9
    assert rms(errors) < 2 * rms(miss)


@pytest.mark.parametrize(("noise", "most"), [("none", 0.6), ("device", 0.7), ("uneven", 1.2)])
def test_many_shots_improve_the_forecast_as_far_as_the_noise_lets_them(noise, most):
    few, many = (rms(misses(sampler=noisy(noise), cap=cap)[0]) for cap in (1, 30_000))
    assert many < most * few


def test_a_step_without_shots_gains_from_the_step_before():
    class FirstOnly(shotctl.Uniform):
        def next_shots(self, evidence):
            return 0 if evidence.step else super().next_shots(evidence)

    seconds = [
        next(r for r in steps(p, allocator=FirstOnly(), cap=30_000) if r.step) for p in PROBLEMS
    ]
    truth = np.concatenate([exact(run.graph, run.angles) for run in seconds])
    carried = np.concatenate([run.evidence.correlations for run in seconds])
    alone = np.concatenate([corrected(run.graph, run.angles).correlations for run in seconds])
    assert rms(carried - truth) < 0.92 * rms(alone - truth)


def test_the_signal_is_what_readout_errors_leave_however_the_qubits_lean():
    sampler = shotctl.NativeSampler(noise=shotctl.Noise(readout_01=0, readout_10=0.4))
    # Its correlations all have one sign, so the leans would pass for a loss of signal.
    run = next(steps(PROBLEMS[list(FAMILIES).index("unweighted")], sampler=sampler, cap=20_000))
    assert run.evidence.fit.signal == pytest.approx(0.6**2, abs=0.03)
    assert run.evidence.fit.doubt < 0.1
    assert rms(run.evidence.correlations - exact(run.graph, run.angles)) < 0.03


@dataclass(frozen=True)
class Mirrored(shotctl.Sampler):
    """Runs the mixer the other way round."""

    own_circuit: bool = False

    def sample(self, graph, angles, shots, seed):
        mirrored = angles._replace(betas=tuple(-beta for beta in angles.betas))
        return shotctl.NativeSampler().sample(graph, mirrored, shots, seed)


def test_shots_that_contradict_the_model_overrule_it():
    run = next(steps(PROBLEMS[0], sampler=Mirrored(), cap=4096))
    assert run.evidence.fit.doubt > 0.99
    measured = exact(run.graph, (run.angles._replace(betas=tuple(np.negative(run.angles.betas)))))
    assert rms(run.evidence.correlations - measured) < 0.03


@pytest.mark.parametrize("options", [{"depth": 1}, {"depth": 6}, {"sampler": Mirrored(True)}])
def test_where_the_model_does_not_apply_it_is_regression(options):
    ours, blind = (
        [
            run.evidence.correlations.tolist()
            for run in steps(PROBLEMS[0], estimator=each, **options)
        ]
        for each in (shotctl.ModelBased().for_a_device(), shotctl.Regression().for_a_device())
    )
    assert ours == blind


def test_a_run_takes_up_the_model_once_it_is_narrow_enough(monkeypatch):
    monkeypatch.setattr("shotctl.circuits.propagation.correction.MAX_SPINS", 10)
    modelled = [run.evidence.fit is not None for run in steps(PROBLEMS[0])]
    assert modelled == [False, False, True, True]


@pytest.mark.parametrize("cost", ["shots", "time"])
def test_neural_measures_even_where_the_model_is_exact(cost):
    tree = shotctl.Problem.from_edges([(v // 2, v, v) for v in range(1, 12)])
    allocator = shotctl.Neural(cost=cost, effort=0.001)
    assert shotctl.run_rqaoa(tree, allocator, depth=2, angles="transfer").steps[0].shots > 0
