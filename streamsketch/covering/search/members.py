"""Solves one member of the box at a time. A member is the LP for one value of t."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.covering.search.checked_lp import CheckedLP, Solution
from streamsketch.covering.search.early_ends import Undecided
from streamsketch.covering.search.family import Family, value_at
from streamsketch.lp.tolerances import COVER_TOLERANCES


class MemberOptimum(NamedTuple):
    x: FloatArray
    slacks: FloatArray
    nonbasic: IntArray
    """The columns and rows that the basis holds fixed. Rows are numbered after the columns."""


class NoOptimum(NamedTuple):
    is_infeasible: bool
    """Otherwise the member is unbounded."""
    cut: FloatArray
    """An affine function of t that is negative at this member. No member at which it is negative has an optimum."""


class Members:
    def __init__(self, family: Family, tick: Callable[[], None]) -> None:
        self._family = family
        self._tick = tick
        self._primal = CheckedLP(family.matrix, tick)
        self._free = np.full(family.matrix.shape[1], np.inf)

    def solve(self, t: FloatArray) -> MemberOptimum | NoOptimum:
        """The optimum, or a proof that there is none. Raises `Undecided`."""
        family = self._family
        columns = len(self._free)
        cost, limits = value_at(family.costs, t), value_at(family.limits, t)
        solution = self._minimise(cost, limits)
        if solution.values is not None:
            return MemberOptimum(solution.values[:columns], solution.values[columns:] - limits, self._primal.nonbasic())
        if solution.refuted:
            return NoOptimum(True, -(solution.multipliers @ family.limits))
        # An LP is unbounded only if its dual, G'z = c with z >= 0 on the pairs, has no point.
        lower = np.r_[np.where(family.is_pair, 0, -np.inf), cost]
        solution = self._dual.minimise(0 * limits, lower, np.r_[np.full(len(limits), np.inf), cost])
        if solution.refuted:
            return NoOptimum(False, -(solution.multipliers @ family.costs))
        raise Undecided

    def some_optima(self) -> list[FloatArray]:
        """The x at the middle of the box and at both of its ends, where there is one."""
        optima = []
        for t in self._family.middle, self._family.lower, self._family.upper:
            with suppress(Undecided):
                if isinstance(found := self.solve(t), MemberOptimum):
                    optima.append(found.x)
        return optima

    def loosen(self, t: FloatArray, row: int) -> FloatArray | None:
        """The best x at t that leaves a row a little slack, if there is one."""
        limits = value_at(self._family.limits, t)
        limits[row] += COVER_TOLERANCES.aimed_slack
        values = self._minimise(value_at(self._family.costs, t), limits).values
        return None if values is None else values[: len(self._free)]

    def _minimise(self, cost: FloatArray, limits: FloatArray) -> Solution:
        upper = np.concatenate([self._free, np.where(self._family.is_pair, np.inf, limits)])
        return self._primal.minimise(cost, np.concatenate([-self._free, limits]), upper)

    @cached_property
    def _dual(self) -> CheckedLP:
        return CheckedLP(self._family.matrix.T, self._tick)
