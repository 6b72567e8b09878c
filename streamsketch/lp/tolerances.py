"""Every tolerance: the solver's, and those of learning, covering and the export.

Only model/numbers.py has more. It says how the user's own numbers are read, which a client must know without a solver.
"""

import math
import sys
from typing import NamedTuple


class Tolerances(NamedTuple):
    """For the solver. Those that have units apply to the standard form, whose numbers are around 1."""

    # The proof, as lp/proof states it. Each is a share of the terms that make up the quantity judged.
    primal: float = 1e-11
    dual: float = 1e-9
    # Once the floor is on, a row may also be missed as if each of its variables were off by `floor` times the least of
    # |x|_inf, `floor_reach` * |c|'|x| / |c|_inf and `floor_reach`. The second keeps a penalty from magnifying the miss.
    floor: float = 1e-11
    floor_reach: float = 100.0
    # Likewise a tied column may gain, if a move as large as x, or of 1, would gain less than this share of |c|'|x|.
    dual_floor: float = 1e-10
    # An entry is dust below this share of the sum of its row's sizes, or of its column's. To tell whether dust decides
    # anything, its row or its cost is pushed by the second share: far more than the floor, and than HiGHS's tolerance.
    dust: float = 1e-7
    push: float = 1e-5
    # A miss up to this share of the limits involved, or of 1, looks like rounded data. Its reason says so.
    barely: float = 1e-5
    # Of the user's `tolerance`, limits are widened by at most this share. The rest is for rounding.
    widest: float = 0.999
    # A ray counts as leaving a row unchanged within this share of the sum of |a_ij r_j|, and must gain `ray_margin`
    # of the sum of |c_j r_j|. The same holds, transposed, for the weights that prove infeasibility.
    ray: float = 1e-13
    ray_margin: float = 1e-12

    # Before the proof, duals and entries of a ray below these shares of the largest are taken for rounding.
    dual_noise: float = 1e-13
    ray_noise: tuple[float, float, float] = (1e-12, 1e-9, 0.0)
    # A proved answer is doubted, and a better one looked for, if |y|'|A||x| is this many times |c|'|x|. A large model's
    # is doubted only if its rows' misses are also worth `gap` of |c|'|x|, beyond `gap_rounding` of |y|'|A||x|.
    cancellation: float = 1e7
    gap: float = 1e-8
    gap_rounding: float = 1e-15

    # The reduced cost of variable j is a tie within
    #     min(tie_of_largest_cost * max |c|, tie_of_smallest_cost * min nonzero |c|) + dual_rounding * |a_j|_1 * |y|_inf
    # The second term of the minimum keeps a penalty from blurring small costs.
    tie_of_largest_cost: float = 1e-9
    tie_of_smallest_cost: float = 1e-7
    dual_rounding: float = 1e-14
    # Duals count in that formula up to this multiple of max |c|.
    dual_size_cap: float = 1e6
    # The simplex may estimate |y|_inf while dual_rounding * |y|_inf is at most this share of that formula's first term.
    harmless_rounding: float = 0.01
    # Costs above a gap of this factor are penalties. The simplex first sees them at `penalty_clip` times the costs
    # below the gap; no round number, so that it makes no ties.
    penalty_gap: float = 1e5
    penalty_clip: float = 1000 * math.pi

    # A point is outside the slice when its distance from it, in the sketch's own units, exceeds
    #     slice_absolute + min(slice_relative * |x - x0|, slice_plain) + primal_rounding * |x|
    # and also exceeds the rounding that the directions inherit: inherited_rounding * |x| for each time that the
    # points that they came from go into x - x0, but no more than slice_certain * |x - x0|.
    slice_absolute: float = 1e-7
    slice_relative: float = 1e-9
    slice_plain: float = 1e-4
    primal_rounding: float = 1e-12
    inherited_rounding: float = 1e-14
    slice_certain: float = 1e-5
    # Below that last limit, a point is also inside within this multiple of the error that it shows on the equations.
    own_error: float = 100.0
    # A point inside corrects the directions by at most this angle, whose square is then lost to orthogonality.
    largest_correction: float = 1e-5
    # The directions are reprojected before one is appended that changes a constant row by more than this.
    # Where the points themselves are too inexact for that, the limit rises as far as the second.
    null_space_residual: float = 1e-8
    largest_null_space_residual: float = 1e-3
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
    pricing: float = 0.05  # as a share of the first term of the tolerance on ties
    polished_pricing: float = 0.01  # as a share of that, once the duals have been refined
    harris: float = 1e-11  # how far a step may pass a bound to reach a larger pivot
    harris_excess: float = 1e-15  # keeps the variable that set that step from failing the second pass by rounding
    infeasibility: float = 1e-12  # the dual simplex leaves this much of a violation, beyond what is snapped
    forced_pivot: float = 1e-5  # a miss that is allowed anyway is not worth a smaller pivot
    remembered_pivot: float = 1e-6  # the way back to a remembered vertex takes no smaller pivot
    pivot: float = 1e-9  # smaller tableau entries do not block a step
    pivot_mismatch: float = 1e-7  # a pivot computed from its row and from its column must agree this well
    drop: float = 1e-14  # smaller tableau entries are rounding

    # A value within min(snap, snap_share * |x|_inf) / max(1, |a_j|_1) of a bound, or of zero, is put there before
    # the proof. Otherwise its rounding could be all that a row is judged against, or be multiplied by a penalty.
    snap: float = 1e-9
    snap_share: float = 1e-13

    # HiGHS's primal and dual tolerance; the cost is scaled so that this is a tenth of a tie.
    highs: float = 1e-9
    highs_default: float = 1e-7
    highs_smallest_entry: float = 1e-12  # it drops smaller ones, and cannot be set to keep them
    correction_noise: float = 1e-8  # in the magnified corrections of iterative refinement
    drift: float = 1e-14  # its values are refined if they miss a row by this share of the row's terms
    # HiGHS's tolerance is absolute, and huge bounds round by more. Its last attempt allows this share of the largest.
    bound_rounding: float = 1e-13

    # The scaling ignores a limit below `residue`, and below that share of the largest demand, as a zero with rounding.
    # If parameters move the limit, other requests may bring the demands, so it also ignores any below the second.
    residue: float = 1e-13
    moving_residue: float = 1e-15


