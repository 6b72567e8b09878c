"""From costs to the reduced LP's prices, and from its solutions back to the original LP."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    Lanes,
    fill,
    larger,
    largest,
    load,
    load_strided,
    load_tile,
    magnitude,
    select,
    smaller,
    splat,
    store,
    store_tile,
)
from streamsketch.lp.highs import Basis
from streamsketch.lp.sparse import column_dot
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.factor import Reference, solve_transposed
from streamsketch.reduced.lines import add_line
from streamsketch.reduced.side import NOBODY, Side, low, to_current_basis
from streamsketch.reduced.tableau import Tableau

_PIVOTS_UNREFINED = 64


@kernel
def price_reference(
    form: StandardForm,
    reference: Reference,
    tableau: Tableau,
    costs: FloatArray,
    first: int,
    count: int,
    ceiling: Lanes,
    basic_costs: FloatArray,
    prices: FloatArray,
) -> None:
    """For `count` costs, one a lane: c_B, then y = inv(B') c_B in `tableau.solved`, then `prices` = c_W - N' y.

    Penalties are cut down to the ceiling. An optimum that pays none is optimal for the true cost too, and its duals
    stay small, where those of a penalty that is basic at zero would drown the small costs in rounding.
    """
    for i in range(form.m):
        cost = _cost_lanes(form, costs, first, count, ceiling, reference.basic[i])
        store(basic_costs, LANES * i, cost)
        store(tableau.solved, LANES * i, cost)
    solve_transposed(reference, tableau.solved)
    nonbasic, tile = tableau.nonbasic, tableau.tile
    for at in range(nonbasic.slots, nonbasic.count["end"], LANES):
        fill(tile, 0, LANES * LANES, 0.0)
        for index in range(at, min(at + LANES, nonbasic.count["end"])):
            j = nonbasic.variable[np.uint64(index)]
            reduced = _cost_lanes(form, costs, first, count, ceiling, j) - column_dot(form.matrix, j, tableau.solved)
            store(tile, LANES * (index - at), reduced)
        store_tile(prices, at - nonbasic.slots, prices.shape[1], count, load_tile(tile, 0, LANES, LANES))


@inline
def _cost_lanes(form: StandardForm, costs: FloatArray, first: int, count: int, ceiling: Lanes, variable: int) -> Lanes:
    if variable >= form.d:
        return splat(0.0)
    cost = load_strided(costs, first * form.d + variable, form.d, count) * form.sign
    return larger(smaller(cost, ceiling), 0.0 - ceiling)


@inline
def subtract_final_costs(tableau: Tableau, basic_costs: FloatArray, lane: int) -> None:
    """c_B -= e, where e holds the reduced costs of the reference-basic variables that left. Then y = inv(B') c_B."""
    nonbasic = tableau.nonbasic
    for slot in range(nonbasic.count["first"], nonbasic.slots):
        if nonbasic.home[slot] != NOBODY:  # the slot holds the variable negated
            basic_costs[LANES * tableau.source[nonbasic.home[slot] - nonbasic.slots] + lane] += tableau.reduced_cost[
                slot
            ]


@kernel
def write_point(form: StandardForm, reference: Reference, tableau: Tableau, points: FloatArray, index: int) -> None:
    """points[index] = the current vertex."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    if tableau.count["pivots"] - tableau.count["exact_at"] > _PIVOTS_UNREFINED:
        _refine_values(tableau)
    _snap_to_bounds(tableau)
    _send_values_home(tableau)
    point = points[index]
    for j in range(form.d):
        point[j] = reference.values[j]
    _show(basic, point)
    _show(nonbasic, point)


@inline
def _send_values_home(tableau: Tableau) -> None:
    basic = tableau.basic
    for slot in range(basic.count["first"], basic.slots):
        tableau.nonbasic.value[np.uint64(basic.home[np.uint64(slot)])] = basic.value[np.uint64(slot)]


@inline
def _refine_values(tableau: Tableau) -> None:
    """One step of iterative refinement of s = T z, against the rounding that each pivot adds to the values."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    _send_values_home(tableau)
    residual = tableau.residual
    fill(residual, low(basic), basic.slots, 0.0)
    for at in range(basic.slots, basic.count["end"], LANES):
        store(residual, at, load(basic.reference_value, at) - load(basic.value, at))
    for index in range(nonbasic.slots, nonbasic.count["end"]):
        change = nonbasic.value[np.uint64(index)] - nonbasic.reference_value[np.uint64(index)]
        if change != 0.0:
            add_line(tableau.columns, index - nonbasic.slots, change, residual, basic.slots)
    to_current_basis(basic, nonbasic, tableau.columns, residual, 0.0)
    for at in range(low(basic), basic.count["end"], LANES):
        store(basic.value, at, load(basic.value, at) + load(residual, at))
    tableau.count["exact_at"] = tableau.count["pivots"]


@inline
def _snap_to_bounds(tableau: Tableau) -> None:
    """The values are updated from vertex to vertex, so their rounding follows the largest that they have been."""
    basic, sizes = tableau.basic, splat(tableau.count["largest_value"])
    for at in range(low(basic), basic.count["end"], LANES):
        sizes = larger(magnitude(load(basic.value, at)), sizes)
    tableau.count["largest_value"] = largest(sizes)
    rounding = min(TOLERANCES.snap, TOLERANCES.primal_rounding * tableau.count["largest_value"])
    for at in range(low(basic), basic.count["end"], LANES):
        value, lower, upper = load(basic.value, at), load(basic.lower, at), load(basic.upper, at)
        near = load(basic.snap, at) * rounding
        value = select(upper - value <= near, upper, value)
        store(basic.value, at, select(value - lower <= near, lower, value) + 0.0)


@inline
def _show(side: Side, point: FloatArray) -> None:
    for k in range(side.count["shown"]):
        index = np.uint64(side.shown[k])
        point[np.uint64(side.variable[index])] = side.value[index]


@kernel
def write_edge(tableau: Tableau, entering: int, change: float, move: FloatArray) -> None:
    """move = what x does as the variable whose column the simplex computed last changes by this much."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    for j in range(len(move)):
        move[j] = 0.0
    for index in range(basic.count["first"], basic.count["end"]):
        if basic.line[index] != 0.0 and basic.variable[index] < len(move):
            move[basic.variable[index]] = change * basic.line[index]
    if nonbasic.variable[entering] < len(move):
        move[nonbasic.variable[entering]] = change if entering >= nonbasic.slots else -change


def current_basis(reference: Reference, tableau: Tableau) -> Basis:
    values, is_basic = reference.values.copy(), np.zeros(len(reference.values), np.bool_)
    is_basic[reference.basic] = True
    for side, visitors_are_basic in (tableau.basic, True), (tableau.nonbasic, False):
        own = slice(side.slots, side.count["end"])
        values[side.variable[own]] = side.value[own]
        is_basic[side.variable[occupied_slots(side)]] = visitors_are_basic
    return Basis(np.flatnonzero(is_basic), values)


def occupied_slots(side: Side) -> IntArray:
    slots = np.arange(side.count["first"], side.slots)
    occupied: IntArray = slots[side.home[slots] != NOBODY]
    return occupied
