"""Names with control characters, and stored files with values that cannot be."""

import json
import math
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import shotctl
from shotctl.experiments.analysis.results import Results, newest_results
from shotctl.experiments.pools.storage import pool_from_files, read_pool, write_pool
from shotctl.reporting.page import write_report
from shotctl.rqaoa.device import DeviceTime

RESULTS = next((Path(__file__).parent / "v1").rglob("results.json")).parent


def test_a_label_forges_no_line_and_spoils_no_picture(call):
    edges = [["a\ncut: 99", "\x1b[2Jb"], ["\x1b[2Jb", "c\x9b\ud800"], ["a\ncut: 99", "a\ncut: 99"]]
    Path("g\n.json").write_text(json.dumps(edges))
    status, out, err = call("solve", "g\n.json", "cutoff=1", "allocator=uniform", "picture=g.svg")
    assert status == 0
    assert (out + err).replace("\n", "").isprintable()
    assert [line for line in out.split("\n") if "cut: 99" in line.split("\\n")[0]] == []
    assert r"a\ncut: 99, c\x9b\ud800" in out
    assert r"notice: g\n.json: ignored 1 self-loop" in err
    assert ElementTree.parse("g.svg").getroot().tag.endswith("svg")


def test_a_refusal_stays_on_one_line(tmp_path):
    with pytest.raises(shotctl.ShotctlError, match=r"a\\nb\\x1b: no such file"):
        shotctl.read_problem(tmp_path / "a\nb\x1b")


@pytest.mark.slow
def test_names_stay_in_their_rows_and_pages(tmp_path):
    results = Results.read(RESULTS)
    results.pairs["problem"] = "a\rb\x1b" + results.pairs["problem"]
    Results(**vars(results) | {"study": "x\x1by"}).write(tmp_path / "run")
    rows = pd.read_csv(tmp_path / "run" / "pairs.csv")
    assert list(rows["problem"].str[:8]) == [r"a\rb\x1b"] * len(results.pairs)
    page = write_report(newest_results(tmp_path), DeviceTime(), tmp_path).read_text("utf-8")
    assert ("\x1b" in page, r"x\x1by" in page) == (False, True)


def test_a_pool_names_its_files_printably(tmp_path):
    (tmp_path / "a\rb").write_text("1 2 3")
    assert [instance.name for instance in pool_from_files(tmp_path)] == [r"a\rb"]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("optimum", value) for value in (math.nan, -math.inf, 4, True)),
        ("proven", "false"),
        ("name", None),
    ],
)
def test_a_pool_with_a_value_that_cannot_be(tmp_path, instance, key, value):
    write_pool([instance], path := tmp_path / "pool.json")
    content = json.loads(path.read_text())
    content["instances"][0][key] = value
    path.write_text(json.dumps(content))
    with pytest.raises(shotctl.ShotctlError, match=f"damaged.*{key}"):
        read_pool(path)


@pytest.mark.parametrize("name", ["b0", "neural_time"])
@pytest.mark.parametrize("about", [None, [], {"estimator": []}, {"estimator_options": 3}])
def test_a_policy_with_a_damaged_about(tmp_path, name, about):
    content = shotctl.load_policy(name).to_dict()
    content["about"] = content["about"] | about if about else about
    (path := tmp_path / "policy.json").write_text(json.dumps(content))
    with pytest.raises(shotctl.ShotctlError, match=r"damaged.*its (about|estimator)"):
        shotctl.load_policy(path)


@pytest.mark.parametrize("key", ["about", "checksums", "written", "study"])
def test_results_with_a_damaged_manifest(tmp_path, key):
    Results.read(RESULTS).write(tmp_path)
    content = json.loads((path := tmp_path / "results.json").read_text())
    path.write_text(json.dumps(content | {key: None}))
    with pytest.raises(shotctl.ShotctlError, match=f"damaged.*its {key} is None"):
        Results.read(tmp_path)
