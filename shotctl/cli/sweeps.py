"""A multirun: one parent run in MLflow, and every job's outcome told at the end."""

import json
import sys
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from shotctl.cli.job import PARENT_FILE, SWEEP_CONFIG_FILE, Job, naming_overrides, with_secrets
from shotctl.cli.schema import Tracking, validated
from shotctl.errors import ShotctlError
from shotctl.experiments.execution.parallel import prepare_worker
from shotctl.experiments.tracking.mlflow_store import MlflowStore
from shotctl.experiments.tracking.runs import Run, tracked_run
from shotctl.experiments.tracking.secrets import mask_yaml_files, masked, masked_message
from shotctl.formats import write_atomically

_OUTCOME_FILE = "outcome.json"

# What ends the sweep. Hydra pickles its callbacks for the workers, so they cannot hold it.
_closing = ExitStack()


class SweepCallback(Callback):
    """Opens the parent run before any job starts."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        folder = Path(config.hydra.sweep.dir)
        try:
            _closing.enter_context(_sweep(config, folder))
        except ShotctlError as error:
            # Hydra would reduce an ordinary exception here to a warning, and carry on.
            sys.exit(f"error: {masked_message(str(error))}")


@contextmanager
def supervised() -> Iterator[None]:
    """Close the sweep, if there is one, however it ends."""
    try:
        with _closing:
            yield
    except BrokenExecutor:
        raise ShotctlError(
            "A worker was killed, perhaps for lack of memory. Finished work is kept; lower "
            "compute.cache_mb or the number of workers, and run the same command again."
        ) from None


@contextmanager
def reported(
    job: Job, message_of: Callable[[BaseException], str], expected: tuple[type[BaseException], ...]
) -> Iterator[None]:
    """Write down how a sweep's job ended, so that its failure stops or hides no other."""
    prepare_worker()
    failure = None
    try:
        yield
    except expected as error:
        failure = masked_message(message_of(error))
    except Exception as error:
        # Submitit raises its own inside a job that has run out of time.
        failure = masked_message(str(error) if _is_submitits(error) else traceback.format_exc())
    outcome = {"overrides": job.overrides, "metrics": job.metrics, "error": failure}
    write_atomically(job.folder / _OUTCOME_FILE, json.dumps(outcome))
    print(f"{'Failed' if failure else 'Finished'}: {job.name}", file=sys.stderr)


@contextmanager
def _sweep(config: DictConfig, folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        # Each job does this as it starts, but there may be none.
        stack.callback(lambda: mask_yaml_files(folder.glob(SWEEP_CONFIG_FILE)))
        parent = None
        if config.hydra.job.name != "solve":
            given = OmegaConf.to_container(with_secrets(config).tracking, resolve=True)
            tracking = validated(Tracking, given)
            store = MlflowStore.at(tracking.uri, Path(config.output_dir))
            chosen = config.hydra.runtime.choices.get("sweeps")
            words = [chosen or "", *naming_overrides(list(config.hydra.overrides.task))]
            name = " ".join(["sweep", config.hydra.job.name, *filter(None, words)])
            tags = {"command": "sweep"}
            parent = stack.enter_context(tracked_run(store, tracking.experiment, name, tags))
            write_atomically(folder / PARENT_FILE, f"{store}\n{parent.id}\n")
        lost = []
        try:
            yield
        except RuntimeError as error:
            if not (lost := _outcomes_of_lost_jobs(error)):
                raise
            if parent:
                parent.end_abandoned_runs()
        _remove_pickled_secrets(config, folder)
        _tell_outcomes(folder, parent, lost)


def _tell_outcomes(folder: Path, parent: Run | None, lost: list[dict[str, Any]]) -> None:
    paths = sorted(folder.rglob(_OUTCOME_FILE), key=lambda path: (len(str(path)), path))
    outcomes = [json.loads(path.read_bytes()) for path in paths] + lost
    if parent and (scored := [entry for entry in outcomes if "pairs" in entry["metrics"]]):
        from shotctl.cli.sweep_table import show_sweep

        show_sweep(scored, folder / "sweep.csv")
        with parent.store.waiting():
            parent.client.log_artifact(parent.id, str(folder / "sweep.csv"))
    if failed := [entry for entry in outcomes if entry["error"]]:
        causes = (f"\n  {' '.join(entry['overrides'])}: {entry['error']}" for entry in failed)
        raise ShotctlError(f"{len(failed)} of {len(outcomes)} jobs failed:{''.join(causes)}")


def _is_submitits(error: Exception) -> bool:
    """Told by name, since submitit is optional."""
    return type(error).__module__.startswith("submitit.")


def _outcomes_of_lost_jobs(error: Exception) -> list[dict[str, Any]]:
    """Wait for the rest of submitit's jobs, and speak for those that could not report."""
    # The launcher stops at the first lost job, and only its frame still holds the others.
    scopes = (frame.f_locals for frame, _ in traceback.walk_tb(error.__traceback__))
    launcher = next((scope for scope in scopes if {"jobs", "job_overrides"} <= set(scope)), None)
    if not (launcher and _is_submitits(error)):
        return []
    lost = []
    for job, overrides in zip(launcher["jobs"], launcher["job_overrides"], strict=True):
        job.wait()
        if not job.paths.result_pickle.exists() or job.exception():
            cause = (
                f"The job was killed, perhaps for lack of memory or time; see {job.paths.stderr}. "
                "Finished work is kept; the same command carries on."
            )
            lost.append({"overrides": naming_overrides(overrides), "metrics": {}, "error": cause})
    return lost


def _remove_pickled_secrets(config: DictConfig, folder: Path) -> None:
    """Submitit hands jobs their config in files, which they need until they have ended."""
    content = OmegaConf.to_container(config)
    if masked(content) != content:
        for path in folder.glob(".submitit/*/*.pkl"):
            path.unlink()
