"""What all figures share."""

from typing import Any

from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
_KINDS = ("uniform", "heuristic", "residual", "direct", "frugal+", "frugal(")


def colour_of(method: str) -> str:
    """The same colour for an allocator in every figure."""
    matches = (
        colour for kind, colour in zip(_KINDS, PALETTE, strict=False) if method.startswith(kind)
    )
    return next(matches, PALETTE[-1])


def new_figure(columns: int = 1, width: float = 6.4, height: float = 4.0) -> tuple[Figure, Any]:
    """A row of axes, made without pyplot so that no window or global state is involved."""
    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    axes = figure.subplots(1, columns, squeeze=False)[0]
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(alpha=0.25)
        axis.set_axisbelow(True)
    return figure, axes
