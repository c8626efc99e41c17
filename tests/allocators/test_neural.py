import json
from dataclasses import replace

import numpy as np
import pytest

import shotctl
from shotctl.allocators.neural import FEATURES, features
from shotctl.allocators.stored import write_policy
from shotctl.problems.families import FAMILIES, random_problem
from shotctl.problems.instance import scored
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.trials import TrialSeries

BLIND = {"depth": 3, "angles": "transfer", "estimator": shotctl.Regression()}


def trials(allocator, cap, count=40, **options):
    """One run on each of some problems that are in no pool and no stream."""
    rng, options = np.random.default_rng(5), RunOptions(allocator=allocator, cap=cap, **options)
    instances = [scored(random_problem("regular", 14, rng), name="") for _ in range(count)]
    runs = [TrialSeries(each, options.checked(), 0, "test").run(0) for each in instances]
    return {
        key: np.mean([getattr(run, key) for run in runs]) for key in ("ratio", "shots", "rounds")
    }


@pytest.mark.slow
def test_the_shipped_networks_save_their_costs_and_keep_the_answers_good():
    uniform = trials(shotctl.Uniform(), 1024)
    shots, time = (trials(shotctl.Neural(cost=cost), 1024) for cost in ("shots", "time"))
    assert shots["shots"] < 0.1 * uniform["shots"]
    assert time["rounds"] < 0.3 * uniform["rounds"]
    assert min(shots["ratio"], time["ratio"]) > uniform["ratio"] - 0.005


@pytest.mark.slow
@pytest.mark.parametrize("cost", ["shots", "time"])
def test_effort_buys_shots(cost):
    low, high = (trials(shotctl.Neural(cost=cost, effort=x), 4096, **BLIND) for x in (0.2, 5))
    assert high["shots"] > 1.5 * low["shots"]
    assert high["rounds"] > 1.3 * low["rounds"]


@pytest.mark.slow
@pytest.mark.parametrize("cost", ["shots", "time"])
def test_a_deep_circuit_is_measured_more_where_the_model_does_not_apply(cost):
    allocator = shotctl.Neural(cost=cost)
    modelled, blind = (trials(allocator, 1024, **BLIND | x) for x in ({"estimator": None}, {}))
    assert blind["shots"] > 2 * modelled["shots"]


@pytest.mark.slow
def test_dearer_shots_make_the_time_policy_take_fewer():
    quick, slow = (trials(shotctl.Neural(cost="time", shot_seconds=x), 4096) for x in (1e-4, 4e-3))
    assert slow["shots"] < 0.7 * quick["shots"]


@pytest.mark.parametrize("cap", [1, 7, 4096])
@pytest.mark.parametrize("max_rounds", [1, 2])
def test_it_keeps_to_its_rounds_and_never_merges_blind(max_rounds, cap, gaussian):
    allocator = shotctl.Neural(effort=8, max_rounds=max_rounds)
    steps = shotctl.run_rqaoa(gaussian(14, 7), allocator, cap=cap, depth=2).steps
    assert 1 <= max(step.rounds for step in steps) <= max_rounds
    assert 0 < steps[0].shots <= cap
    fresh = shotctl.run_rqaoa(gaussian(14, 7), allocator, cap=cap, estimator="fresh").steps
    assert all(step.shots for step in fresh)


@pytest.mark.parametrize("family", FAMILIES)
def test_features_are_finite_and_do_not_depend_on_the_weights_unit(family):
    class Recording(shotctl.Uniform):
        def next_shots(self, evidence):
            seen.append(features(evidence))
            return super().next_shots(evidence)

    problem, seen = random_problem(family, 12, np.random.default_rng(0)), []
    for unit in (1, 2.0**-40):
        scaled = replace(problem, weights=problem.weights * unit)
        shotctl.run_rqaoa(scaled, Recording(), cap=64, cutoff=1, estimator=shotctl.Regression())
    plain, tiny = np.reshape(seen, (2, -1, len(FEATURES)))
    assert np.isfinite(plain).all()
    assert tiny == pytest.approx(plain, abs=1e-6)


def test_a_saved_policy_acts_the_same(tmp_path, gaussian):
    write_policy(shotctl.Neural(cost="time"), tmp_path / "p.json")
    policies = shotctl.load_policy(tmp_path / "p.json"), shotctl.Neural(cost="time")
    loaded, shipped = (shotctl.run_rqaoa(gaussian(14, 5), each).to_dict() for each in policies)
    assert loaded == shipped


@pytest.mark.parametrize(
    "damage",
    [
        lambda policy: policy["layers"].pop(),
        lambda policy: policy["layers"][0][0].pop(),
        lambda policy: policy["features"].reverse(),
        lambda policy: policy.update(penalty="high"),
        lambda policy: policy["layers"][-1][1].__setitem__(0, float("nan")),
    ],
)
def test_a_damaged_policy_is_refused(damage, tmp_path):
    damage(content := shotctl.Neural().to_dict())
    (tmp_path / "p.json").write_text(json.dumps(content))
    with pytest.raises(shotctl.ShotctlError, match="is damaged"):
        shotctl.load_policy(tmp_path / "p.json")


@pytest.mark.parametrize("option", [{"cost": "money"}, {"effort": 0}, {"max_rounds": 0}])
def test_a_bad_option_is_named(option):
    with pytest.raises(shotctl.ShotctlError, match=f"^{next(iter(option))} is"):
        shotctl.Neural(**option)
