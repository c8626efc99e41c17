"""One circuit's counts, from the objects and the JSON in which Qiskit and its users keep them."""

import base64
import io
import re
import zlib
from collections import Counter
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shotctl.arrays import Floats, Ints, Shots
from shotctl.errors import ShotctlError, require_integer
from shotctl.problems.limits import MAX_FILE_BYTES, MAX_NODES
from shotctl.problems.notices import counted, notify
from shotctl.problems.terms import shown
from shotctl.readers.content import decode, read_bytes
from shotctl.readers.listing import parsing
from shotctl.readers.literals import load_literal
from shotctl.readers.registry import UNREAD_BINARY, refuse_any

Bits = NDArray[np.uint8]

# The most that IBM's service runs in one job.
MAX_SHOTS = 10**7
_QISKITS_DEFAULT_SHOTS = 1024
# The keys and the attributes under which results keep their outcomes, a level at a time.
_WRAPPERS = (
    *("counts", "quasi_dists", "probabilities", "samples", "memory"),
    *("__value__", "pub_results", "results", "data", "fields"),
)
_NUMBER = re.compile(r"0[xX][0-9a-fA-F]+|0b[01]+|0|[1-9][0-9]{0,3999}")
_KEY = re.compile(rf"{_NUMBER.pattern}|[0-9][0-9 ]*")
_FORMS = 'pass a dict such as {"0110": 12}, a BitArray, a sampler\'s result or a JSON file'


class Counts(NamedTuple):
    """The outcomes, with Qiskit's bit q in column q, and how often each was measured."""

    bits: Bits
    repeats: Ints

    def shots(self) -> Shots:
        """As a sampler would return them."""
        padded = np.pad(self.bits, [(0, 0), (0, -self.bits.shape[1] % 64)])
        words = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")
        return np.repeat(words.astype(np.uint64), self.repeats, axis=0)


def read_counts(source: Any, widths: Collection[int], shots: int | None) -> tuple[Counts, Any]:
    """The counts, of one of these widths, and the (gammas, betas) that lie beside them or None."""
    if shots is not None:
        require_integer("shots", shots, 1, MAX_SHOTS)
    try:
        source = _loaded(source) if isinstance(source, str | PathLike) else source
        outcomes = _outcomes(source)
    except RecursionError:
        raise ShotctlError(f"The counts are nested too deeply; {_FORMS}.") from None
    beside = source if isinstance(source, Mapping) else {}
    shots = shots or beside.get("shots") or getattr(outcomes, "shots", None)
    bits, repeats = bits_of(outcomes, widths), _whole_shots(outcomes, shots)
    angles = [_listed(beside.get(f"{name}s", beside.get(name))) for name in ("gamma", "beta")]
    return Counts(bits[repeats > 0], repeats[repeats > 0]), angles if any(angles) else None


def _loaded(source: str | PathLike[str]) -> Any:
    if isinstance(source, str) and source.lstrip().startswith(("{", "[")):
        return load_literal(source)
    try:
        content = read_bytes(Path(source))
        refuse_any(UNREAD_BINARY, content[:512].decode("latin-1"))
        return load_literal(decode(content, None))
    except ShotctlError as error:
        # The remedies of those errors are for problem files.
        cause = str(error).partition("; ")[0]
        raise ShotctlError(f"{source}: {cause}; name a JSON file of counts.") from None


def _listed(angles: Any) -> list[Any]:
    angles = _saved_array(angles) if isinstance(angles, Mapping) else angles
    return [] if angles is None else np.array(angles, dtype=object).ravel().tolist()


def _outcomes(source: Any) -> Mapping[Any, Any]:
    """Unwrap `source` down to a mapping from each outcome to its count."""
    from qiskit.primitives import BitArray, DataBin, PrimitiveResult
    from qiskit.result import Result

    if isinstance(source, Result):
        source = source.get_counts()
    if (register := _register(source)) is not None:
        return Counter(register)
    if isinstance(source, list | tuple | PrimitiveResult):
        if all(isinstance(each, str) for each in source):
            return Counter(source)
        if len(source) > 1:
            raise ShotctlError(
                f"The counts are a list of {len(source):,} items; pass those of one circuit, such "
                "as result[0], or a list of bitstrings."
            )
        return _outcomes(source[0])
    if isinstance(source, Mapping | DataBin):
        registers = [found for each in source.values() if (found := _register(each)) is not None]
        if registers:
            # Qiskit prints the first register last.
            return Counter(map(" ".join, zip(*reversed(registers), strict=False)))
    for name in () if isinstance(source, BitArray | np.ndarray) else _WRAPPERS:
        inner = source.get(name) if isinstance(source, Mapping) else getattr(source, name, None)
        if inner is not None:
            return _outcomes(inner)
    if not isinstance(source, Mapping):
        raise ShotctlError(f"The counts are {shown(source)}, which holds no bitstrings; {_FORMS}.")
    return source


def _register(source: Any) -> list[str] | None:
    """Each shot's bitstring, if `source` is a BitArray or is one as IBM's software saves it."""
    from qiskit.primitives import BitArray

    saved = source.get("__value__", source) if isinstance(source, Mapping) else None
    if isinstance(saved, Mapping) and "num_bits" in saved and saved.keys() & {"array", "samples"}:
        require_integer("num_bits", width := saved["num_bits"], 1, MAX_NODES)
        with parsing("counts as IBM's software saves them"):
            if "samples" in saved:
                return [f"{int(each, 16):0{width}b}" for each in saved["samples"]]
            source = BitArray(_saved_array(saved["array"]), width)
    if not isinstance(source, BitArray):
        return None
    if source.size != 1:
        raise ShotctlError(
            f"The counts are those of {source.size} sets of parameters; pass those of one circuit, "
            "such as result[0].data.meas[0]."
        )
    return source.get_bitstrings()


