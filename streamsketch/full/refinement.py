"""Iterative refinement of an LP solution, after Gleixner, Steffy and Wolter.

HiGHS's tolerances are absolute, so it cannot see a row whose terms are all tiny, or a small cost beside a paid penalty.
Each round shifts the LP to the present x and y, magnifies what the proof would still refuse to size 1, and has HiGHS
solve for the correction from its present basis. The factors by which x and y are magnified are called *zooms*.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.full.highs import HOT, HOT_DUAL, Highs, Outcome
from streamsketch.lp.batch import TIE
from streamsketch.lp.instance import Instance
from streamsketch.lp.standard_form import Basis, StandardForm, matrix_of, on_nearest_bounds
from streamsketch.lp.tolerances import TOLERANCES

_MOST_ROUNDS = 60
_SMALLEST_ERROR = 1e-290
"""A smaller one cannot be magnified to size 1 without overflow."""
_MARGIN = 0.05
"""Refinement aims at this share of the proof's tolerances."""
_HORIZON = 1e4
"""Magnified bounds and costs are cut off here. A correction that goes nearly as far needs less magnification."""
_GIVE = 100
_GIVE_PARTS = 10
"""A row may give way by this many magnified units, but by no more than one of this many parts of its tolerance."""


class _Gaps(NamedTuple):
    """The distances of a point from the bounds of all variables, columns first and then rows."""

    values: FloatArray
    slack: FloatArray
    """How far each bound may be missed."""
    below: FloatArray
    above: FloatArray
    """lower - v and upper - v, or zero if that is within the slack."""
    error: float
    """The largest miss that fails."""


