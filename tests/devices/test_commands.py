"""The commands on the stand-in service: the plan, the question, the limit and the journal."""

import io
import json
import shutil
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from stand_in import CLIENT_TRIES, HttpError, random_bits, recent

pytestmark = pytest.mark.slow

FORMATS = Path(__file__).parents[1] / "formats"
ON_MANILA = "sampler=ibm sampler.backend=ibm_manila"
SOLVE = f"solve five.txt {ON_MANILA} allocator=uniform cutoff=2 cap=300 anneal=false"
EVALUATE = (
    f"evaluate {ON_MANILA} allocator=heuristic pool=files pool.path=pool subset=complete "
    "cutoff=4 trials=2 curve_scales=[0.5] cap=64"
)


@pytest.fixture
def terminal(monkeypatch):
    def type_in(text):
        monkeypatch.setattr(sys, "stdin", keys := io.StringIO(text))
        monkeypatch.setattr(keys, "isatty", lambda: True, raising=False)

    return type_in


def saved(name):
    return json.loads(max(Path("outputs").glob(f"*/*/{name}")).read_text())


def test_a_wide_deep_problem_goes_from_its_file_through_a_plan_to_an_answer(command, service):
    # A shuffled path: every edge can be satisfied, but only if each bit is its own node's.
    rng = np.random.default_rng(0)
    graph = nx.path_graph(rng.permutation(100).tolist())
    weights = rng.choice([-1, 1], 99) * rng.uniform(0.5, 1.5, 99)
    lines = [f"n{u} n{v} {weight}" for (u, v), weight in zip(graph.edges, weights, strict=True)]
    Path("wide.txt").write_text("\n".join(lines))
    line = "solve wide.txt sampler=ibm sampler.backend=ibm_fez depth=2 angles=transfer cap=256"
    status, out, _ = command(f"{line} plan=true")
    assert (status, service.jobs) == (0, [])
    assert "100 qubits" in out and "should survive" in out and "Nothing was submitted" in out
    status, _, err = command(f"{line} device.max_seconds=300")
    assert status == 0, err
    result, plan = saved("result.json"), saved("plan.json")
    assert result["energy"] == pytest.approx(-np.abs(weights).sum())
    assert service.circuits[0].count_ops()["cz"] == plan["circuit"]["two_qubit_gates"]
    assert len(result["jobs"]) == len(service.jobs) <= plan["at_most"]["jobs"]
    assert result["signal_warning"] is None


def test_solve_shows_its_plan_first_and_its_bill_last(command):
    status, out, err = command(SOLVE)
    assert err.index("expected:      3 jobs, 900 shots") < err.index("Job job-0000: queued")
    assert (status, "billed 6.2 s for 3 jobs" in out, "noise" in out + err) == (0, True, False)


@pytest.mark.parametrize("line", [SOLVE, EVALUATE, EVALUATE.replace("evaluate", "train")])
def test_no_command_spends_over_ten_minutes_at_a_terminal_unasked(line, command, service, terminal):
    terminal("\n")
    status, _, err = command(f"{line} device.job_seconds=250")
    assert (status, service.jobs) == (1, [])
    assert err.index("Plan on ibm_manila") < err.index("Go on? [y/N]")


@pytest.mark.parametrize(
    ("keys", "typed", "asks"),
    [
        ("device.job_seconds=250", "y\n", True),
        ("device.job_seconds=250 device.ask=false", "", False),
        ("device.job_seconds=250", None, False),
        ("device.job_seconds=150", "", False),
    ],
)
def test_a_yes_a_script_or_a_short_run_goes_on(keys, typed, asks, command, terminal):
    if typed is not None:
        terminal(typed)
    status, _, err = command(f"{SOLVE} {keys}")
    assert (status, "Go on?" in err) == (0, asks)


def test_the_default_evaluation_is_refused_on_the_free_plans_ten_minutes(command, service):
    status, _, err = command("evaluate sampler=ibm sampler.backend=ibm_fez device.max_seconds=600")
    assert (status, service.jobs) == (1, [])
    assert " h of device time" in err and "nothing was submitted" in err


