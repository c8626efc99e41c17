"""Runs rounds on any Qiskit V2 sampler."""

import copy
import math
import re
import uuid
import warnings
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from typing import Any, Self

import numpy as np

from shotctl.arrays import Shots
from shotctl.circuits.circuit import Angles, Request, Sampler
from shotctl.errors import ShotctlError, SignalWarning, require_function
from shotctl.problems.graph import Graph
from shotctl.problems.notices import notify
from shotctl.samplers.qiskit.batching import equal_parts
from shotctl.samplers.qiskit.calibration import CircuitForecast, forecast
from shotctl.samplers.qiskit.conversions import CircuitFunction, own_circuit, qaoa_circuit
from shotctl.samplers.qiskit.delegates import (
    backend_of,
    find_delegates,
    is_free,
    is_from_runtime,
    is_local,
    is_named,
    is_simulator,
    noise_model_of,
    reseeded,
)
from shotctl.samplers.qiskit.long_simulations import WIDE_QUBITS, parts_in_view, terminable
from shotctl.samplers.qiskit.routing import Router, check_width
from shotctl.samplers.qiskit.runtime import MAX_JOB_SECONDS, MAX_JOB_SHOTS, RuntimeJobs
from shotctl.samplers.qiskit.shots import check_fresh, check_round, read_shots
from shotctl.samplers.qiskit.transpiling import (
    fit_to_aer,
    is_plain_aer,
    simulates_each_shot,
    simulator_qubits,
    truncation,
)

_REMEMBERED_ROUNDS = 16


@dataclass(frozen=True)
class _Circuit:
    """A transpiled circuit, and the shots of its latest rounds with their seeds."""

    transpiled: Any
    target: Any
    rounds: deque[tuple[object, Shots]] = field(
        default_factory=lambda: deque(maxlen=_REMEMBERED_ROUNDS)
    )

    @cached_property
    def forecast(self) -> CircuitForecast:
        return forecast(self.transpiled, self.target)


