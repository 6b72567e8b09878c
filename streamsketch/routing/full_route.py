"""The full route: HiGHS on the whole LP, and the exact simplex where that is not enough. Both face the proof."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import InfeasibleModel, ModelError
from streamsketch.lp.answer import Route, Status
from streamsketch.lp.batch import LARGEST, PENALTY_CLIP, TIE, Batch
from streamsketch.lp.exact.simplex import ExactSimplex, OutOfTime
from streamsketch.lp.highs import COLD, DEFAULT, HOT, LENIENT, ROUGH, Highs, Method, Outcome
from streamsketch.lp.model import Model
from streamsketch.lp.proof import Proved, Prover
from streamsketch.lp.ray import RayProof
from streamsketch.lp.standard_form import Basis, StandardForm, snapped
from streamsketch.routing.full_face import FullFace

# Each method, and how many times finer than a tie it is asked to see. Seeing finely finds the small costs beside a
# penalty, but also makes HiGHS chase rounding.
_ATTEMPTS = ((HOT, 10.0), (HOT, 1e4), (COLD, 10.0), (COLD, 1e4), (LENIENT, 10.0), (DEFAULT, 10.0), (ROUGH, 10.0))
_LARGEST_COST = {10.0: 1e6, 1e4: 1e10}
_SMALL_MODEL = 1000
"""With no more nonzeros than this, the exact simplex is quicker than further attempts."""
_DOUBT_SECONDS = 1.0
"""How long the exact simplex may try to better an answer that is proved already."""
_FEASIBILITY_SECONDS = 10.0
_UNBOUNDED = (Outcome.kUnbounded, Outcome.kUnboundedOrInfeasible)
_INFEASIBLE = (Outcome.kInfeasible, Outcome.kUnboundedOrInfeasible)
_OUT_OF_TIME = "the time limit was reached"


class _Optimum(NamedTuple):
    basis: Basis
    y: FloatArray
    proved: Proved


class _Task(NamedTuple):
    batch: Batch
    row: int
    cost: FloatArray
    """In the standard form's units."""
    deadline: float


class _Unsolved(NamedTuple):
    status: Status
    reason: str = ""


