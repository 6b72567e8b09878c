"""Bounded-variable primal simplex on the reduced LP."""

from __future__ import annotations

from enum import IntEnum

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
)
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.side import (
    NOBODY,
    Side,
    admit,
    dismiss,
    is_crowded,
    list_nonzero,
    low,
    tableau_line,
    to_current_basis,
    update_corner,
)
from streamsketch.reduced.tableau import Tableau

PAUSE_WORK = 30_000_000
"""Work is counted in operations on eight numbers. After this much, Python gets to look at the clock."""
STALL_PIVOTS = 100
_PIVOT_OVERHEAD = 150


class Outcome(IntEnum):
    """Why compiled code came back to Python."""

    DONE = 0
    PAUSED = 1
    RAY = 2
    """The entering variable meets no bound."""
    CROWDED = 3
    """The corner has no slot left."""
    UNSTABLE = 4
    """Rounding has spoilt a pivot, or an answer."""
    NARROW = 5
    """The proof needs variables outside the working set."""
    SUSPECT = 6
    """The answer is proved, and its face may leave the slice."""


@kernel
def set_objective(tableau: Tableau, prices: FloatArray, start: int) -> None:
    """Compute the current basis's reduced costs from those of the reference, `prices[start:]`."""
    nonbasic, reduced = tableau.nonbasic, tableau.reduced_cost
    fill(reduced, low(nonbasic), nonbasic.slots, 0.0)
    for at in range(nonbasic.slots, nonbasic.count["end"], LANES):
        store(reduced, at, load(prices, start + at - nonbasic.slots))
    tableau.count["work"] += to_current_basis(nonbasic, tableau.basic, tableau.rows, reduced, 0.0)


@inline
def reset_weights(tableau: Tableau) -> None:
    nonbasic = tableau.nonbasic
    copy(tableau.weight, tableau.reference_weight, nonbasic.slots, nonbasic.count["end"])
    for at in range(low(nonbasic), nonbasic.slots, LANES):
        store(tableau.weight, at, magnitude(load(tableau.weight, at)))


@kernel
def optimise(tableau: Tableau, tolerance: float, enough: float, farthest: float) -> tuple[Outcome, int]:
    """Pivot until no reduced cost beyond `tolerance` rewards a move, or the counter `progress` reaches `enough`.

    An edge that is `farthest` long counts as a ray. Also returns the index of the variable that was about to enter.
    """
    basic, nonbasic, count = tableau.basic, tableau.nonbasic, tableau.count
    pause, stalled = count["work"] + PAUSE_WORK, 0
    while True:
        entering = _price(tableau, tolerance)
        if entering == NOBODY or count["progress"] >= enough:
            return Outcome.DONE, entering
        if count["work"] > pause:
            return Outcome.PAUSED, entering
        if is_crowded(basic) or is_crowded(nonbasic):
            return Outcome.CROWDED, entering
        direction = 1.0 if tableau.reduced_cost[entering] < 0 else -1.0
        count["work"] += tableau_line(basic, nonbasic, tableau.columns, entering, TOLERANCES.drop)
        chunks, longest, edge_norm = longest_step(tableau, direction)
        span = nonbasic.upper[entering] - nonbasic.lower[entering]
        if min(span, longest) ** 2 * edge_norm >= farthest**2:
            return Outcome.RAY, entering
        if span <= longest:
            step = span
            _move(tableau, chunks, entering, direction * step)
            _flip(tableau, entering, direction)
        else:
            leaving, step = _largest_pivot(tableau, chunks, direction, longest)
            count["work"] += tableau_line(nonbasic, basic, tableau.rows, leaving, TOLERANCES.drop)
            pivot = basic.line[leaving]
            if not abs(nonbasic.line[entering] - pivot) <= TOLERANCES.pivot_mismatch * abs(pivot):
                return Outcome.UNSTABLE, entering
            _move(tableau, chunks, entering, direction * step)
            _exchange(tableau, entering, leaving, direction, edge_norm)
        stalled = 0 if step > TOLERANCES.harris else stalled + 1
        if stalled and stalled % STALL_PIVOTS == 0:
            _shake_weights(tableau)
        count["pivots"] += 1
        count["work"] += _PIVOT_OVERHEAD + (basic.count["end"] + nonbasic.count["end"] - 2 * low(basic)) // 2


