"""Bounded-variable primal simplex on the reduced LP."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    Lanes,
    copy,
    fill,
    first_lane,
    fma,
    lane_of,
    larger,
    largest,
    load,
    magnitude,
    select,
    smaller,
    smallest,
    splat,
    store,
    total,
    vector_of,
)
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.partition import (
    NO_INDEX,
    Partition,
    allocate_slot,
    end_of_watched,
    free_slot,
    has_no_slot,
    low,
    to_current_basis,
)
from streamsketch.reduced.basis.pivot_vectors import border, compute_pivot_vector, update_schur_inverse
from streamsketch.reduced.basis.stored_rows import compute_pivot_row
from streamsketch.reduced.basis.tableau import Tableau
from streamsketch.reduced.randomness import next_random
from streamsketch.reduced.stops import StopReason

PAUSE_WORK = 30_000_000
"""Work is counted in operations on eight numbers. After this much, Python gets to look at the clock."""
STALL_PIVOTS = 100
"""After this many pivots that go nowhere, the simplex may be cycling."""
_PIVOT_OVERHEAD = 150
"""The work of a pivot beyond what follows the lengths of its vectors."""
_SHAKEN_SLOT_WEIGHT = 0.1
_LEAST_SHAKE = 0.1
"""`_shake_weights` starts a slot's weight from the number above, and multiplies each weight by this plus a random
number below 1."""


@kernel
def set_objective(tableau: Tableau, prices: FloatArray, start: int) -> None:
    """The current reduced costs from those of the reference, d = `prices[start:]`.

    e = schur_inverse' d[entered],  d += T[left]' e
    """
    nonbasic, reduced = tableau.nonbasic, tableau.reduced_cost
    fill(reduced, low(nonbasic), nonbasic.slots, 0.0)
    for at in range(nonbasic.slots, nonbasic.state.end, LANES):
        store(reduced, at, load(prices, start + at - nonbasic.slots))
    tableau.state.work += to_current_basis(nonbasic, tableau.basic, tableau.rows, reduced)


@inline
def reset_weights(tableau: Tableau) -> None:
    """weight_j = 1 / (1 + |T_j|^2), which is exact at the reference; no variable is barred."""
    nonbasic = tableau.nonbasic
    copy(tableau.weight, tableau.reference_weight, nonbasic.slots, nonbasic.state.end)
    for at in range(low(nonbasic), nonbasic.slots, LANES):
        store(tableau.weight, at, magnitude(load(tableau.weight, at)))


@kernel
def optimise(
    tableau: Tableau, tolerance: float, enough: float, farthest: float, pause: float
) -> tuple[StopReason, int, float]:
    """Pivot until no reduced cost beyond `tolerance` rewards a move, or the objective has fallen by `enough`.

    An edge that is `farthest` long counts as a ray, and no pivot begins once the work has reached `pause`. Also returns
    the index of the variable that was about to enter, and how far the objective fell.
    """
    basic, nonbasic, state = tableau.basic, tableau.nonbasic, tableau.state
    stalled = 0
    progress = 0.0
    _score_all(tableau, tolerance)
    while True:
        entering = _price(tableau)
        if entering == NO_INDEX or progress >= enough:
            return StopReason.DONE, entering, progress
        if state.work >= pause:
            return StopReason.PAUSED, entering, progress
        if has_no_slot(basic) or has_no_slot(nonbasic):
            return StopReason.UPDATE_FULL, entering, progress
        direction = 1.0 if tableau.reduced_cost[entering] < 0 else -1.0
        state.work += compute_pivot_vector(basic, nonbasic, tableau.columns, entering)
        longest, edge_norm = longest_step(tableau, direction)
        span = nonbasic.upper[entering] - nonbasic.lower[entering]
        if min(span, longest) ** 2 * edge_norm >= farthest**2:
            return StopReason.RAY, entering, progress
        if span <= longest:
            step = span
            progress += move(tableau, entering, direction * step)
            flip(tableau, entering, direction)
        else:
            leaving, step = _largest_pivot(tableau, direction, longest)
            state.work += compute_pivot_row(tableau, leaving)
            pivot = basic.pivot_vector[leaving]
            if not abs(nonbasic.pivot_vector[entering] - pivot) <= TOLERANCES.pivot_mismatch * abs(pivot):
                return StopReason.BAD_PIVOT, entering, progress
            progress += move(tableau, entering, direction * step)
            arrival = exchange(tableau, entering, leaving, direction, edge_norm, tolerance)
            _score(tableau, vector_of(arrival), tolerance)
        _score(tableau, vector_of(entering), tolerance)
        stalled = 0 if step > TOLERANCES.harris else stalled + 1
        if stalled and stalled % STALL_PIVOTS == 0:
            _shake_weights(tableau)
            _score_all(tableau, tolerance)
        count_pivot(tableau)


@inline
def count_pivot(tableau: Tableau) -> None:
    basic, nonbasic, state = tableau.basic, tableau.nonbasic, tableau.state
    state.pivots += 1
    lengths = LANES * end_of_watched(basic) + nonbasic.state.end
    state.work += _PIVOT_OVERHEAD + lengths // 2 + 2 * basic.slots - 3 * low(basic)


@inline
def gains(nonbasic: Partition, values: FloatArray, at: int, reduced: Lanes) -> Lanes:
    """What a unit move of each variable gains, where its bounds allow one."""
    value = load(values, at)
    up = select(value < load(nonbasic.upper, at), 0.0 - reduced, 0.0)
    return larger(up, select(value > load(nonbasic.lower, at), reduced, 0.0))


@inline
def _score(tableau: Tableau, at: int, tolerance: float) -> None:
    """score_j = d_j^2 / |edge_j|^2 where a move gains more than the tolerance, and else zero."""
    gain = gains(tableau.nonbasic, tableau.nonbasic.value, at, load(tableau.reduced_cost, at))
    store(tableau.score, at, select(gain > tolerance, gain * gain * load(tableau.weight, at), 0.0))


@inline
def _score_all(tableau: Tableau, tolerance: float) -> None:
    for at in range(low(tableau.nonbasic), tableau.nonbasic.state.end, LANES):
        _score(tableau, at, tolerance)


@inline
def _price(tableau: Tableau) -> int:
    """The variable with the best score, or NO_INDEX. A pivot renews only the scores that its row touches."""
    best = splat(0.0)
    where = splat(0.0)
    place = splat(low(tableau.nonbasic))
    for at in range(low(tableau.nonbasic), tableau.nonbasic.state.end, LANES):
        score = load(tableau.score, at)
        best, where = larger(score, best), select(score > best, place, where)
        place = place + LANES
    return best_index(best, where)


@inline
def best_index(best: Lanes, where: Lanes) -> int:
    """The index with the highest score, or NO_INDEX if none is positive.

    Each lane of `best` holds the highest score seen in that lane, and `where` the start of the vector that had it.
    """
    top = largest(best)
    if not top > 0.0:
        return NO_INDEX
    lane = first_lane(best >= top)
    return int(lane_of(where, lane)) + lane  # type: ignore[no-any-return]


@inline
def _room(basic: Partition, at: int, rates: Lanes) -> Lanes:
    """How far each basic variable is from the bound that it moves towards."""
    value = load(basic.value, at)
    return larger(select(rates > 0.0, load(basic.upper, at) - value, value - load(basic.lower, at)), 0.0)


@inline
def longest_step(tableau: Tableau, direction: float) -> tuple[float, float]:
    """Harris's first pass: min (room + tolerance) / |rate|. Returns that step, and |edge|^2."""
    basic = tableau.basic
    longest = splat(np.inf)
    squares = splat(0.0)
    for chunk in range(basic.state.chunks):
        at = basic.nonzero[np.uint64(chunk)]
        rates = load(basic.pivot_vector, at) * direction
        steps = (_room(basic, at, rates) + TOLERANCES.harris) / magnitude(rates)
        longest = smaller(select(magnitude(rates) > TOLERANCES.pivot, steps, np.inf), longest)
        squares = fma(rates, rates, squares)
    return smallest(longest) * (1 + TOLERANCES.harris_excess), 1.0 + total(squares)


