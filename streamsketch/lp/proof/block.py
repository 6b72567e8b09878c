"""The proof of up to eight answers together, with an answer in each lane."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    LaneMask,
    Lanes,
    fill,
    first_lanes,
    fma,
    larger,
    largest,
    load,
    load_tile,
    magnitude,
    prefetch_tile,
    select,
    smaller,
    splat,
    store,
    store_tile,
)
from streamsketch.lp.batch import LARGEST, PENALTY_CLIP, TIE, BatchArrays, sizes_of
from streamsketch.lp.proof.conditions import (
    Allowance,
    allowance_of,
    dual_noise,
    dual_rounding,
    floor_of,
    flushed,
    is_cancelling,
    is_improvable,
    is_loose,
    is_negligible_gain,
    is_stray,
    is_unusable,
    is_worth_doubting,
    judge_column,
    judge_row,
    largest_dual,
    priced_miss,
)
from streamsketch.lp.proof.state import Proof, Verdict, bounds_of, with_improvable
from streamsketch.lp.sparse import add_column, column_dot_halves
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES

_X_TILE = LANES * LANES
"""`Proof.tile` holds eight columns of the costs, and from here on eight of x."""
_SIZES_KEPT_UP = 16
"""Once a block has needed |A| |x|, it is summed at once for this many more."""


@inline
def prove_block(
    form: StandardForm, proof: Proof, arrays: BatchArrays, first: int, count: int, known: BoolArray
) -> Verdict:
    live = first_lanes(count)
    y_size = largest_dual(form, proof.y)
    tie = sizes_of(arrays, first, count, TIE)
    rounding = dual_rounding(y_size, sizes_of(arrays, first, count, LARGEST))
    flush_duals(form, proof.y, dual_noise(y_size, tie, sizes_of(arrays, first, count, PENALTY_CLIP)))
    proof.state.sizes_wanted -= 1
    while True:  # again if the sizes turn out to be needed, and again if step 2 changes y; both are rare
        columns, objective, terms, x_size = _check_columns(form, proof, arrays, first, count, known, tie, rounding)
        floor = Allowance(splat(0.0), splat(0.0))
        if form.floor.for_slack:
            floor = floor_of(form.floor, x_size, y_size, terms, sizes_of(arrays, first, count, LARGEST))
        verdict, dual_terms, unsettled = _check_rows(form, proof, columns, known, live, tie + rounding, x_size, floor)
        cancelling = is_cancelling(dual_terms, terms, tie)
        if proof.state.sizes_wanted <= 0 and (unsettled | cancelling) & live:
            proof.state.sizes_wanted = _SIZES_KEPT_UP
        elif not unsettled & live:
            break
    if cancelling & live:
        cancelling &= is_worth_doubting(form.is_small, _gap(form, proof), dual_terms, terms, tie)
    _write_answers(form, proof, arrays, first, count, objective)
    return Verdict(
        (verdict.infeasible | is_unusable(terms, x_size, y_size)) & live,
        verdict.improvable & live,
        (verdict.doubtful | cancelling) & live,
        verdict.tied,
        verdict.candidates,
    )


@inline
def flush_duals(form: StandardForm, y: FloatArray, noise: Lanes) -> None:
    for i in range(form.m):
        store(y, LANES * i, flushed(load(y, LANES * i), noise))


@inline
def _check_columns(
    form: StandardForm,
    proof: Proof,
    arrays: BatchArrays,
    first: int,
    count: int,
    known: BoolArray,
    tie: Lanes,
    rounding: Lanes,
) -> tuple[Verdict, Lanes, Lanes, Lanes]:
    """The columns' bounds, and step 3. Also returns c'x, |c|'|x| and |x|_inf, and sums the rows."""
    verdict = Verdict(0, 0, 0, 0, 0)
    objective = terms = x_size = excused_gain = splat(0.0)
    with_sizes = proof.state.sizes_wanted > 0
    bounds_move = len(form.moving) > 0
    rescaled = 0
    fill(proof.activity, 0, LANES * form.m, 0.0)
    if with_sizes:
        fill(proof.sizes, 0, LANES * form.m, 0.0)
    for start in range(0, form.d, LANES):
        _gather(arrays.costs, first, count, start, proof.tile, 0)
        _gather(arrays.x, first, count, start, proof.tile, _X_TILE)
        has_values = False
        for j in range(start, min(start + LANES, form.d)):
            cost = load(proof.tile, LANES * (j - start)) * form.cost_scale[np.uint64(j)]
            x = load(proof.tile, _X_TILE + LANES * (j - start))
            even, odd = column_dot_halves(form.matrix, j, proof.y)
            reduced = cost - (even + odd)
            tolerance = fma(rounding, form.column_norm[np.uint64(j)], tie)
            if x != 0.0:
                has_values = True
                if with_sizes:
                    _add_column_and_sizes(form, proof, j, x)
                else:
                    add_column(form.matrix, j, x, proof.activity)
                objective = fma(cost, x, objective)
                terms = fma(magnitude(cost), magnitude(x), terms)
                x_size = larger(magnitude(x), x_size)
            # Most columns of a large model rest on their lower bound, with a reduced cost that holds them there.
            resting = (x == proof.lower[np.uint64(j)]) & (reduced > tolerance)
            if resting == ALL_LANES and not (bounds_move and proof.place[np.uint64(j)]):
                continue
            lower, upper = bounds_of(proof, j)
            infeasible, gain = judge_column(x, lower, upper, reduced)
            improvable = is_improvable(gain, cost, magnitude(even) + magnitude(odd))
            if improvable:  # that sum is at most the terms' own, and mostly settles it
                improvable = is_improvable(gain, cost, _size_of_dot(form, j, proof.y))
                excused = improvable & (gain <= tie) if form.floor.for_columns else 0
                excused_gain = larger(select(excused, gain, 0.0), excused_gain)
                improvable &= ~excused
            verdict = _note(proof, verdict, j, infeasible, improvable, gain, tolerance, known, first_lanes(count))
        if has_values and start + LANES <= form.d and load(form.column_scale, start) != 1.0:
            proof.to_rescale[np.uint64(rescaled)] = start
            rescaled += 1
    proof.state.rescaled = rescaled
    verdict = with_improvable(verdict, ALL_LANES & ~is_negligible_gain(excused_gain, terms, x_size))
    return verdict, objective, terms, x_size


