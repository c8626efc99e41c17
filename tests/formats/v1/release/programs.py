"""Programs written for release 0.1, most of them its manual's. programs.json has what they gave."""

import dataclasses
import pickle
import warnings

import networkx as nx
import numpy as np
from own_code import UntilClear
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.primitives import SamplerV2

from shotctl import (
    Advisor,
    Allocator,
    CarryOver,
    Evidence,
    Frugal,
    Heuristic,
    NativeSampler,
    Noise,
    Problem,
    ProblemNotice,
    QiskitSampler,
    Result,
    ShotctlError,
    Step,
    Uniform,
    load_policy,
    read_problem,
    run_rqaoa,
)


def trace(result: Result):
    return {
        "answer": [result.energy, result.cut, result.objective, list(result.assignment.items())],
        "cost": [result.total_shots, result.rounds, result.device_seconds(job_seconds=1)],
        "steps": [[s.edge, s.sign, s.correlation, s.shots, s.within_noise] for s in result.steps],
    }


def solved(allocator: Allocator, **options):
    return trace(run_rqaoa(read_problem("graph.txt"), allocator, **options))


def readme():
    return solved(Frugal(), estimator=CarryOver(), cap=1024)


def petersen():
    problem = Problem.from_networkx(nx.petersen_graph())
    return trace(run_rqaoa(problem, Frugal(), estimator=CarryOver(), cap=1024, cutoff=4, seed=0))


def frugal_without_an_estimator():
    return solved(Frugal())


def frugal_for_a_device():
    return solved(Frugal(max_rounds=1, effort=2), estimator=CarryOver(use_weights=False))


def shipped_policy():
    return solved(load_policy("b0"), cap=300, seed=2)


def own_allocator():
    return solved(UntilClear(margin=2), cap=200)


def exact_correlations():
    return solved(Heuristic(), sampler="exact", angles="paper")


def noise():
    noisy = NativeSampler(noise=Noise(readout_10=0.03, gate=0.003))
    return solved(Heuristic(z_gap="ratio", probe=8), sampler=noisy)


def budget_and_fixed_angles():
    angles, seen = ([0.2, 0.4], [-0.5, -0.3]), []
    result = solved(Uniform(fraction=0.5), depth=2, angles=angles, budget=999, on_step=seen.append)
    return [result, [step.gammas for step in seen]]


def qiskit_samplers():
    # Their shots follow Qiskit's version, so the problem has one clear answer.
    problem, samplers = read_problem("triangle.txt"), [SamplerV2(), QiskitSampler(SamplerV2())]
    results = [run_rqaoa(problem, Uniform(), cutoff=1, sampler=sampler) for sampler in samplers]
    return [[result.energy, result.total_shots, result.rounds] for result in results]


def constructors():
    problems = [
        Problem.from_qubo({("a", "a"): 2, ("a", "b"): -3}),
        Problem.from_edges([("a", "b", 2.0), ("b", "c", -1.0)], fields={"a": 0.5}),
        Problem.from_matrix(np.array([[0, 1, 3], [1, 0, -2], [3, -2, 0]])),
        Problem.from_pauli(SparsePauliOp.from_list([("ZZ", 2), ("IZ", 1), ("II", 3)])),
    ]
    return [trace(run_rqaoa(problem, Uniform(), cutoff=1)) for problem in problems]


def steps_as_dataclasses():
    result = run_rqaoa(read_problem("graph.txt"), Heuristic(), cutoff=14)
    fields = dataclasses.asdict(result.steps[0])
    step = Step(**fields)
    changed = dataclasses.replace(step, shots=1, gammas=(0.5,))
    rebuilt = Result(**{**vars(result), "steps": (step, changed)})
    return {
        "fields": fields,
        "changed": dataclasses.asdict(changed),
        "equal": [
            step == result.steps[0],
            step == changed,
            pickle.loads(pickle.dumps(step)) == step,
        ],
        "total_shots": rebuilt.total_shots,
        "as_json": result.to_dict(),
    }


def evidence_by_keyword():
    evidence = Evidence(
        step=0,
        variables=4,
        initial_variables=4,
        cap=1000,
        shots=16,
        rounds=1,
        edges=np.array([[0, 1], [1, 2], [2, 3]]),
        weights=np.array([1.0, -1.0, 0.5]),
        correlations=np.array([-0.75, 0.5, -0.125]),
        errors=np.array([0.17, 0.22, 0.25]),
        ranking=np.array([0, 1, 2]),
        notes={},
    )
    allocators = Uniform(), Heuristic(), Frugal(), load_policy("b1"), UntilClear()
    return [evidence.z_gap, *(allocator.next_shots(evidence) for allocator in allocators)]


def own_loop():
    def measure(problem, shots):
        circuit = QuantumCircuit(problem.size)
        circuit.h(range(problem.size))
        for (u, v), weight in zip(problem.edges, problem.weights, strict=True):
            circuit.rzz(2 * 0.3 * weight, u, v)
        circuit.rx(2 * -0.39, range(problem.size))
        circuit.measure_all()
        job = StatevectorSampler(seed=shots).run([circuit], shots=shots)
        return job.result()[0].data.meas.get_counts()

    graph, log = nx.cycle_graph(6), []
    nx.set_edge_attributes(graph, 1.0, "weight")
    advisor = Advisor(Frugal(), estimator=CarryOver(), cap=4096)
    while len(graph) > 3:
        problem = Problem.from_networkx(graph)
        advisor.start_step(problem)
        while shots := advisor.next_shots():
            advisor.add_counts(measure(problem, shots))
        kept, removed, sign = advisor.choice()
        for other, edge in graph[removed].items():
            if other != kept:
                before = graph.get_edge_data(kept, other, {"weight": 0})["weight"]
                graph.add_edge(kept, other, weight=before + sign * edge["weight"])
        graph.remove_node(removed)
        log.append([kept, removed, sign, advisor.evidence.shots])
    return log


def errors_and_notices():
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always", ProblemNotice)
        Problem.from_edges([("a", "b"), ("b", "b")])
    try:
        solved(Uniform(), cap=0)
    except ShotctlError as error:
        return [isinstance(error, ValueError), [n.category is ProblemNotice for n in notices]]
