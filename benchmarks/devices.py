"""Measure the routing, the forecast of signal and the test for it. No device is contacted.

python benchmarks/devices.py routing | forecast | alarms | rehearsal
python benchmarks/devices.py published FOLDER    # JSON files of edges, angles and counts
"""

import itertools
import json
import sys
import time
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import qiskit
from circuit import print_header, print_row
from qiskit.primitives import BitArray
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from scipy.stats import binomtest

import shotctl
from shotctl.circuits.angles import find_angles
from shotctl.circuits.circuit import Angles
from shotctl.circuits.propagation import predict
from shotctl.circuits.propagation.fitted import rms
from shotctl.circuits.statevector import simulate
from shotctl.problems.families import regular_gaussian
from shotctl.rehearse.command import ratio_text
from shotctl.rqaoa.counting import product_sums
from shotctl.samplers.qiskit.calibration import forecast
from shotctl.samplers.qiskit.conversions import pack_shots, qaoa_circuit
from shotctl.samplers.qiskit.routing import Router
from shotctl.spending.signal import SignalWatch

SNAPSHOTS = (fake_provider.FakeFez, fake_provider.FakeTorino, fake_provider.FakeMarrakesh)
SHOTS = 2000


def gaussian(size, degree, seed=0):
    return regular_gaussian(size, degree, np.random.default_rng(seed))


def dead_gates(circuit, target):
    pairs = (
        (each.name, tuple(circuit.find_bit(qubit).index for qubit in each.qubits))
        for each in circuit.data
        if each.name == "cz"
    )
    return sum(target[name][qubits].error == 1 for name, qubits in pairs)


def routing():
    """30 3-regular graphs of 30 to 60 nodes, and complete ones, against Qiskit's preset alone."""
    columns = [routing_on(snapshot()) for snapshot in SNAPSHOTS]
    print_header(["", *(snapshot.__name__ for snapshot in SNAPSHOTS)])
    for label in columns[0]:
        print_row([label, *(column[label] for column in columns)])
    print(f"\nBrackets give Qiskit's preset alone, in Qiskit {qiskit.__version__}.")


def routing_on(backend):
    router, preset = Router(backend), generate_preset_pass_manager(2, backend, seed_transpiler=0)

    def both(graph):
        angles = find_angles(graph)
        return router.route(graph, angles), preset.run(qaoa_circuit(graph, angles))

    pairs = [both(gaussian(30 + 2 * (seed % 16), 3, seed).graph) for seed in range(30)]
    dead = np.sum([[dead_gates(c, backend.target) > 0 for c in pair] for pair in pairs], axis=0)
    gates = np.sum([[c.count_ops()["cz"] for c in pair] for pair in pairs], axis=0)
    column = {
        "of 30 cubic graphs of 30 to 60 nodes, those on a dead coupler": "{} ({})".format(*dead),
        "their two-qubit gates, against the preset's": f"{gates[0] / gates[1] - 1:+.0%}",
    }
    for size in (20, 40):
        circuits = both(gaussian(size, size - 1).graph)
        depths = (forecast(circuit, backend.target).two_qubit_depth for circuit in circuits)
        column[f"two-qubit depth of a complete graph of {size} nodes"] = "{} ({})".format(*depths)
    return column


def slope(values, ideal):
    return values @ ideal / (ideal @ ideal)


def damped(graph, signals, ideal):
    return np.take(signals, graph.edges).prod(axis=1) * ideal


def routed_cases(backend):
    """Each circuit's graph, angles and forecast signals, and whether it is scheduled."""
    for size, degree, depth in (8, 3, 3), (8, 7, 2), (10, 3, 1), (12, 2, 1):
        graph = gaussian(size, degree).graph
        circuit = Router(backend).route(graph, angles := find_angles(graph, depth, "transfer"))
        expected = forecast(circuit, backend.target)
        yield circuit, graph, angles, expected.qubit_signals_without_waits, "no"
        # Noise in the waits makes a wider simulation take many minutes.
        if size == 8:
            options = {"initial_layout": range(backend.num_qubits), "scheduling_method": "alap"}
            timed = qiskit.transpile(circuit, backend, optimization_level=0, **options)
            yield _on_used_qubits(timed, circuit), graph, angles, expected.qubit_signals, "yes"


def _on_used_qubits(timed, circuit):
    """Scheduling makes every qubit of the device wait, and Aer would simulate them all."""
    used = {
        circuit.find_bit(q).index
        for each in circuit.data
        if each.name != "barrier"
        for q in each.qubits
    }
    kept = timed.copy_empty_like()
    for each in timed.data:
        if {timed.find_bit(qubit).index for qubit in each.qubits} <= used:
            kept.append(each)
    return kept


def forecasts():
    """The forecast against Aer's simulation of the same routed circuits."""
    headings = ["signal on Aer", "its worst miss", "worst RMS miss of the edges"]
    print_header(["snapshot", "decay in waits", *headings])
    for backend in (snapshot() for snapshot in SNAPSHOTS):
        cases, rows = list(routed_cases(backend)), {"no": [], "yes": []}
        simulator = AerSimulator.from_backend(backend, seed_simulator=0, precision="single")
        # The widest is simulated a shot at a time. In one job, all the others would be too.
        *narrow, widest = (case[0] for case in cases)
        counts = simulator.run(narrow, shots=SHOTS, method="density_matrix").result().get_counts()
        counts.append(simulator.run(widest, shots=SHOTS).result().get_counts())
        for (_, graph, angles, signals, waits), each in zip(cases, counts, strict=True):
            shots = pack_shots(BitArray.from_counts(each, graph.size))
            measured = product_sums(shots, graph.edges) / SHOTS
            ideal = simulate(graph, angles).correlations(graph.edges)
            misses = damped(graph, signals, ideal) - measured
            rows[waits].append([slope(measured, ideal), abs(slope(misses, ideal)), rms(misses)])
        for waits, table in rows.items():
            kept, *worst = np.transpose(table)
            span = f"{kept.min():.2f} to {kept.max():.2f}"
            print_row([backend.name, waits, span, *(f"{each.max():.3f}" for each in worst)])