class QiskitSampler(Sampler):
    """Makes one `run` call a job, on circuits that are transpiled once a step.

    Args:
        sampler: A Qiskit V2 sampler, or any object with its `run(pubs, shots=...)`. A simulator
            behind it takes each round's seed in place of its own, and is then left as it was.
        backend: The backend to transpile for, if not the one that the sampler shows.
        pass_manager: Transpiles in place of shotctl's own routing.
        circuit: Builds each circuit in place of plain QAOA, as h(problem, gammas, betas). Node q of
            that step's problem is qubit q. Measurements are added if it has none.
        paid: Whether its jobs may cost money. By default that is the `paid` attribute of
            `sampler`. Without one, only Qiskit's own local simulators are free.

    Attributes:
        delegates: The Qiskit samplers that `sampler` holds, or else `sampler` itself.
        delegate: The one that is taken to run the jobs.
        service: IBM's service, through which a job can be found again; None for other samplers.

    Raises:
        ShotctlError: An argument is not what it should be.
    """

    def __init__(
        self,
        sampler: Any,
        *,
        backend: Any = None,
        pass_manager: Any = None,
        circuit: CircuitFunction | None = None,
        paid: bool | None = None,
    ) -> None:
        _check_arguments(sampler, backend, pass_manager, circuit, paid)
        self.sampler, self.circuit = sampler, circuit
        self.pass_manager = pass_manager
        paid = getattr(sampler, "paid", None) if paid is None else paid
        self.paid = paid if isinstance(paid, bool) else not is_free(sampler)
        self.delegates = delegates = find_delegates(sampler) or [sampler]
        # Only a declaration tells which of a simulator and a device a wrapper uses.
        self.delegate = min(delegates, key=is_local) if paid is True else delegates[0]
        own_backend = backend_of(self.delegate)
        self.backend = own_backend if backend is None else backend
        self._given_backend = backend
        runs_on = backend if own_backend is None else own_backend
        # A wrapper that holds a simulator may be remote, but the simulator must be run as one.
        self._may_simulate = not paid if isinstance(paid, bool) else all(map(is_local, delegates))
        on_ibm = is_named(own_backend, "IBMBackend") and is_from_runtime(self.delegate)
        is_wrapped = sampler is not self.delegate
        self.service = (
            RuntimeJobs(self.delegate, own_backend, is_wrapped=is_wrapped) if on_ibm else None
        )
        self._may_run_elsewhere = self.paid and is_wrapped and is_local(self.delegate)
        if self._may_run_elsewhere and not all(map(is_local, delegates)):
            notify(
                "The sampler holds a simulator and a device, and is taken to use the simulator. "
                "Give it paid = True, or the device's bills are not read nor its jobs picked up."
            )
        self.max_job_shots = MAX_JOB_SHOTS if on_ibm else math.inf
        is_routed = self.backend is not None and not is_plain_aer(self.backend)
        self._router = Router(self.backend) if is_routed else None
        self._is_snapshot = is_routed and not self.paid and is_simulator(runs_on)
        self._simulator_qubits = (
            math.inf if paid is True else simulator_qubits(self.delegate, runs_on)
        )
        self._circuits: dict[object, _Circuit] = {}
        self._has_warned = False

    @property
    def source(self) -> str:  # type: ignore[override]
        source = self._name(self.delegate, self.backend)
        if cut := truncation(self.delegate, backend_of(self.delegate)):
            source += f", {cut}"
        return f"a paid wrapper of {source}" if self._may_run_elsewhere else source

    @property
    def earlier_source(self) -> str:
        """What journals before format version 3 called it."""
        nearest, given = self.delegates[0], self._given_backend
        return self._name(nearest, backend_of(nearest) if given is None else given)

    @property
    def approximation(self) -> str | None:  # type: ignore[override]
        cut = truncation(self.delegate, backend_of(self.delegate))
        return cut and (
            f"Matrix product states {cut} are an approximation: their shots need not have the "
            "circuit's correlations."
        )

    @property
    def reset_seconds(self) -> float | None:  # type: ignore[override]
        execution = getattr(getattr(self.delegate, "options", None), "execution", None)
        chosen = getattr(execution, "rep_delay", None)
        if isinstance(chosen, float):
            return chosen
        return getattr(self.backend, "default_rep_delay", None)

    @property
    def own_circuit(self) -> bool:  # type: ignore[override]
        return self.circuit is not None

    def as_device(self) -> Self:
        """For a plan: a simulation of a device stands for that device. It is not to be run."""
        if not self._is_snapshot:
            return self
        device = copy.copy(self)
        device.paid, device.max_job_shots, device._simulator_qubits = True, MAX_JOB_SHOTS, math.inf
        return device

    def check(self, graph: Graph) -> None:
        """Refuse a graph that is wider than the backend, or than its simulator can hold."""
        self._check_device(graph)
        if graph.size > self._simulator_qubits:
            raise ShotctlError(
                f"The problem needs {graph.size} qubits and this simulator fits at most "
                f"{self._simulator_qubits} in memory; use sampler=moment, sampler=mps "
                "for a sparse problem, or a device (sampler=ibm)."
                + " If your wrapper's jobs run elsewhere, give it paid = True."
                * self._may_run_elsewhere
            )

    def forecast(self, graph: Graph, angles: Angles) -> CircuitForecast:
        """Transpile a circuit and describe it, without running it."""
        return self._prepared([Request(graph, angles, 1, 0)])[0].forecast

    def job_size(self, requests: Sequence[Request]) -> tuple[int, float | None]:
        """The shots that a job would execute, and the mean time of one by the backend's timing."""
        part, copies = self._parts(requests)
        shots = sum(copies) * (self.service.executed_shots(part) if self.service else part)
        if (reset := self.reset_seconds) is None:
            return shots, None
        seconds = [circuit.forecast.seconds or 0.0 for circuit in self._prepared(requests)]
        return shots, reset + float(np.average(seconds, weights=copies))

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        """Run one job and return its bitstrings, which on a device may be more or fewer."""
        return self.sample_many([Request(graph, angles, shots, seed)])[0]

    def sample_many(self, requests: Sequence[Request]) -> list[Shots]:
        """Run all the rounds in one job, and return the bitstrings of each."""
        if (
            max(self._parts(requests)[1]) > 1
            and self._may_simulate
            and is_from_runtime(self.delegate)
        ):
            # The runtime's local mode gives all circuits of a job one seed, so copies would agree.
            return [self.sample(*request) for request in requests]
        if not self._may_simulate or requests[0].graph.size < WIDE_QUBITS:
            return self._run(requests)
        backend = backend_of(self.delegate)
        noise_model = noise_model_of(self.delegate, backend)
        with terminable():
            # A wrapper may count or pay for each job.
            if (
                self.sampler is self.delegate
                and not self.paid
                and simulates_each_shot(self.delegate, backend, noise_model)
            ):
                return list(map(self._run_in_parts, requests))
            return self._run(requests)

    def submit(self, requests: Sequence[Request], tag: str, max_seconds: int | None = None) -> Any:
        """Start a job. On IBM's service it carries `tag`, and is cancelled after `max_seconds`."""
        for request in requests:
            self.check(request.graph)
        circuits, (part, copies) = self._prepared(requests), self._parts(requests)
        if self.paid:
            self._warn_of_noise(circuits)
        pubs = [c.transpiled for c, n in zip(circuits, copies, strict=True) for _ in range(n)]
        run = partial(self.sampler.run, pubs, shots=part)
        if self.service is None:
            with _failure_explained(requests):
                return run()
        shots, shot_seconds = self.job_size(requests)
        if shots > MAX_JOB_SHOTS or shots * (shot_seconds or 0) > MAX_JOB_SECONDS:
            raise ShotctlError(
                f"A job of {shots:,} shots passes IBM's limits of {MAX_JOB_SHOTS:,} shots and "
                "three hours a job; lower cap or restarts."
            )
        return self.service.submit(run, tag, max_seconds)

    def collect(self, job: Any, requests: Sequence[Request]) -> list[Shots]:
        """Wait for the job that was submitted for `requests`, and return the shots of each."""
        with _failure_explained(requests):
            result = self.service.result(job) if self.service else job.result()
        rounds, (_, copies) = [], self._parts(requests)
        widths = np.repeat([request.graph.size for request in requests], copies).tolist()
        measured = iter(read_shots(result, widths))
        for request, number_of_parts in zip(requests, copies, strict=True):
            parts = list(islice(measured, number_of_parts))
            rounds.append(np.concatenate(parts))
            check_round(rounds[-1], self.own_circuit)
            if circuit := self._circuits.get(self._key(request)):
                for number, shots in enumerate(parts):
                    draw = (request.seed, number)
                    check_fresh([old for key, old in list(circuit.rounds) if key != draw], shots)
                    circuit.rounds.append((draw, shots))
        return rounds

    def _run(self, requests: Sequence[Request], first_shot: int = 0) -> list[Shots]:
        seeds, circuits = [request.seed for request in requests], sum(self._parts(requests)[1])
        # Local jobs read the seed on their own thread, so it stays set until the result is in.
        with reseeded(self.sampler, seeds if len(seeds) > 1 else seeds[0], circuits, first_shot):
            return self.collect(self.submit(requests, new_tag()), requests)

    def _run_in_parts(self, request: Request) -> Shots:
        """Aer seeds each shot by its number, so the parts add up to the very shots of one job."""
        parts = parts_in_view(request.shots)
        return np.concatenate([self._run([request._replace(shots=n)], at)[0] for at, n in parts])

    def _name(self, delegate: Any, backend: Any) -> str:
        # Providers rename their classes, so a device goes by its own name alone.
        is_device = not self._may_simulate and backend_of(delegate) is not None
        runner = "a remote sampler" if is_device else type(delegate).__name__
        name = f"{re.sub('V2$', '', runner)} on {getattr(backend, 'name', 'no backend')}"
        model = noise_model_of(delegate, backend)
        return f"{name} with the noise model {_model_name(model)}" if model else name

    def _key(self, request: Request) -> object:
        # A user's circuit may read the labels.
        return request.graph.key, request.angles, self.circuit and request.graph.labels

    def _parts(self, requests: Sequence[Request]) -> tuple[int, list[int]]:
        shots = [request.shots for request in requests]
        least = self.service.executed_shots(1) if self.service else 1
        return equal_parts(shots, multiple_of=least, seeded=self._may_simulate)

    def _check_device(self, graph: Graph) -> None:
        router = self._router if self.pass_manager is None else None
        check_width(graph.size, self.backend, router, "use a larger backend, or sampler=moment")

    def _prepared(self, requests: Sequence[Request]) -> list[_Circuit]:
        """The circuit of each request. Those of the last job are kept for the next."""
        known, target = dict(self._circuits), self.backend.target if self._router else None
        keys = list(map(self._key, requests))
        for key, request in zip(keys, requests, strict=True):
            if key not in known:
                known[key] = _Circuit(self._transpile(request.graph, request.angles), target)
        self._circuits = {key: known[key] for key in keys}
        return [known[key] for key in keys]

    def _transpile(self, graph: Graph, angles: Angles) -> Any:
        from qiskit.exceptions import QiskitError

        self._check_device(graph)
        try:
            if self._router and not self.own_circuit and self.pass_manager is None:
                return self._router.route(graph, angles)
            if self.circuit:
                circuit = own_circuit(self.circuit, graph, angles)
            else:
                circuit = qaoa_circuit(graph, angles)
            if self.pass_manager is not None:
                return self.pass_manager.run(circuit)
            if self._router:
                return self._router.transpiled(circuit)
            if self.backend is None:
                return circuit
            noise_model = noise_model_of(self.delegate, self.backend)
            return fit_to_aer(circuit, graph, self.delegate, self.backend, noise_model)
        except QiskitError as error:
            raise ShotctlError(
                f"The circuit on {graph.size} qubits could not be transpiled ({error}); give "
                "QiskitSampler a backend or a pass_manager that can express h, rx and rzz."
            ) from error

    def _warn_of_noise(self, circuits: Sequence[_Circuit]) -> None:
        for expected in (circuit.forecast for circuit in circuits):
            if expected.is_noise and not self._has_warned:
                warnings.warn(
                    f"A circuit with {expected.two_qubit_gates:,} two-qubit gates should keep only "
                    f"{expected.survival:.0%} of its signal on {self.backend.name}, so its shots "
                    "may be noise; use a lower depth, or a smaller or sparser problem.",
                    SignalWarning,
                    stacklevel=2,
                )
                self._has_warned = True


