"""Sequential evidence that events, such as hard samples or outliers, come more often than a bound allows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamsketch.errors import SnapshotError
from streamsketch.snapshot import Snapshot, read_array

STAKES = (0.002, 0.02, 0.15, 0.6)
"""Shares of wealth bet on each draw: small ones notice a slight excess, large ones a jump."""
MAX_WEALTH = 1e300
"""Keeps the wealth finite, as a snapshot needs it to be."""


def allowance(number: int) -> float:
    """The part of an error probability spent at the event of this number. Over 1, 2, ... the parts sum to 1."""
    return 1 / math.log(number - 1 + math.e) - 1 / math.log(number + math.e)


class Evidence(NamedTuple):
    """The wealth of gamblers who bet on an event at every draw, at the odds of the bound.

    A new one joins after each event, with its `allowance` as capital. While the bound holds no bet is favourable, so
    by Ville's inequality the `total` ever reaches 1/alpha with probability at most alpha.
    """

    wealth: tuple[float, ...] = (0.0,) * len(STAKES)
    """For each stake, that of all the gamblers who bet it."""

    @property
    def total(self) -> float:
        return sum(self.wealth)

    def after_event(self, number: int, misses: int, bound: float) -> Evidence:
        """Settle `misses` draws without an event and then event `number`; `bound` was fixed before all of them."""
        capital = allowance(number) / len(STAKES)
        return Evidence(
            tuple(
                min(MAX_WEALTH, (wealth + capital) * (1 - stake) ** misses * (1 - stake + stake / bound))
                for wealth, stake in zip(self.wealth, STAKES, strict=True)
            )
        )

    def after_misses(self, misses: int) -> Evidence:
        """Settle draws without an event, each of which loses its stake."""
        return Evidence(
            tuple(wealth * (1 - stake) ** misses for wealth, stake in zip(self.wealth, STAKES, strict=True))
        )

    def snapshot(self) -> Snapshot:
        return {"wealth": np.array(self.wealth)}

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> Evidence:
        wealth = read_array(snapshot, "wealth", np.float64, len(STAKES))
        if wealth.min() < 0:
            raise SnapshotError("the saved evidence of drift is negative")
        return cls(tuple(wealth.tolist()))
