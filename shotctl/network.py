"""A small network of ReLU layers, in NumPy."""

from typing import Any

import numpy as np

Layers = tuple[tuple[Any, Any], ...]


def forward(layers: Layers, inputs: Any) -> list[Any]:
    """The inputs, each hidden layer's output after a ReLU, and the scores."""
    outputs = [inputs]
    for weights, biases in layers[:-1]:
        outputs.append(np.maximum(outputs[-1] @ weights + biases, 0))
    return [*outputs, outputs[-1] @ layers[-1][0] + layers[-1][1]]


def as_layers(lists: Any, dtype: Any = float) -> Layers:
    """New arrays of each layer's weights and biases."""
    return tuple((np.array(weights, dtype), np.array(biases, dtype)) for weights, biases in lists)


def as_lists(layers: Layers) -> list[Any]:
    """Plain data, rounded as a file holds it."""
    return [[array.astype(float).round(5).tolist() for array in layer] for layer in layers]
