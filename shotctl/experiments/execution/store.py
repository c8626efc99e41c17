"""Finished work on disk, so that a rerun carries on and baselines are computed once."""

import hashlib
import json
import sys
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from shotctl.formats import write_atomically

# What one task has computed, by key. On a worker that has no disk of ours, a plain dict.
Records = MutableMapping[str, Any]


class FolderRecords(Records):
    """One file a record: its checksum on the first line, its JSON on the second."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def __getitem__(self, key: str) -> Any:
        path = self._path(key)
        try:
            checksum, _, content = path.read_bytes().partition(b"\n")
        except FileNotFoundError:
            raise KeyError(key) from None
        if checksum != _checksum(key, content):
            print(f"notice: {path} is damaged, and will be computed again.", file=sys.stderr)
            path.unlink(missing_ok=True)
            raise KeyError(key)
        return json.loads(content)

    def __setitem__(self, key: str, value: Any) -> None:
        content = json.dumps(value, separators=(",", ":")).encode()
        write_atomically(self._path(key), _checksum(key, content) + b"\n" + content)

    def __delitem__(self, key: str) -> None:
        self._path(key).unlink()

    def __iter__(self) -> Iterator[str]:
        return (path.stem for path in sorted(self._folder.glob("*.record")))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def snapshot(self) -> dict[str, Any]:
        """Every intact record."""
        return {key: value for key in self if (value := self.get(key)) is not None}

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.record"


@contextmanager
def locked_records(folder: Path) -> Iterator[FolderRecords]:
    """Hold a folder, so that another command waits for its work rather than repeating it."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        yield FolderRecords(folder)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).hexdigest().encode()
