import functools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
import qiskit_ibm_runtime as runtime
from qiskit.primitives import BackendSamplerV2, BitArray, StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.linalg import expm

from shotctl.circuits.circuit import Angles, Request
from shotctl.circuits.noise import Noise, aer_noise_model
from shotctl.circuits.statevector import simulate
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.samplers.qiskit import backends
from shotctl.samplers.qiskit.conversions import pack_shots, qaoa_circuit
from shotctl.samplers.qiskit.delegates import is_simulator
from shotctl.samplers.qiskit.sampler import QiskitSampler
from shotctl.samplers.qiskit.shots import is_replay

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

# It has no symmetry, and its triangle forces swaps on a line of qubits.
GRAPH = Graph(
    5, np.array([[0, 2], [0, 3], [0, 4], [1, 3], [2, 4]]), np.array([1.0, -0.5, 0.4, 1.4, -1.2])
)
ANGLES = Angles((0.45,), (-0.35,))
PAIRS = np.column_stack(np.triu_indices(5, 1))


def correlations(shots, edges):
    spins = 1.0 - 2.0 * np.unpackbits(shots.view(np.uint8), axis=1, bitorder="little")
    return (spins[:, edges[:, 0]] * spins[:, edges[:, 1]]).mean(axis=0)


def path(size):
    return Graph(size, np.array([[q, q + 1] for q in range(size - 1)]), np.ones(size - 1))


def server_side_sampler(**arguments):
    return getattr(runtime, "server_side", runtime).SamplerV2(**arguments)


def executor_sampler(**arguments):
    return pytest.importorskip("qiskit_ibm_runtime.executor_sampler").Sampler(**arguments)


class Counting:
    def __init__(self, inner):
        self.inner, self.calls, self.shots, self.circuits = inner, 0, 0, []

    def run(self, pubs, *, shots=None):
        self.calls += 1
        self.shots += shots
        self.circuits += pubs
        return self.inner.run(pubs, shots=shots)


SEEDED_RUNTIME = {"simulator": {"seed_simulator": 7}}
SEEDED = {
    "statevector": lambda: StatevectorSampler(seed=7),
    "generator": lambda: StatevectorSampler(seed=np.random.default_rng(7)),
    "aer": lambda: AerSampler(seed=7),
    "aer run option": lambda: AerSampler(options={"run_options": {"seed_simulator": 7}}),
    "backend": lambda: BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 7}),
    "seeded backend": lambda: BackendSamplerV2(backend=AerSimulator(seed_simulator=7)),
    "server side": lambda: server_side_sampler(mode=FakeManilaV2(), options=SEEDED_RUNTIME),
    "executor": lambda: executor_sampler(mode=FakeManilaV2(), options=SEEDED_RUNTIME),
}


def test_the_circuit_is_the_matrix_exponential():
    def on_qubits(matrix, *qubits):
        factors = [matrix if q in qubits else np.eye(2) for q in reversed(range(5))]
        return functools.reduce(np.kron, factors)

    terms = zip(GRAPH.edges, GRAPH.weights, strict=True)
    cost = sum(weight * on_qubits(np.diag([1, -1]), u, v) for (u, v), weight in terms)
    mixer = sum(on_qubits(np.array([[0, 1], [1, 0]]), q) for q in range(5))
    angles = Angles((0.3, 0.7), (-0.5, 0.2))
    state = np.full(32, 32**-0.5)
    for gamma, beta in zip(*angles, strict=True):
        state = expm(-1j * beta * mixer) @ expm(-1j * gamma * cost) @ state
    assert np.allclose(Statevector(qaoa_circuit(GRAPH, angles, measure=False)).data, state)


