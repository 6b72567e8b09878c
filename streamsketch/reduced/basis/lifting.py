"""Turns the reduced LP's vertices, edges and bases back into those of the original LP."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    Lanes,
    copy,
    fill,
    larger,
    largest,
    load,
    magnitude,
    select,
    splat,
    store,
    vector_of,
)
from streamsketch.lp.standard_form import Basis, StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.blocked_matrix import add_row
from streamsketch.reduced.basis.factor import Reference
from streamsketch.reduced.basis.partition import NO_INDEX, Partition, end_of_watched, low, to_current_basis
from streamsketch.reduced.basis.tableau import Tableau
from streamsketch.reduced.basis.watching import update_unwatched

_PIVOTS_UNREFINED = 64
"""After this many pivots, the basic values are refined before a point is written."""


@inline
def subtract_final_costs(tableau: Tableau, basic_costs: FloatArray, lane: int) -> None:
    """c_B -= e, where e holds the reduced costs of the reference-basic variables that left. Then y = inv(B') c_B."""
    nonbasic = tableau.nonbasic
    for slot in range(nonbasic.state.first, nonbasic.slots):
        if nonbasic.original_index[slot] != NO_INDEX:  # the slot holds the variable negated
            row = tableau.source[nonbasic.original_index[slot] - nonbasic.slots]
            basic_costs[LANES * row + lane] += tableau.reduced_cost[slot]


@kernel
def write_point(form: StandardForm, reference: Reference, tableau: Tableau, points: FloatArray, index: int) -> None:
    """points[index] = the current vertex."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    _refine_if_due(tableau)
    _snap_to_bounds(tableau)
    _copy_slot_values(tableau)
    point = points[index]
    copy(point, reference.values, 0, vector_of(form.d))
    for j in range(vector_of(form.d), form.d):
        point[j] = reference.values[j]
    _write_structurals(basic, point)
    _write_structurals(nonbasic, point)


@inline
def lift_unwatched(tableau: Tableau) -> None:
    """Give the unwatched basic variables their values at the current vertex."""
    _refine_if_due(tableau)
    _copy_slot_values(tableau)
    tableau.state.work += update_unwatched(tableau.watch, tableau.basic, tableau.nonbasic, tableau.columns)


@inline
def _refine_if_due(tableau: Tableau) -> None:
    if tableau.state.pivots - tableau.state.exact_at > _PIVOTS_UNREFINED:
        refine_values(tableau)


@inline
def _copy_slot_values(tableau: Tableau) -> None:
    basic = tableau.basic
    for slot in range(basic.state.first, basic.slots):
        tableau.nonbasic.value[np.uint64(basic.original_index[np.uint64(slot)])] = basic.value[np.uint64(slot)]


@kernel
def refine_values(tableau: Tableau) -> None:
    """One step of iterative refinement of s = T z, against the rounding that each pivot adds to the values."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    _copy_slot_values(tableau)
    residual = tableau.residual
    fill(residual, low(basic), basic.slots, 0.0)
    for k in range(basic.slots // LANES, end_of_watched(basic)):
        at = basic.watched[np.uint64(k)]
        store(residual, at, load(basic.reference_value, at) - load(basic.value, at))
    for index in range(nonbasic.slots, nonbasic.state.end):
        change = nonbasic.value[np.uint64(index)] - nonbasic.reference_value[np.uint64(index)]
        if change != 0.0:
            add_row(tableau.columns, index - nonbasic.slots, change, residual, basic.slots)
    to_current_basis(basic, nonbasic, tableau.columns, residual)
    for k in range(low(basic) // LANES, end_of_watched(basic)):
        at = basic.watched[np.uint64(k)]
        store(basic.value, at, load(basic.value, at) + load(residual, at))
    tableau.state.exact_at = tableau.state.pivots


@inline
def _snap_to_bounds(tableau: Tableau) -> None:
    """Put basic values that are within rounding of a bound, or of zero, exactly there.

    The values are updated from vertex to vertex, so their rounding depends on the largest that they have ever been.
    """
    basic = tableau.basic
    sizes = splat(tableau.state.largest_value)
    for at in range(low(basic), basic.state.end, LANES):
        sizes = larger(magnitude(load(basic.value, at)), sizes)
    tableau.state.largest_value = largest(sizes)
    rounding = min(TOLERANCES.snap, TOLERANCES.snap_share * tableau.state.largest_value)
    for at in range(low(basic), basic.state.end, LANES):
        value, lower, upper = load(basic.value, at), load(basic.lower, at), load(basic.upper, at)
        store(basic.value, at, snap(value, lower, upper, load(basic.snap, at) * rounding))


@inline
def snap(value: Lanes, lower: Lanes, upper: Lanes, near: Lanes) -> Lanes:
    """A value past a bound, or near one or near zero, goes exactly there."""
    value = select(magnitude(value) <= near, 0.0, value)
    value = select(upper - value <= near, upper, value)
    return select(value - lower <= near, lower, value) + 0.0


@inline
def _write_structurals(part: Partition, point: FloatArray) -> None:
    for k in range(part.state.structurals):
        index = np.uint64(part.structurals[k])
        point[np.uint64(part.variable[index])] = part.value[index]


@kernel
def write_edge(tableau: Tableau, entering: int, change: float, move: FloatArray) -> None:
    """move = what x does as the variable whose column the simplex computed last changes by this much."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    for j in range(len(move)):
        move[j] = 0.0
    for index in range(basic.state.first, basic.state.end):
        if basic.pivot_vector[index] != 0.0 and basic.variable[index] < len(move):
            move[basic.variable[index]] = change * basic.pivot_vector[index]
    if nonbasic.variable[entering] < len(move):
        move[nonbasic.variable[entering]] = change if entering >= nonbasic.slots else -change


def current_basis(reference: Reference, tableau: Tableau) -> Basis:
    values = reference.values.copy()
    is_basic = np.zeros(len(reference.values), np.bool_)
    is_basic[reference.basic] = True
    for part, slots_are_basic in (tableau.basic, True), (tableau.nonbasic, False):
        own = slice(part.slots, part.state.end)
        values[part.variable[own]] = part.value[own]
        is_basic[part.variable[occupied_slots(part)]] = slots_are_basic
    return Basis(np.flatnonzero(is_basic), values)


def occupied_slots(part: Partition) -> IntArray:
    slots = np.arange(part.state.first, part.slots)
    occupied: IntArray = slots[part.original_index[slots] != NO_INDEX]
    return occupied
