"""The cost-only neural baseline: a small network maps each cost to a projection of its own."""

from __future__ import annotations

import numpy as np

from benchmarks.paper.dense_simplex import minimise
from benchmarks.paper.region import Region
from streamsketch.arrays import FloatArray

HIDDEN = 8
HIDDEN_GAIN = 0.15
"""Keeps the hidden units small beside the bias, which has most to learn, as the costs differ little."""
FIRST_STEP = 1.2


class Network:
    """P(c) = sum_h a_h(c) W_h, with a = (1, gain tanh(V c~)) and c~ the centred and scaled cost."""

    def __init__(self, region: Region, size: int, costs: FloatArray, steps: int, rng: np.random.Generator) -> None:
        """Start from random weights and take `steps` normalised gradient steps, one training cost each."""
        self._region = region
        self._mean = costs.mean(axis=0)
        self._spread = float(np.linalg.norm(costs - self._mean)) / len(costs) ** 0.5 or 1.0
        self.inner = rng.normal(size=(HIDDEN, len(self._mean)))
        self.outer = np.zeros((1 + HIDDEN, region.dimension * size))
        self.outer[0] = rng.normal(size=region.dimension * size) / np.sqrt(region.dimension)
        for step in range(steps):
            inner, outer = self.gradient(costs[step % len(costs)])
            length = FIRST_STEP * (1 - step / steps) ** 2 / max(float(np.linalg.norm(outer[0])), 1e-300)
            self.inner -= length * inner
            self.outer -= length * outer

    def __call__(self, costs: FloatArray) -> FloatArray:
        points = []
        for cost in costs:
            projection = self._forward(cost)[2]
            y, _ = minimise(self._region.rows @ projection, cost @ self._region.basis @ projection)
            points.append(projection @ y)
        return self._region.centre + np.array(points) @ self._region.basis.T

    def gradient(self, cost: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of the projected LP's value v in the two layers, from the envelope theorem: dv/dP = (c + rows' u) y'."""
        features, activations, projection = self._forward(cost)
        rows, objective = self._region.rows, cost @ self._region.basis
        y, multipliers = minimise(rows @ projection, objective @ projection)
        by_projection = np.outer(objective + multipliers @ rows, y).ravel()
        by_hidden = self.outer[1:] @ by_projection * (HIDDEN_GAIN - activations[1:] ** 2 / HIDDEN_GAIN)
        return np.outer(by_hidden, features), np.outer(activations, by_projection)

    def _forward(self, cost: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        features = (cost - self._mean) / self._spread
        activations = np.append(1.0, HIDDEN_GAIN * np.tanh(self.inner @ features))
        return features, activations, (activations @ self.outer).reshape(self._region.dimension, -1)
