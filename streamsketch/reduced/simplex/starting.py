"""Where a solve starts, and the mean request, whose optimum is a good reference."""

from __future__ import annotations

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    count_lanes,
    load,
)
from streamsketch.lp.batch import LARGEST, BatchArrays
from streamsketch.reduced.basis.lifting import refine_values
from streamsketch.reduced.basis.partition import count_exchanged, low, return_to_reference
from streamsketch.reduced.basis.tableau import Tableau
from streamsketch.reduced.engine_state import Stream
from streamsketch.reduced.simplex.dual import count_infeasible
from streamsketch.reduced.simplex.primal import gains, set_objective

_MOST_CHECKS_SKIPPED = 16
_PIVOT_EXCHANGES = 200
"""A pivot's work is about this plus twice the exchanges so far, of which a new start has half on average."""


@kernel
def choose_start(tableau: Tableau, stream: Stream, prices: int, tolerance: float, bounds_move: bool) -> None:
    """Start from the previous answer or from the reference, whichever has fewer wrong signs and broken bounds.

    Time series favour the first and independent draws the second. The check is mostly skipped while the reference wins.
    """
    state = stream.state
    nonbasic = tableau.nonbasic
    if state.checks_skipped <= 0:
        set_objective(tableau, stream.prices, prices)
        here = there = 0
        if bounds_move:
            refine_values(tableau)
            here = count_infeasible(tableau, tableau.basic.value, low(tableau.basic))
            there = count_infeasible(tableau, tableau.basic.reference_value, tableau.basic.slots)
        for at in range(low(nonbasic), nonbasic.state.end, LANES):
            here += count_lanes(gains(nonbasic, nonbasic.value, at, load(tableau.reduced_cost, at)) > tolerance)
        for at in range(nonbasic.slots, nonbasic.state.end, LANES):
            reduced = load(stream.prices, prices + at - nonbasic.slots)
            there += count_lanes(gains(nonbasic, nonbasic.reference_value, at, reduced) > tolerance)
        exchanged = count_exchanged(nonbasic)
        is_nearer = here * (_PIVOT_EXCHANGES + 2 * exchanged) < there * (_PIVOT_EXCHANGES + exchanged)
        if is_nearer or (here <= there and exchanged <= 2 * LANES * (state.warm_start_misses == 0)):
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


@inline
def add_to_sum(stream: Stream, rows: BatchArrays, index: int) -> None:
    """cost_sum += c / max |c|"""
    if rows.sizes[index, LARGEST] > 1e-300:
        cost = rows.costs[index]
        scale = 1.0 / rows.sizes[index, LARGEST]
        for j in range(len(cost)):
            stream.cost_sum[j] += scale * cost[j]
        stream.state.summed += 1


@inline
def add_parameters_to_sum(stream: Stream, requests: FloatArray) -> None:
    for index in range(len(requests)):
        for k in range(requests.shape[1]):
            stream.cost_sum[k] += requests[index, k]
    stream.state.summed += len(requests)
