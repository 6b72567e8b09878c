"""Every tolerance of the search of a box."""

import sys
from typing import NamedTuple


class CoverTolerances(NamedTuple):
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
