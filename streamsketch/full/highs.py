"""One HiGHS instance that holds the form: the only place that calls HiGHS for an answer."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import ModelError
from streamsketch.lp.sliced import products
from streamsketch.lp.sparse import Columns
from streamsketch.lp.standard_form import Basis, StandardForm
from streamsketch.lp.tolerances import TOLERANCES

Outcome = highspy.HighsModelStatus
PRIMAL, DUAL = 4, 1
"""Values of HiGHS's option `simplex_strategy`."""
_NO_BOUND = 1e200
"""Scaling may take a finite bound past HiGHS's usual 1e20."""
_FEWEST_ITERATIONS = 10_000
_ITERATIONS_A_VARIABLE = 50
_ROWS_A_PIVOT = 8
"""Presolve takes about as long as a pivot for this many rows."""


class Method(NamedTuple):
    """The options for one run of HiGHS."""

    cold: bool
    """Whether the basis of the last run is thrown away first."""
    strategy: int
    presolve: str
    tolerance: float
    rounding: float = 0.0
    """Feasibility is also allowed this share of the largest bound."""


HOT = Method(False, PRIMAL, "off", TOLERANCES.highs)
"""A hot start after a change of costs, which leaves the last basis primal feasible."""
HOT_DUAL = Method(False, DUAL, "off", TOLERANCES.highs)
"""A hot start after a change of bounds, which leaves the last basis dual feasible."""
COLD = Method(True, DUAL, "choose", TOLERANCES.highs)
"""A cold start with presolve, and with our own tight tolerance."""
DEFAULT = Method(True, DUAL, "choose", TOLERANCES.highs_default)
"""A cold start with HiGHS's default options."""
PLAIN = Method(False, DUAL, "choose", TOLERANCES.highs_default)
"""HiGHS's default options, from the last basis if there is one."""
LENIENT = Method(True, PRIMAL, "off", TOLERANCES.highs_default)
"""A cold start that avoids both presolve and the dual simplex, in case one of them is what has failed."""
ROUGH = Method(True, DUAL, "off", TOLERANCES.highs_default, TOLERANCES.bound_rounding)
"""A cold start for bounds so large that their rounding exceeds HiGHS's absolute tolerance."""


