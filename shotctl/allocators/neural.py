"""An allocator that a small network drives, with its features and its file format."""

import functools
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numba import njit

from shotctl.allocators.frugal import rival_chances
from shotctl.allocators.learned import Learned
from shotctl.arrays import Floats, Ints
from shotctl.circuits.circuit import Sampler
from shotctl.circuits.propagation.correction import MAX_DEPTH
from shotctl.errors import ShotctlError, require_choice, require_integer, require_number
from shotctl.formats import header, read_versioned
from shotctl.network import Layers, as_layers, forward
from shotctl.rqaoa.device import TYPICAL_CIRCUIT_SECONDS, DeviceTime
from shotctl.rqaoa.evidence import Evidence

SHIPPED_POLICIES = Path(__file__).parents[1] / "data" / "policies"
COSTS = ("shots", "time")
# The network chooses a level: the share of the cap that the step's shots are raised to.
LEVELS = np.array([0, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])
STEP_FEATURES = (
    *("nothing known", "measured", "shots", "cap", "1 / variables", "1 / degree"),
    *("leader", "lead over second", "lead over third", "leader / RMS", "leader / error"),
    *("leader's error", "least error", "z-gap", "conflicting rivals", "other rivals"),
    "estimates agree",
    *("weights agree", "sign follows weight", "share of sum", "share of lighter", "of heavier"),
)
FEATURES = (*STEP_FEATURES, "deep", "depth", "modelled", "signal", "doubt")
WEIGHT_FEATURES = slice(FEATURES.index("weights agree"), len(STEP_FEATURES))
FIT_FEATURES = slice(FEATURES.index("signal"), len(FEATURES))
# Training varies `effort` up to this factor either way.
EFFORT_RANGE = 8.0

# Device time is counted in jobs of this many shots.
_TYPICAL_SHOTS = 1024
# Where only shots count, a round still costs this share of the cap, so that rounds stay few.
_ROUND_COST = 0.002


@dataclass(frozen=True, eq=False)
class Network:
    """What training learned.

    Attributes:
        layers: Weights and biases. The input is `FEATURES` and two prices. The output scores
            each of `LEVELS` twice: for when more rounds may follow, and for the step's last.
        penalty: What a lost run costs at `effort=1`, in steps of Uniform.
        about: How it was trained: its cost, estimator, seed and so on.
    """

    layers: Layers
    penalty: float
    about: dict[str, Any]

    def __deepcopy__(self, memo: Any) -> "Network":
        return self


