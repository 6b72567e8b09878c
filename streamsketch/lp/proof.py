"""The proof that an answer is optimal for the original LP, for up to eight answers at once.

1. Column bounds hold exactly. Row i holds, or is tight, within `primal * (sum_j |a_ij x_j| + |b_i|)`.
2. y_i is set to zero unless row i is tight on the side that its sign needs.
3. With d = c - A'y, a d_j that rewards a possible move is within `dual * (|c_j| + sum_i |a_ij y_i|)`.

Each quantity is judged against its own terms, so the test reads the same in any units, and the standard form's powers
of two change nothing in it. It reads the model, the cost, x and y, and nothing of the solver that found them.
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
    load_tile,
    magnitude,
    select,
    smaller,
    splat,
    store,
    store_tile,
)
from streamsketch.jit.records import Record
from streamsketch.lp.batch import LARGEST, PENALTY_CLIP, TIE, BatchArrays
from streamsketch.lp.sparse import add_column, column_dot_halves
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES

_HUGE = 1e150
_X_TILE = LANES * LANES
_PAIR = 2 * LANES
_SIZES_KEPT_UP = 16


class ProofState(Record):
    sizes_wanted: int
    """For this many more proofs, |A| |x| is summed at once. Otherwise |A x| stands in for it while that decides."""
    rescaled: int
    """The length of the list `to_rescale`."""


class Proof(NamedTuple):
    """The duals to check, work space, and the variables that the check found worth a closer look."""

    y: FloatArray
    """In the standard form's units, one lane an answer."""
    activity: FloatArray
    sizes: FloatArray
    """A x and |A| |x|"""
    lower: FloatArray
    upper: FloatArray
    """The bounds of all variables, but NaN for those in `form.moving`."""
    place: IntArray
    """For each of these, where in `bounds` its lower and then its upper bound stand, one lane an answer."""
    bounds: FloatArray
    """Begins with the offsets."""
    state: ProofState
    to_rescale: IntArray
    """Where those vectors of x begin that the model's units change."""
    tile: FloatArray
    candidates: IntArray
    """Variables, not among those called known, whose reduced cost is zero or rewards a move."""
    gains: FloatArray
    """For each candidate, the most that a unit move gains."""


class Verdict(NamedTuple):
    """All fields but the last have one bit an answer. An answer is proved unless it is infeasible or improvable."""

    infeasible: int
    improvable: int
    doubtful: int
    """Large duals cancel, so that the proof says little about the objective; a better answer should be looked for."""
    tied: int
    """Some candidate belongs to this answer."""
    candidates: int


