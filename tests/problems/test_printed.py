"""What other libraries print is read as the same problem, or refused by name."""

import itertools
import json
import math
import pprint
import random
import warnings
from collections import defaultdict
from pathlib import Path

import dimod
import numpy as np
import pandas as pd
import pytest
from qiskit.quantum_info import SparsePauliOp

from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.problems.notices import ProblemNotice
from shotctl.readers import read_problem, scanner

FIXTURES = Path(__file__).parent / "fixtures" / "printed"
SPINS = list(itertools.product((1, -1), repeat=3))
ENERGIES = [1.5 * a * b - 2 * b * c + 0.5 * a - c + 3 for a, b, c in SPINS]
BITS = list(itertools.product((0, 1), repeat=3))
OBJECTIVES = [2 * a - b + 4 * c + 6 * a * b - 10 * b * c + 7 for a, b, c in BITS]

pytestmark = pytest.mark.filterwarnings("error::shotctl.problems.notices.ProblemNotice")


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "printed").write_text(text, encoding="utf-8")
        return read_problem(tmp_path / "printed", **options)

    return read_text


def energies(problem):
    """With the labels in order, the first of them changing slowest."""
    states = itertools.product((1, -1), repeat=problem.size)
    return [problem.energy(dict(zip(sorted(problem.labels), z, strict=True))) for z in states]


@pytest.mark.parametrize(
    ("name", "format", "expected"),
    [
        ("pennylane_nested.txt", None, ENERGIES),
        ("pennylane_repr.txt", None, ENERGIES),
        ("cudaq_indexed.txt", None, ENERGIES),
        ("cudaq_words.txt", "pauli-first", ENERGIES),
        ("qiskit_to_ising.txt", None, ENERGIES),
        ("offset_line.txt", "pauli-last", ENERGIES),
        ("one_tuple_keys.txt", "ising", ENERGIES),
        ("dict_lines.txt", "qubo-min", OBJECTIVES),
        ("pprint_dict.txt", "qubo-min", OBJECTIVES),
        ("numpy_print.txt", "qubo-min", OBJECTIVES),
        ("indexed_names.json", "qubo-min", OBJECTIVES),
    ],
)
def test_printed_models(read, name, format, expected):
    text = (FIXTURES / name).read_text()
    for variant in (text, text.replace("\n", "\r\n\n"), f"# From a notebook\n{text}"):
        assert energies(read(variant, format=format)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "(Z(0) + 1) @ (1.5 * Z(1) + 0.5) - 1.5 * Z(1) - (4 * Z(1) + 2) * Z(2) / 2 + 2.5",
        "0.75 * (Z(0) + Z(1))**2 - (Z(1) + Z(2))**2 + 0.5 * Z(0) - Z(2) + 3.5",
        "1.5 * Z('a') @ Z('b')\n+ -2 * Z(b) @ Z(c)\n+ 0.5 * Z(a)\n+ -1 * Z(c)\n+ 3 * I",
        "3 [] +\n1.5 [PauliZ(wires=[0]) PauliZ(wires=[1])] +\n-2 [Z1 Z2] +\n.5 [Z0] +\n-1 [Z2] +",
        "Energy offset: np.float64(3.0)\n('Z0 Z1', 1.5),\n(-2, 'Z1 Z2'),\nZ0: 0.5, Z2: -1",
        "h = {0: 0.5, 2: -1}\nJ = {(0, 1): 1.5, (1, 2): -2}\noffset = 3",
    ],
)
def test_other_ways_to_print_the_energy(read, text):
    assert energies(read(text)) == ENERGIES


@pytest.mark.parametrize(
    ("name", "taken", "other"),
    [("cudaq_words.txt", "first", "last"), ("offset_line.txt", "last", "first")],
)
def test_the_order_of_a_string_is_said_and_can_be_chosen(name, taken, other):
    with pytest.warns(ProblemNotice, match=f"{taken} letter.*use format=pauli-{other}"):
        assert energies(read_problem(FIXTURES / name)) == ENERGIES
    mirrored = [ENERGIES[SPINS.index(z[::-1])] for z in SPINS]
    assert energies(read_problem(FIXTURES / name, format=f"pauli-{other}")) == mirrored


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("{(0, 1): 2}", "for spins.*format=qubo"),
        ("My graph\n[(0, 1, 2)]", "skipped 1 line"),
        ("0,1: 5\n0,2: 4", "'1: 5' as a label.*formula"),
        ('"(0, 1)",5\n"(1, 2)",5', "each name and number as two nodes"),
        ("[[1, 0.5], [2, 0.5]]", "read 0.5 as a node"),
        ("0 7 8\n1 8 9", "pandas' row numbers"),
        ("0 1\n1 4\n4 5", "may be a header"),
        ("u v\nv w", "its nodes recur"),
        ("a\u200b,c,1\na,c,2", "differ only by"),
        ("4 4 2\n2 1 0.5\n3 2 1", "end the name in .mtx"),
    ],
)
def test_doubts(read, text, notice):
    with warnings.catch_warnings(record=True, action="always") as notices:
        read(text)
    assert pd.Series([str(each.message) for each in notices]).str.contains(notice).sum() == 1


