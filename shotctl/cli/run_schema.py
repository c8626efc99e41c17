"""The part of a config that becomes a run's options."""

import dataclasses
import inspect
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, model_validator

from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.neural import Neural
from shotctl.allocators.policy import ACTIONS
from shotctl.circuits.angles import as_angle_choice
from shotctl.circuits.noise import Noise
from shotctl.circuits.statevector import MAX_QUBITS
from shotctl.cli.job import Job
from shotctl.cli.schema import Choice, CommandConfig, Count, Section, Seed
from shotctl.errors import ShotctlError
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component, call_with
from shotctl.experiments.tracking.policies import load_policy
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.problems.reduction import Reduction
from shotctl.rqaoa.device import TYPICAL_CIRCUIT_SECONDS
from shotctl.rqaoa.estimators import Estimator, choose_estimator
from shotctl.rqaoa.evidence import Allocator, check_allocator
from shotctl.rqaoa.options import MAX_DEPTH, MAX_RESTARTS, RunOptions
from shotctl.samplers import as_sampler, is_device


class AllocatorChoice(Choice):
    @property
    def is_tabular(self) -> bool:
        return self.target is None and self.name in ACTIONS

    @property
    def is_neural(self) -> bool:
        return self.target == "shotctl.Neural"

    def build(self) -> Allocator:
        """The allocator; for a tabular one, the Heuristic that holds its feature settings."""
        if self.is_neural:
            return call_with(Neural, self.neural_options("shots"))
        return call_with(Heuristic, self.options) if self.is_tabular else self.component().build()

    def neural_options(self, default_cost: str) -> dict[str, Any]:
        return self.options | {"cost": self.options.get("cost") or default_cost}

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        check_allocator(self.build())
        return self


class EstimatorChoice(Choice):
    def build(self, allocator: Allocator | None = None, on_device: bool = False) -> Estimator:
        """The chosen estimator; under estimator=auto, the one that `allocator` declares."""
        if self.target:
            return choose_estimator(self.component().build() or "fresh", allocator)
        if self.options:
            raise ShotctlError(f"{self.name} takes no options; add estimator=carry.")
        return choose_estimator("auto" if self.name == "auto" else "fresh", allocator, on_device)

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build()
        return self


class SamplerChoice(Choice):
    _built: dict[Noise, Any] = PrivateAttr(default_factory=dict)

    def under(self, noise: Noise) -> Component:
        """The sampler with this noise, still to be built."""
        if not noise:
            return self.component()
        if "noise" not in inspect.signature(self.component().factory()).parameters:
            raise ShotctlError(
                f"sampler={self.name} takes no noise; use noise=none, or sampler=native."
            )
        return self.component(noise=noise)

    def build(self, noise: Noise) -> Any:
        """Built once, since that may mean opening an account or loading a snapshot."""
        if noise not in self._built:
            self._built[noise] = as_sampler(self.under(noise).build())
        return self._built[noise]


class AnglesChoice(Section):
    name: str
    gammas: list[float] | None = None
    betas: list[float] | None = None


class RunConfig(CommandConfig):
    """What a command needs in order to run RQAOA."""

    allocator: AllocatorChoice
    estimator: EstimatorChoice
    sampler: SamplerChoice
    angles: AnglesChoice
    noise: Noise
    cutoff: Count
    depth: Annotated[Count, Field(le=MAX_DEPTH)]
    seed: Seed
    restarts: Annotated[Count, Field(le=MAX_RESTARTS)] = RunOptions.restarts
    polish: bool = RunOptions.polish
    only_plan: bool = Field(False, alias="plan")

    def holding(self, problems: Iterable[Problem], job: Job) -> Self:
        """This config, with the moment sampler if the default one cannot hold the problems."""
        widest = max((Reduction.of(problem.graph).graph.size for problem in problems), default=0)
        is_default = self.sampler.name == "native" and not job.chose("sampler")
        if not (is_default and self.depth == 1 and widest > max(MAX_QUBITS, self.cutoff)):
            return self
        notify(
            f"{widest} qubits pass the native sampler's {MAX_QUBITS}, so sampler=moment is used."
        )
        return self.model_copy(update={"sampler": SamplerChoice(**conf("sampler/moment"))})

    def run_options(self, **more: Any) -> RunOptions:
        """The options, with the sampler still to be built. A key is taken by its field's name."""
        name, given = self.angles.name, (self.angles.gammas or [], self.angles.betas or [])
        if name != "fixed" and any(given):
            raise ShotctlError(f"angles={name} finds its own angles; use angles=fixed.")
        angles = as_angle_choice(given if name == "fixed" else name, self.depth)
        keys = {field.name for field in dataclasses.fields(RunOptions)}
        plain = self.model_dump(include=keys - {"allocator", "estimator"}, exclude_none=True)
        plain.update({"angles": angles, "sampler": self.sampler.under(self.noise)} | more)
        return RunOptions(**plain)

    @property
    def built_sampler(self) -> Any:
        """This process's own sampler. Each worker builds another from `run_options`."""
        return self.sampler.build(self.noise)

    def allocator_from(self, policy: str | None, tracking_uri: str | None) -> Allocator:
        """The configured allocator, loading `policy` if it is a learned one."""
        name = self.allocator.name
        if self.allocator.is_neural:
            return self._neural(policy and _loaded(policy, name, tracking_uri))
        if not self.allocator.is_tabular:
            if policy is not None:
                raise ShotctlError(
                    f"policy is {policy!r}, but allocator={name} is not learned; "
                    "add allocator=neural, allocator=residual or allocator=direct."
                )
            return self.allocator.build()
        loaded = _loaded(policy or "b1", name, tracking_uri)
        if self.allocator.build() not in (
            Heuristic(),
            Heuristic(z_gap=loaded.z_gap, probe=loaded.probe),
        ):
            raise ShotctlError(
                f"The policy was trained with z_gap={loaded.z_gap} and probe={loaded.probe}, and "
                "keeps them; leave allocator.z_gap and allocator.probe unset."
            )
        return loaded

    def estimator_for(self, allocator: Allocator) -> Estimator:
        """The configured estimator. Under estimator=auto, Neural's suits the sampler."""
        is_neural = isinstance(allocator, Neural)
        return self.estimator.build(allocator, is_neural and is_device(self.built_sampler))

    def neural_options(self, cost: str | None = None) -> dict[str, Any]:
        """Neural's arguments. An unset cost is `cost`, or else the one that suits the sampler."""
        cost = self.allocator.options.get("cost") or cost
        sampler = None if cost == "shots" else self.built_sampler
        # Unlike a circuit's duration, the pause outlasts calibrations, so a rerun decides alike.
        pause = getattr(sampler, "reset_seconds", None)
        device = self.device.timed(pause and round(pause + TYPICAL_CIRCUIT_SECONDS, 7))
        timing = {"job_seconds": device.job_seconds, "shot_seconds": device.shot_seconds}
        default_cost = cost or ("time" if is_device(sampler) else "shots")
        return timing | self.allocator.neural_options(default_cost)

    def _neural(self, trained: Any) -> Neural:
        if trained:
            return Neural(**self.neural_options(trained.cost), network=trained.network)
        return Neural(**self.neural_options())


def _loaded(policy: str, kind: str | None, tracking_uri: str | None) -> Any:
    loaded = load_policy(policy, tracking_uri=tracking_uri)
    if loaded.kind != kind:
        raise ShotctlError(
            f"allocator is {kind}, but the policy {policy} is {loaded.kind}; use "
            f"allocator={loaded.kind}, or give a policy from `train allocator={kind}`."
        )
    return loaded
