"""Opening an MLflow store safely: by many processes at once, after a kill, or after a move."""

import hashlib
import logging
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote, urlsplit

from filelock import FileLock

from shotctl.errors import ShotctlError
from shotctl.experiments.kept import kept
from shotctl.experiments.tracking.secrets import masked, masked_message
from shotctl.formats import write_atomically

if TYPE_CHECKING:
    from mlflow import MlflowClient

_SQLITE = "sqlite:///"
# Marks the experiments whose artifacts lie beside the database, and so move with it.
_PORTABLE_TAG = "shotctl.portable"
# MLflow's own defaults wait four minutes for a failing server, and twenty for a mute one.
_IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "3",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "5",
    "MLFLOW_HTTP_RESPECT_RETRY_AFTER_HEADER": "false",
}
_SILENT_SECONDS = 3


@dataclass(frozen=True)
class MlflowStore:
    """A tracking URI, and the local folder for its locks and, on SQLite, its artifacts."""

    uri: str = field(repr=False)
    home: Path

    def __str__(self) -> str:
        """The URI without its password."""
        return masked(self.uri)

    @classmethod
    def at(cls, uri: str | None, outputs: Path) -> "MlflowStore":
        """`uri`, or else MLFLOW_TRACKING_URI, or else a database in `outputs`."""
        uri = uri or os.environ.get("MLFLOW_TRACKING_URI")
        if uri and not uri.startswith(_SQLITE):
            return cls(uri, outputs.resolve())
        database, options = _sqlite_parts(uri) if uri else (outputs / "mlflow.db", {})
        database = database.resolve()
        return cls(_sqlite_uri(database, **options), database.parent)

    @property
    def database(self) -> Path | None:
        """The SQLite file, if the store is one."""
        return _sqlite_parts(self.uri)[0] if self.uri.startswith(_SQLITE) else None

    @property
    def served(self) -> bool:
        """Whether the store is a tracking server."""
        return self.uri.startswith(("http", "databricks"))

    @property
    def locks(self) -> Path:
        """This store's own folder of lock files."""
        name = self.database.name if self.database else self.uri
        return self.home / ".locks" / hashlib.sha256(name.encode()).hexdigest()[:12]

    def lock(self) -> FileLock:
        """Held while creating anything that two processes must not both create."""
        self.locks.mkdir(parents=True, exist_ok=True)
        return FileLock(self.locks / "store.lock")

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Say so if a server keeps the block waiting, since MLflow retries in silence."""
        notice = f"notice: waiting for MLflow at {self}."
        timer = threading.Timer(_SILENT_SECONDS, lambda: print(notice, file=sys.stderr))
        if not self.database:
            timer.start()
        try:
            yield
        finally:
            timer.cancel()

    def connect(self) -> "MlflowClient":
        """Open the store, creating it if need be."""
        _quieten_mlflow()
        from mlflow import MlflowClient, __version__
        from mlflow.exceptions import MlflowException

        try:
            if not self.database:
                with self.waiting(), impatiently():
                    client = MlflowClient(self.uri)
                    client.search_experiments(max_results=1)
                return client
            with self.lock():
                if not self.database.exists():
                    write_atomically(self.database, kept("mlflow", __version__, _blank_database))
                try:
                    client = MlflowClient(self.uri)
                except MlflowException as error:
                    if "out-of-date database schema" not in str(error):
                        raise
                    _upgrade_database(self.database)
                    client = MlflowClient(self.uri)
                self._follow_move(self.database)
                return client
        except OSError:
            raise
        except Exception as error:
            remedy = (
                "check the server and tracking.uri, or raise MLFLOW_HTTP_REQUEST_MAX_RETRIES or "
                "MLFLOW_HTTP_REQUEST_TIMEOUT to wait longer"
                if self.served
                else "set tracking.uri to sqlite:///FILE or http://SERVER, or move a damaged "
                "file away"
            )
            raise ShotctlError(
                f"The MLflow store {self} could not be opened ({cause_of(error)}); {remedy}."
            ) from None

    def experiment_id(self, client: "MlflowClient", name: str) -> str:
        """Find or create an experiment."""
        from mlflow.exceptions import MlflowException

        with self.lock():
            if client.get_experiment_by_name(name) is None:
                location = None if self.served else self._artifact_root()
                try:
                    client.create_experiment(name, location, {_PORTABLE_TAG: str(not self.served)})
                except MlflowException as error:
                    # Our lock does not reach a job on another machine, which may have been first.
                    if error.error_code != "RESOURCE_ALREADY_EXISTS":
                        raise
        experiment = client.get_experiment_by_name(name)
        if experiment is None or experiment.lifecycle_stage != "active":
            raise ShotctlError(
                f"tracking.experiment is {name!r}, which was deleted in MLflow; restore it with "
                "`mlflow experiments restore`, or use another name."
            )
        return experiment.experiment_id

    def _artifact_root(self) -> str:
        return (self.home / "artifacts").as_uri()

    def _follow_move(self, database: Path) -> None:
        """MLflow stores absolute artifact paths and has no call to change them."""
        root = self._artifact_root()
        with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
            moved = connection.execute(
                "SELECT experiment_id FROM experiments JOIN experiment_tags USING (experiment_id) "
                "WHERE key = ? AND value = 'True' AND artifact_location != ?",
                (_PORTABLE_TAG, root),
            ).fetchall()
            for (experiment,) in moved:
                connection.execute(
                    "UPDATE runs SET artifact_uri = ? || '/' || run_uuid || '/artifacts' "
                    "WHERE experiment_id = ?",
                    (root, experiment),
                )
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    (root, experiment),
                )


@contextmanager
def impatiently() -> Iterator[None]:
    """Give up on a server within seconds, unless the user's own settings say otherwise."""
    unset = {name: value for name, value in _IMPATIENT.items() if name not in os.environ}
    os.environ.update(unset)
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


