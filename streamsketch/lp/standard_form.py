"""The model in the form that the solver works on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.jit.lanes import aligned_zeros
from streamsketch.lp.model import Model
from streamsketch.lp.sparse import Columns, columns_of, csc_of
from streamsketch.lp.tolerances import TOLERANCES


class StandardForm(NamedTuple):
    """Minimise `sign * c'x` over `[A -I] v = 0`, `lower <= v <= upper`.

    The variables v are the d columns x and then the m row activities. Each row of A is scaled by a power of two,
    which changes no digit.
    """

    d: int
    m: int
    sign: float
    offset: float
    matrix: Columns
    lower: FloatArray
    upper: FloatArray
    column_norm: FloatArray
    """|a_j|_1 for each variable."""
    row_norm: FloatArray
    row_tolerance: FloatArray
    dual_scale: FloatArray
    """Turns the duals of this form into those of the model."""


def standard_form_of(model: Model) -> StandardForm:
    scale = _row_scales(model.matrix.tocsr())
    scaled = sp.csc_array(sp.diags_array(scale, shape=(model.num_rows,) * 2) @ model.matrix)
    matrix = sp.hstack([scaled, -sp.eye_array(model.num_rows)], format="csc")
    matrix.sort_indices()
    sign = 1.0 if model.sense == "min" else -1.0
    dual_scale = aligned_zeros(model.num_rows)
    dual_scale[: model.num_rows] = sign * scale
    return StandardForm(
        d=model.num_columns,
        m=model.num_rows,
        sign=sign,
        offset=model.offset,
        matrix=columns_of(matrix),
        lower=np.concatenate([model.lower, scale * model.row_lower]),
        upper=np.concatenate([model.upper, scale * model.row_upper]),
        column_norm=np.array(abs(matrix).sum(axis=0), float),
        row_norm=np.array(abs(scaled).sum(axis=1), float),
        row_tolerance=TOLERANCES.feasibility * np.minimum(scale, 1),
        dual_scale=dual_scale,
    )


def matrix_of(form: StandardForm) -> sp.csc_array:
    """[A -I]"""
    return csc_of(form.matrix, form.m)


def snapped(form: StandardForm, values: FloatArray) -> FloatArray:
    """The values of all variables, with those at or past a bound put exactly on it."""
    near = min(TOLERANCES.snap, TOLERANCES.primal_rounding * np.abs(values).max()) / np.maximum(form.column_norm, 1)
    values = np.where(form.upper - values <= near, form.upper, values)
    return np.where(values - form.lower <= near, form.lower, values) + 0.0


def _row_scales(rows: sp.csr_array) -> FloatArray:
    """The power of two that brings the geometric mean of each row's entries nearest to 1."""
    logs = sp.csr_array((np.log2(np.abs(rows.data)), rows.indices, rows.indptr), shape=rows.shape)
    scales: FloatArray = np.exp2(-np.round(logs.sum(axis=1) / np.maximum(np.diff(rows.indptr), 1)))
    return scales
