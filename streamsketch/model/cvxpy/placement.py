"""What becomes of each row of a `LinearForm`: a row of the model, a bound, or nothing. Needs cvxpy."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import Equality, Inequality

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.model.cvxpy.form import LinearForm
from streamsketch.model.fingerprints import first_signs
from streamsketch.model.numbers import INFINITE


class BoundRows(NamedTuple):
    """The rows that become the lower, or the upper, bounds of columns."""

    rows: IntArray
    columns: IntArray
    factors: FloatArray
    """The one entry of each of those rows."""


class Placement(NamedTuple):
    sides: FloatArray
    """The right-hand sides of all rows of the form, at the parameters' defaults."""
    kept: BoolArray
    """The rows that stay rows."""
    signs: FloatArray
    """For each row that stays, -1 if the model has it negated and otherwise 1."""
    lower: BoundRows
    upper: BoundRows


def placement_of(form: LinearForm, defaults: FloatArray) -> Placement:
    sides = form.sides @ np.append(defaults, 1.0)
    kept = form.equal | ~(sides <= -INFINITE)  # x <= inf says nothing
    lower, spent_on_lower = _bound_rows(form, sides, kept, 1)
    upper, spent_on_upper = _bound_rows(form, sides, kept, -1)
    kept &= ~(spent_on_lower | spent_on_upper)
    return Placement(sides, kept, _signs(form, kept)[kept], lower, upper)


def _bound_rows(form: LinearForm, sides: FloatArray, rows: BoolArray, sign: int) -> tuple[BoundRows, BoolArray]:
    """Inequalities on one variable make lower (sign 1) or upper bounds, which cost the solver much less than rows.

    Also returns all the rows that are no longer needed.
    """
    matrix = form.matrix
    single = np.flatnonzero(rows & ~form.equal & (np.diff(matrix.indptr) == 1))
    single = single[np.sign(matrix.data[matrix.indptr[single]]) == sign]
    columns = matrix.indices[matrix.indptr[single]]
    factors = matrix.data[matrix.indptr[single]]
    moving = np.diff(form.sides[single][:, :-1].indptr) > 0
    # Each column takes its tightest constant limit, or else its first moving one. Other moving ones stay rows.
    order = np.lexsort((np.where(moving, 0.0, -sides[single] / np.abs(factors)), moving, columns))
    chosen = order[np.unique(columns[order], return_index=True)[1]]
    spent = np.zeros(len(rows), np.bool_)
    spent[single[chosen]] = True
    spent[single[~moving]] = True
    return BoundRows(single[chosen], columns[chosen], factors[chosen]), spent


def _signs(form: LinearForm, kept: BoolArray) -> FloatArray:
    """All rows of a constraint get one sign, so that their duals do. Other rows start with a positive entry."""
    matrix: sp.csr_array = form.matrix
    signs = first_signs(matrix)
    has_variables = kept & (np.diff(matrix.indptr) > 0)
    for block in form.blocks:
        rows = block.span.start + np.flatnonzero(has_variables[block.span])
        if block.constraint is not None and len(rows):
            signs[rows] = _sign_as_written(block.constraint) or signs[rows[0]]
    return signs


def _sign_as_written(constraint: Any) -> int:
    """The sign that makes a row of the side with the variables, and a limit of the other. 0 if that cannot be told.

    The form has `left - right` for an equation, and `right - left` for `left <= right`.
    """
    if not isinstance(constraint, Equality | Inequality):
        return 1
    has_left, has_right = (bool(side.variables()) for side in constraint.args)
    if isinstance(constraint, Equality):
        return 1 if has_left else -1
    # CVXPY keeps `a >= b` as `b <= a`, so with variables on both sides it is not known which was written first.
    return has_right - has_left