def test_labels_that_differ_in_width_or_begin_with_a_percent_sign():
    with pytest.warns(ProblemNotice, match="'Ｋ１' and 'K1' differ only by"):
        assert read_problem(FIXTURES / "fullwidth.csv").size == 3
    with pytest.warns(ProblemNotice) as notices:
        problem = read_problem(FIXTURES / "percent.csv")
    assert (problem.labels, problem.weights.tolist()) == (("tax", "wage", "%down"), [7, -3])
    assert ["as data" in str(notices[0].message), "wage tax 9" in str(notices[1].message)] == [1, 1]


def test_matrix_market_without_its_banner(tmp_path):
    problem = read_problem(FIXTURES / "no_banner.txt")
    assert (problem.size, problem.edges.tolist()) == (6, [[0, 2], [0, 4], [2, 3]])
    (tmp_path / "weighted.mtx").write_text("4 4 2\n2 1 0.5\n3 2 -1")
    problem = read_problem(tmp_path / "weighted.mtx")
    assert (problem.size, problem.weights.tolist()) == (4, [0.5, -1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((FIXTURES / "commented.qplib").read_text(), "seems to be QPLIB"),
        ((FIXTURES / "bqp.json").read_text(), "seems to be bqpjson"),
        ((FIXTURES / "sparse.json").read_text(), "row, col and data"),
        ((FIXTURES / "cubic.txt").read_text(), r"three spins.*\(4, 5, 6\)"),
        (str(np.ones((40, 40))), "leaves entries out"),
        ("2*x0*x1 - 3*x1*x2", "formula in named variables"),
        ("edges:\n  - [0, 1]\n  - [1, 2]", "YAML"),
        ("import numpy as np\nQ = np.eye(3)", "a program"),
        ("Dear all,\nhere is the graph that I promised.\nBest wishes", "prose"),
        ("# H = J*s*t - h*s\n3 2\n1 2 1", "promises 2 edges"),
        ("(0, 1) 2.0\n(1, 2) 3.0", "half a bracket"),
        ("{(0, 1): 2, 'scale': 3}", "key 'scale' is no pair"),
        ("{(0, 1): 2, (0, 1): 3}", "twice"),
        ("{(0, 1): 2}\n{(0, 1): 3}", "not an edge"),
        ("{(0, 1): 2 * 3}", "cannot read"),
        ("[(0, 1, 2 000)]", "cannot read"),
        ("[[0, 1], [1, x]]", "cannot read 'x"),
        ("{(0, 1): open('made', 'w')}", "cannot read .open"),
        ("SparsePauliOp(['ZZ', 'IZ'], coeffs=[1])", "not a printed SparsePauliOp"),
        ("2 * (Z(0) @ Z(1)", "the end"),
        ("([1, 2], [Z(0) @ Z(1), Z(0)])", "cannot read"),
        ("(2+0j) [Z0] (3+0j) [Z1]", "cannot read"),
        ("2 * Z(0) 3 * Z(1)", "cannot read '3"),
        ("2 * ZZ @ IZ", "is multiplied by"),
        ("2 * Z([0, 1])", "cannot read"),
        ("Z(0) @ (Z(1) + Z(2)) @ Z(3)", "couples 3"),
        ("2 * Z(0) + " + "(" * 200, "nested too deeply"),
        ("[(" * 200, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_say_what_the_text_is(read, text, message):
    with pytest.raises(ShotctlError, match=message):
        read(text)


@pytest.mark.parametrize("text", [" @ ".join(["(Z(0) + Z(1))"] * 10), str([(0, 1)] * 1000)])
def test_the_work_of_parsing_is_limited(read, monkeypatch, text):
    monkeypatch.setattr(scanner, "MAX_PARTS", 1000)
    with pytest.raises(ShotctlError, match="pass the limit of 1,000"):
        read(text)


@pytest.mark.parametrize("key", [(0,), (), (0, 1, 2), "ab"])
def test_from_edges_refuses_a_key_that_is_no_pair(key):
    with pytest.raises(ShotctlError, match=r"no pair.*fields="):
        Problem.from_edges({(0, 1): 2, key: 4})


def random_operator(rng, degree=2, depth=3):
    """A tree of ("Z", wire), ("I", wire), ("*", number, tree), ("+", *trees) and ("@", *trees)."""
    kind = rng.choice("*+@" if depth else "ZZZI" if degree else "I")
    if kind in "ZI":
        return kind, rng.randrange(4)
    if kind == "*":
        factor = rng.choice([rng.randint(-9, 9), rng.gauss(0, 1), 10.0 ** rng.randint(-7, 1)])
        return kind, factor, random_operator(rng, degree, depth - 1)
    degrees = [degree] * rng.randint(2, 3) if kind == "+" else [degree // 2, degree - degree // 2]
    return kind, *(random_operator(rng, each, depth - 1) for each in degrees)


def as_pennylane(tree):
    """What PennyLane 0.45 prints for the tree's `s_prod`, `sum` and `prod`."""
    match tree:
        case "*", factor, base:
            text = as_pennylane(base)
            return f"{factor} * ({text})" if base[0] in "+@" else f"{factor} * {text}"
        case "+", *parts:
            return " + ".join(map(as_pennylane, parts))
        case "@", *parts:
            texts = ((part[0] in "ZI", as_pennylane(part)) for part in parts)
            return " @ ".join(text if is_plain else f"({text})" for is_plain, text in texts)
    return f"{tree[0]}({tree[1]})"


def value_of(tree, spins):
    match tree:
        case "*", factor, base:
            return factor * value_of(base, spins)
        case kind, *parts if kind in "+@":
            return (sum if kind == "+" else math.prod)(value_of(part, spins) for part in parts)
    return spins[tree[1]] if tree[0] == "Z" else 1


def test_random_operators_as_pennylane_prints_them(read):
    rng = random.Random(0)
    for _ in range(100):
        tree = ("+", random_operator(rng), ("*", 2, ("Z", 3)))
        expected = [value_of(tree, z) for z in itertools.product((1, -1), repeat=4)]
        text = as_pennylane(tree)
        for printed in (text, "(\n    " + text.replace(" + ", "\n  + ") + "\n)"):
            assert energies(read(printed)) == pytest.approx(expected, abs=1e-9), printed


def random_qubo(seed):
    """Q and a constant. Its entries survive the eight digits that NumPy prints."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 6)
    q = rng.integers(-3, 4, (size, size)) + 5 * np.eye(size, dtype=int)
    q = q * (1, 0.25, 1e-5, 1e9)[seed % 4]
    return np.triu(q) if seed % 3 else q, float(rng.normal())


def entries(q, name=int, number=float):
    return {(name(i), name(j)): number(w) for (i, j), w in np.ndenumerate(q) if w}


def as_bqm(q, constant):
    return dimod.BQM.from_qubo(entries(q), constant)


QUBO_PRINTERS = {
    "numpy str": lambda q, c: f"{q}\nOffset: {c}",
    "numpy repr": lambda q, c: repr((q, np.float64(c))),
    "numpy source": lambda q, c: f"Q = np.array({q.tolist()})\nconstant = {c}",
    "dict": lambda q, c: str(entries(q) | {(): c}),
    "dict of numpy": lambda q, c: str((entries(q, np.int64, np.float64), c)),
    "defaultdict": lambda q, c: f"# offset: {c}\n{defaultdict(float, entries(q))}",
    "pyqubo": lambda q, c: pprint.pformat((entries(q, "x[{}]".format), c)),
    "items": lambda q, c: f"{entries(q).items()}\noffset={c}",
    "lines": lambda q, c: "".join(f"{k}: {w}\n" for k, w in (entries(q) | {(): c}).items()),
    "json keys": lambda q, c: json.dumps(
        {"Q": {str(k): w for k, w in entries(q, "x[{},0]".format).items()}, "offset": c}
    ),
    "dimod": lambda q, c: str(as_bqm(q, c)),
}


@pytest.mark.parametrize("name", QUBO_PRINTERS)
def test_random_qubos_as_numpy_and_python_print_them(read, name):
    for q, constant in map(random_qubo, range(12)):
        bits = np.array(list(itertools.product((0, 1), repeat=len(q))))
        expected = np.einsum("si,ij,sj->s", bits, q, bits) + constant
        with warnings.catch_warnings(record=True, action="always") as notices:
            found = energies(read(QUBO_PRINTERS[name](q, constant), format="qubo-min"))
        # Three rows of three small whole numbers are as likely `i j value` rows.
        if not any("the 3 rows as entries" in str(each.message) for each in notices):
            assert found == pytest.approx(expected, abs=1e-12 * abs(q).sum() + 1e-12)


def test_three_rows_that_may_be_a_matrix(read):
    with pytest.warns(ProblemNotice, match="the 3 rows as entries"):
        assert read("[[1 2 3]\n [4 5 6]\n [7 8 9]]", format="qubo-min").size == 6


@pytest.mark.parametrize(
    "printer",
    [
        lambda op, c: repr((op, c)),
        lambda op, c: f"Offset: {c}\nIsing Hamiltonian:\n{op}",
        lambda op, c: f"Cost Hamiltonian: {op}\nconstant = {c}",
        lambda op, c: f"offset: {c}\n{pprint.pformat(op.to_list())}",
        lambda op, c: str([*op.to_sparse_list(), ("", [], c)]),
        lambda op, c: f"H = SparsePauliOp.from_list({op.to_list()})\noffset = {c}",
    ],
)
def test_random_operators_as_qiskit_prints_them(read, printer):
    for q, constant in map(random_qubo, range(12)):
        terms = [("ZZ", [i, j], w) if i != j else ("Z", [i], w) for (i, j), w in entries(q).items()]
        operator = SparsePauliOp.from_sparse_list(terms, len(q))
        expected = operator.to_matrix().diagonal().real.reshape([2] * len(q)).T.ravel() + constant
        with warnings.catch_warnings(action="ignore"):
            found = energies(read(printer(operator, constant)))
        assert found == pytest.approx(expected, abs=1e-12 * abs(q).sum() + 1e-12)


def test_no_table_from_pandas_is_misread_in_silence(read):
    rng = random.Random(0)
    for _ in range(150):
        pairs = rng.sample(list(itertools.combinations(range(7), 2)), rng.randint(2, 9))
        width, separator = rng.choice([2, 3]), rng.choice(",; \t|")
        rows = [(u, v, rng.randint(1, 3) if width == 3 else 1) for u, v in pairs]
        options = {"index": rng.random() < 0.3, "header": rng.random() < 0.7, "sep": separator}
        text = pd.DataFrame(rows).iloc[:, :width].to_csv(**options)
        try:
            problem = read(text)
        except (ShotctlError, ProblemNotice):
            continue
        ends = np.array(problem.labels)[problem.edges]
        assert np.column_stack([ends, problem.weights]).tolist() == sorted(map(list, rows)), text


def test_a_fuzz_ends_in_a_problem_or_a_clear_error(read):
    rng = random.Random(0)
    texts = [path.read_text(encoding="utf-8") for path in sorted(FIXTURES.iterdir())]
    pieces = [
        *"()[]{},:=+-*/@'\"\\#.j0 \n",
        "**",
        "1e999",
        "Z(",
        "IZ",
        "None",
        "array(",
        "()",
        "9" * 40,
    ]
    outcomes = set()
    for _ in range(400):
        text = rng.choice(texts)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 0, 1, 6]) :]
        try:
            with warnings.catch_warnings(action="ignore", category=ProblemNotice):
                problem = read(text, format=rng.choice([None, None, "qubo", "pauli", "json"]))
            outcomes.add(math.isfinite(problem.energy(dict.fromkeys(problem.labels, 1))))
        except ShotctlError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    "text",
    [
        "1.5*IZZ, -2*ZZI",
        "IZZ+1.5\nZZI-2",
        "(1.5, 'IZZ') + (-2, 'ZZI')",
        "1.5 [Z0 Z1] + + -2 [Z1 Z2] +",
    ],
)
def test_terms_may_be_listed_without_the_usual_separators(tmp_path, text):
    (tmp_path / "terms.txt").write_text(text)
    problem = read_problem(tmp_path / "terms.txt", format="pauli-last")
    assert (problem.weights.tolist(), problem.constant) == ([1.5, -2], 0)
