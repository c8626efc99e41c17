"""The figures published in Lee and Kim, "Adaptive Shot Allocation for Recursive QAOA via
Reinforcement Learning". They are shown beside ours, and used for nothing else."""

Published = dict[tuple[str, ...], dict[str, float]]

# For each subset: its pairs, then the reduction and ESP ratio of RL, then those of the Heuristic.
_AGGREGATES = {
    "heldout_operational": (130, 0.361, 0.676, 0.230, 0.790),
    "same_size": (32, 0.348, 0.684, 0.253, 0.766),
    "cross_size": (98, 0.366, 0.673, 0.222, 0.798),
    "operational": (135, 0.361, 0.677, 0.230, 0.790),
    "heldout": (158, 0.365, 0.674, 0.222, 0.800),
    "complete": (164, 0.365, 0.674, 0.223, 0.798),
}
BY_SUBSET: Published = {
    (subset, method): {"pairs": row[0], "reduction": row[first], "esp_ratio": row[first + 1]}
    for subset, row in _AGGREGATES.items()
    for method, first in (("residual", 1), ("heuristic", 3))
}

BY_BASE: Published = {
    ("b0",): {"pairs": 51, "reduction": 0.347, "esp_ratio": 0.691, "success_rate": 0.915},
    ("b1",): {"pairs": 51, "reduction": 0.384, "esp_ratio": 0.655, "success_rate": 0.911},
}

_METRICS = ("success_rate", "reduction", "reduction_mean", "reduction_p90", "reduction_restart")
BY_METRIC: Published = {
    ("residual",): dict(zip(_METRICS, (0.915, 0.361, 0.360, 0.272, 0.323), strict=True)),
    ("heuristic",): dict(zip(_METRICS, (0.943, 0.230, 0.229, 0.142, 0.209), strict=True)),
}

_FLOORS = ("coverage_90", "coverage_92", "coverage_94", "coverage_95")
COVERAGE: Published = {
    (method,): {floor: count / 22 for floor, count in zip(_FLOORS, counts, strict=True)}
    for method, counts in (
        ("residual", (18, 14, 13, 13)),
        ("residual, no constraint", (16, 8, 5, 5)),
    )
}

BY_REGIME: Published = {
    ("residual",): {"success_rate": 0.926, "reduction": 0.370, "final_lambda": 3.1},
    ("residual, v4",): {"success_rate": 0.911, "reduction": 0.369, "final_lambda": 12.0},
}

SELECTIVITY: Published = {
    ("residual",): {"easy": 0.20, "hard": 0.41, "selectivity": 0.21},
    ("direct",): {"selectivity": 0.10},
}
