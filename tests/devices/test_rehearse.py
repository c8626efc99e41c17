"""Rehearsals, and the forecast of each qubit's signal that they rest on."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BitArray
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2, FakeLagosV2

import shotctl
from shotctl.circuits.angles import find_angles
from shotctl.rehearse.advice import recommend
from shotctl.rehearse.routed import route
from shotctl.rqaoa.counting import product_sums
from shotctl.rqaoa.options import RunOptions
from shotctl.samplers import ExactCorrelations
from shotctl.samplers.qiskit.calibration import forecast
from shotctl.samplers.qiskit.conversions import pack_shots
from shotctl.samplers.qiskit.routing import Router
from shotctl.samplers.stand_in import StandIn, signals_by_degree

QUICK = {"depths": [1], "trials": 2, "cutoff": 3}


def line(size, errors=None, seconds=0.0):
    """A device that errs only where it is told to."""
    backend = GenericBackendV2(
        size, ["cz", "sx", "rz", "x"], coupling_map=CouplingMap.from_line(size), seed=0
    )
    for name in ("cz", "sx", "x", "measure"):
        for qubits in backend.target[name]:
            error = (errors or {}).get((name, *sorted(qubits)), 0.0)
            backend.target.update_instruction_properties(
                name, qubits, InstructionProperties(seconds * (name == "cz"), error)
            )
    return backend


def test_a_bit_is_followed_back_through_a_swap_to_the_gates_that_it_met():
    circuit, backend = QuantumCircuit(3, 3), line(3, {("cz", 0, 1): 0.1, ("measure", 1): 0.05})
    circuit.cz(0, 1)
    circuit.swap(1, 2)
    circuit.measure([0, 1, 2], [0, 1, 2])
    first, second, third = forecast(
        transpile(circuit, backend, optimization_level=0), backend.target
    ).qubit_signals
    assert first == third < 0.95
    assert second == pytest.approx(0.9)


def test_only_a_qubit_that_waits_between_its_gates_decays():
    circuit, backend = QuantumCircuit(3, 3), line(3, seconds=1e-5)
    for pair in (0, 1), (1, 2), (1, 2), (0, 1):
        circuit.cz(*pair)
    circuit.measure([0, 1, 2], [0, 1, 2])
    expected = forecast(circuit, backend.target)
    assert expected.qubit_signals_without_waits == (1, 1, 1)
    assert expected.qubit_signals[1] == 1
    # The first waits for two gates, and the last for one.
    rates = [1 / each.t1 + 1 / each.t2 for each in backend.target.qubit_properties]
    first, _, last = -np.log(expected.qubit_signals) / rates
    assert first == pytest.approx(2 * last) == pytest.approx(0.75e-5)


def test_the_stand_in_gives_the_correlations_of_aers_noisy_routed_circuit(gaussian):
    # This snapshot has a few very poor readouts, so one factor for all qubits would not do.
    backend, graph = FakeLagosV2(), gaussian(4, 3).graph
    circuit = Router(backend).route(graph, angles := find_angles(graph, 2, "transfer"))
    counts = AerSimulator.from_backend(backend).run(circuit, shots=8000, seed_simulator=0)
    on_aer = (
        product_sums(pack_shots(BitArray.from_counts(counts.result().get_counts(), 4)), graph.edges)
        / 8000
    )
    signals = signals_by_degree(
        graph, forecast(circuit, backend.target).qubit_signals_without_waits
    )
    stand_in = StandIn(stages=(signals,), simulator=shotctl.NativeSampler())
    ours = product_sums(stand_in.sample(graph, angles, 8000, 0), graph.edges) / 8000
    assert ours == pytest.approx(on_aer, abs=0.05)
    assert np.abs(ExactCorrelations().correlations(graph, angles) - on_aer).max() > 0.15


def test_a_circuit_between_two_routed_ones_gets_noise_between_theirs():
    star = shotctl.Problem.from_edges([(1, 0), (0, 2), (0, 3)], nodes=range(4)).graph
    signals = StandIn(stages=((0.9, 0.9, 0.7), (0.5, 0.5, 0.5, 0.5, 0.1))).signals(star)
    assert signals[:2] == pytest.approx([0.4, 0.7])


def routed(size, backend, decay_in_waits=True):
    ring = shotctl.Problem.from_edges([(u, (u + 1) % size, 1 + u / 9) for u in range(size)])
    return route(ring, RunOptions(cutoff=2).checked(), backend, decay_in_waits), ring.graph


def test_an_edges_signal_is_what_the_readouts_at_both_its_ends_leave():
    found, _ = routed(4, line(4, {("measure", q): 0.05 for q in range(4)}))
    assert found.signals == pytest.approx([0.9**2] * 2)


def test_the_stand_in_damps_the_first_circuit_as_its_own_forecast_says():
    found, graph = routed(5, line(5, {("cz", q, q + 1): 0.02 for q in range(4)}))
    assert found.stand_in.signals(graph) == pytest.approx(found.first.qubit_signals)
    assert found.signals[0] < found.signals[-1]


def test_decay_in_waits_can_be_left_out():
    counted, left_out = (routed(4, line(4, seconds=1e-5), x)[0].signals[0] for x in (True, False))
    assert counted < left_out == 1


def test_a_shot_takes_the_devices_pause_and_its_circuits_time():
    backend, path = line(3, {("measure", 0): 0.01}, 1e-3), [(0, 1, 1), (1, 2, 2)]
    backend.default_rep_delay = 5e-4
    options = QUICK | {"cutoff": 2, "cap": 1000, "allocators": {"plain": shotctl.Uniform()}}
    row = shotctl.rehearse(shotctl.Problem.from_edges(path), backend, **options).iloc[0]
    # One job of 2 s. Each edge takes two gates, and the middle qubit is in all four.
    assert row["device_seconds"] == pytest.approx(2 + 1000 * (5e-4 + 4e-3))


def test_it_rehearses_the_run_that_the_device_would_make(service, gaussian):
    problem, sampler = gaussian(5, 4), shotctl.samplers.qiskit.backends.ibm(backend="ibm_manila")
    table = shotctl.rehearse(problem, sampler.backend, **QUICK)
    assert service.jobs == []
    for name, allocator in {
        "neural": shotctl.Neural(cost="time"),
        "uniform": shotctl.Uniform(),
    }.items():
        row = table.loc[f"depth 1, {name}"]
        result = shotctl.run_rqaoa(problem, allocator, sampler=sampler, cutoff=3)
        assert row["jobs"] == result.rounds
        assert row["device_seconds"] == pytest.approx(result.usage_seconds, rel=0.1)
        assert row["shots"] >= 256 * row["jobs"]
    assert table["two_qubit_gates"].iloc[0] == service.circuits[0].count_ops()["cx"]
    assert table["device_seconds"][~table["on_device"]].tolist() == [0, 0, 0]


@pytest.mark.slow
def test_noise_costs_signal_and_quality_and_the_trials_differ(gaussian):
    errors = {("cz", q, q + 1): 0.25 for q in range(8)}
    options = QUICK | {"trials": 6, "cap": 200, "allocators": {"plain": shotctl.Uniform()}}
    clean, noisy = (
        shotctl.rehearse(gaussian(9, 4), line(9, each), **options)
        for each in ({("measure", 0): 1e-3}, errors)
    )
    before, after = clean.iloc[0], noisy.iloc[0]
    assert after["signal"] < 0.05 < 0.99 < before["signal"]
    assert after["mean_ratio_low"] < after["mean_ratio"] < before["mean_ratio"] - 0.1
    assert noisy.attrs["recommendation"].startswith("Do not run this")
    assert not noisy["recommended"].any()


@pytest.mark.slow
def test_the_same_seed_gives_the_same_table_on_any_number_of_workers(gaussian):
    options = QUICK | {"cap": 4, "allocators": {"plain": shotctl.Uniform()}}
    one, two = (
        shotctl.rehearse(gaussian(8, 3), FakeGuadalupeV2(), n_jobs=n, **options) for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.parametrize(
    ("free", "limit", "opening", "chosen"),
    [
        (0.9, None, "Run this on toy, at depth 2 with quick", ["quick"]),
        (0.97, None, "toy adds nothing", ["quick"]),
        (0.7, 3, "Run this on toy, at depth 1 with poor", ["poor"]),
        (0.9, 1, "No run with enough signal fits 1.0 s", []),
    ],
)
def test_it_recommends_the_quickest_of_the_best_runs_that_have_signal(free, limit, opening, chosen):
    rows = [("poor", 1, 0.8, 2, 0.8), ("quick", 2, 0.5, 5, 0.96), ("slow", 2, 0.5, 90, 0.97)]
    rows += [("on noise", 3, 0.1, 0.5, 1.0), ("free", 1, np.nan, 0, free)]
    table = pd.DataFrame(
        rows, columns=["allocator", "depth", "signal", "device_seconds", "mean_ratio"]
    )
    table = table.set_index("allocator", drop=False).assign(on_device=lambda t: t["signal"].notna())
    table = table.assign(
        mean_ratio_low=table["mean_ratio"] - 0.01, mean_ratio_high=table["mean_ratio"] + 0.01
    )
    table = recommend(table, "toy", limit, proven=True, is_modelled=False)
    assert table.attrs["recommendation"].startswith(opening)
    assert list(table.index[table["recommended"]]) == chosen


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"backend": "ibm_manila"}, "needs 8 qubits and fake_manila has 5"),
        ({"backend": "ibm_nowhere"}, "use one of fake_"),
        ({"backend": 3}, "backend is 3"),
        ({"depths": 2}, "depths is 2"),
        ({"depths": [9]}, "at most depth 7"),
        ({"depth": 2}, "use allocators, depths"),
        ({"cutof": 2}, "Did you mean cutoff"),
        ({"cutoff": 8}, "no circuit is run"),
        ({"allocators": {"x": "neural"}}, "allocator is 'neural'"),
    ],
)
def test_a_mistake_is_named(options, cause, gaussian):
    with pytest.raises(shotctl.ShotctlError, match=cause):
        shotctl.rehearse(gaussian(8, 3), **{"backend": line(8)} | QUICK | options)


@pytest.mark.slow
def test_the_command_ends_in_a_line_that_makes_the_run(call, service):
    Path("my graph.txt").write_text("a b 1\nb c -2\nc d 0.5\nd a 1.5\n")
    status, out, err = call(
        "rehearse", "my graph.txt", "backend=FakeManilaV2", "cutoff=2", "depths=[2]", "trials=2"
    )
    assert (status, service.jobs) == (0, []), err
    assert out.startswith("fake_manila adds nothing")
    table = pd.read_csv(*Path("outputs/rehearse").glob("*/rehearsal.csv"))
    assert call(*shlex.split(out.splitlines()[1])[1:])[0] == 0
    assert len(service.jobs) == table["jobs"][table["recommended"]].item()
    gates = table["two_qubit_gates"][table["recommended"]].item()
    assert service.circuits[0].count_ops()["cx"] == gates
