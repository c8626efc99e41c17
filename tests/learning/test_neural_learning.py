import itertools
import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats

import shotctl
from shotctl.allocators.neural import FEATURES, LEVELS, features, level_shots
from shotctl.circuits.propagation.correction import SHIPPED_CORRECTION
from shotctl.experiments.pools.storage import shipped_graphs
from shotctl.experiments.protocol.trainings import neural_spec, regime
from shotctl.learning import actor_critic, correction
from shotctl.learning.credit import Credit, Regret
from shotctl.learning.episodes import CONDITIONS, Scenario, Supply
from shotctl.learning.experience import STEP, explore, outcome
from shotctl.learning.neural import improved, lagrangian_cost
from shotctl.learning.training import Training
from shotctl.network import as_layers, forward
from shotctl.problems.instance import optimum_of
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.run import Run

ENV = "shotctl.env:Allocation-v0"


def trainer(episodes=40, fail_penalty=5.0, pool=(), **agent):
    spec = neural_spec(
        "shots", regime=regime("v4", episodes=episodes, warmup=2, fail_penalty=fail_penalty)
    )
    small = {"fit_every": 20, "gradient_steps": 150, "batch_size": 48, "validation_share": 1.0}
    sizes = {"sizes": (11, 13), "wide_sizes": (24, 30)}
    spec = replace(
        spec,
        agent=replace(spec.agent, **small | {"runs_per_episode": 2} | agent),
        stream=replace(spec.stream, **sizes, depths=(3, 1), hard_share=0, no_model_share=0.5),
        pool=pool,
    )
    return spec.trainer(RunOptions(estimator=spec.estimator).checked(), [], frozenset())


def trained(learner):
    return list(learner.checkpoints(learner.start()))[-1]


@pytest.mark.slow
def test_a_small_training_learns_to_spend_by_what_a_lost_run_costs():
    cheap, dear = (trained(trainer(fail_penalty=x)).validations[-1] for x in (0.0, 3000.0))
    assert cheap["mean_cost"] < 0.15
    assert dear["mean_cost"] > 2 * cheap["mean_cost"]
    assert dear["success_rate"] >= 0.9


@pytest.mark.slow
def test_a_resumed_training_ends_as_an_undisturbed_one():
    learner = trainer(episodes=12, fit_every=6, gradient_steps=5)
    stored = json.dumps(next(learner.checkpoints(learner.start())).to_dict())
    resumed = list(learner.checkpoints(Training.from_dict(json.loads(stored))))[-1]
    assert resumed.to_dict() == trained(learner).to_dict()
    assert len({episode["lambda"] for episode in resumed.episodes}) > 1


@pytest.mark.slow
def test_each_condition_moves_its_own_multiplier_toward_its_own_target():
    settings = {"episodes": 10, "gradient_steps": 1, "validation_share": 0}
    targets = {"depth_1": 0.0, "depth_1_noisy": 1.0}
    last = trained(trainer(**settings, targets=targets)).episodes[-1]
    assert last["lambda_depth_1"] < 8 <= last["lambda_depth_1_noisy"]
    assert last["lambda_depth_4_5"] == 8
    shared = trained(trainer(**settings, targets=targets, multipliers="one")).episodes[-1]
    assert len({shared[f"lambda_{name}"] for name in CONDITIONS}) == 1


def test_the_policy_spends_where_its_features_show_a_condition_of_high_penalty():
    """Shots halve a loss in both conditions, which is worth their cost in the second alone."""
    learner, deep, steps = trainer(), FEATURES.index("deep"), np.zeros(2, STEP)
    steps["cap"], steps["condition"], steps["loss"] = 1024, [0, 1], 0.01 * (LEVELS < 0.5)
    steps["seen"][1, :, deep], steps["seen"][..., 2] = 1, LEVELS
    start, rng = learner.start(), np.random.default_rng(0)
    given = start.current, start.memory["critic"], steps, np.array([0.05, 200])
    actor, _, _ = improved(*given, replace(learner.spec.agent, gradient_steps=300), 1.0, rng)
    prices = start.current.prices(1024)
    low, high = (actor_critic.stop_chances(actor, each, prices) @ LEVELS for each in steps["seen"])
    assert low < 0.05 < 0.45 < high


@pytest.mark.slow
def test_training_and_validation_share_no_problem():
    def keys(scenarios):
        # Weights of 1 on a complete graph come up by chance in any stream.
        return {each.problem.graph.key for each in scenarios if len(set(each.problem.weights)) > 2}

    learner, seen = trainer(episodes=8, gradient_steps=1), []

    class Recording(Supply):
        def problem(self, sizes, rng):
            seen.append(super().problem(sizes, rng))
            return seen[-1]

    validation = keys(learner.validation_scenarios())
    trained(replace(learner, supply=Recording()))
    draws = Counter(problem.graph.key for problem in seen)
    assert {draws[key] for key in validation} == {1}
    assert len(draws) > 2 * len(validation) > 4


