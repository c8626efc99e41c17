import json
from pathlib import Path

import pandas as pd
import pytest

import shotctl
from shotctl.experiments.pools.storage import pool_from_files, read_pool, write_pool
from shotctl.experiments.protocol.controls import every_kth_step, several_merges
from shotctl.rqaoa.evidence import NoShots
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.trials import TrialSeries

pytestmark = pytest.mark.slow

BRIEF = ["lagrange.episodes=8", "neural.fit_every=4", "neural.gradient_steps=5"]
ONE_CORE = ["trials=2", "curve_scales=[0.5,1]", "compute.n_jobs=1"]


def write_ring(path, size):
    """An even ring, all of whose edges can be cut."""
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("".join(f"n{u} n{(u + 1) % size}\n" for u in range(size)))


def pairs_of(command):
    (path,) = Path("outputs", command).glob("*/pairs.csv")
    return pd.read_csv(path)


def test_a_trained_policy_is_logged_drawn_and_usable(call, tiny, mlflow_runs, tmp_path):
    status, out, _ = call("train", "allocator=neural", "allocator.cost=time", *BRIEF, *tiny)
    assert status == 0
    assert "device time saved at matched success" in out
    caps = pairs_of("train").groupby("method")["cap"].max()
    assert caps["neural(cost=time)+model"] == caps["a job every 3 steps+carry"] == 4096
    assert "heaviest edge, no shots" in caps
    client, (run,) = mlflow_runs(tmp_path)
    counts = {"lambda": 8, "success_ema": 8, "actor_loss": 2, "validation_success_rate": 2}
    assert {key: len(client.get_metric_history(run.info.run_id, key)) for key in counts} == counts
    assert {"policy.json", "policy.png"} <= {x.path for x in client.list_artifacts(run.info.run_id)}
    write_ring("ring.txt", 12)
    line = ["solve", "ring.txt", f"policy=runs:/{run.info.run_id}"]
    assert call(*line)[0] == call("report")[0] == 0
    assert "was trained to save time" in call(*line, "allocator.cost=shots")[2]


def test_solve_saves_time_on_a_device_and_shots_on_a_simulator(call, monkeypatch):
    costs, next_shots = set(), shotctl.Neural.next_shots

    def recorded(self, evidence):
        costs.add((self.cost, self.shot_seconds))
        return next_shots(self, evidence)

    monkeypatch.setattr(shotctl.Neural, "next_shots", recorded)
    write_ring("ring.txt", 10)
    assert call("solve", "ring.txt", "sampler=aer")[0] == 0
    assert costs == {("shots", 0.00035)}
    Path("remote.py").write_text(
        "class Device:\n"
        "    def run(self, pubs, *, shots=None):\n"
        "        from qiskit.primitives import StatevectorSampler\n"
        "        return StatevectorSampler().run(pubs, shots=shots)\n"
    )
    line = ["sampler=custom", "sampler._target_=remote.Device", "device.shot_seconds=0.004"]
    call("solve", "ring.txt", *line)
    assert costs == {("shots", 0.00035), ("time", 0.004)}


def test_on_a_paid_sampler_neurals_estimator_allows_for_its_error():
    class Device:
        def run(self, pubs, *, shots=None):
            raise NotImplementedError

    local, paid = (
        RunOptions(allocator=shotctl.Neural(), sampler=x).checked() for x in (None, Device())
    )
    assert local.estimator.device_error == 0 < paid.estimator.device_error


def test_a_journal_of_frugal_does_not_change_the_default_allocator(call):
    write_ring("ring.txt", 12)
    line = ["solve", "ring.txt", "allocator.effort=2", "json=true"]
    frugal = call(*line, "allocator=frugal")[1]
    _, out, err = call(*line)
    assert out == call(*line, "allocator=neural")[1] != frugal
    assert "Frugal" not in err


def test_solve_takes_two_hundred_nodes_and_leads_with_the_answer(call):
    write_ring("ring.txt", 200)
    status, out, err = call("solve", "ring.txt", "polish=true", "picture=pictures/cut.png")
    lines = out.splitlines()
    assert (status, lines[2]) == (0, "cut: 200")
    assert len(lines) < 12
    assert "the proven optimum, with no shots: cut 200, which is the same" in out
    assert "before polish" in out
    assert "so sampler=moment is used" in err
    assert "is an approximation" in err
    assert Path("pictures/cut.png").read_bytes().startswith(b"\x89PNG")
    assert "holds at most 30" in call("solve", "ring.txt", "sampler=native")[2]


def test_annealing_stands_beside_the_answer_and_can_be_turned_off(call, gaussian):
    problem = gaussian(20, 7)
    rows = zip(problem.edges, problem.weights, strict=True)
    Path("g.csv").write_text("u,v,weight\n" + "".join(f"{u},{v},{w}\n" for (u, v), w in rows))
    line = ["solve", "g.csv", "allocator=uniform", "cap=1", "json=true"]
    beside, alone = (json.loads(call(*line, f"anneal={x}")[1]) for x in ("true", "false"))
    assert beside["annealing"]["energy"] < beside["energy"] == alone["energy"]
    assert alone["annealing"] is None


