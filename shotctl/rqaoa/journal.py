"""A file that keeps every round, so that an interrupted run pays for no shot twice."""

import base64
import json
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from filelock import FileLock

from shotctl.arrays import Shots
from shotctl.circuits.circuit import Angles, Request, Sampler, measure
from shotctl.errors import ShotctlError
from shotctl.formats import check_header, header
from shotctl.problems.graph import Graph


class JournalledSampler:
    """Answers a round from the journal if it is there; otherwise measures and appends it."""

    def __init__(self, sampler: Sampler, file: BinaryIO, rounds: dict[str, bytes]) -> None:
        self._sampler, self._file, self._rounds = sampler, file, rounds

    def check(self, graph: Graph) -> None:
        self._sampler.check(graph)

    @property
    def approximation(self) -> str | None:
        return getattr(self._sampler, "approximation", None)

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        return self.sample_many([Request(graph, angles, shots, seed)])[0]

    def sample_many(self, requests: Sequence[Request]) -> list[Shots]:
        keys = list(map(_key, requests))
        missing = {k: each for k, each in zip(keys, requests, strict=True) if k not in self._rounds}
        new = dict(zip(missing, measure(self._sampler, list(missing.values())), strict=True))
        for key, shots in new.items():
            packed = zlib.compress(shots.astype("<u8").tobytes(), 1)
            _append(self._file, {"round": key, "shots": base64.b64encode(packed).decode()})
        return [
            new[key] if key in new else self._stored(key, each.graph)
            for key, each in zip(keys, requests, strict=True)
        ]

    def _stored(self, key: str, graph: Graph) -> Shots:
        words = np.frombuffer(self._rounds[key], dtype="<u8").astype(np.uint64)
        return words.reshape(-1, -(-graph.size // 64))


def _key(request: Request) -> str:
    graph, angles, shots, seed = request
    # Rounded, so that the last bits of another machine's angle search do not matter.
    turns = ",".join(f"{angle:.4g}" for angle in angles.gammas + angles.betas)
    return f"{graph.key.hex()} {turns} {shots} {seed}"


@contextmanager
def open_journal(path: Path, sampler: Sampler) -> Iterator[JournalledSampler]:
    """Wrap `sampler` with the journal at `path`, which is created if it is absent."""
    source = _source_name(sampler)
    if path.is_dir():
        raise ShotctlError(f"journal is {str(path)!r}, which is a folder; name a file.")
    if path.exists() and path.stat().st_size:
        with path.open("rb") as file:
            _check_first_line(file.readline(), path, source)
    path.parent.mkdir(parents=True, exist_ok=True)
    # A second run of the same command waits here, and then finds the first one's rounds.
    with FileLock(f"{path}.lock"), path.open("a+b") as file:
        file.seek(0)
        lines = file.read().split(b"\n")
        if lines == [b""]:
            _append(file, {**header("journal"), "sampler": source})
        elif lines[-1]:
            # A crash cut the last line short; the next record must not join it.
            file.write(b"\n")
        yield JournalledSampler(sampler, file, dict(_intact_rounds(lines[1:])))


def _source_name(sampler: Sampler) -> str:
    noise = getattr(sampler, "noise", None)
    name = getattr(sampler, "source", type(sampler).__name__)
    return f"{name} with {noise}" if noise else str(name)


def _check_first_line(line: bytes, path: Path, source: str) -> None:
    try:
        first = json.loads(line)
    except ValueError:
        first = None
    check_header(first, "journal", path)
    if first["sampler"] != source:
        raise ShotctlError(
            f"The journal {path} holds shots from {first['sampler']}, not {source}; "
            "name another file for this sampler, or give solve resume=false."
        )


def _intact_rounds(lines: list[bytes]) -> Iterator[tuple[str, bytes]]:
    for line in lines:
        try:
            record = json.loads(line)
            yield record["round"], zlib.decompress(base64.b64decode(record["shots"]))
        except (ValueError, KeyError, TypeError, zlib.error):
            # zlib's checksum exposes damage. That round is measured again; the others stand.
            continue


def _append(file: BinaryIO, record: dict[str, Any]) -> None:
    file.write(json.dumps(record).encode() + b"\n")
    file.flush()
    os.fsync(file.fileno())
