"""Shot allocation as a Gymnasium environment: `gymnasium.make("shotctl.env:Allocation-v0")`.

An episode is one run, on a fresh problem or on one of yours, and a step is one decision.
`observe` and `shots_for` turn a policy that was trained here into an allocator.
"""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from shotctl.allocators.neural import LEVELS, STEP_FEATURES, Neural, features, level_shots
from shotctl.circuits.angles import AngleFunction
from shotctl.errors import ShotctlError, require_integer, require_number
from shotctl.experiments.defaults import conf
from shotctl.experiments.pools.storage import shipped_graphs, training_pool
from shotctl.learning.credit import credit_for
from shotctl.learning.episodes import Stream, Supply
from shotctl.problems.ising import Problem
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.estimators.regression import Regression
from shotctl.rqaoa.evidence import Evidence
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.rules import Rule
from shotctl.samplers import with_circuit
from shotctl.samplers.qiskit.backends import aer
from shotctl.samplers.qiskit.conversions import CircuitFunction

try:
    import gymnasium
except ImportError as error:
    raise ImportError('shotctl.env needs Gymnasium; run pip install ".[gym]".') from error

# An environment's episodes must stay the same under one name, whatever Neural now trains on.
_RELEASED_STREAM = {
    "depths": (0.6, 0.25, 0.15),
    "noisy_share": 0.3,
    "hard_share": 0,
    "no_model_share": 0,
}


def observe(evidence: Evidence) -> Any:
    """The observation: Neural's features of the step, each between −5 and 5."""
    return features(evidence)[: len(STEP_FEATURES)].astype(np.float32)


def shots_for(action: int, evidence: Evidence) -> int:
    """The shots that raise the step to the action's share of the cap. 0 merges."""
    return max(0, int(level_shots(evidence.cap)[int(action)]) - evidence.shots)


class Allocation(gymnasium.Env):
    """Action k raises the step's shots to 0, 1/64, 1/32 … 1 of the cap, or merges if it has them.

    A round's reward is minus its cost, in steps of Uniform. A merge earns −`penalty` if it rules
    out the last solution within 1% of the optimum and the exact leader would not have, and
    +`penalty` if it is the other way round. Above 22 nodes it is charged by its distance from the
    exact leader. `info` has the run's counts, that merge's `loss`, and at the end its `result`.

    Args:
        cost: "shots" or "time".
        penalty: What a lost run costs.
        estimator: By default `Regression()`.
        cutoff: This many variables are left to the exact solver.
        rule: As for `run_rqaoa`. The observations and the rewards follow it.
        angles: A function, as for `run_rqaoa`.
        circuit: A function, as for `QiskitSampler`. Aer then simulates it without noise, and the
            exact leader is still that of plain QAOA.
        pool: Your problems, in place of fresh ones: a list of them, a folder, or a stored pool.
        **stream: Keys of `stream` in conf/train.yaml, such as `sizes=(12, 14)`.

    Raises:
        ValueError: An argument is wrong.
    """

    def __init__(
        self,
        *,
        cost: str = "shots",
        penalty: float = 10.0,
        estimator: Estimator | str | None = None,
        cutoff: int = RunOptions.cutoff,
        rule: Rule | None = None,
        angles: AngleFunction | None = None,
        circuit: CircuitFunction | None = None,
        pool: Iterable[Problem] | str | Path | None = None,
        **stream: Any,
    ) -> None:
        require_number("penalty", penalty, 0)
        defaults = conf("train")["stream"] | _RELEASED_STREAM
        if unknown := stream.keys() - defaults.keys():
            raise ShotctlError(
                f"{min(unknown)} is no option; the stream has {', '.join(defaults)}."
            )
        self._stream = TypeAdapter(Stream).validate_python(defaults | stream)
        require_integer(
            "cutoff", cutoff, 1, min(self._stream.sizes) - 1 if pool is None else math.inf
        )
        if not (angles is None or callable(angles)):
            raise ShotctlError(f"angles is {angles!r}; the depth varies, so use a function.")
        self._options = RunOptions(
            estimator=estimator or Regression(),
            sampler=circuit and with_circuit(aer(), circuit),
            angles=angles or RunOptions.angles,
            rule=rule,
            cutoff=cutoff,
        ).checked()
        self._costs, self._penalty = Neural(cost=cost).costs, penalty
        if pool is None:
            self._supply = Supply(excluded=shipped_graphs())
        else:
            self._supply = self._own(training_pool(pool) if isinstance(pool, str | Path) else pool)
        self.action_space = gymnasium.spaces.Discrete(len(LEVELS))
        self.observation_space = gymnasium.spaces.Box(-5, 5, (len(STEP_FEATURES),), np.float32)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        """Begin a run on the next problem, or on `options["problem"]` if that is given."""
        if not isinstance(given := options or {}, Mapping) or given.keys() - {"problem"}:
            raise ShotctlError(f'options is {options!r}; use {{"problem": problem}}, or None.')
        supply = self._own([given["problem"]]) if given else self._supply
        super().reset(seed=seed)
        index = int(self.np_random.integers(2**62))
        scenario, rng = self._stream.draw(self._options, "environment", index, supply)
        self._run = scenario.start(rng)
        if not self._run.steps_left:
            return self.reset()
        self._credit = credit_for(self._run)
        return observe(self._run.evidence), _counts(self._run.evidence)

    def _own(self, problems: Iterable[Problem]) -> Supply:
        listed = list(problems) if isinstance(problems, Iterable) else [problems]
        return Supply.of(listed, self._options)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Measure one round, or merge."""
        run = self._run
        if not (run.steps_left and self.action_space.contains(action)):
            raise ShotctlError(f"Step {action!r} cannot be taken; use 0 to 7, or reset at the end.")
        info: dict[str, Any] = {"loss": 0.0}
        if shots := shots_for(action, run.evidence):
            run.add(run.options.sampler.sample(*run.request(shots)))
            round_cost, cap_cost = self._costs(run.cap)
            reward = -round_cost - cap_cost * shots / run.cap
        else:
            info["loss"] = float(self._credit.merge(run))
            reward = -self._penalty * info["loss"]
        info |= _counts(run.evidence)
        if not run.steps_left:
            info["result"] = run.result()
        return observe(run.evidence), float(reward), not run.steps_left, False, info


def _counts(evidence: Evidence) -> dict[str, Any]:
    return {
        name: getattr(evidence, name) for name in ("step", "variables", "cap", "shots", "rounds")
    }


gymnasium.register("Allocation-v0", entry_point=Allocation)