def _saved_array(saved: Mapping[str, Any]) -> Any:
    """An array as RuntimeEncoder writes it. RuntimeDecoder would import whatever a file names."""
    with parsing("counts as IBM's software saves them"):
        packed = base64.b64decode(saved["__value__"])
        content = zlib.decompressobj().decompress(packed, MAX_FILE_BYTES)
        return np.load(io.BytesIO(content), allow_pickle=False)


def bits_of(keys: Collection[Any], widths: Collection[int]) -> Bits:
    """A row for each key, which is a bitstring, a whole number, or one in decimal or hex."""
    if not keys:
        raise ShotctlError("The counts hold no shot; pass those of a finished job.")
    texts = [_text_of(key) for key in keys]
    is_binary = [not text.strip("01 ") for text in texts]
    # JSON turns whole numbers into text, but never with leading zeros or as long as a bitstring.
    is_numbered = all(map(_NUMBER.fullmatch, texts)) and not (
        all(is_binary) or (any(is_binary) and set(map(len, texts)) <= set(widths) - {1})
    )
    if not is_numbered:
        rows = _fitting_registers([text.split() for text in texts], widths)
    else:
        numbers = [int(text, 0) for text in texts]
        needed = max(numbers).bit_length()
        width = min((width for width in widths if width >= needed), default=needed)
        if needed < min(widths) and len(numbers) >= 16:
            notify(f"No key of the counts needs more than {needed} of the problem's {width} bits.")
        rows = [f"{number:0{width}b}" for number in numbers]
    for key, row in zip(keys, rows, strict=True):
        if row.strip("01"):
            raise ShotctlError(f"The counts have the key {shown(key)} among bitstrings; mend it.")
        if len(row) != len(rows[0]) or len(row) not in widths:
            wanted = len(rows[0]) if len(rows[0]) in widths else " or ".join(map(str, widths))
            raise ShotctlError(
                f"The counts have the key {shown(key)}, which has {counted(len(row), 'bit')}, and "
                f"the problem needs {wanted}, one for each node. Leave out any qubit that is no "
                "node, and let the problem list any node that has no edge."
            )
    flat = np.frombuffer("".join(rows).encode(), np.uint8) - np.uint8(ord("0"))
    return flat.reshape(len(rows), -1)[:, ::-1]


def _fitting_registers(rows: list[list[str]], widths: Collection[int]) -> list[str]:
    """All registers joined, or else the only one that fits and was written to."""
    if len("".join(rows[0])) not in widths and len(set(map(len, rows))) == 1:
        fitting = [each for each in zip(*rows, strict=True) if len(each[0]) in widths]
        if len(used := [each for each in fitting if "1" in "".join(each)]) == 1:
            notify(f"Of the counts' {len(rows[0])} registers, the one that fits was used.")
            return list(used[0])
    return ["".join(row) for row in rows]


def _text_of(key: Any) -> str:
    text = hex(int(key)) if isinstance(key, Integral) else key
    if not (isinstance(text, str) and _KEY.fullmatch(text := text.strip().replace("_", " "))):
        raise ShotctlError(f"The counts have the key {shown(key)}, which is no outcome; {_FORMS}.")
    return text


def _whole_shots(outcomes: Mapping[Any, Any], shots: Any) -> Ints:
    """Counts as they are, and probabilities as the counts that they stand for."""
    for key, value in outcomes.items():
        size: Any = abs(value) if isinstance(value, Real) else np.nan
        if isinstance(value, bool) or not size <= MAX_SHOTS:
            raise ShotctlError(
                f"The count of {shown(key)} is {shown(value)}; use a probability or a number of "
                f"shots, up to {MAX_SHOTS:,} and without quotes."
            )
    values = np.array(list(outcomes.values()), dtype=float)
    if not 0 < values.sum() <= MAX_SHOTS:
        raise ShotctlError(f"The counts hold {values.sum():,.0f} shots; use 1 to {MAX_SHOTS:,}.")
    if (values < 0).any():
        notify(f"The counts have {counted((values < 0).sum(), 'negative value')}, taken as zero.")
    kept = values.clip(0)
    if (kept == kept.round()).all() and (kept.sum() > 1 or shots is None):
        return kept.astype(np.int64)
    if shots is None:
        shots = _likely_shots(values)
        notify(f"The counts are not whole, and were taken as {shots:,} shots; if not, give shots.")
    require_integer("shots", shots, 1, MAX_SHOTS)
    # Rounding the running total loses no shot, however small each share is.
    return np.diff(np.rint(kept.cumsum() * shots / kept.sum()), prepend=0).astype(np.int64)


def _likely_shots(values: Floats) -> int:
    if values.sum() > 2:
        return round(values.sum())
    multiples = values / max(values[values > 0].min(), 1 / MAX_SHOTS)
    if np.allclose(multiples, multiples.round(), 0, 1e-6):
        return max(1, round(multiples.sum()))
    # A wide circuit hardly ever gives one outcome twice.
    return max(len(values), _QISKITS_DEFAULT_SHOTS)
