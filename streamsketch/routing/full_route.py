"""The full route: answers a request by a full solve, and hands on its basis and its optimal face."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from streamsketch.errors import InfeasibleModel
from streamsketch.full.face import FullFace
from streamsketch.full.highs import DEFAULT, LENIENT, Outcome
from streamsketch.full.solve import FullSolve, Optimum, Unsolved
from streamsketch.full.widening import uncrossed, widened, widest
from streamsketch.lp.batch import Batch, no_cost
from streamsketch.lp.instance import CostTooLarge, Instance, instance_of
from streamsketch.lp.proof.ray import Contradiction, contradiction, weights_in_model
from streamsketch.lp.standard_form import Basis, StandardForm, on_nearest_bounds, on_own_bounds
from streamsketch.model.answer import Route, Status
from streamsketch.model.model import Model
from streamsketch.model.ranges import describe_ranges

_FEASIBILITY_SECONDS = 5.0
"""How long the model's own cost, refinement and the exact simplex may each take to settle feasibility at the start."""
_MOST_WIDENINGS = 32
"""Each widening of the limits removes one contradiction. After this many, all limits are widened at once."""


class Feasibility(NamedTuple):
    has_point: bool
    """A point has passed the proof for limits that never change."""
    dimension_bound: int
    """At least the dimension of the set of all feasible points."""