class Highs:
    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._columns = np.arange(form.d, dtype=np.int32)
        self._cost_bytes = b""
        self._method: Method | None = None
        bounds = np.abs([form.lower, form.upper])
        self._largest_bound = float(bounds.max(initial=0, where=bounds < np.inf))
        self._highs = quiet_highs()
        set_options(
            self._highs, solver="simplex", small_matrix_value=TOLERANCES.highs_smallest_entry, infinite_bound=_NO_BOUND
        )
        self._most_iterations = iteration_limit(form.d + form.m)
        set_options(self._highs, simplex_iteration_limit=self._most_iterations)
        lp = highs_lp(form.d, form.matrix, form.lower, form.upper)
        if self._highs.passModel(lp) == highspy.HighsStatus.kError:
            raise ModelError("HiGHS refuses the model: its coefficients or bounds span too many orders of magnitude")

    def minimise(self, cost: FloatArray, method: Method, deadline: float) -> Any:
        """Returns an `Outcome`. The deadline is a reading of `time.perf_counter`."""
        if method != self._method:
            self._method = method
            set_options(self._highs, simplex_strategy=method.strategy, presolve=method.presolve)
            slack = max(method.tolerance, method.rounding * self._largest_bound)
            set_options(self._highs, primal_feasibility_tolerance=slack, dual_feasibility_tolerance=method.tolerance)
        if method.cold:
            self._highs.clearSolver()
        remaining = deadline - time.perf_counter()
        if remaining <= 0:
            return Outcome.kTimeLimit
        # HiGHS holds the time of all runs of an instance together against its limit.
        set_options(self._highs, time_limit=self._highs.getRunTime() + remaining)
        if (as_bytes := cost.tobytes()) != self._cost_bytes:  # a change makes HiGHS drop part of its hot start
            self._cost_bytes = as_bytes
            self._highs.changeColsCost(len(cost), self._columns, cost)
        with own_scheduler(self._highs):
            return run(self._highs)

    def is_near_optimum(self, cost: FloatArray, deadline: float) -> bool:
        """Whether primal simplex reaches the optimum in no more iterations than the last run took."""
        iterations = max(self._highs.getInfo().simplex_iteration_count, self._form.m // _ROWS_A_PIVOT)
        set_options(self._highs, simplex_iteration_limit=iterations)
        outcome = self.minimise(cost, HOT, deadline)
        set_options(self._highs, simplex_iteration_limit=self._most_iterations)
        return bool(outcome == Outcome.kOptimal)

    def describe(self, outcome: Any) -> str:
        return str(self._highs.modelStatusToString(outcome)).lower()

    def solution(self) -> tuple[Basis, FloatArray]:
        """The basis, and the duals."""
        form = self._form
        solution = self._highs.getSolution()
        basic = basic_variables(self._highs, form.d, form.m)
        values = np.fromiter(solution.col_value + solution.row_value, np.float64, form.d + form.m)
        # After many hot starts the values have drifted: one step of iterative refinement of B v_B = -N v_N.
        activity, sizes = products(form.sliced_rows, values[: form.d], form.m)
        residual = activity - values[form.d :]
        if (np.abs(residual) > TOLERANCES.drift * sizes).any():
            values[basic] -= self._slack_signs(basic) * self._solve(self._highs.getBasisSolve, residual)
        return Basis(basic, values), np.fromiter(solution.row_dual, np.float64, form.m)

    def refined(self, cost: FloatArray, basic: IntArray, y: FloatArray) -> FloatArray:
        """One step of iterative refinement of B'y = c_B."""
        residual = np.append(cost - products(self._form.sliced_columns, y, self._form.d)[0], y)[basic]
        return y + self._solve(self._highs.getBasisTransposeSolve, self._slack_signs(basic) * residual)

    def _slack_signs(self, basic: IntArray) -> FloatArray:
        """In HiGHS's basis matrix a row's variable has the column e_i, not -e_i."""
        return np.where(basic < self._form.d, 1.0, -1.0)

    def _solve(self, solve: Callable[[FloatArray], Any], residual: FloatArray) -> FloatArray:
        size = np.abs(residual).max(initial=0)  # HiGHS drops small entries, so it gets the residual at size 1
        if not (size and self._highs.getNumNz()):
            return np.zeros_like(residual)
        step: FloatArray = size * np.array(solve(residual / size)[1])
        return step

    def rays(self, cost: FloatArray, deadline: float) -> Iterator[FloatArray]:
        """Candidates for a ray, after an unbounded outcome.

        The first is HiGHS's own, which can break bounds. The second is the steepest direction within a unit box.
        """
        if self._method is not None and self._method.presolve == "off" and self._highs.getPrimalRayExist()[1]:
            yield np.array(self._highs.getPrimalRay()[2])
        reach = np.where(np.arange(len(self._form.lower)) < self._form.d, 1.0, np.inf)
        may_fall, may_rise = np.isinf(self._form.lower), np.isinf(self._form.upper)
        with self.bounded(np.where(may_fall, -reach, 0.0), np.where(may_rise, reach, 0.0)):
            if self.minimise(cost, COLD, deadline) != Outcome.kOptimal:
                return
            ray = self.solution()[0].values[: self._form.d]
        yield ray

    def dual_ray(self) -> FloatArray:
        """After the outcome `kInfeasible`: weights for the rows, or zeros."""
        if not self._highs.getDualRayExist()[1]:  # HiGHS would solve again to find one, which can take very long
            return np.zeros(self._form.m)
        return np.array(self._highs.getDualRay()[2])

    def last_basis(self) -> Basis:
        """The basis at which the last run stopped, even if it failed. If there is none, that of the rows' variables."""
        form, basis = self._form, self._highs.getBasis()
        status = np.array([each.value for each in basis.col_status + basis.row_status])
        basic = np.flatnonzero(status == highspy.HighsBasisStatus.kBasic.value)
        if not basis.valid or len(basic) != form.m:
            return Basis(np.arange(form.d, form.d + form.m), np.zeros(form.d + form.m))
        return Basis(basic, np.where(status == highspy.HighsBasisStatus.kUpper.value, form.upper, form.lower))

    @contextmanager
    def bounded(self, lower: FloatArray, upper: FloatArray) -> Iterator[None]:
        """Work with other bounds for a while, then go back to the present ones and the present basis."""
        before, basis = self._form, self._highs.getBasis()
        self.change_bounds(lower, upper)
        try:
            yield
        finally:
            self.change_bounds(before.lower, before.upper)
            if basis.valid:
                self._highs.setBasis(basis)

    def change_bounds(self, lower: FloatArray, upper: FloatArray) -> None:
        if lower is self._form.lower and upper is self._form.upper:
            return
        form = self._form._replace(lower=lower, upper=upper)
        is_changed = (lower != self._form.lower) | (upper != self._form.upper)
        for change, part in (
            (self._highs.changeColsBounds, slice(form.d)),
            (self._highs.changeRowsBounds, slice(form.d, None)),
        ):
            [changed] = is_changed[part].nonzero()
            if len(changed):
                change(len(changed), changed.astype(np.int32), lower[part][changed], upper[part][changed])
        self._form = form


def set_options(highs: Any, **options: object) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def iteration_limit(variables: int) -> int:
    """A run on so many columns and rows that takes more iterations is taken to be cycling, and is ended."""
    return int(min(_FEWEST_ITERATIONS + _ITERATIONS_A_VARIABLE * variables, highspy.kHighsIInf))


def basic_variables(highs: Any, columns: int, rows: int) -> IntArray:
    """The basic variables of the last run, with the rows numbered after the columns."""
    if not highs.getNumNz():  # HiGHS solves such a model without a factorisation to ask
        return np.arange(columns, columns + rows)
    basic = np.array(highs.getBasicVariables()[1], dtype=np.int64)
    return np.where(basic < 0, columns - 1 - basic, basic)  # HiGHS gives row i the number -1 - i


def quiet_highs() -> Any:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    return highs


@contextmanager
def own_scheduler(highs: Any) -> Iterator[None]:
    """Reset HiGHS's thread pool after a run of ours.

    A run leaves the pool sized for itself, and any other instance in the process that wants another size then fails.
    """
    try:
        yield
    finally:
        if highs.getOptionValue("threads")[1] == 1:
            highspy.Highs.resetGlobalScheduler(False)
        else:  # the pool is somebody else's
            highs.setOptionValue("threads", 1)


def run(highs: Any) -> Any:
    """Solve the model that the instance holds, and return an `Outcome`."""
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Outcome.kNotset:
        # All instances in a process share one thread pool, and another has sized it. Zero accepts that size.
        highs.setOptionValue("threads", 0)
        highs.run()
    return highs.getModelStatus()


def highs_lp(d: int, matrix: Columns, lower: FloatArray, upper: FloatArray) -> Any:
    """An LP with no objective on the first d columns. The bounds are the columns' and then the rows'."""
    start, row, value = matrix
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = d, len(lower) - d
    lp.col_cost_ = np.zeros(d)
    lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = lower[:d], upper[:d], lower[d:], upper[d:]
    lp.a_matrix_.start_ = start[: d + 1].astype(np.int32)
    lp.a_matrix_.index_ = row[: start[d]].astype(np.int32)
    lp.a_matrix_.value_ = value[: start[d]]
    return lp
