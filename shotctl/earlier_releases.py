"""What exists only so that the programs and files of earlier releases keep working.

The import paths in `shotctl.quantum` are of this kind too.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shotctl.errors import ShotctlError
from shotctl.formats import read_versioned


@dataclass
class Adapter:
    """Mixed into a contract, it stands for a plug-in that does not inherit from that contract."""

    plugin: Any

    def __post_init__(self) -> None:
        names = (name for name in dir(type(self)) if not name.startswith("_"))
        vars(self).update({n: getattr(self.plugin, n) for n in names if hasattr(self.plugin, n)})

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.plugin,)


def unwrapped(plugin: object) -> Any:
    """The user's own object."""
    return plugin.plugin if isinstance(plugin, Adapter) else plugin


def class_name(plugin: object) -> str:
    """The name by which the user knows a plug-in."""
    return type(unwrapped(plugin)).__name__


def first_journal_key(config: dict[str, Any]) -> list[Any]:
    """What version 0.1 named a journal after, from the config as that version spelled it."""
    target = config["sampler"].get("_target_", "")
    target = target.replace("shotctl.samplers.qiskit.backends.", "shotctl.quantum.backends.")
    sampler = config["sampler"] | {"_target_": target}
    if target == "shotctl.quantum.backends.ibm":
        sampler = {key: value for key, value in sampler.items() if value is not None}
    keys = "allocator policy estimator sampler noise angles cap budget cutoff depth seed"
    return [(config | {"sampler": sampler})[key] for key in keys.split()]


def had_source(sampler: Any, written: str, version: int) -> bool:
    """Whether a journal of this format could have this as the source of a `QiskitSampler`."""
    if version > 1:
        return version == 2 and written == sampler.earlier_source
    runner, _, place = written.partition(" on ")
    is_own = re.sub("V2$", "", runner) == re.sub("V2$", "", class_name(sampler.delegates[0]))
    if place == "no backend":
        # That version saw no backend that a provider's sampler kept private.
        unseen = sampler.backend is None or not hasattr(sampler.delegates[0], "backend")
        return unseen and (is_own or runner == class_name(sampler.sampler))
    return is_own and place == sampler.earlier_source.partition(" on ")[2]


def restore_estimator_options(about: dict[str, Any], results: Path) -> None:
    """A version 1 policy lacks its estimator's options, but the results beside it have them."""
    if about.get("estimator") == "CarryOver" and "estimator_options" not in about:
        with suppress(ShotctlError, KeyError):
            trained = read_versioned(results, "results")["about"]["estimator"]
            about["estimator_options"] = {"use_weights": trained["use_weights"]}
