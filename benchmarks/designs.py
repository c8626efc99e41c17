"""Designs of the neural learner, each trained for a quarter of the usual time, and validated.

python benchmarks/designs.py
"""

from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
from circuit import print_header, print_row

import shotctl
from shotctl.experiments.analysis.summary import mean_interval
from shotctl.experiments.execution.parallel import Runner
from shotctl.experiments.pools.storage import shipped_graphs
from shotctl.experiments.protocol.evaluation import EvaluationPlan
from shotctl.experiments.protocol.trainings import neural_spec, regime, train
from shotctl.learning.experience import outcome
from shotctl.rqaoa.options import RunOptions

EPISODES = 500
FULL = neural_spec("shots", regime=regime("v4", episodes=600))
FULL = replace(FULL, agent=replace(FULL.agent, fit_every=100, validation_share=0.1))
DESIGNS = {
    "as shipped": FULL,
    "one multiplier": replace(FULL, agent=replace(FULL.agent, multipliers="one")),
    "no features of the fit": replace(FULL, agent=replace(FULL.agent, use_fit=False)),
    "Regression at every depth": replace(FULL, estimator=shotctl.Regression()),
}
GROUPS = {
    "depth 1": "depth_1",
    "deep": ("depth_2", "depth_4"),
    "hard": "hard",
    "without the model": "no_model",
}


def scores(policies: list[shotctl.Neural], episode: int, excluded: frozenset[bytes]) -> list:
    """For each small scenario of a validation episode: its condition, and each policy's outcome."""
    trainer = FULL.trainer(RunOptions(estimator=FULL.estimator).checked(), [], excluded)
    rows = []
    for scenario in trainer.scenarios("designs", episode):
        if scenario.condition.startswith("wide"):
            continue
        blind = shotctl.Regression(device_error=scenario.options.estimator.device_error)
        without = scenario._replace(options=replace(scenario.options, estimator=blind))
        own = (without if p.about["estimator"] == "Regression" else scenario for p in policies)
        outcomes = [outcome(each, p, episode) for each, p in zip(own, policies, strict=True)]
        rows.append((scenario.condition, [(each["success"], each["cost"]) for each in outcomes]))
    return rows


if __name__ == "__main__":
    runs = train(
        list(DESIGNS.values()), EvaluationPlan.default(), Runner.local(Path("outputs/store"))
    )
    policies, excluded = [run.best for run in runs], shipped_graphs()
    tasks = (joblib.delayed(scores)(policies, n, excluded) for n in range(EPISODES))
    rows = [row for episode in joblib.Parallel(-1)(tasks) for row in episode]
    print_header(["design", *(f"{group}: success, cost" for group in GROUPS)])
    for number, name in enumerate(DESIGNS):
        cells = []
        for start in GROUPS.values():
            success, cost = np.array([x[number] for c, x in rows if c.startswith(start)], float).T
            cells.append(
                "{:.3f} [{:.3f}, {:.3f}], {:.3f}".format(*mean_interval(success), cost.mean())
            )
        print_row([name, *cells])
