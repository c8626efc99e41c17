import pytest
from stand_in import Service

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
