"""The full route: HiGHS on the original LP, held to the same proof as the reduced route."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.errors import InfeasibleModel, ModelError
from streamsketch.lp.answer import Route, Status
from streamsketch.lp.batch import CEILING, LARGEST, TOLERANCE, Batch
from streamsketch.lp.face import FaceUnexplored, Probe, reach_from
from streamsketch.lp.highs import COLD, DEFAULT, HOT, LENIENT, ROUGH, Basis, Highs, Method, Outcome
from streamsketch.lp.model import Model
from streamsketch.lp.proof import Prover
from streamsketch.lp.ray import RayProof
from streamsketch.lp.standard_form import StandardForm

# Each method, with the largest cost entry that it is shown. Large entries let HiGHS see the small costs beside a
# penalty, but also make it chase rounding, so they come second unless the cost has a penalty.
_ATTEMPTS = ((HOT, 1e6), (HOT, 1e10), (COLD, 1e6), (COLD, 1e10), (LENIENT, 1e8), (DEFAULT, 1e6), (ROUGH, 1e6))
_UNBOUNDED = (Outcome.kUnbounded, Outcome.kUnboundedOrInfeasible)  # the model is known to be feasible


class FullRoute:
    def __init__(self, model: Model, form: StandardForm) -> None:
        """Raises `InfeasibleModel`."""
        self.basis: Basis | None = None
        """Where HiGHS ended on the last cost, if it called that optimal."""
        self.rays = RayProof(form)
        self._form = form
        self._highs = Highs(form)
        self._prover = Prover(form)
        self._free = np.isinf(form.lower) & np.isinf(form.upper)
        self._lines = 0
        self._warm = False
        self._check_feasible(Batch.of_one(model, np.zeros(form.d)))
        self.freedom = self._count_freedom()
        """At least the dimension of the feasible region."""

    def answer(self, batch: Batch, index: int, deadline: float) -> FullFace | None:
        """Answer one cost. Returns its optimal face, or None if it is unbounded or failed."""
        self.basis = None
        cost = self._form.sign * batch.rows.costs[index]
        for method, scale in self._attempts(batch.rows.sizes[index]):
            outcome = self._highs.minimise(np.ldexp(cost, scale), method, deadline)
            if outcome == Outcome.kOptimal:
                face = self._prove(batch, index, scale, deadline)
                if face is not None:
                    batch.note(index, Status.OPTIMAL, Route.FULL)
                    return face
                reason = "the answer from HiGHS did not pass the proof"
            elif outcome in _UNBOUNDED:
                ray = self._highs.ray(np.ldexp(cost, scale), deadline)
                if ray is not None and self.rays.proves_unbounded(cost, ray):
                    batch.note(index, Status.UNBOUNDED, Route.FULL, objective=-self._form.sign * math.inf)
                    return None
                reason = "HiGHS calls the cost unbounded, but its ray did not pass the proof"
            elif outcome == Outcome.kTimeLimit:
                reason = "the time limit was reached"
                break
            else:
                reason = f"HiGHS ended with the status '{self._highs.describe(outcome)}'"
        batch.note(index, Status.FAILED, Route.FULL, reason)
        return None

    def _attempts(self, sizes: FloatArray) -> Iterable[tuple[Method, int]]:
        """The distinct ways to try. The first cost starts cold, since the feasibility check's basis is arbitrary."""
        warm, self._warm = self._warm, True
        usable = [(method, largest) for method, largest in _ATTEMPTS if warm or method.cold]
        if sizes[CEILING] < math.inf:
            usable.insert(0, usable[1])
        return dict.fromkeys((method, _cost_scale(sizes, method, largest)) for method, largest in usable)

    def _check_feasible(self, no_cost: Batch) -> None:
        for method in DEFAULT, LENIENT:
            outcome = self._highs.minimise(no_cost.rows.costs[0], method, math.inf)
            if outcome == Outcome.kOptimal:
                return
        if self._is_feasible_but_for_rounding(no_cost):
            return
        if outcome in (Outcome.kInfeasible, Outcome.kUnboundedOrInfeasible):
            raise InfeasibleModel("the model is infeasible: no point satisfies all of its constraints")
        raise ModelError(f"HiGHS finds no feasible point of the model; it ends with '{self._highs.describe(outcome)}'")

    def _is_feasible_but_for_rounding(self, batch: Batch) -> bool:
        if self._highs.minimise(batch.rows.costs[0], ROUGH, math.inf) != Outcome.kOptimal:
            return False
        return bool(self._face_if_proved(batch, 0, self._highs.solution()[0], np.zeros(self._form.m), math.inf))

    def _count_freedom(self) -> int:
        """The nonbasic variables of any basis fix a point, so the region has no more dimensions than can move."""
        movable = self._form.lower < self._form.upper
        return int(np.count_nonzero(movable) - np.count_nonzero(movable[self._highs.solution()[0].basic]))

    def _prove(self, batch: Batch, index: int, scale: int, deadline: float) -> FullFace | None:
        self.basis, y = self._highs.solution()
        y = np.ldexp(y, -scale)
        face = self._face_if_proved(batch, index, self.basis, y, deadline)
        if face is None:
            y = self._highs.refined(self._form.sign * batch.rows.costs[index], self.basis.basic, y)
            face = self._face_if_proved(batch, index, self.basis, y, deadline)
        if face is None or np.count_nonzero(self._free) - np.count_nonzero(self._free[self.basis.basic]) <= self._lines:
            return face
        # A free column left nonbasic at zero makes the point no vertex. The duals hold on the whole face.
        self.basis = face.pivot_in(self._free, self.basis)
        self._lines = int(np.count_nonzero(self._free) - np.count_nonzero(self._free[self.basis.basic]))
        return self._face_if_proved(batch, index, self.basis, y, deadline)

    def _face_if_proved(
        self, batch: Batch, index: int, basis: Basis, y: FloatArray, deadline: float
    ) -> FullFace | None:
        form = self._form
        batch.rows.x[index] = basis.values[: form.d]
        movable = np.zeros(form.d + form.m, np.bool_)
        movable[basis.basic] = True
        ties = self._prover.check(batch.rows, index, y, movable)
        if ties is None:
            return None
        movable[ties] = True
        return FullFace(form, self._highs, basis.values, movable, not len(ties), deadline)


