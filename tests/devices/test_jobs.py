"""No job is paid for twice, and every shot is counted, through the real runtime client."""

import json
import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import stand_in
from stand_in import CLIENT_TRIES, INSTANCES, IS_RECENT, HttpError, recent

import shotctl
from shotctl import ShotctlError
from shotctl.samplers.qiskit import backends
from shotctl.spending import journal as journals


def answer(result):
    return replace(result, jobs=[job.id for job in result.jobs])


def test_a_run_records_its_jobs_and_shows_their_states(
    solve, service, gaussian, lowest_energy, capsys
):
    service.bill = lambda shots: 3
    result = solve()
    assert result.energy == pytest.approx(lowest_energy(gaussian(5, 4)))
    recorded = result.to_dict()
    assert [(job["id"], [job["tag"]]) for job in recorded["jobs"]] == [
        (job["id"], job["tags"]) for job in service.jobs
    ]
    assert (recorded["rounds"], recorded["total_shots"], recorded["usage_seconds"]) == (3, 900, 9)
    states = [f"Job job-0000: {state}" for state in ("queued", "running", "done")]
    assert capsys.readouterr().err.splitlines()[:3] == states


class Unequal:
    """Gives restarts rounds of different sizes."""

    def next_shots(self, evidence):
        return 0 if evidence.shots else 100 * int(evidence.rng.integers(1, 4))


def test_restarts_share_each_job(solve, service):
    result = solve(Unequal(), restarts=3)
    assert result.rounds == len(service.jobs) == 3
    assert result.total_shots == sum(job["shots"] for job in service.jobs)
    assert max(job["circuits"] for job in service.jobs) > 3


@pytest.mark.slow
def test_a_run_stopped_at_any_moment_submits_no_job_twice(solve, service, journal, monkeypatch):
    """The moments are before and after each request and each line of the journal."""
    moments, stop_at, append = [], [None], journals._append

    def moment(name):
        moments.append(name)
        if len(moments) == stop_at[0]:
            # Nothing that the run writes while it unwinds may count, as after SIGKILL.
            raise KeyboardInterrupt(journal.read_bytes())

    def appending(file, record):
        append(file, record)
        moment("line")

    def run():
        return answer(solve(Unequal(), restarts=2, cutoff=4, sampler=sampler))

    sampler = backends.ibm(backend="ibm_manila")
    service.before = service.after = lambda kind: kind == "device" or moment(kind)
    monkeypatch.setattr(journals, "_append", appending)
    undisturbed, count = run(), len(moments)
    assert {"line", "submit", "status", "results", "metrics"} <= set(moments)
    for stop_at[0] in range(1, count + 1):
        for path in [journal, *service.folder.iterdir()]:
            path.unlink()
        moments.clear()
        with pytest.raises(KeyboardInterrupt) as stopped:
            run()
        journal.write_bytes(stopped.value.args[0])
        assert run() == undisturbed
        assert len(service.jobs) == 1


KILLED_RUN = """
import os, signal, sys
import numpy as np, pytest, shotctl, stand_in
from shotctl.problems.families import regular_gaussian
from shotctl.samplers.qiskit.backends import ibm

folder, journal, kind, when, number = sys.argv[1:]
service = stand_in.Service(folder).install(pytest.MonkeyPatch())
def kill(requested):
    if requested == kind and len(service.jobs) == int(number):
        os.kill(os.getpid(), signal.SIGKILL)
setattr(service, when, kill)
problem, sampler = regular_gaussian(5, 4, np.random.default_rng(0)), ibm(backend="ibm_manila")
shotctl.run_rqaoa(problem, shotctl.Uniform(), cap=300, cutoff=2, sampler=sampler, journal=journal)
"""


