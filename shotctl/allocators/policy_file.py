"""A policy as JSON: both Q-tables, the visit counts, the bins and the action set."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from shotctl.allocators.features import Bins
from shotctl.allocators.heuristic import FRACTIONS
from shotctl.allocators.policy import ACTIONS, Policy
from shotctl.errors import ShotctlError
from shotctl.formats import header, read_versioned, write_atomically

_MAX_STATES = 10**6


def policy_to_dict(policy: Policy) -> dict[str, Any]:
    """Plain data, listing only the states that were visited."""
    states = [
        {
            "state": state,
            "q1": policy.q[0][tuple(state)].tolist(),
            "q2": policy.q[1][tuple(state)].tolist(),
            "visits": policy.visits[tuple(state)].tolist(),
        }
        for state in np.argwhere(policy.visits.any(axis=-1)).tolist()
    ]
    return {
        **header("policy"),
        "kind": policy.kind,
        "z_gap": policy.z_gap,
        "probe": policy.probe,
        "actions": list(ACTIONS[policy.kind]),
        "fractions": list(FRACTIONS),
        "bins": asdict(policy.bins),
        "about": policy.about,
        "states": states,
    }


def policy_from_dict(content: dict[str, Any]) -> Policy:
    """The inverse of `policy_to_dict`."""
    actions = ACTIONS[content["kind"]]
    if tuple(content["actions"]) != actions or tuple(content["fractions"]) != FRACTIONS:
        raise ValueError("its actions or fractions are not the paper's")
    edges = {key: tuple(content["bins"][key]) for key in ("z_gap_edges", "conflict_edges")}
    bins = Bins(**content["bins"] | edges)
    if not 0 < np.prod(bins.shape, dtype=float) <= _MAX_STATES:
        raise ValueError(f"its table has shape {bins.shape}")
    q = np.zeros((2, *bins.shape, len(actions)))
    visits = np.zeros(q.shape[1:], dtype=np.int64)
    for entry in content["states"]:
        state = np.unravel_index(np.ravel_multi_index(entry["state"], bins.shape), bins.shape)
        q[0][state], q[1][state], visits[state] = entry["q1"], entry["q2"], entry["visits"]
    if not np.isfinite(q).all():
        raise ValueError("a Q-value is not finite")
    options = {key: content[key] for key in ("kind", "z_gap", "probe", "about")}
    return Policy(bins=bins, q=q, visits=visits, **options)


def write_policy(policy: Policy, path: Path) -> None:
    """Save a policy."""
    write_atomically(path, json.dumps(policy_to_dict(policy)) + "\n")


def read_policy(path: Path) -> Policy:
    """Load a policy."""
    content = read_versioned(path, "policy")
    try:
        return policy_from_dict(content)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ShotctlError(
            f"The policy {path} is damaged ({error!r}); restore it or train it again."
        ) from None
