"""Removes whatever has stopped the compiled loop on a cost. Each attempt is one of that cost's *rounds*."""

from __future__ import annotations

from collections import deque

from streamsketch.full.floor import Floor
from streamsketch.lp.batch import PENALTY_CLIP, Batch
from streamsketch.lp.instance import instance_of
from streamsketch.reduced.stops import StopReason
from streamsketch.reduced.working_lp import WorkingLP
from streamsketch.routing.deadline import Deadline
from streamsketch.routing.network_switch import NetworkSwitch
from streamsketch.routing.refresh import Refresher

MOST_ROUNDS = 40
"""How often one cost may stop the compiled loop before it goes to the full solve."""

# So many variables join the working set in a cost's first round, and twice as many in each later one.
_FIRST_COLUMNS = 48
_FIRST_UNBLOCKING = 8
_FIRST_TIES = 128

_MAYBE_FROM_PENALTIES = StopReason.RAY, StopReason.UNSTABLE, StopReason.BAD_PIVOT
_BEYOND_THE_NETWORK = StopReason.NEEDS_TABLEAU, StopReason.UNSTABLE
_BURST = 12
"""A burst is this many widenings within twice as many costs."""
_REMEMBERED_WIDENINGS = 128
_COSTS_A_WIDENING = 8
"""Widenings count as usual if the remembered ones have come at least once in this many costs. A single change in the
stream causes a burst too, but does not make them usual."""
_MOST_REFACTORINGS = 2


class Recovery:
    def __init__(
        self, lp: WorkingLP, refresher: Refresher, switch: NetworkSwitch, floor: Floor, deadline: Deadline
    ) -> None:
        self.rounds = 0
        """The number of rounds that the cost in hand has had."""
        self.in_hand: tuple[Batch, int] | None = None
        """The batch and the index of the cost that those rounds were for."""
        self._lp = lp
        self._refresher = refresher
        self._switch = switch
        self._floor = floor
        self._deadline = deadline
        self._refactorings = 0
        self._has_toggled_clipping = False
        self._widened_at: deque[int] = deque(maxlen=_REMEMBERED_WIDENINGS)
        self._since_burst = 0

    def begin_cost(self) -> None:
        self.rounds = 0
        self.in_hand = None
        self._refactorings = 0
        self._has_toggled_clipping = False

    def take_round(self, batch: Batch, index: int, reason: int, detail: int) -> bool:
        """Spend a round on what stopped this cost. Returns whether the compiled loop should try again."""
        self.rounds += 1
        self.in_hand = (batch, index)
        if self._switch.is_on_network and reason in _BEYOND_THE_NETWORK:
            self._switch.return_to_tableau()
            return True
        if self._may_be_from_penalties(reason, detail) and self._toggle_clipping(batch, index):
            return True
        if self.rounds > MOST_ROUNDS or self._deadline.has_passed:
            return False
        if reason == StopReason.BLOCKED:
            may_go_on = self._unblock(batch, index)
        else:
            may_go_on = self.remove_obstacle(reason, detail)
        if may_go_on and reason in (StopReason.BLOCKED, StopReason.NEEDS_COLUMNS):
            self._note_widening()
        return may_go_on

    def remove_obstacle(self, reason: int, detail: int) -> bool:
        """Apply the remedy for this `StopReason`. Returns whether the compiled loop should try again."""
        lp = self._lp
        if reason == StopReason.UNUSABLE:
            return False
        if reason == StopReason.PAUSED:
            needs_refresh = lp.has_outgrown_reference and not self._switch.is_on_network
            return not needs_refresh or self._refresher.refresh_here()
        if reason == StopReason.NEEDS_COLUMNS:
            return lp.working_set.widen(lp.candidates.named_by_proof(detail, self._doubled(_FIRST_COLUMNS)))
        if reason == StopReason.NEEDS_TIES:
            return lp.working_set.add_ties(lp.candidates.named_by_proof(detail, self._doubled(_FIRST_TIES)))
        if reason == StopReason.UPDATE_FULL:
            return lp.working_set.add_slots() or self._refresher.refresh_here()
        if reason == StopReason.UNSTABLE:
            return self._mend_answer(has_missed_limits=bool(detail))
        return self._refactor()

    def _doubled(self, first_count: int) -> int:
        return first_count << (self.rounds - 1)

    def _unblock(self, batch: Batch, index: int) -> bool:
        """Add variables that can bring the blocked basic variable back within its bounds.

        If there are none, its row should have proved infeasibility. It has not, so rounding has spoiled it.
        """
        helpful = self._lp.candidates.unblocking(batch.rows.costs[index], self._doubled(_FIRST_UNBLOCKING))
        return self._lp.working_set.widen(helpful) if len(helpful) else self._refactor()

    def _note_widening(self) -> None:
        """Take all variables into the working set if widenings keep coming.

        Each stop for a widening takes as long as many pivots, which then outweighs the gain from a small working set.
        """
        clock, widened_at = self._lp.clock, self._widened_at
        widened_at.append(clock)
        self._since_burst += 1
        if self._since_burst < _BURST or clock - widened_at[-_BURST] > 2 * _BURST:
            return
        self._since_burst = 0
        are_usual = clock - widened_at[0] <= _COSTS_A_WIDENING * len(widened_at)
        if are_usual:
            self._lp.working_set.take_in_the_rest()

    def _may_be_from_penalties(self, reason: int, detail: int) -> bool:
        """Whether this stop may be due to the clipping of penalties, or to the lack of it.

        Clipping changes only the costs, so it cannot make an answer miss a limit. Polishing is tried first for that.
        """
        remedies = self._lp.remedies
        if reason == StopReason.UNSTABLE and not remedies.polishes:
            has_missed_limits = bool(detail)
            return remedies.clips_penalties and not has_missed_limits
        return reason in _MAYBE_FROM_PENALTIES

    def _toggle_clipping(self, batch: Batch, index: int) -> bool:
        """The trouble may be a clipped penalty that has to be paid, or an unclipped one that is avoided."""
        has_penalties = instance_of(self._lp.form, batch, index).sizes[PENALTY_CLIP] < float("inf")
        has_tried_both = self._has_toggled_clipping and not self._lp.remedies.clips_penalties
        if has_tried_both or not has_penalties:
            return False
        self._has_toggled_clipping = True
        self._lp.remedies.toggle_clipping()
        return True

    def _mend_answer(self, has_missed_limits: bool) -> bool:
        """Rounding has failed the proof. The remedies go from the cheapest to the dearest."""
        if not self._lp.remedies.polishes:
            self._lp.remedies.start_polishing()
            return True
        if self.in_hand is not None and self._floor.is_open(has_missed_limits):
            instance = instance_of(self._lp.form, *self.in_hand)
            if self._floor.consider(instance, has_missed_limits, self._deadline.at):
                return True
        return self._refactor()

    def _refactor(self) -> bool:
        if self._refactorings == _MOST_REFACTORINGS:
            self._refresher.needs_other_basis = True
            return False
        self._refactorings += 1
        return self._refresher.refresh_here()
