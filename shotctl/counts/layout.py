"""Which bit of the counts is which spin, and whether another reading fits them far better."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from shotctl.api.counts import Bits, Counts, read_counts
from shotctl.errors import require_choice
from shotctl.problems.ising import Problem
from shotctl.problems.notices import notify
from shotctl.problems.reduction import Reduction
from shotctl.spending.signal import CHANCE_ENERGY, energy_in_errors, fits_far_better

_OTHER_ORDER = {"qiskit": "left", "left": "qiskit"}


class Measured(NamedTuple):
    """One circuit's shots.

    Attributes:
        counts: They have a column for each spin of the problem's graph that has an edge.
        has_field_gates: Whether the circuit had gates for the fields, and no reference qubit.
        angles: Any (gammas, betas) that came with the counts, unchecked.
    """

    counts: Counts
    has_field_gates: bool
    angles: Any


def measured(problem: Problem, source: Any, bit_order: str, shots: int | None) -> Measured:
    """Read the counts, and give notice if they look misread."""
    require_choice("bit_order", bit_order, _OTHER_ORDER)
    whole, start = problem.graph, Reduction.of(problem.graph)
    # For each width, the spins that were measured. shotctl's own circuits leave out idle ones.
    layouts = {len(each): each for each in (start.spins, range(whole.size), range(problem.size))}
    counts, angles = read_counts(source, sorted(layouts.keys() - {0}), shots)
    spins = np.array(layouts[counts.bits.shape[1]])
    if len(spins) < problem.size:
        notify(f"The counts have {len(spins)} bits, so nodes without edges were taken as left out.")
    has_field_gates = whole.size > problem.size and problem.size not in spins

    def reading(order: str, places: Any = spins) -> Counts:
        bits: Bits = np.zeros((len(counts.bits), whole.size), np.uint8)
        bits[:, places] = counts.bits if order == "qiskit" else counts.bits[:, ::-1]
        return Counts(bits[:, start.spins], counts.repeats)

    def energy(counts: Counts) -> float:
        return energy_in_errors(start.graph, counts.shots(), centred=not has_field_gates)

    other = _OTHER_ORDER[bit_order]
    rivals = {f"in the other bit order; use bit_order={other}": reading(other)}
    # A graph numbers its nodes as it meets them, but its user's circuit goes by their labels.
    with suppress(TypeError, IndexError):
        by_label = [*sorted(range(problem.size), key=lambda u: problem.labels[u]), problem.size]  # type: ignore[arg-type, return-value]
        advice = "with the nodes in sorted order; build the problem with its nodes in that order"
        places = np.array(by_label)[spins]
        rivals[advice] = reading(bit_order, places)
        rivals[f"{advice}, and use bit_order={other}"] = reading(other, places)
    given = energy(reading(bit_order))
    advice, best = max(((k, abs(energy(v))) for k, v in rivals.items()), key=lambda pair: pair[1])
    if fits_far_better(best, abs(given)):
        notify(
            f"The counts fit the problem far better {advice}. Their energy is then {best:.0f} "
            f"standard errors from that of random bits, and as read it is {abs(given):.0f}."
        )
    elif given > CHANCE_ENERGY:
        notify(
            "The counts have more energy than random bits, so merges will go the wrong way. "
            "Check the sign of β in the circuit, and the sign of the problem's weights."
        )
    return Measured(reading(bit_order), has_field_gates, angles)