@pytest.mark.slow
def test_the_stream_covers_its_conditions_and_skips_excluded_graphs():
    stream = replace(neural_spec("shots").stream, sizes=(11, 13), depths=(2, 1, 1, 1, 1))
    options = RunOptions(estimator=shotctl.ModelBased()).checked()

    def draw(index, supply):
        return stream.draw(options, "test", index, supply, wide=index % 10 == 9)[0]

    drawn = [draw(index, Supply()) for index in range(70)]
    assert {each.condition for each in drawn} == set(CONDITIONS)
    for problem, own, condition in drawn:
        assert (problem.size > 13) == condition.startswith("wide")
        assert (own.depth == 1) == condition.startswith("depth_1") or problem.size > 13
        if condition.startswith("depth"):
            assert bool(own.sampler.noise) == condition.endswith("noisy")
        assert condition != "no_model" or type(own.estimator) is shotctl.Regression
    hard = [each.problem for each in drawn if each.condition == "hard"]
    energies = [shotctl.run_rqaoa(p, shotctl.Uniform(), sampler="exact").energy for p in hard]
    assert np.mean(np.divide(energies, list(map(optimum_of, hard))) < 0.99) > 0.5
    key = drawn[0].problem.graph.key
    assert draw(0, Supply(excluded=frozenset([key]))).problem.graph.key != key
    assert len(shipped_graphs()) > 300


@pytest.mark.slow
@pytest.mark.parametrize(("option", "hidden"), [("use_weights", 5), ("use_fit", 2)])
def test_hidden_features_have_no_effect(option, hidden):
    policy = trained(trainer(episodes=8, gradient_steps=5, **{option: False})).best
    unused = np.array(FEATURES)[~policy.network.layers[0][0][:-2].any(axis=1)]
    assert len(unused) == hidden
    assert {"use_weights": "weights agree", "use_fit": "doubt"}[option] in unused


def test_a_checkpoint_is_judged_by_its_cost_and_by_where_it_loses():
    penalties = {"depth_1": 5, "hard": 100}
    cheap, careful, wrong_place = (
        lagrangian_cost({"mean_cost": cost, "lost_depth_1": one, "lost_hard": hard}, penalties)
        for cost, one, hard in ((0.01, 0.01, 0), (0.1, 0, 0), (0.01, 0, 0.01))
    )
    assert cheap < careful < wrong_place


def forced(problem, **options):
    """A run, and a function that sets the merge which it would make."""
    run = Run(problem, RunOptions(cutoff=2, **options).checked(), 0)

    def choosing(edge, sign):
        run.choice = lambda: (edge, sign)
        return run

    return run, choosing


def test_credit_blames_exactly_the_merges_that_rule_out_every_good_answer(gaussian):
    problem = gaussian(9, 4, seed=2)
    states = np.array(list(itertools.product((1, -1), repeat=9)))
    energies = states[:, problem.edges].prod(axis=2) @ problem.weights
    good = states[energies <= 0.99 * energies.min()]
    run, choosing = forced(problem)
    credit = Credit(run)
    for (edge, ends), sign in itertools.product(enumerate(problem.edges), (1, -1)):
        assert credit.loss(choosing(edge, sign)) == (good[:, ends].prod(axis=1) != sign).all()


def test_regret_is_how_far_a_signed_merge_falls_short_of_the_strongest_correlation(gaussian):
    problem = gaussian(10, 3)
    run, choosing = forced(problem)
    exact = shotctl.correlations(problem, *run.angles, method="exact")
    values = [exact[problem.labels[u], problem.labels[v]] for u, v in run.graph.edges]
    for (edge, value), sign in itertools.product(enumerate(values), (1, -1)):
        shortfall = max(map(abs, values)) - sign * value
        assert Regret().loss(choosing(edge, sign)) == pytest.approx(5 * shortfall, abs=1e-8)
    assert Regret().is_success([0.4, 0.5])
    assert not Regret().is_success([0.6, 0.5])


