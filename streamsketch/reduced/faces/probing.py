"""The containment test on the compiled path: does the probe's reading change over the optimal face?"""

from __future__ import annotations

import math

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import LANES, fma, larger, largest, load, magnitude, select, splat, store, vector_of
from streamsketch.lp.face import Probe
from streamsketch.lp.sparse import column_dot
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.factor import Reference, solve_transposed
from streamsketch.reduced.basis.lifting import write_edge
from streamsketch.reduced.basis.partition import NO_INDEX, low
from streamsketch.reduced.basis.pivot_vectors import compute_pivot_vector
from streamsketch.reduced.basis.tableau import Tableau
from streamsketch.reduced.basis.watching import watch_all_rows
from streamsketch.reduced.simplex.primal import longest_step, optimise, set_objective
from streamsketch.reduced.stops import StopReason


@inline
def confine_to_face(tableau: Tableau, base: float, rounding: float) -> bool:
    """Bar every variable whose reduced cost is not zero. Returns whether a nonbasic one is left that can move."""
    basic, nonbasic, reduced = tableau.basic, tableau.nonbasic, tableau.reduced_cost
    # The places of basic variables, and empty slots, have a reduced cost of zero without being ties.
    for slot in range(basic.state.first, basic.slots):
        reduced[basic.original_index[slot]] = np.inf
    for slot in range(low(nonbasic), nonbasic.slots):
        if slot < nonbasic.state.first or nonbasic.original_index[slot] == NO_INDEX:
            reduced[slot] = np.inf
    for index in range(nonbasic.state.end, vector_of(nonbasic.state.end + LANES - 1)):
        reduced[index] = np.inf
    movable = 0
    for at in range(low(nonbasic), nonbasic.state.end, LANES):
        tied = magnitude(load(reduced, at)) <= fma(rounding, load(tableau.column_norm, at), base)
        movable |= tied & (load(nonbasic.lower, at) < load(nonbasic.upper, at))
        store(tableau.weight, at, load(tableau.weight, at) * select(tied, 1.0, -1.0))
    reduced[NO_INDEX] = 0.0
    return movable != 0


@kernel
def price_probe(form: StandardForm, reference: Reference, tableau: Tableau, probe: Probe, prices: FloatArray) -> None:
    """prices = g_W - N' inv(B') g_B for the probe's normal g; only for columns added since the probe changed."""
    nonbasic, duals = tableau.nonbasic, tableau.solved
    width = nonbasic.state.end - nonbasic.slots
    if tableau.state.probed == width:
        return
    for i in range(form.m):
        store(duals, LANES * i, probe.normal[reference.basic[i]] if reference.basic[i] < form.d else 0.0)
    solve_transposed(reference, duals)
    for column in range(tableau.state.probed, width):
        j = nonbasic.variable[nonbasic.slots + column]
        prices[column] = (probe.normal[j] if j < form.d else 0.0) - largest(column_dot(form.matrix, j, duals))
    store(prices, width, 0.0)
    tableau.state.work += len(form.matrix.row) // 2 + 4 * form.m
    tableau.state.probed = width


@inline
def walk_face(
    tableau: Tableau, prices: FloatArray, sign: float, enough: float, pause: float
) -> tuple[StopReason, int, float]:
    """Minimise `sign` times the probe over the face. Returns what `optimise` does."""
    watch_all_rows(tableau.basic, tableau.nonbasic, tableau.columns)
    set_objective(tableau, prices, 0)
    return _descend(tableau, sign, enough, pause)


@kernel
def is_flat(tableau: Tableau, prices: FloatArray, suspect: float, pause: float) -> bool:
    """Whether the probe is seen to change by less than `suspect` over the face before the work reaches `pause`."""
    reason, _, fall = walk_face(tableau, prices, 1.0, suspect, pause)
    if reason != StopReason.DONE or fall >= suspect:
        return False
    reason, _, rise = _descend(tableau, -1.0, suspect, pause)
    return reason == StopReason.DONE and rise < suspect


@inline
def write_sloping_edges(tableau: Tableau, prices: FloatArray, moves: FloatArray) -> int:
    """Write moves along edges of the face that leave this vertex and change the probe. Returns how many."""
    basic = tableau.basic
    nonbasic = tableau.nonbasic
    found = 0
    watch_all_rows(basic, nonbasic, tableau.columns)
    set_objective(tableau, prices, 0)
    reach = 1 + tableau.state.largest_value
    for entering in range(nonbasic.state.first, nonbasic.state.end):
        if found == len(moves):
            break
        if tableau.weight[entering] > 0 and abs(tableau.reduced_cost[entering]) > TOLERANCES.ray_slope:
            value, lower, upper = nonbasic.value[entering], nonbasic.lower[entering], nonbasic.upper[entering]
            direction, room = (1.0, upper - value) if value < upper else (-1.0, value - lower)
            tableau.state.work += compute_pivot_vector(basic, nonbasic, tableau.columns, entering)
            tableau.state.work += basic.state.end - low(basic)
            longest, edge_norm = longest_step(tableau, direction)
            step = min(room, longest, reach / math.sqrt(edge_norm))
            if step * math.sqrt(edge_norm) > TOLERANCES.shortest_edge * reach:
                write_edge(tableau, entering, direction * step, moves[found])
                found += 1
    return found


@kernel
def _descend(tableau: Tableau, sign: float, enough: float, pause: float) -> tuple[StopReason, int, float]:
    """Multiply the objective by `sign` and minimise it, passing over rays along which it changes only by rounding."""
    _scale_objective(tableau, sign)
    progress = 0.0
    farthest = TOLERANCES.longest_edge * (1 + tableau.state.largest_value)
    while True:
        reason, entering, fall = optimise(tableau, TOLERANCES.probe_slope, enough - progress, farthest, pause)
        progress += fall
        if reason != StopReason.RAY or not _is_constant(tableau, entering):
            return reason, entering, progress
        tableau.reduced_cost[entering] = 0.0


@inline
def _is_constant(tableau: Tableau, entering: int) -> bool:
    """Whether the probe's slope along a ray is only rounding. Such a ray must not end the walk."""
    basic = tableau.basic
    sizes = splat(1.0)
    for at in range(low(basic), basic.state.end, LANES):
        sizes = larger(magnitude(load(basic.pivot_vector, at)), sizes)
    return bool(abs(tableau.reduced_cost[entering]) <= TOLERANCES.ray_slope * largest(sizes))


@inline
def _scale_objective(tableau: Tableau, factor: float) -> None:
    for at in range(low(tableau.nonbasic), tableau.nonbasic.state.end, LANES):
        store(tableau.reduced_cost, at, load(tableau.reduced_cost, at) * factor)
