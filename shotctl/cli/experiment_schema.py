"""Types and ranges of the configs that `train` and `evaluate` share."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from shotctl.allocators.policy import Policy
from shotctl.cli.job import Job
from shotctl.cli.run_schema import RunConfig
from shotctl.cli.schema import CapValue, Choice, ComputeSection, Count, filled_from
from shotctl.earlier_releases import class_name, unwrapped
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import call_with
from shotctl.experiments.pools.screening import generate_pool
from shotctl.experiments.pools.storage import pool_from_files, read_pool, shipped_pool, write_pool
from shotctl.experiments.protocol.calibration import Calibration
from shotctl.experiments.protocol.controls import NO_SHOTS, alike, models_for, simplest_saver
from shotctl.experiments.protocol.evaluation import EvaluationPlan, Method, check_runnable
from shotctl.experiments.protocol.subsets import Subset
from shotctl.experiments.tracking.secrets import masked
from shotctl.problems.instance import Instance
from shotctl.rqaoa.estimators import Fresh
from shotctl.rqaoa.estimators.shipped import LABELS
from shotctl.rqaoa.evidence import Allocator
from shotctl.rqaoa.options import RunOptions, choose_estimator

_POOL_SOURCES: dict[str | None, Any] = {
    "files": pool_from_files,
    "generated": generate_pool,
    "stored": read_pool,
}


class ExperimentConfig(RunConfig):
    pool: Choice
    subset: Annotated[Subset, filled_from(conf("subset/complete"))]
    compute: ComputeSection
    cap: CapValue | None
    time_cap: CapValue = conf("protocol")["time_cap"]
    calibration: Annotated[Calibration, filled_from(conf("protocol")["calibration"])]
    curve_scales: list[Annotated[float, Field(gt=0, le=1000)]]
    trials: Count

    def plan(self, seed: int) -> EvaluationPlan:
        """How the methods are compared. The baseline is one unpolished run, by the paper's rule."""
        return EvaluationPlan(
            options=self.run_options(
                cap=RunOptions.cap, restarts=1, polish=False, recombine=False, rule=None
            ),
            calibration=self.calibration,
            cap=self.cap,
            trials=self.trials,
            seed=seed,
            curve_scales=tuple(sorted(set(self.curve_scales))),
        )

    def instances(self, run_folder: Path) -> list[Instance]:
        """The pool's problems that the subset admits. A new pool is saved in the run folder."""
        name, options = self.pool.name, self.pool.options
        if name in _POOL_SOURCES:
            given = {key: value for key, value in options.items() if value is not None}
            pool = call_with(_POOL_SOURCES[name], given)
            write_pool(pool, run_folder / "pool.json")
        else:
            pool = call_with(shipped_pool, {"name": name, **options})
        return [instance for instance in pool if self.subset.admits(instance.category)]

    def fitted_to(self, instances: list[Instance], job: Job) -> Self:
        """This config, with a sampler that holds the instances; or an error, before any work."""
        fitted = self.holding((instance.problem for instance in instances), job)
        check_runnable(instances, fitted.run_options(sampler=fitted.built_sampler))
        return fitted

    def method(self, allocator: Allocator, **labels: Any) -> Method:
        """The configured allocator with its estimator, under a name that shows both."""
        estimator = choose_estimator(self.estimator.build(), allocator, self.built_sampler)
        name = _label(allocator, self.allocator.name)
        if type(estimator) is not Fresh:
            name += "+" + _label(estimator, LABELS.get(type(estimator)))
        options = self.model_dump(
            include={"restarts", "polish", "recombine"}, exclude_defaults=True
        )
        name += "".join(f", {key}={value}" for key, value in options.items())
        if rule := self.rule.hook:
            settings = ", ".join(f"{key}={value}" for key, value in masked(rule.options).items())
            name += f", rule={self.rule.name or rule.target.rpartition('.')[2]}"
            name += f"({settings})" if settings else ""
            options["rule"] = rule
        if allocator.cost == "time" and self.cap is None:
            options["cap"] = self.time_cap
        return Method(
            name=name, allocator=allocator, estimator=estimator, options=options, **labels
        )

    def controls(self, method: Method, instances: list[Instance]) -> list[Method]:
        """The simple methods to show beside Neural, a custom allocator, or other run options."""
        is_custom = not type(unwrapped(method.allocator)).__module__.startswith("shotctl.")
        # A command that has been paid for before must not come to cost more.
        if self.allocator.kind == "neural" or (is_custom and not self.built_sampler.paid):
            found = [simplest_saver(method.allocator.cost), NO_SHOTS]
        else:
            found = [NO_SHOTS] if method.options or is_custom else []
        return [alike(each, method) for each in (*found, *models_for(instances, self.depth))]


def _label(plugin: object, name: str | None) -> str:
    """Its name, with a dataclass's options that differ from their defaults as "(key=value)"."""
    strategy, name = unwrapped(plugin), name or class_name(plugin)
    if isinstance(strategy, Policy) or not dataclasses.is_dataclass(strategy):
        return name
    values = {
        field.name: str(getattr(strategy, field.name))
        for field in dataclasses.fields(strategy)
        if field.init and field.repr and str(getattr(strategy, field.name)) != str(field.default)
    }
    changed = [f"{key}={value}" for key, value in masked(values).items()]
    return f"{name}({', '.join(changed)})" if changed else name
