"""A user's allocator and sampler, written for release 0.1."""

from dataclasses import dataclass
from pathlib import Path

from qiskit.primitives import StatevectorSampler


@dataclass(frozen=True)
class UntilClear:
    margin: float = 1.0

    def next_shots(self, evidence) -> int:
        if evidence.shots and evidence.z_gap >= self.margin:
            return 0
        return max(1, evidence.cap // 4)


class Counting(StatevectorSampler):
    def run(self, pubs, *, shots=None):
        with Path("jobs.log").open("a") as log:
            print(shots, file=log)
        return super().run(pubs, shots=shots)
