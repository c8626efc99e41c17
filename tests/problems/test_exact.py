import csv

import numpy as np
import pytest

import shotctl
from shotctl.problems.families import FAMILIES, random_problem, regular_gaussian
from shotctl.problems.instance import optimum_of


@pytest.fixture
def published(reference_data):
    folder = reference_data / "hard-pool"
    rows = csv.DictReader((folder / "index.csv").read_text().splitlines())
    return [(shotctl.read_problem(folder / row["file"]), row) for row in rows]


@pytest.mark.parametrize("size", [4, 7, 10, 11, 12])
def test_the_optimum_is_the_least_of_all_energies(size, lowest_energy):
    problem = random_problem("sk", size, np.random.default_rng(size))
    assert optimum_of(problem) == pytest.approx(lowest_energy(problem))


@pytest.mark.slow
def test_every_published_optimum(published):
    assert len(published) == 103
    for problem, row in published:
        assert optimum_of(problem) == pytest.approx(float(row["optimum_energy"]), abs=1e-8)


@pytest.mark.slow
def test_published_rqaoa_energies(published):
    matches = sum(
        shotctl.run_rqaoa(problem, shotctl.Uniform(), sampler="exact", cutoff=4).energy
        == pytest.approx(float(row["rqaoa_energy_cutoff4"]), abs=1e-6)
        for problem, row in published
    )
    assert matches >= 100


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_set_by_its_seed(family):
    one, again, other = (random_problem(family, 12, np.random.default_rng(s)) for s in (1, 1, 2))
    assert one.size == 12
    assert one.graph.key == again.graph.key != other.graph.key


@pytest.mark.parametrize("degree", [3, 8, 17, 19])
def test_regular_graphs_are_regular(degree, gaussian):
    assert set(np.bincount(gaussian(20, degree).edges.ravel())) == {degree}


def test_an_impossible_degree_is_refused():
    with pytest.raises(shotctl.ShotctlError, match="3-regular"):
        regular_gaussian(7, 3, np.random.default_rng(0))
