"""The paper's two-round protocol, and its hand-made rule for the second round."""

from dataclasses import dataclass

from shotctl.allocators.features import Z_GAP_EDGES, Features, step_features
from shotctl.errors import require_choice, require_integer
from shotctl.rqaoa.evidence import Evidence

FRACTIONS = (0.20, 0.35, 0.50, 0.65, 0.80, 1.00)


def default_probe(variables: int) -> int:
    """The paper's probe shots for a problem of this size."""
    return 16 if variables <= 16 else 32


def baseline_level(features: Features) -> int:
    """b(s), an index into `FRACTIONS`."""
    _, z_gap, conflict, distance = features
    if z_gap >= 4.0 and conflict < 0.10 and distance >= 3:
        return 0
    if z_gap >= 2.0 and conflict < 0.20 and distance >= 2:
        return 1
    if z_gap < 0.9 and (conflict >= 0.30 or distance <= 1):
        return 4
    return 2


@dataclass(frozen=True, kw_only=True)
class Heuristic:
    """Probes, then tops the step up to the share of the cap that its difficulty calls for.

    Attributes:
        z_gap: "score" reads ζ in standard errors; "ratio" is the formula as printed.
        probe: The probe's shots. None means 16, or 32 for a problem of over 16 variables.
    """

    z_gap: str = "score"
    probe: int | None = None

    def __post_init__(self) -> None:
        require_choice("z_gap", self.z_gap, Z_GAP_EDGES)
        if self.probe is not None:
            require_integer("probe", self.probe, 1)

    def next_shots(self, evidence: Evidence) -> int:
        if evidence.rounds == 0:
            return self.probe or default_probe(evidence.initial_variables)
        if evidence.rounds > 1:
            return 0
        fraction = self._fraction(step_features(evidence, self.z_gap), evidence)
        return max(0, int(fraction * evidence.cap + 0.5) - evidence.shots)

    def _fraction(self, features: Features, evidence: Evidence) -> float:
        return FRACTIONS[baseline_level(features)]
