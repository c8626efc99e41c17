"""Better answers from good ones, after Houdayer and Martin's renormalisation."""

from collections.abc import Sequence

import numpy as np

from shotctl.arrays import Ints
from shotctl.problems.constrained.model import Model
from shotctl.problems.constrained.search import feasible_child
from shotctl.problems.graph import Graph
from shotctl.problems.local_search import annealed, polished
from shotctl.problems.treewidth import proven_ground_state, tied

# The best answers, each of which is improved in turn. The others serve only as mates.
_LINES = 16
# What is solved exactly in about a millisecond: this treewidth, or 16 spins.
_WIDTH = 8


def recombined(
    graph: Graph | Model,
    answers: Sequence[Ints],
    rng: np.random.Generator,
    *,
    polish: bool,
    generations: int = 16,
) -> Ints:
    """The best of `answers` and of their descendants, which are polished if `polish` is set."""
    seen: set[bytes] = set()

    def unseen(candidates: Sequence[Ints] | Ints) -> list[Ints]:
        named = {np.packbits(spins == spins[:1]).tobytes(): spins for spins in candidates}
        new = [spins for name, spins in named.items() if name not in seen]
        seen.update(named)
        return sorted(new, key=graph.energy)

    # The first answers stay on as mates, and no line copies another, so parents keep differing.
    founders = unseen(answers)
    lines, mates = founders[:_LINES], 3
    for turn in range(generations * len(lines) if len(lines) > 1 else 0):
        line = turn % len(lines)
        # Every other generation has fewer mates, whose rest is most often solved exactly.
        count = 1 + mates // 3 if turn // len(lines) % 2 else mates
        parents = np.array([lines[line], *rng.permutation(founders + lines)[:count]])
        children = _children(graph, parents, rng)
        # More mates agree on less. Their number hovers where half of the problem is left.
        if isinstance(graph, Graph):
            mates = max(1, mates + int(rng.random() < 0.3) if len(children) else mates - 1)
        new = unseen([polished(graph, child) for child in children] if polish else children)
        if new and graph.energy(new[0]) <= graph.energy(lines[line]):
            lines[line] = new[0]
    return min([founders[0], *lines], key=graph.energy)


def _children(graph: Graph | Model, parents: Ints, rng: np.random.Generator) -> Ints:
    """Contract each edge on which the parents agree, and solve the rest.

    There are none if over half of the spins are left, which would be to solve the problem afresh.
    """
    if isinstance(graph, Model):
        return feasible_child(graph, parents, rng)[None]
    products = parents[:, graph.edges[:, 0]] * parents[:, graph.edges[:, 1]]
    agreed = (products == products[0]).all(axis=0)
    leaders, _ = tied(graph.size, graph.edges[agreed], products[0, agreed])
    names, groups = np.unique(leaders, return_inverse=True)
    if 2 * (size := len(names)) > graph.size:
        return parents[:0]
    # A spin of the rest says whether its group is flipped from the first parent's.
    low, high = np.sort(groups[graph.edges[~agreed]], axis=1).T
    pairs, rows = np.unique(low * size + high, return_inverse=True)
    weights = np.bincount(rows, (graph.weights * products[0])[~agreed])
    rest = Graph(size, np.column_stack(np.divmod(pairs[weights != 0], size)), weights[weights != 0])
    flips = proven_ground_state(rest, _WIDTH)
    if flips is None:
        flips = annealed(rest, reads=4, sweeps=20, seed=int(rng.integers(2**31)))
    return parents[0] * np.atleast_2d(flips)[:, groups]
