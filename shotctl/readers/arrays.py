"""Matrices saved by NumPy and SciPy: .npy, .npz and Matrix Market."""

import io
import math
import re
import zipfile
from typing import Any

import numpy as np

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_bytes, check_dense_rows, check_edges, check_nodes
from shotctl.problems.matrices import matrix_entries
from shotctl.problems.notices import notify
from shotctl.readers.headings import notify_skipped
from shotctl.readers.listing import Layout, Listing, Source, parsing
from shotctl.readers.rows import Row

# Network Repository writes one percent sign for the standard's two.
BANNER = r"(?im)^[ \t]*%+ ?MatrixMarket(\s+(?:matrix|vector)\b.*)"
ARRAY_STARTS = (b"\x93NUMPY", b"PK\x03\x04")
_VALUE = r"[-+]?(?:\d++\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def read_array_file(content: bytes) -> Listing:
    """Read the one square matrix that `numpy.save`, `numpy.savez` or `save_npz` wrote."""
    with parsing("a valid NumPy file"):
        is_archive = content.startswith(b"PK")
        matrix = _load_archive(content) if is_archive else _load_array(io.BytesIO(content))
        return Listing(Layout.MATRIX, matrix_entries(matrix))


def read_matrix_market(source: Source) -> Listing:
    """Read a Matrix Market file, whose rows are numbered from 1."""
    from scipy.io import mminfo, mmread

    (banner, *_) = re.finditer(BANNER, source.text)
    top = source.text.count("\n", 0, banner.start()) + 1
    rows = [Row(number, line.split()) for number, line in source.lines]
    notify_skipped([row for row in rows if row.line < top])
    rows = [row for row in rows if row.line > top]
    # SciPy would cut 2.5 to 2 under "integer", and drop the values under "pattern".
    has_values = any(len(row.cells) > 2 for row in rows[1:])
    kind = re.sub("integer|pattern" if has_values else "integer", "real", banner[1].lower())
    content = "\n".join([f"%%MatrixMarket{kind}", *(" ".join(r.cells) for r in rows), ""]).encode()
    with parsing("a valid Matrix Market file"):
        size, columns, entries, storage, *_ = mminfo(io.BytesIO(content))
        if storage == "array":
            check_dense_rows(max(size, columns), "the header")
        else:
            check_nodes(max(size, columns), "the header")
            check_edges(entries, "the header")
        # SciPy stops at the first character that it does not expect, and would read 2,5 as 2.
        entry = _VALUE if storage == "array" else r"\d+ \d+" + f" {_VALUE}" * has_values
        if odd := [row for row in rows[1:] if not re.fullmatch(entry, " ".join(row.cells))]:
            raise odd[0].error("is no entry; write the row, the column and a real value, as in 2.5")
        matrix = mmread(io.BytesIO(content))
    if storage != "array" and matrix.tocsr().nnz < matrix.nnz:
        notify("added up entries that are listed twice, or in both triangles of a symmetric file.")
    return Listing(Layout.MATRIX, matrix_entries(matrix, range(1, size + 1)))


def _load_archive(content: bytes) -> Any:
    from scipy.sparse import load_npz

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if not all(name.endswith(".npy") for name in names):
            raise ShotctlError(
                "this is a spreadsheet or a zip archive, not a NumPy archive; "
                "save the sheet as CSV, or unpack the archive."
            )
        check_bytes(sum(member.file_size for member in archive.infolist()))
        arrays = [_load_array(io.BytesIO(archive.read(name))) for name in names]
    if {"format.npy", "shape.npy", "data.npy"} <= set(names):
        matrix = load_npz(io.BytesIO(content))
        check_nodes(max(matrix.shape), "the matrix")
        # SciPy's compiled code trusts the stored indices.
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix
    if len(names) != 1:
        raise ShotctlError(
            f"the archive holds {len(names)} arrays ({', '.join(names[:5])}); save the matrix "
            "alone, or load them and call Problem.from_matrix, which takes fields too."
        )
    return arrays[0]


def _load_array(file: io.BytesIO) -> Any:
    """NumPy allocates whatever a header claims before it reads the data."""
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise ShotctlError("pickled objects can run code and are never loaded; save plain floats.")
    if len(shape) == 2 and shape[0] == shape[1]:
        check_dense_rows(shape[0], "the array's header")
    check_bytes(math.prod(shape) * max(dtype.itemsize, 1))
    return np.load(io.BytesIO(file.getvalue()), allow_pickle=False)
