"""`python -m shotctl.experiments.shipped_policies` retrains the policies that ship.

Each is what `shotctl train base=NAME` gives: residual actions, regime v3, seed 0.
"""

from pathlib import Path

from shotctl.allocators.policy_file import write_policy
from shotctl.experiments.execution.parallel import Compute, Runner
from shotctl.experiments.protocol.evaluation import Protocol
from shotctl.experiments.protocol.trainings import train
from shotctl.experiments.tracking.policies import SHIPPED_POLICIES
from shotctl.learning.tabular import Recipe

if __name__ == "__main__":
    recipes = [Recipe(base="b0"), Recipe(base="b1")]
    runs = train(recipes, Protocol(), Runner(Path("outputs/store"), Compute()))
    for recipe, run in zip(recipes, runs, strict=True):
        write_policy(run.best, SHIPPED_POLICIES / f"{recipe.base}.json")
