"""How far a point and its duals are from the conditions of optimality, in extended precision."""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.ordinary.problem import LP
from streamsketch.arrays import FloatArray

ROUNDING = 1e-9
"""Any limit may be missed by this much, in the model's own units."""
_ROUNDING_OF_TERMS = 1e-10
"""And by this share of the terms that it is compared with. The solver promises a fifth of it."""
_NEGLIGIBLE_REDUCED_COST = 1e-8
"""As a share of its terms. The solver promises a tenth of it."""
_NEGLIGIBLE_PRICE = 1e-12
"""As a share of the largest cost, for prices that have no terms to be compared with."""


class Gap(NamedTuple):
    size: float
    """How much better than x the duals allow a feasible point to be."""
    prices: FloatArray
    """The size of each dual, and then of each reduced cost: what a unit of each limit is worth."""


def misses(lp: LP, x: FloatArray) -> FloatArray:
    """By how much x misses each row, and then each bound."""
    values, lower, upper = _values_and_limits(lp, x)
    return np.asarray(np.maximum(np.maximum(lower - values, values - upper), 0), dtype=float)


def is_feasible(lp: LP, x: FloatArray, tolerance: float = 0.0) -> bool:
    terms = np.r_[abs(lp.matrix) @ np.abs(x), np.abs(x)]
    return bool((misses(lp, x) <= tolerance + ROUNDING + _ROUNDING_OF_TERMS * terms).all())


def objective_at(lp: LP, x: FloatArray) -> float:
    return float(lp.cost @ x.astype(np.longdouble) + lp.offset)


def duality_gap(lp: LP, x: FloatArray, duals: FloatArray) -> Gap:
    """The sum of price * (value - limit) over rows and columns, where the price's sign picks the limit."""
    reduced = lp.cost - lp.matrix.T @ duals.astype(np.longdouble)
    terms = np.abs(lp.cost) + abs(lp.matrix.T) @ np.abs(duals)
    reduced[np.abs(reduced) <= _NEGLIGIBLE_REDUCED_COST * terms] = 0
    prices = lp.sign * np.r_[duals, reduced]
    priced = np.abs(prices) > _NEGLIGIBLE_PRICE * np.abs(lp.cost).max()
    values, lower, upper = _values_and_limits(lp, x)
    slack = values - np.where(prices > 0, lower, upper)
    # A missed limit gives a negative term, which must not make up for another's slack.
    gap = np.maximum(prices[priced] * slack[priced], 0).sum()
    return Gap(float(gap), np.abs(prices).astype(float))


def _values_and_limits(lp: LP, x: FloatArray) -> tuple[Any, FloatArray, FloatArray]:
    values = np.r_[lp.matrix @ x.astype(np.longdouble), x]
    return values, np.r_[lp.row_lower, lp.lower], np.r_[lp.row_upper, lp.upper]
