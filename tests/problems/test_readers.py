"""Files that must be read, and to what."""

import bz2
import gzip
import itertools
import json
import lzma
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shotctl.problems.notices import ProblemNotice
from shotctl.readers import FORMATS, read_problem

FIXTURES = Path(__file__).parent / "fixtures"
KITE = {(1, 2): 1.5, (1, 3): -2, (2, 3): 0.25, (3, 4): 4, (4, 5): 1250.5}
KITE_FILES = {
    "kite.rudy": "rudy",
    "kite.edges": "edgelist",
    "kite.csv": "csv",
    "kite.dimacs": "dimacs",
    "kite.gml": "gml",
    "kite.graphml": "graphml",
    "kite_node_link.json": "json",
    "kite_edge_list.json": "json",
    "kite_labelled_matrix.csv": "matrix",
    "kite.mtx": "matrix",
    "kite_one_percent.mtx": "matrix",
    "kite_r_matrix.csv": "matrix",
    "kite.metis": "metis",
    "kite.net": "pajek",
}
PATH = {(1, 2): 0.5, (2, 3): -2}
TRIANGLE = {(0, 1): 8, (0, 2): 2, (1, 2): 1}

pytestmark = pytest.mark.filterwarnings("error::shotctl.problems.notices.ProblemNotice")


def couplings(problem):
    pairs = [tuple(sorted((problem.labels[u], problem.labels[v]))) for u, v in problem.edges]
    return dict(zip(pairs, problem.weights.tolist(), strict=True))


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "problem"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_problem(path, **options)

    return read_content


def test_every_format_has_a_fixture():
    # test_readers_models.py reads the fixtures of energies and QUBOs.
    models = {"ising", "pauli", "lp", "qubo", "qubo-min", "qubo-max"}
    models |= {"pauli-first", "pauli-last"}  # and test_printed.py these
    assert set(FORMATS) == {*KITE_FILES.values(), "graph6", *models}


@pytest.mark.parametrize(("name", "format"), KITE_FILES.items())
def test_each_format_by_content_and_by_name(read, name, format):
    content = (FIXTURES / name).read_bytes()
    unpacked = [read(packer.compress(content)) for packer in (gzip, lzma, bz2)]
    for problem in (read(content), read(content, format=format), *unpacked):
        assert (problem.labels, couplings(problem)) == ((1, 2, 3, 4, 5), KITE)


@pytest.mark.parametrize("name", KITE_FILES)
def test_encodings_and_line_endings(read, name):
    text = (FIXTURES / name).read_text(encoding="utf-8")
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"):
        for ending in ("\r\n", "\r", " \n\n"):
            assert couplings(read(text.replace("\n", ending).encode(encoding))) == KITE


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("zero_based_*")), ids=lambda path: path.name)
def test_unlabelled_matrices_count_from_zero(path):
    assert couplings(read_problem(path)) == {(u - 1, v - 1): w for (u, v), w in KITE.items()}


