"""The updates of the neural learner, as functions of arrays.

A stored step holds what would have followed from merging at every level of shots. So the expected
cost of the policy within a step is computed over all its choices, not sampled, and only the value
of the next step is left to a critic.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from shotctl.allocators.neural import LEVELS, price_inputs
from shotctl.network import Layers, forward

_COUNT = len(LEVELS)
# [level, choice]: a step may merge, which is choice 0, or rise to a higher level.
_ALLOWED = np.triu(np.ones((_COUNT, _COUNT), bool), 1) | (np.arange(_COUNT) == 0)


class Batch(NamedTuple):
    """Steps, each at every level. Costs and losses are in one unit.

    Attributes:
        inputs: Shape (steps, levels, inputs), what the policy sees.
        rises: Shape (steps, levels, levels), the cost of a round from one level to another.
        merges: Shape (steps, levels), the loss of merging there, plus the next step's value.
    """

    inputs: Any
    rises: Any
    merges: Any


class Prices(NamedTuple):
    """For each step: the costs of a round and of the cap, and the penalty that is shown."""

    of_round: Any
    of_cap: Any
    penalty: Any


def priced(steps: Any, prices: Prices, weights: Any, critic: Layers, discount: float) -> Batch:
    """Stored steps as a batch. A step's loss costs the penalty times its `weights`."""
    penalties, shown = (prices.penalty * weights)[:, None], price_inputs(*prices)
    # In this unit, steps of high and of low penalty weigh about alike.
    unit = np.sqrt(1 + penalties)
    later = forward(critic, _inputs(steps["next"], shown))[-1][..., 0]
    rises = prices.of_round[:, None, None] + prices.of_cap[:, None, None] * (
        LEVELS - LEVELS[:, None]
    )
    merges = penalties * steps["loss"] / unit
    merges += discount * steps["goes_on"] * later
    inputs = _inputs(steps["seen"], shown)
    return Batch(inputs, (rises / unit[:, None]).astype("f"), merges.astype("f"))


def _inputs(seen: Any, prices: Any) -> Any:
    repeated = np.broadcast_to(prices[:, None], (*seen.shape[:2], 2))
    return np.concatenate([seen, repeated], axis=-1, dtype="f")


def initial_layers(widths: Sequence[int], rng: np.random.Generator) -> Layers:
    """He's initialisation, with a last layer near zero."""
    scales = [np.sqrt(2 / width) for width in widths[:-2]] + [0.01]
    return tuple(
        ((scale * rng.standard_normal(shape)).astype("f"), np.zeros(shape[1], "f"))
        for scale, shape in zip(scales, pairwise(widths), strict=True)
    )


def choice_chances(scores: Any, inputs: Any) -> Any:
    """π: the softmax of scores of shape (steps, levels, heads, choices), over allowed choices."""
    barred = np.where(_ALLOWED, 0, -1e4).astype("f")[:, None] + np.zeros_like(scores)
    # The first input says that the step must measure.
    barred[:, :-1, :, 0] -= 1e4 * inputs[:, :-1, :1]
    scores = scores + barred
    odds = np.exp(np.maximum(scores - scores.max(axis=-1, keepdims=True), -30))
    odds *= barred == 0
    return odds / odds.sum(axis=-1, keepdims=True)


def visits(chances: Any) -> Any:
    """The chance that a step passes each level, given π of shape (steps, levels, levels)."""
    passing = np.zeros_like(chances[:, 0])
    passing[:, 0] = 1
    for level in range(_COUNT - 1):
        passing[:, level + 1 :] += passing[:, level, None] * chances[:, level, level + 1 :]
    return passing


def stop_chances(actor: Layers, seen: Any, prices: Any) -> Any:
    """The chance that one step merges at each level, given what it sees at each."""
    inputs = _inputs(seen[None], prices[None])
    scores = forward(actor, inputs)[-1].reshape(1, _COUNT, 2, _COUNT)
    chances = choice_chances(scores, inputs)[:, :, 0]
    return (visits(chances) * chances[:, :, 0])[0].astype(float)


def action_values(chances: Any, batch: Batch) -> tuple[Any, Any]:
    """Q for both heads, and each step's expected cost. After the second head's round, it merges."""
    values = np.empty_like(chances)
    values[:, :, 1] = batch.rises + batch.merges[:, None]
    values[..., 0] = batch.merges[:, :, None]
    expected = np.zeros_like(batch.merges)
    for level in reversed(range(_COUNT)):
        values[:, level, 0, 1:] = batch.rises[:, level, 1:] + expected[:, 1:]
        expected[:, level] = (chances[:, level, 0] * values[:, level, 0]).sum(axis=-1)
    return values, expected[:, 0]


def actor_gradient(
    actor: Layers, batch: Batch, temperature: float, floor: float = 0.05
) -> tuple[Layers, Any]:
    """The gradient of Σ π·(Q + temperature·log π), and each step's expected cost.

    This is the policy gradient theorem (Sutton et al., 2000), summed over all choices. Each level
    counts by the chance that a step passes it, and by `floor` more, since other caps and limits on
    rounds lead there.
    """
    outputs = forward(actor, batch.inputs.reshape(-1, batch.inputs.shape[-1]))
    chances = choice_chances(outputs[-1].reshape(-1, _COUNT, 2, _COUNT), batch.inputs)
    values, expected = action_values(chances, batch)
    values += temperature * np.log(chances + 1e-12)
    advantages = values - (chances * values).sum(axis=-1, keepdims=True)
    weights = (visits(chances[:, :, 0]) + floor) / len(expected)
    slopes = weights[:, :, None, None] * chances * advantages
    return backward(actor, outputs, slopes.reshape(outputs[-1].shape)), expected


def critic_gradient(critic: Layers, inputs: Any, targets: Any) -> tuple[Layers, float]:
    """The gradient of half the mean squared error, and that error."""
    outputs = forward(critic, inputs)
    errors = outputs[-1] - targets[:, None]
    return backward(critic, outputs, errors / len(errors)), float((errors**2).mean())


def backward(layers: Layers, outputs: list[Any], slopes: Any) -> Layers:
    """Backpropagate the slopes of a loss by the scores to every weight and bias."""
    gradients = []
    for (weights, _), inputs in zip(layers[::-1], outputs[-2::-1], strict=True):
        gradients.append((inputs.T @ slopes, slopes.sum(axis=0)))
        slopes = (slopes @ weights.T) * (inputs > 0)
    return tuple(gradients[::-1])


class Adam:
    """Kingma and Ba's optimiser, with decoupled weight decay. It updates `layers` in place."""

    def __init__(self, layers: Layers, decay: float) -> None:
        self._arrays = [array for layer in layers for array in layer]
        self._moments = [np.zeros((2, *array.shape), "f") for array in self._arrays]
        self._decay, self._steps = decay, 0

    def step(self, gradients: Layers, rate: float) -> None:
        """Move against the gradients."""
        self._steps += 1
        unbiased = rate * (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        slopes = (array for layer in gradients for array in layer)
        for array, (mean, square), slope in zip(self._arrays, self._moments, slopes, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            array -= unbiased * mean / (np.sqrt(square) + 1e-8) + rate * self._decay * array
