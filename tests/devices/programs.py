"""The two programs by which IBM's service samples: newer clients call one, older ones the other.

Each takes a job's parameters and `measure(circuit, shots, place, twirl)`, and returns the job's
circuits, its result as the service sends it, and the pause that it asked for between shots.
"""

import json
import math

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder


def run_executor(params, measure):
    from ibm_quantum_schemas.common import CompressedTensorModel
    from ibm_quantum_schemas.executor.version_2_0 import QuantumProgramResultModel
    from qiskit_ibm_runtime.quantum_program import params_converters

    converter = params_converters.QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
    model = converter.model.model_validate(params)
    program, options = converter.decoder(model)
    items = [_execute(item, program.shots, k, measure) for k, item in enumerate(program.items)]
    result = QuantumProgramResultModel(
        data=[
            {
                "results": {k: CompressedTensorModel.from_numpy(v) for k, v in item.items()},
                "metadata": {},
            }
            for item in items
        ],
        metadata={"chunk_timing": []},
        passthrough_data=model.quantum_program.passthrough_data,
        semantic_role=model.quantum_program.semantic_role,
    )
    circuits = [item.circuit for item in program.items]
    return circuits, result.model_dump_json(), options.execution.rep_delay


def _execute(item, shots, place, measure):
    if not hasattr(item, "samplex"):
        return {"meas": measure(item.circuit, shots, place)}
    twirls = item.samplex.finalize().sample(item.samplex_arguments, item.shape[0], rng=place)
    bits = [
        measure(item.circuit.assign_parameters(values), shots, place, twirl)
        for twirl, values in enumerate(twirls["parameter_values"].astype(float))
    ]
    flips = {key: value for key, value in twirls.items() if key.startswith("measurement_flips")}
    return {"meas": np.array(bits), **flips}


def run_sampler(params, measure):
    params = json.loads(json.dumps(params), cls=RuntimeDecoder)
    options, results = params["options"], []
    for place, (circuit, _, shots) in enumerate(params["pubs"]):
        if options.get("twirling", {}).get("enable_measure"):
            # The service does this program's twirling, in whole randomisations.
            size = max(64, math.ceil(shots / 32))
            shots = size * math.ceil(shots / size)
        bits = BitArray.from_bool_array(measure(circuit, shots, place), order="little")
        results.append(SamplerPubResult(DataBin(meas=bits)))
    result = json.dumps(PrimitiveResult(results), cls=RuntimeEncoder)
    circuits = [pub[0] for pub in params["pubs"]]
    return circuits, result, options.get("execution", {}).get("rep_delay")
