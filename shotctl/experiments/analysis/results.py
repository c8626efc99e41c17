"""A folder of results: what `train`, `evaluate` and `reproduce` write, and `report` reads."""

import hashlib
import io
import json
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from shotctl.errors import ShotctlError
from shotctl.experiments.analysis.summary import summarise
from shotctl.formats import header, read_versioned, require_types, write_atomically
from shotctl.learning.training import Training
from shotctl.rqaoa.device import DeviceTime
from shotctl.text import printable

MANIFEST = "results.json"
_FILES = ("pairs.csv", "curve.csv", "excluded.csv", "trainings.json")
_TEXT_COLUMNS = ("method", "policy", "base", "problem", "category", "family", "condition")
# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
_NEEDS_APOSTROPHE = r"^(?=[=+\-@'])"


@dataclass(frozen=True, kw_only=True)
class Results:
    """One study's results.

    Attributes:
        study: What the report calls it. Of two folders with the same study, it takes the newer.
        pairs: A row for each policy and problem in the chosen subset.
        curve: Uniform's success at scaled caps, for each problem.
        excluded: The pairs that were evaluated but fall outside the subset.
        trainings: The training runs behind the learned policies, by the `policy` column.
        about: The config that produced it.
    """

    study: str = ""
    pairs: pd.DataFrame
    curve: pd.DataFrame
    excluded: pd.DataFrame
    trainings: dict[str, Training] = field(default_factory=dict)
    about: dict[str, Any] = field(default_factory=dict)

    def summary(self, device: DeviceTime | None = None) -> pd.DataFrame:
        """A row for each method and condition, from the `common_pairs`."""
        by = [name for name in ("condition", "method") if name in self.pairs]
        return summarise(self.common_pairs(), self.curve, by, device)

    def common_pairs(self) -> pd.DataFrame:
        """The pairs at the cap, on problems that every method ran on."""
        pairs = self.pairs[self.pairs["cap_scale"] == 1]
        methods = pairs.groupby("problem")["method"].transform("nunique")
        most = methods.groupby(pairs.get("condition", methods * 0)).transform("max")
        return pairs[methods == most]

    def unfiltered(self) -> "Results":
        """These results with the pairs that the subset left out."""
        if self.excluded.empty:
            return self
        pairs = pd.concat(filter(len, [self.pairs, self.excluded]), ignore_index=True)
        return replace(self, pairs=pairs, excluded=self.excluded[:0])

    def write(self, folder: Path) -> None:
        """Save. The manifest goes last, so a folder that has one is complete."""
        files = {
            "pairs.csv": to_csv(self.pairs),
            "curve.csv": to_csv(self.curve),
            "excluded.csv": to_csv(self.excluded),
            "trainings.json": json.dumps({k: v.to_dict() for k, v in self.trainings.items()}),
        }
        for name, text in files.items():
            write_atomically(folder / name, text)
        manifest = {
            **header("results"),
            "study": self.study,
            "written": datetime.now(UTC).isoformat(),
            "about": self.about,
            "checksums": {name: _checksum(text) for name, text in files.items()},
        }
        write_atomically(folder / MANIFEST, json.dumps(manifest, indent=1))

    @classmethod
    def read(cls, folder: Path) -> "Results":
        """Load a folder that `write` filled."""
        manifest = _read_manifest(folder / MANIFEST)
        texts = {name: _intact(folder / name, manifest["checksums"].get(name)) for name in _FILES}
        trainings = json.loads(texts["trainings.json"])
        return cls(
            study=manifest["study"],
            pairs=_from_csv(texts["pairs.csv"]),
            curve=_from_csv(texts["curve.csv"]),
            excluded=_from_csv(texts["excluded.csv"]),
            trainings={name: Training.from_dict(run) for name, run in trainings.items()},
            about=manifest["about"],
        )


def newest_results(root: Path) -> dict[str, Results]:
    """The newest results of each study in or below `root`, oldest first."""
    manifests = {
        path.parent: _read_manifest(path)
        for path in root.rglob(MANIFEST)
        # MLflow's artifacts hold copies of what the run folders hold.
        if "artifacts" not in path.relative_to(root).parts
    }
    oldest_first = sorted(manifests, key=lambda folder: manifests[folder]["written"])
    newest = {manifests[folder]["study"]: folder for folder in oldest_first}
    newest = dict(sorted(newest.items(), key=lambda entry: oldest_first.index(entry[1])))
    return {study: Results.read(folder) for study, folder in newest.items()}


def to_csv(table: pd.DataFrame) -> str:
    """CSV text in which a user's names stay text, each on its line, in a spreadsheet."""
    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe[column] = table[column].map(lambda v: printable(v) if isinstance(v, str) else v)
    safe = safe.replace(_NEEDS_APOSTROPHE, "'", regex=True)
    return safe.to_csv(index=False, lineterminator="\n")


def _read_manifest(path: Path) -> dict[str, Any]:
    manifest = read_versioned(path, "results")
    try:
        require_types(manifest, study=str, written=str, about=dict, checksums=dict)
    except ValueError as error:
        raise ShotctlError(f"{path} is damaged ({error}); rerun the command.") from None
    return manifest


def _from_csv(text: str) -> pd.DataFrame:
    as_text = dict.fromkeys(_TEXT_COLUMNS, lambda cell: cell.removeprefix("'"))
    return pd.read_csv(io.StringIO(text), converters=as_text, lineterminator="\n")


def _intact(path: Path, checksum: str | None) -> str:
    stored = path.read_bytes().decode(errors="replace") if path.is_file() else ""
    # Git may have changed the line endings, and earlier releases left returns in names.
    for text in (stored, stored.replace("\r\n", "\n")):
        if _checksum(text) == checksum:
            return text
    raise ShotctlError(
        f"{path} is missing, damaged or edited; rerun the command that wrote it, which "
        "reuses its finished work."
    )


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
