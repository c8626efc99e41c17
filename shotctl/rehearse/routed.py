"""A few circuits of a run, routed on a backend, and the stand-in that they give."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from shotctl.errors import ShotctlError
from shotctl.problems.ising import Problem
from shotctl.rqaoa.drivers import measured_steps
from shotctl.rqaoa.options import CheckedOptions
from shotctl.rqaoa.run import Run
from shotctl.samplers import BeliefPropagation, MomentSampler, NativeSampler
from shotctl.samplers.qiskit.backends import snapshot
from shotctl.samplers.qiskit.calibration import CircuitForecast, forecast
from shotctl.samplers.qiskit.routing import Router, check_width
from shotctl.samplers.stand_in import StandIn, signals_by_degree

_CIRCUITS_ROUTED = 4
# A wider statevector for every step of every trial would take minutes.
_MOST_SIMULATED_QUBITS = 20


class Routed(NamedTuple):
    """What a run at one depth would meet on a device.

    Attributes:
        first: Its first circuit.
        signals: For each routed circuit, the share of an edge's correlation that should survive.
        stand_in: Its simulator.
    """

    first: CircuitForecast
    signals: list[float]
    stand_in: StandIn


def device_name(name: str) -> str:
    """What "ibm_fez", "fake_fez" and "FakeFez" have in common."""
    return re.sub("^(ibmq?|fake)_?|_?v2$", "", name.lower())


def as_backend(backend: Any) -> Any:
    """Accept a backend, or the name of a device, which stands for its snapshot."""
    from qiskit.providers import BackendV2

    if isinstance(backend, str):
        return snapshot(f"fake_{device_name(backend)}", "backend")
    if not isinstance(backend, BackendV2):
        raise ShotctlError(
            f"backend is {backend!r}; use a Qiskit backend, or a device's name such as 'ibm_fez'."
        )
    return backend


def route(problem: Problem, options: CheckedOptions, backend: Any, decay_in_waits: bool) -> Routed:
    """Route the circuits at even stages of a run on the model."""
    run, router = Run(problem, replace(options, sampler=BeliefPropagation()), 0), Router(backend)
    check_width(size := run.graph.size, backend, router, "use a larger device")
    chosen = np.linspace(0, run.steps_left - 1, _CIRCUITS_ROUTED).round()
    circuits, stages, signals = [], list[tuple[float, ...]](), []
    for _ in measured_steps([run]):
        if run.step in chosen:
            circuits.append(each := forecast(router.route(run.graph, run.angles), backend.target))
            kept = each.qubit_signals if decay_in_waits else each.qubit_signals_without_waits
            stages.insert(0, signals_by_degree(run.graph, kept))
            signals.append(float(np.take(kept, run.graph.edges).prod(axis=1).mean()))
        run.merge()
    stand_in = StandIn(
        stages=tuple(stages),
        simulator=NativeSampler() if size <= _MOST_SIMULATED_QUBITS else MomentSampler(),
        reset_seconds=getattr(backend, "default_rep_delay", None),
    )
    return Routed(circuits[0], signals, stand_in)
