"""Time one uncached depth-1 circuit and its 1,024 shots.

python benchmarks/circuit.py                             # against Aer and qsim
python benchmarks/circuit.py --sizes 20 24 --threads 1
python benchmarks/circuit.py --scaling                   # native time and memory, n = 14 to 28
"""

import argparse
import importlib.metadata
import importlib.util
import itertools
import math
import multiprocessing
import os
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np

from shotctl.arrays import Floats
from shotctl.circuits.circuit import Angles
from shotctl.circuits.statevector import simulate
from shotctl.circuits.statevector.layout import allocate
from shotctl.problems.graph import Graph

SHOTS = 1024
DEGREES = {14: 8, 20: 17}
OTHER_DEGREE = 12
ANGLES = Angles((0.12,), (-0.39,))

Job = Callable[[], object]
# Returns the measured bits, shape (shots, qubits).
Rival = Callable[[], np.ndarray]


def regular_graph(size: int, degree: int, seed: int = 0) -> Graph:
    """Return a random regular graph with normal weights."""
    edges = np.array(sorted(map(sorted, nx.random_regular_graph(degree, size, seed).edges)))
    return Graph(size, edges, np.random.default_rng(seed).normal(size=len(edges)))


def native(graph: Graph, threads: int) -> Job:
    """Return a run on the built-in simulator."""
    seeds = itertools.count()
    return lambda: simulate(graph, ANGLES, threads=threads).sample(SHOTS, next(seeds))


def aer(graph: Graph, threads: int) -> Rival:
    """Return a run on Aer in single precision. Building the circuit is not timed."""
    from qiskit import QuantumCircuit
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(graph.size)
    circuit.h(range(graph.size))
    for (u, v), weight in zip(graph.edges.tolist(), graph.weights, strict=True):
        circuit.rzz(2 * ANGLES.gammas[0] * weight, u, v)
    circuit.rx(2 * ANGLES.betas[0], range(graph.size))
    circuit.measure_all()
    simulator = AerSimulator(method="statevector", precision="single", max_parallel_threads=threads)

    def run() -> np.ndarray:
        shots = simulator.run(circuit, shots=SHOTS, memory=True).result().data()["memory"]
        return np.array([[int(shot, 16)] for shot in shots]) >> np.arange(graph.size) & 1

    return run


def qsim(graph: Graph, threads: int) -> Rival:
    """Return a run on qsim with 4-qubit fusion. Building the circuit is not timed."""
    import cirq
    import qsimcirq

    qubits = cirq.LineQubit.range(graph.size)
    circuit = cirq.Circuit(
        cirq.H.on_each(qubits),
        (
            cirq.ZZ(qubits[u], qubits[v]) ** (2 * ANGLES.gammas[0] * weight / math.pi)
            for (u, v), weight in zip(graph.edges, graph.weights, strict=True)
        ),
        cirq.rx(2 * ANGLES.betas[0]).on_each(qubits),
        cirq.measure(*qubits, key="z"),
    )
    options = qsimcirq.QSimOptions(max_fused_gate_size=4, cpu_threads=threads)
    simulator = qsimcirq.QSimSimulator(options, circuit_memoization_size=1)
    return lambda: simulator.run(circuit, repetitions=SHOTS).measurements["z"]


def best_time(job: Job, seconds: float) -> float:
    """Return the best time of as many runs as begin within `seconds`."""
    times: list[float] = []
    while not times or sum(times) < seconds:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def time_one_pass(size: int, threads: int, seconds: float) -> float:
    """Time reading and writing the half state once, alone or in threads, whichever is faster."""
    state = allocate(1 << size)
    state.fill(1)
    shares = np.array_split(state, threads)
    alone = best_time(lambda: np.negative(state, out=state), seconds)
    if threads == 1:
        return alone
    with ThreadPoolExecutor(threads) as pool:
        return min(alone, best_time(lambda: list(pool.map(np.negative, shares, shares)), seconds))


def time_rival(rival: Rival, graph: Graph, exact: Floats, seconds: float) -> float:
    """Time a rival, and make sure by its shots that it ran the same circuit."""
    results = []
    best = best_time(lambda: results.append(rival()), seconds)
    spins = 1.0 - 2.0 * results[0]
    measured = (spins[:, graph.edges[:, 0]] * spins[:, graph.edges[:, 1]]).mean(axis=0)
    if np.abs(measured - exact).max() > 6 / math.sqrt(SHOTS):
        raise SystemExit(f"A rival's correlations differ from the native ones at n={graph.size}.")
    return best


