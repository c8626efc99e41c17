"""An allocator's advice for an RQAOA loop that is not ours."""

from collections.abc import Hashable, Mapping

import numpy as np

from shotctl.api.counts import Counts, bits_of
from shotctl.arrays import Shots
from shotctl.errors import ShotctlError, require_integer
from shotctl.problems.graph import Graph
from shotctl.problems.ising import Problem
from shotctl.problems.reduction import Lineage
from shotctl.rqaoa.drivers import check_problem
from shotctl.rqaoa.estimators import Estimator, StepView
from shotctl.rqaoa.evidence import Allocator, Evidence, as_allocator
from shotctl.rqaoa.options import RunOptions
from shotctl.rqaoa.rules import Rule
from shotctl.rqaoa.tally import Tally
from shotctl.spending.signal import SignalWatch


class Advisor:
    """Takes your counts and says how many shots to take next. Use one for each run.

    Args:
        allocator: Decides each step's shots.
        cap: The most shots of one step.
        estimator: As for `run_rqaoa`.
        rule: As for `run_rqaoa`.
        seed: Sets the breaking of ties.
        depth: Your circuit's layers. Neural measures a deep one more.

    Examples:
        >>> import shotctl
        >>> advisor = shotctl.Advisor(shotctl.Uniform(), cap=10)
        >>> advisor.start_step(shotctl.Problem.from_edges([("a", "b"), ("b", "c")]))
        >>> advisor.next_shots()
        10
        >>> advisor.add_counts({"001": 6, "110": 3, "010": 1})
        >>> advisor.next_shots(), advisor.choice()
        (0, ('a', 'b', -1))
    """

    def __init__(
        self,
        allocator: Allocator,
        *,
        cap: int = RunOptions.cap,
        estimator: Estimator | str | None = None,
        rule: Rule | None = None,
        seed: int = 0,
        depth: int | None = None,
    ) -> None:
        require_integer("seed", seed, 0)
        if depth is not None:
            require_integer("depth", depth, 1)
        self._depth = depth
        options = RunOptions(
            allocator=as_allocator(allocator), estimator=estimator, rule=rule, cap=cap
        )
        self._steps = Tally(options.checked(), seed)
        self._watch = SignalWatch()

    def start_step(self, problem: Problem) -> None:
        """Begin a step on your reduced problem, whose node i is your circuit's qubit i.

        Evidence is carried over only if `problem` is the last one with `choice()` applied: the
        same labels, but for one of the two that were merged.

        Args:
            problem: It must have edges, and no fields.

        Raises:
            ShotctlError: It has fields, or no edge.
        """
        check_problem(problem)
        if problem.model:
            raise ShotctlError("The advisor cannot keep your merges feasible; use run_rqaoa.")
        if not len(problem.weights) or problem.fields.any():
            raise ShotctlError(
                "The advisor needs a problem with edges and without fields; turn each field "
                "into an edge to one extra node, and solve an edgeless rest classically."
            )
        lineage = self._lineage_to(problem.graph) if self._steps.step >= 0 else None
        view = StepView(problem.graph, None, self._depth, own_circuit=True)
        self._steps.begin_step(view, lineage, self._steps.options.cap)

    def next_shots(self) -> int:
        """How many more shots to take; 0 means that it is time to merge."""
        return self._tally.ask()

    def add_counts(self, counts: Mapping[str, int]) -> None:
        """Hand over one round's counts, in Qiskit's order: the last character is qubit 0.

        Args:
            counts: How often each bitstring was measured.

        Raises:
            ShotctlError: No step has begun, or the counts are empty or of another width.

        Warns:
            SignalWarning: The counts are too near noise to trust.
        """
        shots = _as_shots(counts, self._tally.graph.size)
        self._tally.add(shots)
        self._watch.add([self._tally.graph], [shots])

    def choice(self) -> tuple[Hashable, Hashable, int]:
        """The merge that the evidence favours.

        Returns:
            (u, v, sign), which says to impose z_u·z_v = sign. u and v are your labels.
        """
        edge, sign = self._tally.choice()
        u, v = (self._tally.graph.labels[spin] for spin in self._tally.graph.edges[edge])
        return u, v, sign

    @property
    def evidence(self) -> Evidence:
        """What the allocator sees now."""
        return self._tally.evidence

    @property
    def _tally(self) -> Tally:
        if self._steps.step < 0:
            raise ShotctlError("No step has begun; call start_step(problem) first.")
        return self._steps

    def _lineage_to(self, graph: Graph) -> Lineage | None:
        (u, v, sign), before = self.choice(), self._steps.graph
        position = {label: index for index, label in enumerate(graph.labels)}
        if (u in position and v in position) or not position.keys() <= set(before.labels):
            return None
        kept, removed = (u, v) if u in position else (v, u)
        spin_map = np.array([position.get(kept if x == removed else x, -1) for x in before.labels])
        signs = np.array([sign if label == removed else 1 for label in before.labels])
        return Lineage(before, graph, self._steps.choice()[0], spin_map, signs)


def _as_shots(counts: Mapping[str, int], width: int) -> Shots:
    if not isinstance(counts, Mapping):
        raise ShotctlError(f"counts is a {type(counts).__name__}; pass one round's dict of counts.")
    bits = bits_of(counts, [width])
    for key, count in counts.items():
        require_integer(f"The count of {key!r}", count, 0)
    if not sum(counts.values()):
        raise ShotctlError("The counts hold no shot; pass those of a finished round.")
    return Counts(bits, np.array(list(counts.values()))).shots()