def new_tag() -> str:
    """A tag that no other job has."""
    return f"shotctl-{uuid.uuid4().hex[:16]}"


@contextmanager
def _failure_explained(requests: Sequence[Request]) -> Iterator[None]:
    try:
        yield
    except ShotctlError:
        raise
    except Exception as error:
        raise ShotctlError(
            f"The sampler's job of {sum(request.shots for request in requests)} shots failed with "
            f"{type(error).__name__}: {str(error).rstrip('.')}. Put that right and run again."
        ) from error


def _model_name(model: Any) -> str:
    if isinstance(model, str):
        return model
    # Aer gives each error a random id.
    errors = [{**error, "id": None} for error in model.to_dict(serializable=True)["errors"]]
    return f"{zlib.crc32(repr(errors).encode()):08x}"


def _check_arguments(
    sampler: Any, backend: Any, pass_manager: Any, circuit: object, paid: object
) -> None:
    from qiskit.providers import BackendV2

    if isinstance(sampler, BackendV2):
        raise ShotctlError(
            f"sampler is the backend {sampler.name}; wrap it in a Qiskit V2 sampler, such as "
            "qiskit.primitives.BackendSamplerV2(backend=backend)."
        )
    if isinstance(sampler, type) or not callable(getattr(sampler, "run", None)):
        raise ShotctlError(
            f"sampler is {sampler!r}; use an instance of a Qiskit V2 sampler, or any object with "
            "its run(pubs, shots=...)."
        )
    if backend is not None and not isinstance(backend, BackendV2):
        raise ShotctlError(f"backend is {backend!r}; use a Qiskit BackendV2 object.")
    if pass_manager is not None and not callable(getattr(pass_manager, "run", None)):
        raise ShotctlError(f"pass_manager is {pass_manager!r}; use a Qiskit PassManager.")
    if circuit is not None:
        require_function("circuit", circuit, "problem", "gammas", "betas")
    if not isinstance(paid, bool | None):
        raise ShotctlError(f"paid is {paid!r}; use True or False.")
