"""Random problems, written by other libraries, keep their energies or get a notice."""

import itertools
import json
import warnings
from typing import NamedTuple

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rustworkx as rx
from dimod.serialization import coo
from qiskit.quantum_info import SparsePauliOp
from scipy import io, sparse

from shotctl.problems.ising import Problem
from shotctl.problems.notices import ProblemNotice
from shotctl.readers import read_problem

SEEDS = range(25)


class Model(NamedTuple):
    """Σ couplings[i, j]·z_i·z_j + Σ fields[i]·z_i + constant, with couplings above the diagonal."""

    couplings: np.ndarray
    fields: np.ndarray
    constant: float

    @property
    def edges(self):
        return [(u, v, float(w)) for (u, v), w in np.ndenumerate(self.couplings) if w]


def random_model(seed):
    """Small whole numbers look most like node numbers and headers, so half the models have them."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 7)
    shape = (size + 2, size)
    values = rng.choice([-1.0, 1, 2, 3], shape) if seed % 2 else rng.normal(size=shape).round(5)
    # The path keeps every node in an edge, which a list of edges needs.
    kept = (rng.random((size, size)) < 0.5) | np.eye(size, k=1, dtype=bool)
    return Model(np.triu(values[:size] * kept, 1), values[-2], float(values[-1, 0]))


def assert_same_energies(problem, model):
    size = len(model.fields)
    assert problem.size == size
    for spins in itertools.product((1, -1), repeat=size):
        z = np.array(spins)
        energy = problem.energy(dict(zip(sorted(problem.labels), spins, strict=True)))
        assert energy == pytest.approx(z @ model.couplings @ z + model.fields @ z + model.constant)


def networkx_graph(model, field="h", weight="weight"):
    graph = nx.Graph(offset=model.constant)
    graph.add_nodes_from((i, {field: h}) for i, h in enumerate(model.fields.tolist()))
    graph.add_weighted_edges_from(model.edges, weight=weight)
    return graph


def rustworkx_graph(model):
    graph = rx.PyGraph(attrs={"offset": model.constant})
    graph.add_nodes_from([{"h": h} for h in model.fields.tolist()])
    graph.add_edges_from([(u, v, {"weight": w}) for u, v, w in model.edges])
    return graph


def rustworkx_json(model):
    def as_text(payload):
        return {key: str(value) for key, value in payload.items()}

    options = dict.fromkeys(("graph_attrs", "node_attrs", "edge_attrs"), as_text)
    return rx.node_link_json(rustworkx_graph(model), **options)


def spin_bqm(model):
    quadratic = {(u, v): w for u, v, w in model.edges}
    return dimod.BQM(dict(enumerate(model.fields)), quadratic, model.constant, "SPIN")


def binary_bqm(model):
    """dimod's bit is (1 + z)/2 and ours is (1 − z)/2, so the fields change sign."""
    return spin_bqm(model._replace(fields=-model.fields)).change_vartype("BINARY", inplace=False)


def coo_text(bqm):
    return f"# offset={bqm.offset}\n{coo.dumps(bqm, vartype_header=True)}"


def lp_text(model):
    named = binary_bqm(model).relabel_variables({i: f"x{i}" for i in range(len(model.fields))})
    return dimod.lp.dumps(dimod.ConstrainedQuadraticModel.from_bqm(named))


def operator(model):
    terms = [("ZZ", [u, v], w) for u, v, w in model.edges] + [("", [], model.constant)]
    terms += [("Z", [i], h) for i, h in enumerate(model.fields)]
    return SparsePauliOp.from_sparse_list(terms, len(model.fields))


def real_terms(model):
    return [(label, float(value.real)) for label, value in operator(model).to_list()]


def with_diagonal(model):
    return model.couplings + model.couplings.T + np.diag(model.fields)


def term_table(model):
    rows = model.edges + [(i, i, h) for i, h in enumerate(model.fields)]
    return pd.DataFrame(rows, columns=["i", "j", "value"])


def shuffled_frame(model):
    names = list("abcdef"[: len(model.fields)])
    frame = pd.DataFrame(model.couplings, names, names)[names[::-1]]
    fields = pd.Series(model.fields, names)[::-1]
    return Problem.from_matrix(frame, fields=fields, constant=model.constant)


