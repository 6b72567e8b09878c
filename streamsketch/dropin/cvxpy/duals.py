"""From our duals and reduced costs to the `dual_value` of each CVXPY constraint.

The form's rows, `matrix @ x >= sides`, have multipliers m with `matrix' m = costs` for the objective as one to
minimise. Those of the inequalities are not negative, as CVXPY has them. CVXPY's of an equation is -m.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.model.cvxpy.form import LinearForm
from streamsketch.model.cvxpy.placement import BoundRows, Placement


class DualReader:
    """A linear map from an answer's duals and reduced costs to the duals of the problem's own constraints."""

    def __init__(self, form: LinearForm, placement: Placement, constraints: list[Any]) -> None:
        self._constraints = []
        starts: dict[int, int] = {}
        count = 0
        for constraint in constraints:
            if constraint.id not in starts:  # one that is listed twice gets the sum of its two duals
                starts[constraint.id] = count
                self._constraints.append((constraint.id, slice(count, count + constraint.size), constraint.shape))
                count += constraint.size
        to_entries = _entries_of_rows(form, starts, count)
        on_rows = to_entries[:, placement.kept] @ sp.diags_array(placement.signs, shape=(len(placement.signs),) * 2)
        on_lower, on_upper = (to_entries @ _rows_of_bounds(form, rows) for rows in (placement.lower, placement.upper))
        self.has_bounds = bool(on_lower.nnz or on_upper.nnz)
        """Whether any of the problem's constraints has become a bound."""
        self._map = sp.hstack([on_rows, on_lower, on_upper] if self.has_bounds else [on_rows], format="csr")

    def read(self, duals: FloatArray, reduced_costs: FloatArray | None) -> dict[int, Any]:
        """The dual of each constraint, by the constraint's id.

        Both vectors have the signs of a minimisation. The reduced costs are needed only if `has_bounds`.
        """
        if reduced_costs is None:
            return self._by_constraint(self._map @ duals)
        return self.read_sides(duals, np.maximum(reduced_costs, 0.0), np.minimum(reduced_costs, 0.0))

    def read_sides(self, duals: FloatArray, on_lower: FloatArray, on_upper: FloatArray) -> dict[int, Any]:
        """Like `read`, for reduced costs that are already split between the lower and the upper bounds."""
        multipliers = np.concatenate((duals, on_lower, on_upper)) if self.has_bounds else duals
        return self._by_constraint(self._map @ multipliers)

    def _by_constraint(self, entries: FloatArray) -> dict[int, Any]:
        return {
            key: entries[span].reshape(shape, order="F") if shape else entries.item(span.start)
            for key, span, shape in self._constraints
        }


def _entries_of_rows(form: LinearForm, starts: dict[int, int], count: int) -> sp.csc_array:
    """Turns the multipliers of the form's rows into the entries of all duals, each column by column."""
    entry = np.full(len(form.equal), -1)
    for block in form.blocks:
        if block.constraint is not None:
            entry[block.span] = starts[block.constraint.id] + np.arange(block.span.stop - block.span.start)
    rows = np.flatnonzero(entry >= 0)
    return sp.csc_array((np.where(form.equal[rows], -1.0, 1.0), (entry[rows], rows)), shape=(count, len(entry)))


def _rows_of_bounds(form: LinearForm, bounds: BoundRows) -> sp.csc_array:
    """Turns reduced costs into the multipliers of the rows that have become these bounds."""
    return sp.csc_array((1 / bounds.factors, (bounds.rows, bounds.columns)), shape=form.matrix.shape)
