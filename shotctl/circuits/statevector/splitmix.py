"""The random numbers of compiled kernels."""

import numpy as np

from shotctl.circuits.statevector.jit import inlined


@inlined
def splitmix(key: np.uint64, counter: int) -> np.uint64:
    """Return output number `counter` of the SplitMix64 generator."""
    word = key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)
