"""The limits on a run's spending."""

import math
from dataclasses import dataclass

from shotctl.errors import ShotctlError, require_flag, require_number
from shotctl.rqaoa.device import DeviceJob, DeviceTime


@dataclass(frozen=True, kw_only=True)
class DeviceOptions(DeviceTime):
    """The cost model and the guards. None changes a round, so a journal outlasts their changes.

    conf/common.yaml explains the fields.
    """

    max_seconds: float | None = None
    stop_on_noise: bool = True
    ask: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_seconds is not None:
            require_number("max_seconds", self.max_seconds, 0)
        require_flag("stop_on_noise", self.stop_on_noise)


class Spending:
    """The jobs of a run, held to its limit. A bill counts where there is one, else the estimate."""

    def __init__(self, device: DeviceOptions) -> None:
        self.jobs: dict[str | None, DeviceJob] = {}
        self._device = device

    def note(self, job: DeviceJob) -> None:
        """Add a job, or update it."""
        self.jobs[job.key] = job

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
            excess * each.estimated_seconds(device)
            if each.usage_seconds is None
            else each.usage_seconds
            for each in others
        )
        needed, left = excess * job.estimated_seconds(device), limit - spent + 1e-9
        if (max(1, math.ceil(needed)) if whole_seconds else needed) > left:
            raise ShotctlError(
                f"The run has used {spent:,.1f} s of device time and its next job needs about "
                f"{needed:,.1f} s, which max_seconds={limit:g} does not leave, so it was not "
                "submitted. Raise device.max_seconds and run again; a journal keeps every round."
            )
        return math.floor(left)
