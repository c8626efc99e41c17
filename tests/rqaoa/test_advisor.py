from collections import Counter

import numpy as np
import pytest

import shotctl
from shotctl import Problem, ShotctlError

PATH = Problem.from_edges([("a", "b"), ("b", "c")])


class Recorder:
    def __init__(self):
        self.rounds = []

    def check(self, graph):
        pass

    def sample(self, graph, *request):
        self.rounds.append((graph, shotctl.NativeSampler().sample(graph, *request)))
        return self.rounds[-1][1]


def test_the_advisor_and_the_loop_agree_on_the_same_shots(gaussian):
    recorder, allocator, estimator = Recorder(), shotctl.Frugal(), shotctl.CarryOver()
    result = shotctl.run_rqaoa(gaussian(12, 7), allocator, sampler=recorder, estimator=estimator)
    advisor, labels = shotctl.Advisor(allocator, estimator=estimator), list(range(12))
    for step in result.steps:
        graph = recorder.rounds[0][0]
        rows = [
            (labels[u], labels[v], w) for (u, v), w in zip(graph.edges, graph.weights, strict=True)
        ]
        advisor.start_step(Problem.from_edges(rows, nodes=labels))
        while wanted := advisor.next_shots():
            _, shots = recorder.rounds.pop(0)
            assert wanted == len(shots)
            advisor.add_counts(Counter(f"{word:0{graph.size}b}" for word in shots[:, 0]))
        assert advisor.choice() == (*step.edge, step.sign)
        assert np.abs(advisor.evidence.correlations).max() == pytest.approx(abs(step.correlation))
        labels.remove(step.edge[1])
    assert not recorder.rounds


@pytest.mark.parametrize("counts", [{"01": 3}, {"0x8": 3}, {"0-1": 3}, {"010": 0.5}, {}])
def test_bad_counts_are_refused(counts):
    advisor = shotctl.Advisor(shotctl.Uniform())
    advisor.start_step(PATH)
    with pytest.raises(ShotctlError, match="count"):
        advisor.add_counts(counts)


def test_a_step_must_be_started():
    with pytest.raises(ShotctlError, match="start_step"):
        shotctl.Advisor(shotctl.Uniform()).next_shots()
