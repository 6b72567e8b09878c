"""Answers in the form of scipy's results."""

from __future__ import annotations

import numpy as np
from scipy.optimize import OptimizeResult

from streamsketch.arrays import FloatArray
from streamsketch.dropin.linprog.arguments import LinprogCall
from streamsketch.model.answer import Answer, Status

_SUCCESS, _LIMIT_REACHED, _INFEASIBLE, _UNBOUNDED = range(4)
_LIMITS = ("ineqlin", "eqlin", "lower", "upper")


def optimum(
    call: LinprogCall, answer: Answer, activities: FloatArray, reduced_costs: FloatArray, tolerance: float
) -> OptimizeResult:
    """The result for an optimal answer. `activities` holds the left-hand sides of `A_ub` and then of `A_eq`."""
    x, inequalities = answer.x, len(call.b_ub)
    slack = call.b_ub - activities[:inequalities]
    con = call.b_eq - activities[inequalities:]
    above_lower, below_upper = x - call.lower, call.upper - x
    # Away from its bounds, a column's reduced cost is only rounding.
    at_lower = np.where(above_lower <= tolerance, np.maximum(reduced_costs, 0.0), 0.0)
    at_upper = np.where(below_upper <= tolerance, np.minimum(reduced_costs, 0.0), 0.0)
    return OptimizeResult(
        x=x,
        slack=slack,
        con=con,
        ineqlin=OptimizeResult(residual=slack, marginals=answer.duals[:inequalities]),
        eqlin=OptimizeResult(residual=con, marginals=answer.duals[inequalities:]),
        lower=OptimizeResult(residual=above_lower, marginals=at_lower),
        upper=OptimizeResult(residual=below_upper, marginals=at_upper),
        fun=answer.objective,
        status=_SUCCESS,
        success=True,
        message="Optimization terminated successfully. (streamsketch: proved optimal)",
        nit=0,
        crossover_nit=0,
        mip_node_count=0,
        mip_dual_bound=0.0,
        mip_gap=0.0,
    )


def without_optimum(answer: Answer) -> OptimizeResult:
    if answer.status is Status.INFEASIBLE:
        return _no_point(_INFEASIBLE, f"The problem is infeasible. (streamsketch: {answer.reason})")
    return _no_point(_UNBOUNDED, "The problem is unbounded. (streamsketch: proved by a ray)")


def out_of_time() -> OptimizeResult:
    return _no_point(_LIMIT_REACHED, "Time limit reached. (streamsketch)")


def _no_point(status: int, message: str) -> OptimizeResult:
    return OptimizeResult(
        x=None,
        slack=None,
        con=None,
        **{limit: OptimizeResult(residual=None, marginals=None) for limit in _LIMITS},
        fun=None,
        status=status,
        success=False,
        message=message,
        nit=0,
        crossover_nit=0,
    )