@inline
def _largest_pivot(tableau: Tableau, direction: float, longest: float) -> tuple[int, float]:
    """Harris's second pass: of the variables that block within the longest step, the fastest, and its step."""
    basic = tableau.basic
    best = splat(0.0)
    where = splat(0.0)
    for chunk in range(basic.state.chunks):
        at = basic.nonzero[np.uint64(chunk)]
        rates = load(basic.pivot_vector, at) * direction
        size = select(_room(basic, at, rates) <= magnitude(rates) * longest, magnitude(rates), 0.0)
        best, where = larger(size, best), select(size > best, at, where)
    leaving = best_index(best, where)
    rate = basic.pivot_vector[leaving] * direction
    bound = basic.upper[leaving] if rate > 0 else basic.lower[leaving]
    return leaving, max((bound - basic.value[leaving]) / rate, 0.0)


@inline
def move(tableau: Tableau, entering: int, change: float) -> float:
    """x_B += change * column,  x_q += change.  Returns the fall of the objective, -change * d_q."""
    basic = tableau.basic
    for chunk in range(basic.state.chunks):
        at = basic.nonzero[np.uint64(chunk)]
        store(basic.value, at, fma(change, load(basic.pivot_vector, at), load(basic.value, at)))
    tableau.nonbasic.value[entering] += change
    tableau.last_used[tableau.nonbasic.variable[entering]] = tableau.state.clock
    return -change * tableau.reduced_cost[entering]  # type: ignore[no-any-return]


