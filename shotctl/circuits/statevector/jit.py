"""How this package's kernels are compiled and cached, and their random numbers."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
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


@inlined
def splitmix(key: np.uint64, counter: int) -> np.uint64:
    """Return output number `counter` of the SplitMix64 generator."""
    word = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)
