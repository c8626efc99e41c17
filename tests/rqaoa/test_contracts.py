"""What a plug-in must offer, what it may leave out, and the checks on both."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler

import shotctl
from shotctl import ShotctlError, Uniform, run_rqaoa, testing
from shotctl.circuits import angles as searches
from shotctl.samplers import ExactCorrelations


class Giving(shotctl.Sampler):
    def __init__(self, change):
        self.change, self.rounds = change, itertools.count()

    def sample(self, graph, angles, shots, seed):
        assert next(self.rounds) < 100, "the run asks for ever"
        return self.change(shotctl.NativeSampler().sample(graph, angles, shots, seed))


class FromWeights:
    def correlations(self, graph, angles):
        return -np.tanh(graph.weights)


class Wrapper:
    def __init__(self):
        self.inner = StatevectorSampler()

    def run(self, pubs, *, shots=None):
        return self.inner.run(pubs, shots=shots)


@pytest.mark.parametrize(
    "change",
    [
        lambda words: words[:0],
        lambda words: words >> np.arange(10, dtype=np.uint64) & np.uint64(1),
        lambda words: words[:, 0],
        lambda words: words.astype(float),
        lambda words: {"0": 1},
    ],
)
@pytest.mark.parametrize("restarts", [1, 2])
def test_shots_of_the_wrong_form_are_refused_and_not_journalled(
    change, restarts, gaussian, tmp_path
):
    options = {"sampler": Giving(change), "journal": tmp_path / "j", "restarts": restarts}
    with pytest.raises(ShotctlError, match=r"Giving returned .* shape \(shots, 1\)"):
        run_rqaoa(gaussian(10, 3), Uniform(), **options)
    assert len((tmp_path / "j").read_text().splitlines()) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rounds: rounds[1:], "2 rounds for 3 requests"),
        (lambda rounds: [*rounds[:2], rounds[2].astype(float)], "float64 of shape"),
    ],
)
def test_a_job_with_a_round_missing_or_of_the_wrong_form_is_refused(change, message, gaussian):
    class Batching(shotctl.NativeSampler):
        def sample_many(self, requests):
            return change(super().sample_many(requests))

    with pytest.raises(ShotctlError, match=f"Batching.* returned {message}"):
        run_rqaoa(gaussian(10, 3), Uniform(), sampler=Batching(), restarts=3)


def test_limits_on_width_and_depth_name_their_own_sampler(gaussian):
    class Shallow(Giving):
        max_depth = 3

    with pytest.raises(ShotctlError, match="Shallow runs at most depth 3"):
        run_rqaoa(gaussian(10, 3), Uniform(), sampler=Shallow(None), depth=4)
    with pytest.raises(ShotctlError, match="sampler=exact holds"):
        run_rqaoa(gaussian(40, 3), Uniform(), sampler="exact", depth=2)


def test_a_correlator_spends_nothing_and_asks_no_allocator(gaussian):
    problem = gaussian(12, 3)
    result = run_rqaoa(problem, shotctl.Allocator(), sampler=FromWeights())
    assert result.steps[0].edge == tuple(problem.edges[np.abs(problem.weights).argmax()])
    assert (result.total_shots, result.rounds, result.steps[0].z_gap) == (0, 0, None)


def test_an_estimator_sees_the_depth_and_on_request_the_angles(gaussian):
    seen = []

    class Watching(shotctl.Estimator):
        def begin_step(self, step):
            seen.append((step.depth, *step.angles, step.last is None))
            return shotctl.CarryOver().begin_step(step)

    steps = run_rqaoa(gaussian(10, 3), Uniform(), estimator=Watching(), depth=2).steps
    assert seen == [(2, step.gammas, step.betas, step is steps[0]) for step in steps]


def test_printing_a_result_searches_for_no_angles(gaussian, monkeypatch):
    result = run_rqaoa(gaussian(14, 3, seed=41), shotctl.Neural(cost="time"))
    assert not all(step.shots for step in result.steps)
    monkeypatch.setattr(searches, "CACHE", None)
    assert repr(result).count("Step(edge=") == len(result.steps)


def test_only_a_declaration_or_its_own_class_makes_a_qiskit_sampler_free():
    declared = Wrapper()
    declared.paid = False
    assert shotctl.QiskitSampler(Wrapper()).paid
    assert not shotctl.QiskitSampler(declared).paid
    assert not shotctl.QiskitSampler(Wrapper(), paid=False).paid
    assert not shotctl.QiskitSampler(StatevectorSampler()).paid
    assert shotctl.QiskitSampler(StatevectorSampler(), paid=True).paid


def test_the_command_line_gives_an_allocator_the_estimator_that_python_does(call, gaussian):
    Path("on_device.py").write_text(
        "import shotctl\n"
        "class Declaring:\n"
        "    default_estimator = shotctl.Regression()\n"
        "    def next_shots(self, evidence):\n"
        "        evidence.notes['error'] = float(evidence.errors.max())\n"
        "        return evidence.cap\n"
        "class Paid(shotctl.NativeSampler):\n"
        "    paid = True\n"
    )
    Path("g.csv").write_text("u,v\n" + "".join(f"{u},{(u + 1) % 9}\n" for u in range(9)))
    line = "allocator=custom allocator._target_=on_device.Declaring sampler=custom json=true"
    out = call("solve", "g.csv", *line.split(), "sampler._target_=on_device.Paid")[1]
    from on_device import Declaring, Paid

    problem = shotctl.read_problem("g.csv")
    paid, free = (run_rqaoa(problem, Declaring(), sampler=x).steps[0] for x in (Paid(), None))
    assert json.loads(out)["steps"][0]["notes"] == paid.notes != free.notes


def test_what_ships_passes_the_checks():
    for allocator in Uniform(), shotctl.Heuristic(), shotctl.Frugal(), shotctl.Neural():
        assert testing.check_allocator(allocator) is None
    for estimator in shotctl.CarryOver(), shotctl.Regression():
        assert testing.check_estimator(estimator) is None
    for sampler in None, "moment", "exact", StatevectorSampler():
        assert testing.check_sampler(sampler) is None


CALLS = itertools.count()


class Overrunning(shotctl.Allocator):
    max_rounds = 1

    def next_shots(self, evidence):
        return 100


class Unsure(shotctl.Estimator):
    def prior(self, graph, last):
        return self

    def estimate(self, means, shots):
        return means, np.full_like(means, np.nan)


class Negative(Unsure):
    def estimate(self, means, shots):
        return means, -np.ones_like(means)


class OtherMixer(shotctl.Correlator):
    def correlations(self, graph, angles):
        return ExactCorrelations().correlations(graph, (type(angles)(angles.gammas, (0.35,))))


def reversed_bits(words):
    return sum((words >> np.uint64(q) & np.uint64(1)) << np.uint64(4 - q) for q in range(5))


@pytest.mark.parametrize(
    ("check", "plugin", "message"),
    [
        ("allocator", Overrunning(), "max_rounds=1"),
        ("allocator", shotctl.Allocator(), "no next_shots"),
        ("estimator", Unsure(), "not finite"),
        ("estimator", Negative(), "error < 0"),
        ("sampler", Giving(reversed_bits), "qubit q is bit q"),
        ("sampler", Giving(lambda words: words ^ np.uint64(1)), "qubit q is bit q"),
        ("sampler", Giving(lambda words: words[next(CALLS) % 2 :]), "same seed"),
        ("sampler", OtherMixer(), "a layer is"),
        ("sampler", Wrapper(), "is paid"),
        ("rule", lambda evidence: evidence.errors[1:], "each of the 6 rows"),
        ("angles", lambda problem, depth: ([next(CALLS) / 99], [-0.3]), "same seed"),
        ("circuit", lambda *_: None, "QuantumCircuit"),
    ],
)
@pytest.mark.filterwarnings("ignore::shotctl.SignalWarning")
def test_each_check_finds_a_fault(check, plugin, message):
    with pytest.raises(ShotctlError, match=message):
        getattr(testing, f"check_{check}")(plugin)


def test_an_estimator_is_asked_as_each_step_begins_and_after_each_round(gaussian):
    asked = []

    class Logging:
        def prior(self, graph, last):
            return self

        def estimate(self, means, shots):
            asked.append(shots)
            return means, np.ones_like(means)

    run_rqaoa(gaussian(10, 3), Uniform(), estimator=Logging(), cap=50)
    assert asked == [0, 50, 0, 50]
