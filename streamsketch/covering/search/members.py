"""Solves one member of the box at a time."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.covering.search.checked_lp import CheckedLP, Solution
from streamsketch.covering.search.family import Family, value_at
from streamsketch.covering.search.limits import Undecided

_NUDGE = 1e-3


class MemberOptimum(NamedTuple):
    x: FloatArray
    slacks: FloatArray
    nonbasic: IntArray
    """Among the columns and then the rows."""


class NoOptimum(NamedTuple):
    is_infeasible: bool
    """Otherwise the member is unbounded."""
    cut: FloatArray
    """No member at which this is negative has an optimum."""


class Members:
    def __init__(self, family: Family, tick: Callable[[], None]) -> None:
        self._family = family
        self._tick = tick
        self._primal = CheckedLP(family.matrix, tick)
        self._free = np.full(family.matrix.shape[1], np.inf)

    def solve(self, t: FloatArray) -> MemberOptimum | NoOptimum:
        """Raises `Undecided`."""
        family = self._family
        columns = len(self._free)
        cost, limits = value_at(family.costs, t), value_at(family.limits, t)
        solution = self._minimise(cost, limits)
        if solution.values is not None:
            return MemberOptimum(solution.values[:columns], solution.values[columns:] - limits, self._primal.nonbasic())
        if solution.refuted:
            return NoOptimum(True, -(solution.multipliers @ family.limits))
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
        limits[row] += _NUDGE
        values = self._minimise(value_at(self._family.costs, t), limits).values
        return None if values is None else values[: len(self._free)]

    def _minimise(self, cost: FloatArray, limits: FloatArray) -> Solution:
        upper = np.concatenate([self._free, np.where(self._family.is_pair, np.inf, limits)])
        return self._primal.minimise(cost, np.concatenate([-self._free, limits]), upper)

    @cached_property
    def _dual(self) -> CheckedLP:
        return CheckedLP(self._family.matrix.T, self._tick)
