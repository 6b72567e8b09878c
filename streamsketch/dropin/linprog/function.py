"""The drop-in for `scipy.optimize.linprog`. It decides whether streamsketch or scipy answers a call."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.optimize import linprog as scipy_linprog  # bound now, so that a program may put ours in its place

from streamsketch.dropin.linprog.arguments import LeftToScipy, LinprogCall, read_call, read_options
from streamsketch.dropin.linprog.cache import CACHE
from streamsketch.model.numbers import NO_LIMIT


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Any = None,
    options: Any = None,
    x0: Any = None,
    integrality: Any = None,
) -> OptimizeResult:
    """Solve an LP with the arguments and the result of `scipy.optimize.linprog`.

    It is much faster than scipy when it is called again and again with the same `A_ub` and `A_eq`, while `c`, `b_ub`,
    `b_eq` and `bounds` may change. scipy itself answers the first call with each pair of matrices, and any call that
    needs it, such as one with integer columns. The result's `message` names streamsketch if streamsketch gave the
    answer, and only such an answer is proved.

    >>> for land in 10, 7, 2:
    ...     result = linprog([-3, -5], A_ub=[[1, 1]], b_ub=[land], bounds=(0, 6))
    ...     print(result.fun, result.ineqlin.marginals)
    -42.0 [-3.]
    -33.0 [-3.]
    -10.0 [-5.]
    """
    try:
        honoured = read_options(method, callback, options, x0, integrality)
        call = read_call(c, A_ub, b_ub, A_eq, b_eq, bounds)
    except LeftToScipy:
        call = None  # scipy is called outside the handler, or its errors would show ours as their cause
    if call is None:
        return scipy_linprog(c, A_ub, b_ub, A_eq, b_eq, bounds, method, callback, options, x0, integrality)
    solver = CACHE.solver_for(call, honoured)
    result = None if solver is None else solver.solve(call)
    return _ask_scipy(call, method, options) if result is None else result


def _ask_scipy(call: LinprogCall, method: str, options: Any) -> OptimizeResult:
    """Have scipy answer a call whose arrays have been read already.

    scipy refuses an infinite entry of `b_ub`, but takes a huge one for no limit.
    """
    is_lifted = call.b_ub == np.inf
    b_ub = np.where(is_lifted, NO_LIMIT, call.b_ub)
    bounds = np.column_stack([call.lower, call.upper])
    result = scipy_linprog(call.costs, call.A_ub, b_ub, call.A_eq, call.b_eq, bounds, method, options=options)
    if result.slack is not None:
        result.slack[is_lifted] = result.ineqlin.residual[is_lifted] = np.inf
    return result
