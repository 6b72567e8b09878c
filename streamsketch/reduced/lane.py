"""One cost of a block, from its start to its optimal vertex. `index` is its row in the batch, and `lane` its place."""

from __future__ import annotations

import numpy as np

from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import splat
from streamsketch.lp.batch import BatchArrays
from streamsketch.lp.face import passes_probe
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.lifting import lift_unwatched, refine_values, subtract_final_costs, write_point
from streamsketch.reduced.basis.moving_bounds import load_instance, load_request
from streamsketch.reduced.basis.partition import low
from streamsketch.reduced.basis.watching import is_worth_narrowing, narrow, watch_all_rows, watch_broken_rows
from streamsketch.reduced.engine_state import Engine, earn_for_pivots, is_polishing, parts_of
from streamsketch.reduced.memory.vertices import (
    NO_VERTEX,
    POINT,
    begin_solve,
    look_up,
    remember_point,
    start_from_nearest,
    write_remembered_point,
)
from streamsketch.reduced.simplex.dual import allowed_violation, count_infeasible, restore_feasibility
from streamsketch.reduced.simplex.polishing import polish_duals, polish_values
from streamsketch.reduced.simplex.primal import optimise, reset_weights, set_objective
from streamsketch.reduced.simplex.starting import add_to_sum, choose_start, is_time_series_in_kernel, start_at_reference
from streamsketch.reduced.stops import StopReason

_FULLY_SAMPLED = 64
"""Once the mean cost is made of this many, only the first cost of each block is added to it."""
_MOST_POLISHINGS = 4
"""The most rounds of refinement that one answer gets."""
_MOST_NARROW_TRIES = 3
"""If one cost breaks unwatched rows this often, its solve watches all rows."""


@inline
def recall_answer(engine: Engine, rows: BatchArrays, index: int, lane: int) -> bool:
    """Write the remembered solution if this very cost came before. Returns whether the cost then needs no solve.

    It still needs one if its face has to be examined, and is not known to lie in the present slice.
    """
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
    has_probe = state.probed_rank >= 0
    vertex_speaks_for_face = memory.faces[vertex] in (POINT, state.slice_number)
    if not (has_probe and vertex_speaks_for_face):
        return False
    return passes_probe(engine.stream.probe, rows.x, index * engine.form.d)


@inline
def solve_cost(engine: Engine, rows: BatchArrays, index: int, lane: int, penalty_clip: float) -> tuple[StopReason, int]:
    """Pivot to the optimum in the working set. Returns why the simplex stopped, and the detail.

    After DONE, the vertex is in `rows.x`, and this lane of the proof's duals holds c_B - e.
    """
    form, reference, tableau, stream = parts_of(engine)
    tolerance = TOLERANCES.pricing * stream.ties[lane]
    work_before, pivots_before = tableau.state.work, tableau.state.pivots
    pause = float(work_before + stream.state.pause_work)
    _add_to_mean(engine, rows, index, lane)
    if len(form.moving):
        load_request(form, reference, tableau, engine.moving, stream.proof, lane)
    _start(engine, rows, index, lane, tolerance)
    reason, detail = _run_simplex(engine, lane, tolerance, pause)
    needs_every_bound = reason == StopReason.BLOCKED or is_polishing(engine)
    if len(form.moving) and needs_every_bound:
        load_instance(form, reference, engine.moving, stream.proof, lane)
    if reason == StopReason.DONE and is_polishing(engine):
        watch_all_rows(tableau.basic, tableau.nonbasic, tableau.columns)
        reason, detail = _polish(engine, rows, index, lane, penalty_clip, pause)
    earn_for_pivots(engine, work_before, pivots_before)
    if reason == StopReason.DONE:
        write_point(form, reference, tableau, rows.x, index)
        if engine.memory.state.is_remembering:
            remember_point(engine.memory, form, reference, tableau, rows.x[index], lane)
        subtract_final_costs(tableau, stream.proof.y, lane)
    return reason, detail


@inline
def _run_simplex(engine: Engine, lane: int, tolerance: float, pause: float) -> tuple[StopReason, int]:
    """The dual simplex if bounds have moved, and then the primal one. Both run again if they have overlooked a row."""
    tableau = engine.tableau
    tries = 0
    while True:
        if len(engine.form.moving):
            reason, blocked = _make_feasible(engine, lane, tolerance, pause)
            if reason != StopReason.DONE:
                return reason, blocked
        reset_weights(tableau)
        reason, entering, _ = optimise(tableau, tolerance, np.inf, np.inf, pause)
        tries += 1
        watches_all_rows = not tableau.basic.state.watched
        if watches_all_rows or _holds_on_all_rows(engine, lane, reason, tries):
            return reason, entering


