"""The compiled loop over a batch. It answers block after block, and stops at the first cost that needs Python."""

from __future__ import annotations

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.boxes import Boxed, opened
from streamsketch.jit.compiling import entry, inline
from streamsketch.jit.lanes import LANES, count_lanes, first_lane, first_lanes, has_lane
from streamsketch.lp.batch import BatchArrays
from streamsketch.lp.request_map import expand
from streamsketch.reduced.block import BlockEnd, Suspects, answer_block
from streamsketch.reduced.engine_state import Engine
from streamsketch.reduced.faces.search_budget import earn_in_kernel
from streamsketch.reduced.simplex.starting import add_parameters_to_sum
from streamsketch.reduced.stops import Stop, StopReason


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

    The arrays are those of `BatchArrays`, unpacked because that makes the call quicker. Answers whose faces may leave
    the slice, but have not stopped the loop, are marked in `hard`.
    """
    engine = opened(box)
    rows = BatchArrays(costs, sizes, examine, x, duals, objective)
    counts, budget = engine.tableau.state, engine.budget
    end_of_quota = counts.work + quota
    may_search = budget.left > 0
    suspects = _way_with_suspects(engine, stop - start)
    reason = StopReason.DONE
    detail = 0
    marks = 0
    while start < stop and reason == StopReason.DONE and counts.work < end_of_quota:
        # A mark means one thing while there is a search budget and another without, so one call never mixes them.
        has_budget_changed = may_search != (budget.left > 0)
        if has_budget_changed:
            break
        reason, answered, detail, marked = _answer_requests(engine, rows, suspects, start, min(LANES, stop - start))
        marks += count_lanes(marked & first_lanes(answered))
        needs_widening = reason in (StopReason.NEEDS_COLUMNS, StopReason.NEEDS_TIES)
        has_marked_points = may_search and marks > 0
        if needs_widening:
            _note_failed_proof(engine, counts.clock + answered)
        elif has_marked_points and reason != StopReason.DONE:
            answered = _put_off_stop(engine, reason, answered)
            reason = StopReason.DONE
            stop = start + answered
        for lane in range(answered):
            hard[start + lane] = has_lane(marked, lane)
        counts.clock += answered
        earn_in_kernel(budget, answered * budget.hot_start)
        start += answered
    unsearched, points = (0, marks) if may_search else (marks, 0)
    return reason.value, start, detail, unsearched, points


@inline
def _way_with_suspects(engine: Engine, requests: int) -> Suspects:
    if not engine.budget.left > 0:
        return Suspects.MARK_ALL
    return Suspects.MARK_POINTS if engine.stream.state.marks_points and requests > 1 else Suspects.STOP


@inline
def _put_off_stop(engine: Engine, reason: StopReason, answered: int) -> int:
    """Leave the cost that stopped the loop for the next call, since the points marked before it must be learned first.

    Returns the number of answers that come before that cost.
    """
    if reason != StopReason.CHECK_CONTAINMENT:
        return answered
    engine.stream.state.resume = True
    return answered - 1


@inline
def _note_failed_proof(engine: Engine, clock: int) -> None:
    state = engine.stream.state
    state.failed_before = state.failed_at
    state.failed_at = clock


@inline
def _answer_requests(engine: Engine, rows: BatchArrays, suspects: Suspects, start: int, count: int) -> BlockEnd:
    """Turn any parameters into costs and bounds, and call `answer_block`.

    That function is inlined, so a second call of it would double the time to compile.
    """
    requests = engine.requests
    block = rows
    first = start
    if requests.has_parameters:
        unusable = expand(engine.form, requests, rows.costs, start, count, engine.stream.proof.bounds)
        if has_lane(unusable, 0):
            return BlockEnd(StopReason.UNUSABLE, 0, 0, 0)
        if unusable:
            count = first_lane(unusable)
        answers = rows.examine[start:], rows.x[start:], rows.duals[start:], rows.objective[start:]
        block = BatchArrays(requests.costs, requests.sizes, *answers)
        first = 0
    end = answer_block(engine, block, suspects, first, count)
    if requests.has_parameters:
        add_parameters_to_sum(engine.stream, rows.costs[start : start + end.answered])
    if end.reason == StopReason.BLOCKED and end.answered:
        # Pricing the blocked row takes the lanes that hold these answers' duals, so the request leads the next block.
        return BlockEnd(StopReason.DONE, end.answered, end.detail, end.marked)
    return end
