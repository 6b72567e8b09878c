"""Answers a block of up to eight costs: prices them together, solves each, and proves them together.

Each cost has one *lane* of the SIMD vectors, and a `LaneMask` has one bit for each cost.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import LANES, LaneMask, Lanes, copy, first_lane, has_lane, lane_of, only_lane, splat, store
from streamsketch.lp.batch import LARGEST, PENALTY_CLIP, TIE, BatchArrays, sizes_of
from streamsketch.lp.proof import prove
from streamsketch.lp.proof.conditions import dual_rounding
from streamsketch.lp.proof.state import Verdict
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.factor import solve_transposed
from streamsketch.reduced.basis.moving_bounds import move_reference
from streamsketch.reduced.basis.pricing import price_reference
from streamsketch.reduced.engine_state import Engine, is_polishing, parts_of
from streamsketch.reduced.faces.examining import examine_face
from streamsketch.reduced.lane import recall_answer, solve_cost
from streamsketch.reduced.memory.vertices import NO_VERTEX, POINT, UNEXAMINED, remember_duals, write_remembered_duals
from streamsketch.reduced.network.answering import examine_flow, solve_on_network
from streamsketch.reduced.simplex.dual import price_blocked_row
from streamsketch.reduced.stops import StopReason

_LEAVE_COST_HALF_DONE = (StopReason.PAUSED, StopReason.UPDATE_FULL, StopReason.BAD_PIVOT, StopReason.BLOCKED)


class Suspects(IntEnum):
    """What the loop does about an optimal face that may leave the slice."""

    STOP = 0
    MARK_POINTS = 1
    """A face that is a point needs no simplex to examine it. So it is marked for later, and only the others stop."""
    MARK_ALL = 2
    """There is no budget to search faces, so the marked ones will count as hard."""


class BlockEnd(NamedTuple):
    reason: StopReason
    answered: int
    """This many lanes, from the first on, have a proved answer."""
    detail: int
    marked: LaneMask
    """The answers whose faces may leave the slice, although they have not stopped the loop. See `Suspects`."""


class Solves(NamedTuple):
    """What the simplex has done for a block. None of it is proved yet."""

    solved: int
    """This many lanes, from the first on, have a vertex."""
    reason: StopReason
    detail: int
    """Why the simplex stopped there."""
    recalled: LaneMask
    """The same cost came before, so its answer was taken from the memory."""
    examined: LaneMask
    """The optimal face has to lie in the slice for the cost to be easy."""
    with_ties: LaneMask
    """Some variable of the working set can move along that face."""
    inside: LaneMask
    """The face lies in the slice, as far as the working set spans it."""
    suspect_points: LaneMask
    """Under `Suspects.MARK_POINTS`, the faces to be marked."""


class Faults(NamedTuple):
    """The lanes of a block whose answers cannot be given as they are."""

    unproved: LaneMask
    partly_seen: LaneMask
    """The face was examined, but part of it lies outside the working set."""
    unfinished: LaneMask
    """Python has to do something before the answer can be given."""


@inline
def answer_block(engine: Engine, rows: BatchArrays, suspects: Suspects, first: int, count: int) -> BlockEnd:
    """For the costs from `first` on."""
    may_search = suspects != Suspects.MARK_ALL
    is_on_network = engine.network.state.is_in_use
    penalty_clip, has_loose_ties = (splat(np.inf), 0) if is_on_network else _price(engine, rows, first, count)
    solves = _solve_lanes(engine, rows, suspects, first, count, penalty_clip)
    if not solves.solved:
        return _end_without_answer(engine, solves)
    _write_duals(engine, solves)
    known = engine.network.known if is_on_network else engine.tableau.known
    verdict = prove(engine.form, engine.stream.proof, rows, first, solves.solved, known)
    faults = _faults_of(solves, verdict, has_loose_ties, may_search)
    _remember_answers(engine, solves, faults)
    may_be_hard = solves.examined & (~solves.inside | faults.partly_seen)
    marked = solves.suspect_points if may_search else may_be_hard
    if faults.unfinished:
        return _end_at_first_fault(engine, solves, verdict, faults, marked)
    return BlockEnd(solves.reason, solves.solved, solves.detail, marked)


@inline
def _price(engine: Engine, rows: BatchArrays, first: int, count: int) -> tuple[Lanes, LaneMask]:
    """d = c_W - N' inv(B') c_B at the reference basis, and its basic values if the bounds move.

    Returns where the costs' penalties were clipped, and the lanes whose duals are so large that they loosen the ties.
    """
    form, reference, tableau, stream = parts_of(engine)
    penalty_clip = sizes_of(rows, first, count, PENALTY_CLIP)
    if tableau.state.clock < stream.state.unclipped_until:
        penalty_clip = splat(np.inf)
    tie = sizes_of(rows, first, count, TIE)
    harmless_dual = tie * (TOLERANCES.harmless_rounding / TOLERANCES.dual_rounding)
    y_size = price_reference(
        form, reference, tableau, rows.costs, first, count, penalty_clip, harmless_dual, stream.proof.y, stream.prices
    )
    rounding = dual_rounding(y_size, sizes_of(rows, first, count, LARGEST))
    store(stream.ties, 0, tie)
    store(stream.dual_roundings, 0, rounding)
    if len(form.moving):
        move_reference(form, reference, tableau, engine.moving, stream.proof)
    return penalty_clip, rounding > tie


@inline
def _solve_lanes(
    engine: Engine, rows: BatchArrays, suspects: Suspects, first: int, count: int, penalty_clip: Lanes
) -> Solves:
    """Take each cost to its optimum in the working set, and look at its face while the simplex stands there."""
    state = engine.stream.state
    may_search = suspects != Suspects.MARK_ALL
    slice_holds_everything = state.probed_rank >= state.dimension_bound
    for lane in range(LANES):
        engine.memory.lane_vertices[lane] = NO_VERTEX
    work_before = engine.tableau.state.work
    reason = StopReason.DONE
    detail = 0
    recalled = examined = with_ties = inside = suspect_points = 0
    lane = 0
    while lane < count and reason == StopReason.DONE and _is_worth_another_solve(engine, lane, work_before):
        index = first + lane
        if recall_answer(engine, rows, index, lane):
            recalled |= only_lane(lane)
            lane += 1
            continue
        reason, detail = _solve(engine, rows, index, lane, lane_of(penalty_clip, lane))
        if reason != StopReason.DONE:
            break
        if rows.examine[index]:
            is_inside, has_ties = _examine(engine, rows, may_search, index, lane)
            examined |= 0 if slice_holds_everything else only_lane(lane)
            with_ties |= only_lane(lane) if has_ties else 0
            inside |= only_lane(lane) if is_inside else 0
            if suspects == Suspects.MARK_POINTS and not is_inside and not has_ties:
                suspect_points |= only_lane(lane)
            elif may_search and not is_inside:
                reason = StopReason.CHECK_CONTAINMENT
                detail = int(has_ties)
        lane += 1
    state.resume = reason in _LEAVE_COST_HALF_DONE
    return Solves(lane, reason, detail, recalled, examined, with_ties, inside, suspect_points)


@inline
def _solve(engine: Engine, rows: BatchArrays, index: int, lane: int, penalty_clip: float) -> tuple[StopReason, int]:
    if engine.network.state.is_in_use:
        return solve_on_network(engine, rows, index, lane), 0
    return solve_cost(engine, rows, index, lane, penalty_clip)


@inline
def _examine(engine: Engine, rows: BatchArrays, may_search: bool, index: int, lane: int) -> tuple[bool, bool]:
    if engine.network.state.is_in_use:
        return examine_flow(engine, rows, index)
    return examine_face(engine, rows, may_search, index, lane)


@inline
def _is_worth_another_solve(engine: Engine, solved: int, work_before: int) -> bool:
    """Sharing a proof saves work, but a proof that fails wastes the solves after it.

    If one proof in g fails, n solves of work w should share a proof of work p while n^2 w < g p.
    """
    form, counts = engine.form, engine.tableau.state
    costs_since_failure_before_last = counts.clock - engine.stream.state.failed_before + 1
    proof_work = len(form.matrix.row) + 2 * (form.d + form.m)
    return bool(solved * (counts.work - work_before) < 2 * costs_since_failure_before_last * proof_work)


@inline
def _end_without_answer(engine: Engine, solves: Solves) -> BlockEnd:
    form, reference, tableau, stream = parts_of(engine)
    if solves.reason == StopReason.BLOCKED:
        price_blocked_row(form, reference, tableau, solves.detail, stream.prices, stream.proof.y)
    return BlockEnd(solves.reason, 0, solves.detail, 0)


@inline
def _write_duals(engine: Engine, solves: Solves) -> None:
    """y = inv(B') (c_B - e), where the solves have left c_B - e. Polished and recalled answers bring their own."""
    form, reference, _, stream = parts_of(engine)
    is_on_tableau = not engine.network.state.is_in_use  # the network simplex has written y itself
    if is_on_tableau and is_polishing(engine):
        copy(stream.proof.y, stream.polished_duals, 0, LANES * form.m)
    elif is_on_tableau:
        solve_transposed(reference, stream.proof.y)
    for lane in range(solves.solved):
        if has_lane(solves.recalled, lane):
            write_remembered_duals(engine.memory, form, lane, stream.proof.y)


@inline
def _faults_of(solves: Solves, verdict: Verdict, has_loose_ties: LaneMask, may_search: bool) -> Faults:
    # Where large duals loosen the proof, a tie may hide a gain that the simplex would see.
    may_hide_gain = verdict.tied & has_loose_ties & ~solves.recalled
    unproved = verdict.infeasible | verdict.improvable | verdict.doubtful | may_hide_gain
    partly_seen = verdict.tied & solves.examined
    unfinished = unproved | partly_seen if may_search else unproved
    return Faults(unproved, partly_seen, unfinished)


@inline
def _remember_answers(engine: Engine, solves: Solves, faults: Faults) -> None:
    """Complete the remembered vertices of the new answers, with their duals and with what is known of their faces."""
    new_answers = ~(solves.recalled | faults.unfinished)
    points = solves.examined & ~solves.with_ties & ~faults.partly_seen
    wholly_inside = solves.inside & ~faults.partly_seen
    for lane in range(solves.solved):
        if engine.memory.lane_vertices[lane] == NO_VERTEX or not has_lane(new_answers, lane):
            continue
        if has_lane(points, lane):
            face = POINT
        elif has_lane(wholly_inside, lane):
            face = engine.stream.state.slice_number
        else:
            face = UNEXAMINED
        remember_duals(engine.memory, engine.form, lane, engine.stream.proof.y, face)


@inline
def _end_at_first_fault(engine: Engine, solves: Solves, verdict: Verdict, faults: Faults, marked: LaneMask) -> BlockEnd:
    """The answers before the first unfinished lane stand. Those after it are solved again."""
    state, memory = engine.stream.state, engine.memory
    lane = first_lane(faults.unfinished)
    if has_lane(solves.recalled, lane):
        # Another cost of the block has taken its place in the memory. Forget it, so that the next block solves it.
        memory.keys[memory.lane_vertices[lane]] = 0
        state.resume = False
        return BlockEnd(StopReason.DONE, lane, 0, marked)

    has_begun_no_other_cost = solves.reason in (StopReason.DONE, StopReason.CHECK_CONTAINMENT)
    state.resume = lane == solves.solved - 1 and has_begun_no_other_cost
    misses_a_limit = has_lane(verdict.infeasible, lane)
    if not has_lane(faults.unproved, lane):
        return BlockEnd(StopReason.NEEDS_TIES, lane, verdict.candidates, marked)
    if has_lane(verdict.tied, lane) and not misses_a_limit:
        return BlockEnd(StopReason.NEEDS_COLUMNS, lane, verdict.candidates, marked)
    return BlockEnd(StopReason.UNSTABLE, lane, int(misses_a_limit), marked)
