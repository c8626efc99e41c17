"""A stand-in for IBM's service, which answers the HTTP requests of the real runtime client.

It takes the place of the connection, so the client's own retries run as they would. Its devices
are the runtime's offline snapshots. It runs the circuits that it is sent on Aer, without noise,
and keeps its jobs in a folder, so that they outlive a killed process.
"""

import io
import json
import re
import socket
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import parse_qs

import numpy as np
import pytest
from ibm_cloud_sdk_core import IAMTokenManager
from programs import run_executor, run_sampler
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.accounts.account import Account
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from urllib3 import HTTPConnectionPool, HTTPResponse, Retry

SNAPSHOTS = Path(fake_provider.__file__).parent / "backends"
DEVICES = ("manila", "guadalupe", "fez", "torino", "marrakesh", "miami")
INSTANCES = [
    {
        "crn": f"crn:v1:bluemix:public:quantum-computing:us-east:a/test:{name}::",
        **{"name": name, "plan": plan, "pricing_type": pricing, "tags": []},
    }
    for name, plan, pricing in [("trial", "open", "free"), ("lab", "pay-as-you-go", "paygo")]
]
# Older clients have no snapshot of Miami, and sample through the service's older program.
IS_RECENT = find_spec("qiskit_ibm_runtime.server_side") is not None
recent = pytest.mark.skipif(not IS_RECENT, reason="needs a newer qiskit-ibm-runtime")


# The client sends a request so many times before it gives up on a server error.
CLIENT_TRIES = 6


class HttpError(Exception):
    """Raised in a hook, it becomes the reply's status. With −1 the connection breaks instead."""


class Service:
    """Set its attributes to make it misbehave.

    Attributes:
        before, after: Called with each request's kind, before and after the service acts on it.
        measure: Gives the bits of a circuit, one row a shot.
        bill: Gives the seconds that a job of so many shots is billed.
        bill_delay: Gives the seconds for which a new job's bill is pending. Only the client's
            sleeping makes time pass.
        cancels: Tells whether a request to cancel comes before the job has run.
        failures: The reason why the job with this number fails.
    """

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.before = self.after = lambda kind: None
        self.measure = simulate
        self.bill = lambda shots: 2 + 0.00025 * shots
        self.bill_delay, self.cancels = lambda: 0, lambda: True
        self.failures = {}
        self.circuits, self.waits = [], []

    def install(self, patch):
        """Replace the client's connections and account, and forbid sockets. `patch` undoes it."""

        def refuse(*arguments, **options):
            raise AssertionError("the network was used")

        for name in ("connect", "connect_ex"):
            patch.setattr(socket.socket, name, refuse)
        patch.setattr(socket, "getaddrinfo", refuse)
        patch.setenv("QISKIT_IBM_TOKEN", "made-up")
        patch.setenv("QISKIT_IBM_CHANNEL", "ibm_quantum_platform")
        patch.delenv("QISKIT_IBM_INSTANCE", raising=False)
        for kind in (Account, *Account.__subclasses__()):
            patch.setattr(kind, "list_instances", lambda account: INSTANCES)
        patch.setenv("no_proxy", "*")
        # Otherwise the client inspects the whole stack for every request.
        patch.setenv("USAGE_DATA_OPT_OUT", "True")
        patch.setattr(IAMTokenManager, "get_token", lambda manager: "made-up")
        patch.setattr(HTTPConnectionPool, "_make_request", self._reply)
        patch.setattr(Retry, "sleep", lambda *_: None)
        patch.setattr("shotctl.samplers.qiskit.runtime.sleep", self.waits.append)
        return self

    @property
    def jobs(self):
        """Every job that was ever submitted, in order."""
        return [json.loads(path.read_text()) for path in sorted(self.folder.glob("job-*"))]

    @property
    def billed(self):
        """The seconds of all jobs, pending or not."""
        return sum(job["seconds"] for job in self.jobs)

    def is_pending(self, job):
        return job.get("billed_at", 0) > sum(self.waits)

    def fail(self, kind, *errors, when="before"):
        """Raise each of `errors` in turn at the next requests of this kind. None lets one pass."""
        pending = list(errors)

        def hook(requested):
            if requested == kind and pending and (error := pending.pop(0)):
                raise error

        setattr(self, when, hook)

    def _reply(self, connection, method, url, body, headers, **_):
        path, _, query = url.partition("/api/v1")[2].partition("?")
        given = (json.loads(body) if body else parse_qs(query)) | {"crn": headers["Service-CRN"]}
        try:
            status, content = 200, self._answer(f"{method} {path}", given)
        except HttpError as error:
            status, content = error.args[0], f"HTTP {error}"
        if status == -1:
            raise ConnectionResetError(content)
        text = content if isinstance(content, str) else json.dumps(content)
        return HTTPResponse(io.BytesIO(text.encode()), status=status, preload_content=False)

    def _answer(self, request, given):
        routes = {
            r"GET /backends": self._devices,
            r"GET /backends/ibm_(\w+)/(\w+)": self._device,
            r"GET /instances/usage": self._allowance,
            r"POST /jobs": self._submit,
            r"GET /jobs": self._list,
            r"GET /jobs/([\w-]+)": self._status,
            r"GET /jobs/([\w-]+)/results": self._results,
            r"GET /jobs/([\w-]+)/metrics": self._metrics,
            r"POST /jobs/([\w-]+)/cancel": self._cancel,
        }
        ((handler, match),) = (
            (handler, match)
            for route, handler in routes.items()
            if (match := re.fullmatch(route, request))
        )
        self.before(kind := handler.__name__.strip("_"))
        content = handler(given, *match.groups())
        self.after(kind)
        return content

    def _devices(self, _):
        return {
            "devices": [{"name": f"ibm_{name}"} for name in DEVICES if (SNAPSHOTS / name).exists()]
        }

    def _device(self, _, name, part):
        if part == "status":
            return {"state": True, "status": "active"}
        file = {"configuration": "conf", "properties": "props"}[part]
        content = json.loads((SNAPSHOTS / name / f"{file}_{name}.json").read_text())
        return content | {"backend_name": f"ibm_{name}"}

    def _allowance(self, _):
        return {}

    def _submit(self, given):
        number, counted = len(list(self.folder.glob("job-*"))), []

        def measure(circuit, shots, place, twirl=0):
            bits = self.measure(circuit, shots, 10**6 * number + 1000 * place + twirl)
            counted.append(len(bits))
            return bits

        program = {"executor": run_executor, "sampler": run_sampler}[given["program_id"]]
        circuits, result, rep_delay = program(given["params"], measure)
        self.circuits += circuits
        shots = sum(counted)
        job = {key: given.get(key) for key in ("backend", "tags", "cost")}
        job |= {"id": f"job-{number:04}", "program": {"id": given["program_id"]}, "polls": 0}
        job |= {"shots": shots, "circuits": len(circuits), "seconds": self.bill(shots)}
        job |= {"result": result, "rep_delay": rep_delay, "instance": given["crn"]}
        if delay := self.bill_delay():
            job["billed_at"] = sum(self.waits) + delay
        job["end"] = {"status": "Completed"}
        if number in self.failures:
            job["end"] = {"status": "Failed", "reason": self.failures[number]}
        if job["cost"] and job["seconds"] > job["cost"]:
            job["end"] = {"status": "Cancelled", "reason": "Ran too long", "reason_code": 1305}
            job["seconds"] = job["cost"]
        self._save(job)
        return {"id": job["id"], "backend": job["backend"]}

    def _list(self, given):
        own = [job for job in self.jobs if job["instance"] == given["crn"]]
        jobs = [
            self._shown(job) for job in own if set(given.get("tags", ())) <= set(job["tags"] or ())
        ]
        jobs = jobs if given.get("sort") == ["ASC"] else jobs[::-1]
        first, size = (int(given.get(key, [0])[0]) for key in ("offset", "limit"))
        return {"jobs": jobs[first:][: size or 10], "count": len(jobs)}

    def _status(self, given, job_id):
        job = self._job(given, job_id)
        self._save(job | {"polls": job["polls"] + 1})
        return self._shown(job)

    def _results(self, given, job_id):
        job = self._job(given, job_id)
        return job["result"] if job["end"]["status"] == "Completed" else ""

    def _metrics(self, given, job_id):
        job = self._job(given, job_id)
        status, seconds = ("pending", 0) if self.is_pending(job) else ("complete", job["seconds"])
        names = ("qpu_charge_time_seconds", "quantum_seconds")
        return {"usage": {"status": status, **dict.fromkeys(names, seconds)}}

    def _cancel(self, given, job_id):
        job = self._job(given, job_id)
        if job["polls"] >= 2 or not self.cancels():
            self._save(job | {"polls": 2})
            raise HttpError(409)
        self._save(job | {"polls": 2, "end": {"status": "Cancelled"}, "seconds": 0})
        return ""

    def _shown(self, job):
        state = [{"status": "Queued"}, {"status": "Running"}, job["end"]][min(job["polls"], 2)]
        return {key: job[key] for key in ("id", "backend", "program", "tags")} | {"state": state}

    def _job(self, given, job_id):
        path = self.folder / job_id
        if not path.exists() or (job := json.loads(path.read_text()))["instance"] != given["crn"]:
            raise HttpError(404)
        return job

    def _save(self, job):
        (self.folder / job["id"]).write_text(json.dumps(job))


