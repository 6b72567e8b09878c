"""The compiled loop over a batch: solve eight costs, prove them together, and stop at the first that needs Python."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.boxes import Box, opened
from streamsketch.jit.compiling import entry, inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    aligned_zeros,
    count_lanes,
    first_lane,
    load,
    load_strided,
    padded,
    splat,
    store,
)
from streamsketch.jit.records import Record
from streamsketch.lp.batch import LARGEST, PENALTY_CLIP, BatchArrays
from streamsketch.lp.face import Probe, read_probe, slice_tolerance
from streamsketch.lp.proof import Proof, new_proof, prove, tie_tolerance
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.factor import Reference, solve_transposed
from streamsketch.reduced.lifting import price_reference, subtract_final_costs, write_edge, write_point
from streamsketch.reduced.partition import count_exchanged, low, return_to_reference
from streamsketch.reduced.probing import confine_to_face, is_flat, price_probe, walk_face, write_sloping_edges
from streamsketch.reduced.simplex import StopReason, gains, optimise, reset_weights, set_objective
from streamsketch.reduced.tableau import PoolSizes, Tableau, add_columns, clear

_MOST_CHECKS_SKIPPED = 16
_FULLY_SAMPLED = 64


class StreamState(Record):
    block: int
    """How many costs are solved before they are proved together."""
    resume: int
    """Whether the next cost is one that the simplex left half done."""
    checks_skipped: int
    """Costs still to start from the reference with no look at the previous answer."""
    warm_start_misses: int
    """How often, lately, that look has been in vain."""
    warm_starts: int
    reference_starts: int
    """The costs since the last refresh that started from the previous answer, and from the reference."""
    summed: int
    """The costs in `cost_sum`."""
    unclipped_until: int
    """Until the clock reads this, penalties are taken at their true size."""


class Stream(NamedTuple):
    """What the loop keeps from one cost to the next, whatever the reference."""

    proof: Proof
    prices: FloatArray
    """The reference's reduced costs, one row a lane."""
    probe_prices: FloatArray
    tolerances: FloatArray
    cost_sum: FloatArray
    """A sum of recent costs, each scaled to size 1: its optimum is a central vertex."""
    state: StreamState


class Engine(NamedTuple):
    form: StandardForm
    reference: Reference
    tableau: Tableau
    stream: Stream


def new_stream(form: StandardForm) -> Stream:
    width = padded(form.d) + LANES
    state = StreamState.zeros()
    state.block = 1
    prices = aligned_zeros(LANES * width).reshape(LANES, width)
    return Stream(new_proof(form), prices, aligned_zeros(width), aligned_zeros(2 * LANES), np.zeros(form.d), state)


@entry
def empty_working_set(box: Box[Engine]) -> None:
    clear(opened(box).tableau, opened(box).reference)


@entry
def widen(box: Box[Engine], variables: IntArray) -> tuple[int, PoolSizes]:
    engine = opened(box)
    return add_columns(engine.form, engine.reference, engine.tableau, variables)


@entry
def explore_face(
    box: Box[Engine], anchor: FloatArray, normal: FloatArray, sign: float, enough: float, point: FloatArray
) -> tuple[int, int]:
    """Walk the face at which `answer_costs` stopped, and write where the walk ends into `point[0]`."""
    form, reference, tableau, stream = _parts(opened(box))
    price_probe(form, tableau, Probe(anchor, normal), stream.probe_prices)
    reason, entering, _ = walk_face(tableau, stream.probe_prices, sign, enough)
    write_point(form, reference, tableau, point, 0)
    return reason.value, entering


@entry
def find_edges(box: Box[Engine], anchor: FloatArray, normal: FloatArray, moves: FloatArray) -> int:
    """Write edges of the same face into `moves`. Returns how many."""
    form, _, tableau, stream = _parts(opened(box))
    price_probe(form, tableau, Probe(anchor, normal), stream.probe_prices)
    return write_sloping_edges(tableau, stream.probe_prices, moves)


