"""Finds out which of the two routes is quicker on this stream, by timing them.

The clock is used only to decide who has won a trial. Trials begin and end by the reduced route's count of its work. So
as long as that route wins, every run of a stream gives the same results.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable

from streamsketch.model.answer import Route
from streamsketch.reduced.prices import HIGHS_PIVOT_WORK, WORK_PER_SECOND

# A route is judged on at least this many costs and seconds. The reduced route needs longer: it learns as it goes.
_FEWEST_COSTS = {Route.REDUCED: 32, Route.FULL: 4}
_FEWEST_SECONDS = 0.02
_AMPLE_SECONDS = 0.5
"""After this long, one cost is enough to judge by."""
_CLEAR_LEAD = 0.7
"""HiGHS has to take less than this share of the reduced route's time to be chosen."""
_FIRST_LEASE = 10
_LONGEST_LEASE = 100
"""A route is kept for this many times the length of the last trial. The lease doubles each time that it wins."""
_SLOW_WINDOWS = 2
"""A trial begins after this many windows in a row in which the other route might have been quicker. One is not enough,
because only the later ones are timed in CPU time."""
_HOPELESS = 4
"""A trial ends early once it has taken this many times as long as its costs would have taken on the other route."""
_USUAL_LEAD = 5
"""In a trial, a full solve is taken to be this many times as dear as a reduced one."""
_HAS_FINE_CPU_CLOCK = sys.platform != "win32"
"""Windows counts CPU time in ticks of 16 ms, which is most of a window."""


class WorkMeter:
    """The work and the pivots of the reduced route, which adds to them. The chooser reads and resets them."""

    def __init__(self) -> None:
        self.work = 0.0
        self.pivots = 0

    def take(self) -> tuple[float, int]:
        """The work, as seconds, and the pivots since the last call."""
        taken = self.work / WORK_PER_SECOND, self.pivots
        self.work = 0.0
        self.pivots = 0
        return taken


class RouteChooser:
    """Times the route in use over *windows* of some costs. If the other route might be quicker, it gets a *trial*.

    The winner is then kept for a *lease* of many times the trial's length, so that trials take little of the time.
    """

    def __init__(self, least_full_seconds: float, meter: Callable[[], tuple[float, int]] | None = None) -> None:
        """`meter` is a `WorkMeter.take`. Without one, time stands for work."""
        self.route = Route.REDUCED
        self.is_settled = True
        """The reduced route is in use and too quick to be beaten, so no time is looked at."""
        self.clock = time.perf_counter
        """CPU time takes a system call to read, so it is used only once there has been a slow window."""
        self._least_full_seconds = least_full_seconds
        self._meter = meter
        self._work_rate = 0.0
        """The work for a cost in the last window, as seconds."""
        self._rival_rate: float | None = None
        """During a trial, the seconds per cost of the route that was in use."""
        self._lease = 0.0
        self._lease_factor = _FIRST_LEASE
        self._slow_windows = 0
        self._warmed = True
        self._trial_work = 0.0
        self._begin_window()

    @property
    def _is_on_trial(self) -> bool:
        return self._rival_rate is not None

    def record(self, seconds: float, costs: int) -> None:
        """Take in the time that the present route spent, and how many costs it answered."""
        has_highs_won = self.route is Route.FULL and not self._is_on_trial
        if self._meter is None or has_highs_won:
            work = seconds
        elif self.route is Route.FULL:
            work = costs * _USUAL_LEAD * self._work_rate
        else:
            work, pivots = self._meter()
            self._pivots += pivots
        self._lease -= work
        self._trial_work += work
        if not self._warmed:  # the first cost after a switch starts from a stale basis
            self._warmed = costs > 0
            return
        self._seconds += seconds
        self._work += work
        self._costs += costs
        if self._work >= _FEWEST_SECONDS and self._costs >= self._costs_to_judge():
            rate = self._seconds / self._costs
            if self._rival_rate is None:
                self._work_rate = self._work / self._costs
                self._consider_trial(rate)
            else:
                self._end_trial(rate, self._rival_rate)
            self.is_settled = self.route is Route.REDUCED and not self._slow_windows and not self._is_on_trial
            self._begin_window()

    def _begin_window(self) -> None:
        self._seconds = 0.0
        self._work = 0.0
        self._costs = 0
        self._pivots = 0

    def _costs_to_judge(self) -> int:
        usual = _FEWEST_COSTS[self.route]
        has_clearly_lost = self._is_on_trial and self._work > _HOPELESS * usual * self._work_rate
        return 1 if has_clearly_lost or self._work > _AMPLE_SECONDS else usual

    def _consider_trial(self, rate: float) -> None:
        least_full = self._least_full_seconds + HIGHS_PIVOT_WORK / WORK_PER_SECOND * self._pivots / self._costs
        highs_could_win = _CLEAR_LEAD * self._work_rate > least_full
        beatable = self.route is Route.FULL or highs_could_win
        self._slow_windows = self._slow_windows + 1 if beatable else 0
        self.clock = time.thread_time if beatable and _HAS_FINE_CPU_CLOCK else time.perf_counter
        if self._slow_windows >= _SLOW_WINDOWS and self._lease <= 0:
            self._rival_rate = rate
            self._trial_work = 0.0
            self._switch()

    def _end_trial(self, rate: float, rival_rate: float) -> None:
        full_rate, reduced_rate = (rate, rival_rate) if self.route is Route.FULL else (rival_rate, rate)
        winner = Route.FULL if full_rate < _CLEAR_LEAD * reduced_rate else Route.REDUCED
        if winner is self.route:
            self._lease_factor = _FIRST_LEASE
        else:
            self._lease_factor = min(2 * self._lease_factor, _LONGEST_LEASE)
            self._switch()
        self._rival_rate = None
        self._lease = self._lease_factor * self._trial_work

    def _switch(self) -> None:
        self.route = Route.FULL if self.route is Route.REDUCED else Route.REDUCED
        self._warmed = False
        self._slow_windows = 0
