"""Where a simulator stands for a device, and where it must not."""

import json
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeBrooklynV2
from stand_in import random_bits

import shotctl
from shotctl import ShotctlError
from shotctl.circuits.angles import find_angles
from shotctl.samplers.qiskit import backends, long_simulations
from shotctl.samplers.qiskit.delegates import is_simulator

MPS = "matrix_product_state"


class Holder:
    """Sends its jobs to `remote`, and keeps a simulator that it never uses."""

    def __init__(self, remote):
        self.fallback, self.remote = StatevectorSampler(), [remote]

    def run(self, pubs, shots):
        return self.remote[0].run(pubs, shots=shots)


@pytest.mark.slow
def test_a_device_keeps_its_guards_beside_an_unused_simulator(solve, service):
    service.measure, device = random_bits, backends.ibm(backend="ibm_manila")
    with pytest.warns(shotctl.ProblemNotice, match="Give it paid = True"):
        undeclared = shotctl.QiskitSampler(Holder(device.sampler), backend=device.backend)
    for sampler in (undeclared, shotctl.QiskitSampler(Holder(device.sampler), paid=True)):
        with (
            pytest.warns(shotctl.SignalWarning),
            pytest.raises(ShotctlError, match="Stopped before"),
        ):
            solve(sampler=sampler, max_seconds=50, journal=None)
    assert [job["cost"] for job in service.jobs] == [None, 50]


def test_a_simulators_journal_never_passes_for_a_wrapper_that_holds_one(solve_quickly):
    solve_quickly(sampler=StatevectorSampler(), cutoff=4)
    with pytest.raises(ShotctlError, match="not a paid wrapper of StatevectorSampler"):
        solve_quickly(sampler=Holder(None), cutoff=4)


@pytest.mark.slow
def test_a_snapshot_is_planned_as_its_device(command, monkeypatch):
    seen, plans = [], []

    def next_shots(self, evidence):
        seen.append((self.cost, self.shot_seconds, evidence.errors.tolist()))
        return 0 if evidence.shots else 1

    monkeypatch.setattr("shotctl.Neural.next_shots", next_shots)
    # As on a machine whose memory holds too few qubits for the problem.
    monkeypatch.setattr(
        "shotctl.samplers.qiskit.sampler.simulator_qubits",
        lambda _, backend: 4 if is_simulator(backend) else math.inf,
    )
    for sampler in ("fake", "ibm"):
        line = f"solve five.txt sampler={sampler} sampler.backend={sampler}_manila cutoff=3"
        plan = json.loads(command(f"{line} plan=true json=true")[1])
        plans.append((plan["expected"], plan["at_most"], seen.copy()))
        seen.clear()
    assert plans[0] == plans[1]
    assert (plans[0][0]["shots"], plans[0][2][0][0]) == (2 * 256, "time")


def test_a_snapshot_plans_a_problem_too_wide_to_simulate():
    problem = shotctl.Problem.from_edges([(u, u + 1) for u in range(39)])
    sampler = shotctl.QiskitSampler(SamplerV2(), backend=FakeBrooklynV2())
    options = {"allocator": shotctl.Uniform(), "sampler": sampler, "cap": 8}
    assert shotctl.plan_rqaoa(problem, **options).circuit.qubits == 40
    with pytest.raises(ShotctlError, match="this simulator fits at most"):
        shotctl.run_rqaoa(problem, **options)


def test_truncated_states_are_marked_and_never_pass_for_exact_ones(solve_quickly, journal):
    def solve(bond):
        return solve_quickly(sampler=backends.aer(method=MPS, max_bond_dimension=bond), cutoff=4)

    truncated = solve(2)
    assert "truncated at bond dimension 2 are an approximation" in truncated.approximation
    for other in (None, 3):
        with pytest.raises(ShotctlError, match=r"holds shots from .* bond dimension 2, not"):
            solve(other)
    source = f"Sampler on aer_simulator_{MPS}"
    released = {"format": "shotctl-journal", "version": 2, "sampler": source}
    journal.write_text(text := json.dumps(released) + "\n" + journal.read_text().partition("\n")[2])
    assert (solve(2), journal.read_text()) == (truncated, text)
    assert solve(None).approximation is None


@pytest.fixture
def wide():
    graph = shotctl.Problem.from_edges([(u, u + 1) for u in range(25)]).graph
    return graph, find_angles(graph)


def test_wide_noisy_states_show_their_progress_and_give_the_shots_of_one_job(
    wide, monkeypatch, capsys
):
    monkeypatch.setattr(long_simulations, "_SILENT_SECONDS", 0)
    sampler = backends.aer(method=MPS, noise=shotctl.Noise(gate=0.05, readout_01=0.05))
    in_parts = sampler.sample(*wide, 20, 0)
    assert capsys.readouterr().err == "".join(
        f"Simulated {n} of 20 noisy shots.\n" for n in (8, 16)
    )
    # A wrapper gets its round as one job.
    whole = shotctl.QiskitSampler(SimpleNamespace(run=sampler.sampler.run)).sample(*wide, 20, 0)
    assert (np.array_equal(in_parts, whole), capsys.readouterr().err) == (True, "")


def test_sigterm_does_not_wait_for_a_wide_simulation(call):
    """Aer keeps the interpreter to itself, so only the system's own handler can act meanwhile."""
    Path("watched.py").write_text(
        "import signal\n"
        "from shotctl.samplers.qiskit.backends import aer\n"
        "class Watched:\n"
        "    paid = False\n"
        "    def __init__(self):\n"
        "        self.inner = aer(method='matrix_product_state').sampler\n"
        "    def run(self, pubs, shots):\n"
        "        print(pubs[0].num_qubits, signal.getsignal(signal.SIGTERM) == signal.SIG_DFL)\n"
        "        return self.inner.run(pubs, shots=shots)\n"
    )
    Path("path.txt").write_text("".join(f"n{u} n{u + 1} 1\n" for u in range(24)))
    line = "allocator=uniform cap=2 cutoff=20 anneal=false control=false sampler=custom"
    err = call("solve", "path.txt", *line.split(), "sampler._target_=watched.Watched")[2]
    assert "25 True\n24 False\n" in err
