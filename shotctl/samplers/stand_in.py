"""A simulator that stands in for a device, with the noise that its calibration forecasts."""

from dataclasses import dataclass

import numpy as np

from shotctl.arrays import Floats, Ints, Shots
from shotctl.circuits.circuit import Angles, Sampler
from shotctl.circuits.noise import flip_bits
from shotctl.problems.graph import Graph
from shotctl.samplers.moment import MomentSampler
from shotctl.samplers.native import NativeSampler


@dataclass(frozen=True, kw_only=True)
class StandIn(Sampler):
    """Damps each qubit as in the routed circuits that are nearest in size.

    Routing every circuit of every trial would take hours, so only a few of one run are routed.

    Attributes:
        stages: For each of those, by rising size, `signals_by_degree`. Empty means no noise.
        simulator: What gives the shots before the noise.
    """

    stages: tuple[tuple[float, ...], ...] = ()
    simulator: NativeSampler | MomentSampler = MomentSampler()  # noqa: RUF009
    paid: bool = True
    own_circuit: bool = False
    reset_seconds: float | None = None

    @property
    def uses_model(self) -> bool:  # type: ignore[override]
        return self.simulator.uses_model

    def check(self, graph: Graph) -> None:
        self.simulator.check(graph)

    def check_depth(self, graph: Graph, depth: int) -> None:
        self.simulator.check_depth(graph, depth)

    def signals(self, graph: Graph) -> Floats:
        """For each spin, the factor on its correlations."""
        signals = np.ones(graph.size)
        if self.stages:
            sizes, places = list(map(len, self.stages)), np.linspace(0, 1, graph.size)
            rows = [np.interp(places, np.linspace(0, 1, len(each)), each) for each in self.stages]
            shares = [np.interp(graph.size, sizes, row) for row in np.eye(len(sizes))]
            signals[_by_degree(graph)] = np.average(rows, axis=0, weights=shares)
        return signals

    def sample(self, graph: Graph, angles: Angles, shots: int, seed: int) -> Shots:
        measured = self.simulator.sample(graph, angles, shots, seed)
        flip_bits(measured, np.outer(1 - self.signals(graph), [0.5, 0.5]), seed)
        return measured


def signals_by_degree(graph: Graph, signals: tuple[float, ...]) -> tuple[float, ...]:
    """A spin with more edges meets more gates, in any circuit."""
    return tuple(np.take(signals, _by_degree(graph)).tolist())


def _by_degree(graph: Graph) -> Ints:
    return np.argsort(np.bincount(graph.edges.ravel(), minlength=graph.size), kind="stable")
