"""Files as other projects published them. Their licences keep them out of this repository."""

import ast
import warnings
from pathlib import Path

import numpy as np
import pytest

from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.readers import read_problem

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


@pytest.mark.parametrize(
    ("start", "format", "measure", "best", "notice"),
    [
        ("01a", None, "energy", -2, "last letter"),
        ("01c", None, "energy", -18, "last letter"),
        ("01d", None, "energy", -5, None),
        ("02a", None, "objective", 2, None),
        ("02a", "qubo", "objective", 2, None),
        ("03a", None, "cut", 12, None),
        ("04a", None, "energy", -1, None),
        ("04c", None, "energy", 2, None),
        ("04d", None, "energy", -12, None),
        ("06a", None, "cut", 9, None),
        ("07a", None, "cut", 12, "column numbers"),
        ("08a", None, "cut", 3, "row numbers"),
        ("09a", "ising", "energy", -5, None),
        ("09c", None, "objective", -2, None),
        ("10a", "qubo", "objective", -7, "THE GOAL IS A GUESS"),
        ("11a", None, "cut", 6, None),
        ("12a", None, "cut", 3, None),
        ("13a", None, "cut", 5, None),
        ("14a", None, "cut", 12, None),
        ("15a", None, "energy", -5, None),
        ("15d", None, "cut", 4, None),
        ("16a", None, "cut", 7, "blank cells"),
        ("16c", None, "cut", 11, None),
        ("17a", None, "cut", 9, "differ only by case"),
        ("18", None, "energy", -13.5, None),
        ("19", None, "energy", -6, "first letter"),
        ("20", "qubo-min", "objective", -6, None),
        ("21", "ising", "energy", -11, None),
        ("22", "pauli-last", "energy", -11.5, "Hamiltonian:"),
        ("23", None, "energy", -4, None),
        ("24", None, "energy", -7.25, None),
        ("25", None, "objective", 3, None),
        ("26", None, "objective", -6, None),
        ("30", "qubo-min", "objective", -6, None),
        ("32", None, "cut", 9, "differ only by case"),
        ("33", None, "cut", 12, "as data"),
        ("34", None, "cut", 4, None),
    ],
)
def test_files_that_look_like_another_problem(start, format, measure, best, notice):
    (path,) = FOLDER.parent.glob(f"[mp]*/{start}_*")
    with warnings.catch_warnings(record=True, action="always") as notices:
        problem = read_problem(path, format=format)
    assert getattr(problem, measure)(best_by_enumeration(problem)) == best
    assert [notice in str(each.message) for each in notices] == [True] * bool(notice)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("15c", "holds 2 problems"),
        ("27", "QPLIB"),
        ("28", "bqpjson"),
        ("29", "row, col and data"),
        ("31", "three spins"),
    ],
)
def test_files_that_are_refused_by_name(start, message):
    (path,) = FOLDER.parent.glob(f"[mp]*/{start}_*")
    with pytest.raises(ShotctlError, match=f"{path.name}: .*{message}"):
        read_problem(path)


def test_a_dict_with_fields_is_no_dict_of_edges():
    text = (FOLDER.with_name("printed") / "21_one_tuple_keys.pyliteral").read_text()
    with pytest.raises(ShotctlError, match="fields="):
        Problem.from_edges(ast.literal_eval(text))
