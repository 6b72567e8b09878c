"""Bounded-variable dual simplex on the reduced LP: it makes a basis feasible again after its bounds have moved."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    Lanes,
    count_lanes,
    first_lanes,
    fma,
    lanes_before,
    larger,
    load,
    select,
    smaller,
    smallest,
    splat,
    store,
    total,
)
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.factor import Reference, solve_transposed
from streamsketch.reduced.basis.lifting import subtract_final_costs
from streamsketch.reduced.basis.partition import NO_INDEX, Partition, end_of_watched, has_no_slot, low
from streamsketch.reduced.basis.pivot_vectors import compute_pivot_vector
from streamsketch.reduced.basis.stored_rows import compute_pivot_row
from streamsketch.reduced.basis.tableau import Tableau
from streamsketch.reduced.randomness import next_random
from streamsketch.reduced.simplex.primal import (
    STALL_PIVOTS,
    best_index,
    count_pivot,
    exchange,
    flip,
    gains,
    move,
    set_objective,
)
from streamsketch.reduced.stops import StopReason

_SHIFTED = -0.1
"""To make the basis dual feasible, a reduced cost of the wrong sign is multiplied by this. Setting it to zero instead
would make all such variables tie in the ratio test."""
_STALL_PIVOTS = STALL_PIVOTS // 4
_NUDGE = 1e3
"""Against cycling, reduced costs are moved by about this many times their tolerance."""
_LEAST_WEIGHT = 1e-100
"""A row whose weight had underflowed to zero would never be chosen."""


@kernel
def restore_feasibility(tableau: Tableau, leeway: FloatArray, tolerance: float, pause: float) -> tuple[StopReason, int]:
    """Pivot until every basic value is within its bounds. Changes the reduced costs for its own ends.

    A variable that no good pivot can bring back is simply put on its bound, if it is within its `leeway` of it.
    After BLOCKED, also returns the index of a variable that the working set cannot bring within its bounds.
    """
    basic, nonbasic, state = tableau.basic, tableau.nonbasic, tableau.state
    _shift_costs(tableau, tolerance, 0)
    for k in range(end_of_watched(basic)):
        store(tableau.row_weight, basic.watched[np.uint64(k)], 1.0)
    stalled = 0
    while True:
        leaving = _most_infeasible(tableau)
        if leaving == NO_INDEX:
            return StopReason.DONE, leaving
        if state.work >= pause:
            return StopReason.PAUSED, leaving
        if has_no_slot(basic) or has_no_slot(nonbasic):
            return StopReason.UPDATE_FULL, leaving
        state.work += compute_pivot_row(tableau, leaving)
        reason, step = _pivot_out(tableau, leaving, leeway[basic.variable[leaving]], tolerance)
        if reason != StopReason.DONE:
            return reason, leaving
        stalled = 0 if step > tolerance else stalled + 1
        if stalled and stalled % _STALL_PIVOTS == 0:
            _shift_costs(tableau, tolerance, state.pivots)


@kernel
def price_blocked_row(
    form: StandardForm, reference: Reference, tableau: Tableau, blocked: int, prices: FloatArray, y: FloatArray
) -> None:
    """Turn lane 0 of y from c_B into the duals of the present basis, and put the blocked row of inv(B) into lane 1.

    That row is the duals of a cost that rewards the blocked variable alone, for a move back to its bounds.
    """
    basic, nonbasic = tableau.basic, tableau.nonbasic
    sign = _side_to_regain(basic, blocked)
    for i in range(form.m):
        y[LANES * i + 1] = 0.0
    if blocked >= basic.slots:
        y[LANES * tableau.source[blocked - basic.slots] + 1] = -sign
    for slot in range(nonbasic.state.first, nonbasic.slots):
        tableau.reduced_cost[slot] = -sign * nonbasic.pivot_vector[slot]
    subtract_final_costs(tableau, y, 1)
    set_objective(tableau, prices, 0)
    subtract_final_costs(tableau, y, 0)
    solve_transposed(reference, y)


@inline
def _pivot_out(tableau: Tableau, leaving: int, leeway: float, tolerance: float) -> tuple[StopReason, float]:
    """Flip entering variables whose whole range falls short, and pivot on the next. Also returns the dual step."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    sign = _side_to_regain(basic, leaving)
    bound = basic.lower[leaving] if sign > 0 else basic.upper[leaving]
    while True:
        entering = _ratio_test(tableau, sign, tolerance)
        has_good_pivot = entering != NO_INDEX and abs(nonbasic.pivot_vector[entering]) >= TOLERANCES.forced_pivot
        if not has_good_pivot and abs(bound - basic.value[leaving]) <= leeway:
            basic.value[leaving] = bound
            return StopReason.DONE, np.inf
        if entering == NO_INDEX:
            return StopReason.BLOCKED, 0.0
        tableau.state.work += compute_pivot_vector(basic, nonbasic, tableau.columns, entering)
        pivot = basic.pivot_vector[leaving]
        if not abs(nonbasic.pivot_vector[entering] - pivot) <= TOLERANCES.pivot_mismatch * abs(pivot):
            return StopReason.BAD_PIVOT, 0.0
        change = (bound - basic.value[leaving]) / pivot
        direction = 1.0 if change > 0 else -1.0
        span = nonbasic.upper[entering] - nonbasic.lower[entering]
        count_pivot(tableau)
        if (abs(change) - span) * abs(pivot) > TOLERANCES.harris + allowed_violation(tableau):
            move(tableau, entering, direction * span)
            flip(tableau, entering, direction)
            continue
        move(tableau, entering, change)
        tableau.reduced_cost[entering] = direction * max(direction * tableau.reduced_cost[entering], 0.0)
        step = abs(tableau.reduced_cost[entering] / pivot)
        weight = tableau.row_weight[leaving] * pivot * pivot
        edge_norm = _update_row_weights(tableau, weight)
        arrival = nonbasic.original_index[entering] if entering < nonbasic.slots else _next_slot(basic)
        exchange(tableau, entering, leaving, -direction, edge_norm, np.inf)  # it stops at the bound that it regained
        tableau.row_weight[arrival] = min(weight, 1.0)
        return StopReason.DONE, step


