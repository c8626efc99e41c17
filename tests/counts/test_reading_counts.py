import base64
import io
import json
import pickle
import sys
import zlib
from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.result import QuasiDistribution

from shotctl import ProblemNotice, ShotctlError
from shotctl.api.counts import read_counts

pytestmark = pytest.mark.filterwarnings("error::shotctl.ProblemNotice")
COUNTS = {"0000000011": 5, "1000000110": 2, "0100000001": 1}
NUMBERED = {int(key, 2): count for key, count in COUNTS.items()}
SHARES = {key: count / 8 for key, count in COUNTS.items()}
SHOTS = list(Counter(COUNTS).elements())


def read(source, width=10, shots=None):
    packed = read_counts(source, [width], shots)[0].shots()
    return Counter(f"{int.from_bytes(row.tobytes(), 'little'):0{width}b}" for row in packed)


def circuit_of(*registers):
    """It leaves qubits 0 and 3 of five at 1, and measures them all into the last registers."""
    circuit = QuantumCircuit(QuantumRegister(5), *(ClassicalRegister(*each) for each in registers))
    circuit.x([0, 3])
    circuit.measure(range(5), circuit.clbits[-5:])
    return circuit


@pytest.mark.parametrize(
    "form",
    [
        NUMBERED,
        {f"{key[:3]} {key[3:]}": float(count) for key, count in COUNTS.items()} | {"1" * 10: 0},
        {hex(key): np.int64(count) for key, count in NUMBERED.items()},
        json.dumps(NUMBERED),
        SHOTS,
        [COUNTS],
        BitArray.from_counts(COUNTS),
        QuasiDistribution(SHARES, shots=8),
        {"counts": SHARES, "shots": 8, "device": "mine"},
        {
            "results": [
                {"data": {"c": {"samples": [hex(int(s, 2)) for s in SHOTS], "num_bits": 10}}}
            ]
        },
    ],
)
def test_each_form_gives_the_same_shots(form):
    assert read(form) == COUNTS


def test_keys_of_more_than_one_word():
    wide = {"1" + "0" * 66 + "101": 2, "01" + "0" * 68: 1}
    assert read(wide, 70) == read(BitArray.from_counts(wide), 70) == wide
    assert read({int(key, 2): count for key, count in wide.items()}, 70) == wide


@pytest.mark.parametrize("registers", [[(5, "counts")], [(2, "low"), (3, "high")]])
def test_results_with_any_registers_and_their_json(registers):
    circuit = circuit_of(*registers)
    result = StatevectorSampler().run([circuit], shots=4).result()
    older = BasicSimulator().run(circuit, shots=4).result()
    for form in (result, result[0], result[0].data, older, older.to_dict()):
        assert read(form, 5) == {"01001": 4}
    encoder = pytest.importorskip("qiskit_ibm_runtime").RuntimeEncoder
    assert read(json.dumps(result, cls=encoder), 5) == {"01001": 4}
    saved = {"counts": result[0], "gammas": np.array([0.1, 0.2]), "betas": [0.3, 0.4]}
    assert read_counts(json.dumps(saved, cls=encoder), [5], None)[1] == [[0.1, 0.2], [0.3, 0.4]]


def test_the_empty_register_that_measure_all_leaves_is_skipped():
    result = StatevectorSampler().run([circuit_of((5, "c"), (5, "meas"))], shots=4).result()
    with pytest.warns(ProblemNotice, match="2 registers"):
        assert read(result, 5) == {"01001": 4}


def test_probabilities_become_shots():
    assert read(SHARES, shots=80) == {key: 10 * count for key, count in COUNTS.items()}
    with pytest.warns(ProblemNotice, match="taken as 8 shots"):
        assert read(SHARES) == COUNTS
    with pytest.warns(ProblemNotice, match="taken as 1,024 shots"):
        assert read({"01": 0.7071, "10": 0.2929}, 2) == {"01": 724, "10": 300}
    with pytest.warns(ProblemNotice, match="1 negative value"):
        assert read({"01": 0.84, "10": 0.21, "11": -0.05}, 2, 100) == {"01": 80, "10": 20}


def test_numbers_that_are_too_short_are_noticed():
    with pytest.warns(ProblemNotice, match="more than 5 of the problem's 10 bits"):
        read(dict.fromkeys(range(32), 1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_in_any_encoding(encoding, tmp_path):
    text = json.dumps({"counts": COUNTS, "gamma": 0.5, "beta": -0.25}, indent=1)
    (path := tmp_path / "counts.json").write_text(text, encoding, newline="\r\n")
    assert read(path) == read(str(path)) == COUNTS
    assert read_counts(path, [10], None)[1] == [[0.5], [-0.25]]


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"011": 1}, "'011', which has 3 bits, and the problem needs 10"),
        (COUNTS | {"01": 1}, "'01', which has 2 bits"),
        ({"0x7ff": 1}, "11 bits"),
        (BitArray.from_counts({"1" * 12: 1}), "12 bits"),
        ({"1000000110": 1, "1000000120": 1}, "'1000000120' among bitstrings"),
        (COUNTS | {"total": 8}, "'total', which is no outcome"),
        ({-1: 8}, "-1, which is no outcome"),
        ({"0000000011": "5"}, "count of '0000000011' is '5'"),
        ({"0000000011": float("nan")}, "is nan"),
        ({"0000000011": 0}, "0 shots"),
        (dict.fromkeys(COUNTS, 10**7), "30,000,000 shots"),
        ({}, "no shot"),
        (None, "no bitstrings"),
        ([COUNTS, COUNTS], "one circuit"),
        (BitArray.from_counts([COUNTS, COUNTS]), "2 sets of parameters"),
        ('{"0000000011": 1, "0000000011": 2}', "twice"),
        ("[" * 100_000, "nested too deeply"),
        ("absent.json", "absent.json: no such file"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_counts_get_an_error_that_names_the_cause(form, message):
    with pytest.raises(ShotctlError, match=message):
        read(form)


def test_nothing_is_unpickled_or_imported(tmp_path):
    (path := tmp_path / "counts.json").write_bytes(pickle.dumps(COUNTS))
    with pytest.raises(ShotctlError, match=r"pickle.*JSON file of counts"):
        read(path)
    np.save(buffer := io.BytesIO(), np.array([COUNTS]))
    array = {"__value__": base64.b64encode(zlib.compress(buffer.getvalue())).decode()}
    with pytest.raises(ShotctlError, match="pickle"):
        read({"__type__": "BitArray", "__value__": {"array": array, "num_bits": 10}})
    named = {"__type__": "settings", "__module__": "this", "__class__": "s", "__value__": {}}
    assert read(json.dumps({"counts": COUNTS, "metadata": named})) == COUNTS
    assert "this" not in sys.modules
