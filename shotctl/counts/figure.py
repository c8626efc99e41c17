"""A picture of how a device did."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from shotctl.reporting.style import PALETTE, new_figure
from shotctl.text import printable

if TYPE_CHECKING:
    from shotctl.counts.diagnosis import Diagnosis

_SHOWN_QUBITS = 15
_LONGEST_LABEL = 24


def diagnosis_figure(found: "Diagnosis") -> Figure:
    """Each edge's measured correlation against its ideal one, beside the worst qubits."""
    figure, (edges, qubits) = new_figure(2, width=10.5, height=4.6)
    edges.scatter(found.ideal, found.measured, 14, PALETTE[0], alpha=0.6, label="an edge")
    edges.axline((0, 0), slope=1, color="0.5", linestyle=":", label="no noise")
    edges.axline((0, 0), slope=found.share, color=PALETTE[4], label=f"{found.share:.2f} × ideal")
    edges.set(xlabel="ideal ⟨ZZ⟩", ylabel="measured ⟨ZZ⟩")
    edges.set_title(f"{found.share:.0%} of the ideal correlations survived")
    edges.legend(frameon=False)
    worst = found.worst_qubits(_SHOWN_QUBITS)
    names = ["reference" if label is None else printable(label)[:_LONGEST_LABEL] for label in worst]
    qubits.barh(range(len(worst)), list(worst.values()), color=PALETTE[0])
    qubits.set_yticks(range(len(worst)), names, parse_math=False)
    qubits.axvline(found.share, color=PALETTE[4])
    qubits.invert_yaxis()
    qubits.set(xlabel="share that survived on its edges (line: on all edges)", ylabel="node")
    qubits.set_title(f"The worst {len(worst)} of {len(found.qubits)} qubits")
    return figure