@inline
def _check_rows(
    form: StandardForm,
    proof: Proof,
    verdict: Verdict,
    known: BoolArray,
    live: LaneMask,
    tolerance: Lanes,
    x_size: Lanes,
    floor: Allowance,
) -> tuple[Verdict, Lanes, LaneMask]:
    """Steps 1 and 2. Also returns at least |y|'|A||x|, and the lanes that have to be checked again.

    Unless a row's size |a_i|'|x| has been summed, it is only known to lie between `least` and `most`.
    """
    unsettled = 0
    dual_terms = splat(0.0)
    with_sizes = proof.state.sizes_wanted > 0
    for i in range(form.m):
        activity = load(proof.activity, LANES * i)
        lower, upper = bounds_of(proof, form.d + i)
        y = load(proof.y, LANES * i)
        # A row that holds exactly and has no dual passes whatever its size, as most inequalities do.
        idle = (y == 0.0) & (activity >= lower) & (activity <= upper)
        if idle == ALL_LANES and known[np.uint64(form.d + i)]:
            continue
        least = load(proof.sizes, LANES * i) if with_sizes else magnitude(activity)
        most = least if with_sizes else x_size * form.row_norm[np.uint64(i)]
        dual_terms = fma(magnitude(y), most, dual_terms)
        allowance = allowance_of(
            floor, splat(form.row_norm[np.uint64(i)]), splat(form.tolerance[np.uint64(form.d + i)])
        )
        infeasible, gain, slack = judge_row(activity, least, allowance, lower, upper, y)
        if (infeasible | is_loose(gain, tolerance)) & ALL_LANES:
            stray = is_stray(gain, tolerance)
            if not with_sizes:
                distance = magnitude(smaller(activity - lower, upper - activity))
                is_off_bound = infeasible | (distance > slack)
                may_be_rounding = distance <= fma(most, 2 * TOLERANCES.primal, allowance.slack)
                unsettled |= is_off_bound & may_be_rounding
                stray &= ~unsettled
            if stray:
                store(proof.y, LANES * i, select(stray, 0.0, y))
                unsettled |= stray
            verdict = _note(proof, verdict, form.d + i, infeasible, gain > tolerance, gain, tolerance, known, live)
    return verdict, dual_terms, unsettled


