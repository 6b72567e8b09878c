"""Solves one LP on the full route, by one means after another until a result passes the proof.

1. HiGHS solves the standard form: from its last basis if that may help, and then cold with several sets of options.
2. If an optimum fails the proof, its duals are refined, the floor may come on (floor.py), HiGHS solves the LP in the
   user's own units (other_views.py), and the solution goes through iterative refinement (refinement.py).
3. The simplex method in rational numbers (exact/) is the last resort.

An optimum is *doubtful* if it passes the proof, but a reduced cost of the wrong sign, or heavy cancellation in the
duals, could hide a slightly better vertex. The later steps then get a short try at finding one. A *penalty* is a cost
far larger than the others. It is clipped for a first attempt, so that HiGHS can see the small costs.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import ModelError
from streamsketch.full.exact.simplex import ExactSimplex, OutOfTime
from streamsketch.full.floor import Floor
from streamsketch.full.highs import COLD, DEFAULT, HOT, HOT_DUAL, LENIENT, ROUGH, Highs, Method, Outcome
from streamsketch.full.other_views import ElasticLP, PlainLP
from streamsketch.full.refinement import Refiner
from streamsketch.lp.batch import LARGEST, PENALTY_CLIP, TIE
from streamsketch.lp.instance import Instance
from streamsketch.lp.proof import Proved, Prover
from streamsketch.lp.proof.conflict import Explainer
from streamsketch.lp.proof.ray import Contradiction, contradiction, direction_in_model, is_improving_ray
from streamsketch.lp.snapping import snapped
from streamsketch.lp.standard_form import Basis, StandardForm
from streamsketch.model.answer import Status
from streamsketch.model.background import Ray
from streamsketch.model.model import Model


class _CostRange(NamedTuple):
    """The size to which costs are scaled for HiGHS, whose tolerance on reduced costs is absolute.

    Larger costs let it see the small ones beside a penalty, but also make it pivot on mere rounding.
    """

    below_tie: float
    """The scaling aims to make a reduced cost that counts as a tie this many times HiGHS's tolerance."""
    largest_cost: float
    """The scaling stops where the largest cost would pass this."""


_COARSE = _CostRange(below_tie=10, largest_cost=1e6)
_FINE = _CostRange(below_tie=1e4, largest_cost=1e10)
_COLD_ATTEMPTS = ((COLD, _COARSE), (COLD, _FINE), (LENIENT, _COARSE), (DEFAULT, _COARSE), (ROUGH, _COARSE))
_SNAPS = (1.0, 0.0, 1e3)
"""Multiples of the usual distance within which a value is put on its bound, in the order in which they are tried."""
_MOST_REFINEMENTS = 2
_DOUBT_SECONDS = 0.25
"""How long the exact simplex may try to better an answer that is proved already."""
_UNBOUNDED = (Outcome.kUnbounded, Outcome.kUnboundedOrInfeasible)
OUT_OF_TIME = "the time limit was reached"


class Optimum(NamedTuple):
    basis: Basis
    y: FloatArray
    proved: Proved


class Unsolved(NamedTuple):
    status: Status
    reason: str = ""
    ray: Ray | None = None


Result = Optimum | Contradiction | Unsolved


class _Progress:
    """What has been tried for the LP in hand."""

    def __init__(self, deadline: float, patience: float, refinements: int) -> None:
        self.deadline = deadline
        self._patience = patience
        self.refinements_left = refinements
        self.has_tried_plain = False
        self.has_tried_elastic = False
        self.nearest: FloatArray | None = None
        """The last point that HiGHS has called optimal."""

    @property
    def step_deadline(self) -> float:
        """For one refinement, or one run of the exact simplex."""
        return _sooner(self.deadline, self._patience)


