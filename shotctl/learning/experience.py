"""Playing scenarios: the steps that the neural learner stores, and the outcomes that judge it."""

from dataclasses import replace
from typing import Any

import numpy as np

from shotctl.allocators.neural import EFFORT_RANGE, FEATURES, LEVELS, Neural, features, level_shots
from shotctl.learning import actor_critic
from shotctl.learning.credit import Credit, Regret, credit_for
from shotctl.learning.episodes import CONDITIONS, Scenario
from shotctl.rqaoa.drivers import measured_steps
from shotctl.rqaoa.run import Run

_WIDE_STEPS_STORED = 16
# A stored step. At each level: what is seen, the loss of merging, and what is seen after that.
_LEVELS = (len(LEVELS),)
STEP = np.dtype(
    [
        ("seen", "f2", (*_LEVELS, len(FEATURES))),
        ("loss", "f4", _LEVELS),
        ("next", "f2", (*_LEVELS, len(FEATURES))),
        ("goes_on", "?", _LEVELS),
        ("cap", "f4"),
        ("condition", "u1"),
    ]
)


def outcome(scenario: Scenario, policy: Neural, seed: Any) -> dict[str, float]:
    """Play a run greedily. It succeeds unless it does worse than exact correlations would."""
    run = scenario.start(seed, allocator=policy)
    credit = credit_for(run)
    success = credit.is_success([credit.merge(run) for _ in measured_steps([run])])
    shots, rounds = run.total_shots, run.total_rounds
    round_cost, cap_cost = policy.costs(run.options.cap)
    cost = (round_cost * rounds + cap_cost * shots / run.options.cap) / max(1, len(run.merges))
    return {"success": int(success), "shots": shots, "rounds": rounds, "cost": cost}


def explore(
    scenario: Scenario,
    policy: Neural,
    rng: np.random.Generator,
    exploration: float,
    shared_blame: float | None = None,
) -> Any:
    """Follow the policy at a random effort, and return steps with what each level would have cost.

    With `shared_blame`, the chance of failure to expect, a run's one outcome replaces the losses.
    """
    policy = replace(policy, effort=EFFORT_RANGE ** rng.triangular(-1, 0, 1))
    run = scenario.start(rng, allocator=policy)
    if isinstance(credit := credit_for(run), Regret):
        steps = _some_steps(run, credit, rng)
    else:
        steps, taken = _all_steps(run, credit, policy, rng, exploration)
        if shared_blame is not None and taken:
            # One bit for the whole run, shared among its steps, and known for their levels alone.
            levels, chances, losses = map(np.array, zip(*taken, strict=True))
            blame = (losses.max() > 0) - shared_blame
            steps["loss"] = 0
            steps["loss"][np.arange(len(steps)), levels] = blame / len(steps) / chances
    steps["condition"] = CONDITIONS.index(scenario.condition)
    return steps


def _all_steps(
    run: Run, credit: Credit, policy: Neural, rng: np.random.Generator, exploration: float
) -> tuple[Any, list[tuple[int, float, float]]]:
    """The steps, and for each the level that was taken, its chance and its loss."""
    steps, taken, prices = [], [], policy.prices(run.options.cap)
    while run.steps_left:
        step, branches = _every_level(run, credit)
        stops = actor_critic.stop_chances(policy.network.layers, step["seen"], prices)
        stops += exploration * (1 - step["seen"][:, 0]) / len(LEVELS) + 1e-12
        level = rng.choice(len(LEVELS), p=stops / stops.sum())
        steps.append(step)
        taken.append((level, stops[level] / stops.sum(), credit.merge(run := branches[level])))
    return np.array(steps, STEP), taken


def _some_steps(run: Run, credit: Regret, rng: np.random.Generator) -> Any:
    """A wide run's first step, and some of its others."""
    share = _WIDE_STEPS_STORED / max(1, run.steps_left)
    steps = [_every_level(run, credit)[0]] if run.steps_left else []
    for _ in measured_steps([run]):
        run.merge()
        if run.steps_left and rng.random() < share:
            steps.append(_every_level(run, credit)[0])
    return np.array(steps, STEP)


def _every_level(run: Run, credit: Credit | Regret) -> tuple[Any, list[Run]]:
    """Measure the whole cap once, and fork the run at each level of those shots."""
    shots = run.options.sampler.sample(*run.request(run.cap))
    step, branches = np.zeros((), STEP), []
    step["cap"] = run.cap
    for level, count in enumerate(level_shots(run.cap).tolist()):
        branches.append(run := run.fork())
        if count > run.shots:
            run.add(shots[run.shots : count])
        step["seen"][level], step["loss"][level] = features(run.evidence), credit.loss(run)
        (after := run.fork()).merge()
        if after.steps_left:
            step["next"][level], step["goes_on"][level] = features(after.evidence), True
    return step, branches
