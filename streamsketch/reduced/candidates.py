"""Which variables should join the working set after the compiled loop has stopped for want of some."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.lanes import LANES
from streamsketch.lp.standard_form import matrix_of
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.working_set import WorkingSet


class Candidates:
    def __init__(self, working_set: WorkingSet) -> None:
        self._working_set = working_set
        self._form = working_set.form
        self._proof = working_set.stream.proof

    def named_by_proof(self, count: int, most: int) -> IntArray:
        """Those of the last proof's `count` candidates that gain most. A far cost names many that are never used."""
        variables = self._proof.candidates[:count]
        if count <= most:
            return np.sort(variables)
        scores = self._proof.gains[:count] / (1 + self._form.column_norm[variables])
        return np.sort(variables[np.argpartition(-scores, most)[:most]])

    def blocked_row(self) -> FloatArray:
        """After BLOCKED: weights for the rows that prove infeasibility, unless `unblocking` finds variables."""
        return self._duals_and_blocked_row()[:, 1].copy()

    def unblocking(self, request: FloatArray, most: int) -> IntArray:
        """After BLOCKED: variables outside the working set that can help, the cheapest by the dual ratio test."""
        working_set, form = self._working_set, self._form
        negated_reduced_costs, rates = (self._transposed @ self._duals_and_blocked_row()).T
        values, bounds = working_set.reference_in_hand.values, working_set.instance
        has_room = np.where(rates > 0, values < bounds.upper, values > bounds.lower)
        helpful = np.flatnonzero(has_room & ~working_set.tableau.known & (np.abs(rates) > TOLERANCES.pivot))
        if len(helpful) <= most:
            return helpful
        cost = working_set.requests.costs[0] if working_set.requests.has_parameters else request
        negated_reduced_costs[: form.d] -= cost * form.cost_scale
        ratios = -negated_reduced_costs[helpful] / rates[helpful]
        return np.sort(helpful[np.argpartition(ratios, most)[:most]])

    def _duals_and_blocked_row(self) -> FloatArray:
        """As two columns. `price_blocked_row` has left them in the first two lanes of the proof's duals."""
        return self._proof.y[: LANES * self._form.m].reshape(-1, LANES)[:, :2]

    @cached_property
    def _transposed(self) -> sp.csr_array:
        return matrix_of(self._form).T
