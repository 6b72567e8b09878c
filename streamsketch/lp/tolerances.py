"""Every tolerance of the solver. They apply to the model with each row scaled to entries around 1."""

from typing import NamedTuple

INFINITE = 1e20
"""As in HiGHS, a bound of this size is no bound. A cost must be smaller."""


class Tolerances(NamedTuple):
    # The proof. Column bounds hold exactly. Row i holds, and counts as tight, within
    #     feasibility * min(1, scale of row i) + row_rounding * (the sum of |a_ij x_j|)
    # so the first term is never above `feasibility` in the model's own units.
    feasibility: float = 1e-7
    row_rounding: float = 1e-11

    # The reduced cost of variable j counts as zero, in the proof and as a tie, within
    #     min(of_largest_cost * max |c|, of_smallest_cost * min nonzero |c|) + dual_rounding * |a_j|_1 * |y|_inf
    # No term is absolute, so the units of a cost do not matter; the second keeps a penalty from blurring small costs.
    of_largest_cost: float = 1e-9
    of_smallest_cost: float = 1e-7
    dual_rounding: float = 1e-14
    # Duals count in that formula up to this multiple of max |c|, so huge duals cannot buy themselves a pass.
    dual_size_cap: float = 1e6

    # A ray keeps each row within this share of the sum of |a_ij r_j|.
    ray: float = 1e-9

    # A point is outside the slice when its distance from it exceeds
    #     slice_absolute + slice_relative * |x - x0| + primal_rounding * |x|
    # and also exceeds the rounding that the directions inherit: inherited_rounding * |x| for each time that the
    # points that they came from go into x - x0, but no more than slice_certain * |x - x0|.
    slice_absolute: float = 1e-7
    slice_relative: float = 1e-9
    primal_rounding: float = 1e-12
    inherited_rounding: float = 1e-14
    slice_certain: float = 1e-5
    # A point inside corrects the directions by at most this angle, whose square is then lost to orthogonality.
    largest_correction: float = 1e-5
    # The directions are straightened before one is appended that changes a level row by more than `leak`.
    # Where the points themselves are too inexact for that, the limit rises as far as `largest_leak`.
    leak: float = 1e-8
    largest_leak: float = 1e-3
    # A column joins the support when it moves by this share of the first of those distances.
    support: float = 1e-5
    # The probe calls for that exact test from this share of the distance on: a probe can see too little by chance.
    probe_margin: float = 0.1
    # Walks over a face ignore edges on which the probe, whose entries are about 1, changes by less than this.
    probe_slope: float = 1e-9
    ray_slope: float = 1e-6  # the same for an edge that has no end, for each unit of its largest entry
    # Both as multiples of the largest value. A walk takes a longer edge for a ray: the rounding out there would stay.
    # A shorter edge would make an inexact direction, so it is left to the walks.
    longest_edge: float = 1e3
    shortest_edge: float = 1e-5

    # The compiled simplex. These only steer it; what it finds still has to pass the proof.
    pricing: float = 0.05  # as a share of the first term of the proof's tolerance on reduced costs
    harris: float = 1e-11  # how far a step may pass a bound to reach a larger pivot
    pivot: float = 1e-9  # smaller tableau entries do not block a step
    pivot_mismatch: float = 1e-7  # a pivot computed from its row and from its column must agree this well
    drop: float = 1e-14  # smaller tableau entries are rounding

    # A value within min(snap, primal_rounding * |x|_inf) / max(1, |a_j|_1) of a bound is put on it, before the proof.
    # Otherwise a penalty would turn its rounding into a visible part of the objective.
    snap: float = 1e-9

    # HiGHS's primal and dual tolerance; the cost is scaled so that this is a tenth of the proof's.
    highs: float = 1e-9
    # HiGHS's tolerance is absolute, and huge bounds round by more. Its last attempt allows this share of the largest.
    bound_rounding: float = 1e-13


TOLERANCES = Tolerances()
