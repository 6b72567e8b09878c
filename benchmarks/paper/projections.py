"""The baselines that use one projection for all costs: random, and principal components of the training optima."""

from __future__ import annotations

import numpy as np

from benchmarks.paper.dense_simplex import minimise
from benchmarks.paper.region import Region
from streamsketch.arrays import FloatArray


class Projection:
    """Solves over x = centre + directions @ y, subject to rows @ y <= 1."""

    def __init__(self, region: Region, matrix: FloatArray) -> None:
        orthonormal = np.linalg.qr(matrix).Q
        self.centre = region.centre
        self.directions: FloatArray = region.basis @ orthonormal
        self.rows = region.rows @ orthonormal

    def __call__(self, costs: FloatArray) -> FloatArray:
        steps: FloatArray = np.array([minimise(self.rows, cost)[0] for cost in costs @ self.directions])
        return self.centre + steps @ self.directions.T


def random_projection(region: Region, size: int, rng: np.random.Generator) -> Projection:
    return Projection(region, rng.normal(size=(region.dimension, size)))


def pca_projection(region: Region, size: int, optima: FloatArray, rng: np.random.Generator) -> Projection:
    """The mean optimum and its size - 1 principal components. Random directions make up for missing ones."""
    mean = optima.mean(axis=0)
    deviations = optima - mean
    variances, mixtures = np.linalg.eigh(deviations @ deviations.T)
    leading = np.flatnonzero(variances > 1e-13 * max(variances[-1], np.abs(mean).max() ** 2))[::-1][: size - 1]
    learned = region.inverse @ np.c_[mean - region.centre, deviations.T @ mixtures[:, leading]]
    return Projection(region, np.c_[learned, rng.normal(size=(region.dimension, size - learned.shape[1]))])
