"""The recipes of the shipped pools. `python -m shotctl.experiments.shipped_pools` rebuilds them."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from shotctl.experiments.pools.screening import draw_instance, generate_pool, passes_screen
from shotctl.experiments.pools.storage import SHIPPED_POOLS, write_pool
from shotctl.problems.families import FAMILIES, random_problem, regular_gaussian, reweighted
from shotctl.problems.instance import Instance
from shotctl.problems.ising import Problem

# The size and degree of each training base.
BASES = {"b0": (14, 8), "b1": (20, 17)}
CROSS_SIZES = [size for size in range(15, 26) if size != 20]

_regular = partial(generate_pool, family="regular")


def _same_size(base: str) -> list[Instance]:
    size, degree = BASES[base]

    def drawn(
        category: str, count: int, draw: Callable[[np.random.Generator], Problem], screen: str
    ) -> list[Instance]:
        accept = partial(passes_screen, screen=screen)
        labels = {"category": category, "family": "regular", "base": base}
        names = (f"{base}_{category}_{index}" for index in range(count))
        return [draw_instance(name, draw, accept, 0, **labels) for name in names]

    (training,) = drawn("training", 1, partial(regular_gaussian, size, degree), "trainable")
    variant = partial(reweighted, training.problem)
    any_degree = partial(random_problem, "regular", size)
    return [
        training,
        *drawn("validation", 2, variant, "trainable"),
        *drawn("reweighted", 7, variant, "none"),
        *drawn("hard", 6, any_degree, "hard"),
        *drawn("unscreened", 6, any_degree, "none"),
    ]


def _paper() -> list[Instance]:
    cross_size = _regular(
        sizes=CROSS_SIZES, per_size=6, screen="hard", category="cross_size", prefix="cross"
    )
    return [*_same_size("b0"), *_same_size("b1"), *cross_size]


def _many() -> list[Instance]:
    split = partial(_regular, sizes=range(14, 21), screen="trainable")
    return [
        *split(per_size=4, category="training", prefix="many_training"),
        *split(per_size=2, category="validation", prefix="many_validation"),
    ]


RECIPES: dict[str, Callable[[], list[Instance]]] = {
    "paper": _paper,
    "many": _many,
    "quick": partial(_regular, sizes=range(13, 17), per_size=3, screen="hard", prefix="quick"),
    "small": partial(_regular, sizes=range(12, 15), per_size=10, screen="hard", prefix="small"),
    "rqaoa_hard": partial(
        _regular, sizes=range(14, 21, 2), per_size=5, screen="rqaoa_hard", prefix="rqaoa_hard"
    ),
    "wide": lambda: [
        instance
        for family in FAMILIES
        for instance in generate_pool(
            family=family, sizes=(40, 80, 150), per_size=1, prefix=f"wide_{family}"
        )
    ],
    "mixed": lambda: [
        instance
        for family in FAMILIES
        for instance in generate_pool(
            family=family, sizes=range(14, 23, 2), per_size=3, prefix=f"mixed_{family}"
        )
    ],
    **{
        family: partial(generate_pool, family=family, sizes=(15, 16, 18), per_size=8, prefix=family)
        for family in FAMILIES
    },
}

if __name__ == "__main__":
    for name in sys.argv[1:] or RECIPES:
        write_pool(RECIPES[name](), SHIPPED_POOLS / f"{name}.json")
        print(f"Built {name}")
