"""Names for the array types that the package passes around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

# Shape (shots, words): qubit q of a shot is bit q % 64 of word q // 64, and bit 1 means z = −1.
Shots: TypeAlias = NDArray[np.uint64]
