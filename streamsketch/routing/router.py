"""Sends each cost down the reduced route, or to the full solve when that one cannot answer or is dearer."""

from __future__ import annotations

import math
import time
from collections.abc import Generator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.full.face import FullFace
from streamsketch.lp.batch import Batch, SingleBatch
from streamsketch.lp.face import Face, Probe
from streamsketch.lp.request_map import request_map_of
from streamsketch.lp.standard_form import Basis, standard_form_of
from streamsketch.model.answer import Route, Status
from streamsketch.model.model import Model
from streamsketch.reduced.basis.factor import Reference
from streamsketch.reduced.basis.factoring import SingularBasis, factor_reference
from streamsketch.reduced.faces.search_budget import earn, new_budget
from streamsketch.reduced.prices import WORK_PER_SECOND
from streamsketch.reduced.stops import PLAIN, Stop
from streamsketch.reduced.working_lp import WorkingLP
from streamsketch.reduced.working_set import Limits, WorkingSet
from streamsketch.routing.choice import RouteChooser, WorkMeter
from streamsketch.routing.deadline import Deadline
from streamsketch.routing.full_route import Feasibility, FullRoute
from streamsketch.routing.reduced_route import ReducedRoute, Step
from streamsketch.settings import Settings

_NONE = np.zeros(0, np.int64)


class StartingPoint(NamedTuple):
    """Where one router stands, for another to go on from. Any thread may read it."""

    reference: Reference
    variables: IntArray
    watched: IntArray
    floor_switches: tuple[int, int, int]
    patience: int


