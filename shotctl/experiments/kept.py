"""What is slow to derive from the installed code, kept beside its bytecode."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from shotctl.formats import write_atomically

FOLDER = Path(__file__).parent / "__pycache__"


def kept(name: str, version: str, build: Callable[[], bytes]) -> bytes:
    """What `build` gives. It is called unless an intact copy of this `version` can be read."""

    def checksum(content: bytes) -> bytes:
        return hashlib.sha256(version.encode() + content).hexdigest().encode()

    with suppress(OSError):
        stated, _, content = (FOLDER / name).read_bytes().partition(b"\n")
        if stated == checksum(content):
            return content
    content = build()
    with suppress(OSError):
        write_atomically(FOLDER / name, checksum(content) + b"\n" + content)
    return content
