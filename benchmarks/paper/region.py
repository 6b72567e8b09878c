"""The feasible region in the form that projection methods need: inequalities around an interior origin."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.linalg import null_space

from benchmarks.paper.highs import central_point
from streamsketch import Model
from streamsketch.arrays import FloatArray

TIGHT = 1e-6


@dataclass(frozen=True)
class Region:
    """x = centre + basis @ w is feasible exactly when rows @ w <= 1.

    So every projection of w is feasible, equalities included. The columns of `rows` are orthonormal, which makes the
    region about as wide one way as another, whatever units the model uses.
    """

    centre: FloatArray
    basis: FloatArray
    rows: FloatArray
    inverse: FloatArray
    """Takes x - centre to w."""

    @classmethod
    def of(cls, model: Model) -> Region:
        centre = central_point(model)
        normals, limits = inequalities(model)
        slack = limits - normals @ centre
        # What is tight at a point of the relative interior is tight everywhere: an equality, stated or not.
        tight = slack < TIGHT
        free = null_space(normals[tight].toarray()) if tight.any() else np.eye(model.num_columns)
        rows, stretch = np.linalg.qr(normals[~tight] @ free / slack[~tight, None])
        return cls(centre, free @ np.linalg.inv(stretch), rows, stretch @ free.T)

    @property
    def dimension(self) -> int:
        return len(self.inverse)


def inequalities(model: Model) -> tuple[sp.csr_array, FloatArray]:
    """All rows and bounds as G x <= h."""
    both = sp.vstack([model.matrix, sp.eye_array(model.num_columns)])
    limits = np.r_[model.row_upper, model.upper, -model.row_lower, -model.lower]
    finite = np.isfinite(limits)
    return sp.vstack([both, -both], format="csr")[finite], limits[finite]