def test_code_pages(read):
    text = (FIXTURES / "cities.csv").read_text(encoding="utf-8")
    with pytest.warns(ProblemNotice, match="encoding="):
        assert read(text.encode("cp1252")).labels == ("Zürich", "São Paulo", "Malmö", "New York")
    assert read("Омск,Тверь,2".encode("cp1251"), encoding="cp1251").labels == ("Омск", "Тверь")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\t2\t0.5\n2\t3\t-2", PATH),
        ("  1 2\t.5\n2\t\t3\t−2e0", PATH),
        ("1;2;0,5\n;;\n2;3;-2;", PATH),
        ("1 2 0,5\n2 3 -2", PATH),
        ('1,2,"0,5"\n2, 3, -2', PATH),
        ("sep=|\n1|2|0.5\n2|3|-2", PATH),
        (",,,\n,1,2,0.5\n,2,3,-2", PATH),
        ("3,2,\n1,2,0.5\n2,3,-2", PATH),
        ("% a\n// b\n3 2 # sizes\n\n1 2 0.5 #c\n2 3 -2", PATH),
        ("u v w\n3 2\n1 2 0.5\n2 3 -2", PATH),
        ("WEIGHT;Target;SOURCE\n0,5;2;1\n-2;3;2", PATH),
        ("Source,Target,Type,Id,Weight\n1,2,Undirected,0,0.5\n2,3,Undirected,1,-2", PATH),
        ("cost,left,right\n0.5,1,2\n-2,2,3", PATH),
        ("(1, 2, 0.5),\n(2, 3, -2)", PATH),
        ("1 2 {'weight': 0.5}\n2 3 {'hue': 'red', 'weight': np.float64(-2)}", PATH),
        ("1.0e+00 2.0e+00 5.0e-01\n2.0e+00 3.0e+00 -2.0e+00", PATH),
        ("source, target, weight\n1, 2, 0.5\n2, 3, -2", PATH),
        ("// a path\n[[1, 2, 0.5], [2, 3, -2]]", PATH),
        ("a\xa0b,c,2\na b,d,3", {("a b", "c"): 2, ("a b", "d"): 3}),
        ('{"Edges": [{"From": 1, "To": 2, "Weight": "0.5"}, [2, 3, {"weight": -2}]]}', PATH),
        ("0 1 8\n1 2 1\n0 2 2", TRIANGLE),
        ("0 8 2\n8 0 1\n2 1 0", TRIANGLE),
        ("3\n0 8 2\n0 0 1\n0 0 0", TRIANGLE),
        ("[[0, 8, 2], [8, 0, 1], [2, 1, 0]]", TRIANGLE),
        ("a,b,c\n0,8,2\n8,0,1\n2,1,0", {("a", "b"): 8, ("a", "c"): 2, ("b", "c"): 1}),
        ("0 2\n1 4\n4 5", {(0, 2): 1, (1, 4): 1, (4, 5): 1}),
        ("1 2\n2 3\n3 1", {(1, 2): 1, (2, 3): 1, (1, 3): 1}),
        ("0 1 7", {(0, 1): 7}),
                ("c d 2\nd e 3", {("c", "d"): 2, ("d", "e"): 3}),
        ('"New York" Rome 2\nRome Oslo 3', {("New York", "Rome"): 2, ("Oslo", "Rome"): 3}),
        ("07 7 2", {("07", "7"): 2}),
        ("1;2;1.234,5\n2;3;2.000", {(1, 2): 1234.5, (2, 3): 2000}),
        ('1,2,"1,234"\n2,3,0.5', {(1, 2): 1234, (2, 3): 0.5}),
        ("1;2;1,234", {(1, 2): 1.234}),
        ("1 2 1.234", {(1, 2): 1.234}),
        ("# weight,source,target\n0.5,1,2\n-2,2,3", PATH),
        ("# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3", {(1, 2): 1, (2, 3): 1}),
        ("% sym weighted\n% 2 3 3\n1 2 0.5\n2 3 -2", PATH),
        ('"","V1","V2","V3"\n"1",1,2,0.5\n"2",2,3,-2', PATH),
        (",0,1,2\n0,1,2,0.5\n1,2,3,-2", PATH),
        ("4 2\n2\n1 4\n\n2\n", {(1, 2): 1, (2, 4): 1}),
        ('*Vertices 3\n1 "a b"\n2 c\n3 d\n*Edgeslist\n2 1 3', {("a b", "c"): 1, ("c", "d"): 1}),
        ("*Vertices 3\n*Matrix\n0 0.5 0\n0 0 -2\n0 0 0", PATH),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2 0.5\n2 3 -2", PATH),
        ("%%MatrixMarket matrix coordinate integer general\n3 3 2\n1 2 0.5\n2 3 -2", PATH),
        ('{"edges": [[1, 2, 0.5], [2, 3, -2]], "num_nodes": 3, "name": "7", "note": "a"}', PATH),
        ("#,a,b\n1,7,8\n2,8,9", {(7, 8): 1, (8, 9): 1}),
        ("```csv\n1,2,0.5\n2,3,-2\n```\n", PATH),
        ("3,,\n1,2,\n2,3,", {(1, 2): 1, (2, 3): 1}),
        ("X Y 2\nY Z 3", {("X", "Y"): 2, ("Y", "Z"): 3}),
        ("Z0 Z1 2\nZ1 Z2 3", {("Z0", "Z1"): 2, ("Z1", "Z2"): 3}),
        ('[["XY", "YZ"], ["YZ", "ZZ"], ["ZZ", "a"]]',
         {("XY", "YZ"): 1, ("YZ", "ZZ"): 1, ("ZZ", "a"): 1}),
        ("max min 2\nmin end 3", {("max", "min"): 2, ("end", "min"): 3}),
        ("graph [ node [ id 4 ] node [ id 6 ] edge [ source 4 target 6 weight 1e-05 ] ]",
         {(4, 6): 1e-5}),
    ],
)  # fmt: skip
def test_read_without_a_notice(read, text, expected):
    assert couplings(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "expected", "notice"),
    [
        ("My graph, 2024\n3 2\n1 2 0.5\n2 3 -2", PATH, "skipped 1 line"),
        ("Report;;\nSource;Target;Weight\n1;2;0,5\n2;3;-2", PATH, "skipped 1 line"),
        ("Von;Nach;Gewicht\n1;2;0,5\n2;3;-2", PATH, "skipped 1 line"),
        ("My graph\nsource target\na b", {("a", "b"): 1}, "skipped 1 line"),
        ("from,to,km\n1,2,0.5\n2,3,-2", PATH, "column 'km'"),
        ("1 1 9\n2 2 9\n1 2 0.5\n2 3 -2", PATH, "2 self-loops.*line 1.*format=qubo"),
        ("1 2 0.25\n2 3 -2\n1 2 0.25\n1 3 0", PATH, "1 repeated edge.*line 3.*repeats=mean"),
        ("3 2\n1 2 0.5\n2 1 0.5\n2 3 -2\n3 2 -2", PATH, "2 edges listed in both.*repeats=sum"),
        ("4 2\n1 2\n2 3", {(1, 2): 1, (2, 3): 1}, "format=edgelist"),
        ("1 2 3\n2 3 1\n3 1 2", {(1, 2): 3, (2, 3): 1, (1, 3): 2}, "format=matrix"),
        ("0 5\n5 0", {(0, 1): 5}, "as a matrix"),
        ("3 2\n1 2 1\n2 9 1", {(1, 2): 1, (2, 9): 1}, "gaps"),
        ("p edge 2 1\nn 1 5\ne 1 2", {(1, 2): 1}, "1 node weight"),
        ('[{"source": 1, "target": 2, "value": 3}]', {(1, 2): 3}, "attribute 'value'"),
        ('[{"source": 1, "target": 2, "km": 3}]', {(1, 2): 1}, "every weight is 1"),
        ("[[1, 2], [2, 3, 5], [3, 4]]", {(1, 2): 1, (2, 3): 5, (3, 4): 1}, "weight 1 to 2 edges"),
        ("u,v,weight,h\n1,2,0.5,7\n2,3,-2,1", PATH, r"columns \['h'\]"),
        ("1,2,0.5\n#3,4,9\n2,3,-2", PATH, "1 comment that may be data.*line 2"),
        ("# offset = 4\n1 2 0.5\n2 3 -2", PATH, "comment 'offset = 4'"),
        ("# h = [1, 0, 2]\n1 2 0.5\n2 3 -2", PATH, "comment 'h = "),
        ("# A QUBO\n1 2 0.5\n2 3 -2", PATH, "format=qubo"),
        ("# source target time\n1 2 0.5\n2 3 -2", PATH, "comment calls 'time'"),
        ("id,friend,score\n5,2,3\n5,3,4", {(2, 5): 3, (3, 5): 4}, "two nodes, then any weight"),
        ("u,v\n1,2\n2,3\nAll,5", dict.fromkeys([("1", "2"), ("2", "3"), ("5", "All")], 1), "'All'"),
        ("a,IZZ,2\na,ZZI,3", {("IZZ", "a"): 2, ("ZZI", "a"): 3}, "Pauli strings"),
        ("% sym signed\n1 2 0.5 1400\n2 3 -2 1500", PATH, "fourth column"),
        ("id,u,v\n1,1,2\nTotal,3,4", {(1, 2): 1, (3, 4): 1}, "If it is a sum"),
        (",,4\n,,\n,,", {(0, 2): 4}, "8 blank cells"),
        ("0,1,2\n2,1,5", {(0, 1): 2, (1, 2): 5}, "may be a header"),
        ("% bip unweighted\n1 1\n2 1", {("L1", "R1"): 1, ("L2", "R1"): 1}, "bipartite"),
        (",8,2\n,,1\n,,", TRIANGLE, "6 blank cells"),
        ("\t8\t2\n8\t\t1\n2\t1\t", TRIANGLE, "3 blank cells"),
        ("1 2 {'weight': 0.5, 'h': 1}\n2 3 {'weight': -2}", PATH, "attributes other than"),
        ("3 2 11\n7 2 0.5\n8 1 0.5 3 -2\n9 2 -2", PATH, "weights and sizes of the nodes"),
        ("*Vertices 2\n*Edges\n1 2\n*Vector h\n1\n2", {(1, 2): 1}, "section '.Vector h'"),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1",
            {(1, 2): 2},
            "twice",
        ),
        ('{"edges": [[1, 2]], "penalty": 3}', {(1, 2): 1}, "key 'penalty'"),
        ('{"edges": [[1, 2]], "num_nodes": 3}', {(1, 2): 1}, "key 'num_nodes'"),
        ('{"data": {"edges": [[1, 2]]}, "metadata": {"shift": 2}}', {(1, 2): 1}, "key 'metadata'"),
        ('{"nodes": [{"id": 1, "mass": 2}, 2], "edges": [[1, 2]]}', {(1, 2): 1}, "'mass'"),
        ('[{"u": 1, "v": 2, "weight": 2, "sign": -1}]', {(1, 2): 2}, "edge attribute 'sign'"),
        ('[{"u": 1, "v": 2, "bias": 3}]', {(1, 2): 3}, "attribute 'bias'"),
        ('[{"source": 1, "target": 2, "data": null}]', {(1, 2): 1}, "edge_attrs"),
    ],
)
def test_read_with_one_notice(read, text, expected, notice):
    with pytest.warns(ProblemNotice, match=f"problem: .*{notice}") as notices:
        assert couplings(read(text)) == expected
    assert [notice.filename for notice in notices] == [__file__]


