"""A file that keeps every job and round, so that an interrupted run pays for nothing twice."""

import base64
import hashlib
import json
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from filelock import FileLock, Timeout

from shotctl.arrays import Shots
from shotctl.circuits.circuit import Request, Sampler
from shotctl.earlier_releases import class_name, had_source
from shotctl.errors import ShotctlError
from shotctl.formats import VERSIONS, check_header, header
from shotctl.rqaoa.device import DeviceJob
from shotctl.samplers import QiskitSampler
from shotctl.samplers.qiskit.conversions import circuit_digest

_OPENING = b'{"format": "shotctl-journal"'


class Journal:
    """What earlier runs wrote down, and the file that this run appends to.

    A line holds a round's shots, or the latest state of a job on IBM's service. With no file, it
    holds nothing and keeps nothing.

    Attributes:
        has_earlier: Whether a release before format version 3 wrote any of its lines.
    """

    def __init__(
        self, file: BinaryIO | None = None, lines: Sequence[bytes] = (), sampler: object = None
    ) -> None:
        self._file, self._sampler = file, sampler
        self._rounds: dict[str, bytes] = {}
        self._jobs: dict[str, dict[str | None, DeviceJob]] = {}
        self._job_key_of: dict[str, str] = {}
        self._earlier: set[str] = set()
        for line in lines:
            # A damaged round is measured again, and a job's earlier line stands for a damaged one.
            with suppress(ValueError, KeyError, TypeError, zlib.error):
                self._read(record := json.loads(line))
                if "version" not in record:
                    self._earlier.add(record.get("round") or record["rounds"])
        self.has_earlier = bool(self._earlier)

    def was_begun_earlier(self, requests: Sequence[Request]) -> bool:
        """Whether such a release wrote down this job, or any of its rounds."""
        keys = self._job_key(requests), *map(self._round_key, requests)
        return not self._earlier.isdisjoint(keys)

    def shots(self, request: Request) -> Shots | None:
        """The shots of a round, if they have been written down."""
        if not self._rounds or (stored := self._rounds.get(self._round_key(request))) is None:
            return None
        width = -(-request.graph.size // 64)
        if not stored or len(stored) % (8 * width):
            return None
        return np.frombuffer(stored, dtype="<u8").astype(np.uint64).reshape(-1, width)

    def jobs(self, requests: Sequence[Request]) -> list[DeviceJob]:
        """Each job that was begun for these rounds, oldest first."""
        return list(self._jobs.get(self._job_key(requests), {}).values()) if self._jobs else []

    def open_jobs(self) -> list[DeviceJob]:
        """The jobs whose end no run has seen."""
        return [job for jobs in self._jobs.values() for job in jobs.values() if job.state == "open"]

    def open_jobs_here_and_beside(self) -> Iterator[tuple[Path, DeviceJob]]:
        """Each with its file: this one, or another of the folder, as a changed command leaves."""
        if self._file:
            own = Path(self._file.name)
            yield from ((own, job) for job in self.open_jobs())
            for path in sorted(set(own.parent.glob("*.jsonl")) - {own}):
                yield from ((path, job) for job in open_jobs_in(path))

    def add_shots(self, request: Request, shots: Shots, *, remember: bool) -> None:
        """Write a round down. With `remember`, it also answers this run, should it ask again."""
        if self._file:
            packed = base64.b64encode(zlib.compress(shots.astype("<u8").tobytes(), 1))
            record = {"round": self._round_key(request), "shots": packed.decode()}
            _append(self._file, record)
            if remember:
                self._read(record)

    def add_job(self, job: DeviceJob, requests: Sequence[Request]) -> None:
        """Write down a job of these rounds. They may be left out once its tag is known."""
        if self._file:
            rounds = self._job_key_of.get(job.tag) or self._job_key(requests)
            _append(self._file, record := {"rounds": rounds, "job": asdict(job)})
            self._read(record)

    def _round_key(self, request: Request) -> str:
        graph, angles, shots, seed = request
        # Rounded, so that the last bits of another machine's angle search do not matter.
        turns = ",".join(f"{angle:.4g}" for angle in angles.gammas + angles.betas)
        key = f"{graph.key.hex()} {turns} {shots} {seed}"
        if isinstance(self._sampler, QiskitSampler) and self._sampler.circuit is not None:
            key += f" {circuit_digest(self._sampler.circuit, graph, angles)}"
        return key

    def _job_key(self, requests: Sequence[Request]) -> str:
        return hashlib.sha256("\n".join(map(self._round_key, requests)).encode()).hexdigest()[:32]

    def _read(self, record: dict[str, Any]) -> None:
        if "job" in record:
            job = DeviceJob(**record["job"]).checked()
            if job.state != "duplicate" or job.tag in self._job_key_of:
                self._jobs.setdefault(record["rounds"], {})[job.key] = job
                self._job_key_of[job.tag] = record["rounds"]
        else:
            self._rounds[record["round"]] = zlib.decompress(base64.b64decode(record["shots"]))


@contextmanager
def open_journal(path: Path | None, sampler: Sampler) -> Iterator[Journal]:
    """The journal of `sampler` at `path`, which is created if it is absent."""
    if path is None:
        yield Journal()
        return
    if path.is_dir():
        raise ShotctlError(f"journal is {str(path)!r}, which is a folder; name a file.")
    # Checked before the lock as well, which must leave no file beside one that is no journal.
    check_journal(path, sampler)
    path.parent.mkdir(parents=True, exist_ok=True)
    # A second run of the same command waits here, and then finds the first one's rounds.
    with FileLock(f"{path}.lock"), path.open("a+b") as file:
        check_journal(path, sampler)
        file.seek(0)
        lines = file.read().split(b"\n")
        if _is_unfinished_header(lines[0] + b"\n" * (len(lines) > 1)):
            file.truncate(0)
            _append(file, _header(sampler))
        elif lines[-1]:
            # A crash cut the last line short; the next record must not join it.
            file.write(b"\n")
        yield Journal(file, lines[1:], sampler)


def open_jobs_in(path: Path) -> list[DeviceJob]:
    """The open jobs of a journal that no run is using. Any other file has none."""
    with suppress(OSError, Timeout), path.open("rb") as file:
        # Only a device's journal has jobs, and a simulator's may be long.
        if (first := file.readline(1000)).startswith(_OPENING) and b"a remote sampler" in first:
            with FileLock(f"{path}.lock", timeout=0):
                return Journal(lines=[line for line in file if b'"job"' in line]).open_jobs()
    return []


def check_journal(path: Path, sampler: Sampler) -> None:
    """Refuse a file that this sampler's run could not go on with."""
    if not path.exists():
        return
    with path.open("rb") as file:
        line, second = file.readline(), file.readline(100)
    if _is_unfinished_header(line):
        return
    try:
        first = json.loads(line)
    except ValueError:
        first = None
    remedy = "name another file for this sampler, or give solve resume=false."
    if first is not None or not (line.startswith(_OPENING) or second.startswith(b'{"round')):
        check_header(first, "journal", path)
    if first is None or not isinstance(written := first.get("sampler"), str):
        raise ShotctlError(
            f"The first line of the journal {path} is damaged. If its shots are this sampler's, "
            f"make that line {json.dumps(_header(sampler))} and run again. Otherwise move the file "
            f"away, {remedy}"
        )
    source = _header(sampler)["sampler"]
    is_renamed = isinstance(sampler, QiskitSampler) and had_source(
        sampler, written, first["version"]
    )
    if written != source and not is_renamed:
        raise ShotctlError(f"The journal {path} holds shots from {written}, not {source}; {remedy}")


def _header(sampler: Sampler) -> dict[str, Any]:
    name = sampler.source or class_name(sampler)
    source = f"{name} with {sampler.noise}" if sampler.noise else str(name)
    return {**header("journal"), "sampler": source}


def _is_unfinished_header(line: bytes) -> bool:
    """Whether a full disk or a crash, which may leave zeros, ended the file in its first line."""
    opens_alike = _OPENING.startswith(line.rstrip(b"\0")[: len(_OPENING)])
    return opens_alike and not line.endswith(b"\n") and b'"round' not in line


def _append(file: BinaryIO, record: dict[str, Any]) -> None:
    # A file outlasts upgrades, so each line has its own version.
    file.write(json.dumps(record | {"version": VERSIONS["journal"]}).encode() + b"\n")
    file.flush()
    os.fsync(file.fileno())
