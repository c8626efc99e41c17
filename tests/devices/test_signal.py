"""Noise is never merged on in silence, and healthy shots raise no alarm."""

import itertools
import json
import warnings

import networkx as nx
import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, BitArray
from qiskit_aer import AerSimulator
from stand_in import random_bits

import shotctl
from shotctl import ShotctlError, SignalWarning
from shotctl.rqaoa.counting import covariance_sums
from shotctl.samplers.qiskit.conversions import pack_shots
from shotctl.spending.signal import SignalWatch

pytestmark = pytest.mark.filterwarnings("error::shotctl.SignalWarning")


def packed(bits):
    return pack_shots(BitArray.from_bool_array(bits, order="little"))


def alarm_of(graph, shots):
    watch = SignalWatch()
    with warnings.catch_warnings(action="ignore"):
        watch.add([graph], [shots])
    assert watch.is_weak is not None
    return watch.alarm


class Failing:
    """Gives independent bits, each 1 with the chance `ones`, in the jobs that `broken` numbers."""

    def __init__(self, broken=range(1000), ones=0.5):
        self.broken, self.ones, self.jobs = broken, ones, 0

    def check(self, graph):
        pass

    def sample(self, graph, angles, shots, seed):
        self.jobs += 1
        if self.jobs - 1 not in self.broken:
            return shotctl.NativeSampler().sample(graph, angles, shots, seed)
        return packed(np.random.default_rng(seed).random((shots, graph.size)) < self.ones)


def test_the_statistics_are_those_of_numpys_covariances(gaussian):
    graph, bits = gaussian(70, 3).graph, np.random.default_rng(0).random((100, 70)) < 0.3
    covariances = np.cov(1 - 2.0 * bits.T)[tuple(graph.edges.T)] * np.sqrt(99 / 100)
    energy = graph.weights @ covariances / np.linalg.norm(graph.weights)
    sums = covariance_sums(packed(bits), graph.edges, graph.weights, 70, True)
    assert sums == pytest.approx((100 * energy, 100 * covariances @ covariances))


@pytest.mark.slow
@pytest.mark.parametrize("ones", [0.5, 0.2, 1.0])
@pytest.mark.parametrize(("size", "degree"), [(2, 1), (12, 3), (12, 11), (100, 3)])
def test_independent_bits_are_caught_in_one_job_of_256_shots(size, degree, ones, gaussian):
    graph, sampler = gaussian(size, degree).graph, Failing(ones=ones)
    alarms = [alarm_of(graph, sampler.sample(graph, None, 256, seed)) for seed in range(1000)]
    assert sum(alarm is None for alarm in alarms) < 10


def test_healthy_runs_raise_no_alarm(gaussian):
    noisy = shotctl.NativeSampler(noise=shotctl.Noise(readout_10=0.03, gate=0.003))
    problems = [gaussian(12, 3), gaussian(12, 11), shotctl.Problem.from_networkx(nx.cycle_graph(9))]
    allocators = [shotctl.Uniform(), shotctl.Heuristic(), shotctl.Frugal()]
    for problem, allocator, cap, seed in itertools.product(
        problems, allocators, (16, 256, 4096), range(4)
    ):
        result = shotctl.run_rqaoa(problem, allocator, sampler=noisy, cap=cap, cutoff=2, seed=seed)
        assert result.signal_warning is None
        assert not any(step.weak_signal for step in result.steps)


def test_published_shots_are_judged_rightly(reference_data):
    alarms = {}
    for path in (reference_data / "hardware").glob("*.json"):
        content = json.loads(path.read_text())
        graph = nx.empty_graph(content["n"])
        graph.add_weighted_edges_from(content["edges"])
        rows = [[bit == "1" for bit in bits] for bits in content["counts"]]
        shots = packed(np.repeat(rows, list(content["counts"].values()), axis=0))
        if len(shots) >= 256:
            alarms[path.stem] = alarm_of(shotctl.Problem.from_networkx(graph).graph, shots)
    assert "too weak to rank the edges" in alarms.pop("ibm_fez_30_dense_p2")
    assert list(alarms.values()) == [None] * 5


@pytest.mark.parametrize(
    ("cap", "broken", "marked"),
    [(256, [2], [2]), (256, range(3, 9), [3, 4, 5]), (100, range(3, 6), [3, 4, 5])],
)
def test_the_steps_that_merged_on_noise_are_marked(cap, broken, marked, gaussian):
    with pytest.warns(SignalWarning, match="show no signal") as caught:
        result = shotctl.run_rqaoa(
            gaussian(14, 3), shotctl.Uniform(), cap=cap, sampler=Failing(broken)
        )
    assert [n for n, step in enumerate(result.to_dict()["steps"]) if step["weak_signal"]] == marked
    assert [str(each.message) for each in caught] == [result.signal_warning]


def test_a_paid_run_stops_before_its_next_job_unless_told_otherwise(solve, service):
    service.measure = random_bits
    for _ in range(2):
        with pytest.warns(SignalWarning), pytest.raises(ShotctlError, match="stop_on_noise=false"):
            solve(cap=256)
        assert len(service.jobs) == 1
    with pytest.warns(SignalWarning):
        result = solve(cap=256, stop_on_noise=False)
    assert len(service.jobs) == 3
    assert all(step.weak_signal for step in result.steps)


def test_an_allocator_that_saves_time_cannot_finish_on_an_untested_job(solve, service, gaussian):
    service.measure, allocator = random_bits, shotctl.Neural(cost="time")
    on_a_simulator = shotctl.run_rqaoa(
        gaussian(5, 4), allocator, cutoff=4, cap=256, sampler=Failing()
    )
    assert not on_a_simulator.signal_tested
    with pytest.warns(SignalWarning):
        assert solve(allocator, cutoff=4, cap=256).steps[0].weak_signal


def test_the_advisor_warns_of_noise(gaussian):
    advisor = shotctl.Advisor(shotctl.Uniform())
    advisor.start_step(gaussian(8, 3))
    with pytest.warns(SignalWarning):
        advisor.add_counts({f"{value:08b}": 1 for value in range(256)})


class WithoutMemory(AerSimulator):
    def run(self, circuits, **options):
        return super().run(circuits, **options | {"memory": False})


def test_made_up_zeros_are_refused_and_not_kept(gaussian, journal):
    def solve(backend):
        sampler = BackendSamplerV2(backend=backend)
        return shotctl.run_rqaoa(
            gaussian(9, 4), shotctl.Uniform(), sampler=sampler, journal=journal
        )

    with pytest.raises(ShotctlError, match=r"All 1,024 shots .* zeros.* no per-shot memory"):
        solve(WithoutMemory())
    assert solve(AerSimulator()).signal_warning is None


def test_a_job_of_zeros_is_not_picked_up_again(solve, service):
    healthy, service.measure = service.measure, lambda *job: random_bits(*job) & False
    with pytest.raises(ShotctlError, match="all zeros"):
        solve()
    service.measure = healthy
    assert [job.state for job in solve().jobs] == ["failed", "done", "done", "done"]
