"""Puts one request's bounds into the reduced LP, and the values that they give the reference basis."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    Lanes,
    aligned_rows,
    aligned_zeros,
    fill,
    lane_of,
    larger,
    largest,
    load,
    load_tile,
    magnitude,
    select,
    splat,
    store,
    store_tile,
)
from streamsketch.lp.proof.state import Proof, bounds_of
from streamsketch.lp.sparse import add_column
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.factor import Reference, solve
from streamsketch.reduced.basis.lifting import snap
from streamsketch.reduced.basis.partition import NO_INDEX, Partition
from streamsketch.reduced.basis.tableau import UNMOVED, Tableau, add_empty_row


class MovingBounds(NamedTuple):
    """What is needed to give the reference basis the bounds of each request, when parameters move them.

    The engine's form and reference are overwritten for each request, so their original values are kept here.
    """

    home: FloatArray
    """The values of the reference at the standard form's own bounds."""
    nonbasic: IntArray
    place: IntArray
    """The moving variables that are nonbasic at the reference, and where in `Proof.bounds` the bound of each stands."""
    basic_rows: IntArray
    """The rows of B whose basic variable moves."""
    nonbasic_values: FloatArray
    basic_values: FloatArray
    """The values of those nonbasic variables, and of all basic ones, at the reference. Each request has a lane."""
    tableau_values: FloatArray
    """The same basic values in the order of T's rows, one row a request."""


def moving_bounds_of(form: StandardForm, reference: Reference, proof: Proof) -> MovingBounds:
    is_basic = np.zeros(len(reference.values), np.bool_)
    is_basic[reference.basic] = True
    nonbasic = form.moving[~is_basic[form.moving]]
    basic_rows = np.flatnonzero(proof.place[reference.basic])
    place = proof.place[nonbasic] + LANES * (reference.values[nonbasic] != form.lower[nonbasic])
    basic_values = aligned_zeros(LANES * form.m if len(form.moving) else 0)
    tableau_values = aligned_rows(LANES, form.m if len(form.moving) else 0)
    nonbasic_values = aligned_zeros(LANES * len(nonbasic))
    return MovingBounds(reference.values, nonbasic, place, basic_rows, nonbasic_values, basic_values, tableau_values)


@kernel
def move_reference(
    form: StandardForm, reference: Reference, tableau: Tableau, moving: MovingBounds, proof: Proof
) -> None:
    """v_B = home_B - inv(B) N (v_N - home_N), for the requests in `proof.bounds`.

    A basic variable that breaks a bound gets a row of T, even if the working set does not move it.
    """
    values = moving.basic_values
    fill(values, 0, LANES * form.m, 0.0)
    for k in range(len(moving.nonbasic)):
        j = moving.nonbasic[k]
        lower, upper = bounds_of(proof, j)
        value = _resting_place(load(proof.bounds, moving.place[k]), lower, upper)
        store(moving.nonbasic_values, LANES * k, value)
        add_column(form.matrix, j, moving.home[j] - value, values)
    solve(reference, values)
    sizes = splat(tableau.state.largest_value)
    for i in range(form.m):
        value = load(values, LANES * i) + moving.home[np.uint64(reference.basic[i])]
        store(values, LANES * i, value)
        sizes = larger(magnitude(value), sizes)
    tableau.state.largest_value = largest(sizes)
    rounding = min(TOLERANCES.snap, TOLERANCES.snap_share * tableau.state.largest_value)
    for i in range(form.m):
        if tableau.row_of[i] == UNMOVED:
            j = reference.basic[i]
            value = load(values, LANES * i)
            lower, upper = bounds_of(proof, j)
            near = rounding / max(form.column_norm[np.uint64(j)], 1)
            if larger(lower - value, value - upper) > near + TOLERANCES.infeasibility:
                add_empty_row(form, reference, tableau, i)
            else:
                store(values, LANES * i, snap(value, lower, upper, near))
    _write_tableau_values(tableau, moving)


@inline
def _write_tableau_values(tableau: Tableau, moving: MovingBounds) -> None:
    height = tableau.basic.state.end - tableau.basic.slots
    for start in range(0, height, LANES):
        fill(tableau.tile, 0, LANES * LANES, 0.0)
        for row in range(start, min(start + LANES, height)):
            i = tableau.source[np.uint64(row)]
            store(tableau.tile, LANES * (row - start), load(moving.basic_values, LANES * i))
        tile = load_tile(tableau.tile, 0, LANES, LANES)
        store_tile(moving.tableau_values, start, moving.tableau_values.shape[1], LANES, tile)


