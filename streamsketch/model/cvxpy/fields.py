"""The fields of a `Model`, from a CVXPY problem. Needs cvxpy."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import ModelError
from streamsketch.model.cvxpy.form import LinearForm, linear_form
from streamsketch.model.numbers import INFINITE
from streamsketch.model.parameters.maps import Parameters, origin_of


def cvxpy_fields(problem: Any) -> dict[str, Any]:
    form = linear_form(problem)
    for k in np.flatnonzero(~(np.abs(form.defaults) < INFINITE))[:1]:
        raise ModelError(f"the value of {form.parameter_names[k]!r} is its default, so it must be finite")
    at_defaults = np.append(form.defaults, 1.0)
    sides = form.sides @ at_defaults
    rows = form.equal | ~(sides <= -INFINITE)  # x <= inf says nothing
    maps = {"cost": form.costs[:, :-1], "offset": form.offset[:, :-1]}
    entries = {"cost": form.costs @ at_defaults, "offset": form.offset @ at_defaults}
    # The constants are kept apart, since an entry can lose their digits beside a large default.
    at_zero = np.append(np.zeros(len(form.defaults)), 1.0)
    constant_sides = form.sides @ at_zero
    constants = {"cost": form.costs @ at_zero, "offset": form.offset @ at_zero}
    for i in np.flatnonzero(~rows & (constant_sides > -INFINITE))[:1]:
        raise ModelError(
            f"the parameters' values give {form.row_names[i]!r} a limit of {INFINITE:g} or more in size, which counts "
            "as infinite, so no request could move it; give them smaller values"
        )

    # Rows with one variable become its bounds.
    for target, sign in ("lower", 1), ("upper", -1):
        chosen, columns, factors, spent = _bounds(form, sides, rows, sign)
        pick = sp.csr_array((1 / factors, (columns, chosen)), shape=form.matrix.shape[::-1])
        maps[target] = pick @ form.sides[:, :-1]
        entries[target] = np.full(form.matrix.shape[1], -sign * np.inf)
        entries[target][columns] = sides[chosen] / factors + 0.0
        constants[target] = np.zeros(form.matrix.shape[1])
        constants[target][columns] = constant_sides[chosen] / factors
        rows &= ~spent

    # CVXPY writes both a == b and a <= b as b - a, with some sign. A row reads better with its first entry positive.
    matrix = form.matrix[rows]
    signs = _first_signs(matrix)
    flip = sp.diags_array(signs, shape=(len(signs),) * 2)
    for target, sign in ("row_lower", 1), ("row_upper", -1):
        finite = form.equal[rows] | (signs == sign)
        maps[target] = sp.diags_array(signs * finite, shape=flip.shape) @ form.sides[rows][:, :-1]
        entries[target] = np.where(finite, signs * sides[rows] + 0.0, -sign * np.inf)
        constants[target] = signs * constant_sides[rows]

    parameters = None
    if form.parameter_names:
        origin = origin_of(form.defaults, maps, entries)
        constants = {target: np.where(np.isinf(values), np.nan, values) for target, values in constants.items()}
        parameters = Parameters.from_maps(form.parameter_names, form.defaults, origin, maps, constants)
    return {
        "matrix": flip @ matrix,
        "costs": entries.pop("cost") + 0.0,
        **entries,
        "sense": form.sense,
        "column_names": form.column_names,
        "row_names": [name for name, kept in zip(form.row_names, rows, strict=True) if kept],
        "parameters": parameters,
        "layouts": form.layouts,
    }


def _bounds(
    form: LinearForm, sides: FloatArray, rows: BoolArray, sign: int
) -> tuple[IntArray, IntArray, FloatArray, BoolArray]:
    """Inequalities on one variable make lower (sign 1) or upper bounds, which cost the solver much less than rows.

    Returns the row, the column and the coefficient of each bound, and all the rows that are no longer needed.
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
    return single[chosen], columns[chosen], factors[chosen], spent


def _first_signs(matrix: sp.csr_array) -> FloatArray:
    matrix.sort_indices()
    signs = np.ones(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    signs[filled] = np.sign(matrix.data[matrix.indptr[:-1][filled]])
    return signs
