"""The proof of one answer at a time, with a variable in each lane."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    LaneMask,
    Lanes,
    first_lane,
    fma,
    lane_of,
    lanes_before,
    larger,
    largest,
    load,
    load_flags_part,
    load_part,
    load_strided,
    magnitude,
    only_lane,
    select,
    splat,
    store,
    store_part,
    total,
)
from streamsketch.lp.batch import LARGEST, PENALTY_CLIP, TIE, BatchArrays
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
    larger_size,
    priced_miss,
)
from streamsketch.lp.proof.state import Proof, Verdict, with_improvable
from streamsketch.lp.sliced import slice_dot
from streamsketch.lp.standard_form import StandardForm


@kernel
def prove_each(
    form: StandardForm, proof: Proof, arrays: BatchArrays, first: int, count: int, known: BoolArray, flush: bool
) -> Verdict:
    """Like `prove_block`, the verdict has a lane for each answer. With `flush`, tiny duals are taken for zero."""
    verdict = Verdict(0, 0, 0, 0, 0)
    for lane in range(count):
        own = _prove(form, proof, arrays, first + lane, lane, known, flush, verdict.candidates)
        verdict = Verdict(
            verdict.infeasible | _lane_if_any(own.infeasible, lane),
            verdict.improvable | _lane_if_any(own.improvable, lane),
            verdict.doubtful | _lane_if_any(own.doubtful, lane),
            verdict.tied | _lane_if_any(own.tied, lane),
            own.candidates,
        )
    return verdict


@inline
def _lane_if_any(variables: LaneMask, lane: int) -> LaneMask:
    return only_lane(lane) if variables else 0


@inline
def _prove(
    form: StandardForm,
    proof: Proof,
    arrays: BatchArrays,
    index: int,
    lane: int,
    known: BoolArray,
    flush: bool,
    candidates: int,
) -> Verdict:
    """Prove one answer, eight variables at a time.

    The lanes of this verdict are therefore variables, not answers. The answer is infeasible if any lane is, and so on.
    """
    y_size = _take_answer(form, proof, lane)
    tie = splat(arrays.sizes[index, TIE])
    rounding = dual_rounding(y_size, splat(arrays.sizes[index, LARGEST]))
    noise = dual_noise(y_size, tie, splat(arrays.sizes[index, PENALTY_CLIP])) if flush else splat(0.0)
    x = arrays.x[index]
    verdict = Verdict(0, 0, 0, 0, candidates)
    floor = _floor(form, arrays, index, y_size) if form.floor.for_slack else Allowance(splat(0.0), splat(0.0))
    verdict, dual_terms, gap = _check_rows(
        form, proof, verdict, x, arrays.duals[index], known, tie + rounding, noise, floor
    )
    verdict, objective, terms, x_size = _check_columns(
        form, proof, verdict, x, arrays.costs[index], known, tie, rounding
    )
    arrays.objective[index] = form.sign * objective + proof.bounds[lane]
    cancelling = is_cancelling(dual_terms, terms, tie) & is_worth_doubting(form.is_small, gap, dual_terms, terms, tie)
    return Verdict(
        verdict.infeasible | (is_unusable(terms, x_size, y_size) & ALL_LANES),
        verdict.improvable,
        verdict.doubtful | cancelling,
        verdict.tied,
        verdict.candidates,
    )


@inline
def _floor(form: StandardForm, arrays: BatchArrays, index: int, y_size: Lanes) -> Allowance:
    terms = x_size = splat(0.0)
    for j in range(0, form.d, LANES):
        size = magnitude(load_part(arrays.x[index], j))
        terms = fma(magnitude(load_part(arrays.costs[index], j)) * load_part(form.column_scale, j), size, terms)
        x_size = larger(size, x_size)
    return floor_of(
        form.floor, splat(largest(x_size)), y_size, splat(total(terms)), splat(arrays.sizes[index, LARGEST])
    )


@inline
def _take_answer(form: StandardForm, proof: Proof, lane: int) -> Lanes:
    """Take this lane's bounds and duals. Returns |y|_inf."""
    for j in form.moving:
        place = np.uint64(proof.place[np.uint64(j)] + lane)
        proof.lower[np.uint64(j)] = proof.bounds[place]
        proof.upper[np.uint64(j)] = proof.bounds[place + np.uint64(LANES)]
    sizes = splat(0.0)
    for i in range(0, form.m, LANES):
        y = select(lanes_before(form.m, i), load_strided(proof.y, LANES * i + lane, LANES, LANES), 0.0)
        store(proof.single_y, i, y)
        sizes = larger_size(y, sizes)
    return splat(largest(sizes))