@pytest.mark.parametrize(
    ("name", "expected", "notice"),
    [
        ("blank_triangle.csv", KITE, "20 blank cells"),
        ("pandas_numbers.csv", {(2, 3): 0.5, (1, 2): 4, (0, 1): 7, (3, 4): -1}, "column numbers"),
        ("id_column.csv", dict.fromkeys([(7, 8), (5, 8), (5, 7), (5, 9)], 1), "row numbers"),
        ("label_case.csv", {("Lima", "Quito"): 1, ("Cusco", "LIMA"): 2}, "differ only by case"),
    ],
)
def test_doubtful_tables(name, expected, notice):
    with pytest.warns(ProblemNotice, match=notice):
        assert couplings(read_problem(FIXTURES / name)) == expected


def test_rows_may_begin_with_a_hash():
    expected = {("#qaoa", "#rl"): 2, ("#qaoa", "qubit"): -1, ("#ising", "qubit"): 5}
    assert couplings(read_problem(FIXTURES / "hash_labels.csv")) == expected


def test_the_ending_settles_a_metis_file_that_is_valid_rudy_too(read):
    expected = dict.fromkeys([(1, 3), (1, 4), (2, 4), (2, 5), (3, 5)], 1)
    assert couplings(read_problem(FIXTURES / "cycle.metis")) == expected
    with pytest.warns(ProblemNotice, match="METIS.*format=rudy"):
        assert couplings(read((FIXTURES / "cycle.metis").read_text())) == expected
    assert (3, 4) in couplings(read_problem(FIXTURES / "cycle.metis", format="rudy"))


