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
from filelock import FileLock

from shotctl.arrays import Shots
from shotctl.circuits.circuit import Request, Sampler
from shotctl.earlier_releases import class_name, had_source
from shotctl.errors import ShotctlError
from shotctl.formats import VERSIONS, check_header, header
from shotctl.rqaoa.device import DeviceJob
from shotctl.samplers import QiskitSampler
from shotctl.samplers.qiskit.conversions import circuit_digest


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
        self._jobs: dict[str, dict[str, DeviceJob]] = {}
        self._earlier: set[str] = set()
        for line in lines:
            # zlib's checksum exposes damage. That round is measured again; the others stand.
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
        words = np.frombuffer(stored, dtype="<u8").astype(np.uint64)
        return words.reshape(-1, -(-request.graph.size // 64))

    def jobs(self, requests: Sequence[Request]) -> list[DeviceJob]:
        """Each job that was begun for these rounds, oldest first."""
        return list(self._jobs.get(self._job_key(requests), {}).values()) if self._jobs else []

    def add_shots(self, request: Request, shots: Shots, *, remember: bool) -> None:
        """Write a round down. With `remember`, it also answers this run, should it ask again."""
        if self._file:
            packed = base64.b64encode(zlib.compress(shots.astype("<u8").tobytes(), 1))
            record = {"round": self._round_key(request), "shots": packed.decode()}
            _append(self._file, record)
            if remember:
                self._read(record)

    def add_job(self, requests: Sequence[Request], job: DeviceJob) -> None:
        """Write down a job, or its new state."""
        if self._file:
            _append(self._file, record := {"rounds": self._job_key(requests), "job": asdict(job)})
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
            job = DeviceJob(**record["job"])
            self._jobs.setdefault(record["rounds"], {})[job.tag] = job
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
    if path.exists() and path.stat().st_size:
        with path.open("rb") as file:
            _check_first_line(file.readline(), path, sampler)
    path.parent.mkdir(parents=True, exist_ok=True)
    # A second run of the same command waits here, and then finds the first one's rounds.
    with FileLock(f"{path}.lock"), path.open("a+b") as file:
        file.seek(0)
        lines = file.read().split(b"\n")
        if lines == [b""]:
            _append(file, {**header("journal"), "sampler": _source_name(sampler)})
        elif lines[-1]:
            # A crash cut the last line short; the next record must not join it.
            file.write(b"\n")
        yield Journal(file, lines[1:], sampler)


def _source_name(sampler: Sampler) -> str:
    name = sampler.source or class_name(sampler)
    return f"{name} with {sampler.noise}" if sampler.noise else str(name)


def _check_first_line(line: bytes, path: Path, sampler: Sampler) -> None:
    try:
        first = json.loads(line)
    except ValueError:
        first = None
    check_header(first, "journal", path)
    written, source = first["sampler"], _source_name(sampler)
    is_renamed = first["version"] == 1 and isinstance(sampler, QiskitSampler)
    if written != source and not (is_renamed and had_source(sampler, written)):
        raise ShotctlError(
            f"The journal {path} holds shots from {written}, not {source}; "
            "name another file for this sampler, or give solve resume=false."
        )


def _append(file: BinaryIO, record: dict[str, Any]) -> None:
    # A file outlasts upgrades, so each line has its own version.
    file.write(json.dumps(record | {"version": VERSIONS["journal"]}).encode() + b"\n")
    file.flush()
    os.fsync(file.fileno())
