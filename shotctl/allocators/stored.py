"""Policy files, whichever learner wrote them."""

import json
from pathlib import Path
from typing import Any

from shotctl.allocators.learned import Learned
from shotctl.allocators.neural import Neural
from shotctl.allocators.policy import ACTIONS, Policy
from shotctl.errors import ShotctlError
from shotctl.formats import read_versioned, require_types, write_atomically

LEARNED: dict[str, type[Neural | Policy]] = {Neural.kind: Neural} | dict.fromkeys(ACTIONS, Policy)


def policy_from_dict(content: dict[str, Any]) -> Any:
    """The inverse of a policy's `to_dict`."""
    require_types(content, about=dict)
    about = {"estimator": "Fresh", "estimator_options": {}} | content["about"]
    require_types(about, estimator=str, estimator_options=dict, base=str | None, episode=int | None)
    return LEARNED[content["kind"]].from_dict(content)


def write_policy(policy: Learned, path: Path) -> None:
    """Save a policy."""
    write_atomically(path, json.dumps(policy.to_dict()) + "\n")


def read_policy(path: Path) -> Any:
    """Load a policy."""
    content = read_versioned(path, "policy")
    try:
        return policy_from_dict(content)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise ShotctlError(
            f"The policy {path} is damaged ({error!r}); restore it or train it again."
        ) from None
