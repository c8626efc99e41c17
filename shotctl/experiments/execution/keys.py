"""Keys for stored work: a digest of everything that can affect it, the code included."""

import ast
import dataclasses
import functools
import hashlib
import inspect
import json
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from pydoc import locate
from typing import Any

import joblib
import numpy as np

from shotctl.errors import ShotctlError
from shotctl.experiments.execution.components import Component
from shotctl.experiments.kept import kept

_PACKAGE = Path(__file__).parents[2]
# The modules and packages that can change a cap, a trial or a training run.
KEYED_SOURCES = (
    *("problems", "circuits", "samplers", "rqaoa", "allocators", "learning"),
    *("experiments/protocol", "experiments/execution/components.py", "earlier_releases.py"),
    *("network.py", "data/correction.json"),
)
KEYED_LIBRARIES = (
    *("networkx", "numba", "numpy", "scipy"),
    *("qiskit", "qiskit-aer", "qiskit-ibm-runtime"),
)


def fingerprint(*parts: object) -> str:
    """A key that is the same in every process for the same `parts` and the same `code_version`."""
    return content_key(_code_key(), *parts)


def code_version(digest: Callable[[bytes], str] | None = None) -> dict[str, str]:
    """What every key covers besides its own parts: a digest or a version for each name."""
    digest = digest or _source_digest
    versions = dict.fromkeys(KEYED_LIBRARIES, "not installed")
    for library in KEYED_LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    for name in KEYED_SOURCES:
        # A source that has moved fails to open here, and so cannot drop out of the key.
        for path in sorted((_PACKAGE / name).rglob("*.py")) or [_PACKAGE / name]:
            versions[path.relative_to(_PACKAGE).as_posix()] = digest(path.read_bytes())
    return versions


def content_key(*parts: object) -> str:
    """A key of `parts` alone."""
    text = json.dumps(_describe(parts), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def lasting_key(*parts: object) -> str:
    """A key that outlasts edits and upgrades: it omits code, and options left at their default."""
    return content_key(_settings(parts))


def _settings(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        value = {f.name: vars(value)[f.name] for f in fields if vars(value)[f.name] != f.default}
    if isinstance(value, dict):
        return {key: _settings(item) for key, item in value.items() if item is not None}
    return list(map(_settings, value)) if isinstance(value, list | tuple) else value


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
        modules = list(map(_target_digest, value.nested()))
        return [value.target, _describe(value.options), modules]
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


def _target_digest(component: Component) -> str:
    # A cached function or a callable object has no file, but the module that names it has one.
    owner = component.target.rpartition(".")[0]
    return _module_digest(component.factory()) or _module_digest(locate(owner))


def _module_digest(definition: Any) -> str:
    try:
        return _source_digest(Path(inspect.getfile(definition)).read_bytes())
    except (OSError, TypeError, SyntaxError, ValueError):
        # Built in, compiled or defined at a prompt.
        return ""


@functools.cache
def _source_digest(source: bytes) -> str:
    """A digest of what the code does. Comments, docstrings and layout do not change it."""
    tree = ast.parse(source)
    scopes: list[Any] = [tree]
    for scope in scopes:
        scope.body = scope.body[ast.get_docstring(scope, clean=False) is not None :]
        scopes += (node for node in scope.body if isinstance(node, ast.ClassDef | ast.FunctionDef))
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest()


@functools.cache
def _code_key() -> str:
    # Parsing the sources takes far longer than seeing that none has changed.
    as_written = content_key(code_version(lambda source: hashlib.sha256(source).hexdigest()))
    version = f"{sys.version} {as_written}"
    return kept("code_key", version, lambda: content_key(code_version()).encode()).decode()
