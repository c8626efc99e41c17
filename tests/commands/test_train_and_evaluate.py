import json
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import shotctl

pytestmark = pytest.mark.slow

SHORT = ["lagrange.episodes=60", "agent.validation_trials=6"]


@pytest.fixture(scope="module")
def trained(tmp_path_factory, run, tiny, mlflow_runs):
    folder = tmp_path_factory.mktemp("trained") / "my é 100% place"
    folder.mkdir()
    out, err = run(folder, "train", "lagrange=v4", "seed=0", *SHORT, *tiny)
    client, (logged,) = mlflow_runs(folder)
    return folder, out, err, client, logged


def test_train_logs_everything(trained):
    _, out, err, client, logged = trained
    assert err == ""
    assert all(name in out for name in ("uniform", "heuristic", "residual", "matched success"))
    assert logged.info.status == "FINISHED"
    assert (logged.data.params["seed"], logged.data.params["lagrange.fail_penalty"]) == ("0", "5.0")
    assert logged.data.tags["version.numba"]
    for name in ("lambda", "success_ema", "epsilon", "shots"):
        history = client.get_metric_history(logged.info.run_id, name)
        assert sorted(point.step for point in history) == list(range(1, 61))
    assert len(client.get_metric_history(logged.info.run_id, "validation_success_rate")) == 2
    assert 0 < logged.data.metrics["reduction"] < 0.8
    artifacts = {entry.path for entry in client.list_artifacts(logged.info.run_id)}
    assert {"policy.json", "training.png", "pairs.csv", "config.json"} <= artifacts


def test_a_moved_outputs_folder_gives_up_its_policy_and_its_report(trained, tmp_path, call, tiny):
    folder, *_, logged = trained
    shutil.copytree(folder / "outputs", tmp_path / "outputs")
    hidden = (folder / "outputs").rename(folder / "hidden")
    try:
        uri = f"runs:/{logged.info.run_id}"
        assert shotctl.load_policy(uri).about["lagrange"] == "v4"
        assert call("evaluate", f"policy={uri}", *tiny)[0] == 0
        assert call("report")[0] == 0
    finally:
        hidden.rename(folder / "outputs")
    (in_training,) = map(pd.read_csv, tmp_path.glob("outputs/train/*/pairs.csv"))
    (reloaded,) = map(pd.read_csv, tmp_path.glob("outputs/evaluate/*/pairs.csv"))
    expected = in_training.query("method == 'residual'")["mean_shots"]
    assert reloaded["mean_shots"].tolist() == expected.tolist()
    (page,) = tmp_path.glob("outputs/report/*/report.html")
    assert "train lagrange=v4" in page.read_text()


def test_pairs_are_the_same_with_one_worker_and_with_two(tmp_path, run, tiny):
    for workers in (1, 2):
        run(tmp_path, "evaluate", *tiny, f"compute.n_jobs={workers}", f"output_dir=out{workers}")
    one, two = (path.read_bytes() for path in tmp_path.glob("out?/evaluate/*/pairs.csv"))
    assert one == two
    assert len(one.splitlines()) == 1 + 2 * 4


