"""Files that a release wrote. Never regenerate them: a new version gets a folder of its own."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

import shotctl
from shotctl.experiments.analysis.results import Results
from shotctl.experiments.pools.storage import read_pool
from shotctl.formats import VERSIONS
from shotctl.problems.instance import optimum_of

V1 = Path(__file__).parent / "v1"
V1_RUN = "6cb781487fed439193d96e106a66f5bb"


def stored(name):
    return json.loads((V1 / name).read_text())


def test_every_version_has_its_fixtures():
    for version in range(1, max(VERSIONS.values()) + 1):
        assert (V1.parent / f"v{version}").is_dir()


def test_v1_policy():
    assert shotctl.load_policy(V1).to_dict()["states"] == stored("policy.json")["states"]


def test_v1_pool():
    pool = read_pool(V1 / "pool.json")
    assert [entry.problem.size for entry in pool] == [11, 11]
    assert [optimum_of(e.problem) for e in pool] == pytest.approx([e.optimum for e in pool])


@pytest.mark.slow
def test_v1_results(call):
    results = Results.read(V1)
    assert (len(results.pairs), len(results.curve), len(results.excluded)) == (6, 4, 0)
    assert results.summary()["method"].tolist() == ["uniform", "heuristic", "residual"]
    assert len(results.trainings["residual"].episodes) == 6
    assert call("report", f"results={V1}")[0] == 0


def test_v1_journal_replays_to_the_v1_result(tmp_path):
    journal = Path(shutil.copy(V1 / "journal.jsonl", tmp_path))
    problem = shotctl.read_problem(V1 / "graph.txt")
    result = shotctl.run_rqaoa(problem, shotctl.Heuristic(), cap=40, cutoff=14, journal=journal)
    assert journal.read_bytes() == (V1 / "journal.jsonl").read_bytes()
    old, new = stored("result.json"), json.loads(json.dumps(result.to_dict()))
    assert old.keys() - new.keys() == {"file", "device_seconds"}
    assert old["steps"][0].keys() <= new["steps"][0].keys()
    assert (old["assignment"], old["total_shots"]) == (new["assignment"], new["total_shots"])


@pytest.mark.slow
def test_v1_run_from_an_older_mlflow_in_another_folder(tmp_path, mlflow_runs):
    artifacts = tmp_path / "outputs" / "artifacts" / V1_RUN / "artifacts"
    artifacts.mkdir(parents=True)
    shutil.copy(V1 / "policy.json", artifacts)
    database = tmp_path / "outputs" / "mlflow.db"
    database.write_bytes(gzip.decompress((V1 / "mlflow.db.gz").read_bytes()))
    policy = shotctl.load_policy(f"runs:/{V1_RUN}", tracking_uri=f"sqlite:///{database}")
    assert (policy.q == shotctl.load_policy(V1).q).all()
    client, (run,) = mlflow_runs(tmp_path)
    assert run.data.params["lagrange.episodes"] == "6"
    assert len(client.get_metric_history(V1_RUN, "lambda")) == 6
    assert run.info.artifact_uri == artifacts.as_uri()


V2 = V1.parent / "v2"


@pytest.mark.slow
def test_v2_neural_policy_and_results(call):
    policy = shotctl.load_policy(V2 / "policy.json")
    (first, biases), *later = policy.to_dict()["layers"]
    # The features that version 3 added come before the two prices, and get no weight.
    assert not any(map(any, first[22:-2]))
    stored_layers = json.loads((V2 / "policy.json").read_text())["layers"]
    assert [[first[:22] + first[-2:], biases], *later] == stored_layers
    results = Results.read(V2)
    (training,) = results.trainings.values()
    assert training.best.to_dict() == policy.to_dict()
    assert not results.pairs["reference_proven"].any()
    assert call("report", f"results={V2}")[0] == 0


def test_v2_pool():
    (instance,) = read_pool(V2 / "pool.json")
    assert (instance.problem.size, instance.proven) == (36, False)


V3 = V1.parent / "v3"


def test_v3_neural_policy():
    stored = json.loads((V3 / "policy.json").read_text())
    policy = shotctl.load_policy(V3 / "policy.json")
    assert policy.to_dict()["layers"] == stored["layers"]
    assert policy.default_estimator == shotctl.ModelBased()


def test_v3_journal_replays_with_no_new_round(tmp_path):
    journal = Path(shutil.copy(V3 / "journal.jsonl", tmp_path))
    problem = shotctl.read_problem(V1 / "graph.txt")
    result = shotctl.run_rqaoa(problem, shotctl.Uniform(), cap=8, cutoff=14, journal=journal)
    assert (result.total_shots, journal.read_bytes()) == (16, (V3 / "journal.jsonl").read_bytes())


@pytest.mark.slow
def test_v3_pool_and_results_of_a_constrained_model(call):
    (instance,) = read_pool(V3 / "pool.json")
    everything = dict.fromkeys(instance.problem.labels, -1)
    assert instance.problem.objective(everything) == 69
    assert instance.problem.broken(everything) == ("weight", "shelter")
    assert set(Results.read(V3).pairs["measure"]) == {"objective"}
    assert call("report", f"results={V3}")[0] == 0
