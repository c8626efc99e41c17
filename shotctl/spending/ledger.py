"""The account of a run's jobs on IBM's service, with their duplicates and their bills."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from shotctl.circuits.circuit import Request
from shotctl.problems.notices import notify
from shotctl.rqaoa.device import DeviceJob
from shotctl.samplers.qiskit.runtime import RuntimeJobs, retried, show, wait_for_bills
from shotctl.spending.journal import Journal
from shotctl.spending.limit import Spending


class Ledger:
    """Tells the journal and the limit all that the service knows of a run's jobs.

    The client repeats a submission after a server error, so one tag may stand for several jobs.
    """

    def __init__(self, service: RuntimeJobs, journal: Journal, spending: Spending) -> None:
        self._service, self._journal, self._spending = service, journal, spending
        # Tags of which the service has no more to say, and those whose bills were waited for.
        self._settled: set[str] = set()
        self._awaited: set[str] = set()

    def recall(self, requests: Sequence[Request]) -> DeviceJob | None:
        """Count the jobs that earlier runs began for these rounds, and give the last."""
        for job in (jobs := self._journal.jobs(requests)):
            self._spending.note(job)
        return next((job for job in reversed(jobs) if job.state != "duplicate"), None)

    def record(self, job: DeviceJob, requests: Sequence[Request] = ()) -> DeviceJob:
        """Write down a new job of these rounds, or a known job's new state."""
        if self._spending.jobs.get(job.key) != job:
            self._journal.add_job(job, requests)
            self._spending.note(job)
        return job

    def pick_up(self, job: DeviceJob) -> Any:
        """The client's object for an earlier run's job, or None if the service has no such job."""
        action = f"Looking for job {job.id or job.tag}"
        found = retried(lambda: self._service.find(job.tag, job.id), action)
        if handle := self._enter(job.tag, found).get(job.tag):
            show(f"Picking up job {handle.job_id()}, which an earlier run submitted.")
        return handle

    def look_up(self, tag: str) -> dict[str | None, Any] | None:
        """Enter the jobs of a tag, and give the client's objects; None if the service fails."""
        try:
            found = self._service.find(tag, self._spending.jobs[tag].id)
        except Exception:
            # Paid shots must not be lost over the account, which is drawn up again later.
            return None
        return self._enter(tag, found)

    def settle(self, tags: Iterable[str] | None = None) -> set[str]:
        """Ask once for the bills of these tags, or of all, and give the tags still pending."""
        if tags is None:
            unbilled = (job for job in self._spending.jobs.values() if job.usage_seconds is None)
            # A job without an id that is done came from a journal of version 1.
            tags = dict.fromkeys(job.tag for job in unbilled if job.id or job.state == "open")
        return {tag for tag in tags if tag not in self._settled and not self._read_bills(tag)}

    def await_bills(self) -> None:
        """Wait once for each pending bill, since any of them may have spent the limit."""
        if due := self.settle() - self._awaited:
            self._awaited |= due
            if not wait_for_bills(lambda: not self.settle(due)):
                notify(
                    "IBM's bill for a job is overdue, so the job counts by its estimate until the "
                    "bill comes, and the run may pass max_seconds."
                )
            self.settle()

    def _enter(self, tag: str, found: list[Any]) -> dict[str | None, Any]:
        job, handles = self._spending.jobs[tag], {}
        if found and job.id is None:
            job = self.record(replace(job, id=found[0].job_id()))
        for handle in found:
            key = tag if handle.job_id() == job.id else handle.job_id()
            if key not in self._spending.jobs:
                self.record(replace(job, id=key, state="duplicate", usage_seconds=None))
                show(f"Job {key} came of the same submission as job {job.id}, and counts too.")
            if key != tag and self._spending.jobs[key].usage_seconds is None:
                self._service.cancel_duplicate(handle)
            handles[key] = handle
        return handles

    def _read_bills(self, tag: str) -> bool:
        # Duplicates are entered first, so a journal with a tag's bills has all the tag's jobs.
        if (handles := self.look_up(tag)) is None:
            return False
        are_final = True
        for key, handle in handles.items():
            if (job := self._spending.jobs[key]).usage_seconds is None:
                is_final, seconds = False, None
                with suppress(Exception):
                    is_final, seconds = self._service.bill(handle)
                self.record(replace(job, usage_seconds=seconds))
                are_final &= is_final
        if are_final and self._spending.jobs[tag].state != "open":
            self._settled.add(tag)
        return are_final


def tell_of_open_jobs(service: RuntimeJobs, jobs: Iterable[tuple[Path, DeviceJob]]) -> None:
    """Name the jobs that a run leaves behind in these journals, unless they came to nothing."""
    for path, job in jobs:
        name = job.id or job.tag
        with suppress(Exception):
            found = service.find(job.tag, job.id)
            alive = [each.job_id() for each in found if each.status() not in ("CANCELLED", "ERROR")]
            name = ", ".join(alive)
        if name:
            notify(
                f"This run does not use the job {name}, which is open in {path}, and IBM bills it "
                "all the same. The run that began it would pick it up; otherwise cancel it on "
                "IBM's platform if it is still queued."
            )