class Refiner:
    def __init__(self, form: StandardForm, highs: Highs) -> None:
        self._d = form.d
        self._matrix = matrix_of(form)[:, : form.d].tocsr()
        self._sizes = abs(self._matrix)
        self._highs = highs

    def refine(
        self, lp: Instance, allowance: FloatArray, cost: FloatArray, basis: Basis, y: FloatArray, deadline: float
    ) -> tuple[Basis, FloatArray] | None:
        """Refine the basis at which HiGHS stands, and its duals. Returns None if the corrections do not settle.

        The proof lets each row be missed by its `allowance`, whatever its terms. `cost` may have its penalties clipped.
        """
        d, lower, upper = self._d, lp.form.lower, lp.form.upper
        x = basis.values[:d]
        basic = basis.basic
        least_dual_zoom = 1 / (np.abs(cost).max() or 1)
        primal_zoom = 1.0
        dual_zoom = least_dual_zoom
        with self._highs.bounded(lower, upper):
            for _ in range(_MOST_ROUNDS):
                is_basic = np.zeros(len(lower), np.bool_)
                is_basic[basic] = True
                x = np.where(is_basic[:d], x.clip(lower[:d], upper[:d]), on_nearest_bounds(lower[:d], upper[:d], x))
                values, slack, below, above, primal_error = self._gaps(lower, upper, allowance, x, is_basic)
                y, reduced, dual_error = self._reduced_costs(cost, lp.sizes[TIE], y, below, above, is_basic)
                is_primal = bool(primal_error)  # a round mends x if that needs it, and otherwise the duals
                error = primal_error if is_primal else dual_error
                if not error:
                    return Basis(basic, values), y
                if error < _SMALLEST_ERROR:
                    return None
                if is_primal:
                    primal_zoom = max(1 / primal_error, 1)
                    # Where rows depend on each other, a large one has to absorb what tiny entries add to the others.
                    give = np.minimum(slack / _GIVE_PARTS, _GIVE / primal_zoom)
                    below, above = below - give, above + give
                else:
                    dual_zoom = max(1 / dual_error, least_dual_zoom)
                for zooms in _zooms_to_try(primal_zoom, dual_zoom, least_dual_zoom, is_primal):
                    if step := self._correct(below, above, reduced, *zooms, is_primal, deadline):
                        break
                else:
                    return None
                primal_zoom, dual_zoom = zooms
                change, y_change = step
                basic = change.basic
                x = _corrected(x, change.values[:d], primal_zoom, lower[:d], upper[:d])
                y = _corrected(y, y_change, dual_zoom, -np.inf, np.inf)
        return None

    def _gaps(
        self, lower: FloatArray, upper: FloatArray, allowance: FloatArray, x: FloatArray, is_basic: BoolArray
    ) -> _Gaps:
        values = np.append(x, self._matrix @ x)
        slack = np.append(0 * x, _MARGIN * (TOLERANCES.primal * (self._sizes @ np.abs(x)) + allowance))
        below, above = (np.where(np.abs(side - values) <= slack, 0.0, side - values) for side in (lower, upper))
        off_bound = np.minimum(np.abs(below), np.abs(above))
        misses = np.where(is_basic | np.isinf(off_bound), np.maximum(below, -above), off_bound)
        return _Gaps(values, slack, below, above, float(misses.max(initial=0)))

    def _reduced_costs(
        self, cost: FloatArray, tie: float, y: FloatArray, below: FloatArray, above: FloatArray, is_basic: BoolArray
    ) -> tuple[FloatArray, FloatArray, float]:
        """y without its wrong signs, the reduced costs of all variables, and the largest gain that fails."""
        d = self._d
        is_equation = below[d:] == above[d:]
        is_off_its_side = np.where(y > 0, below[d:] < 0, above[d:] > 0)
        y = np.where((is_basic[d:] & ~is_equation) | is_off_its_side, 0.0, y)
        reduced = cost - y @ self._matrix
        terms = np.abs(cost) + np.abs(y) @ self._sizes
        passes = _MARGIN * TOLERANCES.dual * terms
        raises_no_doubt = (tie + TOLERANCES.dual_rounding * terms) / 2
        reduced[np.abs(reduced) <= np.minimum(passes, raises_no_doubt)] = 0
        fails = is_basic[:d] | np.where(reduced > 0, below[:d] < 0, above[:d] > 0)
        return y, np.append(reduced, np.where(is_equation, 0.0, y)), float(np.abs(reduced[fails]).max(initial=0))

    def _correct(
        self,
        below: FloatArray,
        above: FloatArray,
        reduced: FloatArray,
        primal_zoom: float,
        dual_zoom: float,
        is_primal: bool,
        deadline: float,
    ) -> tuple[Basis, FloatArray] | None:
        """The magnified changes of x and y, or None if they leave the horizon."""
        d = self._d
        with np.errstate(over="ignore"):
            bounds = primal_zoom * np.array([below, above])
            prices = (dual_zoom * reduced).clip(-_HORIZON, _HORIZON)
        if primal_zoom > 1:
            bounds = np.where(np.isinf([below, above]), bounds, bounds.clip(-_HORIZON, _HORIZON))
        self._highs.change_bounds(*bounds)
        # HiGHS takes no costs on rows, so each row's is carried by its columns.
        cost = prices[:d] + prices[d:] @ self._matrix
        if self._highs.minimise(cost, HOT_DUAL if is_primal else HOT, deadline) != Outcome.kOptimal:
            return None
        change, y = self._highs.solution()
        is_cut_off = np.abs(bounds) == _HORIZON
        is_reached = np.abs(change.values - bounds) < 1
        if primal_zoom > 1 and (is_cut_off & is_reached).any():
            return None
        has_clipped_price = np.abs(prices) == _HORIZON
        has_moved_far = np.abs(change.values) > _HORIZON / 2
        if has_clipped_price[change.basic].any() or (has_clipped_price & has_moved_far).any():
            return None
        return change, y - prices[d:]


def _zooms_to_try(primal: float, dual: float, least_dual: float, keep_primal: bool) -> Iterator[tuple[float, float]]:
    """The magnifications to try. The side that is being mended keeps its own, and the other one gives way."""
    yield primal, dual
    if keep_primal:
        while dual > least_dual:
            dual = max(least_dual, dual / _HORIZON)
            yield primal, dual
    else:
        while primal > 1:
            primal = max(1, primal / _HORIZON)
            yield primal, dual


def _corrected(
    values: FloatArray, change: FloatArray, zoom: float, lower: FloatArray | float, upper: FloatArray | float
) -> FloatArray:
    """The values plus a magnified change.

    Where the result is within noise of zero or of a bound, it is put there. A finer round finds what belongs there.
    """
    moved = np.abs(change) > TOLERANCES.correction_noise
    values = np.where(moved, values + change / zoom, values)
    noise = TOLERANCES.correction_noise * np.maximum(np.abs(change), 1) / zoom
    for mark in 0.0, lower, upper:
        values = np.where(moved & (np.abs(values - mark) <= noise), mark, values)
    return values
