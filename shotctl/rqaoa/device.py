"""A device's cost model, and the record of its jobs."""

from dataclasses import dataclass, replace
from typing import Any, Self

from shotctl.errors import require_choice, require_integer, require_number

# Our estimate of a typical circuit's duration, where only the pause between shots is known.
TYPICAL_CIRCUIT_SECONDS = 0.0001
# Fewer shots cannot tell a healthy circuit from noise, so smaller jobs are tested together.
TESTED_SHOTS = 256
_JOB_STATES = ("open", "done", "failed", "missing", "duplicate")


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
class DeviceJob:
    """One job of a run.

    Attributes:
        tag: Chosen before submission; IBM's service lists the job under it.
        id: The service's own id, where there is one.
        state: "open" until the job's end is known, then "done" or "failed"; "missing" if the
            service does not give the job or its result; "duplicate" for a further job that the
            service made of the same submission.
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

    @property
    def key(self) -> str | None:
        """What tells it from other jobs. Duplicates share their tag."""
        return self.id if self.state == "duplicate" else self.tag

    def checked(self) -> Self:
        """Refuse values that no run writes."""
        if not (isinstance(self.tag, str) and isinstance(self.id, str | None)):
            raise TypeError("A job's tag and id are text.")
        require_choice("state", self.state, _JOB_STATES)
        require_integer("shots", self.shots, 1)
        for seconds in (self.shot_seconds, self.usage_seconds):
            require_number("seconds", 0 if seconds is None else seconds, 0)
        return self

    def estimated_seconds(self, device: DeviceTime) -> float:
        """Its device time under a cost model."""
        return device.timed(self.shot_seconds).seconds(self.shots, 1)
