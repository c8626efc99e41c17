"""What learners train on: a stream of fresh problems, and exact credit for each merge.

Exact correlations and optima appear here as rewards only. A policy sees none of them.
"""

import math
import zlib
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le, MinLen

from shotctl.circuits.noise import Noise
from shotctl.errors import Count, NonNegative, Share
from shotctl.problems.exact import all_energies
from shotctl.problems.families import FAMILIES, random_problem
from shotctl.problems.instance import SUCCESS_RATIO
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.run import Run
from shotctl.samplers import ExactCorrelations, NativeSampler

# Listing the solutions of a larger problem would take longer than its run.
MAX_LISTED_SPINS = 22
_Size = Annotated[int, Ge(4), Le(MAX_LISTED_SPINS)]


@dataclass(frozen=True, kw_only=True)
class Stream:
    """An endless supply of runs. Each draws its family, size, cap, depth and noise at random.

    Attributes:
        sizes: The fewest and the most nodes.
        caps: The least and the largest cap. The logarithm is uniform.
        depths: The relative frequency of depth 1, depth 2 and so on.
        noisy_share: The share of runs with noise, of up to `noise`.
        noise: The largest errors.
        problems: If set, only this many different problems, again and again.
    """

    sizes: tuple[_Size, _Size] = (12, 18)
    caps: tuple[Count, Count] = (128, 8192)
    depths: Annotated[tuple[NonNegative, ...], MinLen(1)] = (0.7, 0.2, 0.1)
    noisy_share: Share = 0.3
    noise: Noise = Noise(readout_01=0.02, readout_10=0.05, gate=0.03)  # noqa: RUF009
    problems: Count | None = None

    def run(
        self, options: RunOptions, name: str, index: int, excluded: frozenset[bytes] = frozenset()
    ) -> Run:
        """Start run number `index` of the stream `name`, on a graph whose key is not `excluded`."""
        tag = zlib.crc32(name.encode())
        rng = np.random.default_rng([tag, index])
        source = np.random.default_rng([tag, index % self.problems]) if self.problems else rng
        problem = None
        while problem is None or problem.graph.key in excluded:
            family = list(FAMILIES)[source.integers(len(FAMILIES))]
            size = source.integers(min(self.sizes), max(self.sizes) + 1)
            problem = random_problem(family, int(size), source)
        level = rng.random() * (rng.random() < self.noisy_share)
        noise = Noise(**{key: level * value for key, value in vars(self.noise).items()})
        drawn = replace(
            options,
            sampler=NativeSampler(noise=noise),
            cap=round(math.exp(rng.uniform(*np.log(sorted(self.caps))))),
            depth=1 + int(rng.choice(len(self.depths), p=np.divide(self.depths, sum(self.depths)))),
        )
        return Run(problem, drawn, rng)


class Credit:
    """Tells which merge loses a run: the one that rules out the last solution within 1%.

    After such a merge it starts again from the best solution left, so later steps still teach.
    """

    def __init__(self, run: Run) -> None:
        self._allowance = math.nan
        self.look_at(run)

    def look_at(self, run: Run) -> None:
        """List the solutions of the step's graph that would still count as a success."""
        if not run.steps_left:
            return
        energies, self._edges = all_energies(run.graph), run.graph.edges
        if math.isnan(self._allowance):
            self._slack = self._allowance = (SUCCESS_RATIO - 1) * energies.min()
        gaps = energies - energies.min()
        self._states = np.flatnonzero(gaps <= self._slack + 1e-9 * self._allowance)
        self._gaps = gaps[self._states]
        exact = ExactCorrelations().correlations(run.graph, run.angles)
        leader = int(np.abs(exact).argmax())
        self._unavoidable = math.isinf(self._drop(leader, 1 if exact[leader] > 0 else -1))

    def loss(self, edge: int, sign: int) -> float:
        """1 if this merge is fatal, less 1 if that of the largest exact correlation would be."""
        return math.isinf(self._drop(edge, sign)) - self._unavoidable

    def merge(self, run: Run) -> float:
        """End the run's step, and return its loss."""
        loss, drop = self.loss(*run.choice()), self._drop(*run.choice())
        self._slack = self._allowance if math.isinf(drop) else self._slack - drop
        run.merge()
        self.look_at(run)
        return loss

    def _drop(self, edge: int, sign: int) -> float:
        """How much worse the best listed solution gets; infinite if none is left."""
        u, v = self._edges[edge].tolist()
        kept = self._gaps[(self._states >> u ^ self._states >> v) & 1 == (sign < 0)]
        return kept.min() if len(kept) else math.inf
