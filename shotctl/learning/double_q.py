"""Tabular Double Q-learning."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shotctl.arrays import Floats, Ints


class Transition(NamedTuple):
    """One step of an episode. The next transition's state is the state that it led to."""

    state: tuple[int, ...]
    action: int
    reward: float


def double_q_target(reward: float, discount: float, own: Floats, other: Floats) -> float:
    """r + γ·Q_j(s′, argmax_a Q_i(s′, a)), given the rows `own` = Q_i(s′) and `other` = Q_j(s′).

    >>> double_q_target(-1.0, 0.5, np.array([0.0, 3.0]), np.array([9.0, 4.0]))
    1.0
    """
    return reward + discount * float(other[own.argmax()])


def epsilon_greedy(values: Floats, epsilon: float, rng: np.random.Generator) -> int:
    """Any action with probability ε; otherwise one of the best."""
    if rng.random() < epsilon:
        return int(rng.integers(len(values)))
    (best,) = np.nonzero(values == values.max())
    return int(best[rng.integers(len(best))])


def learn_episode(
    q: Floats,
    visits: Ints,
    episode: Sequence[Transition],
    learning_rate: float,
    discount: float,
    rng: np.random.Generator,
) -> None:
    """Apply Q_i(s, a) ← (1 − α)·Q_i(s, a) + α·target in place, with i drawn anew at each step.

    No state recurs within an RQAOA episode, since m falls at every step. Updating in order
    after the episode therefore gives the same tables as updating during it.
    """
    for t, (state, action, reward) in enumerate(episode):
        i = int(rng.integers(2))
        target = reward
        if t + 1 < len(episode):
            following = episode[t + 1].state
            target = double_q_target(reward, discount, q[i][following], q[1 - i][following])
        q[i][state][action] += learning_rate * (target - q[i][state][action])
        visits[state][action] += 1
