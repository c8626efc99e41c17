"""Files that hold an Ising energy or a QUBO, against the formulas that they were written from."""

import itertools
from pathlib import Path

import pytest

from shotctl.errors import ShotctlError
from shotctl.problems.notices import ProblemNotice
from shotctl.readers import read_and_describe, read_problem

FIXTURES = Path(__file__).parent / "fixtures"
SPINS = list(itertools.product((1, -1), repeat=3))
ENERGIES = [1.5 * a * b - 2 * b * c + 0.5 * a - c + 3 for a, b, c in SPINS]
OBJECTIVES = [
    2 * a - b + 4 * c + 6 * a * b - 10 * b * c + 7
    for a, b, c in itertools.product((0, 1), repeat=3)
]

pytestmark = pytest.mark.filterwarnings(
    "error::shotctl.problems.notices.ProblemNotice", "ignore:.*the last letter of a Pauli string"
)


def energies(problem):
    return [problem.energy(dict(zip(problem.labels, z, strict=True))) for z in SPINS]


def objectives(problem):
    return [problem.objective(dict(zip(problem.labels, z, strict=True))) for z in SPINS]


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("spin_qiskit.txt", None),
        ("spin_qiskit.txt", "pauli"),
        ("spin_openfermion.txt", None),
        ("spin_paulis.json", None),
        ("spin_matrix.json", None),
        ("spin_terms.json", None),
        ("spin_nodes.json", None),
        ("spin_dimod.json", None),
        ("spin_list.txt", "ising"),
    ],
)
def test_ising_files(tmp_path, name, format):
    text = (FIXTURES / name).read_text()
    for encoding, ending in itertools.product(("utf-8", "utf-16"), ("\n", " \r\n\r\n")):
        (tmp_path / "problem").write_bytes(text.replace("\n", ending).encode(encoding))
        assert energies(read_problem(tmp_path / "problem", format=format)) == ENERGIES


@pytest.mark.parametrize(
    "text",
    [
        "1.5 IZZ\n-2 ZZI\n.5 IIZ\n-1 ZII\n3 III",
        "1.5 * IZZ\n- 2.0 * ZZI\n+ 0.5 * IIZ\n- ZII\n+ 3 * III",
        "1.5*Z0*Z1 - 2*Z1*Z2 + 0.5*Z0 -\nZ2 + 3",
        "1.5 * (Z(0) @ Z(1)) + -2 * (Z(1) @ Z(2)) + 0.5 * Z(0) + -1 * Z(2) + 3 * I(0)",
        "  (1.5) [Z0 Z1]\n+ (-2) [Z1 Z2]\n+ (0.5) [Z0]\n+ (-1) [Z2]\n+ (3) [I0]",
        "Z0Z1, 1.5\nZ1Z2, -2\nZ0, 0.5\nZ2, -1\nI0, 3",
        "3.0\n1.5 Z0 Z1\n-2 Z1 Z2\n0.5 Z0\n-1 Z2",
        "izz;1,5\nzzi;-2\niiz;0,5\nzii;-1\niii;3",
        "0,IZZ,1.5\n1,ZZI,-2\n2,IIZ,5e-1\n3,ZII,-1\n4,III,3",
        "[('IZZ', (1.5+0j)), ('ZZI', (-2-0j)), ('IIZ', np.float64(0.5)), ('ZII', -1), ('III', 3)]",
        "{'IZZ': 1.5, 'ZZI': -2, 'IIZ': 0.5, 'ZII': -1, 'III': 3}",
        '{"IZZ": 1.5, "ZZI": -2, "IIZ": 0.5, "ZII": "(-1+0j)", "III": [3, 0]}',
        '{"paulis": ["IZZ", "ZZI", "IIZ", "ZII", "III"], "coeffs": [1.5, -2, 0.5, -1, 3]}',
        '[["ZZ", [0, 1], 1.5], ["ZZ", [1, 2], -2], ["Z", [0], 0.5], ["Z", [2], -1], ["", [], 3]]',
        '{"paulis": [{"label": "IZZ", "coeff": {"real": 1.5, "imag": 0}},'
        '{"label": "ZZI", "coeff": -2}], "h": [0.5, 0, -1], "constant": 3}',
        '{"J": {"(0, 1)": 1.5, "1,2": -2}, "h": {"0": 0.5, "2": -1}, "offset": 3}',
        '{"edges": [[0, 1, 1.5], [1, 2, -2]], "fields": [0.5, 0, -1], "constant": 3}',
        "# vartype=SPIN\n# offset=3\n0 0 0.5\n0 1 1\n1 0 0.5\n1 2 -2\n2 2 -1",
        "# vartype: SPIN\n# constant: 3\n0.5,1.5,0\n1.5,0,-2\n0,-2,-1",
    ],
)
def test_other_ways_to_write_the_energy(tmp_path, text):
    (tmp_path / "problem").write_text(text)
    assert energies(read_problem(tmp_path / "problem")) == ENERGIES