def test_a_stored_step_shows_each_level_what_a_run_with_that_many_shots_sees(gaussian):
    class Replaying(shotctl.Sampler):
        def sample(self, graph, angles, shots, seed):
            return shotctl.NativeSampler().sample(graph, angles, 256, 0)[:shots]

    options = RunOptions(sampler=Replaying(), estimator=shotctl.Regression(), cap=256, cutoff=7)
    scenario = Scenario(gaussian(8, 3), options.checked(), "hard")
    (step,) = explore(scenario, shotctl.Neural(), np.random.default_rng(0), exploration=0)
    assert CONDITIONS[step["condition"]] == "hard"
    for seen, count in zip(step["seen"][1:], level_shots(256)[1:], strict=True):
        run = scenario.start(np.random.default_rng(0))
        run.add(Replaying().sample(*run.request(count)))
        # The features after the tenth depend on which of two tied edges leads.
        assert seen[:10] == pytest.approx(features(run.evidence)[:10], abs=0.01)


def test_an_outcome_costs_its_device_time_in_steps_of_uniform(gaussian):
    scenario = Scenario(gaussian(8, 3), RunOptions(cap=300, cutoff=6).checked(), "depth_1")
    found = outcome(scenario, shotctl.Neural(cost="time", job_seconds=3, shot_seconds=0.01), 0)
    seconds = 3 * found["rounds"] + 0.01 * found["shots"]
    assert found["cost"] == pytest.approx(seconds / (2 * (3 + 0.01 * 1024)))


def test_a_network_of_two_units_gives_an_absolute_value():
    layers = as_layers([([[1, -1]], [-2, 2]), ([[1], [1]], [10])])
    inputs = np.arange(-3.0, 6)[:, None]
    assert forward(layers, inputs)[-1] == pytest.approx(np.abs(inputs - 2) + 10)


def test_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    layers = tuple((rng.normal(size=s), rng.normal(size=s[1])) for s in ((3, 5), (5, 1)))
    inputs, targets = rng.normal(size=(6, 3)), rng.normal(size=6)
    gradients, error = actor_critic.critic_gradient(layers, inputs, targets)
    layers[0][0][1, 2] += 1e-6
    moved = ((forward(layers, inputs)[-1][:, 0] - targets) ** 2).mean()
    assert gradients[0][0][1, 2] == pytest.approx((moved - error) / 2e-6, rel=1e-3)


def test_the_actors_gradient_is_that_of_the_cost_summed_over_every_way_through_a_step():
    rng, count = np.random.default_rng(0), len(LEVELS)
    actor = tuple((rng.normal(size=s), rng.normal(size=s[1])) for s in ((3, 4), (4, 2 * count)))
    inputs = rng.normal(size=(2, count, 3)) * [0, 0.5, 0.5]
    inputs[1, 0, 0] = 1
    batch = actor_critic.Batch(inputs, rng.random((2, count, count)), rng.random((2, count)))

    def cost(step, level=0):
        scores = forward(actor, inputs[step, level])[-1]
        costs = {} if inputs[step, level, 0] else {0: batch.merges[step, level]}
        costs |= {k: batch.rises[step, level, k] + cost(step, k) for k in range(level + 1, count)}
        return np.average(list(costs.values()), weights=np.exp(scores[list(costs)]))

    gradients, expected = actor_critic.actor_gradient(actor, batch, temperature=0, floor=0)
    assert expected == pytest.approx([cost(0), cost(1)])
    # The first head's scores are the first columns of the last layer.
    for row, column in itertools.product(range(4), range(0, count, 3)):
        actor[1][0][row, column] += 1e-6
        slope = ((cost(0) + cost(1)) / 2 - expected.mean()) / 1e-6
        actor[1][0][row, column] -= 1e-6
        assert gradients[1][0][row, column] == pytest.approx(slope, abs=1e-5)
    assert np.abs(gradients[1][0][:, :count]).max() > 0.01


def test_the_corrections_slopes_are_those_of_students_t():
    scores, misses = np.random.default_rng(0).normal(size=(5, 2)), np.arange(5.0)

    def loss(at):
        return -stats.t.logpdf(misses, 5, at[:, 0], np.exp(at[:, 1])).mean()

    moves = 1e-6 * np.eye(10).reshape(10, 5, 2)
    slopes = [(loss(scores + move) - loss(scores)) / 1e-6 for move in moves]
    assert correction.likelihood_slopes(scores, misses).ravel() == pytest.approx(slopes, abs=1e-5)


@pytest.mark.slow
def test_a_short_fit_of_the_correction_explains_part_of_the_misses_on_other_problems():
    seen, unseen = (
        np.concatenate([correction.examples(n) for n in range(k, k + 16)]) for k in (0, 16)
    )
    left = unseen[:, -1] - forward(correction.fit(seen, 150), unseen[:, :-1])[-1][:, 0]
    assert np.abs(left).mean() < 0.95 * np.abs(unseen[:, -1]).mean()


