"""Training as stored work: on a base's problems, at their calibrated caps, resumable."""

from collections.abc import Sequence
from dataclasses import dataclass

from shotctl.experiments.execution.keys import fingerprint
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.execution.progress import progress_bar
from shotctl.experiments.execution.store import Records
from shotctl.experiments.pools.storage import shipped_pool
from shotctl.experiments.protocol.evaluation import (
    CalibrationTask,
    Conditions,
    Protocol,
    check_runnable,
)
from shotctl.experiments.protocol.subsets import SEEN_IN_TRAINING
from shotctl.learning.tabular import CappedInstance, Recipe, Trainer, Training
from shotctl.problems.instance import Instance

# Writing the whole state at every checkpoint would take longer than the training itself.
_SAVE_EVERY_EPISODES = 400


@dataclass(frozen=True)
class _TrainingTask:
    recipe: Recipe
    conditions: Conditions
    instances: Sequence[CappedInstance]

    @property
    def folder(self) -> str:
        return fingerprint(self)

    @property
    def size(self) -> int:
        return max(instance.problem.size for instance, _ in self.instances)

    def run(self, records: Records) -> Training:
        training, validation = (
            [entry for entry in self.instances if entry[0].category == category]
            for category in SEEN_IN_TRAINING
        )
        trainer = Trainer(self.recipe, self.conditions.setting(), training, validation)
        run = Training.from_dict(records["state"]) if "state" in records else trainer.start()
        saved, last = len(run.episodes), self.recipe.regime.episodes
        with progress_bar("Training", last) as show:
            for _ in trainer.checkpoints(run):
                done = len(run.episodes)
                show(done)
                if done == last or done - saved >= _SAVE_EVERY_EPISODES:
                    records["state"], saved = run.to_dict(), done
        return run


def paper_base(base: str | None) -> str | None:
    """`base`, if the paper pool has a same-size set for it."""
    return base if base in ("b0", "b1") else None


def base_instances(base: str) -> list[Instance]:
    """The training and validation problems of a base."""
    if not paper_base(base):
        return shipped_pool(base)
    paper = shipped_pool("paper")
    return [entry for entry in paper if entry.base == base and entry.category in SEEN_IN_TRAINING]


def train(recipes: Sequence[Recipe], protocol: Protocol, runner: Runner) -> list[Training]:
    """Train each recipe, or find it trained."""
    capped = {}
    for base in dict.fromkeys(recipe.base for recipe in recipes):
        instances = base_instances(base)
        check_runnable(instances, protocol.conditions)
        caps = runner.run([CalibrationTask(entry, protocol) for entry in instances], "Calibrating")
        capped[base] = [(entry, cap.shots) for entry, cap in zip(instances, caps, strict=True)]
    tasks = [_TrainingTask(recipe, protocol.conditions, capped[recipe.base]) for recipe in recipes]
    return runner.run(tasks, "Training") if len(tasks) > 1 else list(map(runner.run_here, tasks))
