"""What cold HiGHS says of an LP, and of the auxiliary LPs that settle a dispute. It uses nothing of the solver."""

from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from benchmarks.ordinary.problem import LP, Problem
from streamsketch.arrays import FloatArray

_STATUSES = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}
_SECONDS = 20.0
_TIGHT = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


class Result(NamedTuple):
    """An answer from either solver. The numbers mean nothing unless the status is optimal."""

    status: str
    objective: float
    x: FloatArray
    duals: FloatArray


def cold_results(problem: Problem) -> list[Result]:
    return [solve_cold(problem.at(request)) for request in problem.requests]


def solve_cold(lp: LP, tight: bool = False) -> Result:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("time_limit", _SECONDS)
    highs.setOptionValue("presolve", "off")  # it is slower on LPs this small, and calls some feasible ones infeasible
    if tight:
        for option, value in _TIGHT.items():
            highs.setOptionValue(option, value)
    highs.passModel(_highs_lp(lp))
    highs.run()
    solution = highs.getSolution()
    status = _STATUSES.get(highs.getModelStatus(), "failed")
    # The process has one pool of threads, and a later instance that wants another size would fail.
    highspy.Highs.resetGlobalScheduler(False)
    return Result(status, highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.row_dual))


def nearest_point(lp: LP) -> FloatArray | None:
    """The elastic LP: the point whose largest miss of a row or bound is least. None if HiGHS fails."""
    size = len(lp.cost)
    limited = sp.vstack([lp.matrix, sp.eye_array(size)])
    miss = np.ones((limited.shape[0], 1))
    unlimited = np.full(len(miss), np.inf)
    elastic = LP(
        sp.block_array([[limited, miss], [limited, -miss]], format="csc"),
        row_lower=np.r_[lp.row_lower, lp.lower, -unlimited],
        row_upper=np.r_[unlimited, lp.row_upper, lp.upper],
        lower=np.r_[np.full(size, -np.inf), 0],
        upper=np.full(size + 1, np.inf),
        cost=np.r_[np.zeros(size), 1],
    )
    result = solve_cold(elastic, tight=True)
    return result.x[:size] if result.status == "optimal" else None


def ray_lp(lp: LP) -> LP:
    """Its points are the directions, of size 1 at most, along which no limit of the LP is ever reached."""
    return replace(
        lp,
        row_lower=np.where(np.isfinite(lp.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(lp.row_upper), 0.0, np.inf),
        lower=np.where(np.isfinite(lp.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(lp.upper), 0.0, 1.0),
        offset=0.0,
    )


def _highs_lp(lp: LP) -> Any:
    made = highspy.HighsLp()
    made.num_row_, made.num_col_ = lp.matrix.shape
    made.a_matrix_.start_ = lp.matrix.indptr.tolist()
    made.a_matrix_.index_ = lp.matrix.indices.tolist()
    made.a_matrix_.value_ = lp.matrix.data.tolist()
    made.row_lower_, made.row_upper_ = lp.row_lower.tolist(), lp.row_upper.tolist()
    made.col_lower_, made.col_upper_ = lp.lower.tolist(), lp.upper.tolist()
    made.col_cost_, made.offset_ = lp.cost, lp.offset
    made.sense_ = highspy.ObjSense.kMinimize if lp.sense == "min" else highspy.ObjSense.kMaximize
    return made