TOLERANCES = Tolerances()


class LearningTolerances(NamedTuple):
    """For the sketch and the prior. What counts as inside the slice is in `Tolerances`, which the kernels share."""

    # A point whose reading is this share of its distance from the anchor is taken without a look at the other end.
    far_reading: float = 1e-3
    # Walks ignore slopes that are slight in the form's units. So the probe is amplified until no weight is below this.
    faintest_weight: float = 2.0**-10
    # A move is plain if it is this share of its column's size, or of 1 in the model's units if that is more.
    plain_share: float = 1e-3
    # A change of units can round the step that a direction came from to zero, and the kernels divide by it.
    shortest_step: float = 1e-30
    # Constant rows may depend on each other; this keeps the least-squares system regular.
    damping: float = 1e-12
    # Errors of a smaller norm cannot make orthonormal directions dependent, so they can be projected out.
    largest_error: float = 0.5
    # Rounding depends on the shape of a batch, and must not push a repeat of the cost that set the radius outside.
    radius_slack: float = 1 + 1e-6


LEARNING_TOLERANCES = LearningTolerances()


class CoverTolerances(NamedTuple):
    """For the search of a box."""

    # A complete cover rests on this first group. Unless it says otherwise, each is a share of the terms that the
    # quantity judged is the sum of, so that units do not matter.
    #
    # Multipliers prove that an LP has no point if they cancel on each unbounded column to `residual`, and leave a
    # contradiction of `contradiction`. An LP that misses by less counts as feasible, and the solver judges its point.
    residual: float = 1e-11
    contradiction: float = 1e-10
    # A sum this small is zero: a slack that is proved no larger cannot be positive.
    rounding: float = 1e-13
    # Such a proof has to use the slack's row, with a multiplier above this share of the largest.
    strict_weight: float = 1e-6
    # A basis counts as optimal while no slack or dual is further below zero than this.
    region: float = 1e-11
    # A dual that comes this close to zero may be a tie.
    tie: float = 2e-9
    # An edge leaves the slice if its slope along the slice's normal exceeds this share of the solver's `probe_slope`,
    # for each unit of its length. So the search suspects every edge that a walk of the solver would take.
    edge_slope_share: float = 0.1
    # A column is plainly off the slice by this share of its own size, or of 1 in the model's units if that is more.
    plain: float = 1e-4
    # The bounding box of a polytope is widened by this, for parameters that are scaled to lie within -1 and 1.
    bounding_room: float = 1e-8
    # The row that forbids a duality gap is left out if it needs a larger bound on x, which would add rounding.
    largest_bound_in_gap: float = 1e6
    # A request is in a box within this share of the end that it passes, so that 1.1 * c is within 10% of c.
    box_end: float = 4 * sys.float_info.epsilon

    # The rest only steer the search, since what they lead to is checked. They apply to numbers that are around 1.
    #
    # HiGHS's tolerances. Each primal one is tried in turn. A lenient run may find a false point, but proves nothing.
    highs_primal: tuple[float, float, float] = (1e-9, 1e-7, 1e-5)
    highs_dual: float = 1e-10
    highs_smallest_entry: float = 1e-12  # it drops smaller entries of the matrix
    # Multipliers below each of these shares of the largest are dropped in turn, until the rest make a proof.
    multiplier_noise: tuple[float, float, float] = (1e-13, 1e-10, 0.0)
    # HiGHS is asked for this much slack on a row that has to be loose: in branching, and in aiming a sample.
    strict_gap: float = 1e-4
    aimed_slack: float = 1e-3
    # A row that has more slack than this at an optimum is not worth an attempt to prove it always tight.
    loose_slack: float = 1e-7
    # A row whose slack and dual both exceed this is a candidate to branch on.
    violated_pair: float = 1e-9
    # An aimed sample leaves a parameter alone whose effect on the price is below this share of the largest.
    aimed_effect: float = 1e-9
    # A guard is divided by the norm of its slope, but by at least this share of its constant, or that would be huge.
    flat_guard: float = 1e-6
    # A cell that has no point further than this from all its cuts is tested for being empty.
    thin_cell: float = 1e-8


