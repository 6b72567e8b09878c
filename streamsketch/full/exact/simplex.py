"""Bounded-variable primal simplex in rational numbers, from a basis that floating point has found."""

from __future__ import annotations

import math
import sys
import time
from functools import partial
from typing import NamedTuple

import numpy as np
from gmpy2 import mpfr, mpq

from streamsketch.arrays import FloatArray
from streamsketch.full.exact.lu import Rational, RationalLU, Sparse, dot
from streamsketch.lp.standard_form import Basis, StandardForm, on_nearest_bounds
from streamsketch.model.answer import Status

_MOST_UPDATES = 20
"""After this many pivots the basis is factored afresh."""
_STALL_PIVOTS = 20
"""After this many steps of length zero, Bland's rule takes over; it cannot cycle."""


class OutOfTime(Exception):
    """The deadline has passed."""


class ExactResult(NamedTuple):
    """Exact numbers, each rounded to the nearest double."""

    status: Status
    basis: Basis
    evidence: FloatArray
    """The duals of an optimum, the ray in x of an unbounded cost, or the rows' weights in a contradiction."""


class ExactSimplex:
    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._columns: list[Sparse] = []
        """They are converted on first use. A run that is out of time leaves the rest to the next."""

    def start(self, lower: FloatArray, upper: FloatArray, basis: Basis, deadline: float) -> ExactRun:
        """Raises `OutOfTime`, as do the run's methods. The deadline is a reading of `time.perf_counter`."""
        start, row, value = self._form.matrix
        for j in range(len(self._columns), len(start) - 1):
            _check_time(deadline)
            entries = slice(start[j], start[j + 1])
            self._columns.append(dict(zip(row[entries].tolist(), map(mpq, value[entries].tolist()), strict=True)))
        return ExactRun(self._columns, lower, upper, basis, deadline)


class ExactRun:
    def __init__(
        self, columns: list[Sparse], lower: FloatArray, upper: FloatArray, basis: Basis, deadline: float
    ) -> None:
        self._columns = columns
        self._check_time = partial(_check_time, deadline)
        self._basic: list[int] = basis.basic.tolist()
        self._d = len(columns) - len(self._basic)
        self._lower, self._upper = (
            [mpq(bound) if math.isfinite(bound) else bound for bound in side.tolist()] for side in (lower, upper)
        )
        self._factor()
        self._values = list(map(mpq, on_nearest_bounds(lower, upper, basis.values).tolist()))
        self._solve_for_values()

    def minimise(self, cost: FloatArray) -> ExactResult:
        """While a basic value is out of bounds, the cost is the sum of such violations."""
        costs = {j: mpq(value) for j, value in enumerate(cost.tolist()) if value}
        stalled = 0
        while True:
            violations = self._violations()
            objective = violations or costs
            y = self._lu.solve_transposed({k: objective[j] for k, j in enumerate(self._basic) if j in objective})
            entering, direction = self._price(objective, y, first=stalled > _STALL_PIVOTS)
            if not direction:
                return self._result(Status.INFEASIBLE if violations else Status.OPTIMAL, y, len(self._basic))
            solved = self._lu.solve(self._columns[entering])
            rates = {self._basic[k]: -direction * value for k, value in solved.items()} | {entering: direction}
            step, leaving = self._ratio_test(rates)
            if step == math.inf:
                return self._result(Status.UNBOUNDED, rates, self._d)
            for j, rate in rates.items():
                self._values[j] += step * rate
            if leaving != entering:
                self._exchange(self._basic.index(leaving), entering, solved)
            stalled = 0 if step else stalled + 1

    def allow_violations(self) -> None:
        """Move the violated bounds to the present values, for a model that only its own rounding makes infeasible."""
        for j in self._violations():
            self._lower[j] = min(self._lower[j], self._values[j])
            self._upper[j] = max(self._upper[j], self._values[j])

    def _violations(self) -> Sparse:
        signs = {j: (self._values[j] > self._upper[j]) - (self._values[j] < self._lower[j]) for j in self._basic}
        return {j: mpq(sign) for j, sign in signs.items() if sign}

    def _price(self, objective: Sparse, y: Sparse, first: bool) -> tuple[int, int]:
        """Choose the entering variable, and the sign of its move. The sign is 0 if no move improves the objective.

        It is the one with the largest reduced cost d_j = c_j - a_j'y in size, or with `first` the first (Bland's rule).
        """
        basic = set(self._basic)
        best = 0
        choice = 0, 0
        for j, column in enumerate(self._columns):
            if j not in basic and self._lower[j] < self._upper[j]:
                self._check_time()
                reduced = objective.get(j, 0) - dot(column, y)
                has_room = self._values[j] < self._upper[j] if reduced < 0 else self._values[j] > self._lower[j]
                if has_room and abs(reduced) > best:
                    best = abs(reduced)
                    choice = j, 1 if reduced < 0 else -1
                    if first:
                        break
        return choice

    def _ratio_test(self, rates: Sparse) -> tuple[Rational, int]:
        """The shortest step to a bound that lies ahead, and the first variable that meets one there."""
        steps = [(math.inf, -1)]
        for j, rate in rates.items():
            bound = self._bound_ahead(j, is_rising=rate > 0)
            is_infinite = isinstance(bound, float)  # every finite one is a rational number
            if not is_infinite and (step := (bound - self._values[j]) / rate) >= 0:
                steps.append((step, j))
        return min(steps)

    def _bound_ahead(self, j: int, is_rising: bool) -> Rational:
        """A variable that is on its way back to its bounds stops at the first of them."""
        value, lower, upper = self._values[j], self._lower[j], self._upper[j]
        if is_rising:
            return lower if value < lower else upper
        return upper if value > upper else lower

    def _exchange(self, position: int, entering: int, solved: Sparse) -> None:
        self._basic[position] = entering
        self._lu.update(position, solved)
        if len(self._lu.updates) > _MOST_UPDATES:
            self._factor()

    def _factor(self) -> None:
        """A column that depends on the others makes way for a row's own variable."""
        self._lu = RationalLU([self._columns[j] for j in self._basic], self._check_time)
        if self._lu.dependent:
            for position, i in zip(self._lu.dependent, self._lu.uncovered, strict=True):
                self._basic[position] = self._d + i
            self._factor()

    def _solve_for_values(self) -> None:
        """v_B -= inv(B) [A -I] v"""
        residual: Sparse = {}
        for value, column in zip(self._values, self._columns, strict=True):
            self._check_time()
            if not value:
                continue
            for i, entry in column.items():
                residual[i] = residual.get(i, 0) + entry * value
        for position, change in self._lu.solve(residual).items():
            self._values[self._basic[position]] -= change

    def _result(self, status: Status, evidence: Sparse, length: int) -> ExactResult:
        basis = Basis(np.array(self._basic, np.int64), _rounded(self._values))
        return ExactResult(status, basis, _rounded([evidence.get(k, 0) for k in range(length)]))


def _check_time(deadline: float) -> None:
    if time.perf_counter() > deadline:
        raise OutOfTime


def _rounded(numbers: list[Rational]) -> FloatArray:
    """The nearest doubles. A number that is too large for one becomes infinite."""
    return np.array([float(mpfr(number, sys.float_info.mant_dig)) for number in numbers])
