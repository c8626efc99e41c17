"""From a path to bytes, and from bytes to text."""

import bz2
import gzip
import lzma
import re
import unicodedata
import zlib
from pathlib import Path

from shotctl.errors import ShotctlError
from shotctl.problems.limits import MAX_FILE_BYTES, check_bytes
from shotctl.problems.notices import notify

_PACKED = {rb"\x1f\x8b": gzip, rb"\xfd7zXZ\0": lzma, rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2}
# A declaration that can be read as ASCII is wrong if it says UTF-16.
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzip, xz or bzip2."""
    if path.is_dir():
        raise ShotctlError("this is a directory; name one problem file in it.")
    packer = None
    try:
        with path.open("rb") as file:
            packer = next((m for mark, m in _PACKED.items() if re.match(mark, file.peek(10))), None)
            content = (packer.open(file) if packer else file).read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ShotctlError(f"no such file; check the name, seen from {Path.cwd()}.") from None
    except (OSError, ValueError, EOFError, zlib.error, lzma.LZMAError) as error:
        if packer:
            raise ShotctlError(f"the packed data is damaged ({error}); fetch it again.") from None
        raise ShotctlError(f"cannot be opened ({error}); check the path and its rights.") from None
    check_bytes(len(content))
    return content


def decode(content: bytes, encoding: str | None) -> str:
    """The text, with "\\n" for every line ending and no byte-order mark."""
    encoding = encoding or _marked_encoding(content)
    text = _decode_as(content, encoding) if encoding else _decode_unmarked(content)
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip(_DOS_END_OF_FILE)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise ShotctlError(
            f"line {line}: {control[0]!r} is binary data, and the file is no NumPy array; "
            "save the problem as an edge list or CSV, or name its encoding, as in encoding=utf-16."
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Text copied from a Markdown page keeps its fences. Emptying them keeps the line numbers.
    text = re.sub(r"(?m)^```\w* *$", "", text) if "```" in text else text
    # macOS and Windows spell one accented name with different code points.
    return unicodedata.normalize("NFC", text)


def _marked_encoding(content: bytes) -> str | None:
    # UTF-32 comes first because its little-endian mark begins with UTF-16's.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    # Digits and separators leave every other byte of unmarked UTF-16 zero.
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd) and max(even, odd) > min(len(content), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return declared[1].decode() if (declared := _XML_ENCODING.match(content)) else None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise ShotctlError(f"encoding is {encoding!r}; use a known one, such as cp1252.") from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = content.count(b"\n", 0, start) + 1
        raise ShotctlError(
            f"line {line}: {content[start : start + 1]!r} is not valid {encoding}; "
            "save the file as UTF-8, or name its encoding, as in encoding=cp1252."
        ) from None


def _decode_unmarked(content: bytes) -> str:
    text = content.decode("utf-8", errors="replace")
    invalid = text.count("\ufffd")
    accented = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    # UTF-8 with a stray byte is refused, as a code page would garble all its other accents.
    if accented >= invalid:
        return _decode_as(content, "utf-8")
    notify(
        "the text is not UTF-8, so it was read as Windows-1252. "
        "If names look wrong, give the code page, as in encoding=cp1251."
    )
    # Five bytes are unassigned in Windows-1252. Latin-1 has them all, so names stay distinct.
    return content.decode("latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252")