@inline
def _check_rows(
    form: StandardForm,
    proof: Proof,
    verdict: Verdict,
    x: FloatArray,
    duals: FloatArray,
    known: BoolArray,
    tolerance: Lanes,
    noise: Lanes,
    floor: Allowance,
) -> tuple[Verdict, Lanes, Lanes]:
    """Steps 1 and 2. Writes the duals in the model's units. Also returns |y|'|A||x| and the sum of priced misses."""
    dual_terms = gap = splat(0.0)
    for i in range(0, form.m, LANES):
        activity, size = slice_dot(form.sliced_rows, i, x)
        y = flushed(load(proof.single_y, i), noise)
        j = form.d + i
        lower, upper = load(proof.lower, j), load(proof.upper, j)
        allowance = allowance_of(floor, load_part(form.row_norm, i), load_part(form.tolerance, j))
        infeasible, gain, _ = judge_row(activity, size, allowance, lower, upper, y)
        y = select(is_stray(gain, tolerance), 0.0, y)
        store(proof.single_y, i, y)
        store_part(duals, i, y * load(form.dual_scale, i) + 0.0)  # adding zero turns -0.0 into 0.0
        dual_terms = fma(magnitude(y), size, dual_terms)
        gap = gap + priced_miss(activity, size, lower, upper, y)
        live = lanes_before(form.m, i)
        verdict = _note(proof, verdict, j, infeasible, gain > tolerance, gain, tolerance, known, live)
    return verdict, splat(total(dual_terms)), splat(total(gap))


@inline
def _check_columns(
    form: StandardForm,
    proof: Proof,
    verdict: Verdict,
    point: FloatArray,
    costs: FloatArray,
    known: BoolArray,
    tie: Lanes,
    rounding: Lanes,
) -> tuple[Verdict, float, Lanes, Lanes]:
    """The columns' bounds, and step 3. Puts x into the model's units, and also returns c'x, |c|'|x| and |x|_inf."""
    objective = terms = x_size = excused_gain = splat(0.0)
    for j in range(0, form.d, LANES):
        dot, size = slice_dot(form.sliced_columns, j, proof.single_y)
        scale = load_part(form.column_scale, j)
        cost = load_part(costs, j) * scale * form.sign
        x = load_part(point, j)
        store_part(point, j, x * scale)
        objective = fma(cost, x, objective)
        terms = fma(magnitude(cost), magnitude(x), terms)
        x_size = larger(magnitude(x), x_size)
        infeasible, gain = judge_column(x, load(proof.lower, j), load(proof.upper, j), cost - dot)
        tolerance = fma(rounding, load_part(form.column_norm, j), tie)
        live = lanes_before(form.d, j)
        improvable = is_improvable(gain, cost, size) & live
        if improvable and form.floor.for_columns:
            excused = improvable & (gain <= tie)
            excused_gain = larger(select(excused, gain, 0.0), excused_gain)
            improvable &= ~excused
        verdict = _note(proof, verdict, j, infeasible, improvable, gain, tolerance, known, live)
    terms, x_size = splat(total(terms)), splat(largest(x_size))
    verdict = with_improvable(verdict, ALL_LANES & ~is_negligible_gain(excused_gain, terms, x_size))
    return verdict, total(objective), terms, x_size


@inline
def _note(
    proof: Proof,
    so_far: Verdict,
    first: int,
    infeasible: LaneMask,
    improvable: LaneMask,
    gain: Lanes,
    tolerance: Lanes,
    known: BoolArray,
    live: LaneMask,
) -> Verdict:
    """Add the variables from `first` on to the verdict, and to the candidates if they are tied or gain."""
    found = so_far.candidates
    loose = is_loose(gain, tolerance) & ~load_flags_part(known, first) & live
    left = loose
    while left:
        found = _add_candidate(proof, found, first + first_lane(left), lane_of(gain, first_lane(left)))
        left &= left - 1
    return Verdict(
        so_far.infeasible | (infeasible & live),
        so_far.improvable | (improvable & live),
        so_far.doubtful | ((gain > tolerance) & live),
        so_far.tied | loose,
        found,
    )


@kernel
def _add_candidate(proof: Proof, found: int, j: int, gain: float) -> int:
    """An earlier answer may have named it already. Returns the number of candidates."""
    place = proof.candidate_of[j]
    if place < found and proof.candidates[place] == j:
        proof.gains[place] = max(proof.gains[place], gain)
        return found
    proof.candidate_of[j] = found
    proof.candidates[found] = j
    proof.gains[found] = gain
    return found + 1
