"""The compiled loop over a batch: solve eight costs, prove them together, and stop at the first that needs Python."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.boxes import Box, opened
from streamsketch.jit.compiling import counters, entry, inline, kernel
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
from streamsketch.lp.batch import CEILING, LARGEST, BatchArrays
from streamsketch.lp.face import Probe, read_probe, slice_tolerance
from streamsketch.lp.proof import Proof, dual_tolerance, new_proof, prove
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.factor import Reference, solve_transposed
from streamsketch.reduced.lifting import price_reference, subtract_final_costs, write_edge, write_point
from streamsketch.reduced.probing import confine_to_face, is_flat, price_probe, walk_face, write_sloping_edges
from streamsketch.reduced.side import low, return_to_reference, visitors
from streamsketch.reduced.simplex import Outcome, gains, optimise, reset_weights, set_objective
from streamsketch.reduced.tableau import Tableau, add_columns, clear

_LONGEST_REST = 16
_FULLY_SAMPLED = 64


class Stream(NamedTuple):
    """What the loop keeps from one cost to the next, whatever the reference."""

    proof: Proof
    prices: FloatArray
    """The reference's reduced costs, one row a lane."""
    probe_prices: FloatArray
    tolerances: FloatArray
    cost_sum: FloatArray
    """A sum of recent costs, each scaled to size 1: its optimum is a central vertex."""
    count: Any


class Engine(NamedTuple):
    form: StandardForm
    reference: Reference
    tableau: Tableau
    stream: Stream


def new_stream(form: StandardForm) -> Stream:
    width = padded(form.d) + LANES
    count = counters(
        block=int, resume=int, rest=int, losses=int, followed=int, returned=int, summed=int, paying_until=int, ties=int
    )
    count["block"] = 1
    prices = aligned_zeros(LANES * width).reshape(LANES, width)
    return Stream(new_proof(form), prices, aligned_zeros(width), aligned_zeros(2 * LANES), np.zeros(form.d), count)


@entry
def empty_working_set(box: Box[Engine]) -> None:
    clear(opened(box).tableau, opened(box).reference)


@entry
def widen(box: Box[Engine], variables: IntArray) -> int:
    engine = opened(box)
    return add_columns(engine.form, engine.reference, engine.tableau, variables)


@entry
def explore_face(
    box: Box[Engine], anchor: FloatArray, normal: FloatArray, sign: float, enough: float, point: FloatArray
) -> tuple[int, int]:
    """Walk the face at which `answer_costs` stopped, and write where the walk ends into `point[0]`."""
    form, reference, tableau, stream = _parts(opened(box))
    price_probe(form, tableau, Probe(anchor, normal), stream.probe_prices)
    outcome, entering = walk_face(tableau, stream.probe_prices, sign, enough)
    write_point(form, reference, tableau, point, 0)
    return outcome.value, entering


@entry
def find_edges(box: Box[Engine], anchor: FloatArray, normal: FloatArray, moves: FloatArray) -> int:
    """Write edges of the same face into `moves`. Returns how many."""
    form, _, tableau, stream = _parts(opened(box))
    price_probe(form, tableau, Probe(anchor, normal), stream.probe_prices)
    return write_sloping_edges(tableau, stream.probe_prices, moves)


