"""How this package's kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba overlooks edits to callees in other files, but names a cache after its function.
    function.__qualname__ += f"_{_DIGEST}"
    return njit(cache=True, nogil=True, error_model="numpy")(function)


# For functions that only kernels call. They cannot allocate, and so count no references.
_INTERNAL: dict[str, Any] = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
routine: Callable[..., Any] = njit(**_INTERNAL)
inlined: Callable[..., Any] = njit(forceinline=True, **_INTERNAL)
