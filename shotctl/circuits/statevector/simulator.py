"""Running a circuit: its checks, its memory and its threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from shotctl.circuits.circuit import Angles
from shotctl.circuits.statevector.distribution import Distribution
from shotctl.circuits.statevector.layout import allocate, index_bits, plane_length
from shotctl.circuits.statevector.passes import passes_per_layer, run_steps
from shotctl.circuits.statevector.tree import tree_length
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph

MAX_QUBITS = 30
# A thread pays for its start only if it gets about 2^this amplitudes.
_BITS_PER_THREAD = 19
_NO_LAYER = Angles((0.0,), (0.0,))


def simulate(graph: Graph, angles: Angles, *, threads: int = 1) -> Distribution:
    """Run the circuit from |+⟩ⁿ, using about 4.2·2ⁿ bytes. `threads` never changes the result."""
    _check(graph, angles)
    bits = index_bits(graph.size)
    table = np.array(tuple(angles if len(angles.gammas) else _NO_LAYER), np.float64)
    tree, imag = allocate(tree_length(bits)), allocate(plane_length(bits))
    run = partial(run_steps, tree, imag, bits, graph.edges, graph.weights, table)
    steps = table.shape[1] * passes_per_layer.py_func(bits) + 1
    threads = min(threads, 1 << bits >> _BITS_PER_THREAD)
    if threads > 1:
        _run_in_threads(run, steps, threads)
    else:
        run(0, steps, 0, 1)
    return Distribution(graph.size, tree)


def _check(graph: Graph, angles: Angles) -> None:
    if graph.size > MAX_QUBITS:
        raise ShotctlError(
            f"The circuit has {graph.size} qubits; the built-in simulator takes at most "
            f"{MAX_QUBITS}. Use a smaller problem or another sampler."
        )
    gammas, betas = angles
    if len(gammas) != len(betas) or not math.isfinite(sum(gammas) + sum(betas)):
        raise ShotctlError(f"The angles are {angles}; give one finite γ and β for each layer.")


def _run_in_threads(run: Callable[[int, int, int, int], None], steps: int, threads: int) -> None:
    with ThreadPoolExecutor(threads - 1) as pool:
        for step in range(steps):
            others = [pool.submit(run, step, step + 1, part, threads) for part in range(1, threads)]
            run(step, step + 1, 0, threads)
            for other in others:
                other.result()
