"""`python -m shotctl.experiments.shipped_policies` retrains the policies that ship.

b0 and b1 are what `shotctl train base=NAME` gives. Each neural policy is, of five seeds of
`shotctl train allocator=neural lagrange=v4`, the one that validates best.
"""

from pathlib import Path

from shotctl.allocators.neural import COSTS, SHIPPED_POLICIES
from shotctl.allocators.stored import write_policy
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.experiments.protocol.trainings import neural_spec, regime, tabular_spec, train
from shotctl.learning.neural import rank

if __name__ == "__main__":
    plan, runner = EvaluationPlan.default(), Runner.local(Path("outputs/store"))
    specs = [tabular_spec(base="b0"), tabular_spec(base="b1")]
    for spec, run in zip(specs, train(specs, plan, runner), strict=True):
        write_policy(run.best, SHIPPED_POLICIES / f"{spec.base}.json")
    for cost in COSTS:
        runs = train([neural_spec(cost, seed=seed) for seed in range(5)], plan, runner)
        best = min(runs, key=lambda run: min(rank(each, regime("v4")) for each in run.validations))
        write_policy(best.best, SHIPPED_POLICIES / f"neural_{cost}.json")