def test_instance_chooses_among_several_graphs():
    star, path = (read_problem(FIXTURES / "star_and_path.g6", instance=i) for i in (1, 2))
    assert list(couplings(star)) == [(0, 1), (0, 2), (0, 3)]
    assert list(couplings(path)) == [(0, 1), (1, 2), (2, 3)]


@pytest.mark.parametrize("size", [4, 9, 70])
@pytest.mark.parametrize("write", [nx.to_graph6_bytes, nx.to_sparse6_bytes])
def test_graph6_and_sparse6_without_a_header(read, write, size):
    graph = nx.gnp_random_graph(size, 0.4, seed=size)
    problem = read(write(graph, header=False))
    assert (problem.size, set(couplings(problem))) == (size, set(graph.edges))


@pytest.mark.parametrize(("repeats", "weight"), [("sum", 8), ("mean", 4)])
def test_repeats_settles_unequal_directions(read, repeats, weight):
    assert couplings(read("1 0 3\n0 1 5", repeats=repeats)) == {(0, 1): weight}
    assert couplings(read("0 3\n5 0", repeats=repeats, format="matrix")) == {(0, 1): weight}


def test_format_settles_what_a_first_line_is(read):
    assert len(read("4 2\n1 2\n2 3", format="edgelist").edges) == 3
    assert len(read("4 2\n1 2\n2 3", format="rudy").edges) == 2


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("4 1\n3 2 1", (1, 2, 3, 4)),
        ("3\n0 1", (0, 1, 2)),
        ('{"terms": [["0", 1.0]], "weights": [1], "n": 3.0}', (0, 1, 2)),
        ("p edge 3 0", (1, 2, 3)),
        ("10 2 1\n7 2 1", (2, 7, 10)),
        ('{"nodes": ["z", [0, 1]], "edges": []}', ("z", (0, 1))),
    ],
)
def test_labels_and_nodes_in_no_edge_are_kept(read, text, labels):
    assert read(text).labels == labels