@inline
def _holds_on_all_rows(engine: Engine, lane: int, reason: StopReason, tries: int) -> bool:
    """Whether the result of a simplex that watched only some rows is also right for the others.

    If it is not, more rows are watched, and the caller has to run the simplex again.
    """
    tableau = engine.tableau
    basic, nonbasic, columns = tableau.basic, tableau.nonbasic, tableau.columns
    lift_unwatched(tableau)
    if watch_broken_rows(tableau.watch, basic, nonbasic, columns, allowed_violation(tableau)):
        start_at_reference(tableau, engine.stream, _prices_of(engine, lane))
        if not is_worth_narrowing(tableau.watch, basic) or tries == _MOST_NARROW_TRIES:
            watch_all_rows(basic, nonbasic, columns)
        return False
    if reason == StopReason.RAY:  # an unwatched row may block it
        watch_all_rows(basic, nonbasic, columns)
        return False
    return True


@inline
def _add_to_mean(engine: Engine, rows: BatchArrays, index: int, lane: int) -> None:
    state = engine.stream.state
    is_sampled = lane == 0 or state.summed < _FULLY_SAMPLED
    is_added_elsewhere = state.resume or engine.requests.has_parameters
    if is_sampled and not is_added_elsewhere:
        add_to_sum(engine.stream, rows, index)


@inline
def _start(engine: Engine, rows: BatchArrays, index: int, lane: int, tolerance: float) -> None:
    """Go on with a cost that was left half done, or start from a remembered vertex, or as `choose_start` sees fit."""
    form, _, tableau, stream = parts_of(engine)
    memory = engine.memory
    bounds_move = len(form.moving) > 0
    own_vertex = memory.lane_vertices[lane]
    memory.lane_vertices[lane] = NO_VERTEX
    if stream.state.resume:
        has_start = True
        stream.state.resume = False
    else:
        if not tableau.basic.state.watched and is_worth_narrowing(tableau.watch, tableau.basic):
            narrow(tableau.watch, tableau.basic, tableau.nonbasic, tableau.columns)
        begin_solve(memory, form, tableau, is_time_series_in_kernel(stream.state))
        has_start = memory.state.is_remembering != 0 and start_from_nearest(
            memory, form, tableau, rows.costs[index], own_vertex
        )
    if not has_start:
        choose_start(tableau, stream, _prices_of(engine, lane), tolerance, bounds_move)
        return
    set_objective(tableau, stream.prices, _prices_of(engine, lane))
    if bounds_move:
        refine_values(tableau)


@inline
def _prices_of(engine: Engine, lane: int) -> int:
    """Where the lane's reduced costs at the reference begin in `Stream.prices`."""
    return lane * engine.stream.prices.shape[1]  # type: ignore[no-any-return]


@inline
def _make_feasible(engine: Engine, lane: int, tolerance: float, pause: float) -> tuple[StopReason, int]:
    """Run the dual simplex if a basic value is out of bounds, and then put the true reduced costs back."""
    tableau, stream = engine.tableau, engine.stream
    if not count_infeasible(tableau, tableau.basic.value, low(tableau.basic)):
        return StopReason.DONE, 0
    reason, blocked = restore_feasibility(tableau, stream.leeway, tolerance, pause)
    if reason == StopReason.DONE:
        set_objective(tableau, stream.prices, _prices_of(engine, lane))
    return reason, blocked


@kernel
def _polish(
    engine: Engine, rows: BatchArrays, index: int, lane: int, penalty_clip: float, pause: float
) -> tuple[StopReason, int]:
    """Refine the values and the duals against the model itself, and pivot on whatever that brings to light."""
    form, reference, tableau, stream = parts_of(engine)
    tolerance = TOLERANCES.polished_pricing * TOLERANCES.pricing * stream.ties[lane]
    clip = splat(penalty_clip)
    for turn in range(_MOST_POLISHINGS):
        pivots_before = tableau.state.pivots
        may_pivot = turn < _MOST_POLISHINGS - 1  # after the last turn, the proof decides on what there is
        write_point(form, reference, tableau, rows.x, index)
        polish_values(form, reference, tableau, rows.x[index])
        if may_pivot:
            reason, blocked = _make_feasible(engine, lane, tolerance, pause)
            if reason != StopReason.DONE:
                return reason, blocked
        polish_duals(form, reference, tableau, rows.costs, index, clip, stream.proof.y, stream.polished_duals, lane)
        if may_pivot:
            reset_weights(tableau)
            reason, entering, _ = optimise(tableau, tolerance, np.inf, np.inf, pause)
            if reason != StopReason.DONE:
                return reason, entering
        if tableau.state.pivots == pivots_before:
            break
    return StopReason.DONE, 0
