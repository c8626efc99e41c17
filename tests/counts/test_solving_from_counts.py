import json
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import shotctl
from shotctl import Noise, Problem, ProblemNotice, ShotctlError, SignalWarning, solve_from_counts
from shotctl.counts.noise_fit import Moments
from shotctl.samplers import ExactCorrelations

# Each test names the notices that it expects, and any other fails it.
pytestmark = pytest.mark.filterwarnings(
    "error::shotctl.ProblemNotice", "error::shotctl.SignalWarning"
)
SHALLOW, DEEP = ([0.3], [-0.35]), ([0.2, 0.4], [-0.45, -0.25])


def sampled(problem, angles, shots, **noise):
    sampler = shotctl.MomentSampler(noise=Noise(**noise))
    words = sampler.sample(problem.graph, shotctl.Angles(*map(tuple, angles)), shots, 0)[:, 0]
    return Counter(f"{word:0{problem.size}b}" for word in words)


def energy_of(problem, key):
    spins = (1 - 2 * int(bit) for bit in key[::-1])
    return problem.energy(dict(zip(problem.labels, spins, strict=True)))


def mirrored(counts):
    return {key[::-1]: count for key, count in counts.items()}


def with_fields(problem, idle=()):
    rows = [(*edge, w) for edge, w in zip(problem.edges.tolist(), problem.weights, strict=True)]
    fields = dict(enumerate(np.random.default_rng(0).normal(size=problem.size)))
    return Problem.from_edges(rows, nodes=[*idle, *problem.labels], fields=fields)


@pytest.fixture
def problem(gaussian):
    return gaussian(10, 3)


@pytest.fixture
def counts(problem, qiskit_state):
    return qiskit_state(problem, *SHALLOW).sample_counts(2000)


@pytest.mark.parametrize("angles", [SHALLOW, DEEP])
def test_the_answer_is_far_better_than_any_shot(angles, gaussian):
    problem = gaussian(40, 3)
    counts = sampled(problem, angles, 500, gate=0.03)
    result = solve_from_counts(problem, counts, angles=angles)
    assert isinstance(result, shotctl.Result)
    assert result.best_shot.energy == pytest.approx(min(energy_of(problem, key) for key in counts))
    assert result.energy == problem.energy(result.assignment) < 1.1 * result.best_shot.energy
    assert (result.fell_back, result.signal_tested, result.signal_warning) == (False, True, None)
    assert (result.total_shots, result.rounds) == (500, 1)
    assert [step.gammas for step in result.steps[:2]] == [tuple(angles[0]), ()]
    free = {"sampler": "bp_corrected", "depth": len(angles[0]), "angles": "transfer"}
    assert result.no_shots.energy == shotctl.run_rqaoa(problem, shotctl.Uniform(), **free).energy
    assert result == solve_from_counts(problem, mirrored(counts), "left", angles=angles)


def test_the_counts_decide_the_first_merge():
    ring = Problem.from_edges([(u, (u + 1) % 6) for u in range(6)])
    for u in (1, 3):
        keys = (f"{number:06b}" for number in range(64))
        result = solve_from_counts(ring, {k: 9 for k in keys if k[u] != k[u + 1]}, "left", cutoff=2)
        assert (result.steps[0].edge, result.steps[0].sign) == ((u, u + 1), -1)


def test_restarts_count_the_shots_once(problem, counts, lowest_energy):
    options = {"restarts": 4, "polish": True, "recombine": True, "control": False}
    result = solve_from_counts(problem, counts, cutoff=2, **options)
    assert result.energy == pytest.approx(lowest_energy(problem))
    assert (result.total_shots, result.discarded_shots, result.no_shots) == (2000, 0, None)


def test_a_circuit_that_raises_the_energy_falls_back_on_its_best_shot(problem, qiskit_state):
    counts = qiskit_state(problem, [0.3], [0.35]).sample_counts(2000)
    with pytest.warns(ProblemNotice) as notices:
        result = solve_from_counts(problem, counts, cutoff=2)
    uphill, fallback = (str(each.message) for each in notices)
    assert "more energy than random bits" in uphill
    assert "answer is the best raw shot" in fallback
    assert result.fell_back
    assert result.assignment == result.best_shot.assignment
    assert result.energy < result.merged.energy


def test_noise_is_warned_of_and_too_few_shots_are_noticed(problem, counts):
    warnings.filterwarnings("ignore", "The answer is the best raw shot")
    noise = Counter(np.random.default_rng(0).integers(1024, size=1000).tolist())
    with pytest.warns(SignalWarning, match="no signal"):
        result = solve_from_counts(problem, noise)
    assert result.signal_warning
    assert all(step.weak_signal for step in result.steps)
    with pytest.warns(ProblemNotice, match="needs 256 shots, and the counts have 1"):
        assert not solve_from_counts(problem, {max(counts, key=counts.get): 1}).signal_tested


