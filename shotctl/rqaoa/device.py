"""A device's cost model, the limits on a run's spending, and the record of its jobs."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from shotctl.errors import ShotctlError, require_number

# Our estimate of a typical circuit's duration, where only the pause between shots is known.
TYPICAL_CIRCUIT_SECONDS = 0.0001


@dataclass(frozen=True, kw_only=True)
class DeviceTime:
    """A device's cost model. The defaults are IBM's rule of thumb."""

    job_seconds: float = 2.0
    shot_seconds: float = 0.00035

    def __post_init__(self) -> None:
        require_number("job_seconds", self.job_seconds, 0)
        require_number("shot_seconds", self.shot_seconds, 0)

    def seconds(self, shots: Any, rounds: Any) -> Any:
        """The time of `shots` taken in `rounds` jobs; numbers or arrays."""
        return self.job_seconds * rounds + self.shot_seconds * shots

    def timed(self, shot_seconds: float | None) -> Self:
        """With a backend's own time for a shot, unless the default has been changed."""
        if shot_seconds is None or self.shot_seconds != DeviceTime.shot_seconds:
            return self
        return replace(self, shot_seconds=shot_seconds)


@dataclass(frozen=True, kw_only=True)
class DeviceOptions(DeviceTime):
    """The cost model and the guards. None changes a round, so a journal outlasts their changes.

    Attributes:
        max_seconds: The most device time of the whole run, its earlier attempts included.
        stop_on_noise: Whether a paid sampler gets no further job after shots without signal.
        ask: Whether a command at a terminal asks before it may spend over ten minutes.
    """

    max_seconds: float | None = None
    stop_on_noise: bool = True
    ask: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_seconds is not None:
            require_number("max_seconds", self.max_seconds, 0)
        if not isinstance(self.stop_on_noise, bool):
            raise ShotctlError(f"stop_on_noise is {self.stop_on_noise!r}; use true or false.")


@dataclass(frozen=True, kw_only=True)
class DeviceJob:
    """One job of a run.

    Attributes:
        tag: Chosen before submission; IBM's service lists the job under it.
        id: The service's own id, where there is one.
        state: "open" until the job's end is known, then "done" or "failed"; "missing" if the
            service does not know its id.
        shots: The shots that it was to execute, over all its circuits.
        shot_seconds: The time of one by the backend's timing, if the backend states it.
        usage_seconds: What the service reported that it billed, if it has.
    """

    tag: str
    id: str | None = None
    state: str = "open"
    shots: int
    shot_seconds: float | None = None
    usage_seconds: float | None = None

    def estimated_seconds(self, device: DeviceTime) -> float:
        """Its device time under a cost model."""
        return device.timed(self.shot_seconds).seconds(self.shots, 1)


class Spending:
    """The jobs of a run, held to its limit. A bill counts where there is one, else the estimate."""

    def __init__(self, device: DeviceOptions) -> None:
        self.jobs: dict[str, DeviceJob] = {}
        self._device = device

    def note(self, job: DeviceJob) -> None:
        """Add a job, or update it."""
        self.jobs[job.tag] = job

    def allow(self, job: DeviceJob, *, whole_seconds: bool) -> int | None:
        """Refuse a job that would pass the limit; else give the whole seconds that are left."""
        if (limit := self._device.max_seconds) is None:
            return None
        device, others = self._device, [each for each in self.jobs.values() if each.tag != job.tag]
        billed = [each for each in others if each.usage_seconds and each.state == "done"]
        # Where the bills have run above the estimates, so will the next.
        excess = sum(each.usage_seconds or 0 for each in billed) / (
            sum(each.estimated_seconds(device) for each in billed) or math.inf
        )
        excess = max(1.0, excess)
        spent = sum(
            each.usage_seconds or excess * each.estimated_seconds(device) for each in others
        )
        needed, left = excess * job.estimated_seconds(device), limit - spent + 1e-9
        if (max(1, math.ceil(needed)) if whole_seconds else needed) > left:
            raise ShotctlError(
                f"The run has used {spent:,.1f} s of device time and its next job needs about "
                f"{needed:,.1f} s, which max_seconds={limit:g} does not leave, so it was not "
                "submitted. Raise device.max_seconds and run again; a journal keeps every round."
            )
        return math.floor(left)
