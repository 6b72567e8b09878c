"""The reduced route: runs the compiled loop, and turns each of its stops into a `Step`."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.full.solve import OUT_OF_TIME
from streamsketch.lp.batch import Batch, SingleBatch
from streamsketch.lp.face import NO_PROBE, Face, FaceUnexplored, Probe, reach_from
from streamsketch.lp.instance import instance_of
from streamsketch.lp.proof.ray import contradiction, direction_in_model, is_improving_ray, weights_in_model
from streamsketch.model.answer import Route, Status
from streamsketch.model.model import Model
from streamsketch.reduced.faces.search_budget import OUT_OF_BUDGET, SearchBudget
from streamsketch.reduced.stops import PLAIN, Stop, StopReason
from streamsketch.reduced.working_lp import WorkingLP
from streamsketch.routing.choice import WorkMeter
from streamsketch.routing.deadline import Deadline
from streamsketch.routing.full_route import FullRoute
from streamsketch.routing.network_switch import NetworkSwitch
from streamsketch.routing.recovery import MOST_ROUNDS, Recovery
from streamsketch.routing.refresh import Refresher

_FEWEST_UNREVIEWED = 16
_MOST_UNREVIEWED = 64
"""The fewest and the most costs between two calls of `_review`, which takes as long as a small solve. Within these
limits, it waits for the number of costs that would use up half of the refresher's quota of work."""
_FAR_ENOUGH = 0.05
"""A walk over a face may stop once the probe has changed by this share of |x|: a step that long is exact enough."""


class Step(NamedTuple):
    """The outcome of one run of the compiled loop, which may have answered any number of costs, or none."""

    end: int
    """The first cost that has no answer yet."""
    face: Face | None = None
    """The face of the last answer, if it may leave the slice."""
    needs_full_solve: bool = False
    """The reduced route has given up on cost `end`."""
    marks: int = 0
    """How many answers are marked hard in the batch, for want of a budget to search their faces."""
    has_suspect_points: bool = False
    """Whether the batch's `hard` flags instead mark unique optima that have yet to be compared with the slice."""


