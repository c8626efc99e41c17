"""Runs rounds on any Qiskit V2 sampler."""

import zlib
from dataclasses import dataclass, field
from typing import Any

from shotctl.arrays import Shots
from shotctl.circuits.circuit import Angles
from shotctl.errors import ShotctlError
from shotctl.problems.graph import Graph
from shotctl.samplers.qiskit.conversions import REGISTER, pack_shots, qaoa_circuit
from shotctl.samplers.qiskit.delegates import (
    backend_of,
    find_delegates,
    is_replay,
    noise_model_of,
    reseeded,
)
from shotctl.samplers.qiskit.transpiling import device_qubits, fit_circuit, simulator_qubits

_REMEMBERED_ROUNDS = 16


@dataclass(frozen=True)
class _Step:
    """A transpiled circuit, and the shots of its latest rounds by their seeds."""

    key: tuple[bytes, Angles]
    circuit: Any
    rounds: dict[int, Shots] = field(default_factory=dict)


class QiskitSampler:
    """Makes one `run` call a round, on a circuit transpiled once a step.

    Args:
        sampler: A Qiskit V2 sampler, or any object with its `run(pubs, shots=...)`. A simulator
            behind it takes each round's seed in place of its own, and is then left as it was.
        backend: The backend to transpile for, if not the one that the sampler shows.
        pass_manager: Transpiles in place of the seeded preset for the backend.
    """

    def __init__(self, sampler: Any, *, backend: Any = None, pass_manager: Any = None) -> None:
        _check_arguments(sampler, backend, pass_manager)
        self.sampler = sampler
        self.pass_manager = pass_manager
        self._delegate = next(iter(find_delegates(sampler)), sampler)
        own_backend = backend_of(self._delegate)
        self.backend = own_backend if backend is None else backend
        runs_on = backend if own_backend is None else own_backend
        self._device_qubits = device_qubits(self.backend)
        self._simulator_qubits = simulator_qubits(self._delegate, runs_on)
        self._step: _Step | None = None

    @property
    def source(self) -> str:
        """Where the shots come from, so that a journal never passes them off as another's."""
        source = f"{type(self._delegate).__name__} on {getattr(self.backend, 'name', 'no backend')}"
        if model := noise_model_of(self._delegate, self.backend):
            # Aer gives each error a random id.
            errors = [{**error, "id": None} for error in model.to_dict(serializable=True)["errors"]]
            source += f" with the noise model {zlib.crc32(repr(errors).encode()):08x}"
        return source

    def check(self, graph: Graph) -> None:
        """Refuse a graph that is wider than the backend, or than its simulator can hold."""
        if graph.size > self._device_qubits:
            raise ShotctlError(
                f"The problem needs {graph.size} qubits and {self.backend.name} has "
                f"{self._device_qubits}; use a larger backend, or sampler=exact at depth 1."
            )
        if graph.size > self._simulator_qubits:
            raise ShotctlError(
                f"The problem needs {graph.size} qubits and this simulator fits at most "
                f"{self._simulator_qubits} in memory; use sampler=exact at depth 1, sampler=mps "
                "for a sparse problem, or a device (sampler=ibm)."
            )

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        """Run one job and return its `shots` bitstrings."""
        step = self._step
        if step is None or step.key != (graph.key, angles):
            step = self._step = _Step((graph.key, angles), self._transpile(graph, angles))
        bits = self._run(step.circuit, shots, seed)
        if (bits.size * bits.num_shots, bits.num_bits) != (shots, graph.size):
            raise ShotctlError(
                f"The sampler returned {bits.size * bits.num_shots} shots of {bits.num_bits} bits "
                f"when asked for {shots} of {graph.size}; use one that honours run(pubs, "
                "shots=...), with no option that rounds the shots up, such as twirling."
            )
        measured = pack_shots(bits)
        _record_round(step.rounds, seed, measured)
        return measured

    def _transpile(self, graph: Graph, angles: Angles) -> Any:
        from qiskit.exceptions import QiskitError

        self.check(graph)
        circuit = qaoa_circuit(graph, angles)
        try:
            if self.pass_manager is not None:
                return self.pass_manager.run(circuit)
            noise_model = noise_model_of(self._delegate, self.backend)
            return fit_circuit(circuit, graph, self._delegate, self.backend, noise_model)
        except QiskitError as error:
            raise ShotctlError(
                f"The circuit on {graph.size} qubits could not be transpiled ({error}); give "
                "QiskitSampler a backend or a pass_manager that can express h, rx and rzz."
            ) from error

    def _run(self, circuit: Any, shots: int, seed: int) -> Any:
        from qiskit.primitives import BitArray

        # Local jobs read the seed on their own thread, so it stays set until the result is in.
        with reseeded(self.sampler, seed):
            try:
                result = self.sampler.run([circuit], shots=shots).result()
            except ShotctlError:
                raise
            except Exception as error:
                raise ShotctlError(
                    f"The sampler's job of {shots} shots failed with {type(error).__name__}: "
                    f"{str(error).rstrip('.')}. Put that right and run again."
                ) from error
        try:
            bits = getattr(result[0].data, REGISTER)
        except (AttributeError, LookupError, TypeError):
            bits = None
        if not isinstance(bits, BitArray):
            raise ShotctlError(
                f"The sampler returned a {type(result).__name__} with no bitstrings in "
                f"result[0].data.{REGISTER}; use a Qiskit V2 sampler that measures bits."
            )
        return bits


def _check_arguments(sampler: Any, backend: Any, pass_manager: Any) -> None:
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


def _record_round(rounds: dict[int, Shots], seed: int, measured: Shots) -> None:
    """Add a round to `rounds`, refusing one that repeats another's shots."""
    if any(is_replay(old, measured) for old_seed, old in list(rounds.items()) if old_seed != seed):
        raise ShotctlError(
            "The sampler returned the same shots in two rounds, so they would count twice. It has "
            "a fixed seed that shotctl cannot reach; remove the seed, or keep the Qiskit sampler "
            "in an attribute of your wrapper."
        )
    rounds[seed] = measured.copy()
    if len(rounds) > _REMEMBERED_ROUNDS:
        rounds.pop(next(iter(rounds)), None)
