"""Two slower ways to solve, which are turned on for a stretch of costs after rounding has spoiled an answer.

One is to polish each answer. The other is to take penalties at their true size, where they are usually clipped.
"""

from __future__ import annotations

from streamsketch.jit.lanes import LANES
from streamsketch.reduced.basis.tableau import TableauState
from streamsketch.reduced.engine_state import StreamState

_LONGEST_STRETCH = 2048
_GROWTH = 4
"""A stretch that is needed again soon is this many times as long as the last, up to the number of costs above."""


class _Stretches:
    """A stretch is short at first, and grows for as long as the remedy is needed again soon after one has ended."""

    def __init__(self, shortest: int, soon: int) -> None:
        self._shortest = shortest
        self._soon = soon
        self._length = shortest

    def next_end(self, clock: int, last_end: int) -> int:
        """`last_end` is 0 if there has been no stretch."""
        is_needed_again = last_end and clock < last_end + self._soon
        self._length = min(_GROWTH * self._length, _LONGEST_STRETCH) if is_needed_again else self._shortest
        return clock + self._length


class Remedies:
    def __init__(self, counts: TableauState, state: StreamState) -> None:
        self._counts = counts
        self._state = state
        self._polished = _Stretches(shortest=2 * LANES, soon=4 * LANES)
        self._unclipped = _Stretches(shortest=LANES, soon=2 * LANES)

    @property
    def polishes(self) -> bool:
        return bool(self._counts.clock < self._state.polished_until)

    def start_polishing(self) -> None:
        self._state.polished_until = self._polished.next_end(self._counts.clock, self._state.polished_until)

    @property
    def clips_penalties(self) -> bool:
        return bool(self._counts.clock >= self._state.unclipped_until)

    def toggle_clipping(self) -> None:
        """Take penalties at their true size for a while, or stop doing so."""
        if self.clips_penalties:
            self._state.unclipped_until = self._unclipped.next_end(self._counts.clock, self._state.unclipped_until)
        else:
            self._state.unclipped_until = 0