@pytest.mark.slow
def test_a_process_killed_three_times_pays_for_each_job_once(solve, service, journal):
    for moment in ("submit before 0", "status after 2", "results after 3"):
        line = [sys.executable, "-c", KILLED_RUN, service.folder, journal, *moment.split()]
        process = subprocess.run(line, cwd=Path(stand_in.__file__).parent, capture_output=True)
        assert process.returncode == -signal.SIGKILL, process.stderr.decode()
    result = solve()
    assert [job.id for job in result.jobs] == [job["id"] for job in service.jobs]
    assert len(service.jobs) == result.rounds == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "when", "status", "times"),
    [
        ("submit", "before", 429, 1),
        ("submit", "after", -1, 1),
        ("status", "before", 503, CLIENT_TRIES),
        ("status", "before", -1, CLIENT_TRIES),
        ("results", "before", 429, 1),
    ],
)
def test_a_passing_fault_is_waited_out_in_view(kind, when, status, times, solve, service, capsys):
    service.fail(kind, *[HttpError(status)] * times, when=when)
    assert solve().rounds == len(service.jobs) == 3
    assert re.search(rf"{status}.*; trying again in 2 s\.", capsys.readouterr().err)
    assert 2 in service.waits


def test_an_empty_reply_is_fetched_again(solve, service, monkeypatch):
    replies, results = [""], service._results

    def _results(*request):
        return replies.pop() if replies else results(*request)

    monkeypatch.setattr(service, "_results", _results)
    assert solve().rounds == len(service.jobs) == 3


def test_a_lasting_fault_ends_the_run_and_the_rerun_picks_the_job_up(solve, service, capsys):
    service.fail("status", *[HttpError(-1)] * 8 * CLIENT_TRIES)
    with pytest.raises(ShotctlError, match="Asking after job job-0000 failed"):
        solve()
    assert sum(service.waits) > 60
    assert solve().rounds == len(service.jobs) == 3
    assert "Picking up job job-0000" in capsys.readouterr().err


def test_a_refusal_is_not_retried_and_costs_nothing(solve, service):
    service.fail("submit", HttpError(403))
    with pytest.raises(ShotctlError, match="HTTP 403"):
        solve()
    assert service.waits == service.jobs == []
    assert len(solve().jobs) == 3


def test_a_failed_job_is_billed_and_replaced_by_the_rerun(solve, service):
    service.failures[1] = "The device went offline"
    with pytest.raises(ShotctlError, match=r"job-0001 failed.*\n.*went offline"):
        solve()
    result = solve()
    assert [job.state for job in result.jobs] == ["done", "failed", "done", "done"]
    assert result.usage_seconds == pytest.approx(sum(job["seconds"] for job in service.jobs))


