"""Replaces the reduced LP's reference basis, which we call a *refresh*, and decides when that is worth its work."""

from __future__ import annotations

import math

from streamsketch.lp.standard_form import Basis
from streamsketch.reduced.basis.factoring import SingularBasis
from streamsketch.reduced.working_lp import WorkingLP
from streamsketch.routing.choice import WorkMeter

_FEWEST_COSTS = 16
"""The simplex's work for a cost is judged on at least this many."""
_NOISE = 1.25
"""That work has to rise by more than this factor to count as having risen."""
_PATIENCE_GROWTH = 4
_LONGEST_PATIENCE = 128
"""`Refresher.patience` grows by the factor above each time that it runs out, up to this limit."""
_LARGEST_QUOTA = 20_000_000
"""The most work, about 40 ms, that the compiled loop may do before it is asked whether a refresh is due."""
_PRICES_A_QUOTA = 4
"""The quota grows with the patience, up to this many times the price of a refresh."""


class Refresher:
    """Counts in work, not time, so that a stream meets the same references on every run."""

    def __init__(self, lp: WorkingLP, meter: WorkMeter) -> None:
        self.needs_other_basis = False
        """Rounding has beaten this reference; the next full solve should supply another."""
        self._lp = lp
        self._meter = meter
        self.patience = 1
        """A refresh is due in any case once the simplex has worked for this many times its price."""
        self._has_drifted = False
        self._least_work_a_cost = math.inf
        self._restart()

    def is_due(self) -> bool:
        """A refresh is due when the simplex has become dearer by more than the refresh costs.

        One is also due at growing intervals, to centre the reference, drop idle columns and clear rounding.
        """
        costs = self._lp.clock - self._clock_at_refresh
        spent = self._lp.work - self._work_at_refresh
        if costs < _FEWEST_COSTS:
            return False
        if spent > self.patience * self.price:
            self.grow_patience()
            return True
        self._least_work_a_cost = min(self._least_work_a_cost, spent / costs)
        wasted = spent - _NOISE * self._least_work_a_cost * costs
        return wasted > self.price

    def grow_patience(self) -> None:
        self.patience = min(_PATIENCE_GROWTH * self.patience, _LONGEST_PATIENCE)

    def expect_change(self) -> None:
        """The stream has drifted, so a refresh should come soon. A time series drifts all the time, and needs none."""
        if not self._lp.is_time_series:
            self.patience = 1
        self._has_drifted = True

    def should_move_to_mean(self) -> bool:
        """Whether the refresh that is due should go to the optimum of the mean cost, rather than the latest answer.

        A time series stays near its latest answer. After a drift, the mean mixes two regimes and belongs to neither. A
        drift counts for one refresh only, so this call forgets it.
        """
        has_drifted = self._has_drifted
        self._has_drifted = False
        return not (has_drifted or self._lp.is_time_series)

    def refresh_here(self) -> bool:
        """`refresh` with the basis at which the simplex stands."""
        return self.refresh(self._lp.working_set.current_basis())

    def refresh(self, basis: Basis) -> bool:
        """Returns False if the basis is singular."""
        try:
            self._lp.working_set.refresh(basis)
        except SingularBasis:
            self.needs_other_basis = True
        else:
            self.needs_other_basis = False
        self._restart()
        self._meter.work += self.price
        return not self.needs_other_basis

    def _restart(self) -> None:
        self._clock_at_refresh = self._lp.clock
        self._work_at_refresh = self._lp.work
        self.price = self._lp.working_set.refresh_price
        self._least_work_a_cost = math.inf
        self.quota = min(self.price * min(self.patience, _PRICES_A_QUOTA), _LARGEST_QUOTA)
        """The work after which the compiled loop should come back, so that `is_due` is asked in time."""
        self._lp.restart_statistics()
