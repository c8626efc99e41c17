"""What stands between a run and its sampler: the journal, the limit and the signal test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from shotctl.arrays import Shots
from shotctl.circuits.circuit import Angles, Request, Sampler, measure
from shotctl.errors import JobFailedError, ResultLostError, ShotctlError
from shotctl.problems.graph import Graph
from shotctl.rqaoa.device import DeviceJob
from shotctl.samplers.qiskit.sampler import QiskitSampler, new_tag
from shotctl.spending.journal import Journal
from shotctl.spending.ledger import Ledger, tell_of_open_jobs
from shotctl.spending.limit import DeviceOptions, Spending
from shotctl.spending.signal import SignalWatch


class GuardedSampler(Sampler):
    """Answers a round from the journal if it can, and otherwise spends only what is allowed.

    Attributes:
        watch: The signal test, which has seen every round.
        journal: What has been written down.
    """

    def __init__(self, sampler: Sampler, journal: Journal, device: DeviceOptions) -> None:
        self._sampler: Any = sampler
        self.journal, self._device = journal, device
        self.paid, self.approximation = sampler.paid, sampler.approximation
        self.own_circuit, self.uses_model = sampler.own_circuit, sampler.uses_model
        self.check, self.check_depth = sampler.check, sampler.check_depth  # type: ignore[method-assign]
        self.watch = SignalWatch(sampler.own_circuit)
        self._spending = Spending(device)
        self._qiskit = sampler if isinstance(sampler, QiskitSampler) else None
        self._service = self._qiskit.service if self._qiskit else None
        self._ledger = Ledger(self._service, journal, self._spending) if self._service else None
        self._has_submitted = False
        self._counts_jobs = self._qiskit is not None or device.max_seconds is not None or self.paid

    def model_error(self, graph: Graph, angles: Angles) -> float | None:
        return self._sampler.model_error(graph, angles)

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        return self.sample_many([Request(graph, angles, shots, seed)])[0]

    def sample_many(self, requests: Sequence[Request]) -> list[Shots]:
        stored = [self.journal.shots(request) for request in requests]
        if self._ledger:
            rounds = self._on_service(self._ledger, requests, stored)
        else:
            rounds = self._run(requests, stored)
        self.watch.add([request.graph for request in requests], rounds)
        return rounds

    def findings(self) -> dict[str, Any]:
        """What a `Result` says of the sampler's jobs and their signal."""
        if self._ledger:
            self._ledger.settle()
        jobs = list(self._spending.jobs.values())
        timed = [job for job in jobs if job.shot_seconds]
        seconds = sum(job.shots * (job.shot_seconds or 0) for job in timed)
        return {
            "signal_warning": self.watch.first_alarm,
            "signal_tested": self.watch.has_tested,
            "jobs": tuple(jobs) if self._service else (),
            "shot_seconds": seconds / sum(job.shots for job in timed) if timed else None,
        }

    def _run(self, requests: Sequence[Request], stored: list[Any]) -> list[Shots]:
        """Measure on a sampler whose jobs cannot be found again."""
        missing = [i for i, shots in enumerate(stored) if shots is None]
        if self._counts_jobs:
            job = self._new_job(requests)
            if missing:
                self._allow(job)
            self._spending.note(job)
        shares_jobs = getattr(self._sampler.sample_many, "__func__", 0) is not Sampler.sample_many
        if missing and shares_jobs:
            return self._written_down(requests, stored, measure(self._sampler, requests))
        for i in missing:
            (stored[i],) = measure(self._sampler, [requests[i]])
            self.journal.add_shots(requests[i], stored[i], remember=self.paid)
        return stored

    def _on_service(
        self, ledger: Ledger, requests: Sequence[Request], stored: list[Any]
    ) -> list[Shots]:
        """Measure on IBM's service, picking up the job of an earlier run if there is one."""
        job = ledger.recall(requests)
        if all(shots is not None for shots in stored):
            # A journal of version 1 has no job, and a run may be killed before its last line.
            ledger.record(replace(job or self._new_job(requests), state="done"), requests)
            return stored
        if job and job.state != "failed":
            if handle := ledger.pick_up(job):
                try:
                    return self._collected(ledger, job.tag, handle, requests, stored)
                except ResultLostError:
                    if job.state != "missing":
                        raise
            elif job.id and job.state != "missing":
                ledger.record(replace(job, state="missing"))
                raise ShotctlError(
                    f"The journal names the job {job.id}, which IBM's service does not know. If it "
                    "ran under another account, run again with that one; otherwise run again as "
                    "you are, which submits a new job."
                )
        new = self._new_job(requests)
        if job and job.state == "open" and self._spending.jobs[job.tag].id is None:
            # That job never reached the service, and so costs nothing.
            new = replace(new, tag=job.tag)
        handle = self._submit(ledger, new, requests)
        return self._collected(ledger, new.tag, handle, requests, stored)

    def _submit(self, ledger: Ledger, job: DeviceJob, requests: Sequence[Request]) -> Any:
        if self._device.max_seconds is not None:
            ledger.await_bills()
        seconds_left = self._allow(job)
        if not self._has_submitted:
            opened = self.journal.open_jobs_here_and_beside()
            left = [(path, each) for path, each in opened if each.tag not in self._spending.jobs]
            tell_of_open_jobs(self._sampler.service, left)
            self._has_submitted = True
        ledger.record(job, requests)
        handle = self._sampler.submit(requests, job.tag, seconds_left)
        if hasattr(handle, "job_id"):
            ledger.record(replace(job, id=handle.job_id()))
        # A duplicate that is cancelled in the queue costs nothing.
        ledger.look_up(job.tag)
        return handle

    def _collected(
        self, ledger: Ledger, tag: str, handle: Any, requests: Sequence[Request], stored: list[Any]
    ) -> list[Shots]:
        def end(state: str) -> None:
            ledger.record(replace(self._spending.jobs[tag], state=state))
            ledger.settle([tag])

        try:
            rounds = self._written_down(requests, stored, self._sampler.collect(handle, requests))
        except (JobFailedError, ResultLostError) as error:
            end("failed" if isinstance(error, JobFailedError) else "missing")
            raise
        end("done")
        return rounds

    def _allow(self, job: DeviceJob) -> int | None:
        if self.paid and self.watch.alarm and self._device.stop_on_noise:
            raise ShotctlError(
                f"Stopped before the next job. {self.watch.alarm} To carry on regardless, run "
                "again with device.stop_on_noise=false; a journal keeps every round."
            )
        # The service takes a job's time limit in whole seconds.
        return self._spending.allow(job, whole_seconds=self._service is not None)

    def _new_job(self, requests: Sequence[Request]) -> DeviceJob:
        shots, shot_seconds = sum(request.shots for request in requests), None
        if self._qiskit:
            shots, shot_seconds = self._qiskit.job_size(requests)
        return DeviceJob(tag=new_tag(), shots=shots, shot_seconds=shot_seconds)

    def _written_down(
        self, requests: Sequence[Request], stored: list[Any], measured: list[Shots]
    ) -> list[Shots]:
        """Fill the gaps in `stored`, and write those rounds down."""
        for i, (request, shots) in enumerate(zip(requests, measured, strict=True)):
            if stored[i] is None:
                self.journal.add_shots(request, shots, remember=self.paid)
                stored[i] = shots
        return stored
