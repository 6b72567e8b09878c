"""The optimal face as an LP for HiGHS: every variable whose reduced cost is not zero is fixed."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.full.highs import DEFAULT, HOT, LENIENT, Highs, Outcome
from streamsketch.lp.face import FaceUnexplored, Probe, reach_from
from streamsketch.lp.snapping import snapped
from streamsketch.lp.standard_form import Basis, StandardForm


class FullFace:
    def __init__(
        self, form: StandardForm, highs: Highs, values: FloatArray, movable: BoolArray, is_point: bool, deadline: float
    ) -> None:
        self.vertex = values[: form.d]
        self.is_point = is_point
        self._form = form
        self._highs = highs
        self._values = values
        self._movable = movable
        self._deadline = deadline

    def explore(self, probe: Probe, sign: float) -> FloatArray:
        with self._confined(reach_from(self.vertex)):
            for method in HOT, DEFAULT, LENIENT:
                outcome = self._highs.minimise(sign * probe.normal, method, self._deadline)
                if outcome == Outcome.kOptimal:
                    return snapped(self._form, self._highs.solution()[0].values)[: self._form.d]
        raise FaceUnexplored(f"HiGHS ended with the status '{self._highs.describe(outcome)}'")

    def edges(self, probe: Probe, most: int) -> FloatArray:
        """No edges are offered, since HiGHS explores the face only by solving LPs over it."""
        return np.empty((0, self._form.d))

    def pivot_in(self, free: BoolArray, basis: Basis) -> Basis:
        """Pivot each free column into the basis of the face. One that no bound stops spans a line, and stays out."""
        with self._confined(math.inf):
            for j in np.setdiff1d(np.flatnonzero(free[: self._form.d]), basis.basic):
                for sign in 1.0, -1.0:
                    if j not in basis.basic:
                        cost = np.zeros(self._form.d)
                        cost[j] = sign
                        self._highs.minimise(cost, HOT, self._deadline)
                        # An unbounded run leaves a feasible basis but no solution; no cost at all reads it out.
                        if self._highs.minimise(0 * cost, HOT, self._deadline) == Outcome.kOptimal:
                            basis = self._highs.solution()[0]
        return basis

    def _confined(self, reach: float) -> AbstractContextManager[None]:
        """Confine HiGHS to the face for a while. Columns without a bound stay within `reach` of the vertex."""
        form, values = self._form, self._values
        reaches = np.where(np.arange(len(values)) < form.d, reach, np.inf)
        lower = np.where(np.isinf(form.lower), values - reaches, form.lower)
        upper = np.where(np.isinf(form.upper), values + reaches, form.upper)
        return self._highs.bounded(np.where(self._movable, lower, values), np.where(self._movable, upper, values))
