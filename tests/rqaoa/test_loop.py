import dataclasses
import itertools
import json
import pickle
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import SparsePauliOp

import shotctl
from shotctl import Problem, ShotctlError, run_rqaoa
from shotctl.cache import CACHE, DEFAULT_LIMIT
from shotctl.circuits import angles as angle_module
from shotctl.rqaoa.counting import product_sums
from shotctl.rqaoa.rules import highest

ALLOCATORS = [shotctl.Uniform(), shotctl.Heuristic(), shotctl.Frugal()]


class Scripted:
    def __init__(self, *answers):
        self.answers = answers

    def next_shots(self, evidence):
        return self.answers[evidence.rounds] if evidence.rounds < len(self.answers) else 0


class CountingSampler:
    def __init__(self):
        self.inner, self.shots, self.calls = StatevectorSampler(seed=1), 0, 0

    def run(self, pubs, *, shots=None):
        job = self.inner.run(pubs, shots=shots)
        self.calls += 1
        self.shots += sum(result.join_data().num_shots for result in job.result())
        return job


@pytest.mark.parametrize("sampler", [None, "exact"])
@pytest.mark.parametrize("allocator", ALLOCATORS, ids=repr)
@pytest.mark.parametrize(
    ("edges", "cutoff", "cut"),
    [
        ([(0, 1), (1, 2), (0, 2)], 1, 2),
        ([(0, 1), (1, 2), (2, 3), (3, 0)], 1, 4),
        ([(0, 1), (1, 4), (4, 5)], 1, 3),
        ([(0, 1, 8), (1, 2, 1), (0, 2, 2)], 1, 10),
        ([(0, 1, 7)], 1, 7),
        ([(0, 1, 7)], 8, 7),
    ],
)
def test_small_cuts(edges, cutoff, cut, allocator, sampler):
    result = run_rqaoa(Problem.from_edges(edges), allocator, cutoff=cutoff, sampler=sampler)
    assert result.cut == cut
    assert set(result.assignment) == {node for edge in edges for node in edge[:2]}
    if cut == 10:
        assert result.assignment[0] != result.assignment[1] == result.assignment[2]


@pytest.mark.parametrize("cutoff", [1, 8])
@pytest.mark.parametrize(
    ("terms", "minimum"), [([("ZZ", 1), ("II", 3)], 2), ([("ZZ", 1), ("IZ", 1)], -2)]
)
def test_constants_and_fields(terms, minimum, cutoff):
    problem = Problem.from_pauli(SparsePauliOp.from_list(terms))
    assert run_rqaoa(problem, shotctl.Uniform(), cutoff=cutoff).energy == minimum


def test_a_graph_without_edges_takes_no_shots():
    result = run_rqaoa(Problem.from_networkx(nx.empty_graph(50)), shotctl.Uniform(), cutoff=1)
    assert (result.cut, result.total_shots, result.rounds) == (0, 0, 0)
    assert len(result.assignment) == 50


def test_a_qubos_answer_is_the_best_that_obeys_the_steps():
    q = np.random.default_rng(0).normal(size=(10, 10))
    result = run_rqaoa(Problem.from_qubo(q), shotctl.Uniform(), sampler="exact")
    assert len(result.steps) == 2
    x = np.array(list(itertools.product((0, 1), repeat=10)))
    spins = {None: 1, **dict(enumerate(1 - 2 * x.T))}
    for step in result.steps:
        obeys = spins[step.edge[0]] * spins[step.edge[1]] == step.sign
        x = np.where(obeys[:, None], x, np.nan)
    assert result.objective == pytest.approx(np.nanmin(((x @ q) * x).sum(axis=1)))


def test_the_answer_obeys_every_step(gaussian):
    base = gaussian(12, 5)
    problem = dataclasses.replace(base, fields=np.linspace(-3, 3, 12))
    result = run_rqaoa(problem, shotctl.Heuristic(), cutoff=2, cap=64)
    spins = {**result.assignment, None: 1}
    assert any(None in step.edge for step in result.steps)
    assert all(spins[step.edge[0]] * spins[step.edge[1]] == step.sign for step in result.steps)


@pytest.mark.parametrize("factor", [1e-6, 1.0, 1e6])
def test_scale_and_names_do_not_matter_with_exact_correlations(factor, gaussian):
    problem = gaussian(18, 7)
    order = np.random.default_rng(0).permutation(len(problem.weights))
    rows = [
        (f"n{v}", f"n{u}", problem.weights[e] * factor)
        for e in order
        for u, v in [problem.edges[e]]
    ]
    plain, changed = (
        run_rqaoa(p, shotctl.Uniform(), sampler="exact", cutoff=3)
        for p in (problem, Problem.from_edges(rows))
    )
    assert changed.cut == pytest.approx(plain.cut * factor, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "least"), [("g05_60.0", 530), ("G11", 550)])
