"""Exact compression as the paper judges it: the r-variable LP of a sketch, with no proof and no fallback."""

from __future__ import annotations

import numpy as np

from benchmarks.paper import highs
from benchmarks.paper.region import inequalities
from streamsketch import Model, Solver
from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.full.highs import PRIMAL

ROUNDING = 1e-9
OPTIONS = {
    "presolve": "off",
    "simplex_strategy": PRIMAL,
    "simplex_scale_strategy": 0,  # orthonormal directions are well scaled, and scaling would blow up their rounding
    "primal_feasibility_tolerance": ROUNDING,
    "dual_feasibility_tolerance": ROUNDING,
}


class FrozenSlice:
    """anchor + range(directions), as a solver's sketch is now."""

    def __init__(self, solver: Solver) -> None:
        if solver.sketch.anchor is None:
            raise ValueError("the sketch is empty")
        self._model = solver.model
        self.anchor: FloatArray = solver.sketch.anchor.copy()
        self.directions: FloatArray = solver.sketch.directions.copy()
        self.rank = solver.sketch.rank
        self._size = max(1.0, float(np.abs(self.anchor).max()))

    def holds(self, points: FloatArray) -> BoolArray:
        offsets = points - self.anchor
        outside = offsets - offsets @ self.directions @ self.directions.T
        held: BoolArray = np.abs(outside).max(axis=1) <= 1e-7 * self._size
        return held

    def lp(self) -> Model:
        """G (anchor + size * directions @ z) <= h, without the rows that do not depend on z."""
        normals, limits = inequalities(self._model)
        rows = normals @ self.directions
        rows[np.abs(rows) < ROUNDING] = 0
        slack, used = np.maximum(limits - normals @ self.anchor, 0) / self._size, rows.any(axis=1)
        return Model.from_arrays(np.zeros(self.rank), A_ub=rows[used], b_ub=slack[used], bounds=(None, None))

    def __call__(self, costs: FloatArray) -> FloatArray:
        if not self.rank:
            return np.tile(self.anchor, (len(costs), 1))
        lp, objectives = self.lp(), costs @ self.directions / np.abs(costs).max()
        solver = highs.load(lp, **OPTIONS)
        steps = highs.solve_each(solver, objectives)
        # These LPs are very degenerate, and now and then a hot start ends outside them.
        astray = (steps @ lp.matrix.T > lp.row_upper + 10 * ROUNDING).any(axis=1)
        steps[astray] = highs.solve_each(solver, objectives[astray], hot=False)
        return self.anchor + self._size * steps @ self.directions.T
