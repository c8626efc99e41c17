from collections import Counter

import numpy as np
import pytest

import shotctl
from shotctl.experiments.pools import storage as pools
from shotctl.experiments.pools.screening import generate_pool, passes_screen
from shotctl.experiments.shipped_pools import RECIPES
from shotctl.problems.instance import Instance, optimum_of
from shotctl.problems.yardstick import yardstick


@pytest.mark.slow
def test_the_paper_pool_has_the_papers_shape():
    pool = pools.shipped_pool("paper")
    assert len(pool) == 104
    assert sum(entry.base in (None, base) for entry in pool for base in ("b0", "b1")) == 164
    sizes = Counter(entry.problem.size for entry in pool if entry.category == "cross_size")
    assert sizes == {size: 6 for size in range(15, 26) if size != 20}
    for base, size, degree in (("b0", 14, 8), ("b1", 20, 17)):
        (training,) = (e for e in pool if e.base == base and e.category == "training")
        assert np.bincount(training.problem.edges.ravel()).tolist() == [degree] * size
        assert passes_screen(training, "trainable")


@pytest.mark.slow
def test_shipped_optima_are_right_and_no_problem_is_in_two_places():
    everything = [entry for name in RECIPES for entry in pools.shipped_pool(name)]
    weighted = [entry.problem.graph.key for entry in everything if entry.family != "unweighted"]
    assert len(set(weighted)) == len(weighted)
    for entry in everything:
        graph = entry.problem.graph
        if graph.size <= 32:
            assert entry.proven
            assert entry.optimum == pytest.approx(optimum_of(entry.problem))
        else:
            spins, proven = yardstick(graph)
            assert entry.proven or not proven
            assert (1 - 1e-9 if proven else 0.99) < entry.ratio(graph.energy(spins)) <= 1 + 1e-9


def test_exact_rqaoa_fails_on_rqaoa_hard():
    for entry in pools.shipped_pool("rqaoa_hard"):
        energy = shotctl.run_rqaoa(entry.problem, shotctl.Uniform(), sampler="exact").energy
        assert energy / entry.optimum <= 0.95


def test_a_pool_survives_storage_with_fields_and_a_constant(tmp_path, lowest_energy):
    problem = shotctl.Problem.from_qubo(np.random.default_rng(0).normal(size=(5, 5)))
    pools.write_pool(
        [Instance(name="é", problem=problem, optimum=optimum_of(problem))], tmp_path / "p"
    )
    (stored,) = pools.read_pool(tmp_path / "p")
    assert (stored.name, stored.problem.graph.key) == ("é", problem.graph.key)
    assert stored.ratio(lowest_energy(problem)) == pytest.approx(1)


def test_an_energy_ratio_leaves_out_a_constant():
    problem = shotctl.Problem.from_edges([(0, 1, 3), (1, 2, 1)], constant=100)
    instance = Instance(name="", problem=problem, optimum=optimum_of(problem))
    assert [instance.ratio(energy) for energy in (96, 98)] == [1, 0.5]


def test_a_folder_of_files(tmp_path):
    (tmp_path / "a.txt").write_text("3 2\n1 2 1\n2 3 -2\n")
    (tmp_path / "b.csv").write_text("source;target;weight\nx;y;0,5\n")
    (tmp_path / "README.md").write_text("My graphs")
    pool = pools.pool_from_files(tmp_path)
    assert [(entry.name, entry.optimum) for entry in pool] == [("a.txt", -3), ("b.csv", -0.5)]
    (tmp_path / "c.txt").write_text("")
    with pytest.raises(shotctl.ShotctlError, match=r"c\.txt.*pool\.pattern"):
        pools.pool_from_files(tmp_path)


def test_screening_keeps_only_what_passes():
    options = {"family": "sk", "sizes": [11], "per_size": 6}
    assert all(passes_screen(entry, "hard") for entry in generate_pool(screen="hard", **options))
    assert not all(passes_screen(entry, "hard") for entry in generate_pool(**options))
