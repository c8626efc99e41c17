"""What all figures share."""

from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
_BLUE, _ORANGE, _GREEN, _PINK, _RED, _SKY, _BLACK = PALETTE
_BY_PREFIX = {
    "neural(cost=time": "#882255",
    "neural": "#332288",
    "uniform+": _BLACK,
    "uniform": _BLUE,
    "heuristic": _ORANGE,
    "residual": _GREEN,
    "direct": _PINK,
    "frugal(": _SKY,
    "frugal": _RED,
}


def colour_of(method: str) -> str:
    """The same colour for an allocator in every figure."""
    return next((c for prefix, c in _BY_PREFIX.items() if method.startswith(prefix)), _BLACK)


def new_figure(columns: int = 1, width: float = 6.4, height: float = 4.0) -> tuple[Figure, Any]:
    """A row of axes, made without pyplot so that no window or global state is involved."""
    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    axes = figure.subplots(1, columns, squeeze=False)[0]
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(alpha=0.25)
        axis.set_axisbelow(True)
    return figure, axes