def test_a_sweep_groups_its_runs_and_a_failure_hides_none(tmp_path, run, tiny, mlflow_runs):
    line = ["-m", "allocator=heuristic,residual,direct", "cutoff=8,14", *SHORT, *tiny]
    out, err = run(tmp_path, "train", *line, status=1)
    assert "2 of 6 jobs failed" in err
    assert err.count("no step to learn from") == 2
    assert "allocator=direct cutoff=8" in out
    _, runs = mlflow_runs(tmp_path)
    (parent,) = (entry for entry in runs if "mlflow.parentRunId" not in entry.data.tags)
    children = [e for e in runs if e.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    assert sorted(e.info.status for e in children) == ["FAILED"] * 2 + ["FINISHED"] * 4
    assert all("success_rate" in e.data.metrics for e in children if e.info.status == "FINISHED")


def test_two_commands_can_share_an_empty_outputs_folder(tmp_path, start, tiny, mlflow_runs):
    processes = [start(tmp_path, "evaluate", "allocator=heuristic", *tiny) for _ in range(2)]
    assert [(process.communicate()[1], process.returncode) for process in processes] == [
        ("", 0)
    ] * 2
    assert [entry.info.status for entry in mlflow_runs(tmp_path)[1]] == ["FINISHED"] * 2


def test_noise_and_depth_are_config_choices(call, tiny, tmp_path):
    assert call("train", "noise=device", "depth=2", "cap=100", *SHORT, *tiny)[0] == 0
    assert call("train", "cap=100", *SHORT, *tiny)[0] == 0
    noisy, plain = (path.read_text() for path in tmp_path.glob("outputs/train/*/policy.json"))
    assert noisy != plain


def test_the_training_seed_changes_no_evaluation_trial(call, tiny, tmp_path):
    def pairs(seed):
        assert call("train", "allocator=heuristic", "cap=20", seed, *tiny)[0] == 0
        return newest_pairs(tmp_path)["mean_ratio"].tolist()

    assert pairs("seed=0") == pairs("seed=1")


def test_an_empty_subset_is_said_to_be_so(call, tiny):
    status, out, _ = call("evaluate", *tiny, "subset=same_size")
    assert status == 0
    assert "No problem is in the subset same_size" in out
    assert call("report")[0] == 0


def test_a_sweep_shows_the_jobs_whose_subset_is_empty(call, tiny):
    line = ["-m", "seed=0,1", "cap=20", "hydra.launcher.n_jobs=1", *tiny, "subset=same_size"]
    status, out, _ = call("train", *line, *SHORT)
    assert status == 0
    assert re.search(r"cap=20.* 2 +0 +–", out)


def test_each_policy_gets_a_row(call, tiny):
    _, out, _ = call("evaluate", "cap=50", *tiny)
    assert re.findall(r"^(residual, pooled|b0|b1) ", out, re.MULTILINE) == [
        "residual, pooled",
        "b0",
        "b1",
    ]


def test_the_tracking_uri_in_the_environment_is_honoured(
    call, tiny, tmp_path, monkeypatch, mlflow_runs
):
    uri = f"sqlite:///{tmp_path}/elsewhere/runs.db"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    call("evaluate", "allocator=uniform", *tiny)
    assert len(mlflow_runs(tmp_path, uri)[1]) == 1
    assert not (tmp_path / "outputs" / "mlflow.db").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids these file names")
def test_a_users_names_stay_text(call, tmp_path, gaussian):
    problem = gaussian(10, 3)
    rows = zip(problem.edges, problem.weights, strict=True)
    (tmp_path / "<script>").mkdir()
    (tmp_path / "<script>" / "=1+1").write_text("".join(f"{u} {v} {w}\n" for (u, v), w in rows))
    call("evaluate", "pool=files", "pool.path=<script>", "subset=complete", "cap=50", "trials=4")
    (pairs,) = map(pd.read_csv, tmp_path.glob("outputs/evaluate/*/pairs.csv"))
    assert set(pairs["problem"]) == {"'=1+1"}
    call("report")
    (page,) = (path.read_text() for path in tmp_path.glob("outputs/report/*/report.html"))
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


OWN_CLASSES = """
from dataclasses import dataclass

import shotctl


@dataclass(frozen=True)
class Halved:
    inner: object
    others: tuple = ()

    def next_shots(self, evidence):
        return self.inner.next_shots(evidence) // 2 + sum(x.effort > 1 for x in self.others)


class Mine(shotctl.CarryOver):
    pass
"""


def newest_pairs(folder):
    return pd.read_csv(max(folder.glob("outputs/*/*/pairs.csv"), key=lambda path: path.parent.name))


def test_a_policy_is_reloaded_with_its_estimators_options(call, tiny, tmp_path, mlflow_runs):
    call("train", "estimator=carry", "estimator.use_weights=false", "cap=60", *SHORT, *tiny)
    trained = newest_pairs(tmp_path).query("method == 'residual+carry(use_weights=False)'")
    (policy,) = tmp_path.glob("outputs/train/*/policy.json")
    call("evaluate", f"policy={shutil.copy(policy, tmp_path)}", "cap=60", *tiny)
    columns = ["method", "mean_shots", "mean_ratio"]
    assert newest_pairs(tmp_path)[columns].values.tolist() == trained[columns].values.tolist()

    # The first format had no place for the options, but the run that wrote it kept them.
    for path in tmp_path.glob("outputs/**/policy.json"):
        content = json.loads(path.read_text()) | {"version": 1}
        del content["about"]["estimator_options"]
        path.write_text(json.dumps(content))
    (run,) = (e for e in mlflow_runs(tmp_path)[1] if e.data.tags["command"] == "train")
    for source in (policy, f"runs:/{run.info.run_id}"):
        assert shotctl.load_policy(source).default_estimator == shotctl.CarryOver(use_weights=False)


def test_another_estimator_has_its_own_label_and_is_not_replaced(call, tiny, tmp_path):
    (tmp_path / "own_classes.py").write_text(OWN_CLASSES)
    mine = ["estimator=custom", "estimator._target_=own_classes.Mine"]
    assert "residual+Mine " in call("train", *mine, "cap=60", *SHORT, *tiny)[1]
    (policy,) = tmp_path.glob("outputs/train/*/policy.json")
    assert "own_classes.Mine" in call("evaluate", f"policy={policy}", "cap=60", *tiny)[2]
    assert call("evaluate", f"policy={policy}", *mine, "cap=60", *tiny)[0] == 0


@pytest.mark.parametrize(("cap", "is_flat"), [(4096, True), (2, False)])
def test_a_saving_that_cannot_be_measured_is_explained(cap, is_flat, call, tmp_path):
    # On a path, every merge with the right sign is optimal, so many shots always succeed.
    (tmp_path / "pool").mkdir()
    (tmp_path / "pool/path.txt").write_text("".join(f"a{k} a{k + 1} 1\n" for k in range(9)))
    line = "evaluate allocator=heuristic pool=files pool.path=pool subset=complete cutoff=6"
    _, out, _ = call(*line.split(), f"cap={cap}", "curve_scales=[0.5,1]", "compute.n_jobs=1")
    assert (newest_pairs(tmp_path)["uniform_success_rate"] == 1).all() == is_flat
    assert ("No saving at matched success can be measured" in out) == is_flat


def test_nested_targets_are_built(call, tiny, tmp_path):
    (tmp_path / "own_classes.py").write_text(OWN_CLASSES)
    line = ["evaluate", "allocator=custom", "allocator._target_=own_classes.Halved", *tiny]
    inner = "+allocator.inner={_target_:shotctl.Uniform,fraction:0.5}"
    others = "+allocator.others=[{_target_:shotctl.Frugal,effort:1}]"
    assert call(*line, inner, others, "cap=100")[0] == 0
    pairs = newest_pairs(tmp_path)
    assert set(pairs["reduction"][pairs["method"].str.startswith("Halved")]) == {0.75}
    status, _, err = call(*line, inner.replace("0.5", "7"))
    assert (status, err.count("\n")) == (1, 1)
    assert "fraction is 7" in err


def test_reproduce_follows_an_edit_to_the_config_files(tmp_path, repository):
    for name in ("shotctl", "conf", "sweeps"):
        shutil.copytree(repository / name, tmp_path / name, ignore=shutil.ignore_patterns("*.nb?"))
    for name, old, new in (("lagrange/v3", "1200", "7"), ("subset/operational", "0.9", "0.5")):
        path = tmp_path / "conf" / f"{name}.yaml"
        path.write_text(path.read_text().replace(old, new))
    script = (
        "from shotctl.experiments.studies.paper import *;"
        "from shotctl.experiments.protocol.subsets import *;"
        "print(tabular_spec().regime.episodes, SUBSETS['operational'].min_uniform_success)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split() == [
        b"7",
        b"0.5",
    ]
