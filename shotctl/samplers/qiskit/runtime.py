"""Jobs on IBM's service: submitting each once, finding it again, and waiting for it in view."""

import math
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from time import sleep
from typing import Any, TypeVar

from shotctl.errors import JobFailedError, ResultLostError, ShotctlError
from shotctl.samplers.qiskit.delegates import setting

T = TypeVar("T")

MAX_JOB_SHOTS = 10**7
MAX_JOB_SECONDS = 3 * 3600
# In seconds. They outlast the minute in which the service counts submissions.
_RETRY_WAITS = (2, 5, 15, 30, 60, 60, 60)
_BILL_WAITS = (1, 2, 4, 8, 15, 30, 30, 30)
_LONGEST_POLL = 10.0
_FINAL_STATES = ("DONE", "ERROR", "CANCELLED")


class RuntimeJobs:
    """The jobs of one of qiskit-ibm-runtime's samplers, whose backend is an IBMBackend."""

    def __init__(self, sampler: Any, backend: Any, *, is_wrapped: bool) -> None:
        self._sampler, self._service, self._is_wrapped = sampler, backend.service, is_wrapped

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
            return found[0] if attempts > 1 and (found := self._tagged(tag)) else run()

        with ExitStack() as stack:
            tags = [*(options.environment.job_tags or []), tag]
            stack.enter_context(setting(options.environment, "job_tags", tags))
            if max_seconds is not None:
                own = (
                    getattr(each, "max_execution_time", None)
                    for each in (options, options.environment)
                )
                limit = min(max_seconds, MAX_JOB_SECONDS, *filter(None, own))
                stack.enter_context(setting(options, "max_execution_time", limit))
            return retried(submit_unless_there, "Submitting a job")

    def find(self, tag: str, job_id: str | None) -> list[Any]:
        """The jobs with this tag or id, oldest first, in whichever instance of the account."""
        home = self._service.active_instance()
        try:
            jobs = self._tagged(tag) or self._tagged_elsewhere(tag, home)
            if job_id and all(job.job_id() != job_id for job in jobs):
                from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

                with suppress(RuntimeJobNotFound):
                    jobs.append(self._service.job(job_id))
            return jobs
        finally:
            if self._service.active_instance() != home:
                # The client stays with the instance that it asked last, and may bill that one.
                with suppress(Exception):
                    self._tagged(tag, home)

    def cancel_duplicate(self, job: Any) -> None:
        """Cancel a job if it has not ended. A wrapper may have meant to submit several."""
        if not self._is_wrapped:
            with suppress(Exception):
                job.cancel()

    def result(self, job: Any) -> Any:
        """Wait for the job, showing each state that it reaches."""
        if not hasattr(job, "status"):
            # A wrapper has returned a job of its own making.
            return job.result()
        name, shown, pause = f"job {job.job_id()}", None, 0.5
        while shown not in _FINAL_STATES:
            if shown:
                sleep(pause := min(1.5 * pause, _LONGEST_POLL))
            if (state := retried(job.status, f"Asking after {name}")) != shown:
                show(f"Job {job.job_id()}: {(shown := state).lower()}")
        if shown != "DONE":
            cause = "was cancelled" if shown == "CANCELLED" else f"failed ({job.error_message()})"
            raise JobFailedError(
                f"IBM's {name} {cause}. Put that right and run again, which submits a new job."
            )

        def fetch() -> Any:
            if (result := job.result()) is None:
                raise ConnectionError("the reply was empty")
            return result

        try:
            return retried(fetch, f"Fetching the result of {name}")
        except ShotctlError as error:
            raise ResultLostError(
                f"IBM's {name} has finished, but its result could not be read ({error.__cause__}). "
                "Run again, which asks for it once more and otherwise submits a new job."
            ) from error

    def bill(self, job: Any) -> tuple[bool, float | None]:
        """Whether the job's bill is final, and its seconds if it is and the service states them."""
        # The client's usage() gives 0 both for a pending bill and for a job that cost nothing.
        usage: Any = job.metrics().get("usage") or {}
        seconds = usage.get("qpu_charge_time_seconds", usage.get("quantum_seconds"))
        if usage.get("status", "complete" if seconds else "pending") == "pending":
            return False, None
        with suppress(TypeError, ValueError):
            if 0 <= float(seconds) < math.inf:
                return True, float(seconds)
        return True, None

    def _tagged(self, tag: str, instance: str | None = None) -> list[Any]:
        jobs = self._service.jobs(job_tags=[tag], instance=instance, limit=None, descending=False)
        return list(jobs)

    def _tagged_elsewhere(self, tag: str, home: str) -> list[Any]:
        for instance in self._service.instances():
            try:
                if instance["crn"] != home and (jobs := self._tagged(tag, instance["crn"])):
                    return jobs
            except Exception as error:
                if _may_pass(error):
                    raise
                show(f"The instance {instance['name']} does not list its jobs ({error}).")
        return []


def wait_for_bills(have_come: Callable[[], bool]) -> bool:
    """Ask for two minutes, in view, and tell whether they came."""
    show("Waiting for IBM's bill, to keep to max_seconds.")
    for wait in _BILL_WAITS:
        sleep(wait)
        if have_come():
            return True
    return False


def retried(call: Callable[[], T], action: str) -> T:
    """Make a request, again and again while its fault may pass."""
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
        show(f"{failure}; trying again in {wait} s.")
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


def show(message: str) -> None:
    """Tell the user at once what becomes of a job."""
    print(message, file=sys.stderr, flush=True)
