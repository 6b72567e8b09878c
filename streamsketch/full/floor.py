"""Decides when the proof may let a negligible miss of a row pass, or a negligible gain of a column.

Without this floor each row and column is judged against its own terms. That is out of reach where x or the duals fall
through dozens of powers of ten. But a negligible miss can be all that stands between an answer and the truth: with
x >= 0, the row `x + 1e-20 y <= 0` forbids y. Such an entry, which is tiny beside the others of its row or column, is
called *dust*. So the floor is off until an answer needs it, and then comes on only if

- the LP keeps an optimum when the limits or costs of its dusty rows or columns move a little, or it has no dust; or
- the dust has decided nothing in a number of answers that were refined without the floor, or neither refinement
  nor a short run in rational numbers can get there. A small model never comes to that.
"""

from __future__ import annotations

import logging

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.full.highs import HOT, HOT_DUAL, Highs, Outcome
from streamsketch.lp.instance import Instance
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES

log = logging.getLogger(__name__)

_WIDE = 1e3
"""A negligible gain comes to nothing in a column whose bounds are no farther apart than this."""
_ENOUGH_AGREEMENTS = 16
"""The floor comes on once refinement has left the objective as it was in this many answers, and changed it in none."""


class Floor:
    def __init__(self, form: StandardForm, highs: Highs) -> None:
        self._switch = form.floor
        self._highs = highs
        self._considered: set[bool] = set()
        """The values of `has_missed_limits` that `consider` has had. It acts once for rows, and once for columns."""
        self._may_be_forced = not form.is_small
        self._agreements = 0

    def is_open(self, has_missed_limits: bool) -> bool:
        """Whether `consider` may still do something for such an answer."""
        return has_missed_limits not in self._considered

    @property
    def is_held_back_by_dust(self) -> bool:
        """A floor was asked for and refused, and `force` would now bring it on."""
        is_on = {True: self._switch.for_rows, False: self._switch.for_columns}
        return self._may_be_forced and not all(is_on[has_missed_limits] for has_missed_limits in self._considered)

    def consider(self, lp: Instance, has_missed_limits: bool, deadline: float) -> bool:
        """An answer has failed for its rows, or else for its duals. Returns whether a floor has just come on."""
        if not self.is_open(has_missed_limits):
            return False
        self._considered.add(has_missed_limits)
        # Rational numbers are cheap on a small model, so it keeps the strict proof wherever its dust decides anything.
        if lp.form.is_small and not (self._rows_give_way(lp.form, deadline) and self._columns_give_way(lp, deadline)):
            return False
        switch = self._switch
        before = switch.for_slack, switch.for_rows, switch.for_columns
        switch.for_slack = True  # it can only blur the objective's last digits
        if has_missed_limits:
            switch.for_rows = switch.for_rows or self._rows_give_way(lp.form, deadline)
        else:
            switch.for_columns = switch.for_columns or self._columns_give_way(lp, deadline)
        return before != (switch.for_slack, switch.for_rows, switch.for_columns)

    def compare(self, cost: FloatArray, rough: FloatArray, refined: FloatArray) -> None:
        """Take in a point that has failed the proof, and the proved one that refinement has made of it."""
        change = abs(cost @ (refined - rough))
        has_dust_mattered = change > TOLERANCES.highs_default * (np.abs(cost) @ np.abs(refined))
        if has_dust_mattered:
            self._may_be_forced = False
        self._agreements += 1
        if self._agreements >= _ENOUGH_AGREEMENTS:
            self.force()

    def force(self) -> bool:
        """Turn the whole floor on, unless the model is small or its dust has mattered. Returns whether it did."""
        is_fully_on = self._switch.for_rows and self._switch.for_columns
        if is_fully_on or not self._may_be_forced:
            return False
        log.info("some rows or columns have only negligible terms; from now on the proof's floor applies to them")
        self._switch.for_slack = self._switch.for_rows = self._switch.for_columns = True
        return True

    def allowance(self, lp: Instance, x: FloatArray) -> FloatArray:
        """For each row, what the proof allows beyond the row's own terms: the user's tolerance, and the floor."""
        form, sizes = lp.form, np.abs(lp.cost)
        floor = 0.0
        if self._switch.for_rows:
            floor = _negligible_size(np.abs(x).max(), float(sizes @ np.abs(x)), sizes.max())
        allowance: FloatArray = form.tolerance[form.d :] + floor * form.row_norm
        return allowance

    def _rows_give_way(self, form: StandardForm, deadline: float) -> bool:
        """Whether the LP stays feasible when the limits of its dusty rows are moved a little.

        If those limits are at the edge of what is feasible, a random push or its opposite takes them past it.
        """
        push = np.append(np.zeros(form.d), _random_push(form.row_norm, _dusty(form)[0]))
        if not push.any():
            return True
        for sign in 1, -1:
            with self._highs.bounded(form.lower + sign * push, form.upper + sign * push):
                if self._highs.minimise(np.zeros(form.d), HOT_DUAL, deadline) != Outcome.kOptimal:
                    return False
        return True

    def _columns_give_way(self, lp: Instance, deadline: float) -> bool:
        """Whether the LP stays bounded when the costs of its dusty columns are moved a little.

        Bounds that are far away count as none.
        """
        form = lp.form
        is_wide = (form.upper - form.lower > _WIDE)[: form.d]
        push = _random_push(form.column_norm[: form.d], _dusty(form)[1] & is_wide)
        if not push.any():
            return True
        cost = lp.cost / (np.abs(lp.cost).max() or 1.0)
        lower = np.where(form.lower < -_WIDE, -np.inf, form.lower)
        upper = np.where(form.upper > _WIDE, np.inf, form.upper)
        for sign in 1, -1:
            with self._highs.bounded(lower, upper):
                if self._highs.minimise(cost + sign * push, HOT, deadline) != Outcome.kOptimal:
                    return False
        return True


def _negligible_size(x_size: float, terms: float, largest_cost: float) -> float:
    """What refinement aims for. The proof's `negligible_size` is the same, but only compiled code can call it."""
    priced_size = terms / largest_cost if largest_cost else 1.0
    return TOLERANCES.floor * min(x_size, TOLERANCES.floor_reach * min(priced_size, 1.0))


def _dusty(form: StandardForm) -> tuple[BoolArray, BoolArray]:
    """Which rows hold dust, and which columns."""
    start, row, value = form.matrix
    variable = np.repeat(np.arange(form.d + form.m), np.diff(start))
    is_tiny = np.abs(value) < TOLERANCES.dust * np.maximum(form.row_norm[row], form.column_norm[variable])
    is_dust = is_tiny & (variable < form.d)
    rows, columns = np.zeros(form.m, np.bool_), np.zeros(form.d, np.bool_)
    rows[row[is_dust]] = columns[variable[is_dust]] = True
    return rows, columns


def _random_push(norms: FloatArray, where: BoolArray) -> FloatArray:
    random = np.random.default_rng(0)
    shares = random.uniform(0.5, 1, len(norms)) * random.choice([-1, 1], len(norms))
    push: FloatArray = TOLERANCES.push * shares * np.maximum(norms, 1) * where
    return push
