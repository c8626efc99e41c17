import itertools
import math
import subprocess
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx as rx
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.problems.notices import ProblemNotice

pytestmark = pytest.mark.filterwarnings("error::shotctl.problems.notices.ProblemNotice")
quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)
square_matrices = st.integers(1, 4).flatmap(
    lambda n: arrays(np.int64, (n, n), elements=st.integers(-9, 9))
)


def assignments(problem):
    for spins in itertools.product((1, -1), repeat=problem.size):
        yield np.array(spins), dict(zip(problem.labels, spins, strict=True))


def couplings(problem):
    pairs = [(problem.labels[u], problem.labels[v]) for u, v in problem.edges]
    return dict(zip(pairs, problem.weights, strict=True))


def test_energy_and_cut_by_hand():
    problem = Problem.from_edges([("a", "b", 2), ("b", "c")], fields={"c": 0.5}, constant=3)
    assignment = {"a": 1, "b": -1, "c": -1}
    assert problem.energy(assignment) == -2 + 1 - 0.5 + 3
    assert problem.cut(assignment) == 2
    assert problem.objective(assignment) is None


def test_fields_become_edges_to_a_last_spin():
    graph = Problem.from_edges([(0, 1, 2)], fields={0: 5}).graph
    assert graph.size == 3
    assert (graph.edges.tolist(), graph.weights.tolist()) == ([[0, 1], [0, 2]], [2, 5])


def test_nodes_come_first_and_zero_weights_leave_no_edge():
    problem = Problem.from_edges([(1, 2, 0), (2, 3, Fraction(1, 2))], nodes=[9, 3, 9])
    assert problem.labels == (9, 3, 1, 2)
    assert couplings(problem) == {(3, 2): 0.5}


def test_a_dict_of_edges_keeps_its_weights():
    assert couplings(Problem.from_edges({(0, 1): 7})) == {(0, 1): 7}


def test_numpy_labels_become_plain_integers():
    assert {type(label) for label in Problem.from_edges(np.array([[4, 5, 2]])).labels} == {int}


def test_rows_add_up_and_loops_go_with_one_notice_each():
    with pytest.warns(ProblemNotice) as notices:
        problem = Problem.from_edges([(0, 1, 2), (1, 0, 3), (0, 1), (2, 2, 9), (1, 1)])
    assert (problem.labels, couplings(problem)) == ((0, 1, 2), {(0, 1): 6})
    assert len(notices) == 2
    assert {notice.filename for notice in notices} == {__file__}