def test_another_order_that_fits_far_better_is_named(problem, counts):
    warnings.filterwarnings("ignore", "The answer is the best raw shot|.*Merges made on them")
    with pytest.warns(ProblemNotice, match="use bit_order=left"):
        solve_from_counts(problem, mirrored(counts))
    with pytest.warns(ProblemNotice, match="use bit_order=qiskit"):
        solve_from_counts(problem, counts, "left")
    as_met = Problem.from_edges(
        [(*edge, w) for edge, w in zip(problem.edges.tolist(), problem.weights, strict=True)]
    )
    with pytest.warns(ProblemNotice, match="nodes in sorted order"):
        solve_from_counts(as_met, counts)


def test_a_problem_within_the_cutoff_says_that_the_counts_were_not_needed(problem, counts):
    with pytest.warns(ProblemNotice, match="solved exactly"):
        assert not solve_from_counts(problem, counts, cutoff=10).steps


@pytest.mark.parametrize("angles", [SHALLOW, DEEP])
@pytest.mark.parametrize("has_reference", [False, True])
def test_fields_and_isolated_nodes(angles, has_reference, gaussian, qiskit_state, lowest_energy):
    problem = with_fields(gaussian(8, 3), idle=["idle"])
    graph = problem.graph
    with_reference = Problem(graph.labels, graph.edges, graph.weights, np.zeros(graph.size))
    state = qiskit_state(with_reference if has_reference else problem, *angles)
    result = solve_from_counts(problem, state.sample_counts(4000), angles=angles, cutoff=6)
    assert result.energy == result.best_shot.energy == pytest.approx(lowest_energy(problem))
    found, qubits = result.diagnosis, graph.labels.index
    truth = [state.probabilities(list(map(qubits, edge))) @ [1, -1, -1, 1] for edge in found.edges]
    assert len(truth) == 12 + 8 * has_reference
    assert found.ideal == pytest.approx(truth, abs=1e-5)
    assert found.share == pytest.approx(1, abs=0.05)
    assert "idle" not in found.qubits


def test_counts_may_leave_out_isolated_nodes(problem, counts):
    rows = [(*edge, w) for edge, w in zip(problem.edges.tolist(), problem.weights, strict=True)]
    wider = Problem.from_edges(rows, nodes=["idle", *problem.labels])
    with pytest.warns(ProblemNotice, match="nodes without edges"):
        assert solve_from_counts(wider, counts).cut == solve_from_counts(problem, counts).cut


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bit_order": "right"}, "bit_order is 'right'"),
        ({"angles": "fast"}, "angles is 'fast'"),
        ({"angles": ([0.1, 0.2], [0.3])}, "2 gammas and 1 betas"),
        ({"estimator": "fresh"}, "shots at every step"),
        ({"shots": 0}, "shots is 0"),
        ({"counts": {"0101": 300}}, "4 bits, and the problem needs 10"),
        ({"problem": Problem.from_edges([], nodes="ab")}, "no edges"),
    ],
)
def test_bad_arguments_are_named(options, message, problem, counts):
    with pytest.raises(ShotctlError, match=message):
        solve_from_counts(**{"problem": problem, "counts": counts} | options)


def test_the_share_and_the_worst_qubit_are_those_of_the_flips(problem, qiskit_state):
    rng = np.random.default_rng(0)
    shots = rng.choice(1024, 20_000, p=qiskit_state(problem, *DEEP).probabilities())

    def diagnosis(chances):
        flips = (rng.random((len(shots), 10)) < chances) @ 2 ** np.arange(10)
        return solve_from_counts(problem, Counter((shots ^ flips).tolist()), angles=DEEP).diagnosis

    even = diagnosis(0.1)
    assert even.share == pytest.approx(0.8**2, abs=0.02)
    assert even.residual == pytest.approx(even.shot_error, rel=0.5)
    uneven = diagnosis(np.where(np.arange(10) == 3, 0.5, 0))
    assert uneven.worst_qubits(1) == {3: pytest.approx(0, abs=0.05)}
    assert uneven.residual > 5 * uneven.shot_error


@pytest.mark.parametrize("angles", [SHALLOW, DEEP])
def test_the_fit_recovers_the_noise_that_made_the_counts(angles, gaussian):
    problem = gaussian(60, 3)
    noise = {"readout_01": 0.01, "readout_10": 0.03, "gate": 0.04, "spread": 0.8, "lean": 0.5}
    counts = sampled(problem, angles, 8000, **noise)
    found = solve_from_counts(problem, counts, angles=angles, control=False).diagnosis
    assert vars(found.noise) == pytest.approx(noise, rel=0.2)
    assert (found.model_error > 0) == (angles is DEEP)


@pytest.mark.parametrize(("noise", "shots"), [(Noise(readout_10=0.3), 4000), (Noise(), 100)])
def test_what_the_fit_expects_of_a_noise_is_what_its_shots_show(noise, shots):
    # On a ring all correlations have one sign, so a lean shifts their mean.
    graph = Problem.from_edges([(u, (u + 1) % 200) for u in range(200)]).graph
    angles = shotctl.Angles((0.3,), (-0.35,))
    taken = shotctl.MomentSampler(noise=noise).sample(graph, angles, shots, 0)
    moments = Moments.of(taken, graph.edges, ExactCorrelations().correlations(graph, angles))
    assert moments.modelled(graph, angles, noise) == pytest.approx(moments.measured(), abs=0.03)