@inline
def flip(tableau: Tableau, entering: int, direction: float) -> None:
    """x_q = the bound that it has reached; the basis stays."""
    nonbasic = tableau.nonbasic
    nonbasic.value[entering] = nonbasic.upper[entering] if direction > 0 else nonbasic.lower[entering]
    if entering < nonbasic.slots:
        tableau.basic.value[nonbasic.original_index[entering]] = -nonbasic.value[entering]


@inline
def exchange(
    tableau: Tableau, entering: int, leaving: int, direction: float, edge_norm: float, tolerance: float
) -> int:
    """The pivot on t_pq, for the leaving p and the entering q. Returns the index that p gets among the nonbasic.

    d -= (d_q / t_pq) row_p,   d_p = d_q / t_pq,   schur_inverse -= column_q row_p' / t_pq
    """
    basic, nonbasic, slots = tableau.basic, tableau.nonbasic, tableau.basic.slots
    pivot = basic.pivot_vector[leaving]
    basic.value[leaving] = basic.upper[leaving] if pivot * direction > 0 else basic.lower[leaving]
    tableau.last_used[basic.variable[leaving]] = tableau.state.clock
    dual_step = tableau.reduced_cost[entering] / pivot
    _update_prices(tableau, dual_step, pivot * pivot / edge_norm, tolerance)
    tableau.reduced_cost[entering] = 0.0

    if entering >= slots:
        take_slot(basic, nonbasic, entering, 1.0)
    else:
        basic.value[nonbasic.original_index[entering]] = -nonbasic.value[entering]
    if leaving >= slots:
        arrival = take_slot(nonbasic, basic, leaving, -1.0)
        if arrival == nonbasic.state.first and arrival % LANES == LANES - 1:
            store(tableau.reduced_cost, low(nonbasic), 0.0)  # a vector that an earlier cost may have left in use
        tableau.reduced_cost[arrival] = -dual_step
    else:
        arrival = basic.original_index[leaving]
        nonbasic.value[arrival] = basic.value[leaving]
        tableau.reduced_cost[arrival] = dual_step
    tableau.weight[arrival] = min(pivot * pivot / edge_norm, 1.0)

    tableau.state.work += update_schur_inverse(basic, nonbasic, pivot) + update_schur_inverse(nonbasic, basic, pivot)
    if entering < slots:
        free_slot(nonbasic, basic, entering)
    if leaving < slots:
        free_slot(basic, nonbasic, leaving)
    return arrival


@inline
def take_slot(part: Partition, other: Partition, original_index: int, sign: float) -> int:
    """Give a slot of `part` to a variable of the other partition, negated if `sign` is -1. Returns the slot."""
    slot = allocate_slot(part, other, original_index)
    ends = sign * other.lower[original_index], sign * other.upper[original_index]
    part.variable[slot] = other.variable[original_index]
    part.value[slot] = sign * other.value[original_index]
    part.lower[slot] = min(ends)
    part.upper[slot] = max(ends)
    part.snap[slot] = other.snap[original_index]
    border(part, slot)
    return slot


@inline
def _update_prices(tableau: Tableau, dual_step: float, pivot_weight: float, tolerance: float) -> None:
    """d -= dual_step * row,  and Devex:  |edge_j|^2 = max(|edge_j|^2, (row_j / pivot)^2 |entering edge|^2)"""
    nonbasic = tableau.nonbasic
    for chunk in range(nonbasic.state.chunks):
        at = nonbasic.nonzero[np.uint64(chunk)]
        row = load(nonbasic.pivot_vector, at)
        store(tableau.reduced_cost, at, fma(-dual_step, row, load(tableau.reduced_cost, at)))
        store(tableau.weight, at, smaller(pivot_weight / (row * row), load(tableau.weight, at)))
        if tolerance < np.inf:  # the dual simplex has no use for scores
            _score(tableau, at, tolerance)


@inline
def _shake_weights(tableau: Tableau) -> None:
    """Against cycling: a cycle repeats only while the choice of entering variables does."""
    seed = tableau.state.pivots
    for j in range(low(tableau.nonbasic), tableau.nonbasic.state.end):
        seed, share = next_random(seed)
        if tableau.weight[j] > 0:
            fresh = tableau.reference_weight[j] if j >= tableau.nonbasic.slots else _SHAKEN_SLOT_WEIGHT
            tableau.weight[j] = fresh * (_LEAST_SHAKE + share)
