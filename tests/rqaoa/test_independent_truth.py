"""Whole runs against answers that owe nothing to shotctl, and need no reference files."""

import itertools

import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import shotctl
from shotctl import Problem
from shotctl.problems.instance import optimum_of


def all_spins(size):
    return 1 - 2 * (np.arange(2**size)[:, None] >> np.arange(size) & 1)


def qiskit_correlations(couplings, gamma, beta):
    """⟨z_u·z_v⟩ for a symmetric matrix of couplings."""
    size = len(couplings)
    circuit = QuantumCircuit(size)
    circuit.h(range(size))
    for u, v in np.argwhere(np.triu(couplings)).tolist():
        circuit.rzz(2 * gamma * couplings[u, v], u, v)
    circuit.rx(2 * beta, range(size))
    spins = all_spins(size)
    return spins.T * Statevector(circuit).probabilities() @ spins


def planted(size, rng):
    """A dense problem, and its lowest energy: one hidden state satisfies every edge."""
    hidden, pairs = rng.choice([-1, 1], size), itertools.combinations(range(size), 2)
    rows = [(u, v, -hidden[u] * hidden[v] * rng.uniform(0.1, 1)) for u, v in pairs]
    return Problem.from_edges(rows), -sum(abs(weight) for *_, weight in rows)


@pytest.mark.parametrize("seed", range(4))
def test_exact_rqaoa_is_the_textbook_recursion_on_qiskits_statevector(seed, gaussian):
    problem = gaussian(9, 6, seed)
    result = shotctl.run_rqaoa(problem, shotctl.Uniform(), sampler="exact", cutoff=4)
    couplings, labels, constant = np.zeros((9, 9)), list(problem.labels), 0.0
    couplings[tuple(problem.edges.T)] = problem.weights
    couplings += couplings.T
    for step in result.steps:
        angles = np.array([*step.gammas, *step.betas])
        correlations = qiskit_correlations(couplings, *angles)
        for nudge in 0.01 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
            nearby = qiskit_correlations(couplings, *angles + nudge)
            assert (couplings * nearby).sum() > (couplings * correlations).sum()

        strengths = np.abs(correlations) * (np.triu(couplings) != 0)
        u, v = np.unravel_index(strengths.argmax(), strengths.shape)
        sign = np.sign(correlations[u, v])
        assert (step.edge, step.sign) == ((labels[u], labels[v]), sign)
        assert step.correlation == pytest.approx(correlations[u, v])

        # z_v = sign·z_u, as a change of variables.
        substitution = np.eye(len(labels))
        substitution[v, u] = sign
        substitution = np.delete(substitution, v, axis=1)
        couplings = substitution.T @ couplings @ substitution
        constant += couplings.trace() / 2
        np.fill_diagonal(couplings, 0)
        del labels[v]
    spins = all_spins(4)
    assert result.energy == pytest.approx(constant + (spins @ couplings * spins).sum(1).min() / 2)


@pytest.mark.parametrize(
    ("graph", "cut"),
    [
        (nx.petersen_graph(), 12),
        (nx.dodecahedral_graph(), 24),
        (nx.complete_graph(19), 9 * 10),
        (nx.cycle_graph(23), 22),
    ],
    ids=["petersen", "dodecahedron", "complete", "odd ring"],
)
def test_the_exact_solver_finds_well_known_maximum_cuts(graph, cut):
    assert optimum_of(Problem.from_networkx(graph)) == len(graph.edges) - 2 * cut


@pytest.mark.parametrize("size", [13, 17, 22])
def test_the_exact_solver_finds_a_planted_optimum(size):
    problem, lowest = planted(size, np.random.default_rng(size))
    assert optimum_of(problem) == pytest.approx(lowest)


def test_the_exact_solver_agrees_with_enumeration_on_a_frustrated_problem(gaussian):
    problem, spins = gaussian(17, 8), all_spins(17).astype(np.int8)
    energies = (spins[:, problem.edges[:, 0]] * spins[:, problem.edges[:, 1]]) @ problem.weights
    assert optimum_of(problem) == pytest.approx(energies.min())


@pytest.mark.parametrize(
    ("graph", "cut", "correlation"),
    [
        # At depth 1, QAOA cuts 3/4 of a ring's edges, and 1/2 + 1/(3√3) of a hexagonal lattice's.
        (nx.cycle_graph(101), 100, -1 / 2),
        (nx.hexagonal_lattice_graph(6, 6, periodic=True), 108, -2 / 27**0.5),
    ],
    ids=["ring", "hexagonal lattice"],
)
def test_exact_rqaoa_on_graphs_too_large_to_simulate(graph, cut, correlation):
    result = shotctl.run_rqaoa(Problem.from_networkx(graph), shotctl.Uniform(), sampler="exact")
    assert result.steps[0].correlation == pytest.approx(correlation)
    assert (result.cut, result.total_shots, result.rounds) == (cut, 0, 0)
