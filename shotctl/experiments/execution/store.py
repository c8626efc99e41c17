"""Finished work on disk, so that a rerun carries on and baselines are computed once."""

import json
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock

from shotctl.formats import if_intact, with_checksum, write_atomically


class Records:
    """One file a record: its checksum on the first line, its JSON on the second."""

    def __init__(self, folder: Path, *, waits: bool = True) -> None:
        self._folder, self._waits = folder, waits

    def lock(self, key: str) -> AbstractContextManager[Any]:
        """Held while working on a record. Unless `waits`, a held lock raises filelock.Timeout."""
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._folder / f"{key}.lock"
        return FileLock(path, timeout=-1 if self._waits else 0, thread_local=False)

    def complete(
        self, key: str, is_done: Callable[[Any], object], work: Callable[[Any], Iterable[Any]]
    ) -> Any:
        """The record, once `is_done`. `work` takes what is stored, and yields states to save."""
        if is_done(record := self.get(key)):
            return record
        with self.lock(key):
            # Whoever held the lock may have done the work.
            if not is_done(record := self.get(key)):
                for state in work(record):
                    self.put(key, record := state)
        return record

    def copy(self, keys: Iterable[str]) -> "CopiedRecords":
        """Some of the records, in memory."""
        return CopiedRecords({key: self.get(key) for key in keys})

    def get(self, key: str) -> Any:
        """The record, or None if there is no intact one."""
        path = self._folder / f"{key}.record"
        try:
            content = if_intact(key, path.read_bytes())
        except FileNotFoundError:
            return None
        if content is not None:
            return json.loads(content)
        print(f"notice: {path} is damaged, and will be computed again.", file=sys.stderr)
        path.unlink(missing_ok=True)
        return None

    def put(self, key: str, value: Any) -> None:
        """Save a record."""
        content = json.dumps(value, separators=(",", ":")).encode()
        write_atomically(self._folder / f"{key}.record", with_checksum(key, content))


class CopiedRecords(Records):
    """Records in memory, for a worker that has no disk of ours. Its client holds their locks."""

    def __init__(self, known: dict[str, Any]) -> None:
        self._known, self.new = known, dict[str, Any]()

    def lock(self, key: str) -> AbstractContextManager[Any]:
        return nullcontext()

    def get(self, key: str) -> Any:
        return self.new.get(key, self._known.get(key))

    def put(self, key: str, value: Any) -> None:
        self.new[key] = value
