"""The optimality conditions of all members of a box, as one LP in which each pair is open or decided."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.covering.search.checked_lp import CheckedLP, Solution
from streamsketch.covering.search.family import Family, value_at
from streamsketch.covering.search.slice import Slice
from streamsketch.covering.search.units import power_of_two
from streamsketch.lp.face import reach_from
from streamsketch.lp.tolerances import COVER_TOLERANCES, TOLERANCES

_DUAL_COST = 1e-3
"""What a unit of a dual costs in `find`, where a unit of a loose slack gains 1. Small duals violate few pairs."""
_INNER_DIRECTIONS = 4
"""An inner point is the mean of the extreme points in this many random directions, and in their opposites."""


class Pair(IntEnum):
    """A *pattern* holds one of these for each row of the family. An equation is always tight."""

    OPEN = 0
    TIGHT = 1
    """The slack is zero."""
    UNPRICED = 2
    """The dual is zero."""
    LOOSE = 3
    """The slack is above zero, and so the dual is zero."""


class Point(NamedTuple):
    t: FloatArray
    x: FloatArray
    slacks: FloatArray
    duals: FloatArray


class PatternVerdict(NamedTuple):
    closed: bool
    """Proved: the pattern has no point of the kind that was asked for."""
    point: Point | None = None


class Conditions:
    """G x - b(t) >= 0, G'z = c(t) and z >= 0, as an LP over (x, z, t).

    A point of it is an optimum if each pair has a zero slack or a zero dual. Only a pattern enforces that, by changing
    bounds, so there is no big M that could be too small.
    """

    def __init__(self, family: Family, tick: Callable[[], None]) -> None:
        self._family = family
        self._rows, self._columns = family.matrix.shape
        slopes = sp.vstack([family.limits, family.costs], format="csc")
        constants = slopes[:, [-1]].toarray().ravel()
        slopes = slopes[:, :-1]
        # HiGHS may pass a bound on t by its tolerance, which a large slope would magnify.
        self._t_unit = 1 / power_of_two(abs(slopes).sum(axis=0))
        blocks = sp.block_diag([family.matrix, family.matrix.T])
        gap, least_gap = _no_duality_gap(family)
        gap[:, blocks.shape[1] :] *= self._t_unit
        matrix = sp.vstack([sp.hstack([blocks, -slopes.multiply(self._t_unit)]), sp.csr_array(gap)], format="csr")
        self._lp = CheckedLP(matrix, tick)
        # The bounds are on x, z and t, and then on the rows: the slacks, the dual equations and the duality gap.
        free = np.full(self._columns, np.inf)
        least_duals = np.where(family.is_pair, 0, -np.inf)
        self._lower = np.r_[-free, least_duals, family.lower / self._t_unit, constants, least_gap]
        self._upper = np.r_[
            free, np.full(self._rows, np.inf), family.upper / self._t_unit, constants, least_gap + np.inf
        ]
        self._duals = slice(self._columns, self._columns + self._rows)
        self._t = slice(self._duals.stop, self._lp.num_columns)
        self._slacks = slice(self._t.stop, self._t.stop + self._rows)
        self._transposed = family.matrix.T

    def find(self, pattern: IntArray) -> PatternVerdict:
        """A point that fits the pattern, with large slacks on the loose rows and small duals, for small trees."""
        lower, upper = self._bounds(pattern)
        loose = pattern == Pair.LOOSE
        strict = np.zeros(self._lp.num_rows, np.bool_)
        gap = COVER_TOLERANCES.strict_gap
        strict[: self._rows] = loose & (self._family.least_slacks < gap)
        cost = self._cost(-(self._transposed @ loose))
        cost[self._duals] = _DUAL_COST * self._family.is_pair
        solution = self._lp.minimise_strictly(cost, lower, upper, strict, gap)
        if solution.is_inconclusive:
            solution = self._lp.minimise_strictly(self._cost(0.0), lower, upper, strict, gap)
        return PatternVerdict(solution.refuted, self._point(solution))

    def find_outside(self, pattern: IntArray, slice_: Slice) -> PatternVerdict:
        """A point that fits the pattern and is not in the slice.

        The least and the greatest point along a random normal of the slice are tried. If both are in the slice, and
        are proved to be the extremes, then so is every point, and the pattern is closed.
        """
        lower, upper = self._bounds(pattern)
        normal = slice_.normal
        for sign in 1.0, -1.0:
            cost = self._cost(sign * normal)
            solution = self._lp.minimise(cost, lower, upper)
            if solution.is_inconclusive:
                solution = self._minimise_nearby(cost, lower, upper)
            if (point := self._point(solution)) is None or not slice_.holds(point.x):
                return PatternVerdict(solution.refuted, point)
            if not self._is_least(solution, cost):
                return PatternVerdict(False)
        return PatternVerdict(True)

    def inner_point(self, pattern: IntArray, random: np.random.Generator) -> FloatArray | None:
        """A t that fits the pattern and is, as a rule, not on the edge of those that do."""
        cost = np.zeros(self._lp.num_columns)
        found = []
        for _ in range(_INNER_DIRECTIONS):
            cost[self._t] = random.standard_normal(len(self._t_unit))
            points = (self._point(self._lp.minimise(sign * cost, *self._bounds(pattern))) for sign in (1, -1))
            found += [point.t for point in points if point is not None]
        return np.mean(found, axis=0) if found else None

    def _minimise_nearby(self, cost: FloatArray, lower: FloatArray, upper: FloatArray) -> Solution:
        """Minimise near one point of an unbounded polyhedron. Any such neighbourhood has the same affine hull."""
        solution = self._lp.minimise(0 * cost, lower, upper)
        if solution.values is None:
            return solution
        x = solution.values[: self._columns]
        lower = np.r_[x - reach_from(x), lower[self._columns :]]
        upper = np.r_[x + reach_from(x), upper[self._columns :]]
        solution = self._lp.minimise(cost, lower, upper)
        return Solution() if solution.refuted else solution

    def _is_least(self, solution: Solution, cost: FloatArray) -> bool:
        """Whether the multipliers prove that no point has a lower cost than the one that HiGHS calls optimal."""
        assert solution.values is not None
        assert solution.multipliers is not None
        least = self._lp.bound(solution.multipliers, TOLERANCES.probe_slope)
        reading = cost @ solution.values[: len(cost)]
        size = np.abs(solution.values[: self._columns]).sum()
        return bool(reading - least.value <= TOLERANCES.probe_slope * (1 + size))

    def _bounds(self, pattern: IntArray) -> tuple[FloatArray, FloatArray]:
        upper = self._upper.copy()
        upper[self._duals][pattern >= Pair.UNPRICED] = 0.0
        upper[self._slacks][pattern != Pair.TIGHT] = np.inf
        lower = self._lower.copy()
        lower[self._slacks] += self._family.least_slacks * (pattern == Pair.LOOSE)
        return lower, upper

    def _cost(self, of_x: FloatArray | float) -> FloatArray:
        cost = np.zeros(self._lp.num_columns)
        cost[: self._columns] = of_x
        return cost

    def _point(self, solution: Solution) -> Point | None:
        if (values := solution.values) is None:
            return None
        slacks = values[self._slacks] - self._lower[self._slacks]
        return Point(values[self._t] * self._t_unit, values[: self._columns], slacks, values[self._duals])


def _no_duality_gap(family: Family) -> tuple[FloatArray, FloatArray]:
    """b'z >= c(t)'x as a row on (x, z, t) and its lower bound, or no row if that cannot be made linear.

    It leaves only an x that is nearly optimal, even while its pairs are open.
    With c_j >= low_j and x_j >= l_j, c_j x_j >= low_j (x_j - l_j) + c_j l_j; likewise from above (McCormick).
    """
    slopes = family.costs[:, :-1]
    constants = value_at(family.costs, 0 * family.lower)
    rising, falling = slopes.maximum(0), slopes.minimum(0)
    low = constants + rising @ family.lower + falling @ family.upper
    high = constants + rising @ family.upper + falling @ family.lower
    lower, upper = family.column_bounds()
    from_below = np.abs(lower) <= np.abs(upper)
    ends = np.where(low == high, 0.0, np.where(from_below, lower, upper))
    has_moderate_ends = (np.abs(ends) <= COVER_TOLERANCES.largest_bound_in_gap).all()
    if not (family.has_fixed_limits and has_moderate_ends):
        return np.zeros((0, sum(family.matrix.shape) + len(family.lower))), np.zeros(0)
    prices = np.where(from_below, low, high)
    row = np.r_[-prices, value_at(family.limits, family.middle), -(ends @ slopes)]
    return row[None], np.array([ends @ (constants - prices)])