class FullSolve:
    def __init__(self, model: Model, form: StandardForm) -> None:
        self.highs = Highs(form)
        self.prover = Prover(form)
        self.floor = Floor(form, self.highs)
        self.explainer = Explainer(model, form)
        self._model = model
        self._form = form
        self._exact = ExactSimplex(form)
        self._hot = HOT_DUAL if len(form.moving) else HOT
        self._plain_goes_first = False
        """True while `PlainLP` gives proved answers where the standard form has given none."""
        self._settles_doubts = True
        """False once the exact simplex has proved too slow to better a doubted answer of this model."""

    # Each of these holds copies of the matrix, and most models never need it.
    @cached_property
    def _refiner(self) -> Refiner:
        return Refiner(self._form, self.highs)

    @cached_property
    def _elastic(self) -> ElasticLP:
        return ElasticLP(self._form)

    @cached_property
    def _plain(self) -> PlainLP | None:
        try:
            return PlainLP(self._model, self._form)
        except ModelError:
            return None

    def solve(self, lp: Instance, warm: bool, deadline: float, patience: float = math.inf) -> Result:
        """Solve the LP, from HiGHS's last basis if `warm`. An optimum is also written to `lp.arrays`.

        The status `unbounded` rests on a ray alone, so the caller has to know that the LP is feasible. Each refinement,
        and each run of the exact simplex, gets no more than `patience` seconds.
        """
        self.highs.change_bounds(lp.form.lower, lp.form.upper)
        refinements = 0 if self._form.is_small else _MOST_REFINEMENTS  # on a small LP the exact simplex is cheap
        progress = _Progress(deadline, patience, refinements)
        if self._plain_goes_first and (optimum := self._ask_plain(lp, progress)):
            return optimum
        doubted = None
        for method, scale, clip in self._attempts(lp.sizes, warm):
            result = self._ask_highs(lp, method, scale, clip, progress)
            if isinstance(result, Optimum) and result.proved.is_doubtful:
                doubted = result
                if not self._settles_doubts:
                    return doubted
            elif result is not None:
                return result
        if doubted is not None:
            return self._settle_doubt(lp, doubted, deadline)
        if optimum := self._ask_plain(lp, progress):
            return optimum
        result = self._solve_exactly(lp, self.highs.last_basis(), progress.step_deadline)
        if isinstance(result, Unsolved) and result.status is Status.FAILED and progress.nearest is not None:
            return Unsolved(Status.FAILED, result.reason + self.explainer.miss(lp.asked, progress.nearest))
        return result

    def feasible_basis(self, lp: Instance, deadline: float) -> Basis | None:
        """Try once to find a feasible basis, or return None.

        It solves for this cost's optimum, so that similar costs can then start from that basis.
        """
        is_zero_cost = not lp.sizes[LARGEST]
        has_penalties = lp.sizes[PENALTY_CLIP] < math.inf
        if is_zero_cost or has_penalties:
            return None
        cost = np.ldexp(lp.cost, _cost_scale(lp.sizes, math.inf, COLD, _COARSE))
        if self.highs.minimise(cost, COLD, deadline) != Outcome.kOptimal:
            return None
        basis = self.highs.solution()[0]
        return basis if self.prover.is_feasible(lp.asked, snapped(lp.form, basis.values)[: lp.form.d]) else None

    def can_start_warm(self, lp: Instance, deadline: float) -> bool:
        """Whether the basis that the check of feasibility has left is near enough to this optimum for a hot start."""
        scale = _cost_scale(lp.sizes, math.inf, HOT, _COARSE)
        has_penalties = lp.sizes[PENALTY_CLIP] < math.inf
        return not has_penalties and self.highs.is_near_optimum(np.ldexp(lp.cost, scale), deadline)

    def prove(self, lp: Instance, basis: Basis, y: FloatArray, snaps: tuple[float, ...] = _SNAPS) -> Optimum | None:
        """Put a basis and its duals to the proof. Each try overwrites `lp.arrays`.

        A value very near a bound may be rounding or may matter, so it is tried both on the bound and off it.
        """
        is_basic = np.zeros(len(basis.values), np.bool_)
        is_basic[basis.basic] = True
        for values in _ways_to_round(lp.form, basis.values, snaps):
            if proved := self.prover.check(lp.asked, lp.arrays, values[: lp.form.d], y, is_basic):
                return Optimum(Basis(basis.basic, values), y, proved)
        return None

    def _attempts(self, sizes: FloatArray, warm: bool) -> Iterator[tuple[Method, int, float]]:
        """The distinct ways to try: a method, a power of two for the cost, and where to clip the cost."""
        ways = [(self._hot, _COARSE), (HOT, _FINE)] if warm else []
        ways += _COLD_ATTEMPTS[:1] if self._form.is_small else _COLD_ATTEMPTS
        if (clip := sizes[PENALTY_CLIP]) < math.inf:
            first_method, _ = ways[0]
            yield first_method, _cost_scale(sizes, clip, first_method, _FINE), clip
        tried = set()
        for method, cost_range in ways:
            attempt = method, _cost_scale(sizes, math.inf, method, cost_range), math.inf
            if attempt not in tried:
                tried.add(attempt)
                yield attempt

    def _ask_highs(self, lp: Instance, method: Method, scale: int, clip: float, progress: _Progress) -> Result | None:
        """Run HiGHS once. Returns what can be proved from its outcome, or None if nothing can."""
        cost = np.ldexp(_clipped(lp.cost, clip), scale)
        outcome = self.highs.minimise(cost, method, progress.deadline)
        if outcome == Outcome.kOptimal:
            basis, y = self.highs.solution()
            return self._prove_or_mend(lp, clip, basis, np.ldexp(y, -scale), progress)
        if outcome in _UNBOUNDED:
            for ray in self.highs.rays(cost, progress.deadline):
                if is_improving_ray(lp.form, lp.cost, ray):
                    return _unbounded(lp, ray)
        if outcome == Outcome.kTimeLimit or self._is_known_feasible:
            return None
        return self._find_contradiction(lp, outcome == Outcome.kInfeasible, progress)

    @property
    def _is_known_feasible(self) -> bool:
        """With a tolerance, the point that has passed may have missed the limits themselves."""
        return self.prover.is_known_feasible and not self.prover.has_tolerance

    def _prove_or_mend(
        self, lp: Instance, clip: float, basis: Basis, y: FloatArray, progress: _Progress
    ) -> Optimum | None:
        """Prove what HiGHS has called optimal. If it fails, try the remedies in turn, the cheapest first."""
        cost = _clipped(lp.cost, clip)
        progress.nearest = basis.values[: lp.form.d]
        optimum = self.prove(lp, basis, y)
        if optimum is None or optimum.proved.is_doubtful:
            y = self.highs.refined(cost, basis.basic, y)
            optimum = self.prove(lp, basis, y)
        if optimum is not None or _pays_penalty(lp, basis, clip):
            return optimum
        if self.floor.consider(lp, self.prover.has_missed_limits, progress.deadline):
            optimum = self.prove(lp, basis, y)
        optimum = optimum or self._ask_plain(lp, progress)
        if optimum is not None or not progress.refinements_left:
            return optimum
        progress.refinements_left -= 1
        optimum = self._refine(lp, cost, basis, y, progress) or self._settle_dust(lp, basis, progress)
        if optimum is not None:
            self.floor.compare(cost, progress.nearest, optimum.basis.values[: lp.form.d])
        elif time.perf_counter() < progress.deadline and self.floor.force():
            optimum = self.prove(lp, basis, y) or self._refine(lp, cost, basis, y, progress)
        return optimum

    def _refine(
        self, lp: Instance, cost: FloatArray, basis: Basis, y: FloatArray, progress: _Progress
    ) -> Optimum | None:
        allowance = self.floor.allowance(lp, basis.values[: lp.form.d])
        refined = self._refiner.refine(lp, allowance, cost, basis, y, progress.step_deadline)
        return refined and self.prove(lp, *refined, snaps=(0.0,))

    def _settle_dust(self, lp: Instance, basis: Basis, progress: _Progress) -> Optimum | None:
        """Give the exact simplex a short try before the floor is forced on.

        Refinement cannot see whether tiny entries of the matrix decide the optimum, but rational numbers can.
        """
        if not self.floor.is_held_back_by_dust:
            return None
        result = self._solve_exactly(lp, basis, _sooner(progress.deadline, _DOUBT_SECONDS))
        return result if isinstance(result, Optimum) else None

    def _ask_plain(self, lp: Instance, progress: _Progress) -> Optimum | None:
        """Have HiGHS solve the LP in the user's own units, at most once. A doubtful optimum counts as none."""
        if progress.has_tried_plain or time.perf_counter() > progress.deadline or self._plain is None:
            return None
        progress.has_tried_plain = True
        solution = self._plain.solve(lp, progress.deadline)
        optimum = solution and self.prove(lp, *solution)
        self._plain_goes_first = optimum is not None and not optimum.proved.is_doubtful
        return optimum if self._plain_goes_first else None

    def _find_contradiction(self, lp: Instance, has_ray: bool, progress: _Progress) -> Contradiction | None:
        """Look for a proof of infeasibility, in HiGHS's dual ray if it has one, and then in the elastic LP's duals."""
        if has_ray:
            ray = self.highs.dual_ray()
            if found := contradiction(lp.form, ray) or contradiction(lp.form, -ray):
                return found
        if progress.has_tried_elastic or not lp.form.m:
            return None
        progress.has_tried_elastic = True
        return contradiction(lp.form, self._elastic.weights(lp.form, progress.deadline))

    def _settle_doubt(self, lp: Instance, doubted: Optimum, deadline: float) -> Result:
        """Let the exact simplex try to better a doubtful optimum. If it cannot, that optimum is the answer."""
        result = self._solve_exactly(lp, doubted.basis, _sooner(deadline, _DOUBT_SECONDS))
        is_unbounded = isinstance(result, Unsolved) and result.status is Status.UNBOUNDED
        if isinstance(result, Optimum) or is_unbounded:
            return result
        was_too_slow = result == Unsolved(Status.FAILED, OUT_OF_TIME)
        self._settles_doubts = self._form.is_small or not was_too_slow
        return self.prove(lp, doubted.basis, doubted.y, snaps=(0.0,)) or result

    def _solve_exactly(self, lp: Instance, start: Basis, deadline: float) -> Result:
        try:
            run = self._exact.start(lp.form.lower, lp.form.upper, start, deadline)
            result = run.minimise(lp.cost)
            if result.status is Status.INFEASIBLE:
                if not self._is_known_feasible and (found := contradiction(lp.form, result.evidence)):
                    return found
                run.allow_violations()
                result = run.minimise(lp.cost)
        except OutOfTime:
            return Unsolved(Status.FAILED, OUT_OF_TIME)
        if result.status is Status.UNBOUNDED:
            if is_improving_ray(lp.form, lp.cost, result.evidence):
                return _unbounded(lp, result.evidence)
            return Unsolved(Status.FAILED, "the cost is unbounded only by the rounding in its entries")
        optimum = self.prove(lp, result.basis, result.evidence, snaps=(0.0, 1.0))
        return optimum or Unsolved(Status.FAILED, "no answer, from HiGHS or in rational numbers, passed the proof")


