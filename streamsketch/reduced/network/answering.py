"""One cost of a block on the network. These stand in for `solve_cost` and `examine_face`; the proof is the same."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import LANES
from streamsketch.lp.batch import TIE, BatchArrays
from streamsketch.lp.face import passes_probe
from streamsketch.reduced.engine_state import Engine, earn_for_pivots
from streamsketch.reduced.memory.statuses import AT_LOWER, AT_UPPER, BASIC
from streamsketch.reduced.memory.vertices import NO_VERTEX, begin_solve, claim_place, remember_basic_values
from streamsketch.reduced.network.simplex import optimise_network
from streamsketch.reduced.simplex.primal import PAUSE_WORK
from streamsketch.reduced.stops import StopReason


@inline
def solve_on_network(engine: Engine, rows: BatchArrays, index: int, lane: int) -> StopReason:
    """After DONE, the vertex is in `rows.x`, and this lane of the proof's duals holds y."""
    form, network, counts, memory = engine.form, engine.network, engine.tableau.state, engine.memory
    work_before, pivots_before = counts.work, counts.pivots
    own_vertex = memory.lane_vertices[lane]
    memory.lane_vertices[lane] = NO_VERTEX
    # Keeping a vertex can take as long as finding it. So as on a time series, few are kept until costs come back.
    begin_solve(memory, form, engine.tableau, True)
    pause = work_before + PAUSE_WORK
    reason = optimise_network(form, network, counts, rows.costs[index], rows.sizes[index, TIE], pause)
    earn_for_pivots(engine, work_before, pivots_before)
    if reason != StopReason.DONE:
        return reason
    x = rows.x[index]
    for j in range(form.d):
        x[j] = network.flow[j] / network.unit[j]
    if rows.examine[index] and network.state.has_ties and not _is_any_face_inside(engine, rows, index):
        return StopReason.NEEDS_TABLEAU
    for i in range(form.m):
        engine.stream.proof.y[np.uint64(LANES * i + lane)] = network.dual_factor[i] * network.potential[i]
    if memory.state.is_remembering:
        memory.state.vertex = own_vertex
        _remember_flow(engine, x, lane)
    return StopReason.DONE


@inline
def examine_flow(engine: Engine, rows: BatchArrays, index: int) -> tuple[bool, bool]:
    """Whether the probe clears the optimal face, and whether the face has ties."""
    has_ties = engine.network.state.has_ties != 0
    return _is_vertex_inside(engine, rows, index), has_ties


@inline
def _is_vertex_inside(engine: Engine, rows: BatchArrays, index: int) -> bool:
    has_probe = engine.stream.state.probed_rank >= 0
    return has_probe and passes_probe(engine.stream.probe, rows.x, index * engine.form.d)


@inline
def _is_any_face_inside(engine: Engine, rows: BatchArrays, index: int) -> bool:
    """A tree cannot walk over a face, and has no need to once the slice holds the whole feasible region."""
    state = engine.stream.state
    return state.probed_rank >= state.dimension_bound and _is_vertex_inside(engine, rows, index)


@inline
def _remember_flow(engine: Engine, x: FloatArray, lane: int) -> None:
    """Only for the very same cost. A near one gains little, since the tree does not start from remembered vertices."""
    form, network, memory = engine.form, engine.network, engine.memory
    vertex = claim_place(memory, engine.tableau.state.pivots, lane, False)
    status = memory.statuses[vertex]
    for j in range(len(status)):
        status[j] = AT_UPPER if network.way[j] < 0 else AT_LOWER
    for node in range(form.m):
        status[network.parent_arc[node]] = BASIC
    remember_basic_values(memory, form, vertex, x)
