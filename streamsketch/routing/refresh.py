"""When a new reference basis pays for itself."""

from __future__ import annotations

import math

_LONGEST_PATIENCE = 128
_FEWEST_COSTS = 16
_NOISE = 1.25


class RefreshRule:
    """Counts in work, not time, so that a stream meets the same references on every run.

    A refresh is due when the simplex has become dearer by more than the refresh costs. One is also due at doubling
    intervals, to centre the reference on more costs, drop idle columns and clear rounding.
    """

    def __init__(self) -> None:
        self.price = 1
        self._patience = 1
        self._clock = self._work = 0
        self._best_rate = math.inf

    def restart(self, clock: int, work: int, price: int) -> None:
        self._clock = clock
        self._work = work
        self.price = price
        self._best_rate = math.inf

    def expect_change(self) -> None:
        self._patience = 1

    def is_due(self, clock: int, work: int) -> bool:
        costs = clock - self._clock
        spent = work - self._work
        if costs < _FEWEST_COSTS:
            return False
        if spent > self._patience * self.price:
            self._patience = min(4 * self._patience, _LONGEST_PATIENCE)
            return True
        self._best_rate = min(self._best_rate, spent / costs)
        return spent - _NOISE * self._best_rate * costs > self.price
