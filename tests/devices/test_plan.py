"""The plan submits nothing and is near the truth, and no run passes its limit."""

import threading

import pytest
from stand_in import recent

import shotctl
from shotctl import ShotctlError
from shotctl.samplers.qiskit import backends


@pytest.mark.parametrize("restarts", [1, 3])
@pytest.mark.parametrize("allocator", [shotctl.Uniform(), shotctl.Heuristic(), shotctl.Frugal()])
def test_runs_stay_within_the_bounds_and_near_what_is_expected(allocator, restarts, gaussian):
    problem = gaussian(16, 5)
    plan = shotctl.plan_rqaoa(problem, allocator, restarts=restarts)
    runs = [shotctl.run_rqaoa(problem, allocator, restarts=restarts, seed=s) for s in range(10, 20)]
    assert max(run.rounds for run in runs) <= plan.at_most.jobs <= 3 * 8
    assert max(run.total_shots for run in runs) <= plan.at_most.shots == 8 * 1024 * restarts
    mean = sum(run.device_seconds() for run in runs) / len(runs)
    assert plan.expected.seconds == pytest.approx(mean, rel=0.25)


class Trickle:
    """States no bound on its rounds, and cannot be copied."""

    def __init__(self):
        self.lock, self.calls = threading.Lock(), 0

    def next_shots(self, evidence):
        self.calls += 1
        return 1


def test_an_unknown_allocator_is_bounded_by_its_shots_and_left_untouched(gaussian):
    allocator = Trickle()
    plan = shotctl.plan_rqaoa(gaussian(10, 3), allocator, cap=7)
    assert (allocator.calls, "full cap" in plan.method) == (0, True)
    assert plan.at_most.jobs == shotctl.run_rqaoa(gaussian(10, 3), allocator, cap=7).rounds == 14


@pytest.mark.parametrize(
    ("name", "pause"), [("ibm_fez", 0.00025), pytest.param("ibm_miami", 0.004, marks=recent)]
)
def test_times_follow_the_backend(name, pause, solve, service, gaussian):
    sampler = backends.ibm(backend=name, instance="lab")
    plan = shotctl.plan_rqaoa(gaussian(5, 4), shotctl.Uniform(), cutoff=4, sampler=sampler)
    assert service.jobs == []
    assert f"Plan on {name}, billed to lab (pay-as-you-go plan)" in str(plan)
    result = solve(sampler=sampler, cap=1024, cutoff=4)
    seconds = 2 + 1024 * (pause + service.circuits[0].estimate_duration(sampler.backend.target))
    assert plan.expected == plan.at_most == (1, 1024, pytest.approx(seconds))
    assert result.device_seconds() == pytest.approx(seconds)
    assert result.device_seconds(shot_seconds=1) == 1026


def test_a_run_that_cannot_fit_is_refused(solve, service):
    with pytest.raises(ShotctlError, match=r"expected to take 6\.\d s .* nothing was submitted"):
        solve(max_seconds=6)
    assert service.jobs == []


def test_bills_above_the_estimate_stop_the_run_within_its_limit(solve, service):
    service.bill = lambda shots: 5
    for _ in range(2):
        with pytest.raises(ShotctlError, match=r"used 10\.0 s .* needs about 5\.0 s"):
            solve(max_seconds=14)
        assert [job["cost"] for job in service.jobs] == [14, 9]
    assert solve(max_seconds=15.5).usage_seconds == service.billed == 15


def test_the_service_cuts_short_a_job_that_would_pass_the_limit(solve, service):
    service.bill = lambda shots: 100
    with pytest.raises(ShotctlError, match="job-0000 failed"):
        solve(max_seconds=20)
    with pytest.raises(ShotctlError, match=r"used 20\.0 s"):
        solve(max_seconds=20)
    assert service.billed == 20


def test_the_limit_holds_on_any_sampler_when_the_plan_was_too_hopeful(gaussian):
    steps = []
    with pytest.raises(ShotctlError, match=r"used 18\.0 s"):
        shotctl.run_rqaoa(gaussian(10, 3), Trickle(), cap=7, max_seconds=19, on_step=steps.append)
    assert len(steps) == 1
