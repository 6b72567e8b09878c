"""A point that the LP on the slice has to keep, whatever the rounding: the optimum of a request that is not hard."""

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.full.highs import Outcome, own_scheduler, quiet_highs, run
from streamsketch.lp.tolerances import EXPORT_TOLERANCES, TOLERANCES
from streamsketch.model.model import Model


def optimum_on_slice(model: Model, anchor: FloatArray, directions: FloatArray) -> FloatArray | None:
    """The z of an optimum of a plain model, or None if HiGHS finds none, or one that is off the slice."""
    x = _optimum(model)
    if x is None:
        return None
    move = x - anchor
    z = move @ directions
    allowed = TOLERANCES.slice_absolute + TOLERANCES.slice_relative * np.linalg.norm(move)
    allowed = allowed + EXPORT_TOLERANCES.column_rounding * np.maximum(np.abs(x), np.abs(anchor))
    return z if (np.abs(move - directions @ z) <= allowed).all() else None


def _optimum(model: Model) -> FloatArray | None:
    rows = model.matrix.tocsr()
    costs = model.costs if model.sense == "min" else -model.costs
    highs = quiet_highs()
    highs.addVars(model.num_columns, model.lower, model.upper)
    highs.changeColsCost(model.num_columns, np.arange(model.num_columns, dtype=np.int32), costs)
    highs.addRows(model.num_rows, model.row_lower, model.row_upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    # With its usual tolerances, HiGHS may stop at a neighbour of the optimum. With tight ones, it may find no point.
    for tolerance in TOLERANCES.highs, TOLERANCES.highs_default:
        highs.setOptionValue("primal_feasibility_tolerance", tolerance)
        highs.setOptionValue("dual_feasibility_tolerance", tolerance)
        with own_scheduler(highs):
            outcome = run(highs)
        if outcome == Outcome.kOptimal:
            return np.array(highs.getSolution().col_value)
    return None