OBJECTS = {
    "networkx edges": lambda m: Problem.from_edges(
        networkx_graph(m).edges(data=True), fields=pd.Series(m.fields)[::-1], constant=m.constant
    ),
    "dimod spins": lambda m: Problem.from_bqm(spin_bqm(m)),
    "dimod bits": lambda m: Problem.from_bqm(binary_bqm(m)),
    "pandas frame": shuffled_frame,
    "scipy": lambda m: Problem.from_matrix(
        sparse.csr_array(m.couplings), fields=pd.Series(m.fields)[::-1], constant=m.constant
    ),
    "qiskit operator": lambda m: Problem.from_pauli(operator(m)),
    "qiskit list": lambda m: Problem.from_pauli(operator(m).to_list()),
    "qiskit sparse list": lambda m: Problem.from_pauli(operator(m).to_sparse_list()),
}
TEXTS = {
    "networkx gml": lambda m: "\n".join(nx.generate_gml(networkx_graph(m))),
    "networkx graphml": lambda m: "\n".join(nx.generate_graphml(networkx_graph(m))),
    "networkx node-link": lambda m: json.dumps(nx.node_link_data(networkx_graph(m), edges="links")),
    "networkx adjacency": lambda m: json.dumps(nx.adjacency_data(networkx_graph(m))),
    "networkx biases": lambda m: "\n".join(nx.generate_gml(networkx_graph(m, "bias", "bias"))),
    "rustworkx json": rustworkx_json,
    "dimod spin json": lambda m: json.dumps(spin_bqm(m).to_serializable()),
    "dimod binary json": lambda m: json.dumps(binary_bqm(m).to_serializable()),
    "dimod spin coo": lambda m: coo_text(spin_bqm(m)),
    "dimod binary coo": lambda m: coo_text(binary_bqm(m)),
    "dimod lp": lp_text,
    "pandas paulis": lambda m: pd.DataFrame(real_terms(m), columns=["pauli", "coeff"]).to_csv(),
    "qiskit printed": lambda m: repr(operator(m)),
    "qiskit printed list": lambda m: repr(operator(m).to_list()),
    "qiskit lines": lambda m: "\n".join(f"{p}, {c}" for p, c in operator(m).to_list()),
    "qiskit json": lambda m: json.dumps(real_terms(m)),
}
# These forms have no place for the constant. Their diagonal holds the fields.
ISING_WRITERS = {
    "pandas terms": lambda m, file: term_table(m).to_csv(file, sep=";", decimal=","),
    "pandas matrix": lambda m, file: pd.DataFrame(with_diagonal(m)).to_csv(file),
    "pandas blanks": lambda m, file: pd.DataFrame(with_diagonal(m)).replace(0, np.nan).to_csv(file),
    "scipy npz": lambda m, file: sparse.save_npz(file, sparse.csr_array(with_diagonal(m))),
    "scipy mtx": lambda m, file: io.mmwrite(file, sparse.coo_array(with_diagonal(m))),
}


@pytest.mark.filterwarnings("error::shotctl.problems.notices.ProblemNotice")
@pytest.mark.parametrize("name", OBJECTS)
def test_objects_keep_their_energies(name):
    for model in map(random_model, SEEDS):
        assert_same_energies(OBJECTS[name](model), model)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::shotctl.problems.notices.ProblemNotice")
@pytest.mark.parametrize("name", TEXTS)
def test_files_keep_their_energies(tmp_path, name):
    for model in map(random_model, SEEDS):
        (tmp_path / "problem").write_text(TEXTS[name](model))
        assert_same_energies(read_problem(tmp_path / "problem"), model)


@pytest.mark.slow
@pytest.mark.parametrize("name", ISING_WRITERS)
def test_a_diagonal_is_read_as_fields_or_named(tmp_path, name):
    path = tmp_path / "problem"
    for model in map(random_model, SEEDS):
        with path.open("wb") as file:
            ISING_WRITERS[name](model, file)
        with warnings.catch_warnings(action="ignore", category=ProblemNotice):
            assert_same_energies(read_problem(path, format="ising"), model._replace(constant=0))
        with pytest.warns(ProblemNotice) as notices:
            read_problem(path)
        assert any("format=ising" in str(notice.message) for notice in notices)


@pytest.mark.parametrize(
    ("build", "graph"),
    [(Problem.from_networkx, networkx_graph), (Problem.from_rustworkx, rustworkx_graph)],
)
def test_a_graph_keeps_its_weights_and_its_other_attributes_are_named(build, graph):
    for model in map(random_model, SEEDS):
        with pytest.warns(ProblemNotice) as notices:
            problem = build(graph(model))
        assert_same_energies(problem, Model(model.couplings, 0 * model.fields, 0))
        first, second = (str(notice.message) for notice in notices)
        assert "'h'" in first and "'offset'" in second
