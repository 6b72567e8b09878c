"""HiGHS, believed only as far as its multipliers prove what it says."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.full.highs import Outcome, basic_variables, iteration_limit, quiet_highs, run, set_options
from streamsketch.lp.tolerances import COVER_TOLERANCES

_WARM_ATTEMPT = False, COVER_TOLERANCES.highs_primal[0]
_ATTEMPTS = _WARM_ATTEMPT, *((True, tolerance) for tolerance in COVER_TOLERANCES.highs_primal)
"""Whether to start cold, and the tolerance on feasibility."""

# HiGHS runs in turns, so that `tick` can end a long solve. Each restart takes time, so the turns grow.
_FIRST_TURN_SECONDS = 0.25
_TURN_GROWTH = 1.5
_LONGEST_TURN_SECONDS = 4.0

_AUTOMATIC_STRATEGY = 0
"""HiGHS chooses the primal or the dual simplex, as suits the basis that it starts from."""


class Solution(NamedTuple):
    """A point, a refutation, or neither."""

    values: FloatArray | None = None
    """The columns, and then the rows."""
    multipliers: FloatArray | None = None
    """Of the rows: the duals of a point, or the Farkas ray of a refutation."""

    @property
    def refuted(self) -> bool:
        """The LP is proved to have no point."""
        return self.values is None and self.multipliers is not None

    @property
    def is_inconclusive(self) -> bool:
        """The LP is unbounded, or HiGHS has failed."""
        return self.values is None and self.multipliers is None


class Bound(NamedTuple):
    value: float
    size: float
    """The sum of the absolute values of its terms."""


class CheckedLP:
    """`lower <= (v, matrix @ v) <= upper`, with the bounds and the cost given anew for each solve."""

    def __init__(self, matrix: sp.sparray | FloatArray, tick: Callable[[], None]) -> None:
        """`tick` is called before each run and during long ones, and may raise."""
        rows = sp.csr_array(matrix)
        self.num_rows, self.num_columns = rows.shape
        self._tick = tick
        self._transposed = matrix.T
        self._absolute = abs(self._transposed)
        self._lower = np.zeros(self.num_columns + self.num_rows)
        self._upper = self._lower.copy()
        self._cost = np.zeros(self.num_columns)
        self._highs = quiet_highs()
        set_options(
            self._highs,
            presolve="off",
            solver="simplex",
            simplex_strategy=_AUTOMATIC_STRATEGY,
            simplex_iteration_limit=iteration_limit(len(self._lower)),
            dual_feasibility_tolerance=COVER_TOLERANCES.highs_dual,
            small_matrix_value=COVER_TOLERANCES.highs_smallest_entry,
            large_matrix_value=math.inf,
            infinite_bound=math.inf,
        )
        self._highs.addVars(self.num_columns, self._cost, self._cost)
        zeros = np.zeros(self.num_rows)
        self._highs.addRows(self.num_rows, zeros, zeros, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def minimise(self, cost: FloatArray, lower: FloatArray, upper: FloatArray) -> Solution:
        """A refutation is proved. A point is only what HiGHS found; `bound` says how far it can be from optimal."""
        self._load(cost, lower, upper)
        for cold, tolerance in _ATTEMPTS:
            outcome = self._run(cold, tolerance)
            if outcome == Outcome.kOptimal:
                return self._point()
            if outcome == Outcome.kUnbounded:
                break
            if (ray := self._proved_ray(outcome, None)) is not None:
                return Solution(None, ray)
        return Solution()

    def minimise_strictly(
        self, cost: FloatArray, lower: FloatArray, upper: FloatArray, strict: BoolArray, gap: float
    ) -> Solution:
        """The `strict` rows must be above their lower bounds. A point may fall short of that, but a refutation not.

        HiGHS is asked for a gap there. What it says counts only if it holds for every gap, however small.
        """
        raised = lower.copy()
        raised[self.num_columns :][strict] += gap
        self._load(cost, raised, upper)
        outcome = self._run(*_WARM_ATTEMPT)
        if outcome == Outcome.kOptimal:
            return self._point()
        if (ray := self._proved_ray(outcome, strict, lower)) is not None:
            return Solution(None, ray)
        return self.minimise(cost, lower, upper)

    def bound(self, y: FloatArray, slope: float = 0.0) -> Bound:
        """The least that the last cost can be, by weak duality. Reduced costs up to `slope` count as zero."""
        return self._bound(self._cost, self._cleaned(y, 0.0), self._lower, slope)

    def nonbasic(self) -> IntArray:
        """The columns and rows, numbered as in `Solution.values`, that the last basis holds fixed."""
        if not self._highs.getNumNz():  # there is no factorisation to ask
            basis = self._highs.getBasis()
            return np.flatnonzero([s != highspy.HighsBasisStatus.kBasic for s in basis.col_status + basis.row_status])
        basic = basic_variables(self._highs, self.num_columns, self.num_rows)
        return np.setdiff1d(np.arange(len(self._lower)), basic)

    def _bound(self, cost: FloatArray, y: FloatArray, lower: FloatArray, slope: float) -> Bound:
        """cost @ v = d @ v + y @ (matrix @ v) with d = cost - matrix' y, and each term is least at a bound."""
        columns = self.num_columns
        factors = np.concatenate([cost - self._transposed @ y, y])
        sizes = np.concatenate([np.abs(cost) + self._absolute @ np.abs(y), np.abs(y)])
        ends = np.where(factors > 0, lower, self._upper)
        negligible = factors == 0
        has_cancelled = np.abs(factors[:columns]) <= COVER_TOLERANCES.residual * sizes[:columns] + slope
        negligible[:columns] |= has_cancelled & np.isinf(ends[:columns])
        ends[negligible] = 0.0
        if np.isinf(ends).any():
            return Bound(-math.inf, 0.0)
        return Bound(float(factors @ ends), float(sizes @ np.abs(ends)))

    def _cleaned(self, y: FloatArray, noise: float) -> FloatArray:
        """Without the multipliers that are noise, or whose sign needs a bound that the row lacks."""
        ends = np.where(y > 0, self._lower[self.num_columns :], self._upper[self.num_columns :])
        return np.where(np.isinf(ends) | (np.abs(y) <= noise * np.abs(y).max(initial=0)), 0.0, y)

    def _proved_ray(self, outcome: Any, strict: BoolArray | None, lower: FloatArray | None = None) -> FloatArray | None:
        """HiGHS's ray, if it proves that the LP has no point. `lower` stands in for the lower bounds that were loaded.

        The ray gives a lower bound on the cost 0, so a bound above zero is a contradiction (Farkas). If the ray uses a
        row that has to be strictly above its limit, a bound of zero is one too (Motzkin).
        """
        gave_up_with_ray = outcome == Outcome.kUnknown and self._highs.getDualRayExist()[1]
        if not (gave_up_with_ray or outcome in (Outcome.kInfeasible, Outcome.kModelEmpty)):
            return None
        ray = self._ray()
        for noise in COVER_TOLERANCES.multiplier_noise:
            y = self._cleaned(ray, noise)
            value, size = self._bound(0 * self._cost, y, self._lower if lower is None else lower, 0.0)
            if value > COVER_TOLERANCES.contradiction * size:
                return y
            least_weight = COVER_TOLERANCES.strict_weight * np.abs(y).max(initial=0)
            uses_strict_row = strict is not None and y[strict].max(initial=0) > least_weight
            if uses_strict_row and value >= -COVER_TOLERANCES.rounding * size:
                return y
        return None

    def _ray(self) -> FloatArray:
        # HiGHS has no ray for a row without entries whose bounds leave out zero.
        lower, upper = self._lower[self.num_columns :], self._upper[self.num_columns :]
        if not self._highs.getNumNz():
            return (lower > 0) * 1.0 - (upper < 0)
        return np.array(self._highs.getDualRay()[2])

    def _point(self) -> Solution:
        solution = self._highs.getSolution()
        return Solution(np.array(solution.col_value + solution.row_value), np.array(solution.row_dual))

    def _load(self, cost: FloatArray, lower: FloatArray, upper: FloatArray) -> None:
        columns = self.num_columns
        if len(changed := np.flatnonzero(cost != self._cost)):
            self._highs.changeColsCost(len(changed), changed.astype(np.int32), cost[changed])
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        if len(part := changed[changed < columns]):
            self._highs.changeColsBounds(len(part), part.astype(np.int32), lower[part], upper[part])
        if len(part := changed[changed >= columns]):
            self._highs.changeRowsBounds(len(part), (part - columns).astype(np.int32), lower[part], upper[part])
        self._cost = cost.copy()
        self._lower = lower.copy()
        self._upper = upper.copy()

    def _run(self, cold: bool, tolerance: float) -> Any:
        if cold:
            self._highs.clearSolver()
        seconds = _FIRST_TURN_SECONDS
        while True:
            self._tick()
            set_options(
                self._highs, primal_feasibility_tolerance=tolerance, time_limit=self._highs.getRunTime() + seconds
            )
            if (outcome := run(self._highs)) != Outcome.kTimeLimit:
                return outcome
            seconds = min(_TURN_GROWTH * seconds, _LONGEST_TURN_SECONDS)
