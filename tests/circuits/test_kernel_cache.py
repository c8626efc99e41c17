"""Numba's cache follows only a kernel's own file. These tests keep it from ever going stale."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import shotctl

pytestmark = pytest.mark.slow

PACKAGE = Path(shotctl.__file__).parent


def test_a_kernel_uses_other_files_only_if_its_cache_follows_them():
    checked = 0
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(path.read_bytes())
        imports = (node for node in tree.body if isinstance(node, ast.ImportFrom))
        sources = {name.name: node.module for node in imports for name in node.names}
        for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
            decorator = "".join(map(ast.unparse, function.decorator_list))
            if decorator == "kernel" or decorator.startswith("njit(cache"):
                nodes = (node for line in function.body for node in ast.walk(line))
                used = {sources.get(node.id, "") for node in nodes if isinstance(node, ast.Name)}
                ours = {module for module in used if module.startswith("shotctl")}
                followed = {m for m in ours if decorator == "kernel" and ".statevector." in m}
                assert ours == followed, f"{path.name}: {function.name}"
                checked += bool(ours)
    assert checked > 5


def test_editing_a_callee_changes_its_callers_result(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "shotctl", ignore=shutil.ignore_patterns("data"))
    script = (
        "import numpy as np; from shotctl.circuits.noise import flip_bits;"
        "shots = np.zeros((8, 1), np.uint64);"
        "flip_bits(shots, np.full((9, 2), 0.5), 1); print(shots)"
    )
    before = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    callee = copy / "circuits" / "statevector" / "jit.py"
    callee.write_bytes(callee.read_bytes().replace(b"np.uint64(27)", b"np.uint64(26)"))
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) != before