@dataclass(frozen=True, kw_only=True)
class Neural(Learned):
    """A learned allocator. Before each round it merges, even with no shots, or takes more.

    Attributes:
        cost: What it saves: "shots", or "time" on a device, where each round is a job.
        effort: Scales what a lost run is taken to cost. Above 1 buys success, and below 1 saves.
        max_rounds: The most calls to the sampler in one step.
        job_seconds: A job's overhead, for `cost="time"`.
        shot_seconds: A shot's time, for `cost="time"`.
        network: The trained weights; by default those that ship for this cost.
    """

    cost: str = "shots"
    effort: float = 1.0
    max_rounds: int = 3
    job_seconds: float = DeviceTime.job_seconds
    shot_seconds: float = DeviceTime.shot_seconds
    network: Any = field(default=None, repr=False)

    is_stateless: ClassVar = True
    kind = "neural"

    def __post_init__(self) -> None:
        require_choice("cost", self.cost, COSTS)
        require_number("effort", self.effort, 0.001, 1000)
        require_integer("max_rounds", self.max_rounds, 1)
        DeviceTime(job_seconds=self.job_seconds, shot_seconds=self.shot_seconds)
        if self.network is None:
            object.__setattr__(self, "network", shipped_network(f"neural_{self.cost}"))
        object.__setattr__(self, "about", self.network.about)
        if self.about["cost"] != self.cost:
            raise ShotctlError(
                f"cost is {self.cost!r}, but the policy was trained to save {self.about['cost']}; "
                "leave cost unset, or train another."
            )

    @classmethod
    def configured(
        cls, options: dict[str, Any], trained: Self | None, sampler: Sampler, device: DeviceTime
    ) -> "Neural":
        """An unset cost is that of `trained`, or else the one that suits the sampler."""
        cost = options.get("cost") or (trained and trained.cost)
        # Unlike a circuit's duration, the pause outlasts calibrations, so a rerun decides alike.
        if cost != "shots" and (pause := sampler.reset_seconds):
            device = device.timed(round(pause + TYPICAL_CIRCUIT_SECONDS, 7))
        given = {key: getattr(device, key) for key in ("job_seconds", "shot_seconds")} | options
        given["cost"] = cost or ("time" if sampler.paid else "shots")
        return cls(**given, network=trained and trained.network)

    def next_shots(self, evidence: Evidence) -> int:
        rounds_left = self.max_rounds - evidence.rounds
        if rounds_left <= 0 or evidence.shots >= evidence.cap:
            return 0
        seen, prices = features(evidence), self.prices(evidence.cap)
        scores = forward(self.network.layers, np.append(seen, prices))[-1].reshape(2, -1)
        more = level_shots(evidence.cap) - evidence.shots
        allowed = more > 0
        # A run measures at least once, and so does a step that knows nothing.
        allowed[0] = not seen[0]
        level = np.where(allowed, scores[int(rounds_left == 1)], -np.inf).argmax()
        return max(0, more.item(level))

    def prices(self, cap: int) -> Floats:
        """The network's last two inputs."""
        effort = min(max(self.effort, 1 / EFFORT_RANGE), EFFORT_RANGE)
        return price_inputs(*self.costs(cap), self.network.penalty * effort)

    def costs(self, cap: Any) -> tuple[Any, Any]:
        """What a round costs, and what `cap` shots cost, in steps of Uniform."""
        if self.cost == "shots":
            return _ROUND_COST + 0 * cap, 1.0 + 0 * cap
        unit = self.job_seconds + self.shot_seconds * _TYPICAL_SHOTS or 1.0
        return self.job_seconds / unit + 0 * cap, self.shot_seconds * cap / unit

    def to_dict(self) -> dict[str, Any]:
        """Plain data. `effort` and the other options are not part of a policy."""
        return {
            **header("policy"),
            "kind": self.kind,
            "features": list(FEATURES),
            "levels": LEVELS.tolist(),
            "penalty": self.network.penalty,
            "about": self.about,
            "layers": [[each.tolist() for each in layer] for layer in self.network.layers],
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> "Neural":
        """The inverse of `to_dict`."""
        known = STEP_FEATURES if content["version"] < 3 else FEATURES
        if (content["features"], content["levels"]) != (list(known), LEVELS.tolist()):
            raise ValueError("its features or levels are not this version's")
        (weights, biases), *later = as_layers(content["layers"])
        # An earlier network gives no weight to the features that it never saw.
        unseen = [len(known)] * (len(FEATURES) - len(known))
        layers = ((np.insert(weights, unseen, 0, axis=0), biases), *later)
        scores = forward(layers, np.ones(len(FEATURES) + 2))[-1]
        if scores.shape != (2 * len(LEVELS),) or not np.isfinite(scores).all():
            raise ValueError("its layers do not give a finite score for each level")
        require_number("penalty", content["penalty"], 0)
        network = Network(layers, content["penalty"], content["about"])
        return cls(cost=network.about["cost"], network=network)


@functools.cache
def shipped_network(name: str) -> Network:
    """The weights of one of the policies that come with the package."""
    content = read_versioned(SHIPPED_POLICIES / f"{name}.json", "policy")
    return Neural.from_dict(content).network


@functools.lru_cache(64)
def level_shots(cap: int) -> Ints:
    """The shots of a step at each of `LEVELS`."""
    return np.ceil(LEVELS * cap).astype(np.int64)


def price_inputs(round_cost: Any, cap_cost: Any, penalty: Any) -> Any:
    """The logarithms of the two costs as shares of a lost run's, shifted to lie about zero."""
    return np.log(np.array([round_cost, cap_cost]) / (penalty + 1e-3) + 1e-6).T / 2 + 2


def features(evidence: Evidence) -> Floats:
    """`FEATURES`, each of order 1 whatever the problem's size and the weights' unit."""
    e, rivals = evidence, rival_chances(evidence)
    graph, counts = (e.edges, e.weights, e.variables), (e.step, e.shots, e.cap)
    of_step = _step_features(
        *graph, e.correlations, e.strengths, e.errors, e.ranking, *counts, e.z_gap, *rivals
    )
    depth = min(e.depth or 1, MAX_DEPTH)
    fit = (1, math.log(e.fit.signal + 0.02), 3 * math.sqrt(e.fit.doubt)) if e.fit else (0, 0, 0)
    return np.concatenate([of_step, (depth > 1, math.log(depth), *fit)])


@njit(cache=True, error_model="numpy")
def _step_features(
    edges: Ints,
    weights: Floats,
    size: int,
    correlations: Floats,
    strengths: Floats,
    errors: Floats,
    ranking: Ints,
    step: int,
    shots: int,
    cap: int,
    z_gap: float,
    conflicting: float,
    compatible: float,
) -> Floats:
    leader, top = ranking[0], np.zeros(3)
    top[: len(ranking)] = strengths[ranking]
    error, sign = errors[leader] + 1e-3, np.sign(correlations[leader])
    scaled = weights / np.abs(weights).max()
    # Row 0 and row 1: what joins each end of the leader to the other spins.
    couplings, estimates = np.zeros((2, size)), np.zeros((2, size))
    for e in range(len(edges)):
        for end in range(2):
            for side in range(2):
                if e != leader and edges[e, side] == edges[leader, end]:
                    couplings[end, edges[e, 1 - side]] = scaled[e]
                    estimates[end, edges[e, 1 - side]] = correlations[e]
    own = abs(scaled[leader])
    norms, sums = np.sqrt((couplings**2).sum(axis=1) + own**2), np.abs(couplings).sum(axis=1) + own
    estimate_norms = np.sqrt((estimates**2).sum(axis=1) + top[0] ** 2 + 1e-6)
    return np.array(
        [
            (top[0] == 0 or step == 0) and shots == 0,
            shots > 0,
            math.log1p(shots) / 4,
            math.log(cap) / 2 - 3.5,
            16 / max(size, 8) - 1,
            2 * size / len(edges),
            4 * top[0] - 2,
            4 * math.sqrt(top[0] - top[1]),
            4 * math.sqrt(top[0] - top[2]),
            math.log(top[0] / (math.sqrt((correlations**2).mean()) + 1e-6) + 0.3),
            math.log1p(top[0] / error) - 2,
            math.log(error) + 3,
            math.log(errors.min() + 1e-3) + 3,
            math.log1p(min(z_gap, 20.0)),
            2 * math.sqrt(min(conflicting, 4.0)),
            math.log1p(min(compatible, 20.0)),
            2 * sign * (estimates[0] * estimates[1]).sum() / estimate_norms.prod(),
            2 * sign * (couplings[0] * couplings[1]).sum() / norms.prod(),
            sign * scaled[leader] < 0,
            4 * own / sums.min() - 1,
            3 * own / norms.min() - 1.5,
            3 * own / norms.max() - 1.5,
        ]
    ).clip(-5.0, 5.0)