def _cost_scale(sizes: FloatArray, method: Method, largest: float) -> int:
    """The power of two that makes HiGHS's absolute tolerance a tenth of the proof's, within the limit on entries."""
    if not sizes[LARGEST]:
        return 0
    limit = math.log2(largest) - math.log2(sizes[LARGEST])
    if not sizes[TOLERANCE]:
        return math.floor(limit)
    return math.ceil(min(limit, math.log2(10 * method.tolerance) - math.log2(sizes[TOLERANCE])))


class FullFace:
    """The optimal face as an LP for HiGHS: every variable whose reduced cost is not zero is fixed."""

    def __init__(
        self, form: StandardForm, highs: Highs, values: FloatArray, movable: BoolArray, is_point: bool, deadline: float
    ) -> None:
        self.vertex = values[: form.d]
        self.is_point = is_point
        self._form, self._highs, self._values, self._movable = form, highs, values, movable
        self._deadline = deadline

    def explore(self, probe: Probe, sign: float) -> FloatArray:
        with self._confined(reach_from(self.vertex)):
            for method in HOT, DEFAULT, LENIENT:
                outcome = self._highs.minimise(sign * probe.normal, method, self._deadline)
                if outcome == Outcome.kOptimal:
                    return self._highs.solution()[0].values[: self._form.d]
        raise FaceUnexplored(f"HiGHS ended with the status '{self._highs.describe(outcome)}'")

    def edges(self, probe: Probe, most: int) -> FloatArray:
        return np.empty((0, self._form.d))

    def pivot_in(self, free: BoolArray, basis: Basis) -> Basis:
        """A basis of the face with all the free columns that some bound stops; the others span lines."""
        with self._confined(math.inf):
            for j in np.setdiff1d(np.flatnonzero(free[: self._form.d]), basis.basic):
                for sign in 1.0, -1.0:
                    if j not in basis.basic:
                        cost = np.zeros(self._form.d)
                        cost[j] = sign
                        self._highs.minimise(cost, HOT, self._deadline)
                        # An unbounded run leaves a feasible basis but no solution; no cost at all reads it out.
                        if self._highs.minimise(0 * cost, HOT, self._deadline) == Outcome.kOptimal:
                            basis = self._highs.solution()[0]
        return basis

    def _confined(self, reach: float) -> AbstractContextManager[None]:
        """Columns with no bound of their own stay within `reach` of the vertex."""
        form, values = self._form, self._values
        reaches = np.where(np.arange(len(values)) < form.d, reach, np.inf)
        lower = np.where(np.isinf(form.lower), values - reaches, form.lower)
        upper = np.where(np.isinf(form.upper), values + reaches, form.upper)
        return self._highs.bounded(np.where(self._movable, lower, values), np.where(self._movable, upper, values))