def test_wide_files_are_scored_by_ratio_and_a_beaten_reference_is_replaced(call):
    for name in "abc":
        write_ring(f"pool/{name}.txt", 40)
    Path("pool/index.csv").write_text("file,best_cut,proven\na.txt,40,yes\nb.txt,30,no\n")
    line = ["allocator=neural", "allocator.cost=time", "pool=files", "pool.path=pool", *ONE_CORE]
    status, out, err = call("evaluate", *line, "restarts=2", "polish=true")
    assert status == 0
    assert "device time saved at matched ratio" in out
    assert "1 problem is scored against a best known energy that is unproven" in out
    assert "is an approximation" in err
    pairs = pairs_of("evaluate")
    assert pairs["mean_ratio"].max() == 1
    assert set(pairs["uniform_mean_shots"]) == {32 * 1024}
    rows = pairs.drop_duplicates("problem").filter(like="reference").values.tolist()
    assert rows == [[-40, True, False], [-40, False, True], [-40, True, False]]


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("file,best_energy\na.txt,-38\n", "utf-8-sig"),
        ("Best known;;\r\nFile;Best_Cut;Proven\r\n\r\n a.txt ;39;Claimed\r\n", "utf-16"),
        ("file\tbest_cut\tbest_energy\na.txt\t\t-3.8e1\n", "utf-8"),
    ],
)
def test_references_are_read_however_they_were_saved(table, encoding, tmp_path):
    write_ring(tmp_path / "a.txt", 40)
    (tmp_path / "index.csv").write_bytes(table.encode(encoding))
    write_pool(pool_from_files(tmp_path), tmp_path / "pool.json")
    (instance,) = read_pool(tmp_path / "pool.json")
    assert (instance.optimum, instance.proven) == (-38, False)


@pytest.mark.parametrize("row", ["a.txt,many,no", "a.txt,20,no", "a.txt,40,no\na.txt,39,no"])
def test_a_bad_reference_is_refused(row, tmp_path):
    write_ring(tmp_path / "a.txt", 40)
    (tmp_path / "index.csv").write_text(f"file,best_cut,proven\n{row}\n")
    with pytest.raises(shotctl.ShotctlError, match=r"a\.txt"):
        pool_from_files(tmp_path)


def test_the_published_wide_problems_are_scored_by_their_index(reference_data):
    pool = {instance.name: instance for instance in pool_from_files(reference_data / "wide")}
    assert len(pool) == 57
    assert (pool["g05_60.0.rudy"].optimum, pool["g05_60.0.rudy"].proven) == (885 - 2 * 536, True)
    assert not pool["ibm_heavyhex_125.rudy"].proven


def test_the_controls_take_jobs_by_their_rules(gaussian):
    def steps(method):
        options = {"estimator": method.estimator, "sampler": "moment"}
        return shotctl.run_rqaoa(gaussian(40, 5), method.allocator, **options).steps

    kth = steps(every_kth_step(3, shotctl.CarryOver()))
    assert [step.shots for step in kth[:7]] == [1024, 0, 0, 1024, 0, 0, 1024]
    several = steps(several_merges(4))
    pattern = "".join("J" if step.shots else "." for step in several)
    assert pattern[0] == "J"
    assert "." in pattern
    assert "...." not in pattern
    assert all(abs(step.correlation) > 0.2 for step in several)


def test_recombine_reuses_the_journal_and_keeps_rqaoas_own_value(call):
    write_ring("ring.txt", 21)
    line = ["solve", "ring.txt", "allocator=uniform", "cap=1", "restarts=4", "sampler=moment"]
    plain = json.loads(call(*line, "json=true")[1])
    _, out, err = call(*line, "recombine=true", "json=true")
    result = json.loads(out)
    assert "Reusing the rounds" in err
    assert result["cut"] > result["unrecombined"]["cut"] == plain["cut"]
    assert (result["annealing"]["cut"], result["annealing"]["proven"]) == (20, True)
    assert f"RQAOA before recombination: cut {plain['cut']:g}" in call(*line, "recombine=true")[1]


def test_controls_are_recombined_and_the_baseline_is_not(call, monkeypatch):
    ran, outcome = [], TrialSeries.outcome
    monkeypatch.setattr(TrialSeries, "outcome", lambda *a: ran.append(a[2]) or outcome(*a))
    write_ring("pool/a.txt", 41)
    line = ["allocator=uniform", "pool=files", "pool.path=pool", "cap=1", "restarts=4", *ONE_CORE]
    assert call("evaluate", *line, "recombine=true")[0] == 0
    assert "uniform, restarts=4, recombine=True" in set(pairs_of("evaluate")["method"])
    assert [each.recombine for each in ran] == [each.restarts == 4 for each in ran]
    assert {type(each.allocator) for each in ran if each.recombine} == {shotctl.Uniform, NoShots}
