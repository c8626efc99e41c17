"""What all stored files share: a named, versioned header, and writes that are all or nothing."""

import hashlib
import json
import reprlib
import uuid
from pathlib import Path
from typing import Any

from shotctl.errors import ShotctlError

# A change to a format raises its number, and its reader keeps opening the earlier ones.
VERSIONS = {"policy": 3, "pool": 3, "results": 3, "journal": 3, "result": 1, "run": 1}


def header(kind: str) -> dict[str, Any]:
    """The two keys that open every stored file."""
    return {"format": f"shotctl-{kind}", "version": VERSIONS[kind]}


def check_header(content: Any, kind: str, source: object) -> None:
    """Refuse content of another kind, or of a version that this release does not know."""
    if not isinstance(content, dict) or content.get("format") != f"shotctl-{kind}":
        raise ShotctlError(f"{source} is not a shotctl {kind} file; name one that shotctl wrote.")
    if content.get("version") not in range(1, VERSIONS[kind] + 1):
        raise ShotctlError(
            f"{source} has {kind} format version {content.get('version')!r}, and this shotctl "
            f"reads up to {VERSIONS[kind]}; upgrade shotctl."
        )


def read_versioned(path: Path, kind: str) -> dict[str, Any]:
    """Read a JSON file of the given kind."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise ShotctlError(f"Cannot read {path}: {error.strerror}; check the path.") from None
    except (ValueError, RecursionError) as error:
        raise ShotctlError(
            f"{path} is not a shotctl {kind} file, or is damaged ({error}); name an intact one."
        ) from None
    check_header(content, kind, path)
    return content


def require_types(content: dict[str, Any], **types: Any) -> None:
    """Raise a ValueError for the first key of another type. A missing key counts as None."""
    for key, wanted in types.items():
        if not isinstance(content.get(key), wanted):
            raise ValueError(f"its {key} is {reprlib.repr(content.get(key))}")


def with_checksum(key: str, content: bytes) -> bytes:
    """A line with a checksum of the key and the content, and then the content."""
    return hashlib.sha256(key.encode() + content).hexdigest().encode() + b"\n" + content


def if_intact(key: str, stored: bytes) -> bytes | None:
    """The inverse of `with_checksum`; None if it is damaged, or was stored under another key."""
    content = stored.partition(b"\n")[2]
    return content if stored == with_checksum(key, content) else None


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, whatever interrupts the write."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
