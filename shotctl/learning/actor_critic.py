"""The updates of the neural learner, as functions of arrays.

A stored step holds what would have followed from merging at every level of shots. So the expected
cost of the policy within a step is computed over all its choices, not sampled, and only the value
of the next step is left to a critic.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from shotctl.allocators.neural import LEVELS, Layers, forward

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
    # The first input says that nothing is known; such a step must measure.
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


def actor_gradient(actor: Layers, batch: Batch, temperature: float) -> tuple[Layers, Any]:
    """The gradient of Σ π·(Q + temperature·log π), and each step's expected cost."""
    outputs = forward(actor, batch.inputs.reshape(-1, batch.inputs.shape[-1]))
    chances = choice_chances(outputs[-1].reshape(-1, _COUNT, 2, _COUNT), batch.inputs)
    values, expected = action_values(chances, batch)
    values += temperature * np.log(chances + 1e-12)
    advantages = values - (chances * values).sum(axis=-1, keepdims=True)
    # Every level keeps a little weight, since other caps and limits on rounds lead there.
    weights = (visits(chances[:, :, 0]) + 0.05) / len(expected)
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

    def __init__(self, layers: Layers, rate: float, decay: float) -> None:
        self._arrays = [array for layer in layers for array in layer]
        self._moments = [np.zeros((2, *array.shape), "f") for array in self._arrays]
        self._rate, self._decay, self._steps = rate, decay, 0

    def step(self, gradients: Layers) -> None:
        """Move against the gradients."""
        self._steps += 1
        rate = self._rate * (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        slopes = (array for layer in gradients for array in layer)
        for array, (mean, square), slope in zip(self._arrays, self._moments, slopes, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            array -= rate * mean / (np.sqrt(square) + 1e-8) + self._rate * self._decay * array
