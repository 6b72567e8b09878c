"""From costs to the reduced costs of the working set at the reference basis, for up to eight costs at once."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    Lanes,
    fill,
    fma,
    lane_of,
    larger,
    load,
    load_strided,
    load_tile,
    magnitude,
    smaller,
    splat,
    store,
    store_tile,
)
from streamsketch.lp.proof.conditions import largest_dual
from streamsketch.lp.sparse import column_dot
from streamsketch.lp.standard_form import StandardForm
from streamsketch.reduced.basis.blocked_matrix import add_row
from streamsketch.reduced.basis.factor import Reference, solve_transposed
from streamsketch.reduced.basis.stored_rows import require_row, row_length
from streamsketch.reduced.basis.tableau import UNMEASURED, UNMOVED, Tableau

_MOST_COSTLY_ROWS = 64
"""The most basic variables with a cost for which pricing adds up rows of T. The size of each one's duals has to be
measured once for each reference, which takes an eighth of a solve."""
_WORK_A_ROW = 8
"""The fixed work for each row, in the comparison of the two ways to price."""


@inline
def _write_basic_costs(
    form: StandardForm,
    reference: Reference,
    tableau: Tableau,
    costs: FloatArray,
    first: int,
    count: int,
    penalty_clip: Lanes,
    basic_costs: FloatArray,
) -> int:
    """c_B, one lane a cost. Lists in `tableau.touched` the rows of B that have a cost, and returns how many they are.

    Penalties are clipped. An optimum that pays none is optimal for the true cost too, and its duals
    stay small, where those of a penalty that is basic at zero would drown the small costs in rounding.
    """
    for i in reference.slack_rows.pivot_row:
        store(basic_costs, LANES * i, 0.0)
    costly_rows = 0
    for i in reference.structural_rows:
        cost = cost_lanes(form, costs, first, count, penalty_clip, reference.basic[np.uint64(i)])
        store(basic_costs, LANES * i, cost)
        tableau.touched[np.uint64(costly_rows)] = i
        costly_rows += (cost != 0.0) != 0
    return costly_rows


@kernel
def price_reference(
    form: StandardForm,
    reference: Reference,
    tableau: Tableau,
    costs: FloatArray,
    first: int,
    count: int,
    penalty_clip: Lanes,
    harmless_dual: Lanes,
    basic_costs: FloatArray,
    prices: FloatArray,
) -> Lanes:
    """Write c_B, and `prices` = c_W - N'y for y = inv(B') c_B. Returns |y|_inf, or an estimate below `harmless_dual`.

    If few basic variables have a cost, c_W + T'c_B is the same, and takes no solve.
    """
    costly_rows = _write_basic_costs(form, reference, tableau, costs, first, count, penalty_clip, basic_costs)
    is_by_rows = _are_rows_quicker(reference, tableau, costly_rows, count)
    y_size = splat(0.0)
    if is_by_rows:
        y_size, most = _size_of_duals(form, reference, tableau, costly_rows, basic_costs)
        is_by_rows = (most <= harmless_dual) == ALL_LANES
    if not is_by_rows:
        for i in range(form.m):
            store(tableau.solved, LANES * i, load(basic_costs, LANES * i))
        solve_transposed(reference, tableau.solved)
        y_size = largest_dual(form, tableau.solved)

    nonbasic, tile = tableau.nonbasic, tableau.tile
    for at in range(nonbasic.slots, nonbasic.state.end, LANES):
        fill(tile, 0, LANES * LANES, 0.0)
        for index in range(at, min(at + LANES, nonbasic.state.end)):
            j = nonbasic.variable[np.uint64(index)]
            reduced = cost_lanes(form, costs, first, count, penalty_clip, j)
            if not is_by_rows:
                reduced = reduced - column_dot(form.matrix, j, tableau.solved)
            store(tile, LANES * (index - at), reduced)
        store_tile(prices, at - nonbasic.slots, prices.shape[1], count, load_tile(tile, 0, LANES, LANES))
    if is_by_rows:
        _add_costly_rows(tableau, costly_rows, count, basic_costs, prices)
    return y_size


@inline
def cost_lanes(
    form: StandardForm, costs: FloatArray, first: int, count: int, penalty_clip: Lanes, variable: int
) -> Lanes:
    """One variable's scaled and clipped cost in each of `count` requests. A row's variable has no cost."""
    if variable >= form.d:
        return splat(0.0)
    entries = (
        splat(costs[first, variable]) if count == 1 else load_strided(costs, first * form.d + variable, form.d, count)
    )
    cost = entries * form.cost_scale[np.uint64(variable)]
    return larger(smaller(cost, penalty_clip), 0.0 - penalty_clip)


@inline
def _are_rows_quicker(reference: Reference, tableau: Tableau, costly_rows: int, count: int) -> bool:
    """The rows of T are added for each cost apart, while a solve serves all lanes."""
    if costly_rows > _MOST_COSTLY_ROWS:
        return False
    work = _WORK_A_ROW * costly_rows
    for k in range(costly_rows):
        row = tableau.row_of[tableau.touched[k]]
        if row != UNMOVED:
            work += row_length(tableau, row)
    factor_entries = len(reference.lower.off_diagonal.row) + len(reference.upper.off_diagonal.row)
    return bool(count * work < factor_entries + _WORK_A_ROW * len(reference.basic))


@inline
def _size_of_duals(
    form: StandardForm, reference: Reference, tableau: Tableau, costly_rows: int, basic_costs: FloatArray
) -> tuple[Lanes, Lanes]:
    """y = sum_i c_i inv(B') e_i. Returns the size of its largest term, and the sum of their sizes."""
    largest_term = all_terms = splat(0.0)
    for k in range(costly_rows):
        i = tableau.touched[k]
        if tableau.inverse_row_size[i] == UNMEASURED:
            _measure_rows(form, reference, tableau, k, min(k + LANES, costly_rows))
        cost = magnitude(load(basic_costs, LANES * i))
        largest_term = larger(cost * tableau.inverse_row_size[i], largest_term)
        all_terms = fma(cost, tableau.inverse_row_size[i], all_terms)
    return largest_term, all_terms


@inline
def _measure_rows(form: StandardForm, reference: Reference, tableau: Tableau, start: int, stop: int) -> None:
    """Fill in `inverse_row_size` for the costly rows from `start` to `stop` of the list `tableau.touched`."""
    fill(tableau.solved, 0, LANES * form.m, 0.0)
    for lane in range(stop - start):
        tableau.solved[LANES * tableau.touched[start + lane] + lane] = 1.0
    solve_transposed(reference, tableau.solved)
    sizes = largest_dual(form, tableau.solved)
    for lane in range(stop - start):
        tableau.inverse_row_size[tableau.touched[start + lane]] = lane_of(sizes, lane)


@inline
def _add_costly_rows(
    tableau: Tableau, costly_rows: int, count: int, basic_costs: FloatArray, prices: FloatArray
) -> None:
    """prices += T'c_B"""
    for k in range(costly_rows):
        i = tableau.touched[k]
        if tableau.row_of[i] != UNMOVED:
            require_row(tableau, tableau.row_of[i])
            for lane in range(count):
                add_row(tableau.rows, tableau.row_of[i], basic_costs[LANES * i + lane], prices, lane * prices.shape[1])