def _unbounded(lp: Instance, ray: FloatArray) -> Unsolved:
    return Unsolved(Status.UNBOUNDED, ray=partial(direction_in_model, lp.form, lp.cost, ray))


def _ways_to_round(form: StandardForm, values: FloatArray, snaps: tuple[float, ...]) -> Iterator[FloatArray]:
    """Snapping puts each value within its bounds. With a tolerance, a value may also stay a little outside."""
    for share in snaps:
        yield snapped(form, values, share)
    if form.tolerance.any():
        yield values


def _clipped(cost: FloatArray, clip: float) -> FloatArray:
    return cost if clip == math.inf else cost.clip(-clip, clip)


def _sooner(deadline: float, seconds: float) -> float:
    return min(deadline, time.perf_counter() + seconds)


def _pays_penalty(lp: Instance, basis: Basis, clip: float) -> bool:
    """Whether the solution pays a penalty that was clipped. It is then not worth refining, as the cost was wrong."""
    clipped = np.flatnonzero(np.abs(lp.cost) > clip)
    cheapest = np.where(lp.cost[clipped] > 0, lp.form.lower[clipped], lp.form.upper[clipped])
    return bool((np.abs(basis.values[clipped] - cheapest) > HOT.tolerance).any())


def _cost_scale(sizes: FloatArray, clip: float, method: Method, cost_range: _CostRange) -> int:
    """The power of two by which to multiply the cost, after clipping it, so that it fits `cost_range`."""
    if not sizes[LARGEST]:
        return 0
    limit = math.log2(cost_range.largest_cost) - math.log2(min(sizes[LARGEST], clip))
    if not sizes[TIE]:
        return math.floor(limit)
    return math.ceil(min(limit, math.log2(cost_range.below_tie * method.tolerance) - math.log2(sizes[TIE])))
