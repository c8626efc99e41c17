"""What stands between a run and its sampler: the journal, the limit and the signal test."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from shotctl.arrays import Shots
from shotctl.circuits.circuit import Angles, Request, Sampler, measure
from shotctl.errors import JobFailedError, ShotctlError
from shotctl.problems.graph import Graph
from shotctl.rqaoa.device import DeviceJob
from shotctl.samplers.qiskit.sampler import QiskitSampler, new_tag
from shotctl.spending.journal import Journal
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
        self._counts_jobs = self._qiskit is not None or device.max_seconds is not None or self.paid

    def model_error(self, graph: Graph, angles: Angles) -> float | None:
        return self._sampler.model_error(graph, angles)

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        return self.sample_many([Request(graph, angles, shots, seed)])[0]

    def sample_many(self, requests: Sequence[Request]) -> list[Shots]:
        stored = [self.journal.shots(request) for request in requests]
        rounds = (
            self._on_service(requests, stored) if self._service else self._run(requests, stored)
        )
        self.watch.add([request.graph for request in requests], rounds)
        return rounds

    def findings(self) -> dict[str, Any]:
        """What a `Result` says of the sampler's jobs and their signal."""
        jobs = list(map(self._with_usage, self._spending.jobs.values()))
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
            return self._kept(requests, stored, measure(self._sampler, requests))
        for i in missing:
            (stored[i],) = measure(self._sampler, [requests[i]])
            self.journal.add_shots(requests[i], stored[i], remember=self.paid)
        return stored

    def _on_service(self, requests: Sequence[Request], stored: list[Any]) -> list[Shots]:
        """Measure on IBM's service, picking up the job of an earlier run if there is one."""
        earlier = self.journal.jobs(requests)
        for job in earlier:
            self._spending.note(job)
        if all(shots is not None for shots in stored):
            if not earlier or earlier[-1].state != "done":
                # The journal is of version 1, or the run was killed before its last line.
                job = earlier[-1] if earlier else self._new_job(requests)
                self._record(requests, self._with_usage(replace(job, state="done")))
            return stored
        job, handle = self._picked_up(requests, earlier) or self._submitted(requests, earlier)
        try:
            rounds = self._kept(requests, stored, self._sampler.collect(handle, requests))
        except JobFailedError:
            self._record(requests, self._with_usage(replace(job, state="failed"), handle))
            raise
        self._record(requests, self._with_usage(replace(job, state="done"), handle))
        return rounds

    def _picked_up(
        self, requests: Sequence[Request], earlier: list[DeviceJob]
    ) -> tuple[DeviceJob, Any] | None:
        if not earlier or (job := earlier[-1]).state == "failed":
            return None
        if handle := self._sampler.service.find(job.tag, job.id):
            return self._record(requests, replace(job, id=handle.job_id(), state="open")), handle
        if job.id and job.state != "missing":
            self._record(requests, replace(job, state="missing"))
            raise ShotctlError(
                f"The journal names the job {job.id}, which IBM's service does not know. If it "
                "ran under another account or instance, run again with that one; otherwise run "
                "again as you are, which submits a new job."
            )
        return None

    def _submitted(
        self, requests: Sequence[Request], earlier: list[DeviceJob]
    ) -> tuple[DeviceJob, Any]:
        job = self._new_job(requests)
        if earlier and earlier[-1].id is None and earlier[-1].state == "open":
            # That job never reached the service, and so costs nothing.
            job = replace(job, tag=earlier[-1].tag)
        seconds_left = self._allow(job)
        self._record(requests, job)
        handle = self._sampler.submit(requests, job.tag, seconds_left)
        job_id = handle.job_id() if hasattr(handle, "job_id") else None
        return self._record(requests, replace(job, id=job_id)), handle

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

    def _record(self, requests: Sequence[Request], job: DeviceJob) -> DeviceJob:
        self.journal.add_job(requests, job)
        self._spending.note(job)
        return job

    def _kept(
        self, requests: Sequence[Request], stored: list[Any], measured: list[Shots]
    ) -> list[Shots]:
        """Fill the gaps in `stored`, and write those rounds down."""
        for i, (request, shots) in enumerate(zip(requests, measured, strict=True)):
            if stored[i] is None:
                self.journal.add_shots(request, shots, remember=self.paid)
                stored[i] = shots
        return stored

    def _with_usage(self, job: DeviceJob, handle: Any = None) -> DeviceJob:
        if job.id is None or job.usage_seconds is not None:
            return job
        return replace(job, usage_seconds=self._sampler.service.usage(job.id, handle))
