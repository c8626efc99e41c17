"""The paper's evaluation subsets."""

from dataclasses import dataclass

import pandas as pd

from shotctl.errors import require_choice, require_number

OPERATIONAL_SUCCESS = 0.9
SEEN_IN_TRAINING = ("training", "validation")
SAME_SIZE = ("reweighted", "hard", "unscreened")


@dataclass(frozen=True, kw_only=True)
class Subset:
    """A filter on pairs.

    Attributes:
        name: Labels runs and results.
        problems: "all", "heldout", "same_size" or "cross_size".
        min_uniform_success: Keeps the pairs on which Uniform succeeds at least this often.
        matched: Keeps the problems on which every policy was evaluated.
    """

    name: str
    problems: str = "all"
    min_uniform_success: float = 0.0
    matched: bool = False

    def __post_init__(self) -> None:
        require_choice("problems", self.problems, ("all", "heldout", "same_size", "cross_size"))
        require_number("min_uniform_success", self.min_uniform_success, 0, 1)

    def admits(self, category: str) -> bool:
        """The part of the filter that needs no trials."""
        return {
            "all": True,
            "heldout": category not in SEEN_IN_TRAINING,
            "same_size": category in SAME_SIZE,
            "cross_size": category == "cross_size",
        }[self.problems]

    def select(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """The rows that belong to this subset."""
        keep = pairs["category"].map(self.admits).astype(bool)
        keep &= pairs["uniform_success_rate"] >= self.min_uniform_success - 1e-12
        if self.matched:
            policies = pairs.groupby("problem")["policy"].transform("nunique")
            keep &= policies == pairs["policy"].nunique()
        return pairs[keep]


SUBSETS = {
    subset.name: subset
    for subset in (
        Subset(
            name="heldout_operational", problems="heldout", min_uniform_success=OPERATIONAL_SUCCESS
        ),
        Subset(name="same_size", problems="same_size", min_uniform_success=OPERATIONAL_SUCCESS),
        Subset(name="cross_size", problems="cross_size", min_uniform_success=OPERATIONAL_SUCCESS),
        Subset(
            name="matched",
            problems="cross_size",
            min_uniform_success=OPERATIONAL_SUCCESS,
            matched=True,
        ),
        Subset(name="operational", min_uniform_success=OPERATIONAL_SUCCESS),
        Subset(name="heldout", problems="heldout"),
        Subset(name="complete"),
    )
}
