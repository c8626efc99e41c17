"""Noise as independent bit flips on shots of the noiseless circuit."""

import numpy as np
from numba import njit

from shotctl.arrays import Floats, Shots
from shotctl.circuits.circuit import Angles
from shotctl.circuits.noise import Noise
from shotctl.circuits.statevector.splitmix import splitmix
from shotctl.problems.graph import Graph

# An error in the last layer spares some of the correlations that the qubit's later gates build,
# so its gates count for less. The share is fitted to Aer's density matrices.
_LAST_LAYER = 0.7

# Sets the flips' stream apart from the one that drew the shots from the same seed.
_STREAM = np.uint64(0xD1B54A32D192ED03)


def flip_rates(graph: Graph, angles: Angles, noise: Noise) -> Floats:
    """Return, in shape (size, 2), the chance that each qubit's 0 and its 1 come out flipped."""
    gate = (1 - (1 - noise.gate) ** _exposures(graph, angles))[:, None] / 2
    readout = np.array([noise.readout_01, noise.readout_10])
    # Either the readout alone flips a bit, or the gates do and the readout does not undo it.
    return (1 - gate) * readout + gate * (1 - readout[::-1])


def _exposures(graph: Graph, angles: Angles) -> Floats:
    """Count the gates whose error randomises each qubit: degree·(depth − 1 + 0.7)."""
    degrees = np.bincount(graph.edges.ravel(), minlength=graph.size).astype(np.float64)
    return degrees * (len(angles.gammas) - 1 + _LAST_LAYER)


@njit(cache=True, nogil=True)
def flip_bits(shots: Shots, rates: Floats, seed: int) -> None:
    """Flip in place qubit q of each shot with chance `rates[q, its value]`, for up to 64 qubits."""
    count = len(shots)
    words = shots.reshape(count)
    start = splitmix(np.uint64(seed) ^ _STREAM, 0)
    for qubit in range(len(rates)):
        bit = np.uint64(1) << np.uint64(qubit)
        if_zero, if_one = np.int64(rates[qubit, 0] * 2.0**53), np.int64(rates[qubit, 1] * 2.0**53)
        for shot in range(count):
            # A counter in place of a running state lets this loop vectorise.
            draw = splitmix(start, qubit * count + shot) >> np.uint64(11)
            limit = if_one if words[shot] & bit else if_zero
            words[shot] ^= bit if np.int64(draw) < limit else np.uint64(0)