def test_a_job_that_the_service_forgot_is_replaced_only_after_a_warning(solve, service):
    service.fail("status", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        solve()
    (service.folder / "job-0000").unlink()
    with pytest.raises(ShotctlError, match="job-0000, which IBM's service does not know"):
        solve()
    assert service.jobs == []
    assert solve().rounds == len(service.jobs) == 3


def test_a_damaged_round_is_fetched_again_and_not_paid_again(solve, service, journal):
    expected = solve()
    journal.write_text(journal.read_text().replace('"shots": "eA', '"shots": "AA', 1))
    assert solve() == expected
    assert len(service.jobs) == 3


def test_a_bill_that_comes_late_is_recorded(solve, service):
    service.fail("metrics", *[HttpError(503)] * CLIENT_TRIES)
    assert [job.usage_seconds for job in solve().jobs] == [job["seconds"] for job in service.jobs]


def test_twirled_shots_are_accepted_and_counted(solve, service, gaussian, lowest_energy):
    options = {"ibm": {"twirling": True}, "cap": 869, "cutoff": 4}
    result = solve(**options)
    assert result.total_shots == result.jobs[0].shots == service.jobs[0]["shots"] == 896
    assert result.energy == pytest.approx(lowest_energy(gaussian(5, 4)))
    assert solve(**options) == result


def test_extra_shots_leave_no_later_step_without_a_shot(solve):
    result = solve(ibm={"twirling": True}, budget=30)
    assert [step.shots for step in result.steps] == [64, 64, 64]


def test_fewer_shots_are_accepted_and_counted(solve, service):
    service.measure = lambda circuit, shots, seed: stand_in.simulate(circuit, shots - 17, seed)
    assert solve().total_shots == 3 * 283


def test_the_instance_the_time_limit_and_the_options_reach_the_service(solve, service):
    options = {"execution": {"rep_delay": 0.0005}, "environment": {"job_tags": ["mine"]}}
    chosen = {"instance": "lab", "max_execution_time": 30, "dynamical_decoupling": True}
    result = solve(ibm={**chosen, "options": options}, cutoff=4, max_seconds=100)
    (job,) = service.jobs
    assert (job["instance"], job["cost"], job["rep_delay"]) == (INSTANCES[1]["crn"], 30, 0.0005)
    assert job["tags"] == ["mine", result.jobs[0].tag]
    # An older client leaves the pulses to the service.
    assert ("delay" in service.circuits[0].count_ops()) == IS_RECENT
    assert 0.0005 < result.shot_seconds < 0.0006


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ibm": {"instance": "nowhere"}}, "nowhere.* not a valid instance"),
        ({"ibm": {"max_execution_time": 0}}, "max_execution_time is 0"),
        ({"ibm": {"twirling": "yes"}}, "twirling is 'yes'"),
        ({"ibm": {"options": {"twirlin": {}}}}, "(?s)runtime refuses.*twirlin"),
        ({"cap": 10**7 + 1}, "at most 10,000,000"),
        ({"cap": 10**6, "restarts": 11}, "at most 10,000,000"),
        pytest.param(
            {"cap": 3 * 10**6, "ibm": {"backend": "ibm_miami"}}, "three hours", marks=recent
        ),
        ({"max_seconds": -1}, "max_seconds is -1"),
    ],
)
def test_what_the_service_would_refuse_is_never_submitted(options, message, solve, service):
    with pytest.raises(ShotctlError, match=message):
        solve(**options)
    assert service.jobs == []


def as_released(journal, sampler, rounds):
    """Rewrite a journal as version 0.1 would have left it after so many rounds."""
    lines = [line for line in journal.read_text().splitlines() if line.startswith('{"round"')]
    first = json.dumps({"format": "shotctl-journal", "version": 1, "sampler": sampler})
    journal.write_text("\n".join([first, *lines[:rounds], ""]))


@pytest.mark.parametrize("runner", ["SamplerV2", "Sampler"])
def test_a_released_journal_resumes_whatever_the_samplers_class_was(
    runner, solve, service, journal
):
    steps = solve().steps
    as_released(journal, f"{runner} on ibm_manila", rounds=2)
    assert solve().steps[:2] == steps[:2]
    assert len(service.jobs) == 4
    with pytest.raises(ShotctlError, match="name another file"):
        solve(ibm={"backend": "ibm_guadalupe"})


def test_a_journal_outlasts_a_new_name_of_the_samplers_class(solve, service):
    first, opened = solve(), backends.ibm(backend="ibm_manila")
    renamed = type("SamplerV3", (type(opened.sampler),), {})(mode=opened.backend)
    assert solve(sampler=renamed) == first
    assert len(service.jobs) == 3


@recent
def test_a_job_that_an_older_client_submitted_is_picked_up(solve, service):
    from qiskit_ibm_runtime.server_side import SamplerV2

    service.fail("status", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        solve(sampler=SamplerV2(mode=backends.ibm(backend="ibm_manila").backend))
    assert solve().total_shots == 900
    assert [job["program"]["id"] for job in service.jobs] == ["sampler", "executor", "executor"]


def test_a_simulation_of_the_device_never_passes_for_the_device(solve):
    from qiskit_aer.primitives import SamplerV2

    device = backends.ibm(backend="ibm_manila").backend
    solve(sampler=shotctl.QiskitSampler(SamplerV2(), backend=device))
    with pytest.raises(ShotctlError, match="name another file"):
        solve()
