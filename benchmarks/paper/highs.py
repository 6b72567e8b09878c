"""The uses of HiGHS in these experiments."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from streamsketch import Model
from streamsketch.arrays import FloatArray
from streamsketch.full.highs import quiet_highs


def load(model: Model, **options: object) -> Any:
    """The model's constraints, with no objective."""
    highs, rows, columns = quiet_highs(), sp.csr_array(model.matrix), model.num_columns
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(columns, model.lower, model.upper)
    highs.addRows(model.num_rows, model.row_lower, model.row_upper, rows.nnz, rows.indptr, rows.indices, rows.data)
    return highs


def solve_each(highs: Any, costs: FloatArray, *, hot: bool = True) -> FloatArray:
    """An optimum for each cost, from the previous basis if `hot`."""
    columns = np.arange(costs.shape[1], dtype=np.int32)
    optima = np.empty_like(costs)
    for cost, x in zip(costs, optima, strict=True):
        if not hot:
            highs.clearSolver()
        highs.changeColsCost(len(columns), columns, cost)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            _retry(highs)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS ended with {highs.getModelStatus()}")
        x[:] = highs.getSolution().col_value
    return optima


def _retry(highs: Any) -> None:
    """On a very degenerate LP the simplex now and then gives up. The interior-point method starts afresh."""
    _, usual = highs.getOptionValue("solver")
    highs.clearSolver()
    highs.setOptionValue("solver", "ipm")
    highs.run()
    highs.setOptionValue("solver", usual)


def central_point(model: Model) -> FloatArray:
    """With no objective and no crossover, the interior-point method stops in the relative interior."""
    highs = load(model, solver="ipm", run_crossover="off", presolve="off")
    point: FloatArray = solve_each(highs, np.zeros((1, model.num_columns)))[0]
    return point
