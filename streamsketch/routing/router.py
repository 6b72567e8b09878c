"""Sends each cost down the reduced route, or to the full solve when that one cannot answer or is dearer."""

from __future__ import annotations

import time
from contextlib import suppress

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.lp.answer import Route, Status
from streamsketch.lp.batch import Batch
from streamsketch.lp.face import NO_PROBE, Face, Probe
from streamsketch.lp.highs import Basis
from streamsketch.lp.model import Model
from streamsketch.lp.standard_form import standard_form_of
from streamsketch.reduced.factoring import SingularBasis
from streamsketch.reduced.working_lp import WorkingLP
from streamsketch.routing.choice import RouteChooser
from streamsketch.routing.full_route import FullFace, FullRoute
from streamsketch.routing.reduced_route import ReducedRoute, Step


class Router:
    def __init__(self, model: Model, budget_bytes: float, time_limit: float) -> None:
        """Raises `InfeasibleModel`."""
        self.reduced: ReducedRoute | None = None
        """There is none until a full solve has supplied a reference basis."""
        self.form = standard_form_of(model)
        # A hot start of HiGHS with no pivot at all, with the proof, takes about this long on a fast machine.
        self.chooser = RouteChooser(150e-6 + 100e-9 * (model.num_rows + model.num_columns) + 5e-9 * model.matrix.nnz)
        self._full = FullRoute(model, self.form)
        self._model = model
        self._budget = budget_bytes
        self._time_limit = time_limit

    @property
    def dimension_bound(self) -> int:
        """At least the dimension of the feasible region."""
        return self._full.freedom

    def step(self, batch: Batch, start: int, stop: int, probe: Probe) -> Step:
        """Answer some of the costs from `start` to `stop`, maybe none, up to the first face that the probe suspects."""
        clock = self.chooser.clock
        began = clock()
        step = self._step(batch, start, stop, probe)
        self.chooser.record(clock() - began, step.end - start)
        return step

    def _step(self, batch: Batch, start: int, stop: int, probe: Probe) -> Step:
        if self.reduced is None or self.chooser.route is Route.FULL:
            return self._solve_fully(batch, start, time.perf_counter() + self._time_limit)
        step = self.reduced.step(batch, start, stop, probe)
        return self._solve_fully(batch, step.end, self.reduced.deadline) if step.stuck else step

    def answer_fully(self, batch: Batch, index: int) -> None:
        """Put the full route's answer in place of the reduced route's, if it has one in time."""
        if self.reduced is None or batch.answer(index).route is Route.FULL:
            return
        again = Batch.of_one(self._model, batch.rows.costs[index])
        if self._full.answer(again, 0, self.reduced.deadline) is not None:
            for name in "x", "duals", "objective":
                getattr(batch.rows, name)[index] = getattr(again.rows, name)[0]
            batch.note(index, Status.OPTIMAL, Route.FULL)

    def face_of(self, cost: FloatArray) -> Face | None:
        """The optimal face of a cost outside the stream; None if it has none, or its solve failed."""
        batch = Batch.of_one(self._model, cost)
        step = Step(0)
        while not step.end:
            step = self._step(batch, 0, 1, NO_PROBE)
        return step.face

    def face_again(self, cost: FloatArray, unsearchable: Face) -> Face | None:
        """The same face for a second search, by the other route where there is one."""
        if isinstance(unsearchable, FullFace):
            return self.face_of(cost)
        return self._full.answer(Batch.of_one(self._model, cost), 0, time.perf_counter() + self._time_limit)

    def expect_change(self) -> None:
        if self.reduced is not None:
            self.reduced.expect_change()

    def start_afresh(self, cost: FloatArray, columns: IntArray) -> None:
        """Forget the working set: begin again at the optimum of `cost`, with those of `columns` that are nonbasic."""
        if self.reduced is not None and self.reduced.visit(cost):
            basis = self.reduced.lp.current_basis()
            self.start_from(basis, np.setdiff1d(columns, basis.basic))

    def start_from(self, basis: Basis, working_set: IntArray) -> None:
        with suppress(SingularBasis):  # then the next full solve tries again
            lp = WorkingLP(self.form, basis, working_set, self._budget)
            self.reduced = ReducedRoute(self._model, lp, self._full.rays, self._time_limit)

    def _solve_fully(self, batch: Batch, index: int, deadline: float) -> Step:
        face: Face | None = self._full.answer(batch, index, deadline)
        face = face if batch.rows.examine[index] else None
        if self.reduced is None and np.isinf(batch.rows.objective[index]):
            # Any vertex will do as a first reference, and an unbounded cost leaves none: ask with no cost at all.
            self._full.answer(Batch.of_one(self._model, np.zeros(self.form.d)), 0, deadline)
        if self._full.basis is not None:
            if self.reduced is None:
                self.start_from(self._full.basis, np.zeros(0, np.int64))
                face = face and self._quicker(face, batch.rows.costs[index])
            elif self.reduced.needs_refactoring:
                self.reduced.refresh(self._full.basis)
        return Step(index + 1, face)

    def _quicker(self, face: Face, cost: FloatArray) -> Face:
        """The first face is all new, and the compiled simplex searches it far sooner than HiGHS."""
        if face.is_point or self.reduced is None or self.chooser.route is Route.FULL:
            return face
        return self.reduced.visit(cost) or face
