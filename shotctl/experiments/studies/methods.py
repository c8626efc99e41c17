"""The methods that several studies compare, built from conf/."""

from dataclasses import replace
from typing import Any

from shotctl.allocators.neural import COSTS, Neural
from shotctl.experiments.defaults import conf
from shotctl.experiments.execution.components import Component
from shotctl.experiments.protocol.evaluation import UNIFORM, Method


def shipped(name: str, **changes: Any) -> Any:
    """Build an option of a config group, such as "allocator/frugal"."""
    return Component.of(conf(name) | changes).build()


CARRY = shipped("estimator/carry")
HEURISTIC = Method(name="heuristic", allocator=shipped("allocator/heuristic"))
UNIFORM_CARRY = replace(UNIFORM, name="uniform+carry", estimator=CARRY)
FRUGAL = Method(name="frugal+carry", allocator=shipped("allocator/frugal"), estimator=CARRY)
ONE_ROUND = replace(
    FRUGAL, name="frugal(max_rounds=1)+carry", allocator=shipped("allocator/frugal", max_rounds=1)
)
TIME_CAP = conf("protocol")["time_cap"]


def neural_method(allocator: Neural, name: str = "", **labels: Any) -> Method:
    """With its own estimator. One that saves time has one cap on every problem."""
    saves_time = allocator.cost == "time"
    return Method(
        name=name or ("neural(cost=time)" if saves_time else "neural"),
        allocator=allocator,
        estimator=allocator.default_estimator,
        options={"cap": TIME_CAP} if saves_time else {},
        **labels,
    )


NEURALS = NEURAL, NEURAL_TIME = [neural_method(Neural(cost=cost)) for cost in COSTS]