def test_graphml_default_weight(read):
    graph = nx.Graph([(1, 2, {"weight": 0.5}), (2, 3)], edge_default={"weight": -2.0})
    assert couplings(read("\n".join(nx.generate_graphml(graph)))) == PATH


def test_ising_terms():
    problem = read_problem(FIXTURES / "ising_terms.json")
    assert problem.energy({0: -1, 1: 1, 2: 1, 3: 1}) == -1.5 - 2 - 0.5 + 1 + 3
    assert problem.size == 4


@pytest.mark.parametrize(
    ("text", "format", "factor", "sign"),
    [
        ((FIXTURES / "mqlib.qubo").read_text(), "qubo", 2, -1),
        ((FIXTURES / "mqlib.qubo").read_text(), "qubo-min", 2, 1),
        ((FIXTURES / "qbsolv.qubo").read_text(), None, 1, 1),
        ((FIXTURES / "qbsolv.qubo").read_text(), "qubo-max", 1, -1),
        ("3 7\n1 1 2\n2 2 -1\n3 3 4\n1 2 3\n2 1 3\n2 3 -5\n3 2 -5", "qubo", 2, -1),
        ("i,j,value\n0,0,2\n1,1,-1\n2,2,4\n0,1,3\n1,2,-5", "qubo", 1, 1),
        ("2 3 0\n0 -1 -5\n0 0 4", "qubo", 1, 1),
        ("[[2, 3, 0], [3, -1, -5], [0, -5, 4]]", "qubo-max", 2, -1),
    ],
)
def test_qubo_conventions(read, text, format, factor, sign):
    with warnings.catch_warnings(action="ignore", category=ProblemNotice):
        problem = read(text, format=format)
    for a, b, c in itertools.product((0, 1), repeat=3):
        assignment = dict(zip(problem.labels, (1 - 2 * a, 1 - 2 * b, 1 - 2 * c), strict=True))
        objective = 2 * a - b + 4 * c + factor * (3 * a * b - 5 * b * c)
        assert problem.objective(assignment) == sign * problem.energy(assignment) == objective


def test_an_assumed_goal_is_stated():
    with pytest.warns(ProblemNotice, match="maximise.*twice.*format=qubo-min"):
        read_problem(FIXTURES / "mqlib.qubo", format="qubo")


def test_no_small_simple_graph_is_silently_taken_for_a_matrix_or_a_header(read):
    for edges in itertools.permutations([(0, 1), (1, 2), (2, 0), (3, 2)], 3):
        for weights in [("", "", ""), (1, 1, 1), (2, 3, 1)]:
            rows = list(zip(edges, weights, strict=True))
            with warnings.catch_warnings(record=True, action="always") as notices:
                problem = read("\n".join(f"{u} {v} {w}" for (u, v), w in rows))
            expected = {tuple(sorted(edge)): weight or 1 for edge, weight in rows}
            assert couplings(problem) == expected or notices


def write_in_every_form(graph, folder):
    nx.write_edgelist(graph, folder / "attributes")
    nx.write_weighted_edgelist(graph, folder / "weighted")
    nx.write_gml(graph, folder / "gml")
    nx.write_graphml(graph, folder / "graphml")
    nx.to_pandas_edgelist(graph).to_csv(folder / "pandas_edges")
    nx.to_pandas_adjacency(graph).to_csv(folder / "pandas_matrix", sep=";", decimal=",")
    (folder / "adjacency").write_text(json.dumps(nx.adjacency_data(graph)))
    matrix = nx.to_numpy_array(graph, nodelist=range(len(graph)))
    pd.DataFrame(matrix).to_csv(folder / "pandas_columns", index=False)
    np.savetxt(folder / "savetxt", matrix)
    np.savez_compressed(folder / "archive", J=matrix)


@pytest.mark.slow
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.integers(3, 6), st.data())
def test_what_other_libraries_write_is_read_back(tmp_path_factory, size, data):
    weights = st.integers(1, 3) | st.floats(-1e9, 1e9).filter(bool)
    pairs = st.sampled_from(list(itertools.combinations(range(size), 2)))
    expected = data.draw(st.dictionaries(pairs, weights, min_size=1))
    graph = nx.empty_graph(size)
    graph.add_weighted_edges_from((u, v, weight) for (u, v), weight in expected.items())
    folder = tmp_path_factory.mktemp("forms")
    write_in_every_form(graph, folder)
    for path in folder.iterdir():
        with warnings.catch_warnings(action="ignore", category=ProblemNotice):
            assert couplings(read_problem(path)) == expected, path.name
