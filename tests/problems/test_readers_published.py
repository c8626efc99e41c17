"""Files as other projects published them. Their licences keep them out of this repository."""

from pathlib import Path

import numpy as np
import pytest

from shotctl.problems.readers import read_problem

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data" / "formats"

pytestmark = [
    pytest.mark.skipif(not FOLDER.is_dir(), reason="../shared/data/formats is absent"),
    pytest.mark.filterwarnings("error::shotctl.problems.notices.ProblemNotice"),
]


def best_by_enumeration(problem):
    """Node i is axis i of a table of all energies."""
    axes = range(problem.size)
    spins = [np.reshape([1.0, -1.0], [2 if axis == i else 1 for axis in axes]) for i in axes]
    energies = np.zeros([1] * problem.size)
    for v in reversed(axes):
        edges = zip(problem.edges, problem.weights, strict=True)
        local = problem.fields[v] + sum(weight * spins[b] for (a, b), weight in edges if a == v)
        energies = energies + spins[v] * local
    bits = np.unravel_index(energies.argmin(), energies.shape)
    return {label: 1 - 2 * int(bit) for label, bit in zip(problem.labels, bits, strict=True)}


@pytest.mark.parametrize(
    ("name", "nodes", "measure", "best"),
    [
        ("sampleMaxCut.txt", 3, "cut", 3),
        ("mc_020_003_000.txt", 20, "cut", 26),
        ("farm.gph", 17, "cut", 34),
        ("w_ba_n10_k4_0.gml", 10, "cut", 8.657714089848158),
        ("example_weighted_graph.json", 6, "cut", 27),
        ("bipartite_graph7x7_test1.json", 14, "cut", 19),
        ("openqaoa_params.json", 10, "energy", 5),
        ("SK1_N=20_0.npz", 20, "cut", 27),
        ("SK1_N=20_0.npz", 20, "energy", -62),
    ],
)
def test_small_files_have_their_known_optimum(name, nodes, measure, best):
    problem = read_problem(FOLDER / name)
    assert problem.size == nodes
    assert getattr(problem, measure)(best_by_enumeration(problem)) == pytest.approx(best)


def test_the_mqlib_qubo():
    with pytest.warns(UserWarning, match="format=qubo"):
        read_problem(FOLDER / "sampleQUBO.txt")
    with pytest.warns(UserWarning, match="maximise"):
        problem = read_problem(FOLDER / "sampleQUBO.txt", format="qubo")
    assert problem.objective(best_by_enumeration(problem)) == 6


@pytest.mark.parametrize(
    ("name", "nodes", "edges"), [("g05_60.0", 60, 885), ("pm1s_80.0", 80, 316), ("G11", 800, 1600)]
)
def test_large_files_have_their_known_size(name, nodes, edges):
    problem = read_problem(FOLDER / name)
    assert (problem.labels, len(problem.edges)) == (tuple(range(1, nodes + 1)), edges)
