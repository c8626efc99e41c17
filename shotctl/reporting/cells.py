"""How an estimate and its interval are written, on the terminal and in the report."""

import math
from collections.abc import Mapping
from typing import Any

from shotctl.experiments.analysis.metrics import METRICS
from shotctl.experiments.analysis.summary import AT_LEAST, AT_MOST, ENDS, UNMEASURABLE, bound_column

_SIGNS = {AT_LEAST: "≥", AT_MOST: "≤"}


def cell(row: Mapping[str, Any], name: str) -> str:
    """A metric of a summary row, with its interval unless that is absent or a point.

    >>> cell({"reduction": 0.25, "reduction_low": 0.2, "reduction_high": 0.3}, "reduction")
    '25.0% [20.0, 30.0]'
    """
    style = METRICS[name].style
    factor, form = 1 if style[-1] == "f" else 100, style[:-1] + "f"
    value, low, high = (factor * row.get(name + end, math.nan) for end in ENDS)
    bound, below, above = (row.get(bound_column(name) + end, "") for end in ENDS)
    if math.isnan(value):
        return "not measurable" if bound == UNMEASURABLE else "–"
    text = f"{bound} {value:{form}}{'%' * (style[-1] == '%')}".strip()
    ends = f"[{_SIGNS.get(below, '')}{low:{form}}, {_SIGNS.get(above, '')}{high:{form}}]"
    return f"{text} {ends}" if high - low > 1e-9 else text