@inline
def gains(nonbasic: Side, values: FloatArray, at: int, reduced: Lanes) -> Lanes:
    """What a unit move of each variable gains, where its bounds allow one."""
    value = load(values, at)
    up = select(value < load(nonbasic.upper, at), 0.0 - reduced, 0.0)
    return larger(up, select(value > load(nonbasic.lower, at), reduced, 0.0))


@inline
def _price(tableau: Tableau, tolerance: float) -> int:
    """The variable with the largest d_j^2 / |edge_j|^2, or NOBODY."""
    nonbasic = tableau.nonbasic
    best, where = splat(0.0), splat(0.0)
    for at in range(low(nonbasic), nonbasic.count["end"], LANES):
        gain = gains(nonbasic, nonbasic.value, at, load(tableau.reduced_cost, at))
        score = select(gain > tolerance, gain * gain * load(tableau.weight, at), 0.0)
        best, where = larger(score, best), select(score > best, at, where)
    return _best_index(best, where)


@inline
def _best_index(best: Lanes, where: Lanes) -> int:
    """Each lane has a best score and the vector that it came from."""
    top = largest(best)
    if not top > 0.0:
        return NOBODY
    lane = first_lane(best >= top)
    return int(largest(select(1 << lane, where, 0.0))) + lane  # type: ignore[no-any-return]


@inline
def _room(basic: Side, at: int, rates: Lanes) -> Lanes:
    """How far each basic variable is from the bound that it moves towards."""
    value = load(basic.value, at)
    return larger(select(rates > 0.0, load(basic.upper, at) - value, value - load(basic.lower, at)), 0.0)


@inline
def longest_step(tableau: Tableau, direction: float) -> tuple[int, float, float]:
    """Harris's first pass: min (room + tolerance) / |rate|. Also lists the column's nonzero chunks.

    Returns their number, the step, and |edge|^2.
    """
    basic = tableau.basic
    chunks = list_nonzero(basic, basic.count["end"])
    longest, squares = splat(np.inf), splat(0.0)
    for chunk in range(chunks):
        at = basic.nonzero[np.uint64(chunk)]
        rates = load(basic.line, at) * direction
        steps = (_room(basic, at, rates) + TOLERANCES.harris) / magnitude(rates)
        longest = smaller(select(magnitude(rates) > TOLERANCES.pivot, steps, np.inf), longest)
        squares = fma(rates, rates, squares)
    # The small excess keeps the variable that set the step from failing the second pass by rounding.
    return chunks, smallest(longest) * (1 + 1e-15), 1.0 + total(squares)


@inline
def _largest_pivot(tableau: Tableau, chunks: int, direction: float, longest: float) -> tuple[int, float]:
    """Harris's second pass: of the variables that block within the longest step, the fastest, and its step."""
    basic = tableau.basic
    best, where = splat(0.0), splat(0.0)
    for chunk in range(chunks):
        at = basic.nonzero[np.uint64(chunk)]
        rates = load(basic.line, at) * direction
        size = select(_room(basic, at, rates) <= magnitude(rates) * longest, magnitude(rates), 0.0)
        best, where = larger(size, best), select(size > best, at, where)
    leaving = _best_index(best, where)
    rate = basic.line[leaving] * direction
    bound = basic.upper[leaving] if rate > 0 else basic.lower[leaving]
    return leaving, max((bound - basic.value[leaving]) / rate, 0.0)


@inline
def _move(tableau: Tableau, chunks: int, entering: int, change: float) -> None:
    basic = tableau.basic
    for chunk in range(chunks):
        at = basic.nonzero[np.uint64(chunk)]
        store(basic.value, at, fma(change, load(basic.line, at), load(basic.value, at)))
    tableau.nonbasic.value[entering] += change
    tableau.count["progress"] -= change * tableau.reduced_cost[entering]
    tableau.last_used[tableau.nonbasic.variable[entering]] = tableau.count["clock"]