def rehearsal():
    """The time of `shotctl.rehearse` on a cubic graph of 80 nodes, and what it finds."""
    problem, started = gaussian(80, 3), time.perf_counter()
    table = shotctl.rehearse(problem, fake_provider.FakeFez())
    seconds = time.perf_counter() - started
    print_header(["method", "signal", "device time", "energy ratio"])
    for name, row in table.to_dict("index").items():
        cells = (
            (f"{row['signal']:.0%}", f"{row['device_seconds']:.0f} s")
            if row["on_device"]
            else ("", "")
        )
        print_row([name, *cells, ratio_text(row)])
    print(f"\nThis rehearsal took {seconds:.0f} s.")


def published(folder):
    """The signal in IBM's published counts, beside the forecast for Qiskit's preset circuit."""
    print_header(["circuit", "test for signal", "measured", "forecast", "without waits"])
    for path in sorted(Path(folder).rglob("ibm_*_p[1-5].json")):
        content = json.loads(path.read_text())
        graph = shotctl.Problem.from_networkx(_numbered(content)).graph
        counts = {bits[::-1]: count for bits, count in content["counts"].items()}
        shots, watch = pack_shots(BitArray.from_counts(counts, content["n"])), SignalWatch()
        watch.add([graph], [shots])
        angles = Angles(tuple(content["gammas"]), tuple(-beta for beta in content["betas"]))
        ideal = predict(graph, angles).correlations
        backend = getattr(fake_provider, "Fake" + path.stem.split("_")[1].title())()
        preset = generate_preset_pass_manager(2, backend, seed_transpiler=0)
        expected = forecast(preset.run(qaoa_circuit(graph, angles)), backend.target)
        values = [product_sums(shots, graph.edges) / len(shots)]
        values += [
            damped(graph, x, ideal)
            for x in (expected.qubit_signals, expected.qubit_signals_without_waits)
        ]
        verdict = "fails" if watch.alarm else "passes"
        print_row([path.stem, verdict, *(f"{slope(each, ideal):.2f}" for each in values)])


def _numbered(content):
    graph = nx.empty_graph(content["n"])
    graph.add_weighted_edges_from(content["edges"])
    return graph


class RandomBits:
    def check(self, graph):
        pass

    def sample(self, graph, angles, shots, seed):
        bits = np.random.default_rng(seed).random((shots, graph.size)) < 0.5
        return pack_shots(BitArray.from_bool_array(bits))


def problems(seed):
    """Sparse and dense, weighted and not. An unweighted clique has the weakest signal."""
    size = 10 + 2 * (seed % 4)
    yield from (gaussian(size, 3, seed), gaussian(size, size - 1, seed))
    yield shotctl.Problem.from_networkx(nx.random_regular_graph(3, size, seed))
    yield shotctl.Problem.from_networkx(nx.gnp_random_graph(size, 0.5, seed))
    yield shotctl.Problem.from_networkx(nx.complete_graph(size))


def report(label, outcomes):
    low, high = binomtest(sum(outcomes), len(outcomes)).proportion_ci()
    print_row([label, f"{sum(outcomes):,} of {len(outcomes):,}", f"{low:.2%} to {high:.2%}"])


def alarms():
    """How often the alarm sounds, with 95% intervals."""
    print_header(["shots", "alarms", "95% interval"])
    caught = []
    for seed in range(2000):
        for problem in problems(seed):
            watch = SignalWatch()
            watch.add([problem.graph], [RandomBits().sample(problem.graph, None, 256, len(caught))])
            caught.append(watch.alarm is not None)
    report("random bits, one job of 256 shots", caught)
    noisy = shotctl.Noise(readout_01=0.01, readout_10=0.03, gate=0.003)
    allocators = [shotctl.Uniform(), shotctl.Heuristic(), shotctl.Frugal()]
    allocators += [shotctl.Neural(), shotctl.Neural(cost="time")]
    for label, sampler in {
        "noiseless runs": shotctl.NativeSampler(),
        "runs with 0.3% gate error and 1% to 3% readout error": shotctl.NativeSampler(noise=noisy),
    }.items():
        results = [
            shotctl.run_rqaoa(problem, allocator, sampler=sampler, cap=cap, cutoff=2, seed=seed)
            for seed in range(40)
            for problem, allocator, cap in itertools.product(
                problems(seed), allocators, (256, 1024)
            )
        ]
        raised = [result.signal_warning is not None for result in results if result.signal_tested]
        report(label, raised)


if __name__ == "__main__":
    warnings.simplefilter("ignore", shotctl.SignalWarning)
    parts = {"routing": routing, "forecast": forecasts, "alarms": alarms, "published": published}
    parts["rehearsal"] = rehearsal
    parts[sys.argv[1]](*sys.argv[2:])
