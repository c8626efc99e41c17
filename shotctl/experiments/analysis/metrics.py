"""The metrics of one method on one problem."""

import math
from collections.abc import Sequence

import numpy as np

from shotctl.rqaoa.trials import Trial

# Each reduction is one minus the ratio, to Uniform's, of this measure of shots.
REDUCTIONS = {
    "reduction": "median_shots",
    "reduction_mean": "mean_shots",
    "reduction_p90": "p90_shots",
    "reduction_restart": "restart_cost",
}
_OF_UNIFORM = ("success_rate", "mean_shots", "mean_rounds")

CURVE_COLUMNS = ["problem", "cap_scale", "trials", *_OF_UNIFORM]
PAIR_COLUMNS = [
    *("method", "policy", "base", "cap_scale", "problem", "category", "family", "n", "edges"),
    *("cap", "cap_failed", "trials", "success_rate", "mean_ratio", *REDUCTIONS.values()),
    *("esp", "mean_rounds", "unseen_share", *REDUCTIONS, "esp_ratio"),
    *(f"uniform_{name}" for name in _OF_UNIFORM),
]


def trial_metrics(trials: Sequence[Trial]) -> dict[str, float]:
    """Summarise trials. With no success, ESP and the restart cost are NaN."""
    ratios, shots, rounds, steps, unseen_steps = np.array(trials).T
    succeeded = np.array([trial.success for trial in trials])
    rate = succeeded.mean()
    return {
        "trials": len(trials),
        "success_rate": rate,
        "mean_ratio": ratios.mean(),
        "median_shots": np.median(shots),
        "mean_shots": shots.mean(),
        "p90_shots": np.percentile(shots, 90),
        "restart_cost": shots.mean() / rate if rate else math.nan,
        "esp": np.median(shots[succeeded]) / rate if rate else math.nan,
        "mean_rounds": rounds.mean(),
        "unseen_share": unseen_steps.sum() / max(1, steps.sum()),
    }


def pair_metrics(trials: Sequence[Trial], uniform_trials: Sequence[Trial]) -> dict[str, float]:
    """A method's metrics beside Uniform's. A ratio to no shots at all is NaN."""
    own, uniform = trial_metrics(trials), trial_metrics(uniform_trials)

    def ratio(name: str) -> float:
        return own[name] / uniform[name] if uniform[name] else math.nan

    return {
        **own,
        **{reduction: 1 - ratio(name) for reduction, name in REDUCTIONS.items()},
        "esp_ratio": ratio("esp"),
        **{f"uniform_{name}": uniform[name] for name in _OF_UNIFORM},
    }
