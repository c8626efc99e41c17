"""The part of a config that becomes a run's options."""

import dataclasses
import inspect
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.policy import ACTIONS
from shotctl.circuits.angles import as_angle_choice
from shotctl.circuits.noise import Noise
from shotctl.cli.schema import Choice, CommandConfig, Count, Section, Seed
from shotctl.errors import ShotctlError
from shotctl.experiments.execution.components import Component, call_with
from shotctl.experiments.tracking.policies import load_policy
from shotctl.rqaoa.estimators import Estimator, choose_estimator
from shotctl.rqaoa.evidence import Allocator, check_allocator
from shotctl.rqaoa.options import MAX_DEPTH, RunOptions


class AllocatorChoice(Choice):
    @property
    def learned(self) -> bool:
        return self.target is None and self.name in ACTIONS

    def build(self) -> Allocator:
        """The allocator; for a learned one, the Heuristic that holds its feature settings."""
        return call_with(Heuristic, self.options) if self.learned else self.component().build()

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        check_allocator(self.build())
        return self


class EstimatorChoice(Choice):
    def build(self, allocator: Allocator | None = None) -> Estimator:
        """The chosen estimator; under estimator=auto, the one that `allocator` declares."""
        if self.target:
            return choose_estimator(self.component().build() or "fresh", allocator)
        if self.options:
            raise ShotctlError(f"{self.name} takes no options; add estimator=carry.")
        return choose_estimator("auto" if self.name == "auto" else "fresh", allocator)

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build()
        return self


class AnglesChoice(Section):
    name: str
    gammas: list[float] | None = None
    betas: list[float] | None = None


class RunConfig(CommandConfig):
    """What a command needs in order to run RQAOA."""

    allocator: AllocatorChoice
    estimator: EstimatorChoice
    sampler: Choice
    angles: AnglesChoice
    noise: Noise
    cutoff: Count
    depth: Annotated[Count, Field(le=MAX_DEPTH)]
    seed: Seed

    def run_options(self, **more: Any) -> RunOptions:
        """The options, with the sampler still to be built. A key is taken by its field's name."""
        name, given = self.angles.name, (self.angles.gammas or [], self.angles.betas or [])
        if name != "fixed" and any(given):
            raise ShotctlError(f"angles={name} finds its own angles; use angles=fixed.")
        angles = as_angle_choice(given if name == "fixed" else name, self.depth)
        keys = {field.name for field in dataclasses.fields(RunOptions)}
        plain = self.model_dump(include=keys - {"allocator", "estimator"}, exclude_none=True)
        plain.update({"angles": angles, "sampler": self._sampler()} | more)
        return RunOptions(**plain)

    def _sampler(self) -> Component:
        component = self.sampler.component()
        if not self.noise:
            return component
        if "noise" not in inspect.signature(component.factory()).parameters:
            raise ShotctlError(
                f"sampler={self.sampler.name} takes no noise; use noise=none, or sampler=native."
            )
        return self.sampler.component(noise=self.noise)

    def allocator_from(self, policy: str | None, tracking_uri: str | None) -> Allocator:
        """The configured allocator, loading `policy` if it is a learned one."""
        name = self.allocator.name
        if not self.allocator.learned:
            if policy is not None:
                raise ShotctlError(
                    f"policy is {policy!r}, but allocator={name} is not learned; "
                    "add allocator=residual or allocator=direct."
                )
            return self.allocator.build()
        loaded = load_policy(policy or "b1", tracking_uri=tracking_uri)
        if loaded.kind != name:
            raise ShotctlError(
                f"allocator is {name}, but the policy {policy or 'b1'} is {loaded.kind}; use "
                f"allocator={loaded.kind}, or give a policy from `train allocator={name}`."
            )
        if self.allocator.build() not in (
            Heuristic(),
            Heuristic(z_gap=loaded.z_gap, probe=loaded.probe),
        ):
            raise ShotctlError(
                f"The policy was trained with z_gap={loaded.z_gap} and probe={loaded.probe}, and "
                "keeps them; leave allocator.z_gap and allocator.probe unset."
            )
        return loaded
