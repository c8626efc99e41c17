"""Keys for stored work: a digest of everything that can affect it, the code included."""

import dataclasses
import functools
import hashlib
import inspect
import json
import pickle
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from shotctl.errors import ShotctlError
from shotctl.experiments.components import Component

_PACKAGE = Path(__file__).parent.parent
_SOURCES_THAT_DECIDE_RESULTS = (
    "problems/*.py",
    "quantum/**/*.py",
    "rqaoa/*.py",
    "allocators/*.py",
    "learning/*.py",
    "experiments/calibration.py",
    "experiments/controls.py",
    "experiments/evaluation.py",
)


def fingerprint(*parts: object) -> str:
    """A key that is the same in every process for the same `parts` and the same code."""
    return content_key(_code_digest(), *parts)


def content_key(*parts: object) -> str:
    """A key of `parts` alone, for what must still be found after an upgrade."""
    text = json.dumps(_describe(parts), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _describe(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, dict):
        return {str(key): _describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if isinstance(value, Component):
        return [value.target, _describe(value.options), _module_digest(value.factory())]
    kind = type(value)
    if dataclasses.is_dataclass(value) and kind.__module__.startswith("shotctl."):
        names = [field.name for field in dataclasses.fields(value)]
        return [kind.__qualname__, _describe([getattr(value, name) for name in names])]
    try:
        # joblib.hash skips a local function in silence, so two closures would share a key.
        pickle.dumps(value)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise ShotctlError(
            f"{kind.__name__} cannot be pickled ({error.args[0]}), which experiments need; keep "
            "lambdas and open files out of its attributes."
        ) from None
    # Editing the object's module must not bring back the old version's results.
    return [joblib.hash(value), [_module_digest(parent) for parent in kind.__mro__]]


def _module_digest(definition: Any) -> str:
    try:
        return hashlib.sha256(Path(inspect.getfile(definition)).read_bytes()).hexdigest()
    except (OSError, TypeError):
        return ""


@functools.cache
def _code_digest() -> str:
    digest = hashlib.sha256(np.__version__.encode())
    for pattern in _SOURCES_THAT_DECIDE_RESULTS:
        for source in sorted(_PACKAGE.glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()
