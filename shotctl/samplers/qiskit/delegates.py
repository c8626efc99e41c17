"""Finds the Qiskit samplers behind a user's object, and reaches their backends and seeds.

The V2 interface is `run` alone, so both are reached class by class. A seeded sampler restarts its
stream on every `run`, so without a new seed a probe would be counted twice.
"""

import gc
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

# Bounds on the search through a wrapper, which may hold long logs or half an application.
_MAX_DEPTH = 8
_MAX_OBJECTS = 5000
_LEAVES = (type, ModuleType, str, bytes, int, float, type(None))
# Threads that share a simulator must not run with, or restore, each other's seed.
_SEED_LOCK = threading.RLock()
# IonQ's simulator returns probabilities, and its client draws the shots from this 32-bit seed.
_IONQ_SEED = "sampler_seed"


def find_delegates(sampler: object) -> list[Any]:
    """List the samplers among `sampler` and what it refers to, nearest first.

    They are Qiskit's own or, failing those, any V2 samplers that show a backend.
    """
    from qiskit.primitives import BaseSamplerV2

    found, others, seen, queue = [], [], {id(sampler)}, deque([(sampler, 0)])
    while queue:
        item, depth = queue.popleft()
        if _is_qiskit_sampler(item):
            found.append(item)
        elif isinstance(item, BaseSamplerV2) and backend_of(item) is not None:
            others.append(item)
        if depth == _MAX_DEPTH or len(seen) > _MAX_OBJECTS:
            continue
        for child in _references(item):
            if id(child) not in seen and not isinstance(child, _LEAVES):
                seen.add(id(child))
                queue.append((child, depth + 1))
    return found or others


def backend_of(sampler: Any) -> Any:
    """Return the backend that `sampler` runs on, or None if it shows none."""
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2

    backend = getattr(sampler, "backend", None)
    if backend is None and isinstance(sampler, BaseSamplerV2):
        # Aer's sampler and Braket's keep it private.
        backend = getattr(sampler, "_backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None


def noise_model_of(sampler: Any, backend: Any) -> Any:
    """Return the noise model in force, or None. The sampler's outranks the backend's."""
    options = getattr(sampler, "options", None)
    return (
        (getattr(options, "run_options", None) or {}).get("noise_model")
        or getattr(getattr(options, "simulator", None), "noise_model", None)
        or getattr(getattr(backend, "options", None), "noise_model", None)
    )


def is_free(sampler: Any) -> bool:
    """Tell it from the object's own class. What a wrapper holds says nothing of where jobs go."""
    on_braket = is_named(backend_of(sampler), "BraketLocalBackend")
    return is_local(sampler) and (on_braket or _is_qiskit_sampler(sampler))


def is_local(sampler: Any) -> bool:
    """Tell whether a delegate is known to simulate on this computer."""
    from qiskit.primitives import StatevectorSampler
    from qiskit_aer.primitives import SamplerV2

    backend = backend_of(sampler)
    return (
        isinstance(sampler, StatevectorSampler | SamplerV2)
        or is_simulator(backend)
        or is_named(backend, "BraketLocalBackend")
    )


def is_simulator(backend: Any) -> bool:
    """Tell whether `backend` runs on this computer, as Aer and the fake devices do."""
    # IBM's devices have the option too, and refuse any value for it.
    on_ibm = is_named(backend, "IBMBackend")
    return not on_ibm and hasattr(getattr(backend, "options", None), "seed_simulator")


def is_from_runtime(item: object) -> bool:
    """Tell whether its class is qiskit-ibm-runtime's, which moves classes between releases."""
    return any(base.__module__.startswith("qiskit_ibm_runtime.") for base in type(item).__mro__)


def is_named(item: object, class_name: str) -> bool:
    """`isinstance` for the class of a provider that may not be installed."""
    return any(base.__name__ == class_name for base in type(item).__mro__)


def _seed_attributes(sampler: Any) -> list[tuple[object, str]]:
    """The objects and attributes that hold a delegate's seed. A device has none."""
    from qiskit.primitives import BackendSamplerV2, StatevectorSampler
    from qiskit_aer.primitives import SamplerV2

    if isinstance(sampler, StatevectorSampler | SamplerV2):
        return [(sampler, "_seed")]
    backend, options = backend_of(sampler), getattr(sampler, "options", None)
    if hasattr(getattr(backend, "options", None), _IONQ_SEED):
        run_options = getattr(options, "run_options", None) or {}
        return [(run_options if _IONQ_SEED in run_options else backend.options, _IONQ_SEED)]
    if not is_simulator(backend):
        return []
    if isinstance(sampler, BackendSamplerV2):
        return [(options, "seed_simulator")]
    return [(sampler.options.simulator, "seed_simulator")] if _is_qiskit_sampler(sampler) else []


def _is_qiskit_sampler(item: object) -> bool:
    from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
    from qiskit_aer.primitives import SamplerV2

    if isinstance(item, StatevectorSampler | BackendSamplerV2 | SamplerV2):
        return True
    return isinstance(item, BaseSamplerV2) and is_from_runtime(item)


def _references(item: object) -> list[object]:
    if isinstance(item, FunctionType):
        named = [item.__globals__.get(name) for name in item.__code__.co_names]
        return [*(item.__closure__ or ()), *(item.__defaults__ or ()), *named]
    if str(type(item).__module__).split(".")[0] in ("qiskit", "qiskit_aer", "qiskit_ibm_runtime"):
        return []
    # The collector sees through slots, containers and partials without running the user's code.
    return [*gc.get_referents(item)[:_MAX_OBJECTS], getattr(type(item), "run", None)]


@contextmanager
def reseeded(
    sampler: object, seed: int | list[int], circuits: int = 1, first_shot: int = 0
) -> Iterator[None]:
    """Seed every simulator behind `sampler` for one job, then put its own seed back.

    The objects are changed in place: a copy would hide the call from a wrapper's counters.
    """
    from qiskit.primitives import StatevectorSampler

    attributes = [found for item in find_delegates(sampler) for found in _seed_attributes(item)]
    # Aer seeds shot k with seed + k, so close seeds share shots; the runtime takes 0 for no seed.
    scattered = int(np.random.default_rng(seed).integers(1, 2**62)) + first_shot
    with ExitStack() as stack:
        if attributes:
            stack.enter_context(_SEED_LOCK)
        for owner, name in attributes:
            value: object = scattered % 2**32 if name == _IONQ_SEED else scattered
            if circuits > 1 and isinstance(owner, StatevectorSampler):
                # From a number, it would start the same stream for every circuit.
                value = np.random.default_rng(scattered)
            stack.enter_context(setting(owner, name, value))
        yield


@contextmanager
def setting(owner: Any, name: str, value: object) -> Iterator[None]:
    """Change an attribute, or a dict's item, for the length of a block."""
    is_dict = isinstance(owner, dict)
    before = owner[name] if is_dict else getattr(owner, name)
    write = owner.__setitem__ if is_dict else partial(setattr, owner)
    write(name, value)
    try:
        yield
    finally:
        write(name, before)