def test_an_experiment_keeps_to_its_plan_and_its_limit_and_pays_for_no_job_twice(command, service):
    line = EVALUATE.replace("cap=64", "calibration.trials=2 calibration.max_cap=64")
    assert command(f"{line} plan=true")[0] == 0
    service.bill = lambda shots: 7
    service.fail("results", None, None, KeyboardInterrupt())
    assert command(line)[0] == 130
    status, _, err = command(f"{line} device.max_seconds=30")
    assert (status, len(service.jobs), "used 28.0 s" in err) == (1, 4, True)
    assert command(line)[0] == 0
    assert [job["id"] for job in saved("jobs.json")] == [job["id"] for job in service.jobs]
    # Two trials each of calibration, Uniform, its curve and the Heuristic, which has two rounds.
    most = saved("plan.json")["at_most"]
    assert 8 <= len(service.jobs) <= most["jobs"] == 10
    assert sum(job["shots"] for job in service.jobs) <= most["shots"] == 2 * (64 + 64 + 32 + 64)


def test_the_plan_of_a_training_counts_its_episodes(command):
    def planned_jobs(episodes):
        line = "train plan=true cap=64 pool=files pool.path=pool subset=complete allocator=residual"
        assert command(f"{line} agent.validate_every=1000 lagrange.episodes={episodes}")[0] == 0
        return saved("plan.json")["at_most"]["jobs"]

    # The training graph has 14 nodes, so an episode is 6 steps of at most 2 rounds.
    assert planned_jobs(300) - planned_jobs(200) == 100 * 6 * 2


def test_the_limit_binds_a_rehearsal_on_a_simulator_too(command):
    status, _, err = command("solve five.txt allocator=uniform cutoff=2 device.max_seconds=5")
    assert (status, "max_seconds is 5" in err) == (1, True)


def test_noise_stops_the_command_and_marks_its_answer(command, service):
    service.measure = random_bits
    status, _, err = command(SOLVE)
    assert (status, len(service.jobs), "warning: 300 shots show no signal" in err) == (1, 1, True)
    status, out, _ = command(f"{SOLVE} device.stop_on_noise=false")
    assert (status, len(service.jobs), out.count("(on noise)")) == (0, 3, 3)
    assert "WEAK SIGNAL: 3 of 3 steps" in out


def test_a_paid_run_too_short_to_test_says_so(command):
    assert "30 shots are too few to tell" in command(SOLVE.replace("300", "10"))[2]


def test_another_instance_or_limit_keeps_the_rounds_and_other_options_do_not(command, service):
    service.fail("submit", None, HttpError(403))
    assert command(SOLVE)[0] == 1
    billing = "sampler.instance=lab sampler.max_execution_time=60 device.max_seconds=99"
    assert (command(f"{SOLVE} {billing}")[0], len(service.jobs)) == (0, 3)
    assert command(f"{SOLVE} +sampler.options.execution.rep_delay=0.0004")[0] == 0
    assert [job["rep_delay"] for job in service.jobs] == [None] * 3 + [0.0004] * 3


def test_a_fault_while_opening_the_device_is_one_message(command, service):
    service.fail("device", None, *[HttpError(503)] * CLIENT_TRIES)
    status, _, err = command(SOLVE)
    assert (status, "error: The IBM backend 'ibm_manila' could not be opened" in err) == (1, True)


@recent
def test_neural_weighs_a_shot_by_the_backends_timing(command, monkeypatch):
    seen = []
    monkeypatch.setattr("shotctl.Neural.next_shots", lambda self, _: seen.append(self) or 0)
    command("solve five.txt sampler=ibm sampler.backend=ibm_miami cutoff=4 plan=true")
    assert (seen[0].cost, seen[0].shot_seconds) == ("time", 0.0041)


@pytest.mark.parametrize(
    ("folder", "new_jobs"), [("v1/ibm", 1), pytest.param("v2/ibm", 0, marks=recent)]
)
def test_a_stored_journal_of_a_device_resumes(folder, new_jobs, command, service):
    """Each was interrupted while waiting for its third job, whose id version 2 has kept."""
    shutil.copytree(FORMATS / folder / "journals", "outputs/journals")
    for job in (FORMATS / folder).glob("job-*"):
        shutil.copy(job, service.folder)
    before = len(service.jobs)
    status, _, err = command(f"{SOLVE} sampler.instance=lab")
    assert status == 0, err
    assert len(service.jobs) - before == new_jobs
    assert (saved("result.json")["rounds"], saved("result.json")["total_shots"]) == (3, 900)


def test_the_manuals_program_runs(service, repository, tmp_path, monkeypatch):
    page = (repository / "docs" / "devices.md").read_text(encoding="utf-8")
    program = page.split("```python\n")[-1].split("```")[0]
    monkeypatch.chdir(tmp_path)
    shutil.copytree(repository / "examples", "examples")
    exec(program, known := {})
    assert [job.id for job in known["result"].jobs] == [job["id"] for job in service.jobs] != []