COVER_TOLERANCES = CoverTolerances()


class ExportTolerances(NamedTuple):
    """For `streamsketch export`. Each constraint is scaled to unit length before it is judged.

    A constraint's variation is the length of its row in the slice's coordinates: how far a unit step in z can move it.
    """

    entry_rounding: float = 1e-14
    """An entry of a row in the slice's coordinates that is smaller than this is rounding, and becomes zero."""
    row_rounding: float = 1e-12
    """A row that varies by no more than this is constant on the slice. A row that is left out may be missed by this."""
    tight_slack: float = 1e-6
    """A row with less slack than this at the anchor is tight there, so that noise in it could cut the slice."""
    noise_over_equalities: float = 100.0
    """Equalities vary by rounding alone. A tight row that varies up to this many times as much is constant too."""
    least_noise: float = 1e-9
    """The least allowance for that noise. A row that is left out may also be missed by this share of its terms."""
    most_noise: float = 1e-6
    """The most that is allowed for that noise, however much the equalities vary."""
    dependent_distance: float = 1e-9
    """An equality within this distance of the span of the others follows from them, and is left out."""
    nearly_dependent_distance: float = 1e-6
    """An equality nearer than this to that span becomes a narrow range, as a presolve would magnify its rounding."""
    dropped_entry: float = 1e-9
    """HiGHS drops an entry of this size when it reads the file, so the limits are worked out without such entries."""
    room: float = 1e-12
    """Each inequality is looser than the optimum needs by this share of its terms, for the rounding of the solver."""
    column_rounding: float = 1e-6
    """A column of the optimum may be off the slice by this share of its size, beyond what the sketch allows."""


EXPORT_TOLERANCES = ExportTolerances()
