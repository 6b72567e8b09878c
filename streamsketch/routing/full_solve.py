"""One LP, solved whole: HiGHS, then iterative refinement, then the exact simplex, until something passes the proof."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.answer import Status
from streamsketch.lp.batch import LARGEST, PENALTY_CLIP, TIE
from streamsketch.lp.conflict import describe_conflict
from streamsketch.lp.exact.simplex import ExactSimplex, OutOfTime
from streamsketch.lp.highs import COLD, DEFAULT, HOT, HOT_DUAL, LENIENT, ROUGH, Highs, Method, Outcome
from streamsketch.lp.instance import Instance
from streamsketch.lp.model import Model
from streamsketch.lp.proof import Proved, Prover
from streamsketch.lp.ray import contradiction, is_improving_ray
from streamsketch.lp.refinement import Refiner
from streamsketch.lp.standard_form import Basis, StandardForm, snapped


class _Sight(NamedTuple):
    """How finely HiGHS sees costs. A fine sight finds the small ones beside a penalty, but also chases rounding."""

    below_tie: float
    largest_cost: float


_COARSE = _Sight(10, 1e6)
_FINE = _Sight(1e4, 1e10)
_COLD_ATTEMPTS = ((COLD, _COARSE), (COLD, _FINE), (LENIENT, _COARSE), (DEFAULT, _COARSE), (ROUGH, _COARSE))
_SMALL_MODEL = 100
"""With no more nonzeros than this, the exact simplex is quicker than refinement and further attempts."""
_MOST_REFINEMENTS = 2
_DOUBT_SECONDS = 1.0
"""How long the exact simplex may try to better an answer that is proved already."""
_UNBOUNDED = (Outcome.kUnbounded, Outcome.kUnboundedOrInfeasible)


class Optimum(NamedTuple):
    basis: Basis
    y: FloatArray
    proved: Proved


class Unsolved(NamedTuple):
    status: Status
    reason: str = ""


_NOT_YET = Unsolved(Status.FAILED)


class FullSolve:
    def __init__(self, model: Model, form: StandardForm) -> None:
        self.highs = Highs(form)
        self._model = model
        self.prover = Prover(form)
        self._form = form
        self._exact = ExactSimplex(form)
        self._is_small = len(form.matrix.value) - form.m <= _SMALL_MODEL
        self._hot = HOT_DUAL if len(form.moving) else HOT
        self._refinements = 0

    @cached_property
    def _refiner(self) -> Refiner:
        """It holds two copies of the matrix, and most models never need it."""
        return Refiner(self._form, self.highs)

    def solve(self, lp: Instance, warm: bool, deadline: float, patience: float = math.inf) -> Optimum | Unsolved:
        """An optimum is also written to `lp.arrays`. `unbounded` rests on a ray alone, whether feasible or not.

        Refinement and the exact simplex get no more than `patience` seconds each.
        """
        self.highs.change_bounds(lp.form.lower, lp.form.upper)
        self._refinements = 0 if self._is_small else _MOST_REFINEMENTS
        doubted = None
        for method, scale, clip in self._attempts(lp.sizes, warm):
            result = self._ask_highs(lp, method, scale, clip, deadline, patience)
            if isinstance(result, Optimum) and result.proved.is_doubtful:
                doubted = result
            elif result is not _NOT_YET:
                return result
        if doubted is None:
            return self._solve_exactly(lp, self.highs.last_basis(), _sooner(deadline, patience))
        result = self._solve_exactly(lp, doubted.basis, _sooner(deadline, _DOUBT_SECONDS))
        if isinstance(result, Optimum) or result.status is Status.UNBOUNDED:
            return result
        return self.prove(lp, doubted.basis, doubted.y, snaps=(0.0,)) or result

    def feasible_basis(self, lp: Instance, patience: float) -> Basis | None:
        """One try for a feasible point by way of this cost's optimum, from which similar costs can then start."""
        if not lp.sizes[LARGEST] or lp.sizes[PENALTY_CLIP] < math.inf:
            return None
        cost = np.ldexp(lp.cost, _cost_scale(lp.sizes, math.inf, COLD, _COARSE))
        if self.highs.minimise(cost, COLD, _sooner(math.inf, patience)) != Outcome.kOptimal:
            return None
        basis = self.highs.solution()[0]
        return basis if self.prover.is_feasible(lp.form, snapped(lp.form, basis.values)[: lp.form.d]) else None

    def can_start_warm(self, lp: Instance, deadline: float) -> bool:
        """After the check of feasibility, whose work a cold solve would do again."""
        scale = _cost_scale(lp.sizes, math.inf, HOT, _COARSE)
        return lp.sizes[PENALTY_CLIP] == math.inf and self.highs.is_near_optimum(np.ldexp(lp.cost, scale), deadline)

    def prove(
        self, lp: Instance, basis: Basis, y: FloatArray, snaps: tuple[float, ...] = (1.0, 0.0, 1e3)
    ) -> Optimum | None:
        """A tiny value may be rounding or may matter, so it is tried both ways. Any try overwrites `lp.arrays`."""
        is_basic = np.zeros(len(basis.values), np.bool_)
        is_basic[basis.basic] = True
        for share in snaps:
            values = snapped(lp.form, basis.values, share)
            if proved := self.prover.check(lp.form, lp.arrays, values[: lp.form.d], y, is_basic):
                return Optimum(Basis(basis.basic, values), y, proved)
        return None

    def _attempts(self, sizes: FloatArray, warm: bool) -> Iterable[tuple[Method, int, float]]:
        """The distinct ways to try: a method, a power of two for the cost, and where to clip the cost."""
        ways = [(self._hot, _COARSE), (HOT, _FINE)] if warm else []
        ways += _COLD_ATTEMPTS[: 1 if self._is_small else None]
        attempts = [(method, _cost_scale(sizes, math.inf, method, sight), math.inf) for method, sight in ways]
        if (clip := sizes[PENALTY_CLIP]) < math.inf:
            attempts.insert(0, (ways[0][0], _cost_scale(sizes, clip, ways[0][0], _FINE), clip))
        return dict.fromkeys(attempts)

    def _ask_highs(
        self, lp: Instance, method: Method, scale: int, clip: float, deadline: float, patience: float
    ) -> Optimum | Unsolved:
        cost = lp.cost.clip(-clip, clip)
        outcome = self.highs.minimise(np.ldexp(cost, scale), method, deadline)
        if outcome == Outcome.kOptimal:
            basis, y = self.highs.solution()
            y = np.ldexp(y, -scale)
            optimum = self.prove(lp, basis, y)
            if optimum is None or optimum.proved.is_doubtful:
                optimum = self.prove(lp, basis, self.highs.refined(cost, basis.basic, y))
            if optimum is None and self._refinements and not _pays_penalty(lp, basis, clip):
                self._refinements -= 1
                refined = self._refiner.refine(
                    lp.form.lower, lp.form.upper, cost, basis, y, _sooner(deadline, patience)
                )
                optimum = refined and self.prove(lp, *refined, snaps=(0.0,))
            return optimum or _NOT_YET
        if outcome in _UNBOUNDED:
            rays = self.highs.rays(np.ldexp(cost, scale), deadline)
            if any(is_improving_ray(lp.form, lp.cost, ray) for ray in rays):
                return Unsolved(Status.UNBOUNDED)
        if outcome == Outcome.kInfeasible and not self.prover.is_known_feasible:
            ray = self.highs.dual_ray()
            return self._contradiction(lp, ray) or self._contradiction(lp, -ray) or _NOT_YET
        return _NOT_YET

    def _solve_exactly(self, lp: Instance, start: Basis, deadline: float) -> Optimum | Unsolved:
        try:
            run = self._exact.start(lp.form.lower, lp.form.upper, start, deadline)
            result = run.minimise(lp.cost)
            if result.status is Status.INFEASIBLE:
                if not self.prover.is_known_feasible and (infeasible := self._contradiction(lp, result.evidence)):
                    return infeasible
                run.allow_violations()
                result = run.minimise(lp.cost)
        except OutOfTime:
            return Unsolved(Status.FAILED, "the time limit was reached")
        if result.status is Status.UNBOUNDED:
            if is_improving_ray(lp.form, lp.cost, result.evidence):
                return Unsolved(Status.UNBOUNDED)
            return Unsolved(Status.FAILED, "the cost is unbounded only by the rounding in its entries")
        optimum = self.prove(lp, result.basis, result.evidence, snaps=(0.0, 1.0))
        return optimum or Unsolved(Status.FAILED, "no answer, from HiGHS or in rational numbers, passed the proof")

    def _contradiction(self, lp: Instance, y: FloatArray) -> Unsolved | None:
        weights = contradiction(lp.form, y)
        return (
            None if weights is None else Unsolved(Status.INFEASIBLE, describe_conflict(self._model, lp.form, weights))
        )


def _sooner(deadline: float, seconds: float) -> float:
    return min(deadline, time.perf_counter() + seconds)


def _pays_penalty(lp: Instance, basis: Basis, clip: float) -> bool:
    """Then the optimum of the clipped cost is not worth refining."""
    clipped = np.flatnonzero(np.abs(lp.cost) > clip)
    cheapest = np.where(lp.cost[clipped] > 0, lp.form.lower[clipped], lp.form.upper[clipped])
    return bool((np.abs(basis.values[clipped] - cheapest) > HOT.tolerance).any())


def _cost_scale(sizes: FloatArray, clip: float, method: Method, sight: _Sight) -> int:
    """The power of two that puts HiGHS's absolute tolerance that far below a tie, within the limit on entries."""
    if not sizes[LARGEST]:
        return 0
    limit = math.log2(sight.largest_cost) - math.log2(min(sizes[LARGEST], clip))
    if not sizes[TIE]:
        return math.floor(limit)
    return math.ceil(min(limit, math.log2(sight.below_tie * method.tolerance) - math.log2(sizes[TIE])))
