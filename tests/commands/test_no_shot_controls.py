"""What takes shots at depth stands beside the model, which takes none."""

import json
from pathlib import Path

import pandas as pd
import pytest

import shotctl

pytestmark = pytest.mark.slow

DEEP = {"depth": 2, "angles": "transfer"}
MODELS = {"model, no shots": "bp", "corrected model, no shots": "bp_corrected"}


@pytest.fixture
def solve(call, repository):
    def solve(*keys):
        status, out, err = call("solve", repository / "examples/graph.txt", "anneal=false", *keys)
        assert status == 0, err
        return out, json.loads(max(Path("outputs").rglob("result.json")).read_text())

    return solve


def test_solve_prints_the_models_answer_beside_its_own(solve, repository):
    out, saved = solve("depth=2", "angles=transfer", "allocator=uniform", "cap=1")
    problem = shotctl.read_problem(repository / "examples/graph.txt")
    free = shotctl.run_rqaoa(problem, shotctl.Uniform(), sampler="bp_corrected", **DEEP)
    assert saved["no_shots"]["energy"] == free.energy < saved["energy"]
    assert f"computed correlations, with no shots: cut {free.cut:.12g}, which is better" in out


@pytest.mark.parametrize("keys", ["control=false", "sampler=exact", "depth=8 angles=transfer"])
def test_solve_leaves_out_a_control_that_is_unwanted_idle_or_out_of_reach(keys, solve):
    out, saved = solve(*keys.split())
    assert (saved["no_shots"], "computed correlations" in out) == (None, False)


def test_an_evaluation_at_depth_has_both_models_whatever_its_allocator(call, tiny):
    assert (
        call("evaluate", "allocator=heuristic", "depth=2", "angles=transfer", "cap=8", *tiny)[0]
        == 0
    )
    summary = pd.read_csv(*Path("outputs/evaluate").glob("*/summary.csv"), index_col="method")
    assert summary.loc[list(MODELS), "mean_shots"].tolist() == [0, 0]


def test_a_comparison_has_the_models_at_each_methods_own_depth(gaussian):
    problem = gaussian(12, 7, seed=4)
    table = shotctl.compare([problem], {"deep": DEEP, "shallow": {"cap": 9}}, trials=2)
    for name, sampler in MODELS.items():
        (row,) = table[table.index.str.startswith(name)].to_dict("records")
        alone = shotctl.compare(
            [problem], {"x": DEEP | {"sampler": sampler}}, trials=2, controls=False
        )
        assert (row["mean_ratio"], row["role"]) == (alone.loc["x", "mean_ratio"], "control")
