"""Which of the two routes is cheaper on this stream, found by timing them."""

from __future__ import annotations

import time

from streamsketch.lp.answer import Route

# A route is judged on at least this many costs and seconds. The reduced route needs longer: it learns as it goes.
_FEWEST_COSTS = {Route.REDUCED: 32, Route.FULL: 4}
_FEWEST_SECONDS = 0.02
_AMPLE_SECONDS = 0.5
_CLEAR_LEAD = 0.7
_FIRST_LEASE = 10
_LONGEST_LEASE = 100


class RouteChooser:
    """Keeps a route for a lease of many times the last trial's length, so that trials take little of the time."""

    def __init__(self, least_full_seconds: float) -> None:
        self.route = Route.REDUCED
        self.clock = time.perf_counter
        """CPU time takes a system call to read, so it is used only once the wall clock has shown a slow window."""
        self._least_full_seconds = least_full_seconds
        self._rival_rate: float | None = None
        """During a trial, the seconds per cost of the route that was in use."""
        self._lease = 0.0
        self._lease_factor = _FIRST_LEASE
        self._slow_windows = 0
        self._seconds = 0.0
        self._costs = 0
        self._warmed = True
        self._trial_seconds = 0.0

    def record(self, seconds: float, costs: int) -> None:
        """Take in the time that the present route spent, and how many costs it answered."""
        self._lease -= seconds
        self._trial_seconds += seconds
        if not self._warmed:  # the first cost after a switch starts from a stale basis
            self._warmed = costs > 0
            return
        self._seconds += seconds
        self._costs += costs
        if self._seconds >= _FEWEST_SECONDS and self._costs >= self._costs_to_judge():
            rate = self._seconds / self._costs
            self._seconds = 0.0
            self._costs = 0
            if self._rival_rate is None:
                self._consider_trial(rate)
            else:
                self._end_trial(rate, self._rival_rate)

    def _costs_to_judge(self) -> int:
        clearly_lost = self._rival_rate is not None and self._seconds > 4 * _FEWEST_COSTS[self.route] * self._rival_rate
        return 1 if clearly_lost or self._seconds > _AMPLE_SECONDS else _FEWEST_COSTS[self.route]

    def _consider_trial(self, rate: float) -> None:
        beatable = self.route is Route.FULL or _CLEAR_LEAD * rate > self._least_full_seconds
        self._slow_windows = self._slow_windows + 1 if beatable else 0
        self.clock = time.thread_time if beatable else time.perf_counter
        if self._slow_windows >= 2 and self._lease <= 0:  # one slow window may be a pause of the interpreter
            self._rival_rate = rate
            self._trial_seconds = 0.0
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
        self._lease = self._lease_factor * self._trial_seconds

    def _switch(self) -> None:
        self.route = Route.FULL if self.route is Route.REDUCED else Route.REDUCED
        self._warmed = False
        self._slow_windows = 0
