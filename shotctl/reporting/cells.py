"""How an estimate and its interval are written, on the terminal and in the report."""

import math
from collections.abc import Mapping
from typing import Any

# For each metric: its heading, the factor that it is shown at, its format, and its unit.
_STYLES = {
    "success_rate": ("success", 1, ".3f", ""),
    "uniform_success_rate": ("Uniform's success", 1, ".3f", ""),
    "success_change": ("success − Uniform's, points", 100, "+.1f", ""),
    "reduction": ("shots saved", 100, ".1f", "%"),
    "reduction_mean": ("mean shots saved", 100, ".1f", "%"),
    "reduction_p90": ("P90 shots saved", 100, ".1f", "%"),
    "reduction_restart": ("restart cost saved", 100, ".1f", "%"),
    "matched_saving": ("saved at matched success", 100, ".1f", "%"),
    "esp_ratio": ("ESP ratio", 1, ".3f", ""),
    "mean_shots": ("shots", 1, ".0f", ""),
    "mean_rounds": ("rounds", 1, ".1f", ""),
    "device_seconds": ("device seconds", 1, ".1f", ""),
    "device_ratio": ("device time ÷ Uniform's", 1, ".3f", ""),
    "unseen_share": ("steps in unseen states", 100, ".1f", "%"),
    "cap": ("mean cap", 1, ".0f", ""),
    "cap_growth": ("cap ÷ first row's", 1, ".2f", ""),
    "final_lambda": ("final λ", 1, ".1f", ""),
    "seed_reduction": ("shots saved, by seed", 100, ".1f", "%"),
    "seed_success_rate": ("success, by seed", 1, ".3f", ""),
    "selectivity": ("hard − easy", 1, "+.2f", ""),
    "esp_missing": ("pairs without ESP", 1, ".0f", ""),
    "caps_failed": ("caps that missed the target", 1, ".0f", ""),
    **{name: (name, 1, ".0f", "") for name in ("pairs", "problems")},
    **{name: (name, 1, ".2f", "") for name in ("easy", "middling", "hard")},
    **{f"coverage_{t}": (f"success ≥ 0.{t}", 100, ".0f", "%") for t in (90, 92, 94, 95)},
}
HEADINGS = {name: style[0] for name, style in _STYLES.items()}


def cell(row: Mapping[str, Any], name: str) -> str:
    """A metric of a summary row, with its interval unless that is absent or a point.

    >>> cell({"reduction": 0.25, "reduction_low": 0.2, "reduction_high": 0.3}, "reduction")
    '25.0% [20.0, 30.0]'
    """
    _, factor, form, unit = _STYLES[name]
    value, low, high = (factor * row.get(name + end, math.nan) for end in ("", "_low", "_high"))
    if math.isnan(value):
        return "–"
    bound = row.get("matched_bound", "") if name == "matched_saving" else ""
    text = f"{bound} {value:{form}}{unit}".strip()
    return f"{text} [{low:{form}}, {high:{form}}]" if high - low > 1e-9 else text
