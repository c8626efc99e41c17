import json
import math
from dataclasses import replace

import numpy as np
import pytest

import shotctl
from shotctl.allocators.heuristic import Z_GAP_EDGES, Bins, Features, baseline_level, step_features
from shotctl.allocators.policy import Policy
from shotctl.allocators.stored import write_policy

BINS = Bins(fewest_variables=9, most_variables=14, z_gap_edges=Z_GAP_EDGES["score"])


def evidence(ranking=(0, 1, 2), strengths=(-0.75, 0.25, 0.125), shots=16, **more):
    """A path of 12 spins, on which edge e joins e and e + 1."""
    correlations = np.zeros(11)
    correlations[list(ranking)] = strengths[: len(ranking)]
    fields = {
        "step": 0,
        "variables": 12,
        "initial_variables": 12,
        "cap": 1000,
        "shots": shots,
        "rounds": int(shots > 0),
        "edges": np.array([[u, u + 1] for u in range(11)]),
        "weights": np.ones(11),
        "correlations": correlations,
        "errors": np.sqrt((1 - correlations**2) / max(shots, 1)),
        "ranking": np.array(ranking),
        "notes": {},
    }
    return shotctl.Evidence(**fields | more)


def test_both_readings_of_the_z_gap():
    assert step_features(evidence(), "score").z_gap == pytest.approx(0.5 / math.sqrt(1.375 / 16))
    assert step_features(evidence(), "ratio").z_gap == pytest.approx(3)
    assert step_features(evidence(strengths=(1, -1, 0)), "score").z_gap == 0


@pytest.mark.parametrize(
    ("ranking", "conflict", "distance"),
    [
        ((0, 1, 2), 1 / 3, 0),
        ((0, 2, 3), 1 / 6, 1),
        ((0, 3, 6), 0, 2),
        ((6, 2, 9), 0, 3),
        ((0, 5, 8), 0, 4),
        ((0, 10, 5), 0, 4),
        ((3,), 0, 4),
    ],
)
def test_conflict_and_distance(ranking, conflict, distance):
    assert step_features(evidence(ranking), "score")[2:] == pytest.approx((conflict, distance))


@pytest.mark.parametrize(
    ("z_gap", "conflict", "distance", "level"),
    [
        (4, 0, 3, 0),
        (4, 0, 2, 1),
        (2, 1 / 6, 2, 1),
        (2, 1 / 3, 2, 2),
        (0.8, 1 / 3, 4, 4),
        (0.8, 0, 1, 4),
        (0.9, 0.5, 0, 2),
        (0.1, 0, 2, 2),
    ],
)
def test_the_papers_baseline_rule(z_gap, conflict, distance, level):
    features = Features(10, z_gap, conflict, distance)
    assert baseline_level(features) == level
    assert baseline_level(BINS.lower_corner(BINS.state(features))) == level


def test_the_probe_is_part_of_the_steps_shots():
    heuristic = shotctl.Heuristic()
    assert heuristic.next_shots(evidence(shots=0)) == 16
    assert heuristic.next_shots(evidence(shots=0, initial_variables=17)) == 32
    assert heuristic.next_shots(evidence()) == 500 - 16
    assert heuristic.next_shots(evidence(cap=20)) == 0
    assert heuristic.next_shots(evidence(shots=500, rounds=2)) == 0


def test_sizes_beyond_training_take_the_nearest_level():
    assert [BINS.state(Features(m, 0, 0, 0))[0] for m in (3, 9, 14, 25)] == [0, 0, 5, 5]


@pytest.mark.parametrize(("kind", "shots"), [("residual", 650), ("direct", 800)])
def test_a_policy_is_greedy_among_tried_actions_only(kind, shots):
    q, visits = np.zeros((2, *BINS.shape, 6)), np.zeros((*BINS.shape, 6), dtype=int)
    policy = Policy(kind=kind, bins=BINS, q=q, visits=visits)
    unseen = evidence()
    assert policy.next_shots(unseen) == 500 - 16
    assert unseen.notes == {"unseen": True}
    state = BINS.state(step_features(unseen, "score"))
    q[0][state], q[1][state] = [0, -1, 0, 0, -2, 0], [0, -3, 0, 0, -1, 0]
    visits[state] = [0, 1, 0, 0, 1, 0]
    assert replace(policy).next_shots(evidence()) == shots - 16


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "upgrade shotctl"),
        ({"format": "other"}, "not a shotctl policy"),
        ({"states": [{"state": [99, 0, 0, 0]}]}, "damaged"),
        ({"bins": None}, "damaged"),
    ],
)
def test_a_bad_policy_file_is_refused(change, message, tmp_path):
    path = tmp_path / "policy.json"
    write_policy(shotctl.load_policy("b0"), path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(shotctl.ShotctlError, match=message):
        shotctl.load_policy(path)


@pytest.mark.parametrize(("name", "largest"), [("b0", 14), ("b1", 20)])
def test_shipped_policies(name, largest):
    policy = shotctl.load_policy(name)
    assert (policy.about["base"], policy.bins.most_variables) == (name, largest)
