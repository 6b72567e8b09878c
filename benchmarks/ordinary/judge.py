"""Says whether answers are right. It shares no code with the solver, and does not take HiGHS's word against it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.ordinary.problem import LP
from benchmarks.ordinary.reference import Result, nearest_point, ray_lp, solve_cold
from benchmarks.ordinary.residuals import ROUNDING, duality_gap, is_feasible, misses, objective_at
from streamsketch.arrays import FloatArray

AGREEMENT = 1e-7
"""Objectives agree within this share of the sum of |cost * x|, or of 1 if that is more."""
IN_SLICE = 1e-5
"""An easy answer is this close to the slice, as a share of its largest entry, or of 1 if that is more."""


class Slice(NamedTuple):
    anchor: FloatArray
    directions: FloatArray


def objection(lp: LP, ours: Result, cold: Result, tolerance: float = 0.0) -> str | None:
    """What is wrong with our answer, or None. It may miss each row and bound by `tolerance`."""
    if ours.status == "optimal":
        return _against_optimal(lp, ours, cold, tolerance)
    if ours.status == "infeasible":
        return None if cold.status == "infeasible" else _against_infeasible(lp)
    if ours.status == "unbounded":
        return None if cold.status == "unbounded" else _against_unbounded(lp, tolerance)
    return f"the status is {ours.status}"


def slice_distances(points: FloatArray, slices: Sequence[Slice]) -> FloatArray:
    """From each point to the nearest slice, in the units of `IN_SLICE`."""
    nearest = np.full(len(points), np.inf)
    for anchor, directions in slices:
        basis = np.linalg.qr(directions).Q  # that they are orthonormal is the solver's own claim
        steps = points - anchor
        nearest = np.minimum(nearest, np.abs(steps - steps @ basis @ basis.T).max(axis=1))
    return np.asarray(nearest / np.maximum(1, np.abs(points).max(axis=1)))


def _against_optimal(lp: LP, ours: Result, cold: Result, tolerance: float) -> str | None:
    """x and the duals are checked even where HiGHS agrees, since a right objective says nothing of them."""
    if not np.isfinite(np.r_[ours.objective, ours.x, ours.duals]).all():
        return "the answer holds numbers that are not finite"
    if not is_feasible(lp, ours.x, tolerance):
        return f"x misses a limit by {misses(lp, ours.x).max():.1e}"
    margin = AGREEMENT * _objective_size(lp, ours.x)
    if abs(ours.objective - objective_at(lp, ours.x)) > margin:
        return f"the objective is {ours.objective:.10g}, but x gives {objective_at(lp, ours.x):.10g}"
    gap = duality_gap(lp, ours.x, ours.duals)
    allowed = margin + tolerance * gap.prices.sum()
    if gap.size > allowed:
        return f"the duals leave a gap of {gap.size:.1e}"
    if cold.status == "optimal" and abs(ours.objective - cold.objective) <= margin:
        return None
    return _against_disputed_optimum(lp, ours, gap.prices, allowed)


def _against_disputed_optimum(lp: LP, ours: Result, prices: FloatArray, allowed: float) -> str | None:
    """The gap leaves out reduced costs that look like rounding. A better point or a ray shows that they were not."""
    rival = solve_cold(lp, tight=True)
    if rival.status != "optimal":
        return "a ray improves the objective without end" if _has_ray(lp) else None
    gain = lp.sign * (ours.objective - objective_at(lp, rival.x))
    gained_by_missing = prices @ misses(lp, rival.x)
    if is_feasible(lp, rival.x) and gain > allowed + gained_by_missing:
        return f"a feasible point is better by {gain:.1e}"
    return None


def _against_infeasible(lp: LP) -> str | None:
    """A tolerance permits misses and does not demand them, so an LP that is only nearly feasible may be refused."""
    point = nearest_point(lp)
    if point is None:
        return "called infeasible, which neither HiGHS nor the elastic LP confirms"
    miss = misses(lp, point).max()
    return f"called infeasible, but a point misses by only {miss:.1e}" if miss <= ROUNDING else None


def _against_unbounded(lp: LP, tolerance: float) -> str | None:
    point = nearest_point(lp)
    if point is None or not is_feasible(lp, point, tolerance):
        return "called unbounded, but no feasible point is found"
    return None if _has_ray(lp) else "called unbounded, but no ray improves the objective"


def _has_ray(lp: LP) -> bool:
    rays = ray_lp(lp)
    ray = solve_cold(rays, tight=True)
    if ray.status != "optimal" or not is_feasible(rays, ray.x):
        return False
    gain = -lp.sign * objective_at(rays, ray.x)
    return bool(gain > ROUNDING * _objective_size(rays, ray.x))


def _objective_size(lp: LP, x: FloatArray) -> float:
    return max(1.0, float(np.abs(lp.cost * x).sum()))