class ReducedRoute:
    def __init__(
        self, model: Model, lp: WorkingLP, full: FullRoute, budget: SearchBudget, deadline: Deadline, meter: WorkMeter
    ) -> None:
        self.lp = lp
        self.refresher = Refresher(lp, meter)
        self.switch = NetworkSwitch(lp, self.refresher)
        self._recovery = Recovery(lp, self.refresher, self.switch, full.floor, deadline)
        self._model = model
        self._prover = full.prover
        self._explainer = full.explainer
        self._budget = budget
        self._deadline = deadline
        self._meter = meter
        self._metered_work = lp.work
        self._metered_pivots = lp.pivots
        self._unreviewed = 0
        self._review_interval = _FEWEST_UNREVIEWED

    def step(self, batch: Batch, start: int, stop: int, probe: Probe, begun: Stop | None = None) -> Step:
        """Answer costs from `start` on. Each call either answers one, or uses up one of the first one's rounds.

        `begun` is where `begin` left off, if it ran.
        """
        recovery = self._recovery
        if recovery.rounds and recovery.in_hand != (batch, start):  # a caller may leave a cost half done
            recovery.begin_cost()
        if not recovery.rounds:
            self._deadline.restart()
            if self._unreviewed >= self._review_interval:
                self._review()
        stopped = begun or self.lp.answer(batch, probe, start, stop, self.refresher.quota)
        return self._attend(batch, start, stopped)

    def begin(self, batch: SingleBatch, probe: Probe) -> Stop | None:
        """Run the compiled loop on a single request, or return None if a recovery or a review has to come first.

        Any stop other than `PLAIN` has to be passed on to `step`.
        """
        if self._recovery.rounds or self._unreviewed >= self._review_interval:
            return None
        self._deadline.restart()
        begun = self.lp.answer_single(batch, probe)
        if begun == PLAIN:
            self._unreviewed += 1
        return begun

    def visit(self, cost: FloatArray, examine: bool = True) -> Step:
        """Move the simplex to the optimum of a cost whose answer nobody waits for, within the present time limit.

        A visit that examines the face is part of a search, and ends with its budget.
        """
        batch = Batch.of_one(self._model, cost, examine)
        self._recovery.begin_cost()
        step = Step(0)
        while not (step.end or step.needs_full_solve):
            if examine and self._budget.left <= 0:
                self._abandon_cost()
                break
            work_before = self.lp.work
            step = self._attend(batch, 0, self.lp.answer(batch, NO_PROBE, 0, 1, self.refresher.quota))
            if examine:
                self._budget.left -= self.lp.work - work_before + self._budget.hot_start
        return step

    def concentrate_on(self, cost: FloatArray, columns: IntArray) -> None:
        """Move to the optimum of this cost, and retire the working set's columns other than these.

        They leave at the next refresh, which comes at once if they are most of the working set.
        """
        self.visit(cost, examine=False)
        retired = self.lp.working_set.retire_all_but(columns)
        if 2 * retired > self.lp.working_set.size:
            self.refresher.refresh_here()

    def explore(self, cost: FloatArray, probe: Probe, sign: float, enough: float) -> FloatArray:
        """`Face.explore` for the cost at whose face the simplex stands."""
        for _ in range(MOST_ROUNDS):
            reason, entering, point = self.lp.faces.walk(probe, sign, enough)
            if reason == StopReason.DONE:
                return point
            if reason == StopReason.RAY:
                edge = self.lp.faces.ray(entering)
                far_point: FloatArray = point + edge * (reach_from(point) / np.abs(edge).max())
                return far_point
            if self._budget.left <= 0:
                raise FaceUnexplored(OUT_OF_BUDGET)
            if self._deadline.has_passed:
                raise FaceUnexplored(OUT_OF_TIME)
            if reason != StopReason.PAUSED and not self._return_to_face(cost, reason):
                break
        raise FaceUnexplored(f"the compiled simplex stopped ({StopReason(reason).name.lower()})")

    def _return_to_face(self, cost: FloatArray, reason: int) -> bool:
        """Recovery rebuilds the tableau, after which the simplex has to find the face again."""
        self._budget.left -= self.lp.working_set.refresh_price
        return self._recovery.remove_obstacle(reason, 0) and self.visit(cost).face is not None

    def _attend(self, batch: Batch, start: int, stopped: Stop) -> Step:
        """Deal with the reason for which the compiled loop stopped, and describe the outcome as a `Step`."""
        reason, end, detail, marks, points = stopped
        self._unreviewed += end - start
        if end > start and self._recovery.rounds:  # the cost that was in hand has its answer
            self._recovery.begin_cost()
            stopped_at = end - 1 if reason == StopReason.CHECK_CONTAINMENT else end
            if stopped_at > start and reason != StopReason.DONE:
                self._deadline.restart()
        if points:
            if reason != StopReason.DONE:
                self._take_round(batch, end, reason, detail)
            self._recovery.begin_cost()  # or the time that learning the points takes would count against the next cost
            return Step(end, has_suspect_points=True)
        if reason == StopReason.DONE:
            return Step(end, None, False, marks)
        if reason == StopReason.CHECK_CONTAINMENT:
            vertex = batch.rows.x[end - 1] / self.lp.form.column_scale
            return Step(end, ReducedFace(self, batch.rows.costs[end - 1], vertex, is_point=not detail))
        if self._proves_no_optimum(batch, end, reason, detail):
            self._abandon_cost()
            self._unreviewed += 1
            return Step(end + 1, marks=marks)
        if self._take_round(batch, end, reason, detail):
            return Step(end, marks=marks)
        self._abandon_cost()
        self._meter.work += MOST_ROUNDS * self._budget.hot_start
        return Step(end, needs_full_solve=True, marks=marks)

    def _take_round(self, batch: Batch, index: int, reason: int, detail: int) -> bool:
        self._meter.work += self._budget.hot_start  # a round in Python takes about as long
        return self._recovery.take_round(batch, index, reason, detail)

    def _abandon_cost(self) -> None:
        self._recovery.begin_cost()
        self.lp.abandon_cost()

    def _review(self) -> None:
        """Tell the meter of the simplex's work, choose the simplex, and refresh the reference if that is due."""
        work, pivots = self.lp.work, self.lp.pivots
        costs_a_quota = self.refresher.quota * self._unreviewed // max(work - self._metered_work, 1)
        self._review_interval = min(max(costs_a_quota // 2, _FEWEST_UNREVIEWED), _MOST_UNREVIEWED)
        self._meter.work += work - self._metered_work
        self._meter.pivots += pivots - self._metered_pivots
        self._metered_work = work
        self._metered_pivots = pivots
        self._unreviewed = 0
        self.switch.review()
        if not self.switch.is_on_network and self.refresher.is_due():
            if self.refresher.should_move_to_mean():
                self.visit(self.lp.mean_cost, examine=False)
            self.refresher.refresh_here()

    def _proves_no_optimum(self, batch: Batch, index: int, reason: int, entering: int) -> bool:
        if reason == StopReason.RAY:
            return self._proves_unbounded(batch, index, entering)
        return reason == StopReason.BLOCKED and self._proves_infeasible(batch, index)

    def _proves_unbounded(self, batch: Batch, index: int, entering: int) -> bool:
        form, cost, *_ = instance_of(self.lp.form, batch, index)
        edge = self.lp.faces.ray(entering)
        if not is_improving_ray(form, cost, edge):
            return False
        if not (self._prover.is_known_feasible or self._prover.is_feasible(form, self.lp.faces.point())):
            return False
        ray = partial(direction_in_model, form, cost, edge)
        batch.note(index, Status.UNBOUNDED, Route.REDUCED, objective=-form.sign * math.inf, ray=ray)
        return True

    def _proves_infeasible(self, batch: Batch, index: int) -> bool:
        if self._prover.is_known_feasible:
            return False
        form = self.lp.working_set.instance
        found = contradiction(form, self.lp.candidates.blocked_row())
        if found is None or not found.is_beyond_tolerance:
            return False
        ray = partial(weights_in_model, self.lp.form, found)
        batch.note(index, Status.INFEASIBLE, Route.REDUCED, self._explainer.conflict(form, found), ray=ray)
        return True


class ReducedFace:
    """A `Face` that the compiled simplex walks over."""

    def __init__(self, route: ReducedRoute, cost: FloatArray, vertex: FloatArray, is_point: bool) -> None:
        self.vertex = vertex
        self.is_point = is_point
        self._route = route
        self._cost = cost
        self._enough = math.inf if self.is_point else _FAR_ENOUGH * (1 + math.sqrt(vertex @ vertex))

    def explore(self, probe: Probe, sign: float) -> FloatArray:
        return self._route.explore(self._cost, probe, sign, self._enough)

    def edges(self, probe: Probe, most: int) -> FloatArray:
        return self._route.lp.faces.edges(probe, most)
