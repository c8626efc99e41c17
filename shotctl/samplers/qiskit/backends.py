"""The Qiskit samplers that a config can name."""

from types import ModuleType
from typing import Any

from shotctl.circuits.circuit import Sampler
from shotctl.circuits.noise import NOISELESS, Noise, aer_noise_model, require_noise
from shotctl.errors import ShotctlError, require_choice, require_flag, require_integer
from shotctl.samplers.qiskit.runtime import MAX_JOB_SECONDS
from shotctl.samplers.qiskit.sampler import QiskitSampler
from shotctl.samplers.qiskit.transpiling import MPS

AER_METHODS = ("automatic", "statevector", "density_matrix", MPS)


def aer(
    *,
    method: str = "automatic",
    noise: Noise = NOISELESS,
    threads: int = 1,
    max_bond_dimension: int | None = None,
) -> Sampler:
    """Simulate with Aer. A bound on the bond dimension trades exactness for time and memory."""
    from qiskit_aer.primitives import SamplerV2

    require_choice("sampler.method", method, AER_METHODS)
    require_integer("sampler.threads", threads, 1)
    require_noise(noise)
    options: dict[str, object] = {"method": method, "max_parallel_threads": threads}
    if noise:
        options["noise_model"] = aer_noise_model(noise)
    if max_bond_dimension is not None:
        require_integer("sampler.max_bond_dimension", max_bond_dimension, 1)
        if method != MPS:
            raise ShotctlError(
                f"sampler.max_bond_dimension is {max_bond_dimension}, but method {method} has no "
                "bonds; leave it out, or use sampler=mps."
            )
        options["matrix_product_state_max_bond_dimension"] = max_bond_dimension
    return QiskitSampler(SamplerV2(options={"backend_options": options}))


def statevector() -> Sampler:
    """Simulate with Qiskit's reference StatevectorSampler."""
    from qiskit.primitives import StatevectorSampler

    return QiskitSampler(StatevectorSampler())


def fake(*, backend: str = "fake_guadalupe", threads: int = 1) -> Sampler:
    """Simulate, offline, a snapshot of an IBM device with its couplings and its noise."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.primitives import SamplerV2

    require_integer("sampler.threads", threads, 1)
    device = snapshot(backend)
    simulator = AerSimulator.from_backend(device, max_parallel_threads=threads)
    return QiskitSampler(SamplerV2.from_backend(simulator), backend=device)


def snapshot(name: str, key: str = "sampler.backend") -> Any:
    """The offline snapshot of an IBM device. An error calls its name `key`."""
    # Reading the names off the classes saves loading every snapshot.
    snapshots = {
        each.backend_name: each
        for each in vars(_runtime("fake").fake_provider).values()
        if isinstance(getattr(each, "backend_name", None), str)
    }
    require_choice(key, name, sorted(snapshots))
    return snapshots[name]()


def ibm(
    *,
    backend: str | None = None,
    instance: str | None = None,
    max_execution_time: int | None = None,
    twirling: bool | None = None,
    dynamical_decoupling: bool | None = None,
    options: dict[str, Any] | None = None,
) -> Sampler:
    """Run on an IBM device, through the account saved with QiskitRuntimeService.

    Nothing is submitted yet. conf/sampler/ibm.yaml explains the options.
    """
    if not isinstance(backend, str) or not backend:
        raise ShotctlError(
            f"sampler.backend is {backend!r}; name a device, as in sampler.backend=ibm_fez."
        )
    chosen = _ibm_options(max_execution_time, twirling, dynamical_decoupling, options)
    runtime = _runtime("ibm")
    try:
        service = runtime.QiskitRuntimeService(**({"instance": instance} if instance else {}))
        device = service.backend(backend)
        # The calibration is fetched on first use, which may fail too.
        _ = device.target
    except Exception as error:
        raise ShotctlError(
            f"The IBM backend {backend!r} could not be opened ({type(error).__name__}: {error}); "
            "check its name, and save an account with QiskitRuntimeService.save_account."
        ) from error
    try:
        sampler = runtime.SamplerV2(mode=device, options=chosen)
    except (TypeError, ValueError) as error:
        raise ShotctlError(
            f"sampler.options is {options!r}, which the runtime refuses: {error}"
        ) from error
    return QiskitSampler(sampler)


def _ibm_options(
    max_execution_time: int | None, twirling: bool | None, decoupling: bool | None, options: Any
) -> dict[str, Any]:
    if not isinstance(options, dict | None):
        raise ShotctlError(f"sampler.options is {options!r}; use a mapping of sampler options.")
    chosen = dict(options or {})
    if max_execution_time is not None:
        require_integer("sampler.max_execution_time", max_execution_time, 1, MAX_JOB_SECONDS)
        chosen["max_execution_time"] = max_execution_time
    for name, value, switches in (
        ("twirling", twirling, ("enable_gates", "enable_measure")),
        ("dynamical_decoupling", decoupling, ("enable",)),
    ):
        if value is not None:
            require_flag(f"sampler.{name}", value)
            chosen[name] = dict.fromkeys(switches, value) | chosen.get(name, {})
    return chosen


def _runtime(sampler: str) -> ModuleType:
    try:
        import qiskit_ibm_runtime.fake_provider
    except ImportError as error:
        raise ShotctlError(
            f"sampler={sampler} needs qiskit-ibm-runtime, which could not be imported ({error}); "
            'run pip install ".[ibm]" in the shotctl checkout.'
        ) from error
    return qiskit_ibm_runtime
