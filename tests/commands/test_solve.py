import json
from pathlib import Path

import pytest

import shotctl

pytestmark = pytest.mark.slow

FLAKY_DEVICE = """
from pathlib import Path
from qiskit.primitives import StatevectorSampler


class Device(StatevectorSampler):
    def run(self, pubs, *, shots=None):
        print("submitting a job")
        log = Path("jobs.log")
        if Path("outage").exists() and log.exists() and len(log.read_text().split()) == 3:
            raise RuntimeError("the device went offline")
        with log.open("a") as file:
            print(shots, file=file)
        return super().run(pubs, shots=shots)
"""


@pytest.fixture
def graph(tmp_path, gaussian):
    problem = gaussian(11, 4)
    rows = zip(problem.edges + 1, problem.weights, strict=True)
    path = tmp_path / "my graph=é #1.txt"
    path.write_text("11 22\n" + "".join(f"{u} {v} {w}\n" for (u, v), w in rows))
    return path.name


@pytest.mark.parametrize(
    ("overrides", "options"),
    [
        ([], {"allocator": shotctl.Neural()}),
        (["estimator=carry"], {"allocator": shotctl.Frugal(), "estimator": shotctl.CarryOver()}),
        (
            ["allocator.cost=time", "allocator.effort=2", "restarts=3", "polish=true"],
            {"allocator": shotctl.Neural(cost="time", effort=2), "restarts": 3, "polish": True},
        ),
        (
            ["allocator=heuristic", "cap=200", "seed=3"],
            {"allocator": shotctl.Heuristic(), "cap": 200, "seed": 3},
        ),
        (["allocator=residual", "depth=2"], {"allocator": shotctl.load_policy("b1"), "depth": 2}),
        (["allocator=uniform", "budget=100"], {"allocator": shotctl.Uniform(), "budget": 100}),
    ],
)
def test_the_command_gives_what_the_library_gives(overrides, options, graph, call):
    status, out, _ = call("solve", graph, "json=true", *overrides)
    printed, expected = json.loads(out), shotctl.run_rqaoa(shotctl.read_problem(graph), **options)
    assert status == 0
    assert printed["assignment"] == {str(k): v for k, v in expected.assignment.items()}
    for name in ("cut", "energy", "total_shots", "rounds"):
        assert printed[name] == getattr(expected, name)
    assert printed["device_seconds"] == pytest.approx(
        2 * expected.rounds + 0.00035 * expected.total_shots
    )
    assert [step["gammas"] for step in printed["steps"]] == [list(s.gammas) for s in expected.steps]


def test_one_line_says_which_problem_was_read(call):
    Path("two.txt").write_text("2\n2 1\n1 1 5\n3 2\n1 1 -4\n1 3 2\n")
    _, out, err = call("solve", "two.txt", "instance=2", "format=qubo-min", "json=true")
    assert "Read OR-Library: a QUBO to minimise; 3 variables, 2 terms; weights -4 to 4.\n" in err
    assert json.loads(out)["objective"] == -4


def test_labels_are_printed_as_they_are_and_notices_go_to_stderr(call):
    Path("g.csv").write_text("source,target\n[bold]a,:smile:b\n:smile:b,c\nc,c\n")
    _, out, err = call("solve", "g.csv", "cutoff=1")
    assert "+1: [bold]a, c\n-1: :smile:b\ncut: 2\n" in out
    assert out.count("[bold]a") > 1
    assert "notice:" in err


def test_a_qubos_answer_is_printed_as_its_own_variables(call):
    # x₀ − 2·x₁ + 3·x₀·x₁ is least at x = (0, 1).
    Path("model.qubo").write_text("p qubo 0 2 2 1\n0 0 1\n1 1 -2\n0 1 3\n")
    assert "x = 0: 0\nx = 1: 1\nobjective: -2\n" in call("solve", "model.qubo")[1]


def test_a_console_that_cannot_show_a_label_still_gets_the_answer(tmp_path, run, monkeypatch):
    (tmp_path / "g.txt").write_text("Zoë Ωmega 7\n", encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert "cut: 7" in run(tmp_path, "solve", "g.txt", "cutoff=1")[0]


def test_a_failed_job_costs_no_shot_twice(graph, call):
    Path("flaky_device.py").write_text(FLAKY_DEVICE)
    Path("outage").touch()
    line = ["solve", graph, "allocator=heuristic", "json=true", "sampler=custom"]
    line.append("sampler._target_=flaky_device.Device")
    status, out, err = call(*line)
    assert (status, out) == (1, "")
    assert "the device went offline" in err
    Path("outage").unlink()
    result = json.loads(call(*line)[1])
    jobs = [int(shots) for shots in Path("jobs.log").read_text().split()]
    assert (len(jobs), sum(jobs)) == (result["rounds"], result["total_shots"])

    Path("jobs.log").unlink()
    Path("outage").touch()
    assert call(*line, "resume=false")[0] == 1
    Path("outage").unlink()
    for runs in (1, 2):
        assert json.loads(call(*line, "resume=false")[1]) == result
        assert len(Path("jobs.log").read_text().split()) == runs * len(jobs)


@pytest.mark.parametrize("sampler", ["aer", "mps", "statevector", "fake", "exact"])
def test_samplers_from_config(sampler, call):
    Path("g.txt").write_text("a b 8\nb c 1\na c 2\n")
    _, out, _ = call("solve", "g.txt", f"sampler={sampler}", "cutoff=1", "json=true")
    assert json.loads(out)["cut"] == 10


@pytest.mark.parametrize(
    ("name", "overrides", "key", "best"),
    [
        ("sampleMaxCut.txt", [], "cut", 3),
        ("sampleQUBO.txt", ["format=qubo"], "objective", 6),
        ("mc_020_003_000.txt", [], "cut", 26),
        ("farm.gph", [], "cut", 34),
        ("w_ba_n10_k4_0.gml", [], "cut", 8.657714089848158),
        ("example_weighted_graph.json", [], "cut", 27),
        ("bipartite_graph7x7_test1.json", [], "cut", 19),
        ("openqaoa_params.json", [], "energy", 5),
        ("SK1_N=20_0.npz", [], "cut", 27),
    ],
)
def test_small_published_files_solve_to_their_optimum(
    name, overrides, key, best, reference_data, call
):
    _, out, _ = call("solve", reference_data / "formats" / name, "json=true", *overrides)
    assert json.loads(out)[key] == pytest.approx(best)
