"""Types and ranges of the configs that every command shares. The values are in conf/."""

import dataclasses
import inspect
import re
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.policy import ACTIONS, Policy
from shotctl.circuits.angles import as_angle_choice
from shotctl.circuits.circuit import Angles
from shotctl.circuits.noise import Noise
from shotctl.errors import ShotctlError
from shotctl.experiments.execution.components import Component, call_with
from shotctl.experiments.tracking.policies import load_policy
from shotctl.rqaoa.estimators import Estimator
from shotctl.rqaoa.estimators.carry_over import CarryOver
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.loop import MAX_CAP, MAX_DEPTH, check_strategy
from shotctl.rqaoa.result import DeviceTime

Count = Annotated[int, Field(strict=True, ge=1)]
Seed = Annotated[int, Field(strict=True, ge=0)]
CapValue = Annotated[Count, Field(le=MAX_CAP)]


class Section(BaseModel):
    """A part of a config that has no keys but its declared ones."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )


class Choice(Section):
    """An option of a config group. Its other keys are the arguments of whatever it names."""

    model_config = ConfigDict(extra="allow")

    name: str | None = None
    target: str | None = Field(None, alias="_target_")

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def component(self, **more: Any) -> Component:
        return Component(self.target or "", self.options | more)


class AllocatorChoice(Choice):
    @property
    def learned(self) -> bool:
        return self.target is None and self.name in ACTIONS

    def build(self) -> Allocator:
        """The allocator; for a learned one, the Heuristic that holds its feature settings."""
        return call_with(Heuristic, self.options) if self.learned else self.component().build()

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        check_strategy(self.build(), None)
        return self


class EstimatorChoice(Choice):
    def build(self, prefers_carry: bool = False) -> Estimator | None:
        if self.target:
            return self.component().build()
        if self.options:
            raise ShotctlError(f"{self.name} takes no options; add estimator=carry.")
        return CarryOver() if self.name == "auto" and prefers_carry else None

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        check_strategy(Heuristic(), self.build())
        return self


class AnglesChoice(Section):
    name: str
    gammas: list[float] | None = None
    betas: list[float] | None = None


class Tracking(Section):
    uri: str | None
    experiment: Annotated[str, Field(min_length=1)]


class CommandConfig(Section):
    output_dir: Path
    device: DeviceTime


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

    def angle_choice(self) -> str | Angles:
        """A search method's name, or the user's own angles."""
        name, given = self.angles.name, (self.angles.gammas or [], self.angles.betas or [])
        if name != "fixed" and any(given):
            raise ShotctlError(f"angles={name} finds its own angles; use angles=fixed.")
        return as_angle_choice(given if name == "fixed" else name, self.depth)

    def sampler_component(self) -> Component:
        """The sampler with its noise."""
        component = self.sampler.component()
        if not self.noise:
            return component
        if "noise" not in inspect.signature(component.factory()).parameters:
            raise ShotctlError(
                f"sampler={self.sampler.name} takes no noise; use noise=none, or sampler=native."
            )
        return self.sampler.component(noise=self.noise)

    def estimator_for(self, allocator: Allocator) -> Estimator | None:
        """The chosen estimator; under estimator=auto, the one that `allocator` was made for."""
        trained_with = allocator.about.get("estimator") if isinstance(allocator, Policy) else None
        return self.estimator.build(self.allocator.name == "frugal" or trained_with == "CarryOver")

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


def changed_options(strategy: Any) -> str:
    """A dataclass's options that differ from their defaults, as "(key=value)"."""
    if isinstance(strategy, Policy) or not dataclasses.is_dataclass(strategy):
        return ""
    changed = [
        f"{field.name}={getattr(strategy, field.name)}"
        for field in dataclasses.fields(strategy)
        if field.init and str(getattr(strategy, field.name)) != str(field.default)
    ]
    return f"({', '.join(changed)})" if changed else ""


ConfigT = TypeVar("ConfigT", bound=Section)


def validated(schema: type[ConfigT], content: Any) -> ConfigT:
    """Check a resolved config, naming each key that is wrong."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        raise ShotctlError("\n".join(dict.fromkeys(map(_explained, error.errors())))) from None


def _explained(problem: Any) -> str:
    # Pydantic adds the type that it tried to the place of a union's error.
    key = ".".join(str(part) for part in problem["loc"] if str(part).isidentifier())
    if problem["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"{key} is not a config key; check its spelling against --cfg job."
    if problem["type"] != "value_error":
        return f"{key} is {problem['input']!r}; {problem['msg'].replace('Input', 'it', 1)}."
    message = str(problem["ctx"]["error"])
    if not key or message.startswith(key):
        return message
    return f"{key}.{message}" if re.match(r"\w+ is ", message) else f"{key}: {message}"
