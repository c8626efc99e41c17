"""Matrices saved by NumPy and SciPy: .npy, .npz and Matrix Market."""

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from shotctl.errors import ShotctlError
from shotctl.problems.limits import check_bytes, check_dense_rows, check_edges, check_nodes
from shotctl.problems.matrices import matrix_entries
from shotctl.problems.readers.cells import parse_weights, whole_number
from shotctl.problems.readers.listing import Layout, Listing
from shotctl.problems.readers.rows import Row, content_lines

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"


def is_array_file(content: bytes) -> bool:
    """Whether the content is a NumPy array or an archive."""
    return content.startswith((_NPY, _ZIP))


def read_array_file(content: bytes) -> Listing:
    """Read the one square matrix that `numpy.save`, `numpy.savez` or `save_npz` wrote."""
    with _as_user_error("NumPy file"):
        if content.startswith(_NPY):
            _check_header(io.BytesIO(content))
            matrix = np.load(io.BytesIO(content), allow_pickle=False)
        else:
            matrix = _load_archive(content)
        return Listing(Layout.MATRIX, matrix_entries(matrix))


def read_matrix_market(text: str) -> Listing:
    """Read a Matrix Market file, whose rows are numbered from 1."""
    from scipy.io import mminfo, mmread

    content = text.strip().encode() + b"\n"
    with _as_user_error("Matrix Market file"):
        rows, columns, entries, storage, *_ = mminfo(io.BytesIO(content))
        if storage == "array":
            check_dense_rows(max(rows, columns), "the header")
        else:
            check_nodes(max(rows, columns), "the header")
            check_edges(entries, "the header")
        _check_plain_numbers([Row(n, line.split()) for n, line in content_lines(text)[1:]])
        matrix = mmread(io.BytesIO(content))
    return Listing(Layout.MATRIX, matrix_entries(matrix, range(1, rows + 1)))


def _check_plain_numbers(rows: list[Row]) -> None:
    """SciPy stops at the first character that it does not expect, and would read 2,5 as 2."""
    for row in rows:
        *indices, value = row.cells
        parse_weights([(value, row.place)])
        if "," in value or None in map(whole_number, indices):
            raise ShotctlError(
                f"{row.place}: cannot read {row.quoted}; "
                "write the row, the column and a value with a decimal point."
            )


@contextmanager
def _as_user_error(name: str) -> Iterator[None]:
    try:
        yield
    except ShotctlError:
        raise
    # Damaged data raises a different type in each of zipfile, zlib, NumPy and SciPy.
    except Exception as error:
        raise ShotctlError(
            f"this is not a valid {name} ({str(error)[:200]}); save the matrix again."
        ) from None


def _load_archive(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        if not all(name.endswith(".npy") for name in names):
            raise ShotctlError(
                "this is a spreadsheet or a zip archive, not a NumPy archive; "
                "save the sheet as CSV, or unpack the archive."
            )
        check_bytes(sum(member.file_size for member in archive.infolist()))
        for name in names:
            with archive.open(name) as member:
                _check_header(member)
    if {"format.npy", "shape.npy", "data.npy"} <= set(names):
        return _load_sparse(content)
    if len(names) != 1:
        raise ShotctlError(
            f"the archive holds {len(names)} arrays ({', '.join(names[:5])}); save the matrix "
            "alone, or load them and call Problem.from_matrix, which takes fields too."
        )
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return arrays[names[0]]


def _load_sparse(content: bytes) -> Any:
    from scipy.sparse import load_npz

    matrix = load_npz(io.BytesIO(content))
    check_nodes(max(matrix.shape), "the matrix")
    # SciPy's compiled code trusts the stored indices.
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _check_header(file: IO[bytes]) -> None:
    """NumPy allocates whatever a header claims before it reads the data."""
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise ShotctlError(
            "the array holds pickled objects, which can run code and are never loaded; "
            "save it as matrix.astype(float)."
        )
    if len(shape) == 2 and shape[0] == shape[1]:
        check_dense_rows(shape[0], "the array's header")
    check_bytes(math.prod(shape) * max(dtype.itemsize, 1))