@pytest.mark.parametrize("width", [1, 8, 9, 64, 65, 130])
def test_classical_bit_q_becomes_bit_q_of_the_words(width):
    packed = pack_shots(BitArray.from_samples([1 << q for q in range(width)], width))
    expected = np.zeros((width, -(-width // 64)), np.uint64)
    for q in range(width):
        expected[q, q // 64] = 1 << q % 64
    assert packed.dtype == np.uint64
    assert np.array_equal(packed, expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", SEEDED)
def test_a_seeded_sampler_follows_the_round_seed_inside_a_wrapper_too(name):
    wrapper = Counting(SEEDED[name]())
    bare, wrapped = QiskitSampler(SEEDED[name]()), QiskitSampler(wrapper)
    first, second = wrapped.sample(GRAPH, ANGLES, 64, 0), wrapped.sample(GRAPH, ANGLES, 100, 1)
    assert np.mean(first == second[:64]) < 0.4
    assert np.array_equal(bare.sample(GRAPH, ANGLES, 64, 0), first)
    assert (wrapper.calls, wrapper.shots) == (2, 164)
    assert wrapper.circuits[0] is wrapper.circuits[1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["statevector", "aer", "backend", "server side", "executor"])
def test_the_users_sampler_keeps_its_own_seed(name):
    wrapper = Counting(SEEDED[name]())
    QiskitSampler(wrapper).sample(GRAPH, ANGLES, 16, 2**63 - 1)
    used, fresh = (
        sampler.run(wrapper.circuits, shots=32).result()[0].data.meas
        for sampler in (wrapper.inner, SEEDED[name]())
    )
    assert used == fresh


def test_neighbouring_seeds_do_not_give_shifted_streams_under_gate_noise():
    sampler = backends.aer(method="statevector", noise=Noise(gate=0.05))
    first, second = (sampler.sample(GRAPH, ANGLES, 100, seed) for seed in (5, 6))
    assert max(np.mean(np.roll(first, shift) == second) for shift in range(-3, 4)) < 0.4


MODULE_SAMPLER = StatevectorSampler(seed=7)


class UsesModuleSampler:
    def run(self, pubs, *, shots=None):
        return MODULE_SAMPLER.run(pubs, shots=shots)


class Forwarding:
    __slots__ = ("held",)

    def __init__(self, inner):
        self.held = {"samplers": [inner]}

    def __getattr__(self, name):
        return getattr(self.held["samplers"][0], name)


@pytest.mark.parametrize(
    "hide",
    [
        lambda inner: UsesModuleSampler(),
        Forwarding,
        lambda inner: Counting(Counting(inner)),
        lambda inner: SimpleNamespace(run=lambda pubs, shots: inner.run(pubs, shots=shots)),
        lambda inner: SimpleNamespace(run=functools.partial(inner.run)),
    ],
)
def test_a_hidden_sampler_is_found_and_reseeded(hide):
    hidden = QiskitSampler(hide(StatevectorSampler(seed=7))).sample(GRAPH, ANGLES, 50, 3)
    assert np.array_equal(hidden, backends.statevector().sample(GRAPH, ANGLES, 50, 3))


def test_a_subclass_sees_its_own_calls():
    class CountingSubclass(StatevectorSampler):
        calls = 0

        def run(self, pubs, *, shots=None):
            self.calls += 1
            return super().run(pubs, shots=shots)

    own = CountingSubclass(seed=7)
    first, second = (QiskitSampler(own).sample(GRAPH, ANGLES, 50, seed) for seed in (0, 1))
    assert not np.array_equal(first, second)
    assert (own.calls, own.seed) == (2, 7)


def test_threads_that_share_a_simulator_keep_their_seeds_apart():
    shared = StatevectorSampler(seed=7)

    def draw(seed):
        return QiskitSampler(shared).sample(GRAPH, ANGLES, 20, seed)

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(draw, range(12))), [draw(seed) for seed in range(12)])
    assert shared.seed == 7


def test_a_seed_out_of_reach_stops_the_second_round():
    def run(pubs, shots):
        return StatevectorSampler(seed=7).run(pubs, shots=shots)

    sampler = QiskitSampler(SimpleNamespace(run=run))
    sampler.sample(GRAPH, ANGLES, 32, 0)
    with pytest.raises(ShotctlError, match="same shots in two rounds"):
        sampler.sample(GRAPH, ANGLES, 200, 1)


def test_rounds_that_may_agree_by_chance_are_not_a_replay():
    few, grouped = np.array([[1], [2], [3]]), np.repeat([[1], [2]], 500, axis=0)
    assert not is_replay(few, few)
    assert not is_replay(grouped, grouped)


def test_a_real_ibm_device_is_not_taken_for_a_simulator():
    device = object.__new__(runtime.IBMBackend)
    device.__dict__["_options"] = runtime.IBMBackend._default_options()
    assert not is_simulator(device)
    assert is_simulator(FakeManilaV2())


@pytest.fixture
def mock_service(monkeypatch):
    def backend(name):
        if name != "ibm_test":
            raise LookupError("No backend matches the criteria")
        return FakeManilaV2()

    monkeypatch.setattr(runtime, "QiskitRuntimeService", lambda: SimpleNamespace(backend=backend))


@pytest.mark.slow
@pytest.mark.usefixtures("mock_service")
@pytest.mark.parametrize(
    "make",
    [
        lambda: backends.fake(backend="fake_manila"),
        lambda: backends.ibm(backend="ibm_test"),
        lambda: QiskitSampler(Counting(server_side_sampler(mode=FakeManilaV2()))),
        lambda: QiskitSampler(BackendSamplerV2(backend=FakeManilaV2())),
        lambda: QiskitSampler(AerSampler.from_backend(FakeManilaV2())),
    ],
)
def test_a_noisy_device_gives_damped_correlations_on_the_right_pairs(make):
    measured = correlations(make().sample(GRAPH, ANGLES, 3000, 0), PAIRS)
    exact = simulate(GRAPH, ANGLES).correlations(PAIRS)
    assert np.corrcoef(measured, exact)[0, 1] > 0.97
    assert 0.5 < measured @ exact / (exact @ exact) < 0.93


@pytest.mark.parametrize("option", ["backend", "pass_manager"])
def test_bit_order_survives_routing(option):
    device, wrapper = FakeManilaV2(), Counting(AerSampler())
    manager = generate_preset_pass_manager(
        1, device, initial_layout=[3, 0, 4, 1, 2], seed_transpiler=1
    )
    sampler = QiskitSampler(wrapper, **{option: device if option == "backend" else manager})
    measured = correlations(sampler.sample(GRAPH, ANGLES, 8000, 0), PAIRS)
    assert wrapper.circuits[0].layout.routing_permutation() != list(range(5))
    assert measured == pytest.approx(simulate(GRAPH, ANGLES).correlations(PAIRS), abs=0.04)


@pytest.mark.parametrize("gate", ["rzz", "cx", "cz", "h", "sx", "u3"])
def test_circuits_keep_the_gates_that_a_noise_model_names(gate):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(1, 1 + (gate[0] in "rc")), gate)
    sampler = QiskitSampler(AerSampler(options={"backend_options": {"noise_model": model}}))
    assert np.abs(correlations(sampler.sample(GRAPH, ANGLES, 2000, 0), PAIRS)).max() < 0.25


def test_a_noise_model_in_the_run_options_counts_too():
    options = {"run_options": {"noise_model": aer_noise_model(Noise(gate=0.1))}}
    wrapper = Counting(BackendSamplerV2(backend=AerSimulator(), options=options))
    QiskitSampler(wrapper).sample(GRAPH, Angles((0.4, 0.0), (0.3, 0.2)), 8, 0)
    assert wrapper.circuits[0].count_ops()["rzz"] == 10


def test_matrix_product_states_run_a_wide_shuffled_path():
    order = np.random.default_rng(0).permutation(70)
    edges = np.unique(np.sort(order[path(70).edges], axis=1), axis=0)
    weights = np.random.default_rng(1).choice([-1.0, 1.0], 69)
    sampler = backends.aer(method="matrix_product_state", max_bond_dimension=4)
    shots = sampler.sample(Graph(70, edges, weights), Angles((np.pi / 8,), (-np.pi / 8,)), 600, 0)
    # An edge of the path has correlation −J/2 at these angles, and −0.6·J at its two ends.
    assert shots.shape == (600, 2)
    assert correlations(shots, edges) == pytest.approx(-weights / 2, abs=0.2)


def test_a_bond_dimension_of_one_leaves_no_entanglement():
    sampler = backends.aer(method="matrix_product_state", max_bond_dimension=1)
    shots = sampler.sample(path(4), Angles((0.2,), (-0.4,)), 2000, 0)
    assert np.abs(correlations(shots, path(4).edges)).max() < 0.1


@pytest.mark.parametrize(
    ("make", "size", "message"),
    [
        (backends.statevector, 40, "40 qubits.*sampler=mps"),
        (backends.aer, 40, "40 qubits.*sampler=mps"),
        (lambda: backends.aer(method="density_matrix"), 24, "24 qubits.*sampler=mps"),
        (lambda: QiskitSampler(Counting(StatevectorSampler())), 40, "40 qubits"),
        (lambda: QiskitSampler(AerSampler.from_backend(AerSimulator(coupling_map=[[0, 1]]))),
         3, "has 2"),
        (lambda: backends.fake(backend="fake_manila"), 6, "fake_manila has 5"),
        (lambda: QiskitSampler(BackendSamplerV2(backend=runtime.fake_provider.FakeBrooklynV2())),
         40, "in memory"),
    ],
)  # fmt: skip
def test_a_graph_that_is_too_wide_is_refused(make, size, message):
    with pytest.raises(ShotctlError, match=message):
        make().check(path(size))


def test_the_shots_of_another_circuit_are_refused():
    other = [qaoa_circuit(path(4), ANGLES)]
    wrong = SimpleNamespace(run=lambda pubs, shots: StatevectorSampler().run(other, shots=shots))
    with pytest.raises(ShotctlError, match=r"\[4\] bits for circuits that measure \[5\]"):
        QiskitSampler(wrong).sample(GRAPH, ANGLES, 10, 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["statevector", "aer", "backend", "executor"])
def test_unequal_rounds_share_one_job_and_no_shots(name):
    wrapper, other = Counting(SEEDED[name]()), Angles((0.2,), (0.5,))
    requests = [Request(GRAPH, ANGLES, 3000, 1), Request(path(3), other, 1000, 2)]
    first, second = QiskitSampler(wrapper).sample_many(requests)
    assert (len(first), len(second)) == (3000, 1000)
    assert (wrapper.calls, len(wrapper.circuits)) == ((2, 2) if name == "executor" else (1, 4))
    assert np.mean(first[:1000] == first[1000:2000]) < 0.2
    for shots, (graph, angles, *_) in zip((first, second), requests, strict=True):
        exact = simulate(graph, angles).correlations(graph.edges)
        tolerance = 0.25 if name == "executor" else 0.1
        assert correlations(shots, graph.edges) == pytest.approx(exact, abs=tolerance)
    assert np.array_equal(QiskitSampler(SEEDED[name]()).sample_many(requests)[0], first)


def test_long_copies_of_a_noisy_circuit_share_no_shots():
    sampler = backends.aer(method="statevector", noise=Noise(gate=0.05))
    requests = [Request(GRAPH, ANGLES, 5000, 1), Request(path(2), ANGLES, 2500, 2)]
    shots = sampler.sample_many(requests)[0].ravel()
    runs_of_twelve = np.lib.stride_tricks.sliding_window_view(shots, 12)
    assert len(np.unique(runs_of_twelve, axis=0)) == len(runs_of_twelve)


def test_a_failed_job_names_its_cause_and_restores_the_seed():
    class Failing(StatevectorSampler):
        def _run(self, pubs):
            raise RuntimeError("the queue is closed")

    failing = Failing(seed=7)
    with pytest.raises(ShotctlError, match="RuntimeError: the queue is closed"):
        QiskitSampler(failing).sample(GRAPH, ANGLES, 10, 0)
    assert failing.seed == 7


@pytest.mark.usefixtures("mock_service")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: QiskitSampler(AerSimulator()), "BackendSamplerV2"),
        (lambda: QiskitSampler(StatevectorSampler), "an instance"),
        (lambda: QiskitSampler(StatevectorSampler(), backend="ibm_fez"), "BackendV2"),
        (lambda: backends.aer(method="unitary"), "matrix_product_state"),
        (lambda: backends.aer(max_bond_dimension=8), "sampler=mps"),
        (lambda: backends.fake(backend="nowhere"), "'nowhere'.*fake_guadalupe"),
        (lambda: backends.ibm(backend="ibm_typo"), "ibm_typo.*No backend matches"),
        (backends.ibm, "name a device"),
    ],
)
def test_bad_settings_are_refused_with_a_remedy(make, message):
    with pytest.raises(ShotctlError, match=message):
        make()


def test_a_missing_runtime_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime.fake_provider", None)
    with pytest.raises(ShotctlError, match=r'pip install "\.\[ibm\]"'):
        backends.fake()


@pytest.mark.slow
def test_qiskit_is_imported_only_when_a_sampler_is_made():
    script = "import sys, shotctl.samplers.qiskit.backends; print('qiskit' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
