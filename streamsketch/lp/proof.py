"""The proof that an answer is optimal for the original LP, for up to eight answers at once.

x is optimal if it is feasible and, with reduced costs `c - A'y` for the columns and `y` for the rows, no variable
has room to move in a direction that its reduced cost rewards. The check reads the model, the cost, x and y, and
nothing of the solver that found them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.boxes import Box, boxed, opened
from streamsketch.jit.compiling import entry, inline
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    Lanes,
    aligned_zeros,
    fill,
    fma,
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
from streamsketch.lp.batch import LARGEST, TOLERANCE, BatchArrays
from streamsketch.lp.sparse import add_column, column_dot
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES

_HUGE = 1e100
_X_TILE = LANES * LANES


class Proof(NamedTuple):
    """The duals to check, work space, and the variables that the check found worth a closer look."""

    y: FloatArray
    """In the form's scaling, one lane an answer."""
    activity: FloatArray
    sizes: FloatArray
    tile: FloatArray
    candidates: IntArray
    """Variables, not among those called known, whose reduced cost is zero or rewards a move."""
    gains: FloatArray
    """For each candidate, the most that a unit move gains."""


class Verdict(NamedTuple):
    """The first three fields have one bit an answer."""

    infeasible: int
    improvable: int
    tied: int
    """Some candidate belongs to this answer."""
    candidates: int


def new_proof(form: StandardForm) -> Proof:
    size, variables = LANES * (form.m + LANES), form.d + form.m
    y, activity, sizes = (aligned_zeros(size) for _ in range(3))
    return Proof(y, activity, sizes, aligned_zeros(2 * _X_TILE), np.zeros(variables, np.int64), np.zeros(variables))


class _Case(NamedTuple):
    form: StandardForm
    proof: Proof


class Prover:
    """The proof for one answer at a time."""

    def __init__(self, form: StandardForm) -> None:
        self._proof = new_proof(form)
        self._box = boxed(_Case(form, self._proof))

    def check(self, rows: BatchArrays, index: int, y: FloatArray, basic: BoolArray) -> IntArray | None:
        """None unless `rows.x[index]` and y pass; else the nonbasic variables whose reduced cost is zero."""
        verdict = _prove_one(self._box, rows, index, y, basic)
        return None if verdict.infeasible or verdict.improvable else self._proof.candidates[: verdict.candidates].copy()


@entry
def _prove_one(box: Box[_Case], rows: BatchArrays, index: int, y: FloatArray, known: BoolArray) -> Verdict:
    form, proof = opened(box).form, opened(box).proof
    for i in range(form.m):
        store(proof.y, LANES * i, y[i])
    return prove(form, proof, rows, index, 1, known)


@inline
def prove(form: StandardForm, proof: Proof, rows: BatchArrays, first: int, count: int, known: BoolArray) -> Verdict:
    """Check `rows.x[first : first + count]` with `proof.y`, and write the objectives and duals into `rows`."""
    live = (1 << count) - 1
    base, rounding, sound = dual_tolerance(form, proof, proof.y, rows, first, count)
    columns, objective, x_size = _check_columns(form, proof, rows, first, count, known, base, rounding)
    verdict, doubtful = _check_rows(form, proof, columns, known, live, base + rounding, x_size, False)
    if doubtful & live:
        _sum_sizes(form, proof, rows.x, first, count)
        verdict, _ = _check_rows(form, proof, columns, known, live, base + rounding, x_size, True)

    store(proof.tile, 0, objective + form.offset)
    for lane in range(count):
        rows.objective[first + lane] = proof.tile[lane]
    _write_duals(form, proof, rows.duals, first, count)
    infeasible = verdict.infeasible | ~(x_size < _HUGE) | ~sound
    return Verdict(infeasible & live, verdict.improvable & live, verdict.tied, verdict.candidates)


@inline
def _check_columns(
    form: StandardForm,
    proof: Proof,
    rows: BatchArrays,
    first: int,
    count: int,
    known: BoolArray,
    base: Lanes,
    rounding: Lanes,
) -> tuple[Verdict, Lanes, Lanes]:
    """Also returns c'x and |x|_inf, and leaves A x in `proof.activity`."""
    verdict, objective, x_size = Verdict(0, 0, 0, 0), splat(0.0), splat(0.0)
    fill(proof.activity, 0, LANES * form.m, 0.0)
    for start in range(0, form.d, LANES):
        _gather(rows.costs, first, count, start, proof.tile, 0)
        _gather(rows.x, first, count, start, proof.tile, _X_TILE)
        for j in range(start, min(start + LANES, form.d)):
            cost, x = load(proof.tile, LANES * (j - start)), load(proof.tile, _X_TILE + LANES * (j - start))
            reduced = fma(cost, form.sign, 0.0 - column_dot(form.matrix, j, proof.y))
            tolerance, lower = fma(rounding, form.column_norm[np.uint64(j)], base), form.lower[np.uint64(j)]
            if x != 0.0:
                add_column(form.matrix, j, x, proof.activity)
                objective, x_size = fma(cost, x, objective), larger(magnitude(x), x_size)
            if (x == lower) & (reduced > tolerance) == ALL_LANES:  # most columns of a large model
                continue
            upper = form.upper[np.uint64(j)]
            feasible, gain = (x >= lower) & (x <= upper), _gain(reduced, x < upper, x > lower)
            verdict = _judge(proof, verdict, j, feasible, gain, tolerance, known, (1 << count) - 1)
    return verdict, objective, x_size