@inline
def _next_slot(part: Partition) -> int:
    return part.free_slots[part.state.free - 1] if part.state.free else part.state.first - 1


@inline
def _side_to_regain(basic: Partition, index: int) -> float:
    """1 if the variable has to rise, -1 if it has to fall."""
    return 1.0 if basic.value[index] < basic.lower[index] else -1.0


@inline
def allowed_violation(tableau: Tableau) -> float:
    """A basic value that is out of bounds by no more than this counts as within them."""
    return min(TOLERANCES.snap, TOLERANCES.snap_share * tableau.state.largest_value) + TOLERANCES.infeasibility


@inline
def _violations(basic: Partition, values: FloatArray, at: int) -> Lanes:
    """Zero before the first slot in use and after the last variable, where earlier requests have left values."""
    value = load(values, at)
    unused = first_lanes(min(max(basic.state.first - at, 0), LANES))
    in_use = lanes_before(basic.state.end, at) & ~unused
    return select(in_use, larger(load(basic.lower, at) - value, value - load(basic.upper, at)), 0.0)


@inline
def count_infeasible(tableau: Tableau, values: FloatArray, start: int) -> int:
    count = 0
    allowance = allowed_violation(tableau)
    for k in range(start // LANES, end_of_watched(tableau.basic)):
        at = tableau.basic.watched[np.uint64(k)]
        count += count_lanes(_violations(tableau.basic, values, at) > allowance)
    return count


@inline
def _most_infeasible(tableau: Tableau) -> int:
    """The variable with the largest violation^2 / |row|^2, or NO_INDEX."""
    basic = tableau.basic
    best = where = splat(0.0)
    allowance = allowed_violation(tableau)
    for k in range(low(basic) // LANES, end_of_watched(basic)):
        at = basic.watched[np.uint64(k)]
        violation = _violations(basic, basic.value, at)
        score = select(violation > allowance, violation * violation * load(tableau.row_weight, at), 0.0)
        best, where = larger(score, best), select(score > best, at, where)
    return best_index(best, where)


@inline
def _update_row_weights(tableau: Tableau, pivot_weight: float) -> float:
    """Devex:  |row_i|^2 = max(|row_i|^2, (column_i / pivot)^2 |leaving row|^2).  Returns |edge|^2."""
    basic = tableau.basic
    squares = splat(0.0)
    for chunk in range(basic.state.chunks):
        at = basic.nonzero[np.uint64(chunk)]
        column = load(basic.pivot_vector, at)
        squares = fma(column, column, squares)
        weight = smaller(pivot_weight / (column * column), load(tableau.row_weight, at))
        store(tableau.row_weight, at, larger(weight, _LEAST_WEIGHT))
    return 1.0 + total(squares)  # type: ignore[no-any-return]


@inline
def _helpful(tableau: Tableau, at: int, sign: float) -> tuple[Lanes, Lanes]:
    """How fast each variable can bring the leaving one back, zero if it cannot; and what a unit of that move costs."""
    nonbasic = tableau.nonbasic
    rates = load(nonbasic.pivot_vector, at) * sign
    speed = gains(nonbasic, nonbasic.value, at, 0.0 - rates)
    reduced = load(tableau.reduced_cost, at)
    return select(speed > TOLERANCES.pivot, speed, 0.0), larger(select(rates > 0.0, reduced, 0.0 - reduced), 0.0)


@inline
def _ratio_test(tableau: Tableau, sign: float, tolerance: float) -> int:
    """Harris's two passes: the largest pivot of those with |d_j / row_j| <= min (|d| + tolerance) / |row|."""
    nonbasic = tableau.nonbasic
    ratios = splat(np.inf)
    for chunk in range(nonbasic.state.chunks):
        speed, price = _helpful(tableau, nonbasic.nonzero[np.uint64(chunk)], sign)
        ratios = smaller(select(speed > 0.0, (price + tolerance) / speed, np.inf), ratios)
    longest = smallest(ratios) * (1 + TOLERANCES.harris_excess)
    best = where = splat(0.0)
    for chunk in range(nonbasic.state.chunks):
        at = nonbasic.nonzero[np.uint64(chunk)]
        speed, price = _helpful(tableau, at, sign)
        size = select(price <= speed * longest, speed, 0.0)
        best, where = larger(size, best), select(size > best, at, where)
    return best_index(best, where)


@inline
def _shift_costs(tableau: Tableau, tolerance: float, seed: int) -> None:
    """Make the basis dual feasible. With a seed, also part the ties at random, against cycling."""
    nonbasic, reduced = tableau.nonbasic, tableau.reduced_cost
    for at in range(low(nonbasic), nonbasic.state.end, LANES):
        cost = load(reduced, at)
        store(reduced, at, select(gains(nonbasic, nonbasic.value, at, cost) > 0.0, cost * _SHIFTED, cost))
    if not seed:
        return
    size = _NUDGE * tolerance if tolerance else 1.0
    for j in range(nonbasic.state.first, nonbasic.state.end):
        seed, share = next_random(seed)
        can_rise = nonbasic.value[j] < nonbasic.upper[j]
        can_fall = nonbasic.value[j] > nonbasic.lower[j]
        reduced[j] += size * (1 + share) * (int(can_rise) - int(can_fall))
