"""Keeps the rounds of a Qiskit sampler independent.

A seeded sampler restarts its stream on every `run`, so a probe would be counted twice.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from shotctl.arrays import Shots
from shotctl.samplers.qiskit.delegates import find_delegates, seed_attribute

# Threads that share a simulator must not run with, or restore, each other's seed.
_SEED_LOCK = threading.RLock()
# Agreement is put down to a fixed seed when its chance is below 2 to the minus this.
_REPLAY_BITS = 40


@contextmanager
def reseeded(sampler: object, seed: int) -> Iterator[None]:
    """Seed every simulator behind `sampler` for one round, then put its own seed back.

    The objects are changed in place: a copy would hide the call from a wrapper's counters.
    """
    attributes = [found for item in find_delegates(sampler) if (found := seed_attribute(item))]
    with ExitStack() as stack:
        if attributes:
            stack.enter_context(_SEED_LOCK)
        for owner, name in attributes:
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, _scatter(seed))
        yield


def is_replay(earlier: Shots, later: Shots) -> bool:
    """Tell whether one round begins with all the shots of another, beyond chance."""
    common = earlier[: len(later)]
    if not np.array_equal(common, later[: len(common)]):
        return False
    # Matching d distinct bitstrings has chance at most d⁻ᵈ, and each change of bitstring halves it.
    distinct = len(np.unique(common, axis=0))
    changes = int(np.any(common[1:] != common[:-1], axis=1).sum())
    return max(distinct * math.log2(distinct), changes) >= _REPLAY_BITS


def _scatter(seed: int) -> int:
    # Aer seeds shot k with seed + k, so close seeds share shots; the runtime takes 0 for no seed.
    return int(np.random.default_rng(seed).integers(1, 2**62))