class FullRoute:
    """Answers requests on the whole LP, with HiGHS and the fallbacks of full/solve.py."""

    def __init__(self, model: Model, form: StandardForm, deadline: float, known: Feasibility | None = None) -> None:
        """Raises `InfeasibleModel` if that shows before the deadline, unless parameters move the bounds.

        What another route has found out about this model may be `known`, and is then not checked again.
        """
        self._last: tuple[Instance, Basis] | None = None
        self._model = model
        self._form = form
        self._solve = FullSolve(model, form)
        self.prover = self._solve.prover
        self.floor = self._solve.floor
        self.explainer = self._solve.explainer
        self._free = np.isinf(form.lower) & np.isinf(form.upper)
        self._free_count = int(np.count_nonzero(self._free))
        self._lines = 0
        """How many free columns could not be made basic last time, because the feasible region contains whole lines."""
        self._warm = False
        self._fixed_limits = uncrossed(form)
        """While no parameter moves them, limits that have been widened once stay so."""
        if known is None:
            basis = None if len(form.moving) else self._check_feasible(deadline)
            known = Feasibility(
                self.prover.is_known_feasible, self._bound_dimension(basis or self._solve.highs.last_basis())
            )
        self.feasibility = known
        self.prover.is_known_feasible = known.has_point

    def answer(self, batch: Batch, index: int, deadline: float, needs_basis: bool = False) -> FullFace | None:
        """Answer one request. Returns its optimal face, if it has one."""
        self._last = None
        try:
            lp = instance_of(self._form, batch, index)
        except CostTooLarge as error:
            batch.note(index, Status.FAILED, Route.FULL, str(error))
            return None
        lp, result = self._solve_instance(lp, deadline, needs_basis)
        if isinstance(result, Unsolved):
            objective = -self._form.sign * math.inf if result.status is Status.UNBOUNDED else math.nan
            reason = result.reason + (self._hint() if result.status is Status.FAILED else "")
            batch.note(index, result.status, Route.FULL, reason, objective, result.ray)
            return None
        result = self._at_vertex(lp, result, deadline)
        batch.note(index, Status.OPTIMAL, Route.FULL)
        self._last = lp, result.basis
        return self._face_of(lp, result, deadline)

    def _solve_instance(self, lp: Instance, deadline: float, needs_basis: bool) -> tuple[Instance, Optimum | Unsolved]:
        if not len(lp.form.moving):
            if self.prover.has_tolerance:
                lp = lp._replace(form=lp.form._replace(lower=self._fixed_limits.lower, upper=self._fixed_limits.upper))
        elif self.explainer.crossed_bounds(lp.form):
            lp = lp._replace(form=uncrossed(lp.form))
            if reason := self.explainer.crossed_bounds(lp.form):
                return lp, Unsolved(Status.INFEASIBLE, reason, partial(np.zeros, lp.form.m))  # no weights are needed
        warm = self._warm or (self.prover.is_known_feasible and self._solve.can_start_warm(lp, deadline))
        lp, result = self._solve_within_tolerance(lp, warm, deadline)
        self._warm = True
        is_unbounded = isinstance(result, Unsolved) and result.status is Status.UNBOUNDED
        if not is_unbounded:
            return lp, result
        # A ray proves nothing without a feasible point, and it gives the reduced LP no basis to start from.
        if needs_basis or not self.prover.is_known_feasible:
            costless, point = self._solve_within_tolerance(_without_cost(lp.form, lp.asked), True, deadline)
            if isinstance(point, Optimum):
                self._last = costless, point.basis
            elif not self.prover.is_known_feasible:
                return lp, point
        return lp, result

    def _solve_within_tolerance(
        self, lp: Instance, warm: bool, deadline: float, patience: float = math.inf
    ) -> tuple[Instance, Optimum | Unsolved]:
        """Limits that contradict each other by less than the tolerance are widened. Also returns the LP with those."""
        asked = lp.asked
        result = self._solve.solve(lp, warm, deadline, patience)
        for widenings in range(_MOST_WIDENINGS + 1):
            if not isinstance(result, Contradiction):
                break
            found = contradiction(asked, -result.weights[asked.d :]) if widenings else result
            if found is not None and found.is_beyond_tolerance:
                return lp, self._infeasible(asked, found)
            lp = lp._replace(form=widened(lp.form, asked, result) if widenings < _MOST_WIDENINGS else widest(asked))
            result = self._solve.solve(lp, True, deadline, patience)
        if isinstance(result, Contradiction):
            return lp, self._infeasible(asked, result)
        if isinstance(result, Optimum):
            self._fixed_limits = lp.form
        return lp, result

    def _infeasible(self, asked: StandardForm, found: Contradiction) -> Unsolved:
        ray = partial(weights_in_model, self._form, found)
        return Unsolved(Status.INFEASIBLE, self.explainer.conflict(asked, found), ray)

    def last_basis(self) -> Basis | None:
        """On the form's own bounds: the last request's optimal basis, or a feasible one if that was looked for."""
        if self._last is None:
            return None
        lp, basis = self._last
        if self.prover.has_tolerance:
            values = on_nearest_bounds(lp.asked.lower, lp.asked.upper, basis.values)
            values[basis.basic] = basis.values[basis.basic]
            basis = Basis(basis.basic, values)
        return on_own_bounds(self._form, lp.asked, basis)

    def _check_feasible(self, deadline: float) -> Basis | None:
        """A model that is neither proved feasible nor found infeasible is left to the proof of each answer."""
        if reason := self.explainer.crossed_bounds(self._fixed_limits):
            raise InfeasibleModel(f"the model is infeasible: {reason}")
        own = instance_of(self._form, Batch.of_one(self._model, self._model.parameter_defaults), 0)
        own_deadline = min(deadline, time.perf_counter() + _FEASIBILITY_SECONDS)
        basis = self._solve.feasible_basis(own, own_deadline) or self._find_any_point(deadline)
        self.prover.is_known_feasible = basis is not None
        return basis

    def _find_any_point(self, deadline: float) -> Basis | None:
        lp = _without_cost(self._fixed_limits, self._form)
        lp, result = self._solve_within_tolerance(lp, False, deadline, _FEASIBILITY_SECONDS)
        if isinstance(result, Optimum):
            return result.basis
        hint = self._hint()
        if result.status is Status.INFEASIBLE:
            raise InfeasibleModel(f"the model is infeasible: {result.reason}{hint}")
        outcomes = [self._solve.highs.minimise(lp.cost, method, deadline) for method in (DEFAULT, LENIENT)]
        has_no_point = {Outcome.kInfeasible, Outcome.kUnboundedOrInfeasible} & set(outcomes)
        may_have_point = {Outcome.kOptimal, Outcome.kTimeLimit} & set(outcomes)
        if has_no_point and not may_have_point:
            raise InfeasibleModel(f"the model is infeasible: HiGHS finds no point that satisfies its constraints{hint}")
        return None

    def _hint(self) -> str:
        """A warning about the model's extreme entries, to append to a reason, or an empty string."""
        warning = describe_ranges(self._model).warning
        return warning and f"; {warning}"

    def _bound_dimension(self, basis: Basis) -> int:
        """An upper bound on the dimension of the feasible region: the number of nonbasic variables that can move."""
        movable = self._form.lower < self._form.upper
        movable[self._form.moving] = True
        return int(np.count_nonzero(movable) - np.count_nonzero(movable[basis.basic]))

    def _at_vertex(self, lp: Instance, optimum: Optimum, deadline: float) -> Optimum:
        """Move an optimum to a vertex of its face, if HiGHS has left a free column nonbasic at zero.

        The duals are optimal on the whole face, so they stay as they are.
        """
        if self._nonbasic_free(optimum.basis) <= self._lines:
            return optimum
        basis = self._face_of(lp, optimum, deadline).pivot_in(self._free, optimum.basis)
        self._lines = self._nonbasic_free(basis)
        prove = self._solve.prove
        return prove(lp, basis, optimum.y) or prove(lp, optimum.basis, optimum.y, snaps=(0.0,)) or optimum

    def _nonbasic_free(self, basis: Basis) -> int:
        return self._free_count and self._free_count - int(np.count_nonzero(self._free[basis.basic]))

    def _face_of(self, lp: Instance, optimum: Optimum, deadline: float) -> FullFace:
        ties = optimum.proved.ties
        movable = np.zeros(len(optimum.basis.values), np.bool_)
        movable[optimum.basis.basic] = movable[ties] = True
        return FullFace(lp.form, self._solve.highs, optimum.basis.values, movable, not len(ties), deadline)


def _without_cost(form: StandardForm, asked: StandardForm) -> Instance:
    return Instance(form, np.zeros(form.d), no_cost(form.d, form.m), asked)