def test_noiseless_counts_are_fitted_with_hardly_any_noise(problem, counts):
    noise = solve_from_counts(problem, counts, angles=SHALLOW).diagnosis.noise
    assert noise.gate + noise.readout_01 + noise.readout_10 < 0.02


def test_angles_in_another_convention_are_noticed(problem, counts):
    with pytest.warns(ProblemNotice, match="sign of every β"):
        result = solve_from_counts(problem, {"counts": counts, "gammas": [0.3], "betas": [0.35]})
    assert result == solve_from_counts(problem, counts, angles=SHALLOW)
    with pytest.warns(ProblemNotice, match="explain under half"):
        solve_from_counts(problem, counts, angles=([1.2], [-0.35]))
    with pytest.warns(ProblemNotice, match="no coupling with a correlation"):
        assert solve_from_counts(problem, counts, angles=([0], [0])).diagnosis is None


def test_past_the_model_a_narrow_circuit_is_exact_and_a_wide_one_says_why_not(
    problem, gaussian, qiskit_state
):
    ramp = np.linspace(0.05, 0.5, 10), np.linspace(-0.5, -0.05, 10)
    counts = qiskit_state(problem, *ramp).sample_counts(2000)
    assert solve_from_counts(problem, counts, angles=ramp).diagnosis.share == pytest.approx(1, 0.03)
    wide = gaussian(40, 3)
    with pytest.warns(ProblemNotice, match="up to depth 7.*40 qubits and depth 10"):
        result = solve_from_counts(wide, sampled(wide, SHALLOW, 500), angles=ramp)
    assert result.diagnosis is None
    assert result.no_shots


@pytest.mark.slow
def test_the_command_shows_and_saves_it_all(call, qiskit_state):
    names = ["$\\frac{$", "[red]", *"abcdefgh"]
    rows = [(u, names[(i + 1) % 10], 1 + i / 10) for i, u in enumerate(names)]
    Path("ring.json").write_text(json.dumps({"nodes": names, "edges": rows}))
    problem = shotctl.read_problem("ring.json")
    counts = qiskit_state(problem, *SHALLOW).sample_counts(1000)
    Path("2024").write_text(json.dumps(mirrored(counts), default=int))
    line = ["solve", "ring.json", "counts=2024", "bit_order=left"]
    angles = ["angles=fixed", "angles.gammas=[0.3]", "angles.betas=[-0.35]"]
    status, out, err = call(*line, *angles, "picture=device.png", "cap=5")
    found = solve_from_counts(problem, counts, angles=SHALLOW).diagnosis
    assert status == 0
    assert "ignores cap" in err
    assert "the best raw shot: cut 14.5, which is the same" in out
    assert "computed correlations, with no shots: cut 14.5" in out
    assert f"signal: {found.share:.0%}" in out
    assert Path("device.png").read_bytes().startswith(b"\x89PNG")
    edges, qubits = found.figure().axes
    assert edges.collections[0].get_offsets().T.tolist() == [[*found.ideal], [*found.measured]]
    assert [label.get_text() for label in qubits.get_yticklabels()] == list(found.qubits)

    noise = out.partition("fitted noise: ")[2].splitlines()[0].split()
    assert call("solve", "ring.json", "allocator=uniform", *noise)[0] == 0
    saved = json.loads(call(*line, *angles, "json=true")[1])
    assert (saved["total_shots"], saved["fell_back"]) == (1000, False)
    assert saved["diagnosis"]["share"] == found.share
    assert "nothing to plan" in call(*line, "plan=true")[2]

    uphill = qiskit_state(problem, [0.1], [0.35]).sample_counts(300)
    Path("2024").write_text(json.dumps(mirrored(uphill), default=int))
    assert "comes from the best raw shot" in call(*line, "cutoff=2")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("hardware/ibm_torino_125_p1", 0.79),
        ("hardware/ibm_osaka_125_p1", 0.68),
        ("hardware/ibm_fez_156_p3", 0.70),
        ("hardware/iqm_emerald_54_p3", 0.54),
        ("hardware/ibm_pittsburgh_156_p10", None),
        ("deep/ibm_torino_133_p3", 0.61),
    ],
)
def test_published_counts(name, share, reference_data):
    run = json.loads((reference_data / f"{name}.json").read_text())
    problem = Problem.from_edges(run["edges"], nodes=range(run["n"]))
    with pytest.warns(ProblemNotice, match="sign of every β" if share else "no diagnosis"):
        result = solve_from_counts(problem, run, "left", control=False)
    assert result.merged.cut > result.best_shot.cut
    assert (result.diagnosis and round(result.diagnosis.share, 2)) == share
    with warnings.catch_warnings(action="error"), pytest.raises(ProblemNotice, match="order=left"):
        solve_from_counts(problem, run)