def test_published_graphs_with_exact_correlations(name, least, reference_data):
    problem = shotctl.read_problem(reference_data / "formats" / name)
    result = run_rqaoa(problem, shotctl.Uniform(), sampler="exact")
    assert result.cut >= least
    assert result.total_shots == result.rounds == 0


@pytest.mark.parametrize("allocator", ALLOCATORS, ids=repr)
def test_a_samplers_own_count_agrees(allocator, gaussian):
    sampler = CountingSampler()
    result = run_rqaoa(gaussian(8, 3), allocator, cap=200, cutoff=4, sampler=sampler)
    assert (result.total_shots, result.rounds) == (sampler.shots, sampler.calls)
    assert sampler.calls >= 4


def test_the_loop_enforces_the_cap(gaussian):
    result = run_rqaoa(gaussian(10, 3), Scripted(60, 60, 60), cap=100)
    assert [(step.shots, step.rounds) for step in result.steps] == [(100, 2)] * 2


@pytest.mark.parametrize("allocator", ALLOCATORS, ids=repr)
@pytest.mark.parametrize("budget", [6, 100, 2501])
def test_the_budget_is_never_exceeded(budget, allocator, gaussian):
    result = run_rqaoa(gaussian(14, 5), allocator, budget=budget)
    assert result.total_shots <= budget
    assert all(step.shots for step in result.steps)


def test_what_a_step_leaves_of_the_budget_goes_to_the_later_ones(gaussian):
    result = run_rqaoa(gaussian(11, 4), shotctl.Uniform(fraction=0.5), budget=480)
    assert [step.shots for step in result.steps] == [480 / 3 / 2, 400 / 2 / 2, 300 / 2]


def test_without_evidence_ties_are_random_and_signs_follow_the_weights():
    problem = Problem.from_edges([(0, 1, 2.0), (2, 3, -1.0), (4, 5, 1.0)])
    firsts = [run_rqaoa(problem, Scripted(), cutoff=5, seed=s).steps[0] for s in range(30)]
    assert {(step.edge, step.sign) for step in firsts} == {((0, 1), -1), ((2, 3), 1), ((4, 5), -1)}


def test_an_allocator_cannot_alter_the_estimates(gaussian):
    class InPlace:
        def next_shots(self, evidence):
            np.abs(evidence.correlations, out=evidence.correlations)

    with pytest.raises(ValueError, match="read-only"):
        run_rqaoa(gaussian(10, 3), InPlace())


def test_any_result_is_valid_json():
    class Noting:
        def next_shots(self, evidence):
            evidence.notes.update(gap=np.inf, top=evidence.ranking[0])
            return 0

    result = run_rqaoa(Problem.from_networkx(nx.grid_2d_graph(3, 3)), Noting())
    content = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert content["assignment"]["(0, 0)"] == 1
    assert content["steps"][0]["notes"]["gap"] is None


def test_close_choices_are_flagged():
    def first_step(edges):
        return run_rqaoa(Problem.from_edges(edges), shotctl.Uniform(), cutoff=3).steps[0]

    assert first_step([(0, 1), (1, 2), (2, 3), (3, 0)]).within_noise
    assert not first_step([(0, 1, 9), (1, 2), (2, 3), (3, 0)]).within_noise


@pytest.mark.parametrize("depth", [1, 2])
def test_the_cache_changes_no_result(depth, gaussian):
    def solve(seed):
        return run_rqaoa(gaussian(12, 7), shotctl.Heuristic(), cap=64, seed=seed, depth=depth)

    warm = [solve(seed) for seed in range(8)]
    try:
        CACHE.resize(0)
        assert [solve(seed) for seed in reversed(range(8))] == warm[::-1]
        CACHE.resize(50_000)
        assert [solve(seed) for seed in range(8)] == warm
        assert 0 < CACHE.used <= 50_000
    finally:
        CACHE.resize(DEFAULT_LIMIT)
    assert warm[0] != warm[1]


def test_given_angles_are_used_at_every_step(gaussian):
    angles = ((0.1, 0.2), (-0.4, -0.2))
    result = run_rqaoa(gaussian(10, 3), shotctl.Uniform(), depth=2, angles=angles)
    assert {(step.gammas, step.betas) for step in result.steps} == {angles}


