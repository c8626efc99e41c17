"""The part of a config that becomes a run's options."""

import inspect
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, model_validator

from shotctl.allocators.heuristic import Heuristic
from shotctl.allocators.neural import Neural
from shotctl.allocators.stored import LEARNED
from shotctl.circuits.angles import as_angle_choice
from shotctl.circuits.circuit import Sampler
from shotctl.circuits.noise import Noise
from shotctl.cli.job import Job
from shotctl.cli.schema import Choice, CommandConfig, Count, Seed
from shotctl.errors import NonNegative, ShotctlError
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component, Hook, built, check_options
from shotctl.experiments.tracking.policies import load_policy
from shotctl.problems.ising import Problem
from shotctl.rqaoa.device import DeviceTime
from shotctl.rqaoa.estimators import Fresh, as_estimator
from shotctl.rqaoa.evidence import Allocator, as_allocator
from shotctl.rqaoa.options import MAX_DEPTH, MAX_PENALTY, MAX_RESTARTS, CheckedOptions, RunOptions
from shotctl.samplers import as_planned, as_sampler, default_sampler


class AllocatorChoice(Choice):
    @property
    def shipped_policies(self) -> tuple[str | None, ...]:
        return LEARNED[self.kind].shipped if self.kind else (None,)

    @property
    def kind(self) -> str | None:
        """The kind of policy that it takes, if it is learned."""
        if self.target:
            return Neural.kind if self.target == "shotctl.Neural" else None
        return self.name if self.name in LEARNED else None

    def build(self, sampler: Sampler, device: DeviceTime, trained: Any = None) -> Allocator:
        if not self.kind:
            return as_allocator(self.component().build())
        learned = LEARNED[self.kind]
        check_options(learned if self.target else Heuristic, self.options)
        return learned.configured(self.options, trained, sampler, device)

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build(Sampler(), DeviceTime())
        return self


class EstimatorChoice(Choice):
    def build(self) -> object:
        """What `run_rqaoa` would be given."""
        if self.target:
            return as_estimator(self.component().build() or Fresh())
        if self.options:
            raise ShotctlError(f"{self.name} takes no options; add estimator=carry.")
        return "auto" if self.name == "auto" else "fresh"

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build()
        return self


class HookChoice(Choice):
    """A function of the user's, or without a target the built-in way."""

    @property
    def hook(self) -> Hook | None:
        return Hook(self.target, self.options) if self.target else None

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        if self.hook:
            self.hook.build()
        elif "target" in self.model_fields_set:
            raise ShotctlError("_target_ is null; name your function, as module.name.")
        elif self.options:
            raise ShotctlError(f"{self.name} takes no option {min(self.options)}.")
        return self


class AnglesChoice(HookChoice):
    gammas: list[float] | None = None
    betas: list[float] | None = None

    def at(self, depth: int) -> object:
        """What `run_rqaoa` would be given."""
        given = self.gammas or [], self.betas or []
        if self.name != "fixed" and any(given):
            raise ShotctlError(f"angles={self.name} finds its own angles; use angles=fixed.")
        return self.hook or as_angle_choice(given if self.name == "fixed" else self.name, depth)


class SamplerChoice(Choice):
    _built: dict[str, Sampler] = PrivateAttr(default_factory=dict)

    def under(self, noise: Noise, circuit: Hook | None = None) -> Component:
        """The sampler with this noise and this circuit, still to be built."""
        if noise and "noise" not in inspect.signature(self.component().factory()).parameters:
            raise ShotctlError(
                f"sampler={self.name} takes no noise; use noise=none, or sampler=native."
            )
        plain = self.component(noise=noise) if noise else self.component()
        parts = {"sampler": plain, "circuit": circuit}
        return Component("shotctl.samplers.with_circuit", parts) if circuit else plain

    def build(self, noise: Noise, circuit: Hook | None = None) -> Sampler:
        """Built once, since that may mean opening an account or loading a snapshot."""
        if (key := repr((noise, circuit))) not in self._built:
            self._built[key] = as_sampler(self.under(noise, circuit).build())
        return self._built[key]


class RunConfig(CommandConfig):
    """What a command needs in order to run RQAOA."""

    allocator: AllocatorChoice
    estimator: EstimatorChoice
    sampler: SamplerChoice
    angles: AnglesChoice
    rule: HookChoice = HookChoice.model_construct()
    circuit: HookChoice = HookChoice.model_construct()
    noise: Noise
    cutoff: Count
    depth: Annotated[Count, Field(le=MAX_DEPTH)]
    seed: Seed
    restarts: Annotated[Count, Field(le=MAX_RESTARTS)] = RunOptions.restarts
    polish: bool = RunOptions.polish
    recombine: bool = RunOptions.recombine
    penalty: Annotated[NonNegative, Field(le=MAX_PENALTY)] | None = None
    feasibility_seconds: NonNegative = RunOptions.feasibility_seconds
    only_plan: bool = Field(False, alias="plan")

    def holding(self, problems: Iterable[Problem], job: Job) -> Self:
        """This config, with the sampler that suits the problems unless one was chosen."""
        if self.sampler.name != "native" or job.chose("sampler"):
            return self
        if (name := default_sampler(problems, self.cutoff)) == self.sampler.name:
            return self
        return self.model_copy(update={"sampler": SamplerChoice(**conf(f"sampler/{name}"))})

    def run_options(self, **more: Any) -> RunOptions:
        """The options, with the sampler still to be built. A key is taken by its field's name."""
        named: dict[str, Any] = {
            "angles": self.angles.at(self.depth),
            "rule": self.rule.hook,
            "sampler": self.sampler.under(self.noise, self.circuit.hook),
        }
        keys = vars(RunOptions()).keys() - {"allocator", "estimator", *named}
        return RunOptions(**self.model_dump(include=keys, exclude_none=True) | named | more)

    @property
    def built_sampler(self) -> Sampler:
        """This process's own sampler. Each worker builds another from `run_options`."""
        sampler = self.sampler.build(self.noise, self.circuit.hook)
        return as_planned(sampler) if self.only_plan else sampler

    def built_allocator(self, policy: str | None = None) -> Allocator:
        """The configured allocator, with the weights of `policy` if one is named."""
        kind, trained = self.allocator.kind, None
        if policy is not None:
            if not kind:
                raise ShotctlError(
                    f"policy is {policy!r}, but allocator={self.allocator.name} is not learned; "
                    "add allocator=neural, allocator=residual or allocator=direct."
                )
            trained = load_policy(policy, tracking_uri=self.mlflow_store.uri)
            if trained.kind != kind:
                raise ShotctlError(
                    f"allocator is {kind}, but the policy {policy} is {trained.kind}; use "
                    f"allocator={trained.kind}, or give a policy from `train allocator={kind}`."
                )
        return self.allocator.build(self.built_sampler, self.device, trained)

    def options_with(self, allocator: Allocator) -> CheckedOptions:
        """The options with all of them built, and with this allocator."""
        parts = {"allocator": allocator, "estimator": self.estimator.build()}
        return built(self.run_options(**parts, sampler=self.built_sampler))
