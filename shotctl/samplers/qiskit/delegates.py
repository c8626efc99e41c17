"""Finds the Qiskit samplers behind a user's object, and reaches their backends and seeds.

The V2 interface is `run` alone, so both are reached class by class. A seeded sampler restarts its
stream on every `run`, so without a new seed a probe would be counted twice.
"""

import gc
import math
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from shotctl.arrays import Shots

# Bounds on the search through a wrapper, which may hold long logs or half an application.
_MAX_DEPTH = 8
_MAX_OBJECTS = 5000
_LEAVES = (type, ModuleType, str, bytes, int, float, type(None))
# Threads that share a simulator must not run with, or restore, each other's seed.
_SEED_LOCK = threading.RLock()
# Agreement is put down to a fixed seed when its chance is below 2 to the minus this.
_REPLAY_BITS = 40


def find_delegates(sampler: object) -> list[Any]:
    """List Qiskit's own samplers among `sampler` and what it refers to, nearest first."""
    found, seen, queue = [], {id(sampler)}, deque([(sampler, 0)])
    while queue:
        item, depth = queue.popleft()
        if _is_qiskit_sampler(item):
            found.append(item)
        if depth == _MAX_DEPTH or len(seen) > _MAX_OBJECTS:
            continue
        for child in _references(item):
            if id(child) not in seen and not isinstance(child, _LEAVES):
                seen.add(id(child))
                queue.append((child, depth + 1))
    return found


def backend_of(sampler: Any) -> Any:
    """Return the backend that `sampler` runs on, or None if it shows none."""
    from qiskit.providers import BackendV2
    from qiskit_aer.primitives import SamplerV2

    if isinstance(sampler, SamplerV2):
        return sampler._backend
    backend = getattr(sampler, "backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None


def noise_model_of(sampler: Any, backend: Any) -> Any:
    """Return the Aer noise model in force, or None. The sampler's outranks the backend's."""
    options = getattr(sampler, "options", None)
    return (
        (getattr(options, "run_options", None) or {}).get("noise_model")
        or getattr(getattr(options, "simulator", None), "noise_model", None)
        or getattr(getattr(backend, "options", None), "noise_model", None)
    )


def seed_attribute(sampler: Any) -> tuple[object, str] | None:
    """Return the object and attribute that hold a delegate's seed, or None on a device."""
    from qiskit.primitives import BackendSamplerV2, StatevectorSampler
    from qiskit_aer.primitives import SamplerV2

    if isinstance(sampler, StatevectorSampler | SamplerV2):
        return sampler, "_seed"
    if not is_simulator(backend_of(sampler)):
        return None
    if isinstance(sampler, BackendSamplerV2):
        return sampler.options, "seed_simulator"
    return sampler.options.simulator, "seed_simulator"


def is_simulator(backend: Any) -> bool:
    """Tell whether `backend` runs on this computer, as Aer and the fake devices do."""
    # IBM's devices have the option too, and refuse any value for it.
    on_ibm = any(base.__name__ == "IBMBackend" for base in type(backend).__mro__)
    return not on_ibm and hasattr(getattr(backend, "options", None), "seed_simulator")


def _is_qiskit_sampler(item: object) -> bool:
    from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
    from qiskit_aer.primitives import SamplerV2

    if isinstance(item, StatevectorSampler | BackendSamplerV2 | SamplerV2):
        return True
    # The runtime is optional and moves its classes between releases, so it is known by name.
    return isinstance(item, BaseSamplerV2) and any(
        base.__module__.startswith("qiskit_ibm_runtime.") for base in type(item).__mro__
    )


def _references(item: object) -> list[object]:
    if isinstance(item, FunctionType):
        named = [item.__globals__.get(name) for name in item.__code__.co_names]
        return [*(item.__closure__ or ()), *(item.__defaults__ or ()), *named]
    if str(type(item).__module__).split(".")[0] in ("qiskit", "qiskit_aer", "qiskit_ibm_runtime"):
        return []
    # The collector sees through slots, containers and partials without running the user's code.
    return [*gc.get_referents(item)[:_MAX_OBJECTS], getattr(type(item), "run", None)]


@contextmanager
def reseeded(sampler: object, seed: int) -> Iterator[None]:
    """Seed every simulator behind `sampler` for one round, then put its own seed back.

    The objects are changed in place: a copy would hide the call from a wrapper's counters.
    """
    attributes = [found for item in find_delegates(sampler) if (found := seed_attribute(item))]
    # Aer seeds shot k with seed + k, so close seeds share shots; the runtime takes 0 for no seed.
    scattered = int(np.random.default_rng(seed).integers(1, 2**62))
    with ExitStack() as stack:
        if attributes:
            stack.enter_context(_SEED_LOCK)
        for owner, name in attributes:
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, scattered)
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
