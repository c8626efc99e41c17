"""Late bills, repeated submissions and other instances: every job counts, and the limit holds."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from stand_in import CLIENT_TRIES, INSTANCES, HttpError, random_bits, recent

from shotctl import ProblemNotice, ShotctlError
from shotctl.samplers.qiskit import backends
from shotctl.spending import journal as journals

pytestmark = pytest.mark.slow

ON_MANILA = "sampler=ibm sampler.backend=ibm_manila cutoff=4 cap=20"
SOLVE = f"solve five.txt {ON_MANILA} allocator=uniform anneal=false control=false"
EXPERIMENT = f"{ON_MANILA} pool=files pool.path=pool subset=complete trials=1 curve_scales=[]"


def reported(result):
    return sorted((job.id, job.usage_seconds) for job in result.jobs)


def ran(service):
    return [(job["id"], job["seconds"]) for job in service.jobs]


def test_a_pending_bill_is_waited_for_before_the_next_job(solve_quickly, service, capsys):
    service.bill, service.bill_delay = lambda shots: 5, lambda: 100
    with pytest.raises(ShotctlError, match=r"used 10\.0 s"):
        solve_quickly(max_seconds=12, cutoff=1)
    assert service.billed == 10
    assert "Waiting for IBM's bill" in capsys.readouterr().err


def test_an_overdue_bill_is_announced_and_counts_once_it_comes(solve_quickly, service):
    service.bill, service.bill_delay = lambda shots: 5, lambda: 200
    with (
        pytest.warns(ProblemNotice, match="overdue.* may pass max_seconds"),
        pytest.raises(ShotctlError, match=r"used 10\.0 s"),
    ):
        solve_quickly(max_seconds=12, cutoff=1)
    assert service.billed == 10


def test_bills_that_never_come_pass_the_limit_by_what_the_manual_says(solve_quickly, service):
    service.bill, service.bill_delay = lambda shots: 5, lambda: 10**6
    with pytest.warns(ProblemNotice, match="overdue"):
        result = solve_quickly(max_seconds=12, cutoff=1)
    assert (result.usage_seconds, service.billed) == (None, 20)


def test_without_a_limit_no_bill_is_waited_for_and_the_answer_says_so(command, service):
    service.measure, service.bill_delay = random_bits, lambda: 100
    assert "billed 0.0 s for 1 job, with no bill yet for 1" in command(SOLVE)[1]
    assert sum(service.waits) < 10


@pytest.mark.parametrize(("errors", "in_time"), [(1, True), (CLIENT_TRIES, False)])
def test_every_job_of_a_repeated_submission_is_reported(errors, in_time, solve_quickly, service):
    service.cancels = lambda: in_time
    service.fail("submit", *[HttpError(504)] * errors, when="after")
    result = solve_quickly(cutoff=4)
    assert reported(result) == ran(service)
    assert len(service.jobs) == min(errors + 1, CLIENT_TRIES)
    assert result.usage_seconds == pytest.approx(2.005 * (1 if in_time else CLIENT_TRIES))
    assert solve_quickly(cutoff=4) == result


def test_duplicates_pass_the_limit_by_what_the_manual_says_and_end_the_run(solve_quickly, service):
    service.bill, service.cancels = lambda shots: 7, lambda: False
    service.fail("submit", *[HttpError(504)] * CLIENT_TRIES, when="after")
    with pytest.raises(ShotctlError, match=r"used 42\.0 s"):
        solve_quickly(max_seconds=7)
    assert service.billed == 7 + 5 * 7


def test_the_jobs_that_a_wrapper_means_to_submit_are_counted_and_not_cancelled(
    solve_quickly, service
):
    class Twice:
        def __init__(self):
            self.inner = backends.ibm(backend="ibm_manila").sampler

        def run(self, pubs, shots):
            return [self.inner.run(pubs, shots=shots) for _ in range(2)][-1]

    assert solve_quickly(sampler=Twice(), cutoff=4).usage_seconds == pytest.approx(2 * 2.005)


def test_an_experiment_lists_its_duplicates(command, service):
    service.measure = random_bits
    service.fail("submit", HttpError(504), when="after")
    status, _, err = command(f"evaluate {EXPERIMENT} allocator=uniform")
    assert status == 0, err
    (listed,) = Path("outputs").glob("*/*/jobs.json")
    jobs = sorted((job["id"], job["usage_seconds"]) for job in json.loads(listed.read_text()))
    assert (jobs, jobs[0][1]) == (ran(service), 0)


@pytest.mark.parametrize(
    "line",
    [SOLVE, f"compare {EXPERIMENT} +methods.one=allocator=heuristic"],
)
def test_a_command_opens_the_service_once(line, command, monkeypatch):
    opened, runtime = [], backends._runtime
    monkeypatch.setattr(backends, "_runtime", lambda name: opened.append(name) or runtime(name))
    assert (command(f"{line} allocator=uniform plan=true")[0], opened) == (0, ["ibm"])


@pytest.mark.parametrize(("kind", "when"), [("submit", "after"), ("status", "before")])
def test_a_job_is_picked_up_from_another_instance(kind, when, solve_quickly, service):
    service.fail(kind, KeyboardInterrupt(), when=when)
    with pytest.raises(KeyboardInterrupt):
        solve_quickly(ibm={"instance": "trial"})
    sampler = backends.ibm(backend="ibm_manila", instance="lab")
    trial, lab = (instance["crn"] for instance in INSTANCES)
    assert len(solve_quickly(sampler=sampler, cutoff=4).jobs) == 1
    assert sampler.backend.service.active_instance() == lab
    assert reported(solve_quickly(sampler=sampler)) == ran(service)
    assert [job["instance"] for job in service.jobs] == [trial, lab, lab]


def test_a_cancelled_job_that_cost_nothing_counts_as_nothing(solve_quickly, service):
    service.bill, service.failures[0] = lambda shots: 0, "Cancelled by the user"
    with pytest.raises(ShotctlError, match="job-0000 failed"):
        solve_quickly(max_seconds=3, cutoff=4)
    result = solve_quickly(max_seconds=3, cutoff=4)
    assert (reported(result), result.usage_seconds) == (ran(service), 0)


@recent
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_smaller_time_limit_among_the_options_is_kept(solve_quickly, service):
    options = {"environment": {"max_execution_time": 9}}
    solve_quickly(ibm={"options": options}, max_seconds=100, cutoff=4)
    assert service.jobs[0]["cost"] == 9


class Mishaps:
    """Makes the service bill late and answer 504, and kills the run, all at random."""

    def __init__(self, service, journal, seed):
        self.service, self.journal, self.rng = service, journal, np.random.default_rng(seed)
        self.limit, self.kills, self.known_at_submission = self.rng.uniform(7, 16), 4, {}
        service.bill = lambda shots: int(self.rng.integers(2, 7))
        service.bill_delay = lambda: int(self.rng.choice([0, 20, 100, 300]))
        service.cancels = lambda: self.rng.random() < 0.5
        service.before, service.after = self.may_kill, self.after

    def may_kill(self, _):
        if self.kills and self.rng.random() < 0.04:
            self.kills -= 1
            # Nothing that the run writes while it unwinds may count, as after SIGKILL.
            raise KeyboardInterrupt(self.journal.read_bytes() if self.journal.exists() else b"")

    def after(self, kind):
        if kind == "submit":
            *earlier, job = self.service.jobs
            known = sum(each["seconds"] for each in earlier if not self.service.is_pending(each))
            # What the client repeats is out of the run's hands.
            self.known_at_submission.setdefault(job["tags"][0], known)
        self.may_kill(kind)
        if kind == "submit" and self.rng.random() < 0.4:
            raise HttpError(504)


@pytest.mark.filterwarnings("ignore::shotctl.ProblemNotice")
@pytest.mark.parametrize("seed", range(6))
def test_whatever_happens_every_job_is_reported_and_none_follows_a_spent_limit(
    seed, solve_quickly, service, journal, monkeypatch
):
    samplers = [backends.ibm(backend="ibm_manila", instance=each["name"]) for each in INSTANCES]
    mishaps, append = Mishaps(service, journal, seed), journals._append
    monkeypatch.setattr(journals, "_append", lambda *line: mishaps.may_kill(append(*line)))

    def run_until_not_killed(**limit):
        while True:
            try:
                return solve_quickly(sampler=samplers[mishaps.rng.integers(2)], **limit)
            except KeyboardInterrupt as kill:
                journal.write_bytes(kill.args[0])

    with suppress(ShotctlError):
        run_until_not_killed(max_seconds=mishaps.limit)
    assert max(mishaps.known_at_submission.values()) < mishaps.limit
    service.bill, service.bill_delay = lambda shots: 2, lambda: 0
    service.waits.append(300)
    result = run_until_not_killed()
    assert reported(result) == ran(service)
    # Only a job that the service cut short at the limit is submitted anew.
    failed = sum(job.state == "failed" for job in result.jobs)
    assert len(mishaps.known_at_submission) == result.rounds + failed