@pytest.mark.parametrize("format", [None, "qubo"])
@pytest.mark.parametrize("name", ["bits.qs", "bits.coo", "bits.lp"])
def test_qubo_files_that_state_their_goal(name, format):
    problem = read_problem(FIXTURES / name, format=format)
    assert objectives(problem) == energies(problem) == OBJECTIVES


def test_the_scale_multiplies_the_offset_too():
    with pytest.warns(ProblemNotice, match="scale 2"):
        assert objectives(read_problem(FIXTURES / "bits_scaled.qubo")) == OBJECTIVES


def test_an_lp_file_to_maximise_with_a_fixed_variable(tmp_path):
    (tmp_path / "problem").write_text(
        "MAXIMIZE\n 2 a - b + 7 Constant + [ 12 a*b - 20 b*c + 8 c^2 ]/2\n"
        "Bounds\n Constant = 1\n 0 <= c <= 1\nBinaries\n a b\nGenerals\n c\nEnd"
    )
    with pytest.warns(ProblemNotice, match="Constant"):
        problem = read_problem(tmp_path / "problem", format="lp")
    assert objectives(problem) == [-energy for energy in energies(problem)] == OBJECTIVES


@pytest.mark.parametrize(
    ("name", "options", "sign"),
    [("bits_biq_mac.sparse", {"format": "qubo"}, 1), ("bits_orlib.txt", {"instance": 2}, -1)],
)
def test_a_goal_that_the_file_does_not_state_is_called_a_guess(name, options, sign):
    with pytest.warns(ProblemNotice, match="THE GOAL IS A GUESS"):
        problem, description = read_and_describe(FIXTURES / name, **options)
    assert [sign * energy + 7 for energy in energies(problem)] == OBJECTIVES
    assert "A GUESS" in description


def test_the_ending_says_what_a_diagonal_is(tmp_path):
    path = tmp_path / "chain.ising"
    path.write_text((FIXTURES / "spin_list.txt").read_text())
    with pytest.warns(ProblemNotice, match="format=ising"):
        assert energies(read_problem(path)) == ENERGIES


@pytest.mark.parametrize(("name", "format"), [("bits.coo", "ising"), ("spin_qiskit.txt", "qubo")])
def test_format_cannot_contradict_the_file(name, format):
    with pytest.raises(ShotctlError, match=f"omit format={format}"):
        read_problem(FIXTURES / name, format=format)


@pytest.mark.parametrize(
    ("name", "description"),
    [
        ("kite.rudy", "rudy: Max-Cut, a cut to maximise; 5 nodes, 5 edges; weights -2 to 1250.5"),
        (
            "bits.qs",
            "QOBLIB .qs: a QUBO to minimise; 3 variables, 5 terms; weights -10 to 6; constant 7",
        ),
        (
            "spin_qiskit.txt",
            "Pauli strings: an Ising energy to minimise; 3 spins, 2 couplings; weights -2 to 1.5; "
            "fields -1 to 0.5; constant 3",
        ),
    ],
)
def test_one_line_says_what_was_read(name, description):
    assert read_and_describe(FIXTURES / name)[1] == f"Read {description}."
