"""The ridge Mahalanobis score, whose sublevel sets are the ellipsoids that a prior chooses from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import SnapshotError
from streamsketch.snapshot import Snapshot, read_array

RIDGE = 0.05
"""In units of each column's own variance."""
LEAST_VARIANCE = RIDGE / 100
"""An axis far shorter than the ridge changes no score, and would only cost time."""
MAX_AXES = 32
MAX_SCORE = 1e300
"""Stands for a score that has overflowed, since a snapshot holds only finite numbers."""
BLOCK_ENTRIES = 2**17
LEAST_BLOCK_ROWS = 16
"""Costs are scored in blocks of about a megabyte, which stay in the cache, but of at least this many rows."""


@dataclass(frozen=True)
class Score:
    """z' (S + ridge I)^-1 z times the ridge, where z is the cost in units of each column's spread.

    S is the covariance of z, cut to its leading eigenpairs (s_i, v_i). By the Woodbury identity the score is
    |z|^2 - sum_i (a_i' z)^2 with the axes a_i = sqrt(s_i / (s_i + ridge)) v_i, so no d-by-d matrix is formed.
    """

    centre: FloatArray
    spread: FloatArray
    axes: FloatArray

    @classmethod
    def fit(cls, costs: FloatArray) -> Score:
        count, dimension = costs.shape
        z = costs - costs[0]  # exactly zero in a constant column, which subtracting a rounded mean is not
        shift = z.mean(axis=0)
        z -= shift
        spread = _column_spreads(z)
        z /= spread * np.sqrt(count)
        variances, mixtures = np.linalg.eigh(z @ z.T)
        kept = np.flatnonzero(variances > LEAST_VARIANCE)[-MAX_AXES:]
        # The variance along the axes that are dropped is spread evenly over the other dimensions.
        variance_left = max(0.0, variances.sum() - variances[kept].sum())
        ridge = RIDGE + variance_left / max(dimension - len(kept), 1)
        axes = (mixtures[:, kept] / np.sqrt(variances[kept] + ridge)).T @ z
        return cls(costs[0] + shift, spread, axes)

    def __call__(self, costs: FloatArray) -> FloatArray:
        scores = np.empty(len(costs))
        step = max(LEAST_BLOCK_ROWS, BLOCK_ENTRIES // len(self.centre))
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, len(costs), step):
                z = costs[start : start + step] - self.centre
                z /= self.spread
                along = z @ self.axes.T
                scores[start : start + step] = np.vecdot(z, z) - np.vecdot(along, along)
            return np.where(np.abs(scores) < MAX_SCORE, scores, MAX_SCORE)

    @property
    def memory_bytes(self) -> int:
        return self.centre.nbytes + self.spread.nbytes + self.axes.nbytes

    def snapshot(self) -> Snapshot:
        return {"centre": self.centre, "spread": self.spread, "axes": self.axes}

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, dimension: int) -> Score:
        spread = read_array(snapshot, "spread", np.float64, dimension)
        if spread.min() <= 0:
            raise SnapshotError("the saved 'spread' is not positive")
        centre = read_array(snapshot, "centre", np.float64, dimension)
        return cls(centre, spread, read_array(snapshot, "axes", np.float64, None, dimension))


def _column_spreads(deviations: FloatArray) -> FloatArray:
    """Standard deviations. A constant column borrows that of a typical column, in case it moves later."""
    spread: FloatArray = np.sqrt(np.einsum("ij,ij->j", deviations, deviations) / len(deviations))
    moves = spread > 0
    spread[~moves] = np.median(spread[moves]) if moves.any() else 1.0
    return spread