@inline
def _check_rows(
    form: StandardForm,
    proof: Proof,
    verdict: Verdict,
    known: BoolArray,
    live: int,
    tolerance: Lanes,
    x_size: Lanes,
    with_rounding: bool,
) -> tuple[Verdict, int]:
    """Also returns the lanes in which the allowance for rounding could decide a row; it is seldom needed."""
    doubtful = 0
    for i in range(form.m):
        j, activity, slack = np.uint64(form.d + i), load(proof.activity, LANES * i), splat(form.row_tolerance[i])
        if with_rounding:
            slack = fma(load(proof.sizes, LANES * i), TOLERANCES.row_rounding, slack)
        above, below = activity - form.lower[j], form.upper[j] - activity
        nearest = magnitude(smaller(above, below))
        doubtful |= (nearest > slack) & (nearest <= fma(x_size, TOLERANCES.row_rounding * form.row_norm[i], slack))
        feasible = smaller(above, below) + slack >= 0.0
        gain = _gain(load(proof.y, LANES * i), below > slack, above > slack)
        verdict = _judge(proof, verdict, form.d + i, feasible, gain, tolerance, known, live)
    return verdict, doubtful


@inline
def _sum_sizes(form: StandardForm, proof: Proof, points: FloatArray, first: int, count: int) -> None:
    """sizes = |A| |x|"""
    fill(proof.sizes, 0, LANES * form.m, 0.0)
    for j in range(form.d):
        x = magnitude(load_strided(points, first * form.d + j, form.d, count))
        for at in range(form.matrix.start[j], form.matrix.start[j + 1]):
            i = LANES * form.matrix.row[at]
            store(proof.sizes, i, fma(abs(form.matrix.value[at]), x, load(proof.sizes, i)))


@inline
def dual_tolerance(
    form: StandardForm, proof: Proof, y: FloatArray, rows: BatchArrays, first: int, count: int
) -> tuple[Lanes, Lanes, int]:
    """A reduced cost is zero within `base + rounding * |a_j|_1`. Also returns the lanes whose duals are all numbers."""
    for lane in range(LANES):
        index = first + min(lane, count - 1)
        proof.tile[lane], proof.tile[LANES + lane] = rows.sizes[index, TOLERANCE], rows.sizes[index, LARGEST]
    y_size, sound = splat(0.0), ALL_LANES
    for i in range(form.m):
        size = magnitude(load(y, LANES * i))
        y_size, sound = larger(size, y_size), sound & (size < _HUGE)
    y_size = smaller(y_size, load(proof.tile, LANES) * TOLERANCES.dual_size_cap)
    return load(proof.tile, 0), y_size * TOLERANCES.dual_rounding, sound


@inline
def _gain(reduced: Lanes, can_rise: int, can_fall: int) -> Lanes:
    """The most that the objective falls for each unit that the variable moves."""
    return larger(select(can_rise, 0.0 - reduced, -np.inf), select(can_fall, reduced, -np.inf))


@inline
def _judge(
    proof: Proof, so_far: Verdict, j: int, feasible: int, gain: Lanes, tolerance: Lanes, known: BoolArray, live: int
) -> Verdict:
    tied, found = so_far.tied, so_far.candidates
    loose = (gain + tolerance >= 0.0) & (0 if known[np.uint64(j)] else live)
    if loose:
        proof.candidates[found], proof.gains[found] = j, largest(select(loose, gain, -np.inf))
        tied, found = tied | loose, found + 1
    return Verdict(so_far.infeasible | ~feasible, so_far.improvable | (gain > tolerance), tied, found)


@inline
def _gather(matrix: FloatArray, first: int, count: int, start: int, tile: FloatArray, at: int) -> None:
    """Copy eight columns of `count` rows, one lane a row."""
    d = matrix.shape[1]
    if start + LANES <= d:
        store_tile(tile, at, LANES, LANES, load_tile(matrix, first * d + start, d, count))
    else:
        for j in range(start, d):
            for lane in range(LANES):
                tile[at + LANES * (j - start) + lane] = matrix[first + min(lane, count - 1), j]


@inline
def _write_duals(form: StandardForm, proof: Proof, duals: FloatArray, first: int, count: int) -> None:
    m = form.m
    whole = m - m % LANES if count > 1 else 0
    for i in range(0, whole, LANES):
        for k in range(LANES):  # adding zero turns -0.0 into 0.0
            store(proof.tile, LANES * k, load(proof.y, LANES * (i + k)) * form.dual_scale[i + k] + 0.0)
        store_tile(duals, first * m + i, m, count, load_tile(proof.tile, 0, LANES, LANES))
    for lane in range(count):
        for i in range(whole, m):
            duals[first + lane, i] = proof.y[LANES * i + lane] * form.dual_scale[i] + 0.0