@inline
def _gap(form: StandardForm, proof: Proof) -> Lanes:
    """The sum of the rows' priced misses. The sizes must have been summed."""
    gap = splat(0.0)
    for i in range(form.m):
        lower, upper = bounds_of(proof, form.d + i)
        at = LANES * i
        gap = gap + priced_miss(load(proof.activity, at), load(proof.sizes, at), lower, upper, load(proof.y, at))
    return gap


@inline
def _add_column_and_sizes(form: StandardForm, proof: Proof, j: int, x: Lanes) -> None:
    """A x += a_j x_j,  |A| |x| += |a_j x_j|"""
    matrix = form.matrix
    for at in range(matrix.start[np.uint64(j)], matrix.start[np.uint64(j + 1)]):
        i = LANES * matrix.row[np.uint64(at)]
        term = x * matrix.value[np.uint64(at)]
        store(proof.activity, i, load(proof.activity, i) + term)
        store(proof.sizes, i, load(proof.sizes, i) + magnitude(term))


@inline
def _size_of_dot(form: StandardForm, j: int, y: FloatArray) -> Lanes:
    """|a_j|'|y|"""
    matrix = form.matrix
    size = splat(0.0)
    for at in range(matrix.start[np.uint64(j)], matrix.start[np.uint64(j + 1)]):
        size = size + magnitude(load(y, LANES * matrix.row[np.uint64(at)]) * matrix.value[np.uint64(at)])
    return size


@inline
def _note(
    proof: Proof,
    so_far: Verdict,
    j: int,
    infeasible: LaneMask,
    improvable: LaneMask,
    gain: Lanes,
    tolerance: Lanes,
    known: BoolArray,
    live: LaneMask,
) -> Verdict:
    """Add one variable to the verdict, and to the candidates if it is tied or gains."""
    found = so_far.candidates
    loose = is_loose(gain, tolerance) & (0 if known[np.uint64(j)] else live)
    if loose:
        proof.candidates[found] = j
        proof.gains[found] = largest(select(loose, gain, -np.inf))
        found += 1
    doubtful = so_far.doubtful | (gain > tolerance)
    return Verdict(so_far.infeasible | infeasible, so_far.improvable | improvable, doubtful, so_far.tied | loose, found)


@inline
def _gather(matrix: FloatArray, first: int, count: int, start: int, tile: FloatArray, at: int) -> None:
    """Copy eight columns of `count` rows, one lane a row."""
    d = matrix.shape[1]
    if start + LANES <= d:
        store_tile(tile, at, LANES, LANES, load_tile(matrix, first * d + start, d, count))
        prefetch_tile(matrix, (first + count) * d + start, d)  # the next block would wait for memory
    else:
        for j in range(start, d):
            for lane in range(LANES):
                tile[at + LANES * (j - start) + lane] = matrix[first + min(lane, count - 1), j]


@inline
def _write_answers(
    form: StandardForm, proof: Proof, arrays: BatchArrays, first: int, count: int, objective: Lanes
) -> None:
    store(proof.tile, 0, fma(objective, form.sign, load(proof.bounds, 0)))
    for lane in range(count):
        arrays.objective[first + lane] = proof.tile[lane]
        at = (first + lane) * form.d
        for k in range(proof.state.rescaled):
            j = proof.to_rescale[np.uint64(k)]
            store(arrays.x, at + j, load(arrays.x, at + j) * load(form.column_scale, j))
        for j in range(form.d - form.d % LANES, form.d):
            arrays.x[first + lane, j] *= form.column_scale[j]
    m = form.m
    whole = m - m % LANES
    for i in range(0, whole, LANES):
        for k in range(LANES):  # adding zero turns -0.0 into 0.0
            store(proof.tile, LANES * k, load(proof.y, LANES * (i + k)) * form.dual_scale[i + k] + 0.0)
        store_tile(arrays.duals, first * m + i, m, count, load_tile(proof.tile, 0, LANES, LANES))
        prefetch_tile(arrays.duals, (first + count) * m + i, m)
    for lane in range(count):
        for i in range(whole, m):
            arrays.duals[first + lane, i] = proof.y[LANES * i + lane] * form.dual_scale[i] + 0.0
