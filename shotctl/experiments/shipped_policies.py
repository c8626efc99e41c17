"""`python -m shotctl.experiments.shipped_policies` retrains all the weights that ship.

It first fits the model's correction. b0 and b1 are then what `shotctl train base=NAME` gives, and
each neural policy is what `shotctl train allocator=neural allocator.cost=COST lagrange=v4` gives.
The files that end in _v1 are an earlier release's, and stay as they are.
"""

import json
from pathlib import Path

import joblib
import numpy as np

from shotctl.allocators.neural import COSTS, SHIPPED_POLICIES
from shotctl.allocators.stored import write_policy
from shotctl.circuits.propagation.correction import SHIPPED_CORRECTION
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.pools.storage import shipped_graphs
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.experiments.protocol.trainings import neural_spec, tabular_spec, train
from shotctl.formats import write_atomically
from shotctl.learning import correction
from shotctl.network import as_lists

_CORRECTION_RUNS, _CORRECTION_UPDATES = 6000, 100_000

if __name__ == "__main__":
    examples, excluded = joblib.delayed(correction.examples), shipped_graphs()
    rows = joblib.Parallel(-1)(examples(n, excluded) for n in range(_CORRECTION_RUNS))
    layers = correction.fit(np.concatenate(rows), _CORRECTION_UPDATES)
    write_atomically(SHIPPED_CORRECTION, json.dumps(as_lists(layers)) + "\n")
    specs = {f"neural_{cost}": neural_spec(cost) for cost in COSTS}
    specs |= {base: tabular_spec(base=base) for base in ("b0", "b1")}  # type: ignore[misc]
    runs = train(
        list(specs.values()), EvaluationPlan.default(), Runner.local(Path("outputs/store"))
    )
    for name, run in zip(specs, runs, strict=True):
        write_policy(run.best, SHIPPED_POLICIES / f"{name}.json")
