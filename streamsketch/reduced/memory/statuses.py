"""Stores a basis as the status of each variable, which stays valid when the reference changes, and returns to it.

The return takes one pivot for each variable that differs from the reference, with no pricing and no ratio test.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    fill,
    larger,
    load,
    magnitude,
    select,
    splat,
)
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.factor import Reference
from streamsketch.reduced.basis.lifting import refine_values
from streamsketch.reduced.basis.partition import (
    NO_INDEX,
    has_no_slot,
    low,
    return_to_reference,
)
from streamsketch.reduced.basis.pivot_vectors import compute_pivot_vector, compute_slot_entries, update_schur_inverse
from streamsketch.reduced.basis.stored_rows import require_row
from streamsketch.reduced.basis.tableau import Tableau
from streamsketch.reduced.simplex.primal import best_index, take_slot

AT_LOWER, AT_UPPER, BASIC = range(3)


@inline
def write_statuses(form: StandardForm, reference: Reference, tableau: Tableau, status: NDArray[np.uint8]) -> None:
    basic, nonbasic = tableau.basic, tableau.nonbasic
    for j in range(len(status)):
        status[j] = reference.values[j] == form.upper[j]
    for variable in reference.basic:
        status[np.uint64(variable)] = BASIC
    for index in range(nonbasic.slots, nonbasic.state.end):
        status[nonbasic.variable[index]] = nonbasic.value[index] == nonbasic.upper[index]
    for slot in range(basic.state.first, basic.slots):
        if basic.original_index[slot] != NO_INDEX:
            status[basic.variable[slot]] = BASIC
    for slot in range(nonbasic.state.first, nonbasic.slots):
        if nonbasic.original_index[slot] != NO_INDEX:  # the slot holds the variable negated
            status[nonbasic.variable[slot]] = nonbasic.value[slot] == nonbasic.lower[slot]


@kernel
def pivot_to(tableau: Tableau, status: NDArray[np.uint8]) -> None:
    """From the reference, each variable that should be basic replaces one that should not, by the largest pivot."""
    basic, nonbasic, should_leave = tableau.basic, tableau.nonbasic, tableau.residual
    return_to_reference(basic, nonbasic)
    fill(should_leave, basic.slots, basic.state.end, 0.0)
    for index in range(basic.slots, basic.state.end):
        should_leave[index] = status[basic.variable[index]] != BASIC
    for index in range(nonbasic.slots, nonbasic.state.end):
        wanted = status[nonbasic.variable[index]]
        if wanted != BASIC:
            nonbasic.value[index] = bound_of(
                wanted, nonbasic.lower[index], nonbasic.upper[index], nonbasic.value[index]
            )
        elif not has_no_slot(basic):
            _force_pivot(tableau, index, status)
    refine_values(tableau)
    if not _is_feasible(tableau):  # the working set has lost some of the vertex's variables
        return_to_reference(basic, nonbasic)


@inline
def _force_pivot(tableau: Tableau, entering: int, status: NDArray[np.uint8]) -> None:
    """schur_inverse -= column row' / pivot, which needs the row on the slots alone."""
    basic, nonbasic = tableau.basic, tableau.nonbasic
    work = compute_pivot_vector(basic, nonbasic, tableau.columns, entering)
    best = splat(0.0)
    where = splat(0.0)
    for chunk in range(basic.state.slot_chunks, basic.state.chunks):
        at = basic.nonzero[np.uint64(chunk)]
        size = magnitude(load(basic.pivot_vector, at)) * load(tableau.residual, at)
        best, where = larger(size, best), select(size > best, at, where)
    leaving = best_index(best, where)
    pivot = basic.pivot_vector[leaving]
    if leaving == NO_INDEX or abs(pivot) < TOLERANCES.remembered_pivot:
        return
    require_row(tableau, leaving - basic.slots)
    work += compute_slot_entries(nonbasic, basic, tableau.rows, leaving)
    wanted = status[basic.variable[leaving]]
    basic.value[leaving] = bound_of(wanted, basic.lower[leaving], basic.upper[leaving], basic.value[leaving])
    take_slot(basic, nonbasic, entering, 1.0)
    tableau.weight[take_slot(nonbasic, basic, leaving, -1.0)] = tableau.reference_weight[entering]
    work += update_schur_inverse(basic, nonbasic, pivot) + update_schur_inverse(nonbasic, basic, pivot)
    tableau.last_used[nonbasic.variable[entering]] = tableau.last_used[basic.variable[leaving]] = tableau.state.clock
    tableau.state.pivots += 1
    tableau.state.work += work + (basic.state.end + nonbasic.state.end - 2 * low(basic)) // 4


@inline
def bound_of(status: int, lower: float, upper: float, value: float) -> float:
    bound = upper if status == AT_UPPER else lower
    return bound if abs(bound) < np.inf else value


@inline
def _is_feasible(tableau: Tableau) -> bool:
    basic = tableau.basic
    slack = TOLERANCES.snap * (1 + tableau.state.largest_value)
    for index in range(basic.state.first, basic.state.end):
        if not basic.lower[index] - slack <= basic.value[index] <= basic.upper[index] + slack:
            return False
    return True