@pytest.mark.parametrize("value", [math.nan, math.inf, "2", None, 1j, np.complex128(1j), 10**400])
def test_every_number_must_be_finite_and_real(value):
    with pytest.raises(ShotctlError, match=r"edges\[1\].*finite real"):
        Problem.from_edges([(0, 1), (1, 2, value)])
    with pytest.raises(ShotctlError, match=r"fields\[0\]"):
        Problem.from_edges([], fields={0: value})
    with pytest.raises(ShotctlError, match="constant"):
        Problem.from_qubo([[1]], constant=value)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Problem.from_edges([(0, 1, 1e308), (1, 2, -1e308)]), "divide them"),
        (lambda: Problem.from_edges([(None, 1)]), "reserved"),
        (lambda: Problem.from_edges([], nodes=[None]), "reserved"),
        (lambda: Problem.from_edges([([0], 1)]), "cannot label"),
        (lambda: Problem.from_edges([(math.nan, 1)]), "cannot label"),
        (lambda: Problem.from_edges(["ab"]), r"use \(u, v\)"),
        (lambda: Problem.from_edges([(0, 1, 2, 3)]), r"use \(u, v\)"),
        (lambda: Problem.from_edges([(0, 1)], fields=[1, 2]), "use a dict"),
        (lambda: Problem.from_edges([], nodes=range(10**9)), "limit"),
        (lambda: Problem.from_networkx([(0, 1)]), "NetworkX graph"),
        (lambda: Problem.from_matrix([[0, 1], [2, 0]]), "neither symmetric nor triangular"),
        (lambda: Problem.from_matrix([[0, 1, 2], [1, 0, 3]]), "square"),
        (lambda: Problem.from_matrix([[0, 1], [1]]), "square"),
        (lambda: Problem.from_matrix([[0, 1j], [1j, 0]]), "real numbers"),
        (lambda: Problem.from_matrix([[0, math.nan], [0, 0]]), r"entry \[0, 1\]"),
        (lambda: Problem.from_matrix(np.zeros((2, 2)), fields=[1]), "2 values"),
        (lambda: Problem.from_matrix(np.zeros((2, 2)), fields={5: 1}), "2 values"),
        (lambda: Problem.from_matrix(np.zeros((2, 2)), labels="aa"), "2 distinct"),
        (lambda: Problem.from_matrix(sparse.coo_array((10**9, 10**9))), "limit"),
        (lambda: Problem.from_qubo({0: 1}), "not a pair"),
        (lambda: Problem.from_qubo({(0, 1): 1}, labels="ab"), "labels lacks"),
        (lambda: Problem.from_qubo([[1]], maximize="no"), "True or False"),
        (lambda: Problem.from_edges(nx.grid_2d_graph(2, 2)), "from_networkx"),
        (lambda: Problem.from_rustworkx(nx.Graph()), "rustworkx graph"),
        (lambda: Problem.from_bqm({}), "BinaryQuadraticModel"),
        (lambda: Problem.from_matrix([[0]], fields=pd.Series([1, 2], [0, 0])), "repeats a label"),
        (lambda: Problem.from_pauli([("ZZ", [0], 1)]), "term 0"),
        (lambda: Problem.from_pauli([("AB", 1)]), "no Pauli string"),
        (lambda: Problem.from_pauli("ZZ"), "SparsePauliOp"),
        (lambda: Problem.from_pauli(SparsePauliOp("XZ")), "'XZ' has an X or a Y"),
        (lambda: Problem.from_pauli(SparsePauliOp("IY")), "X or a Y"),
        (lambda: Problem.from_pauli(SparsePauliOp("ZZZ")), "couples 3 qubits"),
        (lambda: Problem.from_pauli(SparsePauliOp("ZZ", 1j)), "finite real"),
        (lambda: Problem.from_pauli(SparsePauliOp("Z", np.array([Parameter("a")]))), "assign"),
        (lambda: Problem.from_edges([(0, 1)]).cut({0: 0, 1: 1}), "node 0 the value 0"),
        (lambda: Problem.from_edges([(0, 1)]).energy({0: 1}), "node 1"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ShotctlError, match=message):
        build()


def test_networkx_keeps_labels_and_isolated_nodes():
    graph = nx.Graph([((0, 0), "b", {"cost": 3}), ("b", 7)])
    graph.add_node(frozenset("x"))
    problem = Problem.from_networkx(graph, weight="cost")
    assert problem.labels == ((0, 0), "b", 7, frozenset("x"))
    assert couplings(problem) == {((0, 0), "b"): 3, ("b", 7): 1}
    with pytest.warns(ProblemNotice, match="no edge has the attribute 'kost'"):
        Problem.from_networkx(graph, weight="kost")


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_a_view_of_edges_that_leaves_out_the_weights_gets_a_notice(kind):
    graph = kind([(0, 1, {"weight": 5})])
    for view in (graph.edges, graph.edges(), graph.edges([0])):
        with pytest.warns(ProblemNotice, match="'weight'.*data=True"):
            assert couplings(Problem.from_edges(view)) == {(0, 1): 1}
    for view in (graph.edges(data=True), graph.edges(data="weight")):
        assert couplings(Problem.from_edges(view)) == {(0, 1): 5}
    assert couplings(Problem.from_edges(kind([(0, 1)]).edges)) == {(0, 1): 1}


def test_weights_under_another_name_get_a_notice():
    graph = nx.Graph([(0, 1, {"bias": 5})])
    with pytest.warns(ProblemNotice, match="every weight is 1.*'bias'.*weight="):
        Problem.from_networkx(graph)
    with pytest.warns(ProblemNotice, match="every weight is 1.*'bias'"):
        Problem.from_edges(graph.edges(data=True))
    assert couplings(Problem.from_networkx(graph, weight=None)) == {(0, 1): 1}


