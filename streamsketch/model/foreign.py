"""The fields of a `Model`, from the forms in which scipy and HiGHS hold an LP."""

from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from streamsketch.arrays import FloatArray
from streamsketch.errors import ModelError
from streamsketch.model.fields import checked_matrix, checked_vector, fill_names


def linprog_fields(
    c: ArrayLike, A_ub: Any, b_ub: ArrayLike | None, A_eq: Any, b_eq: ArrayLike | None, bounds: Any
) -> dict[str, Any]:
    costs = checked_vector("c", c)
    inequalities, limits = _constraints("ub", A_ub, b_ub, len(costs))
    equalities, targets = _constraints("eq", A_eq, b_eq, len(costs))
    lower, upper = _linprog_bounds(bounds, len(costs))
    return {
        "matrix": sp.vstack([inequalities, equalities]),
        "row_lower": np.concatenate([np.full(len(limits), -np.inf), targets]),
        "row_upper": np.concatenate([limits, targets]),
        "lower": lower,
        "upper": upper,
        "costs": costs,
    }


def highs_fields(source: Any, sense: str | None, relax_integrality: bool) -> dict[str, Any]:
    if isinstance(source, highspy.Highs):
        source = source.getModel()
    if isinstance(source, highspy.HighsModel):
        if np.any(source.hessian_.value_):
            raise ModelError("the model has a quadratic objective; only linear programs can be solved")
        source = source.lp_
    if not isinstance(source, highspy.HighsLp):
        raise ModelError(f"expected a highspy Highs, HighsModel or HighsLp, not {type(source).__name__}")
    stored = source.a_matrix_
    layout = sp.csc_array if stored.format_ == highspy.MatrixFormat.kColwise else sp.csr_array
    shape = source.num_row_, source.num_col_
    matrix = layout((stored.value_, stored.index_, stored.start_), shape=shape) if stored.value_ else layout(shape)
    names = fill_names(source.col_names_, source.num_col_, "x")
    lower, upper = _continuous_bounds(source, names, relax_integrality)
    return {
        "matrix": matrix,
        "row_lower": np.array(source.row_lower_),
        "row_upper": np.array(source.row_upper_),
        "lower": lower,
        "upper": upper,
        "costs": source.col_cost_,
        "sense": sense or ("max" if source.sense_ == highspy.ObjSense.kMaximize else "min"),
        "offset": source.offset_,
        "column_names": names,
        "row_names": fill_names(source.row_names_, source.num_row_, "r"),
        "name": source.model_name_,
    }


def _constraints(kind: str, A: Any, b: ArrayLike | None, columns: int) -> tuple[sp.csc_array, FloatArray]:
    if (A is None) != (b is None):
        raise ModelError(f"A_{kind} and b_{kind} must be given together")
    if b is None or (isinstance(A, list | tuple) and not A):
        A = sp.csc_array((0, columns))
        b = [] if b is None else b
    matrix = checked_matrix(f"A_{kind}", A)
    if matrix.shape[1] != columns:
        raise ModelError(f"A_{kind} has {matrix.shape[1]} columns, but c has {columns}")
    return matrix, checked_vector(f"b_{kind}", b, matrix.shape[0])


def _linprog_bounds(bounds: Any, columns: int) -> tuple[FloatArray, FloatArray]:
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        pairs = np.array((0, None) if bounds is None or len(bounds) == 0 else bounds, dtype=np.float64)
        if pairs.shape[-1] != 2:
            raise ValueError(pairs.shape)
        lower, upper = np.broadcast_to(pairs, (columns, 2)).T
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"bounds must be one (lower, upper) pair, or {columns} of them") from None
    # None has become NaN.
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _continuous_bounds(lp: Any, names: Sequence[str], relax_integrality: bool) -> tuple[FloatArray, FloatArray]:
    kinds = highspy.HighsVarType
    discrete = {i: kind for i, kind in enumerate(lp.integrality_) if kind != kinds.kContinuous}
    if discrete and not relax_integrality:
        raise ModelError(
            f"the model has {len(discrete)} integer or semi-continuous columns, such as {names[min(discrete)]!r}; "
            "set relax_integrality to solve its linear relaxation"
        )
    lower, upper = np.array(lp.col_lower_, dtype=np.float64), np.array(lp.col_upper_, dtype=np.float64)
    # A semi-continuous column is zero or within its bounds, so its relaxation has to reach zero.
    semi = [i for i, kind in discrete.items() if kind in (kinds.kSemiContinuous, kinds.kSemiInteger)]
    lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)
    return lower, upper
