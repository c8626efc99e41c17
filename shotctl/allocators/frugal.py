"""An allocator that stops as soon as more shots are unlikely to matter."""

from dataclasses import dataclass

from shotctl.errors import require_integer
from shotctl.rqaoa.evidence import Evidence


@dataclass(frozen=True, kw_only=True)
class Frugal:
    """Takes the whole cap at the first step, and later stops once the leader is clear."""

    max_rounds: int = 4

    def __post_init__(self) -> None:
        require_integer("max_rounds", self.max_rounds, 1)

    def next_shots(self, evidence: Evidence) -> int:
        if evidence.rounds >= self.max_rounds or (evidence.rounds and evidence.z_gap > 1):
            return 0
        if evidence.step == 0:
            return evidence.cap
        return max(1, evidence.cap // (2 * self.max_rounds))