class Router:
    def __init__(self, model: Model, settings: Settings, known: Feasibility | None = None) -> None:
        """Raises `InfeasibleModel`."""
        self.reduced: ReducedRoute | None = None
        """There is none until a full solve has supplied a reference basis."""
        self.form = standard_form_of(model, settings.tolerance)
        self.budget = new_budget(self.form, settings.containment_budget)
        self.deadline = Deadline(settings.time_limit or math.inf)
        """The time limit of the cost in hand."""
        self._meter = WorkMeter()
        self._untimed = 0
        """The requests that `begin` has answered since the chooser was last told."""
        self.chooser = RouteChooser(self.budget.hot_start / WORK_PER_SECOND, self._meter.take)
        self.deadline.restart()
        self._full = FullRoute(model, self.form, self.deadline.at, known)
        self._model = model
        self._settings = settings
        self._requests = request_map_of(model, self.form)
        has_more_to_do_when_hard = settings.on_hard == "full"  # and that is within the cost's own time limit
        self._limits = Limits(settings.working_bytes, self.budget, self.dimension_bound, not has_more_to_do_when_hard)

    @property
    def dimension_bound(self) -> int:
        """At least the dimension of the feasible region."""
        return self._full.feasibility.dimension_bound

    @property
    def memory_bytes(self) -> int:
        return 0 if self.reduced is None else self.reduced.lp.working_set.memory_bytes

    def twin(self) -> Router:
        """Another router for the same model, with no reduced LP yet. It shares nothing that changes with this one."""
        return Router(self._model, self._settings, self._full.feasibility)

    def starting_point(self) -> StartingPoint:
        assert self.reduced is not None
        working_set, floor = self.reduced.lp.working_set, self.form.floor
        return StartingPoint(
            reference=working_set.reference,
            variables=working_set.variables,
            watched=working_set.watched,
            floor_switches=(floor.for_slack, floor.for_rows, floor.for_columns),
            patience=self.reduced.refresher.patience,
        )

    def go_on_from(self, point: StartingPoint) -> None:
        floor = self.form.floor
        floor.for_slack, floor.for_rows, floor.for_columns = point.floor_switches
        reduced = self._reduced_route(point.reference, point.variables, point.watched)
        reduced.refresher.patience = point.patience
        reduced.refresher.grow_patience()  # this start has taken the place of a refresh
        self.reduced = reduced

    def begin(self, batch: SingleBatch, probe: Probe) -> Stop | None:
        """`ReducedRoute.begin`, while the routes need no timing."""
        if self.reduced is None or not self.chooser.is_settled:
            return None
        begun = self.reduced.begin(batch, probe)
        if begun == PLAIN:
            self._untimed += 1
        return begun

    def solve_reduced(self, batch: Batch, start: int, stop: int, probe: Probe, begun: Stop | None = None) -> Step:
        """`ReducedRoute.step`, unless there is no reduced LP yet, or HiGHS has proved quicker on this stream."""
        if self.reduced is None or self.chooser.route is Route.FULL:
            self.deadline.restart()
            return Step(start, needs_full_solve=True)
        return self.reduced.step(batch, start, stop, probe, begun)

    def solve_fully(self, batch: Batch, step: Step) -> Step:
        """Have HiGHS answer the request that `solve_reduced` gave up on, and extend the step by it."""
        return Step(step.end + 1, self._solve_fully(batch, step.end), marks=step.marks)

    def record_time(self, began: float, answered: int) -> None:
        """`began` is a reading of `chooser.clock`."""
        self.chooser.record(self.chooser.clock() - began, answered + self._untimed)
        self._untimed = 0

    def answer_again_fully(self, batch: Batch, index: int) -> None:
        """Put the full route's answer in place of the reduced route's, if it has one in time."""
        if batch.route(index) is Route.FULL:
            return
        again = Batch.of_one(self._model, batch.rows.costs[index])
        if self._full.answer(again, 0, self.deadline.at) is not None:
            for name in "x", "duals", "objective":
                getattr(batch.rows, name)[index] = getattr(again.rows, name)[0]
            batch.note(index, Status.OPTIMAL, Route.FULL)

    def face_of(self, cost: FloatArray) -> Face | None:
        """The optimal face of a cost outside the stream, if it has one that the time limit and the budget allow."""
        if self.reduced is not None:
            step = self.reduced.visit(cost)
            if not step.needs_full_solve:
                return step.face
        return self._solve_fully(Batch.of_one(self._model, cost), 0)

    def ways_to_search(self, cost: FloatArray, face: Face) -> Generator[Face]:
        """Yield the face in the compiled simplex, which is faster, and then in HiGHS if budget and time remain."""
        if face.is_point or not isinstance(face, FullFace):
            yield face
        elif self.reduced is not None and (quicker := self.reduced.visit(cost).face) is not None:
            yield quicker
        if self.budget.left > 0 and not self.deadline.has_passed:
            began = time.perf_counter()  # HiGHS's work is not counted, so its time stands for it
            deadline = min(self.deadline.at, began + (self.budget.left + self.budget.overdraft) / WORK_PER_SECOND)
            try:
                if (again := self._full.answer(Batch.of_one(self._model, cost), 0, deadline)) is not None:
                    yield again
            finally:
                self.budget.left -= (time.perf_counter() - began) * WORK_PER_SECOND

    def expect_change(self) -> None:
        if self.reduced is not None:
            self.reduced.refresher.expect_change()

    def concentrate_on(self, cost: FloatArray, columns: IntArray) -> None:
        """Go on from this cost, and let the working set forget what lies outside these columns."""
        if self.reduced is not None:
            self.reduced.concentrate_on(cost, columns)

    def start_from(self, basis: Basis, variables: IntArray) -> None:
        with suppress(SingularBasis):  # then the next full solve tries again
            self.reduced = self._reduced_route(factor_reference(self.form, basis), variables, _NONE)

    def _reduced_route(self, reference: Reference, variables: IntArray, watched: IntArray) -> ReducedRoute:
        lp = WorkingLP(WorkingSet(self.form, self._requests, reference, variables, watched, self._limits))
        return ReducedRoute(self._model, lp, self._full, self.budget, self.deadline, self._meter)

    def _solve_fully(self, batch: Batch, index: int) -> Face | None:
        face = self._full.answer(batch, index, self.deadline.at, needs_basis=self.reduced is None)
        earn(self.budget, self.budget.hot_start)
        wants_basis = self.reduced is None or self.reduced.refresher.needs_other_basis
        if wants_basis and (basis := self._full.last_basis()) is not None:
            if self.reduced is None:
                self.start_from(basis, _NONE)
            else:
                self.reduced.refresher.refresh(basis)
        return face if batch.rows.examine[index] else None
