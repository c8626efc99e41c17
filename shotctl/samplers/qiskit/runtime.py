"""Jobs on IBM's service: submitting each once, finding it again, and waiting for it in view."""

import math
import sys
from collections.abc import Callable
from contextlib import ExitStack
from time import sleep
from typing import Any, TypeVar

from shotctl.errors import JobFailedError, ShotctlError
from shotctl.samplers.qiskit.delegates import setting

T = TypeVar("T")

MAX_JOB_SHOTS = 10**7
MAX_JOB_SECONDS = 3 * 3600
# In seconds. They outlast the minute in which the service counts submissions.
_RETRY_WAITS = (2, 5, 15, 30, 60, 60, 60)
_LONGEST_POLL = 10.0
_FINAL_STATES = ("DONE", "ERROR", "CANCELLED")


class RuntimeJobs:
    """The jobs of one of qiskit-ibm-runtime's samplers, whose backend is an IBMBackend."""

    def __init__(self, sampler: Any, backend: Any) -> None:
        self._sampler, self._service = sampler, backend.service

    @property
    def instance(self) -> str:
        """The instance that is billed: its name and its plan."""
        crn = self._service.active_instance()
        known = (each for each in self._service.instances() if each["crn"] == crn)
        return next((f"{each['name']} ({each['plan']} plan)" for each in known), crn)

    def executed_shots(self, shots: int) -> int:
        """What one circuit is run for. Twirling rounds up to whole randomisations."""
        twirling = self._sampler.options.twirling
        if not (twirling.enable_gates or twirling.enable_measure):
            return shots
        number, size = (
            value if isinstance(value, int) else 0
            for value in (twirling.num_randomizations, twirling.shots_per_randomization)
        )
        size = size or (math.ceil(shots / number) if number else max(64, math.ceil(shots / 32)))
        return size * (number or math.ceil(shots / size))

    def submit(self, run: Callable[[], Any], tag: str, max_seconds: int | None) -> Any:
        """Call `run` with the tag and the time limit among the sampler's options."""
        options, attempts = self._sampler.options, 0

        def submit_unless_there() -> Any:
            nonlocal attempts
            attempts += 1
            # An attempt may have reached the service although its reply was lost.
            return (attempts > 1 and self._tagged(tag)) or run()

        with ExitStack() as stack:
            tags = [*(options.environment.job_tags or []), tag]
            stack.enter_context(setting(options.environment, "job_tags", tags))
            if max_seconds is not None:
                limit = min(max_seconds, options.max_execution_time or MAX_JOB_SECONDS)
                stack.enter_context(setting(options, "max_execution_time", limit))
            return _retried(submit_unless_there, "Submitting a job")

    def find(self, tag: str, job_id: str | None) -> Any:
        """The job with this id or, without one, this tag. None if the service has no such job."""
        from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

        def look() -> Any:
            try:
                return self._service.job(job_id) if job_id else self._tagged(tag)
            except RuntimeJobNotFound:
                return None

        if job := _retried(look, f"Looking for job {job_id or tag}"):
            _show(f"Picking up job {job.job_id()}, which an earlier run submitted.")
        return job

    def result(self, job: Any) -> Any:
        """Wait for the job, showing each state that it reaches."""
        if not hasattr(job, "status"):
            # A wrapper has returned a job of its own making.
            return job.result()
        name, shown, pause = f"job {job.job_id()}", None, 0.5
        while shown not in _FINAL_STATES:
            if shown:
                sleep(pause := min(1.5 * pause, _LONGEST_POLL))
            if (state := _retried(job.status, f"Asking after {name}")) != shown:
                _show(f"Job {job.job_id()}: {(shown := state).lower()}")
        if shown != "DONE":
            cause = "was cancelled" if shown == "CANCELLED" else f"failed ({job.error_message()})"
            raise JobFailedError(
                f"IBM's {name} {cause}. Put that right and run again, which submits a new job."
            )

        def fetch() -> Any:
            if (result := job.result()) is None:
                raise ConnectionError("the reply was empty")
            return result

        return _retried(fetch, f"Fetching the result of {name}")

    def usage(self, job_id: str, job: Any = None) -> float | None:
        """The seconds that the service has billed, or None if it does not say yet."""
        try:
            return float((job or self._service.job(job_id)).usage()) or None
        except Exception:
            # The estimate stands in, and paid shots must not be lost over a missing bill.
            return None

    def _tagged(self, tag: str) -> Any:
        return next(iter(self._service.jobs(job_tags=[tag], limit=1)), None)


def _retried(call: Callable[[], T], action: str) -> T:
    waits = iter(_RETRY_WAITS)
    while True:
        try:
            return call()
        except ShotctlError:
            raise
        except Exception as error:
            failure = f"{action} failed ({type(error).__name__}: {str(error).rstrip('.')})"
            if not _may_pass(error) or (wait := next(waits, None)) is None:
                raise ShotctlError(
                    f"{failure}. Put that right and run again; a run with a journal picks up "
                    "any job that was submitted."
                ) from error
        _show(f"{failure}; trying again in {wait} s.")
        sleep(wait)


def _may_pass(error: BaseException | None) -> bool:
    """Whether the fault is the network's, the server's or a rate limit's."""
    while error is not None:
        # The client hides an HTTP error behind its own, and gives −1 where no reply came.
        if isinstance(status := getattr(error, "status_code", None), int):
            return status in (-1, 408, 429) or status >= 500
        if isinstance(error, OSError):
            return True
        error = error.__context__
    return False


def _show(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