class FullRoute:
    def __init__(self, model: Model, form: StandardForm) -> None:
        """Raises `InfeasibleModel`."""
        self.basis: Basis | None = None
        """The optimal basis of the last cost, if it had one."""
        self.rays = RayProof(form)
        self._model = model
        self._form = form
        self._highs = Highs(form)
        self._exact = ExactSimplex(form)
        self._prover = Prover(form)
        self._free = np.isinf(form.lower) & np.isinf(form.upper)
        self._lines = 0
        self._warm = False
        movable = form.lower < form.upper
        # The nonbasic variables of any basis fix a point, so the region has no more dimensions than can move.
        self.dimension_bound = int(np.count_nonzero(movable) - np.count_nonzero(movable[self._feasible_basis().basic]))

    def answer(self, batch: Batch, index: int, deadline: float) -> FullFace | None:
        """Answer one cost. Returns its optimal face, if it has one."""
        task = _Task(batch, index, self._form.cost_scale * batch.rows.costs[index], deadline)
        warm = self._warm  # the feasibility check's basis is arbitrary, so the first cost starts cold
        self._warm = True
        self.basis = None
        result = self._solve(task, warm)
        if isinstance(result, _Unsolved):
            objective = -self._form.sign * math.inf if result.status is Status.UNBOUNDED else math.nan
            batch.note(index, result.status, Route.FULL, result.reason, objective)
            return None
        result = self._at_vertex(task, result)
        batch.note(index, Status.OPTIMAL, Route.FULL)
        self.basis = result.basis
        return self._face_of(result, deadline)

    def _feasible_basis(self) -> Basis:
        no_cost = np.zeros(self._form.d)
        task = _Task(Batch.of_one(self._model, no_cost), 0, no_cost, math.inf)
        result = self._solve(task, warm=False, exact_seconds=_FEASIBILITY_SECONDS)
        if isinstance(result, _Optimum):
            return result.basis
        if result.status is Status.INFEASIBLE or self._highs.minimise(no_cost, LENIENT, math.inf) in _INFEASIBLE:
            raise InfeasibleModel(f"the model is infeasible: {result.reason}")
        raise ModelError(f"no feasible point of the model could be proved: {result.reason}")

    def _solve(self, task: _Task, warm: bool, exact_seconds: float = math.inf) -> _Optimum | _Unsolved:
        """If the result is an optimum, the batch holds it."""
        doubted = None
        for method, scale, clip in self._attempts(task.batch.rows.sizes[task.row], warm):
            result = self._ask_highs(task, method, scale, clip)
            if isinstance(result, _Optimum):
                if not result.proved.is_doubtful:
                    return result
                doubted = result
            elif result.status is not Status.FAILED:
                return result
        seconds = exact_seconds if doubted is None else _DOUBT_SECONDS
        start = self._highs.last_basis() if doubted is None else doubted.basis
        result = self._solve_exactly(task, start, min(task.deadline, time.perf_counter() + seconds))
        if doubted is not None and isinstance(result, _Unsolved) and result.status is not Status.UNBOUNDED:
            return self._prove(task, doubted.basis, doubted.y, (0.0,)) or result
        return result

    def _attempts(self, sizes: FloatArray, warm: bool) -> Iterable[tuple[Method, int, float]]:
        """The distinct ways to try: a method, a power of two for the cost, and where to clip the cost."""
        usable = [(method, fineness) for method, fineness in _ATTEMPTS if warm or method.cold]
        if len(self._form.matrix.value) <= _SMALL_MODEL:
            del usable[2 + warm :]
        attempts = [(method, _cost_scale(sizes, math.inf, method, fineness), math.inf) for method, fineness in usable]
        if (clip := sizes[PENALTY_CLIP]) < math.inf:
            method = usable[0][0]
            attempts[:1] = [(method, _cost_scale(sizes, clip, method, 1e4), clip)]
        return dict.fromkeys(attempts)

    def _ask_highs(self, task: _Task, method: Method, scale: int, clip: float) -> _Optimum | _Unsolved:
        cost = np.clip(task.cost, -clip, clip)
        outcome = self._highs.minimise(np.ldexp(cost, scale), method, task.deadline)
        if outcome == Outcome.kOptimal:
            basis, y = self._highs.solution()
            y = np.ldexp(y, -scale)
            optimum = self._prove(task, basis, y)
            if optimum is None or optimum.proved.is_doubtful:
                optimum = self._prove(task, basis, self._highs.refined(cost, basis.basic, y))
            if optimum is not None:
                return optimum
        if outcome in _UNBOUNDED:
            ray = self._highs.ray(np.ldexp(cost, scale), task.deadline)
            if ray is not None and self.rays.proves_unbounded(task.cost, ray):
                return _Unsolved(Status.UNBOUNDED)
        if outcome == Outcome.kInfeasible and not self._warm:
            ray = self._highs.dual_ray()
            return self._contradiction(ray) or self._contradiction(-ray) or _Unsolved(Status.FAILED)
        return _Unsolved(Status.FAILED)

    def _solve_exactly(self, task: _Task, start: Basis, deadline: float) -> _Optimum | _Unsolved:
        try:
            run = self._exact.start(self._form.lower, self._form.upper, start, deadline)
            result = run.minimise(task.cost)
            if result.status is Status.INFEASIBLE:
                if not self._warm and (infeasible := self._contradiction(result.evidence)):
                    return infeasible
                run.allow_violations()
                result = run.minimise(task.cost)
        except OutOfTime:
            return _Unsolved(Status.FAILED, _OUT_OF_TIME)
        if result.status is Status.UNBOUNDED:
            if self.rays.proves_unbounded(task.cost, result.evidence):
                return _Unsolved(Status.UNBOUNDED)
            return _Unsolved(Status.FAILED, "the cost is unbounded only by the rounding in its entries")
        optimum = self._prove(task, result.basis, result.evidence, snaps=(0.0, 1.0))
        return optimum or _Unsolved(Status.FAILED, "no answer, from HiGHS or in rational numbers, passed the proof")

    def _contradiction(self, y: FloatArray) -> _Unsolved | None:
        weights = self.rays.contradiction(self._form.lower, self._form.upper, y)
        if weights is None:
            return None
        return _Unsolved(Status.INFEASIBLE, "no point satisfies all of its constraints")

    def _prove(
        self, task: _Task, basis: Basis, y: FloatArray, snaps: tuple[float, ...] = (1.0, 0.0, 1e3)
    ) -> _Optimum | None:
        """A tiny value may be rounding or may matter, so it is tried both ways."""
        is_basic = np.zeros(len(basis.values), np.bool_)
        is_basic[basis.basic] = True
        for share in snaps:
            values = snapped(self._form, basis.values, share)
            if proved := self._prover.check(task.batch.rows, task.row, values[: self._form.d], y, is_basic):
                return _Optimum(Basis(basis.basic, values), y, proved)
        return None

    def _at_vertex(self, task: _Task, optimum: _Optimum) -> _Optimum:
        """A free column left nonbasic at zero makes the point no vertex. The duals hold on the whole face."""
        if self._nonbasic_free(optimum.basis) <= self._lines:
            return optimum
        basis = self._face_of(optimum, task.deadline).pivot_in(self._free, optimum.basis)
        self._lines = self._nonbasic_free(basis)
        # A proof that fails leaves its point in the batch, and proving the first point again puts that one back.
        return self._prove(task, basis, optimum.y) or self._prove(task, optimum.basis, optimum.y, (0.0,)) or optimum

    def _nonbasic_free(self, basis: Basis) -> int:
        return int(np.count_nonzero(self._free) - np.count_nonzero(self._free[basis.basic]))

    def _face_of(self, optimum: _Optimum, deadline: float) -> FullFace:
        movable = np.zeros(len(optimum.basis.values), np.bool_)
        movable[optimum.basis.basic] = movable[optimum.proved.ties] = True
        return FullFace(self._form, self._highs, optimum.basis.values, movable, not len(optimum.proved.ties), deadline)


def _cost_scale(sizes: FloatArray, clip: float, method: Method, fineness: float) -> int:
    """The power of two that makes HiGHS's absolute tolerance that much finer than a tie, within a limit."""
    if not sizes[LARGEST]:
        return 0
    limit = math.log2(_LARGEST_COST[fineness]) - math.log2(min(sizes[LARGEST], clip))
    if not sizes[TIE]:
        return math.floor(limit)
    return math.ceil(min(limit, math.log2(fineness * method.tolerance) - math.log2(sizes[TIE])))
