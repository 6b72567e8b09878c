"""Factors a basis: eliminates its singletons, and gives the nucleus to SuperLU."""

from __future__ import annotations

import numpy as np
from scipy.sparse.linalg import splu

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import entry, inline
from streamsketch.jit.lanes import LANES, aligned_zeros, fill, splat
from streamsketch.lp.snapping import snapped
from streamsketch.lp.sparse import Columns, add_column, columns_of, csc_of, empty_columns, submatrix, transposed
from streamsketch.lp.standard_form import Basis, StandardForm
from streamsketch.reduced.basis.factor import Reference, Triangle, solve
from streamsketch.reduced.basis.matching import has_perfect_matching
from streamsketch.reduced.basis.singletons import singleton_order


class SingularBasis(Exception):
    """The basis cannot be factored, or gives values that are not finite."""


def factor_reference(form: StandardForm, basis: Basis) -> Reference:
    """Factor the basis, and compute the basic values afresh from the others. Raises `SingularBasis`."""
    is_basic = np.zeros(form.d + form.m, np.bool_)
    is_basic[basis.basic] = True
    columns = np.flatnonzero(is_basic[: form.d])
    slack = np.flatnonzero(is_basic[form.d :])
    tight = np.flatnonzero(~is_basic[form.d :])
    if len(columns) != len(tight):
        raise SingularBasis
    core = submatrix(form.matrix, columns, tight, form.m)
    order, steps = singleton_order(core)
    nucleus_lower, nucleus_upper = _factor_nucleus(core, order[:, steps:])
    ordered = submatrix(core, order[0], order[1], len(tight))
    columns = columns[order[0]]
    tight = tight[order[1]]
    lower = _triangle(ordered, nucleus_lower, tight, False)
    upper = _triangle(ordered, nucleus_upper, tight, True)
    basic = np.arange(form.d, form.d + form.m)
    basic[tight] = columns
    slack_rows = _slack_rows(form, columns, tight, slack)
    reference = Reference(basic, basis.values.copy(), tight[np.argsort(columns)], lower, upper, slack_rows)
    _solve_for_values(form.matrix, reference, aligned_zeros(LANES * form.m))
    if not np.isfinite(reference.values).all():
        raise SingularBasis
    if len(form.moving):  # the form's bounds are no request's, so the basis need not be feasible for them
        return reference
    return reference._replace(values=snapped(form, reference.values))


def _factor_nucleus(core: Columns, order: IntArray) -> tuple[Columns, Columns]:
    """L and U on the columns `order[0]` and the rows `order[1]`, which are put into the order of the pivots."""
    size = order.shape[1]
    if not size:
        return empty_columns(0, 0), empty_columns(0, 0)
    nucleus = submatrix(core, order[0], order[1], len(core.start) - 1)
    if not has_perfect_matching(nucleus):
        raise SingularBasis  # SuperLU can crash the process on such a matrix
    try:
        factors = splu(csc_of(nucleus, size))  # its default `relax` survives a singular matrix
    except RuntimeError as error:
        raise SingularBasis from error
    order[0, factors.perm_c], order[1, factors.perm_r] = order.copy()
    return columns_of(factors.L), columns_of(factors.U)


def _slack_rows(form: StandardForm, columns: IntArray, pivot_rows: IntArray, slack: IntArray) -> Triangle:
    start, step, value = transposed(submatrix(form.matrix, columns, slack, form.m), len(slack))
    entries = Columns(start, pivot_rows.astype(np.uint32)[step], value)
    return Triangle(entries, slack.astype(np.uint32), np.full(len(slack), -1.0))


def _triangle(ordered: Columns, nucleus_factor: Columns, pivot_rows: IntArray, is_upper: bool) -> Triangle:
    size = len(pivot_rows)
    entries = empty_columns(size, len(ordered.row) + len(nucleus_factor.row))
    whole = Triangle(entries, np.empty(size, np.uint32), np.empty(size))
    kept = _fill_triangle(ordered, nucleus_factor, pivot_rows, is_upper, whole)
    used = entries.start[kept]
    entries = Columns(entries.start[: kept + 1], entries.row[:used], entries.value[:used])
    return Triangle(entries, whole.pivot_row[:kept], whole.inverse_diagonal[:kept])


@entry
def _fill_triangle(ordered: Columns, factor: Columns, pivot_rows: IntArray, is_upper: bool, triangle: Triangle) -> int:
    """Join the triangular part of the ordered matrix and a factor of its nucleus. Returns the number of columns kept.

    U has the singletons' rows from the diagonal on, and L their columns below it, divided by their pivots.
    """
    entries = triangle.off_diagonal
    kept = 0
    used = 0
    singletons = len(pivot_rows) - (len(factor.start) - 1)
    for k in range(len(pivot_rows)):
        begin = used
        pivot = 1.0
        for at in range(ordered.start[k], ordered.start[k + 1]):
            step = ordered.row[at]
            if step == k and k < singletons:
                pivot = ordered.value[at]
            elif _is_singleton_entry(step, k, singletons, is_upper):
                entries.row[used] = pivot_rows[step]
                entries.value[used] = ordered.value[at]
                used = used + 1
        if not is_upper:
            for at in range(begin, used):
                entries.value[at] /= pivot
            pivot = 1.0
        if k >= singletons:
            for at in range(factor.start[k - singletons], factor.start[k - singletons + 1]):
                step = singletons + factor.row[at]
                if step == k:
                    pivot = factor.value[at]
                elif factor.value[at] != 0.0:
                    entries.row[used] = pivot_rows[step]
                    entries.value[used] = factor.value[at]
                    used = used + 1
        is_of_identity = used == begin and pivot == 1.0
        if not is_of_identity:
            triangle.pivot_row[kept] = pivot_rows[k]
            triangle.inverse_diagonal[kept] = 1 / pivot
            entries.start[kept + 1] = used
            kept = kept + 1
    return kept


@inline
def _is_singleton_entry(row: int, column: int, singletons: int, is_upper: bool) -> bool:
    """Whether an entry of the ordered matrix goes into this triangle as it is, off the diagonal."""
    if is_upper:
        return row < column and row < singletons
    return row > column and column < singletons


@entry
def _solve_for_values(matrix: Columns, reference: Reference, residual: FloatArray) -> None:
    """v_B = -inv(B) N v_N"""
    values, basic = reference.values, reference.basic
    for variable in basic:
        values[variable] = 0.0
    for _ in range(2):  # the second round refines the first
        fill(residual, 0, len(residual), 0.0)
        for j in range(len(values)):
            if values[j] != 0.0:
                add_column(matrix, j, splat(values[j]), residual)
        solve(reference, residual)
        for i in range(len(basic)):
            values[basic[i]] -= residual[LANES * i]
