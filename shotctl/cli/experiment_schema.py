"""Types and ranges of the configs that `train` and `evaluate` share."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from shotctl.cli.schema import CapValue, Choice, Count, RunConfig, Tracking, changed_options
from shotctl.experiments.execution.components import call_with
from shotctl.experiments.execution.parallel import Compute
from shotctl.experiments.pools.screening import generate_pool
from shotctl.experiments.pools.storage import pool_from_files, read_pool, shipped_pool, write_pool
from shotctl.experiments.protocol.calibration import Calibration
from shotctl.experiments.protocol.evaluation import Conditions, Method, Protocol, check_runnable
from shotctl.experiments.protocol.subsets import Subset
from shotctl.problems.instance import Instance
from shotctl.rqaoa.evidence import Allocator

_POOL_SOURCES: dict[str | None, Any] = {
    "files": pool_from_files,
    "generated": generate_pool,
    "stored": read_pool,
}


class ExperimentConfig(RunConfig):
    pool: Choice
    subset: Subset
    tracking: Tracking
    compute: Compute
    cap: CapValue | None
    calibration: Calibration
    curve_scales: list[Annotated[float, Field(gt=0, le=1000)]]
    trials: Count

    def protocol(self, seed: int) -> Protocol:
        """How the methods are compared."""
        conditions = Conditions(
            cutoff=self.cutoff,
            depth=self.depth,
            angles=self.angle_choice(),
            sampler=self.sampler_component(),
        )
        return Protocol(
            conditions=conditions,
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
        admitted = [instance for instance in pool if self.subset.admits(instance.category)]
        check_runnable(admitted, self.protocol(0).conditions)
        return admitted

    def method(self, allocator: Allocator, **labels: Any) -> Method:
        """The configured allocator with its estimator, under a name that shows both."""
        estimator = self.estimator_for(allocator)
        name = (self.allocator.name or type(allocator).__name__) + changed_options(allocator)
        if estimator is not None:
            name += "+carry" + changed_options(estimator)
        return Method(name=name, allocator=allocator, estimator=estimator, **labels)