@inline
def _flip(tableau: Tableau, entering: int, direction: float) -> None:
    nonbasic = tableau.nonbasic
    nonbasic.value[entering] = nonbasic.upper[entering] if direction > 0 else nonbasic.lower[entering]
    if entering < nonbasic.slots:
        tableau.basic.value[nonbasic.home[entering]] = -nonbasic.value[entering]


@inline
def _exchange(tableau: Tableau, entering: int, leaving: int, direction: float, edge_norm: float) -> None:
    basic, nonbasic, slots = tableau.basic, tableau.nonbasic, tableau.basic.slots
    pivot = basic.line[leaving]
    basic.value[leaving] = basic.upper[leaving] if pivot * direction > 0 else basic.lower[leaving]
    tableau.last_used[basic.variable[leaving]] = tableau.count["clock"]
    dual_step = tableau.reduced_cost[entering] / pivot
    _update_prices(tableau, dual_step, pivot * pivot / edge_norm)
    tableau.reduced_cost[entering] = 0.0

    if entering >= slots:
        _visit(basic, nonbasic, entering, 1.0)
    else:
        basic.value[nonbasic.home[entering]] = -nonbasic.value[entering]
    if leaving >= slots:
        arrival = _visit(nonbasic, basic, leaving, -1.0)
        if arrival == nonbasic.count["first"] and arrival % LANES == LANES - 1:
            store(tableau.reduced_cost, low(nonbasic), 0.0)  # a vector that an earlier cost may have left in use
        tableau.reduced_cost[arrival] = -dual_step
    else:
        arrival = basic.home[leaving]
        nonbasic.value[arrival], tableau.reduced_cost[arrival] = basic.value[leaving], dual_step
    tableau.weight[arrival] = min(pivot * pivot / edge_norm, 1.0)

    tableau.count["work"] += update_corner(basic, nonbasic, pivot) + update_corner(nonbasic, basic, pivot)
    if entering < slots:
        dismiss(nonbasic, basic, entering)
    if leaving < slots:
        dismiss(basic, nonbasic, leaving)


@inline
def _visit(side: Side, other: Side, home: int, sign: float) -> int:
    slot = admit(side, home)
    ends = sign * other.lower[home], sign * other.upper[home]
    side.variable[slot], side.value[slot] = other.variable[home], sign * other.value[home]
    side.lower[slot], side.upper[slot], side.snap[slot] = min(ends), max(ends), other.snap[home]
    side.line[slot] = 1.0  # borders the corner, so that one rank-one update also fills the new row or column
    return slot


@inline
def _update_prices(tableau: Tableau, dual_step: float, pivot_weight: float) -> None:
    """d -= dual_step * row,  and Devex:  |edge_j|^2 = max(|edge_j|^2, (row_j / pivot)^2 |entering edge|^2)"""
    nonbasic = tableau.nonbasic
    for chunk in range(list_nonzero(nonbasic, nonbasic.count["end"])):
        at = nonbasic.nonzero[np.uint64(chunk)]
        row = load(nonbasic.line, at)
        store(tableau.reduced_cost, at, fma(-dual_step, row, load(tableau.reduced_cost, at)))
        store(tableau.weight, at, smaller(pivot_weight / (row * row), load(tableau.weight, at)))


@inline
def _shake_weights(tableau: Tableau) -> None:
    """Against cycling: a cycle repeats only while the choice of entering variables does."""
    seed = tableau.count["pivots"]
    for j in range(low(tableau.nonbasic), tableau.nonbasic.count["end"]):
        seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
        if tableau.weight[j] > 0:
            fresh = tableau.reference_weight[j] if j >= tableau.nonbasic.slots else 0.1
            tableau.weight[j] = fresh * (0.1 + seed / 0x7FFFFFFF)