@pytest.mark.parametrize("width", [5, 64, 130])
@pytest.mark.parametrize("shots", [1, 64, 333])
def test_counting_agrees_with_plain_arithmetic(width, shots):
    rng = np.random.default_rng(0)
    words = rng.integers(2**64, size=(shots, -(-width // 64)), dtype=np.uint64)
    spins = 1 - 2 * np.unpackbits(words.view(np.uint8), axis=1, bitorder="little").astype(int)
    edges = rng.integers(width, size=(40, 2))
    assert (product_sums(words, edges) == spins[:, edges].prod(axis=2).sum(axis=0)).all()


def test_ranking_is_by_magnitude():
    assert highest(np.array([0.1, 0.9, 0.3, 0.5, -2.0]), 0).tolist() == [1, 3, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cap": 0}, "cap is 0"),
        ({"cutoff": 0}, "cutoff is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"budget": 3}, "budget is 3"),
        ({"sampler": "aer"}, "sampler is 'aer'"),
        ({"estimator": shotctl.CarryOver}, "estimator is"),
        ({"angles": ([0.1], [0.1]), "depth": 2}, "depth is 2"),
        ({"allocator": shotctl.Uniform}, "pass an instance"),
        ({"allocator": Scripted(0.5)}, "returned 0.5"),
        ({"allocator": Scripted(-1)}, "returned -1"),
    ],
)
def test_bad_arguments_are_named(options, message, gaussian):
    with pytest.raises(ShotctlError, match=message):
        run_rqaoa(gaussian(14, 3), **{"allocator": shotctl.Uniform(), **options})


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({}, "sampler=exact"),
        ({"cutoff": 40}, "lower cutoff"),
        ({"sampler": "exact", "depth": 2}, "at depth 1"),
    ],
)
def test_what_is_too_large_is_refused_with_what_would_work(options, remedy, gaussian):
    with pytest.raises(ShotctlError, match=remedy):
        run_rqaoa(gaussian(40, 3), shotctl.Uniform(), **options)


@pytest.mark.slow
def test_the_library_loads_no_framework():
    heavy = "{'hydra', 'mlflow', 'qiskit', 'pandas', 'matplotlib', 'networkx'}"
    script = f"import shotctl, sys; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


class Meddling:
    """Rebinds or overwrites all that it is shown, then takes what Uniform takes."""

    def next_shots(self, evidence):
        wanted = 0 if evidence.shots else evidence.cap
        evidence.errors *= 50
        evidence.ranking[:] = np.roll(evidence.ranking, 1)
        evidence.correlations, evidence.ranking = -evidence.correlations, evidence.ranking[::-1]
        evidence.weights, evidence.shots, evidence.cap = -evidence.weights, 0, 10**6
        return wanted


class Drawing:
    def next_shots(self, evidence):
        evidence.notes["draw"] = evidence.rng.random()
        return 0 if evidence.shots else evidence.cap


@pytest.mark.parametrize("estimator", [None, shotctl.CarryOver()])
def test_nothing_that_an_allocator_does_to_its_evidence_changes_the_run(estimator, gaussian):
    meddled, plain = (
        run_rqaoa(gaussian(12, 5), allocator, estimator=estimator)
        for allocator in (Meddling(), shotctl.Uniform())
    )
    assert meddled == plain


def test_an_allocators_draws_follow_the_seed_and_shift_no_other(gaussian):
    def draws(seed):
        result = run_rqaoa(gaussian(12, 5), Drawing(), cap=30, seed=seed)
        drawn = [step.notes.pop("draw") for step in result.steps]
        assert result == run_rqaoa(gaussian(12, 5), shotctl.Uniform(), cap=30, seed=seed)
        return drawn

    assert draws(0) == draws(0)
    assert len({*draws(0), *draws(1)}) == 8


def test_a_step_without_shots_finds_its_angles_only_when_asked(gaussian, monkeypatch):
    searches, search = [], angle_module._search
    monkeypatch.setattr(angle_module, "_search", lambda *a: searches.append(a) or search(*a))
    CACHE.clear()
    result = run_rqaoa(gaussian(12, 5), Scripted())
    assert not searches
    first = pickle.loads(pickle.dumps(result)).steps[0]
    measured = run_rqaoa(gaussian(12, 5), shotctl.Uniform()).steps[0]
    assert (first.gammas, first.betas) == (measured.gammas, measured.betas)
    assert result.to_dict()["steps"][0]["betas"] == list(measured.betas)


def test_the_estimator_that_an_allocator_declares(gaussian):
    class Declaring(Scripted):
        default_estimator = shotctl.CarryOver(use_weights=False)

    def solve(allocator, estimator=None):
        return run_rqaoa(gaussian(12, 5), allocator, estimator=estimator)

    declared = solve(Scripted(50), Declaring.default_estimator)
    assert solve(Declaring(50)) == declared != solve(Declaring(50), "fresh") == solve(Scripted(50))
    frugal = shotctl.Frugal()
    assert solve(frugal, "auto") == solve(frugal, shotctl.CarryOver())
    assert solve(frugal) == solve(frugal, "fresh")