def test_rustworkx_payloads_and_removed_nodes():
    graph = rx.PyGraph()
    graph.add_nodes_from(range(5))
    graph.add_edges_from([(0, 2, 2.5), (2, 3, None), (3, 0, {"weight": -1})])
    graph.remove_node(1)
    problem = Problem.from_rustworkx(graph)
    assert problem.labels == (0, 2, 3, 4)
    assert couplings(problem) == {(0, 2): 2.5, (2, 3): 1, (0, 3): -1}
    with pytest.warns(ProblemNotice, match="from_rustworkx"):
        Problem.from_edges(graph.edge_list())


def test_a_series_of_fields_goes_by_label():
    def fields(series):
        return Problem.from_matrix(np.zeros((2, 2)), labels="ab", fields=series).fields.tolist()

    assert fields(pd.Series({"b": 1, "a": 2})) == [2, 1]
    with pytest.warns(ProblemNotice, match="by position"):
        assert fields(pd.Series([1, 2])) == [1, 2]


def test_parallel_edges_add_up():
    with pytest.warns(ProblemNotice, match="1 repeated edge"):
        problem = Problem.from_networkx(nx.MultiGraph([(0, 1, {"weight": 2}), (1, 0)]))
    assert couplings(problem) == {(0, 1): 3}


def test_opposite_arcs_count_once_unless_they_differ():
    with pytest.warns(ProblemNotice, match="both directions"):
        problem = Problem.from_networkx(nx.DiGraph([(0, 1), (1, 0), (2, 1)]))
    assert couplings(problem) == {(0, 1): 1, (1, 2): 1}
    with pytest.raises(ShotctlError, match="other direction"):
        Problem.from_networkx(nx.DiGraph([(0, 1, {"weight": 2}), (1, 0)]))


@pytest.mark.slow
@quick
@given(square_matrices)
def test_matrix_energy_counts_each_pair_once(values):
    upper, fields = np.triu(values, 1), np.diag(values)
    for matrix in (upper, upper.T, upper + upper.T, sparse.csr_array(upper + upper.T)):
        problem = Problem.from_matrix(matrix, fields=fields, constant=2)
        for z, assignment in assignments(problem):
            assert problem.energy(assignment) == z @ upper @ z + fields @ z + 2


def test_matrix_labels_and_diagonal():
    with pytest.warns(ProblemNotice, match="from_qubo"):
        problem = Problem.from_matrix([[4, 2], [2, 0]], labels="ab", fields={"b": 1})
    assert (couplings(problem), problem.fields.tolist()) == ({("a", "b"): 2}, [0, 1])


@quick
@given(square_matrices, st.booleans())
def test_qubo_objective_is_the_quadratic_form(q, maximize):
    for form in (q, sparse.dok_array(q), dict(np.ndenumerate(q))):
        problem = Problem.from_qubo(form, maximize=maximize, constant=1.5)
        assert problem.size == len(q)
        for z, assignment in assignments(problem):
            x = (1 - z) // 2
            objective = x @ q @ x + 1.5
            assert problem.objective(assignment) == objective
            assert problem.energy(assignment) == (-objective if maximize else objective)


def test_objective_survives_a_huge_penalty():
    problem = Problem.from_qubo({("a", "a"): 0.1, ("a", "b"): 1e18}, labels="bac")
    assert problem.objective({"a": -1, "b": 1, "c": 1}) == 0.1


def test_max_cut_as_a_qubo_needs_no_reference_spin():
    weights = np.array([[0, 0.1, 0.2], [0.1, 0, 0.7], [0.2, 0.7, 0]])
    assert Problem.from_qubo(weights - np.diag(weights.sum(axis=1))).graph.size == 3


def test_pauli_energy_is_the_operators_diagonal():
    terms = [("IIZZ", 1.5), ("IZIZ", -2), ("IIIZ", 0.25), ("IIII", 3), ("IIZZ", 1), ("XIII", 0)]
    operator = SparsePauliOp.from_list(terms)
    problem = Problem.from_pauli(operator)
    assert problem.labels == (0, 1, 2, 3)
    for state, energy in enumerate(np.diag(operator.to_matrix()).real):
        assert problem.energy({q: 1 - 2 * (state >> q & 1) for q in range(4)}) == energy


@pytest.mark.slow
def test_problems_and_readers_import_no_heavy_library():
    script = (
        "import sys, shotctl.readers;"
        "print(sorted({'networkx', 'qiskit', 'scipy.sparse', 'scipy.io', 'dimod', 'rustworkx',"
        "'pandas'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert output.stdout.strip() == "[]", output.stderr