def test_the_correction_that_ships_explains_the_misses_in_new_examples():
    rows = np.concatenate([correction.examples(10**6 + n) for n in range(3)])
    layers = as_layers(json.loads(SHIPPED_CORRECTION.read_bytes()))
    left = rows[:, -1] - forward(layers, rows[:, :-1])[-1][:, 0]
    assert np.abs(left).mean() < 0.8 * np.abs(rows[:, -1]).mean()


def test_a_pool_is_all_that_is_trained_on_whatever_its_sizes(gaussian):
    pool = gaussian(10, 3), gaussian(24, 3), gaussian(4, 3)
    learner = trainer(episodes=4, gradient_steps=2, pool=pool)
    drawn = [each for n in range(8) for each in learner.scenarios("any", n)]
    assert {each.problem.size for each in drawn} == {10, 24}
    assert trained(learner).best.about["episode"] == 4
    with pytest.raises(shotctl.ShotctlError, match="no step to learn from on 1 problem"):
        trainer(pool=pool[2:])


@pytest.mark.slow
def test_the_command_trains_on_a_folder_and_keeps_it_out_of_the_evaluation(call, gaussian):
    for folder, seeds in {"seen": [0, 1], "tested": [1, 2]}.items():
        Path(folder).mkdir()
        for problem in (gaussian(10, 3, seed=seed) for seed in seeds):
            rows = np.column_stack([problem.edges, problem.weights])
            np.savetxt(f"{folder}/{problem.weights[0]}.txt", rows, "%d %d %.6f")
    line = "train allocator=neural stream.pool=seen pool=files cap=16 trials=2 curve_scales=[] "
    line += "lagrange.episodes=2 neural.gradient_steps=1 compute.n_jobs=1"
    assert "none is held out" in call(*line.split(), "pool.path=seen")[2]
    assert "no pool 'sen'" in call(*line.split(), "pool.path=seen", "stream.pool=sen")[2]
    status, out, err = call(*line.split(), "pool.path=tested", "subset=heldout")
    assert status == 0, err
    assert "the 1 that it trains on are left out" in " ".join(err.split())
    assert "1 problem in the subset" in out


def played(env, **options):
    env.reset(seed=0, **options)
    while not (last := env.step(1))[2]:
        pass
    return last[-1]["result"]


@pytest.mark.parametrize("size", [10, 26])
def test_the_environment_runs_a_given_problem_or_pool(size, gaussian):
    problem, other = gaussian(size, 3), gaussian(12, 3)
    env = gymnasium.make(ENV, pool=[other], depths=(1,))
    result = played(env, options={"problem": problem})
    assert result.energy == pytest.approx(
        problem.graph.energy(np.array([*result.assignment.values()]))
    )
    assert (len(result.assignment), len(played(env).assignment)) == (size, 12)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"graph": 1}, {"problem": "graph.txt"}, 3])
def test_the_environment_refuses_options_that_it_cannot_use(options):
    with pytest.raises(shotctl.ShotctlError):
        gymnasium.make(ENV).unwrapped.reset(options=options)


@pytest.mark.slow
@pytest.mark.parametrize("cost", ["shots", "time"])
def test_gymnasium_accepts_the_environment(cost):
    check_env(gymnasium.make("shotctl.env:Allocation-v0", cost=cost).unwrapped)


def test_an_episodes_rewards_are_its_runs_costs_and_losses():
    env = gymnasium.make("shotctl.env:Allocation-v0", cost="time", penalty=3, caps=(128, 128))
    lost = 0
    for seed in range(20):
        env.reset(seed=seed)
        total, losses, ended = 0, 0, False
        while not ended:
            _, reward, ended, _, info = env.step(2)
            total, losses = total + reward, losses + info["loss"]
        result, lost = info["result"], lost + losses
        assert {(step.shots, step.rounds) for step in result.steps} == {(4, 1)}
        assert -total == pytest.approx(result.device_seconds() / 2.3584 + 3 * losses)
    assert lost > 0


@pytest.mark.slow
def test_a_policy_from_the_environment_is_evaluated_as_a_custom_allocator(
    repository, call, tiny, monkeypatch
):
    monkeypatch.syspath_prepend(repository / "examples")
    import gym_policy

    Path("gym_policy.json").write_text(json.dumps(gym_policy.train(1).tolist()))
    custom = ["allocator=custom", "allocator._target_=gym_policy.GymPolicy"]
    status, out, _ = call("evaluate", *custom, *tiny)
    assert status == 0
    assert "GymPolicy+regression reached" in out
