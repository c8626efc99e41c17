import json
from dataclasses import replace

import numpy as np
import pytest

import shotctl
from shotctl.allocators.stored import write_policy
from shotctl.experiments.protocol.trainings import regime, tabular_spec
from shotctl.learning.lagrangian import Multiplier, failure_penalty, updated
from shotctl.learning.tabular import (
    TabularTrainer,
    Training,
    Transition,
    checkpoint_rank,
    epsilon_greedy,
    learn_episode,
)
from shotctl.rqaoa.options import RunOptions


def test_the_learner_finds_a_known_optimum():
    # Action 0 is cheap at first but leads to state 1, which costs at least 3.
    costs = {0: [1.0, 2.0], 1: [3.0, 5.0], 2: [4.0, 0.5]}
    q, visits, rng = np.zeros((2, 3, 2)), np.zeros((3, 2), dtype=int), np.random.default_rng(0)
    for _ in range(4000):
        first = epsilon_greedy(q[:, 0].sum(axis=0), 0.5, rng)
        second = epsilon_greedy(q[:, 1 + first].sum(axis=0), 0.5, rng)
        episode = [
            Transition((0,), first, -costs[0][first] + rng.normal(0, 0.3)),
            Transition((1 + first,), second, -costs[1 + first][second] + rng.normal(0, 0.3)),
        ]
        learn_episode(q, visits, episode, 0.05, 0.9, rng)
    assert q.sum(axis=0).argmax(axis=1).tolist() == [1, 0, 1]
    np.testing.assert_allclose(q.mean(axis=0), [[-3.7, -2.45], [-3, -5], [-4, -0.5]], atol=0.15)
    assert visits.sum() == 8000


def test_one_table_chooses_and_the_other_values():
    class FirstTable:
        def integers(self, count):
            return 0

    q = np.array([[[0, 0], [-1, -2]], [[0, 0], [-8, -4]]], dtype=float)
    episode = [Transition((0,), 1, -1.0), Transition((1,), 1, -6.0)]
    learn_episode(q, np.zeros((2, 2), dtype=int), episode, 0.5, 0.5, FirstTable())
    assert q.tolist() == [[[0, -2.5], [-1, -4]], [[0, 0], [-8, -4]]]


def test_the_multiplier():
    start, v3 = Multiplier(2.0, 0.95), regime("v3")
    assert updated(v3, start, 100, False) == start
    assert updated(v3, start, 101, False) == pytest.approx((2.095, 0.855))
    assert updated(v3, Multiplier(79.9, 0.0), 500, False).value == 80
    assert updated(v3, Multiplier(0.01, 1.0), 500, True).value == 0
    assert updated(regime("v3", update_every=50), start, 149, False) == pytest.approx((2, 0.855))
    assert updated(regime("v3", update_every=50), start, 150, False).value == pytest.approx(2.095)
    assert updated(regime("none"), Multiplier(0, 0.5), 500, False).value == 0


def test_v4_adds_its_fail_penalty():
    assert failure_penalty(regime("v4"), Multiplier(8.0, 0.9), success=False) == 13
    assert failure_penalty(regime("v4"), Multiplier(8.0, 0.9), success=True) == 0


def test_checkpoints_rank_by_success_then_median_then_mean():
    rows = [(0.9, 1, 1), (0.95, 200, 1), (0.95, 100, 120), (0.95, 100, 110)]
    checks = [
        dict(zip(("success_rate", "median_shots", "mean_shots"), row, strict=True)) for row in rows
    ]
    assert sorted(checks, key=checkpoint_rank) == checks[::-1]


@pytest.fixture
def trainer(instance):
    def trainer(**options):
        options = {"regime": regime("v3", episodes=150, warmup=10), **options}
        spec = tabular_spec(agent=replace(tabular_spec().agent, validation_trials=10), **options)
        return TabularTrainer(spec, RunOptions().checked(), [(instance, 200)], [(instance, 200)])

    return trainer


def finished(trainer, run=None):
    *_, run = trainer.checkpoints(run or trainer.start())
    return run