def compare(sizes: list[int], thread_counts: list[int], seconds: float) -> None:
    """Print the native time beside the rivals' and the limit."""
    rivals = {"Aer": aer, "qsim": qsim}
    if importlib.util.find_spec("qsimcirq") is None:
        print("qsim is skipped; `pip install qsimcirq` adds it.\n")
        del rivals["qsim"]
    small = regular_graph(6, 3)
    for build in (native, *rivals.values()):
        build(small, 1)()
    ratios = [f"{name} / native" for name in rivals]
    print_header(["n", "d", "threads", "native", *rivals, "one pass", *ratios, "native / pass"])
    for size, threads in itertools.product(sizes, thread_counts):
        degree = degree_at(size)
        graph = regular_graph(size, degree)
        exact = simulate(graph, ANGLES).correlations(graph.edges)
        own = best_time(native(graph, threads), seconds)
        others = [time_rival(b(graph, threads), graph, exact, seconds) for b in rivals.values()]
        limit = time_one_pass(size, threads, seconds / 4)
        times = map(milliseconds, [own, *others, limit])
        gains = (f"{other / own:,.0f}×" for other in others)
        print_row([size, degree, threads, *times, *gains, f"{own / limit:.1f}×"])


def measure_alone(size: int, threads: int, seconds: float) -> tuple[float, float, float]:
    """Return the native time, and the process's peak MiB before and after the circuit."""
    native(regular_graph(6, 3), 1)()
    before = peak_mebibytes()
    best = best_time(native(regular_graph(size, degree_at(size)), threads), seconds)
    return best, before, peak_mebibytes()


def scale(sizes: list[int], thread_counts: list[int], seconds: float) -> None:
    """Print the native time and peak memory, each row from a fresh process."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        # Compiling takes more memory than a small circuit does, so it gets a process of its own.
        pool.submit(measure_alone, 6, 1, 0).result()
        print_header(["n", "d", "threads", "native", "peak memory", "of which the circuit"])
        for size, threads in itertools.product(sizes, thread_counts):
            best, before, after = pool.submit(measure_alone, size, threads, seconds).result()
            memory = f"{after:,.0f} MiB", f"{after - before:,.0f} MiB"
            print_row([size, degree_at(size), threads, milliseconds(best), *memory])


def degree_at(size: int) -> int:
    """Return the degree of the graph that is timed at `size`."""
    return min(DEGREES.get(size, OTHER_DEGREE), size - 1)


def peak_mebibytes() -> float:
    """Return the most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20


def milliseconds(seconds: float) -> str:
    """Format a time with three digits or more."""
    return f"{seconds * 1e3:,.0f} ms" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"


def print_row(cells: Iterable[object]) -> None:
    """Print one row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(names: list[str]) -> None:
    """Start a Markdown table."""
    print_row(names)
    print_row(["---:"] * len(names))


def describe_machine() -> str:
    """Name the processor and the versions that were timed."""
    from llvmlite.binding import get_host_cpu_name

    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    versions = [
        f"{name} {importlib.metadata.version(name)}"
        for name in ("numba", "qiskit_aer", "qsimcirq")
        if importlib.util.find_spec(name)
    ]
    return (
        f"{models[0] if models else platform.machine()} ({get_host_cpu_name()}), "
        f"{os.cpu_count()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {', '.join(versions)}."
    )


def main() -> None:
    """Run the benchmark that the command line asks for."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sizes", type=int, nargs="+", help="numbers of qubits")
    parser.add_argument("--threads", type=int, nargs="+", help="thread counts")
    parser.add_argument("--seconds", type=float, default=2.0, help="time to repeat each entry for")
    parser.add_argument("--scaling", action="store_true", help="native time and memory only")
    options = parser.parse_args()
    if options.scaling:
        scale(options.sizes or list(range(14, 29, 2)), options.threads or [1], options.seconds)
    else:
        compare(options.sizes or [14, 20, 24, 26], options.threads or [1, 2], options.seconds)
    print(f"\nBest of repeated runs, {SHOTS:,} shots. {describe_machine()}")


if __name__ == "__main__":
    main()
