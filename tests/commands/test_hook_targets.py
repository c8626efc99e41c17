"""Hooks that are no plain functions, and circuits that are no plain lists of gates."""

import pytest
from qiskit import QuantumCircuit

from shotctl import Angles, Problem, ShotctlError
from shotctl.experiments.execution.components import Hook
from shotctl.experiments.execution.keys import content_key
from shotctl.samplers.qiskit.conversions import circuit_digest

SOURCE = """
import functools

def plain(evidence):
    return 0.5 * evidence.weights

class Rule:
    def __call__(self, evidence):
        return plain(evidence)

cached, bound, instance = functools.cache(plain), functools.partial(plain), Rule()
"""


@pytest.mark.parametrize("name", ["plain", "cached", "bound", "instance"])
def test_any_callable_is_keyed_by_its_module_and_has_its_options_checked(
    name, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    (module := tmp_path / f"hook_{name}.py").write_text(SOURCE)
    before = content_key(hook := Hook(f"hook_{name}.{name}"))
    module.write_text(SOURCE.replace("0.5", "-0.5"))
    assert content_key(hook) != before
    with pytest.raises(ShotctlError, match="misspelt"):
        Hook(hook.target, {"misspelt": 1}).build()


def branching(kind, outcome, angle):
    def circuit(problem, gammas, betas):
        built = QuantumCircuit(2, 2)
        built.measure(0, 0)
        (body := QuantumCircuit(1)).rx(angle, 0)
        if kind == "switch":
            built.switch(built.clbits[0], [(outcome, body)], [1], [])
        else:
            getattr(built, kind)((built.clbits[0], outcome), body, [1], [])
        built.measure(1, 1)
        return built

    return circuit_digest(circuit, Problem.from_edges([(0, 1)]).graph, Angles((0.1,), (-0.1,)))


@pytest.mark.parametrize("kind", ["if_test", "while_loop", "switch"])
def test_a_journal_tells_the_branches_of_dynamic_circuits_apart(kind):
    digests = [branching(kind, *each) for each in ((0, 0.3), (1, 0.3), (0, 0.4))]
    assert len(set(digests)) == 3
    assert branching(kind, 0, 0.3) == digests[0]


@pytest.mark.slow
def test_any_allocator_that_saves_time_is_judged_by_time(call, tiny, tmp_path):
    (tmp_path / "timed_allocator.py").write_text(
        "import shotctl\nclass Timed(shotctl.Uniform):\n    cost = 'time'\n"
    )
    own = ["allocator=custom", "allocator._target_=timed_allocator.Timed"]
    status, out, err = call("evaluate", *own, *tiny)
    assert status == 0, err
    assert "device time saved at matched success" in out
