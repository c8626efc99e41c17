"""`python -m shotctl.experiments.shipped_policies` retrains the policies that ship.

Each is what `shotctl train base=NAME` gives: residual actions, regime v3, seed 0.
"""

from pathlib import Path

from shotctl.allocators.stored import write_policy
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.experiments.protocol.trainings import tabular_spec, train
from shotctl.experiments.tracking.policies import SHIPPED_POLICIES

if __name__ == "__main__":
    specs = [tabular_spec(base="b0"), tabular_spec(base="b1")]
    runs = train(specs, EvaluationPlan.default(), Runner.local(Path("outputs/store")))
    for spec, run in zip(specs, runs, strict=True):
        write_policy(run.best, SHIPPED_POLICIES / f"{spec.base}.json")
