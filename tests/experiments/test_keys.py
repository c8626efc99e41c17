"""What the key of stored work covers."""

import shutil
from importlib import metadata
from pathlib import Path

import pytest

import shotctl
from shotctl.experiments.execution import keys
from shotctl.experiments.execution.components import Component

PACKAGE = Path(shotctl.__file__).parent
# A new module must be added either to the key or, if it can change no stored record, here.
UNKEYED = {
    *("__init__", "__main__", "train", "evaluate", "solve", "env", "report", "reproduce"),
    *("compare", "rehearse"),
    *("arrays", "cache", "errors", "formats", "quantum", "cli", "reporting", "text"),
    *("api", "testing", "readers", "spending", "counts"),
    *(f"experiments/{name}" for name in ("__init__", "pools", "analysis", "tracking", "studies")),
    *(f"experiments/{name}" for name in ("shipped_policies", "shipped_pools", "defaults", "kept")),
    *(f"experiments/execution/{name}" for name in ("__init__", "keys", "parallel", "progress")),
    *("experiments/execution/store", "experiments/execution/compiling"),
}


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """A copy of the package, of which keys are then computed."""
    ignored = shutil.ignore_patterns("__pycache__", "policies")
    monkeypatch.setattr(keys, "_PACKAGE", shutil.copytree(PACKAGE, tmp_path / "p", ignore=ignored))
    yield tmp_path / "p"
    keys._code_key.cache_clear()


def key():
    keys._code_key.cache_clear()
    return keys.fingerprint("the same parts")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_the_key_covers_these_libraries_and_every_module_not_excused():
    covered = set(keys.code_version())
    libraries = {name for name in covered if not name.endswith(".py")}
    assert libraries == {
        *("networkx", "numba", "numpy", "scipy", "qiskit", "qiskit-aer", "qiskit-ibm-runtime"),
        "data/correction.json",
    }
    modules = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]
    assert covered - libraries == {
        path.as_posix()
        for path in modules
        if not UNKEYED & {part.as_posix() for part in (path.with_suffix(""), *path.parents)}
    }


def test_an_edit_to_the_code_changes_the_key(copy):
    before = key()
    edit(copy / "allocators" / "uniform.py", "max(1,", "max(2,")
    assert key() != before


def test_comments_docstrings_and_layout_do_not(copy):
    before = key()
    edit(copy / "allocators" / "uniform.py", "The baseline:", "The control:")
    edit(copy / "allocators" / "uniform.py", "in one round and", "at once and")
    edit(copy / "allocators" / "uniform.py", "= 1.0\n", "=  1.0  # All of the cap.\n\n")
    assert key() == before


@pytest.mark.parametrize("library", ["numpy", "scipy", "qiskit", "qiskit-aer"])
def test_another_version_of_a_library_changes_the_key(library, copy, monkeypatch):
    before, version = key(), metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: version(name) + "1" * (name == library))
    assert key() != before


def test_a_moved_source_cannot_drop_out_of_the_key(copy):
    (copy / "allocators").rename(copy / "rules")
    with pytest.raises(FileNotFoundError, match="allocators"):
        key()


def test_editing_the_module_of_a_nested_target_changes_the_key(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    module = tmp_path / "inner_part.py"
    component = Component("shotctl.Uniform", {"fraction": {"_target_": "inner_part.share"}})
    module.write_text("def share():\n    return 0.5\n")
    before = keys.fingerprint(component)
    edit(module, "0.5", "0.25")
    assert keys.fingerprint(component) != before