@entry
def find_ray(box: Box[Engine], entering: int, ray: FloatArray) -> None:
    """Write the direction of the edge on which the simplex stopped with `StopReason.RAY`."""
    tableau = opened(box).tableau
    write_edge(tableau, entering, 1.0 if tableau.reduced_cost[entering] < 0 else -1.0, ray)


@entry
def answer_costs(
    box: Box[Engine],
    costs: FloatArray,
    sizes: FloatArray,
    examine: BoolArray,
    x: FloatArray,
    duals: FloatArray,
    objective: FloatArray,
    anchor: FloatArray,
    normal: FloatArray,
    start: int,
    stop: int,
    quota: int,
) -> tuple[int, int, int]:
    """Answer costs from `start` until `stop`, an event, or the end of the block that uses up the quota of work.

    The arrays are those of `BatchArrays` and `Probe`, unpacked because that makes the call quicker. An empty
    probe suspects every face. Returns the `StopReason`, the first cost not answered, and a detail: the entering index
    after RAY, the number of candidates after NEEDS_COLUMNS, and whether the face has ties after CHECK_CONTAINMENT.
    """
    engine = opened(box)
    rows = BatchArrays(costs, sizes, examine, x, duals, objective)
    probe = Probe(anchor, normal)
    state = engine.stream.state
    limit = engine.tableau.state.work + quota
    reason = StopReason.DONE
    detail = 0
    while start < stop and reason == StopReason.DONE and engine.tableau.state.work < limit:
        reason, answered, detail = _answer_block(engine, rows, probe, start, min(state.block, stop - start))
        # A failed proof wastes the solves after it, so blocks are short while the working set is still growing.
        state.block = max(state.block // 2, 1) if reason == StopReason.NEEDS_COLUMNS else min(state.block + 1, LANES)
        engine.tableau.state.clock += answered
        start += answered
    return reason.value, start, detail


@inline
def _parts(engine: Engine) -> tuple[StandardForm, Reference, Tableau, Stream]:
    return engine.form, engine.reference, engine.tableau, engine.stream


@inline
def _answer_block(
    engine: Engine, rows: BatchArrays, probe: Probe, first: int, count: int
) -> tuple[StopReason, int, int]:
    """Up to eight costs, one a lane:  d = c_W - N' inv(B') c_B;  pivot each to its optimum;  y = inv(B') (c_B - e);
    prove (x, y). Returns the reason to stop, the number answered, and the detail.
    """
    form, reference, tableau, stream = _parts(engine)
    penalty_clip = load_strided(rows.sizes, first * rows.sizes.shape[1] + PENALTY_CLIP, rows.sizes.shape[1], count)
    if tableau.state.clock < stream.state.unclipped_until:
        penalty_clip = splat(np.inf)
    price_reference(form, reference, tableau, rows.costs, first, count, penalty_clip, stream.proof.y, stream.prices)
    base, rounding, _ = tie_tolerance(form, stream.proof, tableau.solved, rows, first, count)
    store(stream.tolerances, 0, base)
    store(stream.tolerances, LANES, rounding)

    reason = StopReason.DONE
    solved = 0
    detail = 0
    examined = 0
    while solved < count and reason == StopReason.DONE:
        reason, detail = _solve(engine, rows, first + solved, solved)
        if reason == StopReason.DONE:
            if rows.examine[first + solved]:
                examined |= 1 << solved
                reason, detail = _examine(engine, rows, probe, first + solved, solved)
            solved += 1
    stream.state.resume = reason in (StopReason.PAUSED, StopReason.UPDATE_FULL, StopReason.UNSTABLE)
    if not solved:
        return reason, 0, detail

    solve_transposed(reference, stream.proof.y)
    verdict = prove(form, stream.proof, rows, first, solved, tableau.known, True)
    wrong = verdict.infeasible | verdict.improvable | verdict.doubtful
    # Where large duals loosen the proof, a tie may hide a gain that the simplex would see.
    unfinished = wrong | (verdict.tied & (examined | (rounding > base)))
    if not unfinished:
        return reason, solved, detail
    lane = first_lane(unfinished)
    stream.state.resume = lane == solved - 1 and reason in (StopReason.DONE, StopReason.CHECK_CONTAINMENT)
    curable = (verdict.tied & ~verdict.infeasible) >> lane & 1
    return StopReason.NEEDS_COLUMNS if curable else StopReason.UNSTABLE, lane, verdict.candidates


@inline
def _solve(engine: Engine, rows: BatchArrays, index: int, lane: int) -> tuple[StopReason, int]:
    form, reference, tableau, stream = _parts(engine)
    tolerance = TOLERANCES.pricing * stream.tolerances[lane]
    if not stream.state.resume and (lane == 0 or stream.state.summed < _FULLY_SAMPLED):
        _add_to_sum(stream, rows, index)
    _choose_start(tableau, stream, lane * stream.prices.shape[1], tolerance)
    reset_weights(tableau)
    reason, entering, _ = optimise(tableau, tolerance, np.inf, np.inf)
    if reason == StopReason.DONE:
        write_point(form, reference, tableau, rows.x, index)
        subtract_final_costs(tableau, stream.proof.y, lane)
    return reason, entering


@inline
def _examine(engine: Engine, rows: BatchArrays, probe: Probe, index: int, lane: int) -> tuple[StopReason, int]:
    """Is g'(x - x0) zero all over the optimal face? Also returns whether the face has ties."""
    form, _, tableau, stream = _parts(engine)
    ties = int(confine_to_face(tableau, stream.tolerances[lane], stream.tolerances[LANES + lane]))
    if not len(probe.anchor):
        return StopReason.CHECK_CONTAINMENT, ties
    reading, distance, size = read_probe(probe, rows.x, index * form.d)
    suspect = TOLERANCES.probe_margin * slice_tolerance(distance, size)
    if not abs(reading) < suspect:
        return StopReason.CHECK_CONTAINMENT, ties
    if ties:
        price_probe(form, tableau, probe, stream.probe_prices)
        if not is_flat(tableau, stream.probe_prices, suspect):
            return StopReason.CHECK_CONTAINMENT, ties
    return StopReason.DONE, ties


@inline
def _add_to_sum(stream: Stream, rows: BatchArrays, index: int) -> None:
    """cost_sum += c / max |c|"""
    if rows.sizes[index, LARGEST] > 1e-300:
        cost = rows.costs[index]
        scale = 1.0 / rows.sizes[index, LARGEST]
        for j in range(len(cost)):
            stream.cost_sum[j] += scale * cost[j]
        stream.state.summed += 1


@kernel
def _choose_start(tableau: Tableau, stream: Stream, prices: int, tolerance: float) -> None:
    """Start from the previous answer or from the reference, whichever has fewer reduced costs of the wrong sign.

    Time series favour the first and independent draws the second. The check is mostly skipped while the reference wins.
    """
    state = stream.state
    nonbasic = tableau.nonbasic
    resume = state.resume
    state.resume = 0
    if resume or state.checks_skipped <= 0:
        set_objective(tableau, stream.prices, prices)
        if resume:
            return
        here = there = 0
        for at in range(low(nonbasic), nonbasic.state.end, LANES):
            here += count_lanes(gains(nonbasic, nonbasic.value, at, load(tableau.reduced_cost, at)) > tolerance)
        for at in range(nonbasic.slots, nonbasic.state.end, LANES):
            reduced = load(stream.prices, prices + at - nonbasic.slots)
            there += count_lanes(gains(nonbasic, nonbasic.reference_value, at, reduced) > tolerance)
        if here < there or (here == there and count_exchanged(nonbasic) <= 2 * LANES * (state.warm_start_misses == 0)):
            state.warm_start_misses = max(state.warm_start_misses - 2, 0)
            state.warm_starts += here < there
            return
        state.warm_start_misses = min(state.warm_start_misses + 1, _MOST_CHECKS_SKIPPED)
        state.checks_skipped = state.warm_start_misses - 1
    state.checks_skipped -= 1
    state.reference_starts += 1
    return_to_reference(tableau.basic, nonbasic)
    tableau.state.exact_at = tableau.state.pivots
    set_objective(tableau, stream.prices, prices)
