"""The optimality conditions, lane by lane. The steps are those that the package's docstring lists."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    LaneMask,
    Lanes,
    fma,
    larger,
    load,
    magnitude,
    select,
    smaller,
    splat,
)
from streamsketch.lp.standard_form import FloorSwitch, StandardForm
from streamsketch.lp.tolerances import TOLERANCES

_HUGE = 1e150
"""An answer with a larger number fails the proof, since the product of two such numbers could overflow."""


class Allowance(NamedTuple):
    """What a row is allowed beyond the rounding in its own terms."""

    miss: Lanes
    slack: Lanes


@inline
def judge_row(
    activity: Lanes, size: Lanes, allowance: Allowance, lower: Lanes, upper: Lanes, y: Lanes
) -> tuple[LaneMask, Lanes, Lanes]:
    """Step 1, for the size |a_i|'|x|. Returns where it fails, the row's gain, and the slack that counts as tight."""
    rounding = (size + magnitude(activity)) * TOLERANCES.primal  # where it matters, the activity is the bound
    slack = rounding + allowance.slack
    above = activity - lower
    below = upper - activity
    holds = smaller(above, below) + (rounding + allowance.miss) >= 0.0
    return ~holds, _gain(y, below > slack, above > slack), slack


@inline
def floor_of(switch: FloorSwitch, x_size: Lanes, y_size: Lanes, terms: Lanes, largest_cost: Lanes) -> Allowance:
    """For each unit of |a_i|_1. The sizes are |x|_inf, |y|_inf, |c|'|x| and |c|_inf."""
    size = negligible_size(x_size, terms, largest_cost)
    if switch.for_rows:
        return Allowance(size, size)
    # Slack takes nothing from feasibility, and the duals tell what it costs.
    return Allowance(
        splat(0.0), select(size * y_size > terms * TOLERANCES.floor, terms * TOLERANCES.floor / y_size, size)
    )


@inline
def allowance_of(floor: Allowance, row_norm: Lanes, tolerance: Lanes) -> Allowance:
    return Allowance(fma(floor.miss, row_norm, tolerance), fma(floor.slack, row_norm, tolerance))


@inline
def negligible_size(x_size: Lanes, terms: Lanes, largest_cost: Lanes) -> Lanes:
    """The error in x that the floor allows for."""
    priced_size = select(largest_cost > 0.0, terms / largest_cost, 1.0)
    return smaller(x_size, smaller(priced_size, 1.0) * TOLERANCES.floor_reach) * TOLERANCES.floor


@inline
def is_negligible_gain(gain: Lanes, terms: Lanes, x_size: Lanes) -> LaneMask:
    """The floor for columns. The sizes are |c|'|x| and |x|_inf."""
    return gain * larger(x_size, 1.0) <= terms * TOLERANCES.dual_floor  # type: ignore[no-any-return]


@inline
def priced_miss(activity: Lanes, size: Lanes, lower: Lanes, upper: Lanes, y: Lanes) -> Lanes:
    """What the rounding in a tight row is worth in the objective."""
    miss = magnitude(smaller(activity - lower, upper - activity))
    return magnitude(y) * smaller(miss, size * (2 * TOLERANCES.primal))


@inline
def is_stray(gain: Lanes, tolerance: Lanes) -> LaneMask:
    """Step 2: where a row's dual has the wrong sign by so little that it is rounding, and is set to zero.

    A larger gain fails the proof, and names a variable that should move.
    """
    return (gain > 0.0) & ~(gain > tolerance)  # type: ignore[no-any-return]


@inline
def judge_column(x: Lanes, lower: Lanes, upper: Lanes, reduced: Lanes) -> tuple[LaneMask, Lanes]:
    """Returns where a bound is broken, and the column's gain."""
    return ~((x >= lower) & (x <= upper)), _gain(reduced, x < upper, x > lower)


@inline
def is_improvable(gain: Lanes, cost: Lanes, size: Lanes) -> LaneMask:
    """Step 3, for the size |a_j|'|y|."""
    return gain > (magnitude(cost) + size) * TOLERANCES.dual  # type: ignore[no-any-return]


@inline
def is_loose(gain: Lanes, tolerance: Lanes) -> LaneMask:
    """The variable is tied, or gains."""
    return gain + tolerance >= 0.0  # type: ignore[no-any-return]


@inline
def _gain(reduced: Lanes, can_rise: LaneMask, can_fall: LaneMask) -> Lanes:
    """The most that the objective falls for each unit that the variable moves."""
    return larger(select(can_rise, 0.0 - reduced, -np.inf), select(can_fall, reduced, -np.inf))


@inline
def larger_size(y: Lanes, so_far: Lanes) -> Lanes:
    """A step towards |y|_inf, which is infinite for a NaN."""
    return larger(select(magnitude(y) < _HUGE, magnitude(y), np.inf), so_far)


@inline
def largest_dual(form: StandardForm, y: FloatArray) -> Lanes:
    """|y|_inf, one lane an answer."""
    size = splat(0.0)
    for i in range(form.m):
        size = larger_size(load(y, LANES * i), size)
    return size


@inline
def dual_rounding(y_size: Lanes, largest_cost: Lanes) -> Lanes:
    """A reduced cost is a tie within `tie + dual_rounding * |a_j|_1`."""
    return smaller(y_size, largest_cost * TOLERANCES.dual_size_cap) * TOLERANCES.dual_rounding


@inline
def dual_noise(y_size: Lanes, tie: Lanes, penalty_clip: Lanes) -> Lanes:
    """Where all duals should be zero, the smallest cost tells how large rounding can be."""
    size = larger(y_size, tie * (1 / TOLERANCES.tie_of_smallest_cost))
    return smaller(size, penalty_clip) * TOLERANCES.dual_noise


@inline
def flushed(y: Lanes, noise: Lanes) -> Lanes:
    """y_i = 0 where |y_i| <= noise. Such rounding could be all that a column without a cost is judged against."""
    return select(magnitude(y) <= noise, 0.0, y)


@inline
def is_cancelling(dual_terms: Lanes, terms: Lanes, tie: Lanes) -> LaneMask:
    """|y|'|A||x| dwarfs |c|'|x|."""
    return dual_terms > _objective_size(terms, tie) * TOLERANCES.cancellation  # type: ignore[no-any-return]


@inline
def is_worth_doubting(is_small: bool, gap: Lanes, dual_terms: Lanes, terms: Lanes, tie: Lanes) -> LaneMask:
    """Whether an answer whose terms cancel can be bettered at a fair price. `gap` is the sum of the priced misses."""
    if is_small:  # rational numbers are cheap
        return ALL_LANES
    allowed = _objective_size(terms, tie) * TOLERANCES.gap + dual_terms * TOLERANCES.gap_rounding
    return gap > allowed  # type: ignore[no-any-return]


@inline
def _objective_size(terms: Lanes, tie: Lanes) -> Lanes:
    """|c|'|x|, but no less than about the smallest cost."""
    return fma(tie, 1 / TOLERANCES.tie_of_smallest_cost, terms)


@inline
def is_unusable(terms: Lanes, x_size: Lanes, y_size: Lanes) -> LaneMask:
    """Where an answer holds a NaN, or a number too large for the proof's arithmetic."""
    return ~(terms < _HUGE) | ~(x_size < _HUGE) | ~(y_size < _HUGE)  # type: ignore[no-any-return]