@pytest.mark.parametrize("kind", ["residual", "direct"])
def test_a_reloaded_policy_makes_the_same_decisions(kind, trainer, gaussian, tmp_path):
    policy = finished(trainer(kind=kind)).best
    write_policy(policy, tmp_path / "policy.json")
    reloaded = shotctl.load_policy(tmp_path)
    assert (reloaded.q == policy.q).all()
    results = [
        [shotctl.run_rqaoa(gaussian(14, 7), allocator, seed=seed) for seed in range(10)]
        for allocator in (policy, reloaded, shotctl.Heuristic())
    ]
    assert results[0] == results[1] != results[2]


def test_training_resumed_from_a_checkpoint_ends_the_same(trainer):
    first = next(trainer().checkpoints(trainer().start()))
    stored = json.loads(json.dumps(first.to_dict()))
    assert len(stored["episodes"]) == 50
    assert (
        finished(trainer(), Training.from_dict(stored)).to_dict() == finished(trainer()).to_dict()
    )


def test_every_step_is_updated_once_and_the_best_checkpoint_is_kept(trainer):
    run = finished(trainer())
    assert run.current.visits.sum() == 150 * 3
    best = min(run.validations, key=checkpoint_rank)["episode"]
    assert run.best.about["episode"] == best
    assert run.best.visits.sum() == best * 3


def test_without_a_penalty_the_agent_learns_to_spend_less(trainer):
    unconstrained = regime("v3", lambda_0=0, lambda_max=0, episodes=1200)
    shots = [
        episode["shots"]
        for episode in finished(trainer(kind="direct", regime=unconstrained)).episodes
    ]
    assert np.mean(shots[-100:]) < 0.75 * np.mean(shots[:100])


@pytest.fixture
def hopeless(instance):
    """No run reaches this optimum, so every episode fails."""
    return replace(instance, optimum=10 * instance.optimum)


def short_run(training, validation, episodes, agent=(), **changes):
    agent = replace(tabular_spec().agent, validation_trials=4, **dict(agent))
    spec = tabular_spec(agent=agent, regime=regime("v3", episodes=episodes, **changes))
    options = RunOptions().checked()
    return finished(TabularTrainer(spec, options, [(training, 1000)], [(validation, 1000)]))


def test_a_failure_costs_lambda_at_the_last_step_and_a_success_nothing(instance, hopeless):
    def values(training):
        agent = {"shot_cost": 0, "learning_rate": 1}
        q = short_run(training, instance, 1, agent, lambda_0=7).current.q
        # Axis 1 is m, whose lowest level is the last step.
        return [q[:, level].sum() for level in range(3)]

    assert values(hopeless) == [-7, 0, 0]
    assert values(instance) == [0, 0, 0]


def test_lambda_follows_the_shortfall_from_episode_to_episode(hopeless):
    run = short_run(hopeless, hopeless, 4, warmup=2, ema_rate=0.5, target=0.8)
    assert [e["success_ema"] for e in run.episodes] == pytest.approx([0.8, 0.8, 0.4, 0.2])
    assert [e["lambda"] for e in run.episodes] == pytest.approx([2, 2, 2.4, 3])


def test_checkpoints_are_judged_on_the_validation_problems_alone(instance, hopeless):
    run = short_run(hopeless, instance, 3)
    assert [episode["success"] for episode in run.episodes] == [0, 0, 0]
    assert run.validations[0]["success_rate"] == 1


def test_epsilon_decays_to_its_floor(instance):
    run = short_run(instance, instance, 5, {"epsilon_decay": 0.5, "epsilon_min": 0.2})
    assert [episode["epsilon"] for episode in run.episodes] == [1, 0.5, 0.25, 0.2, 0.2]


def test_later_episodes_leave_a_kept_checkpoint_as_it_was(trainer):
    checkpoints = trainer().checkpoints(trainer().start())
    run = next(checkpoints)
    kept, values = run.best, run.best.q.copy()
    next(checkpoints)
    assert (run.current.q != values).any()
    assert (kept.q == values).all()