@entry
def find_ray(box: Box[Engine], entering: int, ray: FloatArray) -> None:
    """Write the direction of the edge on which the simplex stopped with `Outcome.RAY`."""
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
    probe suspects every face. Returns the `Outcome`, the first cost not answered, and the entering index or number of
    candidates.
    """
    engine, rows, probe = opened(box), BatchArrays(costs, sizes, examine, x, duals, objective), Probe(anchor, normal)
    count, limit = engine.stream.count, engine.tableau.count["work"] + quota
    outcome, detail = Outcome.DONE, 0
    while start < stop and outcome == Outcome.DONE and engine.tableau.count["work"] < limit:
        outcome, answered, detail = _answer_block(engine, rows, probe, start, min(count["block"], stop - start))
        # A failed proof wastes the solves after it, so blocks are short while the working set is still growing.
        count["block"] = max(count["block"] // 2, 1) if outcome == Outcome.NARROW else min(count["block"] + 1, LANES)
        engine.tableau.count["clock"] += answered
        start += answered
    return outcome.value, start, detail


@inline
def _parts(engine: Engine) -> tuple[StandardForm, Reference, Tableau, Stream]:
    return engine.form, engine.reference, engine.tableau, engine.stream


@inline
def _answer_block(engine: Engine, rows: BatchArrays, probe: Probe, first: int, count: int) -> tuple[Outcome, int, int]:
    form, reference, tableau, stream = _parts(engine)
    ceiling = load_strided(rows.sizes, first * rows.sizes.shape[1] + CEILING, rows.sizes.shape[1], count)
    if tableau.count["clock"] < stream.count["paying_until"]:
        ceiling = splat(np.inf)
    price_reference(form, reference, tableau, rows.costs, first, count, ceiling, stream.proof.y, stream.prices)
    base, rounding, _ = dual_tolerance(form, stream.proof, tableau.solved, rows, first, count)
    store(stream.tolerances, 0, base)
    store(stream.tolerances, LANES, rounding)

    outcome, solved, entering, examined = Outcome.DONE, 0, 0, 0
    while solved < count and outcome == Outcome.DONE:
        outcome, entering = _solve(engine, rows, first + solved, solved)
        if outcome == Outcome.DONE:
            if rows.examine[first + solved]:
                examined |= 1 << solved
                outcome = _examine(engine, rows, probe, first + solved, solved)
            solved += 1
    stream.count["resume"] = outcome in (Outcome.PAUSED, Outcome.CROWDED, Outcome.UNSTABLE)
    if not solved:
        return outcome, 0, entering

    solve_transposed(reference, stream.proof.y)
    verdict = prove(form, stream.proof, rows, first, solved, tableau.known)
    wrong = verdict.infeasible | verdict.improvable
    # Where large duals loosen the proof, a tie may hide a gain that the simplex would see.
    unfinished = wrong | (verdict.tied & (examined | (rounding > base)))
    if not unfinished:
        return outcome, solved, entering
    lane = first_lane(unfinished)
    stream.count["resume"] = lane == solved - 1 and outcome in (Outcome.DONE, Outcome.SUSPECT)
    curable = (verdict.tied & ~verdict.infeasible) >> lane & 1
    return Outcome.NARROW if curable else Outcome.UNSTABLE, lane, verdict.candidates


@inline
def _solve(engine: Engine, rows: BatchArrays, index: int, lane: int) -> tuple[Outcome, int]:
    form, reference, tableau, stream = _parts(engine)
    tolerance = TOLERANCES.pricing * stream.tolerances[lane]
    if not stream.count["resume"] and (lane == 0 or stream.count["summed"] < _FULLY_SAMPLED):
        _add_to_sum(stream, rows, index)
    _choose_start(tableau, stream, lane * stream.prices.shape[1], tolerance)
    reset_weights(tableau)
    outcome, entering = optimise(tableau, tolerance, np.inf, np.inf)
    if outcome == Outcome.DONE:
        write_point(form, reference, tableau, rows.x, index)
        subtract_final_costs(tableau, stream.proof.y, lane)
    return outcome, entering


@inline
def _examine(engine: Engine, rows: BatchArrays, probe: Probe, index: int, lane: int) -> Outcome:
    form, _, tableau, stream = _parts(engine)
    stream.count["ties"] = confine_to_face(tableau, stream.tolerances[lane], stream.tolerances[LANES + lane])
    if not len(probe.anchor):
        return Outcome.SUSPECT
    reading, distance, size = read_probe(probe, rows.x, index * form.d)
    suspect = TOLERANCES.probe_margin * slice_tolerance(distance, size)
    if not abs(reading) < suspect:
        return Outcome.SUSPECT
    if stream.count["ties"]:
        price_probe(form, tableau, probe, stream.probe_prices)
        if not is_flat(tableau, stream.probe_prices, suspect):
            return Outcome.SUSPECT
    return Outcome.DONE


@inline
def _add_to_sum(stream: Stream, rows: BatchArrays, index: int) -> None:
    if rows.sizes[index, LARGEST] > 1e-300:
        cost, scale = rows.costs[index], 1.0 / rows.sizes[index, LARGEST]
        for j in range(len(cost)):
            stream.cost_sum[j] += scale * cost[j]
        stream.count["summed"] += 1


@kernel
def _choose_start(tableau: Tableau, stream: Stream, prices: int, tolerance: float) -> None:
    """Start from the previous answer or from the reference, whichever has fewer reduced costs of the wrong sign.

    Time series favour the first and independent draws the second. The comparison rests while the reference wins.
    """
    count, nonbasic = stream.count, tableau.nonbasic
    resume, count["resume"] = count["resume"], 0
    if resume or count["rest"] <= 0:
        set_objective(tableau, stream.prices, prices)
        if resume:
            return
        here = there = 0
        for at in range(low(nonbasic), nonbasic.count["end"], LANES):
            here += count_lanes(gains(nonbasic, nonbasic.value, at, load(tableau.reduced_cost, at)) > tolerance)
        for at in range(nonbasic.slots, nonbasic.count["end"], LANES):
            reduced = load(stream.prices, prices + at - nonbasic.slots)
            there += count_lanes(gains(nonbasic, nonbasic.reference_value, at, reduced) > tolerance)
        if here < there or (here == there and visitors(nonbasic) <= 2 * LANES * (count["losses"] == 0)):
            count["losses"] = max(count["losses"] - 2, 0)
            count["followed"] += here < there
            return
        count["losses"] = min(count["losses"] + 1, _LONGEST_REST)
        count["rest"] = count["losses"] - 1
    count["rest"] -= 1
    count["returned"] += 1
    return_to_reference(tableau.basic, nonbasic)
    tableau.count["exact_at"] = tableau.count["pivots"]
    set_objective(tableau, stream.prices, prices)
