import shutil
from functools import partial

import pytest
from stand_in import Service, random_bits

import shotctl
from shotctl.samplers.qiskit import backends


@pytest.fixture
def service(tmp_path, monkeypatch):
    return Service(tmp_path / "service").install(monkeypatch)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.jsonl"


@pytest.fixture
def solve(service, gaussian, journal):
    """A run of three steps on the stand-in service, each time with a new client."""

    def solve(allocator=None, ibm=None, sampler=None, **options):
        sampler = sampler or backends.ibm(**{"backend": "ibm_manila", **(ibm or {})})
        options = {"cap": 300, "cutoff": 2, "journal": journal, "sampler": sampler, **options}
        return shotctl.run_rqaoa(gaussian(5, 4), allocator or shotctl.Uniform(), **options)

    return solve


@pytest.fixture
def solve_quickly(solve, service):
    """The same on random bits, of which it takes too few for the test for signal."""
    service.measure = random_bits
    return partial(solve, cap=20)


@pytest.fixture
def command(call, service, tmp_path):
    """Runs a command line in a folder with five.txt, and a pool of that one problem."""
    (tmp_path / "five.txt").write_text("a b 1\nb c -2\nc d 0.5\nd e 1.5\ne a 3\na c 0.7\n")
    (tmp_path / "pool").mkdir()
    shutil.copy(tmp_path / "five.txt", tmp_path / "pool")
    return lambda line: call(*line.split())