def new_proof(form: StandardForm) -> Proof:
    size = LANES * (form.m + LANES)
    variables = form.d + form.m
    lower = form.lower.copy()
    upper = form.upper.copy()
    lower[form.moving] = upper[form.moving] = np.nan
    place = np.zeros(variables, np.int64)
    place[form.moving] = LANES + _PAIR * np.arange(len(form.moving))
    bounds = aligned_zeros(LANES + _PAIR * len(form.moving))
    bounds[:LANES] = form.offset
    return Proof(
        y=aligned_zeros(size),
        activity=aligned_zeros(size),
        sizes=aligned_zeros(size),
        lower=lower,
        upper=upper,
        place=place,
        bounds=bounds,
        state=ProofState.zeros(),
        to_rescale=np.zeros(form.d // LANES, np.int64),
        tile=aligned_zeros(2 * _X_TILE),
        candidates=np.zeros(variables, np.int64),
        gains=np.zeros(variables),
    )


class _Case(NamedTuple):
    form: StandardForm
    proof: Proof


class Proved(NamedTuple):
    ties: IntArray
    """The nonbasic variables whose reduced cost is zero."""
    is_doubtful: bool


class Prover:
    """The proof for one answer at a time."""

    def __init__(self, form: StandardForm) -> None:
        self._proof = new_proof(form)
        self._box = boxed(_Case(form, self._proof))

    def check(
        self, form: StandardForm, arrays: BatchArrays, x: FloatArray, y: FloatArray, basic: BoolArray
    ) -> Proved | None:
        """Write x and y, given in the standard form's units, as the first answer. Returns None unless they pass.

        `form` gives the bounds that move, and the offset.
        """
        bounds = self._proof.bounds.reshape(-1, LANES)
        bounds[0] = form.offset
        bounds[1::2] = form.lower[form.moving, None]
        bounds[2::2] = form.upper[form.moving, None]
        for flush in True, False:
            arrays.x[0] = x
            verdict = _prove_one(self._box, arrays, y, basic, flush)
            if verdict.infeasible:
                break
            if not verdict.improvable:
                return Proved(self._proof.candidates[: verdict.candidates].copy(), bool(verdict.doubtful))
        return None


@entry
def _prove_one(box: Box[_Case], arrays: BatchArrays, y: FloatArray, known: BoolArray, flush: bool) -> Verdict:
    case = opened(box)
    for i in range(case.form.m):
        store(case.proof.y, LANES * i, y[i])
    return prove(case.form, case.proof, arrays, 0, 1, known, flush)


@inline
def prove(
    form: StandardForm, proof: Proof, arrays: BatchArrays, first: int, count: int, known: BoolArray, flush: bool
) -> Verdict:
    """Check `arrays.x[first : first + count]` with `proof.y`. Leaves x, duals and objective in the model's units."""
    live = (1 << count) - 1
    tie, rounding, y_size = tie_tolerance(form, proof, proof.y, arrays, first, count)
    if flush:
        ordinary = smaller(y_size, _sizes(proof, arrays, first, count, PENALTY_CLIP))
        flush_duals(form, proof.y, ordinary * TOLERANCES.dual_noise)
    proof.state.sizes_wanted -= 1
    while True:  # again if the sizes turn out to be needed, and again if step 2 changes y; both are rare
        columns, objective, terms, x_size = _check_columns(form, proof, arrays, first, count, known, tie, rounding)
        verdict, dual_terms, unsettled = _check_rows(form, proof, columns, known, live, tie + rounding, x_size)
        cancelling = dual_terms > fma(tie, 1 / TOLERANCES.tie_of_smallest_cost, terms) * TOLERANCES.cancellation
        if proof.state.sizes_wanted <= 0 and (unsettled | cancelling) & live:
            proof.state.sizes_wanted = _SIZES_KEPT_UP
        elif not unsettled & live:
            break
    _write_answers(form, proof, arrays, first, count, objective)
    unusable = ~(terms < _HUGE) | ~(y_size < _HUGE) | ~(x_size < _HUGE)
    return Verdict(
        (verdict.infeasible | unusable) & live,
        verdict.improvable & live,
        (verdict.doubtful | cancelling) & live,
        verdict.tied,
        verdict.candidates,
    )


@inline
def tie_tolerance(
    form: StandardForm, proof: Proof, y: FloatArray, arrays: BatchArrays, first: int, count: int
) -> tuple[Lanes, Lanes, Lanes]:
    """A reduced cost is a tie within `tie + rounding * |a_j|_1`. Also returns |y|_inf, infinite for a NaN."""
    y_size = splat(0.0)
    for i in range(form.m):
        size = magnitude(load(y, LANES * i))
        y_size = larger(select(size < _HUGE, size, np.inf), y_size)
    counted = smaller(y_size, _sizes(proof, arrays, first, count, LARGEST) * TOLERANCES.dual_size_cap)
    return _sizes(proof, arrays, first, count, TIE), counted * TOLERANCES.dual_rounding, y_size


@inline
def _sizes(proof: Proof, arrays: BatchArrays, first: int, count: int, which: int) -> Lanes:
    for lane in range(LANES):
        proof.tile[lane] = arrays.sizes[first + min(lane, count - 1), which]
    return load(proof.tile, 0)


@inline
def flush_duals(form: StandardForm, y: FloatArray, noise: Lanes) -> None:
    """y_i = 0 where |y_i| <= noise. Such rounding could be all that a column without a cost is judged against."""
    for i in range(form.m):
        dual = load(y, LANES * i)
        store(y, LANES * i, select(magnitude(dual) <= noise, 0.0, dual))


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
    objective = terms = x_size = splat(0.0)
    with_sizes = proof.state.sizes_wanted > 0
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
            if (x == proof.lower[np.uint64(j)]) & (reduced > tolerance) == ALL_LANES:  # most columns of a large model
                continue
            lower, upper = bounds_of(proof, j)
            gain = _gain(reduced, x < upper, x > lower)
            improvable = gain > (magnitude(cost) + magnitude(even) + magnitude(odd)) * TOLERANCES.dual
            if improvable:  # that sum is at most the terms' own, and mostly settles it
                improvable = gain > (magnitude(cost) + _size_of_dot(form, j, proof.y)) * TOLERANCES.dual
            infeasible = ~((x >= lower) & (x <= upper))
            verdict = _note(proof, verdict, j, infeasible, improvable, gain, tolerance, known, (1 << count) - 1)
        if has_values and start + LANES <= form.d and load(form.column_scale, start) != 1.0:
            proof.to_rescale[np.uint64(rescaled)] = start
            rescaled += 1
    proof.state.rescaled = rescaled
    return verdict, objective, terms, x_size


@inline
def _check_rows(
    form: StandardForm, proof: Proof, verdict: Verdict, known: BoolArray, live: int, tolerance: Lanes, x_size: Lanes
) -> tuple[Verdict, Lanes, int]:
    """Steps 1 and 2. Also returns at least |y|'|A||x|, and the lanes that have to be checked again."""
    unsettled = 0
    dual_terms = splat(0.0)
    with_sizes = proof.state.sizes_wanted > 0
    for i in range(form.m):
        activity = load(proof.activity, LANES * i)
        least = load(proof.sizes, LANES * i) if with_sizes else magnitude(activity)
        most = least if with_sizes else x_size * form.row_norm[np.uint64(i)]
        slack = (least + magnitude(activity)) * TOLERANCES.primal  # where it matters, the activity is the bound
        lower, upper = bounds_of(proof, form.d + i)
        above = activity - lower
        below = upper - activity
        y = load(proof.y, LANES * i)
        dual_terms = fma(magnitude(y), most, dual_terms)
        gain = _gain(y, below > slack, above > slack)
        infeasible = ~(smaller(above, below) + slack >= 0.0)
        improvable = gain > tolerance  # such a dual is no rounding, and names a variable that should move
        if infeasible | (gain + tolerance >= 0.0):
            nearest = magnitude(smaller(above, below))
            if not with_sizes:
                unsettled |= (nearest > slack) & (nearest <= most * (2 * TOLERANCES.primal))
            stray = (gain > 0.0) & ~improvable & ~(0 if with_sizes else unsettled)
            if stray:
                store(proof.y, LANES * i, select(stray, 0.0, y))
                unsettled |= stray
            verdict = _note(proof, verdict, form.d + i, infeasible, improvable, gain, tolerance, known, live)
    return verdict, dual_terms, unsettled


@inline
def bounds_of(proof: Proof, j: int) -> tuple[Lanes, Lanes]:
    lower = proof.lower[np.uint64(j)]
    if lower == lower:
        return splat(lower), splat(proof.upper[np.uint64(j)])
    return load(proof.bounds, proof.place[np.uint64(j)]), load(proof.bounds, proof.place[np.uint64(j)] + LANES)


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
def _gain(reduced: Lanes, can_rise: int, can_fall: int) -> Lanes:
    """The most that the objective falls for each unit that the variable moves."""
    return larger(select(can_rise, 0.0 - reduced, -np.inf), select(can_fall, reduced, -np.inf))


@inline
def _note(
    proof: Proof,
    so_far: Verdict,
    j: int,
    infeasible: int,
    improvable: int,
    gain: Lanes,
    tolerance: Lanes,
    known: BoolArray,
    live: int,
) -> Verdict:
    """Add one variable to the verdict, and to the candidates if it is tied or gains."""
    found = so_far.candidates
    loose = (gain + tolerance >= 0.0) & (0 if known[np.uint64(j)] else live)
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
    if count == 1:
        for j in range(start, min(start + LANES, d)):
            store(tile, at + LANES * (j - start), matrix[np.uint64(first), np.uint64(j)])
    elif start + LANES <= d:
        store_tile(tile, at, LANES, LANES, load_tile(matrix, first * d + start, d, count))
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
    whole = m - m % LANES if count > 1 else 0
    for i in range(0, whole, LANES):
        for k in range(LANES):  # adding zero turns -0.0 into 0.0
            store(proof.tile, LANES * k, load(proof.y, LANES * (i + k)) * form.dual_scale[i + k] + 0.0)
        store_tile(arrays.duals, first * m + i, m, count, load_tile(proof.tile, 0, LANES, LANES))
    for lane in range(count):
        for i in range(whole, m):
            arrays.duals[first + lane, i] = proof.y[LANES * i + lane] * form.dual_scale[i] + 0.0
