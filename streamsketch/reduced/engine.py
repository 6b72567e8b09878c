"""The compiled loop over a batch: solve eight costs, prove them together, and stop at the first that needs Python."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.boxes import Boxed, opened
from streamsketch.jit.compiling import entry, inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    copy,
    first_lane,
    lane_of,
    splat,
    store,
)
from streamsketch.lp.batch import PENALTY_CLIP, BatchArrays, sizes_of
from streamsketch.lp.face import read_probe, slice_tolerance
from streamsketch.lp.proof import prove
from streamsketch.lp.proof.block import tie_tolerance
from streamsketch.lp.request_map import expand
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.factor import solve_transposed
from streamsketch.reduced.basis.lifting import price_reference, refine_values, subtract_final_costs, write_point
from streamsketch.reduced.basis.moving_bounds import load_request, move_reference
from streamsketch.reduced.basis.partition import low
from streamsketch.reduced.engine_state import Engine, parts_of
from streamsketch.reduced.faces.examining import examine_face
from streamsketch.reduced.faces.search_budget import HIGHS_PIVOT_WORK, earn_in_kernel
from streamsketch.reduced.memory.vertices import (
    NO_VERTEX,
    POINT,
    UNEXAMINED,
    begin_solve,
    look_up,
    remember_duals,
    remember_point,
    start_from_nearest,
    write_remembered_duals,
    write_remembered_point,
)
from streamsketch.reduced.simplex.dual import count_infeasible, price_blocked_row, restore_feasibility
from streamsketch.reduced.simplex.polishing import polish_duals, polish_values
from streamsketch.reduced.simplex.primal import StopReason, optimise, reset_weights, set_objective
from streamsketch.reduced.simplex.starting import add_parameters_to_sum, add_to_sum, choose_start

Stop = tuple[int, int, int, int]
"""What `answer_costs` returns."""
PLAIN: Stop = StopReason.DONE.value, 1, 0, 0
"""A single cost is answered, and needs nothing more."""

_FULLY_SAMPLED = 64
_MOST_POLISHINGS = 4


@entry
def answer_costs(
    box: Boxed[Engine],
    costs: FloatArray,
    sizes: FloatArray,
    examine: BoolArray,
    x: FloatArray,
    duals: FloatArray,
    objective: FloatArray,
    hard: BoolArray,
    start: int,
    stop: int,
    quota: int,
) -> Stop:
    """Answer costs from `start` until `stop`, an event, or the end of the block that uses up the quota of work.

    The arrays are those of `BatchArrays`, unpacked because that makes the call quicker. While the budget is spent, a
    face that is not plainly inside the slice stops nothing, and is marked in `hard`.

    Returns the `StopReason`, the first cost not answered, a detail, and the number of marks. The detail is the entering
    index after RAY, the number of candidates after NEEDS_COLUMNS and NEEDS_TIES, whether the face has ties after
    CHECK_CONTAINMENT, and whether a limit was missed after UNSTABLE. After BLOCKED, the proof's duals hold what
    `price_blocked_row` leaves.
    """
    engine = opened(box)
    rows = BatchArrays(costs, sizes, examine, x, duals, objective)
    state, budget = engine.stream.state, engine.budget
    limit = engine.tableau.state.work + quota
    may_search = budget.left > 0
    reason = StopReason.DONE
    detail = marks = 0
    while start < stop and reason == StopReason.DONE and engine.tableau.state.work < limit:
        if may_search != (budget.left > 0):
            break
        reason, answered, detail, marked = _answer_requests(engine, rows, may_search, start, min(LANES, stop - start))
        if reason in (StopReason.NEEDS_COLUMNS, StopReason.NEEDS_TIES):
            state.failed_before = state.failed_at
            state.failed_at = engine.tableau.state.clock + answered
        for lane in range(answered):
            hard[start + lane] = marked >> lane & 1
            marks += marked >> lane & 1
        engine.tableau.state.clock += answered
        earn_in_kernel(budget, answered * budget.hot_start)
        start += answered
    return reason.value, start, detail, marks


@inline
def _answer_requests(
    engine: Engine, rows: BatchArrays, may_search: bool, start: int, count: int
) -> tuple[StopReason, int, int, int]:
    """`_answer_block`, after parameters have become costs and bounds."""
    requests = engine.requests
    block = rows
    first = start
    if requests.has_parameters:
        unusable = expand(engine.form, requests, rows.costs, start, count, engine.stream.proof.bounds)
        if unusable & 1:
            return StopReason.UNUSABLE, 0, 0, 0
        count = first_lane(unusable | 1 << count)
        answers = rows.examine[start:], rows.x[start:], rows.duals[start:], rows.objective[start:]
        block = BatchArrays(requests.costs, requests.sizes, *answers)
        first = 0
    reason, answered, detail, marked = _answer_block(engine, block, may_search, first, count)
    if requests.has_parameters:
        add_parameters_to_sum(engine.stream, rows.costs[start : start + answered])
    if reason == StopReason.BLOCKED and answered:  # it comes again as the first of a block, whose lanes it needs
        reason = StopReason.DONE
    return reason, answered, detail, marked


@inline
def _answer_block(
    engine: Engine, rows: BatchArrays, may_search: bool, first: int, count: int
) -> tuple[StopReason, int, int, int]:
    """Up to eight costs, one a lane:  d = c_W - N' inv(B') c_B;  pivot each to its optimum;  y = inv(B') (c_B - e);
    prove (x, y). Returns the reason to stop, the number answered, the detail, and the lanes to mark.
    """
    form, reference, tableau, stream = parts_of(engine)
    penalty_clip = sizes_of(rows, first, count, PENALTY_CLIP)
    if tableau.state.clock < stream.state.unclipped_until:
        penalty_clip = splat(np.inf)
    price_reference(form, reference, tableau, rows.costs, first, count, penalty_clip, stream.proof.y, stream.prices)
    base, rounding, _ = tie_tolerance(form, tableau.solved, rows, first, count)
    store(stream.tolerances, 0, base)
    store(stream.tolerances, LANES, rounding)
    if len(form.moving):
        move_reference(form, reference, tableau, engine.moving, stream.proof)

    reason = StopReason.DONE
    solved = 0
    detail = 0
    examined = marked = recalled = with_ties = cleared = 0
    memory = engine.memory
    for lane in range(LANES):
        memory.lane_vertices[lane] = NO_VERTEX
    # A failed proof wastes the solves after it. With one in g costs, n solves of work w share a proof p
    # while n^2 w < g p.
    before = tableau.state.work
    worth = (tableau.state.clock - stream.state.failed_before + 1) * (len(form.matrix.row) + 2 * (form.d + form.m))
    while solved < count and reason == StopReason.DONE and solved * (tableau.state.work - before) < 2 * worth:
        if _recall(engine, rows, first + solved, solved):
            recalled |= 1 << solved
            solved += 1
            continue
        reason, detail = _solve(engine, rows, first + solved, solved, lane_of(penalty_clip, solved))
        if reason == StopReason.DONE:
            if rows.examine[first + solved]:
                examined |= (stream.state.probed_rank < stream.state.dimension_bound) << solved
                is_inside, detail = examine_face(engine, rows, may_search, first + solved, solved)
                with_ties |= detail << solved
                cleared |= is_inside << solved
                if not is_inside and may_search:
                    reason = StopReason.CHECK_CONTAINMENT
                elif not is_inside:
                    marked |= 1 << solved
            solved += 1
    stream.state.resume = reason in (
        StopReason.PAUSED,
        StopReason.UPDATE_FULL,
        StopReason.BAD_PIVOT,
        StopReason.BLOCKED,
    )
    if not solved:
        if reason == StopReason.BLOCKED:
            price_blocked_row(form, reference, tableau, detail, stream.prices, stream.proof.y)
        return reason, 0, detail, 0

    if tableau.state.clock < stream.state.polished_until:
        copy(stream.proof.y, stream.polished_duals, 0, LANES * form.m)
    else:
        solve_transposed(reference, stream.proof.y)
    for lane in range(solved):
        if recalled >> lane & 1:
            write_remembered_duals(memory, form, lane, stream.proof.y)
    verdict = prove(form, stream.proof, rows, first, solved, tableau.known)
    # Where large duals loosen the proof, a tie may hide a gain that the simplex would see.
    unproved = (
        verdict.infeasible | verdict.improvable | verdict.doubtful | (verdict.tied & (rounding > base) & ~recalled)
    )
    unseen = verdict.tied & examined  # part of the face lies outside the working set
    unfinished = unproved | (unseen if may_search else 0)
    marked = (marked | unseen) & examined if not may_search else 0
    for lane in range(solved):
        if memory.lane_vertices[lane] != NO_VERTEX and not (recalled | unfinished) >> lane & 1:
            face = stream.state.slice_number if (cleared & ~unseen) >> lane & 1 else UNEXAMINED
            is_point = (examined & ~with_ties & ~unseen) >> lane & 1
            remember_duals(memory, form, lane, stream.proof.y, POINT if is_point else face)
    if not unfinished:
        return reason, solved, detail, marked
    lane = first_lane(unfinished)
    if recalled >> lane & 1:  # another cost of the block has taken its place
        memory.keys[memory.lane_vertices[lane]] = stream.state.resume = 0
        return StopReason.DONE, lane, 0, marked
    stream.state.resume = lane == solved - 1 and reason in (StopReason.DONE, StopReason.CHECK_CONTAINMENT)
    if not unproved >> lane & 1:
        return StopReason.NEEDS_TIES, lane, verdict.candidates, marked
    if (verdict.tied & ~verdict.infeasible) >> lane & 1:
        return StopReason.NEEDS_COLUMNS, lane, verdict.candidates, marked
    return StopReason.UNSTABLE, lane, verdict.infeasible >> lane & 1, marked


@inline
def _recall(engine: Engine, rows: BatchArrays, index: int, lane: int) -> bool:
    """Write the point that answered this very cost before, if its face is known to lie in the slice or need not."""
    memory, state = engine.memory, engine.stream.state
    if not memory.state.is_active:
        memory.lane_keys[lane] = 0
        return False
    vertex = look_up(memory, rows.costs[index], lane)
    if vertex == NO_VERTEX or state.resume:
        return False
    write_remembered_point(memory, engine.form, vertex, rows.x[index])
    if not rows.examine[index]:
        return True
    if state.probed_rank < 0 or memory.faces[vertex] not in (POINT, state.slice_number):
        return False
    reading, distance, size = read_probe(engine.stream.probe, rows.x, index * engine.form.d)
    return abs(reading) < TOLERANCES.probe_margin * slice_tolerance(distance, size)


@inline
def _solve(engine: Engine, rows: BatchArrays, index: int, lane: int, penalty_clip: float) -> tuple[StopReason, int]:
    form, reference, tableau, stream = parts_of(engine)
    tolerance = TOLERANCES.pricing * stream.tolerances[lane]
    is_sampled = lane == 0 or stream.state.summed < _FULLY_SAMPLED
    if is_sampled and not (stream.state.resume or engine.requests.has_parameters):
        add_to_sum(stream, rows, index)
    before, pivots = tableau.state.work, tableau.state.pivots
    prices = lane * stream.prices.shape[1]
    bounds_move = len(form.moving) > 0
    if bounds_move:
        load_request(form, reference, tableau, engine.moving, stream.proof, lane)
    memory = engine.memory
    known = memory.lane_vertices[lane]
    memory.lane_vertices[lane] = NO_VERTEX
    if not stream.state.resume:
        begin_solve(memory, form, tableau)
    if stream.state.resume or (
        memory.state.is_active and start_from_nearest(memory, form, tableau, rows.costs[index], known)
    ):
        stream.state.resume = 0
        set_objective(tableau, stream.prices, prices)
        if bounds_move:
            refine_values(tableau)
    else:
        choose_start(tableau, stream, prices, tolerance, bounds_move)
    pause = float(before + stream.state.pause_work)
    if bounds_move and count_infeasible(tableau, tableau.basic.value, low(tableau.basic)):
        reason, blocked = restore_feasibility(tableau, stream.leeway, tolerance, pause)
        if reason != StopReason.DONE:
            return reason, blocked
        set_objective(tableau, stream.prices, prices)
    reset_weights(tableau)
    reason, entering, _ = optimise(tableau, tolerance, np.inf, np.inf, pause)
    if reason == StopReason.DONE and tableau.state.clock < stream.state.polished_until:
        reason, entering = _polish(engine, rows, index, lane, penalty_clip, pause)
    # Dearer pivots earn no more, or the sketch would tip a close race with HiGHS.
    earn_in_kernel(engine.budget, min(tableau.state.work - before, HIGHS_PIVOT_WORK * (tableau.state.pivots - pivots)))
    if reason == StopReason.DONE:
        write_point(form, reference, tableau, rows.x, index)
        if memory.state.is_active:
            remember_point(memory, form, reference, tableau, rows.x[index], lane)
        subtract_final_costs(tableau, stream.proof.y, lane)
    return reason, entering


@kernel
def _polish(
    engine: Engine, rows: BatchArrays, index: int, lane: int, penalty_clip: float, pause: float
) -> tuple[StopReason, int]:
    """Refine the values and the duals against the model itself, and pivot on whatever that brings to light."""
    form, reference, tableau, stream = parts_of(engine)
    tolerance = TOLERANCES.polished_pricing * TOLERANCES.pricing * stream.tolerances[lane]
    clip = splat(penalty_clip)
    for turn in range(_MOST_POLISHINGS):
        pivots = tableau.state.pivots
        is_last = turn == _MOST_POLISHINGS - 1  # then the proof decides on what there is
        write_point(form, reference, tableau, rows.x, index)
        polish_values(form, reference, tableau, rows.x[index])
        if not is_last and count_infeasible(tableau, tableau.basic.value, low(tableau.basic)):
            reason, blocked = restore_feasibility(tableau, stream.leeway, tolerance, pause)
            if reason != StopReason.DONE:
                return reason, blocked
            set_objective(tableau, stream.prices, lane * stream.prices.shape[1])
        polish_duals(form, reference, tableau, rows.costs, index, clip, stream.proof.y, stream.polished_duals, lane)
        if not is_last:
            reset_weights(tableau)
            reason, entering, _ = optimise(tableau, tolerance, np.inf, np.inf, pause)
            if reason != StopReason.DONE:
                return reason, entering
        if tableau.state.pivots == pivots:
            break
    return StopReason.DONE, 0
