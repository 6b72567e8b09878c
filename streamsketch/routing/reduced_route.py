"""The reduced route: runs the compiled loop, and attends to whatever stops it."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.lp.batch import PENALTY_CLIP, Batch, SingleBatch
from streamsketch.lp.face import NO_PROBE, Face, FaceUnexplored, Probe, reach_from
from streamsketch.lp.instance import instance_of
from streamsketch.lp.proof.ray import contradiction, is_improving_ray
from streamsketch.lp.standard_form import Basis
from streamsketch.model.answer import Route, Status
from streamsketch.model.model import Model
from streamsketch.reduced.basis.factoring import SingularBasis
from streamsketch.reduced.engine import PLAIN, Stop
from streamsketch.reduced.faces.search_budget import OUT_OF_BUDGET, SearchBudget
from streamsketch.reduced.simplex.primal import StopReason
from streamsketch.reduced.working_lp import WorkingLP
from streamsketch.routing.choice import WorkMeter
from streamsketch.routing.deadline import Deadline
from streamsketch.routing.full_route import FullRoute
from streamsketch.routing.refresh import RefreshRule

MOST_ROUNDS = 40
"""How often one cost may stop the compiled loop before it goes to the full solve."""
_FEWEST_ADDED = 48
_FEWEST_UNBLOCKING = 8
_FEWEST_TIES = 128
_REVIEW_COSTS = 16
"""The refresh rule is asked only after this many costs, since it takes as long as a small solve."""
_LARGEST_QUOTA = 20_000_000
_FAR_ENOUGH = 0.05
"""A walk over a face may stop once the probe has changed by this share of |x|: a step that long is exact enough."""
_MAYBE_FROM_PENALTIES = StopReason.RAY, StopReason.UNSTABLE, StopReason.BAD_PIVOT
_MANY_WIDENINGS = 12
"""If twice this many costs bring so many, all variables join the working set."""
_MOST_REFACTORINGS = 2
_NONE = np.zeros(0, np.int64)


class Step(NamedTuple):
    end: int
    """The first cost that has no answer yet."""
    face: Face | None = None
    """The face of the last answer, if it may leave the slice."""
    stuck: bool = False
    """Cost `end` needs the full solve."""
    marks: int = 0
    """How many answers are marked hard in the batch, for want of a budget to search their faces."""


class ReducedRoute:
    def __init__(
        self, model: Model, lp: WorkingLP, full: FullRoute, budget: SearchBudget, deadline: Deadline, meter: WorkMeter
    ) -> None:
        self.lp = lp
        self.needs_refactoring = False
        """Rounding has beaten this reference; the next full solve should supply another."""
        self._model = model
        self._prover = full.prover
        self._floor = full.floor
        self._explainer = full.explainer
        self._budget = budget
        self._deadline = deadline
        self._meter = meter
        self._metered = lp.work, lp.pivots
        self._rule = RefreshRule()
        self._changed = False
        self._unreviewed = 0
        self._widened_at: deque[int] = deque(maxlen=_MANY_WIDENINGS)
        self._in_hand: tuple[Batch, int] | None = None
        self._rounds = 0
        self._refactorings = 0
        self._toggled = False
        self._restart_rule()

    def step(self, batch: Batch, start: int, stop: int, probe: Probe, begun: Stop | None = None) -> Step:
        """Answer costs from `start` on, maybe none. Each call either answers one or uses up one of its rounds.

        `begun` is where `begin` left off, if it ran.
        """
        if self._rounds and self._in_hand != (batch, start):  # a caller may leave a cost half done
            self._begin_cost()
        if not self._rounds:
            self._deadline.restart()
            if self._unreviewed >= _REVIEW_COSTS:
                self._review()
        return self._attend(batch, start, begun or self.lp.answer(batch, probe, start, stop, self._quota))

    def begin(self, batch: SingleBatch, probe: Probe) -> Stop | None:
        """Run the compiled loop at once, unless something is due first. Any stop but `PLAIN` is for `step`."""
        if self._rounds or self._unreviewed >= _REVIEW_COSTS:
            return None
        self._deadline.restart()
        begun = self.lp.answer_single(batch, probe)
        self._unreviewed += begun == PLAIN
        return begun

    def expect_change(self) -> None:
        """The stream has drifted, so a refresh should come soon."""
        self._rule.expect_change()
        self._changed = True

    def concentrate_on(self, cost: FloatArray, columns: IntArray) -> None:
        """The other columns leave at the next refresh, which comes at once if they are most of the working set."""
        self.visit(cost, examine=False)
        if 2 * self.lp.retire_all_but(columns) > self.lp.size:
            self.refresh(self.lp.current_basis())

    def explore(self, cost: FloatArray, probe: Probe, sign: float, enough: float) -> FloatArray:
        """`Face.explore` for the cost at whose face the simplex stands."""
        for _ in range(MOST_ROUNDS):
            reason, entering, point = self.lp.explore_face(probe, sign, enough)
            if reason == StopReason.RAY:
                edge = self.lp.ray(entering)
                point += edge * (reach_from(point) / np.abs(edge).max())
            if reason in (StopReason.DONE, StopReason.RAY):
                return point
            if self._budget.left <= 0:
                raise FaceUnexplored(OUT_OF_BUDGET)
            if self._deadline.has_passed:
                raise FaceUnexplored("the time limit was reached")
            if reason != StopReason.PAUSED:
                self._budget.left -= self.lp.refresh_price
            # Recovery rebuilds the tableau, after which the simplex has to find the face again.
            if reason != StopReason.PAUSED and not (self._recover(reason, 0) and self.visit(cost).face):
                break
        raise FaceUnexplored(f"the compiled simplex stopped ({StopReason(reason).name.lower()})")

    def visit(self, cost: FloatArray, examine: bool = True) -> Step:
        """Move the simplex to the optimum of a cost whose answer nobody waits for, within the present time limit.

        A visit that examines the face is part of a search, and ends with its budget.
        """
        batch = Batch.of_one(self._model, cost, examine)
        self._begin_cost()
        step = Step(0)
        while not (step.end or step.stuck):
            if examine and self._budget.left <= 0:
                self._abandon_cost()
                break
            before = self.lp.work
            step = self._attend(batch, 0, self.lp.answer(batch, NO_PROBE, 0, 1, self._quota))
            if examine:
                self._budget.left -= self.lp.work - before + self._budget.hot_start
        return step

    def refresh(self, basis: Basis) -> bool:
        try:
            self.lp.refresh(basis)
        except SingularBasis:
            self.needs_refactoring = True
        else:
            self.needs_refactoring = False
        self._restart_rule()
        self._meter.work += self._rule.price
        return not self.needs_refactoring

    def _review(self) -> None:
        work, pivots = self.lp.work, self.lp.pivots
        self._meter.work += work - self._metered[0]
        self._meter.pivots += pivots - self._metered[1]
        self._metered = work, pivots
        self._unreviewed = 0
        if self._rule.is_due(self.lp.clock, work):
            self._refresh_centred()

    def _attend(self, batch: Batch, start: int, stopped: Stop) -> Step:
        reason, end, detail, marks = stopped
        self._unreviewed += end - start
        if end > start and self._rounds:
            self._begin_cost()
            if end > start + (reason == StopReason.CHECK_CONTAINMENT) and reason != StopReason.DONE:
                self._deadline.restart()  # a later cost is in hand
        if reason == StopReason.DONE:
            return Step(end, None, False, marks)
        if reason == StopReason.CHECK_CONTAINMENT:
            vertex = batch.rows.x[end - 1] / self.lp.form.column_scale
            return Step(end, ReducedFace(self, batch.rows.costs[end - 1], vertex, is_point=not detail))
        if self._proves_no_optimum(batch, end, reason, detail):
            self._abandon_cost()
            self._unreviewed += 1
            return Step(end + 1, marks=marks)
        return Step(end, stuck=not self._take_round(batch, end, reason, detail), marks=marks)

    def _take_round(self, batch: Batch, index: int, reason: int, detail: int) -> bool:
        """Spend one of the cost's rounds on what stopped it. Returns whether it can go on."""
        self._rounds += 1
        self._in_hand = (batch, index)
        self._meter.work += self._budget.hot_start
        is_for_polishing = (
            reason == StopReason.UNSTABLE and not self.lp.polishes and (detail or not self.lp.clips_penalties)
        )
        if reason in _MAYBE_FROM_PENALTIES and not is_for_polishing and self._toggle_clipping(batch, index):
            return True
        unblocking = _NONE
        if reason == StopReason.BLOCKED:
            unblocking = self.lp.unblocking(batch.rows.costs[index], _FEWEST_UNBLOCKING << self._rounds - 1)
        may_go_on = self._rounds <= MOST_ROUNDS and not self._deadline.has_passed
        if may_go_on and (self.lp.widen(unblocking) if len(unblocking) else self._recover(reason, detail)):
            if reason in (StopReason.BLOCKED, StopReason.NEEDS_COLUMNS):
                self._note_widening()
            return True
        self._abandon_cost()
        self._meter.work += MOST_ROUNDS * self._budget.hot_start
        return False

    def _note_widening(self) -> None:
        """A stop takes as long as many pivots. While nearly every cost makes one, the working set does not pay."""
        self._widened_at.append(self.lp.clock)
        if len(self._widened_at) == _MANY_WIDENINGS and self.lp.clock - self._widened_at[0] <= 2 * _MANY_WIDENINGS:
            self._widened_at.clear()
            self.lp.take_in_the_rest()

    def _toggle_clipping(self, batch: Batch, index: int) -> bool:
        """The trouble may be a clipped penalty that has to be paid, or an unclipped one that is avoided."""
        clip = instance_of(self.lp.form, batch, index).sizes[PENALTY_CLIP]
        if np.isinf(clip) or (self._toggled and not self.lp.clips_penalties):
            return False
        self._toggled = True
        self.lp.toggle_clipping()
        return True

    def _begin_cost(self) -> None:
        self._rounds = 0
        self._refactorings = 0
        self._toggled = False
        self._in_hand = None

    def _abandon_cost(self) -> None:
        self._begin_cost()
        self.lp.abandon_cost()

    def _recover(self, reason: int, detail: int) -> bool:
        """Remove what stopped the loop. Returns whether it is worth going on."""
        if reason == StopReason.UNUSABLE:
            return False
        if reason == StopReason.PAUSED:
            return not self.lp.has_outgrown_reference or self.refresh(self.lp.current_basis())
        if reason == StopReason.NEEDS_COLUMNS:
            return self.lp.widen(self.lp.best_candidates(detail, _FEWEST_ADDED << self._rounds - 1))
        if reason == StopReason.NEEDS_TIES:
            return self.lp.add_ties(self.lp.best_candidates(detail, _FEWEST_TIES << self._rounds - 1))
        if reason == StopReason.UPDATE_FULL:
            return self.lp.add_slots() or self.refresh(self.lp.current_basis())
        if reason == StopReason.UNSTABLE:
            return self._mend_answer(has_missed_limits=bool(detail))
        return self._refactor()

    def _mend_answer(self, has_missed_limits: bool) -> bool:
        """Rounding has failed the proof. The remedies go from the cheapest to the dearest."""
        if not self.lp.polishes:
            self.lp.start_polishing()
            return True
        if self._in_hand is not None and self._floor.is_open(has_missed_limits):
            lp = instance_of(self.lp.form, *self._in_hand)
            if self._floor.consider(lp, has_missed_limits, self._deadline.at):
                return True
        return self._refactor()

    def _refactor(self) -> bool:
        if self._refactorings == _MOST_REFACTORINGS:
            self.needs_refactoring = True
            return False
        self._refactorings += 1
        return self.refresh(self.lp.current_basis())

    def _proves_no_optimum(self, batch: Batch, index: int, reason: int, entering: int) -> bool:
        if reason == StopReason.RAY:
            return self._proves_unbounded(batch, index, entering)
        return reason == StopReason.BLOCKED and self._proves_infeasible(batch, index)

    def _proves_unbounded(self, batch: Batch, index: int, entering: int) -> bool:
        form, cost, *_ = instance_of(self.lp.form, batch, index)
        proved = is_improving_ray(form, cost, self.lp.ray(entering)) and (
            self._prover.is_known_feasible or self._prover.is_feasible(form, self.lp.point())
        )
        if proved:
            batch.note(index, Status.UNBOUNDED, Route.REDUCED, objective=-form.sign * math.inf)
        return proved

    def _proves_infeasible(self, batch: Batch, index: int) -> bool:
        form = self.lp.instance
        found = None if self._prover.is_known_feasible else contradiction(form, self.lp.blocked_row())
        if found is None or not found.is_beyond_tolerance:
            return False
        batch.note(index, Status.INFEASIBLE, Route.REDUCED, self._explainer.conflict(form, found))
        return True

    def _refresh_centred(self) -> None:
        """Move the reference to the latest answer of a time series, else to the optimum of the mean cost."""
        # After a change the mean mixes two regimes, and its optimum belongs to neither.
        changed = self._changed
        self._changed = False
        if not changed and not self.lp.is_time_series:
            self.visit(self.lp.mean_cost, examine=False)
        self.refresh(self.lp.current_basis())

    def _restart_rule(self) -> None:
        self._rule.restart(self.lp.clock, self.lp.work, self.lp.refresh_price)
        self._quota = min(self._rule.price // 2, _LARGEST_QUOTA)
        self.lp.restart_statistics()


class ReducedFace:
    def __init__(self, route: ReducedRoute, cost: FloatArray, vertex: FloatArray, is_point: bool) -> None:
        self.vertex = vertex
        self.is_point = is_point
        self._route = route
        self._cost = cost
        self._enough = math.inf if self.is_point else _FAR_ENOUGH * (1 + math.sqrt(vertex @ vertex))

    def explore(self, probe: Probe, sign: float) -> FloatArray:
        return self._route.explore(self._cost, probe, sign, self._enough)

    def edges(self, probe: Probe, most: int) -> FloatArray:
        return self._route.lp.edges(probe, most)
