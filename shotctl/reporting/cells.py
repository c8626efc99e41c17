"""How an estimate and its interval are written, on the terminal and in the report."""

import math
from collections.abc import Mapping
from typing import Any

from shotctl.experiments.analysis.metrics import METRICS
from shotctl.experiments.analysis.summary import ENDS, bound_column


def cell(row: Mapping[str, Any], name: str) -> str:
    """A metric of a summary row, with its interval unless that is absent or a point.

    >>> cell({"reduction": 0.25, "reduction_low": 0.2, "reduction_high": 0.3}, "reduction")
    '25.0% [20.0, 30.0]'
    """
    style = METRICS[name].style
    factor, form = 1 if style[-1] == "f" else 100, style[:-1] + "f"
    value, low, high = (factor * row.get(name + end, math.nan) for end in ENDS)
    if math.isnan(value):
        return "–"
    text = f"{row.get(bound_column(name), '')} {value:{form}}{'%' * (style[-1] == '%')}".strip()
    return f"{text} [{low:{form}}, {high:{form}}]" if high - low > 1e-9 else text