@kernel
def load_instance(form: StandardForm, reference: Reference, moving: MovingBounds, proof: Proof, lane: int) -> None:
    """Give every variable of the form and of the reference the request's bounds and values.

    Polishing and a proof of infeasibility need this. For the simplex, the much quicker `load_request` is enough.
    """
    for j in form.moving:
        form.lower[j], form.upper[j] = _bounds_in_lane(proof, j, lane)
    for k in range(len(moving.nonbasic)):
        reference.values[moving.nonbasic[k]] = moving.nonbasic_values[LANES * k + lane]
    for i in range(form.m):
        reference.values[reference.basic[i]] = moving.basic_values[LANES * i + lane]


@inline
def _bounds_in_lane(proof: Proof, j: int | np.uint64, lane: int) -> tuple[float, float]:
    place = proof.place[np.uint64(j)] + lane
    return proof.bounds[np.uint64(place)], proof.bounds[np.uint64(place + LANES)]


@kernel
def load_request(
    form: StandardForm, reference: Reference, tableau: Tableau, moving: MovingBounds, proof: Proof, lane: int
) -> None:
    """Give the simplex the bounds of the request in this lane.

    Each nonbasic variable moves with the bound at which it stands. The current basic values are not updated, so the
    caller has to call `refine_values` or return to the reference.

    The tableau is then up to date, but `form` and `reference` are so only in part. A nonbasic row outside the working
    set keeps the bounds and the value of an earlier request, and `reference.values` is stale for the basic variables,
    apart from columns that have no row in T. Call `load_instance` before reading those.
    """
    basic, nonbasic = tableau.basic, tableau.nonbasic
    # The form and the reference, as far as the simplex and `write_point` read them.
    for k in range(len(moving.nonbasic)):
        j = np.uint64(moving.nonbasic[k])
        is_column = moving.nonbasic[k] < form.d
        if is_column or tableau.known[j]:
            form.lower[j], form.upper[j] = _bounds_in_lane(proof, j, lane)
            reference.values[j] = moving.nonbasic_values[np.uint64(LANES * k + lane)]
    for i in reference.structural_rows:
        if tableau.row_of[np.uint64(i)] == UNMOVED:
            j = np.uint64(reference.basic[np.uint64(i)])
            reference.values[j] = moving.basic_values[np.uint64(LANES * i + lane)]

    # The rows of T: their bounds, and their values at the reference.
    for i in moving.basic_rows:
        j = np.uint64(reference.basic[np.uint64(i)])
        form.lower[j], form.upper[j] = _bounds_in_lane(proof, j, lane)
        row = tableau.row_of[np.uint64(i)]
        if row != UNMOVED:
            basic.lower[np.uint64(basic.slots + row)] = form.lower[j]
            basic.upper[np.uint64(basic.slots + row)] = form.upper[j]
    first = lane * moving.tableau_values.shape[1] - basic.slots
    for at in range(basic.slots, basic.state.end, LANES):
        store(basic.reference_value, at, load(moving.tableau_values, first + at))

    # The working set, and then the slots of the variables that have entered or left the basis.
    for index in range(nonbasic.slots, nonbasic.state.end):
        j = np.uint64(nonbasic.variable[np.uint64(index)])
        if proof.place[j]:
            nonbasic.reference_value[index] = reference.values[j]
            _follow(nonbasic, index, form.lower[j], form.upper[j], reference.values[j])
    for slot in range(basic.state.first, basic.slots):
        if basic.original_index[slot] != NO_INDEX:
            basic.lower[slot] = nonbasic.lower[basic.original_index[slot]]
            basic.upper[slot] = nonbasic.upper[basic.original_index[slot]]
    for slot in range(nonbasic.state.first, nonbasic.slots):
        index = nonbasic.original_index[slot]
        if index != NO_INDEX and proof.place[basic.variable[index]]:
            lower, upper = -basic.upper[index], -basic.lower[index]  # the slot holds the variable negated
            _follow(nonbasic, slot, lower, upper, upper)
            basic.value[index] = -nonbasic.value[slot]


@inline
def _follow(nonbasic: Partition, index: int, lower: float, upper: float, if_fixed: float) -> None:
    """Give a nonbasic variable new bounds, and keep it on the same side. One that was fixed takes `if_fixed`."""
    if nonbasic.lower[index] == nonbasic.upper[index]:
        value = if_fixed
    else:
        value = upper if nonbasic.value[index] == nonbasic.upper[index] else lower
    if math.isinf(value):
        value = lane_of(_resting_place(splat(value), splat(lower), splat(upper)), 0)
    nonbasic.value[index] = value
    nonbasic.lower[index] = lower
    nonbasic.upper[index] = upper


@inline
def _resting_place(bound: Lanes, lower: Lanes, upper: Lanes) -> Lanes:
    """A nonbasic variable whose bound has been lifted goes to its other one, or to zero if it is free."""
    other = select(lower > -np.inf, lower, select(upper < np.inf, upper, 0.0))
    return select(magnitude(bound) < np.inf, bound, other)
