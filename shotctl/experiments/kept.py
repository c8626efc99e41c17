"""What is slow to derive from the installed code, kept beside its bytecode."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from shotctl.formats import if_intact, with_checksum, write_atomically

FOLDER = Path(__file__).parent / "__pycache__"


def kept(name: str, version: str, build: Callable[[], bytes]) -> bytes:
    """What `build` gives. It is called unless an intact copy of this `version` can be read."""
    with suppress(OSError):
        if (content := if_intact(version, (FOLDER / name).read_bytes())) is not None:
            return content
    content = build()
    with suppress(OSError):
        write_atomically(FOLDER / name, with_checksum(version, content))
    return content
