"""Objects named by an import path, so that configs can name a user's own and workers build them."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from pydoc import ErrorDuringImport, locate
from typing import Any, TypeVar

from shotctl.errors import ShotctlError
from shotctl.rqaoa.options import RunOptions

T = TypeVar("T")


@dataclass(frozen=True)
class Component:
    """A callable's dotted path, and the keyword arguments to call it with."""

    target: str
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, config: dict[str, Any]) -> "Component":
        """From an option of a config group, whose `name` is only a label."""
        options = {key: value for key, value in config.items() if key not in ("name", "_target_")}
        return cls(config.get("_target_") or "", options)

    def factory(self) -> Callable[..., Any]:
        """Import the callable. A module in the working directory is found too."""
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        try:
            found = locate(self.target)
        except ErrorDuringImport as error:
            raise ShotctlError(
                f"_target_ is {self.target!r}, whose import failed ({error}); mend that module."
            ) from None
        if not callable(found):
            raise ShotctlError(
                f"_target_ is {self.target!r}, which was not found; give module.Name, with the "
                "module installed or in the working directory."
            )
        return found

    def build(self) -> Any:
        """Call it."""
        return call_with(self.factory(), self.options)


def built(options: RunOptions) -> RunOptions:
    """The options, checked, with each component among them built."""
    components = {key: each for key, each in vars(options).items() if isinstance(each, Component)}
    return replace(options, **{key: each.build() for key, each in components.items()}).checked()


def call_with(function: Callable[..., T], options: dict[str, Any]) -> T:
    """Call `function`, turning a misspelt or missing option into a user's error."""
    signature = inspect.signature(function)
    try:
        signature.bind(**options)
    except TypeError as error:
        known = ", ".join(signature.parameters) or "no options"
        raise ShotctlError(f"{function.__name__}: {error}; it takes {known}.") from None
    return function(**options)
