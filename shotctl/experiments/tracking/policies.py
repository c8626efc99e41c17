"""Finding a policy by its name, its path or its MLflow run."""

import re
import tempfile
from os import PathLike
from pathlib import Path

from shotctl.allocators.policy import Policy, read_policy
from shotctl.errors import ShotctlError
from shotctl.experiments.tracking.mlflow_store import MlflowStore

SHIPPED_POLICIES = Path(__file__).parents[2] / "data" / "policies"
POLICY_FILE = "policy.json"


def load_policy(source: str | PathLike[str], *, tracking_uri: str | None = None) -> Policy:
    """Load a trained allocator.

    Args:
        source: "b0" or "b1", which ship with the package; a policy file, or the run folder that
            holds one; or "runs:/<run id>".
        tracking_uri: The MLflow store of a run. By default MLFLOW_TRACKING_URI, or else
            outputs/mlflow.db.
    """
    shipped = {path.stem: path for path in SHIPPED_POLICIES.glob("*.json")}
    if isinstance(source, str) and source in shipped:
        return read_policy(shipped[source])
    if run := re.fullmatch(r"runs:/+([^/]*)/?(.*)", str(source)):
        return _from_run(MlflowStore.at(tracking_uri, Path("outputs")), *run.groups())
    path = Path(source).expanduser()
    if not path.exists():
        raise ShotctlError(
            f"There is no policy {str(source)!r}; give a policy file, runs:/<run id>, or one of "
            f"{', '.join(sorted(shipped))}."
        )
    return read_policy(path / POLICY_FILE if path.is_dir() else path)


def _from_run(store: MlflowStore, run_id: str, artifact: str) -> Policy:
    if store.database and not store.database.exists():
        raise ShotctlError(
            f"There is no MLflow store at {store.database} to look up run {run_id} in; "
            "run from the folder that holds outputs/, or set MLFLOW_TRACKING_URI."
        )
    client = store.connect()
    from mlflow.exceptions import MlflowException

    with tempfile.TemporaryDirectory() as folder:
        try:
            path = client.download_artifacts(run_id, artifact or POLICY_FILE, folder)
        except (MlflowException, OSError) as error:
            raise ShotctlError(
                f"No policy could be fetched from run {run_id!r} at {store.uri} ({error}); "
                "give the id of a finished train run with allocator=residual or direct."
            ) from None
        return read_policy(Path(path))
