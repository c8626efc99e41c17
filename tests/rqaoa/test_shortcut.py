"""The shortcut gives the trials of the full loop."""

from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest

import shotctl
from shotctl.problems.instance import Instance, optimum_of
from shotctl.rqaoa.drivers import run_restarts
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.shortcut import has_shortcut
from shotctl.rqaoa.trials import TrialSeries

NOISY = shotctl.NativeSampler(noise=shotctl.Noise(readout_01=0.1, gate=0.01))
POLICY = shotctl.load_policy(Path(__file__).parents[1] / "formats" / "v1" / "policy.json")


class Subclass(shotctl.Uniform):
    pass


class Greedy:
    """Asks for more than the cap leaves."""

    takes_shortcut, max_rounds = True, 2

    def next_shots(self, evidence):
        return 4 if evidence.rounds < 2 else 0


SHORTCUT = [
    *({}, {"cap": 1}, {"depth": 2}, {"cutoff": 20}, {"sampler": NOISY}, {"angles": "paper"}),
    {"allocator": shotctl.Uniform(fraction=0.5)},
    {"allocator": shotctl.Heuristic()},
    {"allocator": shotctl.Heuristic(probe=4, z_gap="ratio"), "cap": 40, "cutoff": 1},
    {"allocator": Greedy()},
    {"allocator": POLICY, "cap": 100},
]
FULL_LOOP = [
    {"restarts": 2},
    {"polish": True},
    {"budget": 9},
    {"estimator": shotctl.CarryOver()},
    {"allocator": Subclass()},
    {"sampler": "exact"},
]


@pytest.mark.parametrize("changes", SHORTCUT + FULL_LOOP)
def test_a_trial_is_that_of_the_full_loop(changes, gaussian):
    # Six shots give ties and estimates of zero, and equal weights give edges that cancel.
    options = replace(RunOptions(allocator=shotctl.Uniform(), cap=6, cutoff=6), **changes).checked()
    assert has_shortcut(options) == (changes in SHORTCUT)
    with_fields = shotctl.Problem.from_qubo({(i, (3 * i) % 8): i - 3.5 for i in range(8)})
    for problem in gaussian(9, 4), shotctl.Problem.from_networkx(nx.petersen_graph()), with_fields:
        instance = Instance(name="", problem=problem, optimum=optimum_of(problem))
        series = TrialSeries(instance, options, 0, "baseline")
        for index in range(8):
            outcome = run_restarts(problem, options, series.entropy(index))
            assert series.run(index) == series.score(outcome)