def on_its_own_qubits(circuit):
    """A device's circuit without the qubits that it leaves idle, and with neighbours close."""
    used = [(each, [circuit.find_bit(q).index for q in each.qubits]) for each in circuit.data]
    used = [(each, qubits) for each, qubits in used if each.name not in ("barrier", "delay")]
    pairs = np.array([qubits for _, qubits in used if len(qubits) == 2]).reshape(-1, 2)
    coupled = coo_array((np.ones(len(pairs)), pairs.T), shape=[circuit.num_qubits] * 2).tocsr()
    active = {qubit for _, qubits in used for qubit in qubits}
    place = {q: i for i, q in enumerate(q for q in reverse_cuthill_mckee(coupled) if q in active)}
    compact = QuantumCircuit(len(place), circuit.num_clbits)
    for each, qubits in used:
        bits = [circuit.find_bit(bit).index for bit in each.clbits]
        compact.append(each.operation, [place[q] for q in qubits], bits, copy=False)
    return compact


def simulate(circuit, shots, seed):
    """Exact up to 20 qubits. Beyond, a truncated matrix product state stands in for noise."""
    compact = on_its_own_qubits(circuit)
    wide = {"method": "matrix_product_state", "matrix_product_state_max_bond_dimension": 16}
    simulator = AerSimulator(max_parallel_threads=1, **(wide if compact.num_qubits > 20 else {}))
    result = simulator.run(compact, shots=shots, memory=True, seed_simulator=seed).result()
    return np.array([[bit == "1" for bit in reversed(row)] for row in result.get_memory()])


def random_bits(circuit, shots, seed):
    return np.random.default_rng(seed).random((shots, circuit.num_clbits)) < 0.5
