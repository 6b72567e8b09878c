"""The model in the form that the solver works on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.lanes import aligned_zeros
from streamsketch.jit.structs import Struct
from streamsketch.lp.scaling import Scaling, scaling_of
from streamsketch.lp.sliced import SlicedMatrix, sliced
from streamsketch.lp.sparse import Columns, csc_of, transposed
from streamsketch.model.model import Model

_SMALL_MODEL = 100
"""With no more nonzeros than this, the rational simplex is quicker than refinement and further attempts."""


class FloorSwitch(Struct):
    """What the proof lets pass as negligible. full/floor.py turns these on."""

    for_slack: int
    """The slack of a row that has a dual, and so should be tight."""
    for_rows: int
    """The miss of a row."""
    for_columns: int
    """The gain of a column."""


class StandardForm(NamedTuple):
    """Minimise `sign * c'x` over `[A -I] v = 0`, `lower <= v <= upper`, in the units of `scaling_of`.

    The variables v are the d columns x and then the m row activities.
    """

    d: int
    m: int
    sign: float
    offset: float
    matrix: Columns
    sliced_columns: SlicedMatrix
    sliced_rows: SlicedMatrix
    """A and its transpose, for the proof of a single answer."""
    lower: FloatArray
    upper: FloatArray
    column_norm: FloatArray
    """|a_j|_1 for each variable."""
    row_norm: FloatArray
    column_scale: FloatArray
    """Turns x of this form into that of the model."""
    cost_scale: FloatArray
    """Turns a cost of the model into one of this form, sign included."""
    dual_scale: FloatArray
    """Turns the duals of this form into those of the model."""
    moving: IntArray
    """The variables whose bounds parameters can move. In the model's own form they have the bounds of the default
    request, but made finite, and moved apart unless they are always equal. A nonbasic variable's value then shows at
    which of its two bounds it stands."""
    moving_scale: FloatArray
    """For each of those, what turns a bound of the model into one of this form."""
    tolerance: FloatArray
    """For each variable, by how much the user lets its bounds be missed."""
    floor: FloorSwitch
    is_small: bool
    """Whether the model has so few nonzeros that solving it in rational arithmetic is cheap."""


class Basis(NamedTuple):
    """The basic variables, and the value of every variable."""

    basic: IntArray
    values: FloatArray


def standard_form_of(model: Model, tolerance: float = 0.0, scaling: Scaling | None = None) -> StandardForm:
    row_scale, column_scale = scaling or scaling_of(model)
    d, m = model.num_columns, model.num_rows
    given = model.matrix if model.matrix.has_sorted_indices else model.matrix.sorted_indices()
    column = np.repeat(np.arange(d), np.diff(given.indptr))
    values = given.data * (row_scale[given.indices] * column_scale[column])
    matrix = Columns(
        start=np.append(given.indptr, len(values) + 1 + np.arange(m)).astype(np.uint32),
        row=np.append(given.indices, np.arange(m)).astype(np.uint32),
        value=np.append(values, np.full(m, -1.0)),
    )
    structural = Columns(matrix.start[: d + 1], matrix.row[: len(values)], values)
    sign = 1.0 if model.sense == "min" else -1.0
    dual_scale = aligned_zeros(model.num_rows)
    dual_scale[: model.num_rows] = sign * row_scale
    bound_scale = np.append(1 / column_scale, row_scale)
    lower = bound_scale * np.append(model.lower, model.row_lower)
    upper = bound_scale * np.append(model.upper, model.row_upper)
    moving = np.zeros(0, np.int64)
    if model.parameters is not None:
        lower_map, upper_map = bound_maps(model)
        moving = np.flatnonzero(np.diff(lower_map.indptr) + np.diff(upper_map.indptr))
        if len(moving):
            _mark_moving_bounds(lower, upper, lower_map, upper_map)
    return StandardForm(
        d=d,
        m=m,
        sign=sign,
        offset=model.offset,
        matrix=matrix,
        sliced_columns=sliced(structural, m),
        sliced_rows=sliced(transposed(structural, m), d),
        lower=lower,
        upper=upper,
        column_norm=np.append(np.bincount(column, np.abs(values), d), np.ones(m)),
        row_norm=np.bincount(given.indices, np.abs(values), m).astype(np.float64),
        column_scale=column_scale,
        cost_scale=sign * column_scale,
        dual_scale=dual_scale,
        moving=moving,
        moving_scale=bound_scale[moving],
        tolerance=tolerance * bound_scale,
        floor=FloorSwitch.zeros(),
        is_small=len(values) <= _SMALL_MODEL,
    )


def _mark_moving_bounds(lower: FloatArray, upper: FloatArray, lower_map: sp.csr_array, upper_map: sp.csr_array) -> None:
    """Makes the bounds of moving variables, in place, what `StandardForm.moving` describes."""
    lower_moves, upper_moves = np.diff(lower_map.indptr) > 0, np.diff(upper_map.indptr) > 0
    is_lifted = lower_moves & np.isinf(lower)
    lower[is_lifted] = np.minimum(2 * upper[is_lifted], 0.0) - 1
    is_lifted = upper_moves & np.isinf(upper)
    upper[is_lifted] = np.maximum(2 * lower[is_lifted], 0.0) + 1
    can_part = np.diff((lower_map != upper_map).indptr) > 0
    meet = (lower_moves | upper_moves) & ((lower > upper) | ((lower == upper) & can_part))
    upper[meet] = lower[meet] + 1 + np.abs(lower[meet])


def unscaled_form_of(model: Model, tolerance: float = 0.0) -> StandardForm:
    return standard_form_of(model, tolerance, Scaling(np.ones(model.num_rows), np.ones(model.num_columns)))


def units_of(form: StandardForm) -> FloatArray:
    """For each variable, the factor that turns its value in this form into that in the model."""
    return np.append(form.column_scale, 1 / np.abs(form.dual_scale[: form.m]))


def bound_maps(model: Model) -> tuple[sp.csr_array, sp.csr_array]:
    """The factors of the parameters in the lower and in the upper bounds of all variables, in the model's units."""
    assert model.parameters is not None
    maps = model.parameters.maps
    lower, upper = (sp.vstack([maps[side], maps[f"row_{side}"]], format="csr") for side in ("lower", "upper"))
    return lower, upper


def on_own_bounds(form: StandardForm, instance: StandardForm, basis: Basis) -> Basis:
    """The basis of an instance, with each moving nonbasic variable at the same side of the form's own bounds."""
    if not len(form.moving):
        return basis
    values = basis.values.copy()
    moving = form.moving
    is_upper = instance.upper[moving] - values[moving] < values[moving] - instance.lower[moving]
    sides = np.where(is_upper, form.upper[moving], form.lower[moving])
    values[moving] = np.where(np.isfinite(sides), sides, on_nearest_bounds(form.lower, form.upper, values)[moving])
    return Basis(basis.basic, values)


def matrix_of(form: StandardForm) -> sp.csc_array:
    """[A -I]"""
    return csc_of(form.matrix, form.m)


def on_nearest_bounds(lower: FloatArray, upper: FloatArray, values: FloatArray) -> FloatArray:
    """Where nonbasic variables belong; a free one at zero."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    nearest = np.where(values - lower <= upper - values, lower, upper)
    return np.where(np.isfinite(nearest), nearest, 0.0)
