"""Two dearer ways to solve, which are turned on for a number of costs after an answer has failed by rounding."""

from __future__ import annotations

from streamsketch.jit.lanes import LANES
from streamsketch.reduced.basis.tableau import TableauState
from streamsketch.reduced.engine_state import StreamState

_POLISHED_COSTS = 128
_FEWEST_UNCLIPPED_COSTS = 8
_MOST_UNCLIPPED_COSTS = 2048
_UNCLIPPED_GROWTH = 4
"""The stretch without clipping grows by this factor each time that a penalty is paid again right after one."""
_RIGHT_AFTER = 2 * LANES


class Remedies:
    def __init__(self, counts: TableauState, state: StreamState) -> None:
        self._counts = counts
        self._state = state
        self._unclipped_costs = _FEWEST_UNCLIPPED_COSTS

    @property
    def polishes(self) -> bool:
        return bool(self._counts.clock < self._state.polished_until)

    def start_polishing(self) -> None:
        self._state.polished_until = self._counts.clock + _POLISHED_COSTS

    @property
    def clips_penalties(self) -> bool:
        return bool(self._counts.clock >= self._state.unclipped_until)

    def toggle_clipping(self) -> None:
        """Take penalties at their true size for a while, or stop doing so."""
        clock, state = self._counts.clock, self._state
        if not self.clips_penalties:
            state.unclipped_until = 0
            return
        is_paid_again = state.unclipped_until and clock < state.unclipped_until + _RIGHT_AFTER
        if is_paid_again:
            self._unclipped_costs = min(_UNCLIPPED_GROWTH * self._unclipped_costs, _MOST_UNCLIPPED_COSTS)
        else:
            self._unclipped_costs = _FEWEST_UNCLIPPED_COSTS
        state.unclipped_until = clock + self._unclipped_costs