def cause_of(error: Exception) -> str:
    """The first line of one of MLflow's messages, which quote the URI with its password."""
    return masked_message(str(error)).partition("\n")[0]


def _sqlite_uri(database: Path, /, **options: Any) -> str:
    """A URI that opens `database`, whatever its path holds."""
    name = database.as_posix()
    if not options and not {"?", "%"} & set(name):
        return f"{_SQLITE}{name}"
    from sqlalchemy import URL

    # SQLAlchemy 2.0 has no escapes, but SQLite's own file: form has. Slashes are escaped too,
    # or MLflow would create the folders that it sees in the name.
    query = options | {"uri": "true"}
    return str(URL.create("sqlite", database=f"file:{quote(name, safe='')}", query=query))


def _sqlite_parts(uri: str) -> tuple[Path, Mapping[str, Any]]:
    """The file that the installed SQLAlchemy would open, and the query's options."""
    from sqlalchemy import make_url

    url = make_url(uri)
    name = url.database or ""
    if "uri" in url.query and name.startswith("file:"):
        name = unquote(urlsplit(name).path)
    return Path(name), url.query


def _blank_database() -> bytes:
    """Build the schema elsewhere: a database killed halfway through its migrations never opens."""
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        draft = Path(folder) / "mlflow.db"
        MlflowClient(_sqlite_uri(draft)).search_experiments()
        with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
            # The default experiment names the working directory. MLflow makes it anew.
            connection.executescript("DELETE FROM experiments; VACUUM")
            return connection.serialize()


def _upgrade_database(database: Path) -> None:
    """Bring a database that an older MLflow wrote to the installed one's schema."""
    backup = database.with_name(f"{database.name}.{time.strftime('%Y%m%d-%H%M%S')}.backup")
    shutil.copy2(database, backup)
    command = [sys.executable, "-m", "mlflow", "db", "upgrade", _sqlite_uri(database)]
    if subprocess.run(command, capture_output=True, check=False).returncode:
        backup.replace(database)
        raise ShotctlError("its schema could not be upgraded; a newer MLflow may have written it")
    print(f"notice: upgraded {database} for this MLflow; the old one is {backup}.", file=sys.stderr)


def _quieten_mlflow() -> None:
    if "DO_NOT_TRACK" not in os.environ:
        os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "WARNING")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    logging.getLogger("alembic").setLevel(logging.WARNING)
    # It logs each database error with its SQL, and then raises it; we report what is raised.
    logging.getLogger("mlflow.store.db.utils").disabled = True
