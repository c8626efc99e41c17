"""Files that must be refused, and with what message."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import re
import zipfile
from pathlib import Path

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shotctl.errors import ShotctlError
from shotctl.problems.limits import MAX_FILE_BYTES
from shotctl.readers import FORMATS, read_problem

FIXTURES = sorted((Path(__file__).parent / "fixtures").rglob("*.*"))


def saved(save, *arrays, **named):
    buffer = io.BytesIO()
    save(buffer, *arrays, **named)
    return buffer.getvalue()


def header_alone(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def sparse_archive(indices, shape):
    return saved(np.savez, format="csr", shape=shape, data=[1.0], indices=indices, indptr=[0, 1, 1])


REFUSALS = [
    ("", "empty"),
    ("# nothing\n\n", "no data"),
    ("source,target,weight\n", "no edges"),
    ("3 2\n1 2 1\n2 3 nan", "line 3: the weight is 'nan'"),
    ("a b -inf\nb c 1", "line 1: the weight is '-inf'"),
    ("1 2 1\n\n2 3 1e999", "line 3: the weight is '1e999'"),
    ("1 2 heavy\n2 3 1", "line 1: the weight is 'heavy'"),
    ("1 2 1e308\n2 3 1e308", "divide them"),
    ("1,2,1\n2,3,", "line 2: .* has no weight"),
    ("1,2,1\n2,,4", "line 2: '' is not a node"),
    ("1,2,1\n2,3,0,5", "line 2: .* has 4 columns"),
    ("source,target,weight\n1,2,0,5", "line 2: .* has 4 columns"),
    ("0.5 1 2\n1.5 2 3", "line 1: '0.5' is not a node"),
    ("1 -- 2\n2 -- 3", "line 1: '--' is not a node"),
    ("3 3\n1 2 1\n2 3 1", "line 1: the header promises 3 edges but the file lists 2"),
    ("3 1\n1 2 1\n2 3 1", "line 1: the header promises 1 edge but the file lists 2"),
    ("5 9\n1 2\n2 3", "line 1: .* promises 9 edges.*format=edgelist"),
    ("3 2\n1 2 1\n3 4 1", "line 3: node 4 is not one of the 3 nodes"),
    ("1 2 1\n2 1 3", r"line 2: .* other direction \(line 1\).*repeats=sum"),
    ("1\t2\t1,234", "line 1: the weight 1,234 is ambiguous"),
    ("Graph 1\n1 2\n2 3", "line 1: .* may be a title or an edge"),
    ("from,to,km,hours\n1,2,3,4", "line 1: .* name exactly one"),
    ("0 1 0 0\n2 0 0 0\n0 0 0 0\n0 0 0 0", "line 1: .* neither symmetric.*format=qubo"),
    ("0 1 0 0\n1 0 0 0\n0 0 0\n0 0 0 0", "line 3: the row has 3 entries"),
    ("p edge 3 2\ne 1 2", "line 1: the header promises 2 edges"),
    ("p edge 3 1\nx 1 2", "line 2: .* not a DIMACS edge"),
    ("p cnf 3 1\n1 -2 0", "line 1: .* not a graph"),
    ("e 1 2\ne 2 3\n", "`p edge NODES EDGES` is missing"),
    ("graph [\n node [ id 0 ]\n ? ]", "not valid GML.*line 3"),
    ("<?xml version='1.0'?>\n<graphml><graph>\n</graphml>", "not valid GraphML.*line 3"),
    ("<?xml version='1.0'?><gexf/>", "GEXF is not GraphML"),
    ('<!DOCTYPE g [\n<!ENTITY a "aa">]><graphml/>', "line 2: XML entities"),
    ('{"edges":\n[[1, 2],,]}', "line 2: cannot read .* as JSON"),
    ('{"edges": [[1, 2, NaN]]}', r"edges\[0\]: the weight is nan"),
    ('{"edges": [[1, null]]}', "reserved"),
    ('{"edges": [[1, 2], ["2", 3]]}', "spell them one way"),
    ('{"edges": [[1, 2]], "edges": []}', "twice"),
    ('{"edges": [[1, 2]], "weights": [1]}', "no agreed meaning"),
    ('{"matrix": [[0, 1], [1, 0]], "h": [1, 2, 3]}', '"h" has 3 values for 2 nodes'),
    ('{"J": [[0, 1, 5]], "h": [1, 2], "sense": "maximize"}', "negate every term"),
    ("IZZ, 1\nIXX, 2", "line 2: 'IXX' has an X or a Y"),
    ("IZZ, 1\nZZ, 2", "line 2: 'ZZ' has 2 letters, not 3"),
    ("IZZ 1 0\nZZI 2 5", "line 1: cannot read"),
    ("IZZ, (1+2j)", "line 1: .* finite real"),
    ("IZZ, 1\nZZI, nan", "line 2: .* one coefficient"),
    ("IZZ, 1\nZZI,", "line 2: .* one coefficient"),
    ("1.0 [Z0 Z1 Z2]", "couples 3 qubits"),
    ("1.0 [Z0 Z999999999]", "limit"),
    ("Minimize\n x\nBinary\n x y\nSOS\n s: S1:: x:1 y:2\nEnd", "special ordered set"),
    ("Minimize\n x + y\nBinary\n x\nEnd", "'y' is not binary"),
    ("Minimize\n x\nBinary\n x", "not valid CPLEX LP"),
    (
        json.dumps(
            dimod.BQM({}, {(0, 1): 1}, 0, "SPIN").to_serializable() | {"quadratic_head": [-7]}
        ),
        "not a valid dimod model",
    ),
    ("2\n2 1\n1 1 5\n2 1\n1 2 3", "holds 2 problems.*instance="),
    ("3\n2 1\n1 1 5\n2 1\n1 2 3", "promises 3 problems but has 2"),
    ("# ObjectiveOffset many\n2 1\n1 1 5", "ObjectiveOffset"),
    ("*Vertices 2\n*Edges\n1 3", "line 3: .* is no edge"),
    ("*Vertices 2\n*Edges\n1 2 heavy", "line 3: the weight is 'heavy'"),
    (">>sparse6<<:~~~~~~~~", "limit"),
    ("graph G {\n a -- b\n}", "Graphviz DOT"),
    ("NAME a\nROWS\n N obj\nCOLUMNS", "MPS"),
    ("QPLIB_0\nQBN # type\nmaximize\n3", "QPLIB"),
    ("1 ash\n2 oak\n#\n1 2", "Trivial Graph Format"),
    ("\n".join(["#a.py", "# GMT Mon", "# ", "0 1 2", "1 2 3"]), "adjacency list"),
    (dimod.BQM("SPIN").to_file().read(), "dimod binary model"),
    (lzma.compress(b"1 2 3")[:-6], "damaged"),
    (bz2.compress(b"1 2 3")[:-12] + bytes(12), "damaged"),
    (lzma.compress(bytes(2**20)) * (MAX_FILE_BYTES // 2**20 + 1), "limit of 64 MiB"),
    (bz2.compress(bytes(2**20)) * (MAX_FILE_BYTES // 2**20 + 1), "limit of 64 MiB"),
    ('{"nodes": [1], "links": [[1, 2]]}', 'node 2 is not in "nodes"'),
    ('{"terms": [[0, 1, 2]], "weights": [1]}', "couples 3 spins"),
    ('{"name": "x"}', "holds no graph"),
    ("[" * 100_000, "nested too deeply"),
    ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 2,5", "line 3"),
    (bytes(range(256)), "binary data"),
    (b"\xef\xbb\xbf1 2\n\xff 3", "line 2: .* not valid utf-8"),
    ("é è\n".encode() + b"\xff a", "line 2: .* not valid utf-8"),
    (",a,b,c\nb,0,1,1\na,1,0,1\nc,1,1,0", "line 1: .* do not match the first column"),
    (gzip.compress(b"1 2 3")[:-6], "damaged"),
    (pickle.dumps([(0, 1)]), "pickle"),
    (saved(np.save, np.array([[None]])), "pickled objects"),
    (saved(np.save, np.zeros((2, 3))), "square"),
    (saved(np.savez, J=np.eye(2), h=np.ones(2)), "holds 2 arrays"),
    (zipped("xl/workbook.xml", ""), "save the sheet as CSV"),
    (header_alone((3, 3)), "not a valid NumPy file"),
    (sparse_archive([7], (2, 2)), "not a valid NumPy file"),
    ("1000000000 1\n1 2 1", "line 1: 1,000,000,000 nodes pass the limit"),
    ("9 1000000000\n1 2 1", "line 1: 1,000,000,000 edges pass the limit"),
    ("p edge 1000000000 0", "limit"),
    ("1 2\n" * 3_000_001, "limit"),
    ('{"terms": [], "weights": [], "n": 1000000000}', "limit"),
    ("%%MatrixMarket matrix array real general\n100000 100000\n1", "limit"),
    (header_alone((10**6, 10**6)), "limit"),
    (zipped("J.npy", header_alone((10**12,))), "limit"),
    (sparse_archive([1], (2, 10**9)), "limit"),
    (gzip.compress(bytes(2**20)) * (MAX_FILE_BYTES // 2**20 + 1), "limit of 64 MiB"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("content", "message"), REFUSALS, ids=[case[1] for case in REFUSALS])
def test_the_error_names_the_file_and_the_cause(tmp_path, content, message):
    path = tmp_path / "problem.txt"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(ShotctlError, match=f"^{re.escape(str(path))}: .*{message}"):
        read_problem(path)


def test_an_instance_that_the_file_lacks(tmp_path):
    (tmp_path / "one").write_text("1 2 3")
    with pytest.raises(ShotctlError, match="holds 1 problem;"):
        read_problem(tmp_path / "one", instance=2)


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(ShotctlError, match="absent: no such file"):
        read_problem(tmp_path / "absent")
    with pytest.raises(ShotctlError, match="is a directory"):
        read_problem(tmp_path)
    with pytest.raises(ShotctlError, match="path is 3"):
        read_problem(3)


@pytest.mark.parametrize("option", ["format", "encoding", "repeats", "instance"])
def test_unknown_option_values(option):
    with pytest.raises(ShotctlError, match=f"{option} .*'odd'"):
        read_problem(FIXTURES[0], **{option: "odd"})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::shotctl.problems.notices.ProblemNotice")
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(FIXTURES), st.none() | st.sampled_from(FORMATS), st.data())
def test_damage_gives_a_problem_or_a_clear_error(tmp_path_factory, fixture, format, data):
    content = fixture.read_bytes()
    start = data.draw(st.integers(0, len(content)))
    stop = data.draw(st.integers(start, len(content)))
    junk = data.draw(st.text('019 \n\t,;."-e[]{}<>#p', max_size=4)).encode()
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content[:start] + junk + content[stop:])
    try:
        problem = read_problem(path, format=format)
    except ShotctlError as error:
        assert str(error).startswith(str(path))
    else:
        assert np.isfinite(problem.energy(dict.fromkeys(problem.labels, 1)))
