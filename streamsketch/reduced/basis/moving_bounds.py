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
    aligned_zeros,
    fill,
    lane_of,
    larger,
    largest,
    load,
    magnitude,
    select,
    splat,
    store,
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
    """The engine's form and reference hold the request in hand. This holds what they start from."""

    home: FloatArray
    """The values of the reference at the standard form's own bounds."""
    nonbasic: IntArray
    place: IntArray
    """The moving variables that are nonbasic at the reference, and where in `Proof.bounds` the bound of each stands."""
    nonbasic_values: FloatArray
    basic_values: FloatArray
    """Of the reference, one lane a request."""


def moving_bounds_of(form: StandardForm, reference: Reference, proof: Proof) -> MovingBounds:
    nonbasic = np.setdiff1d(form.moving, reference.basic) if len(form.moving) else form.moving
    place = proof.place[nonbasic] + LANES * (reference.values[nonbasic] != form.lower[nonbasic])
    basic_values = aligned_zeros(LANES * form.m if len(form.moving) else 0)
    return MovingBounds(reference.values, nonbasic, place, aligned_zeros(LANES * len(nonbasic)), basic_values)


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


@kernel
def load_request(
    form: StandardForm, reference: Reference, tableau: Tableau, moving: MovingBounds, proof: Proof, lane: int
) -> None:
    """Nonbasic variables follow the bound at which they stand. The basic values are then for `refine_values` to set."""
    for j in form.moving:
        form.lower[np.uint64(j)] = proof.bounds[np.uint64(proof.place[np.uint64(j)] + lane)]
        form.upper[np.uint64(j)] = proof.bounds[np.uint64(proof.place[np.uint64(j)] + LANES + lane)]
    for k in range(len(moving.nonbasic)):
        reference.values[np.uint64(moving.nonbasic[k])] = moving.nonbasic_values[np.uint64(LANES * k + lane)]
    for i in range(form.m):
        reference.values[np.uint64(reference.basic[i])] = moving.basic_values[np.uint64(LANES * i + lane)]

    basic, nonbasic = tableau.basic, tableau.nonbasic
    for index in range(basic.slots, basic.state.end):
        j = np.uint64(basic.variable[np.uint64(index)])
        basic.reference_value[np.uint64(index)] = reference.values[j]
        if proof.place[j]:
            basic.lower[index] = form.lower[j]
            basic.upper[index] = form.upper[j]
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
