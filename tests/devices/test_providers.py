"""Samplers shaped like Braket's and IonQ's, whose packages are not dependencies."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import shotctl
from shotctl import QiskitSampler, ShotctlError
from shotctl.circuits.angles import find_angles


class Remote(GenericBackendV2):
    def __init__(self, name, qubits=5):
        super().__init__(qubits, seed=0)
        self.name = name

    @classmethod
    def _default_options(cls):
        return Options(sampler_seed=7, noise_model="ideal")

    def run(self, circuits, shots, **options):
        seed = options.get("sampler_seed", self.options.sampler_seed)
        # IonQ's client draws from the legacy generator, which refuses a seed of over 32 bits.
        seed = np.random.RandomState(seed).randint(2**31)
        return AerSimulator().run(circuits, shots=shots, memory=True, seed_simulator=seed)


class BraketSampler(BaseSamplerV2):
    def __init__(self, backend):
        self._backend, self.jobs = backend, 0

    def run(self, pubs, *, shots=None):
        self.jobs += 1
        return StatevectorSampler().run(pubs, shots=shots)


@pytest.mark.parametrize(
    "wrap", [lambda inner: inner, lambda inner: SimpleNamespace(run=inner.run)]
)
def test_a_private_backend_is_checked_for_width(wrap, gaussian):
    with pytest.raises(ShotctlError, match="needs 6 qubits and Garnet has 5"):
        QiskitSampler(wrap(BraketSampler(Remote("Garnet")))).check(gaussian(6, 3).graph)


def test_a_journal_tells_one_private_backend_from_another(solve):
    solve(sampler=BraketSampler(Remote("SV1")))
    with pytest.raises(ShotctlError, match=r"on SV1.*, not a remote sampler on Garnet"):
        solve(sampler=BraketSampler(Remote("Garnet")))


def test_a_released_journal_that_saw_no_backend_resumes(solve, journal):
    expected = solve(sampler=BraketSampler(Remote("Garnet")))
    first = {"format": "shotctl-journal", "version": 1, "sampler": "BraketSampler on no backend"}
    journal.write_text(json.dumps(first) + "\n" + journal.read_text().split("\n", 1)[1])
    sampler = BraketSampler(Remote("Garnet"))
    assert (solve(sampler=sampler), sampler.jobs) == (expected, 0)


@pytest.mark.parametrize("run_options", [{}, {"sampler_seed": 7}])
def test_a_seed_for_drawing_shots_is_renewed_and_put_back(run_options, gaussian):
    backend, graph = Remote("ionq_simulator"), gaussian(5, 4).graph
    own = BackendSamplerV2(backend=backend, options={"run_options": dict(run_options)})
    sampler = shotctl.QiskitSampler(own)
    first, again, second = (sampler.sample(graph, find_angles(graph), 99, s) for s in (0, 0, 1))
    assert np.array_equal(first, again)
    assert np.mean(first == second) < 0.4
    assert (backend.options.sampler_seed, own.options.run_options) == (7, run_options)
