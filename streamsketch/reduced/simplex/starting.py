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
from streamsketch.reduced.engine_state import Stream, StreamState
from streamsketch.reduced.simplex.dual import count_infeasible
from streamsketch.reduced.simplex.primal import gains, set_objective

_MOST_CHECKS_SKIPPED = 16
"""While the reference keeps being the better start, the previous answer is tried only once in this many costs."""
_PIVOT_EXCHANGES = 200
"""The work of a pivot is proportional to this number plus twice the variables exchanged since the reference. A solve
that starts at the reference has, on average, half as many of those."""
_FEW_EXCHANGES = 2 * LANES
"""A basis this near to the reference wins a draw, unless the reference has lately been the better start."""
_FOLLOWING = 3
"""A stream is a time series if the previous answer was the better start this many times as often as the reference."""
_TINIEST_COST = 1e-300
"""The inverse of a smaller size could overflow."""


@kernel
def choose_start(tableau: Tableau, stream: Stream, prices: int, tolerance: float, bounds_move: bool) -> None:
    """Start from the previous answer or from the reference, whichever has fewer wrong signs and broken bounds.

    Time series favour the first and independent draws the second. The check is mostly skipped while the reference wins.
    """
    state = stream.state
    if state.checks_skipped <= 0:
        if _stays_at_previous_answer(tableau, stream, prices, tolerance, bounds_move):
            state.warm_start_misses = max(state.warm_start_misses - 2, 0)
            return
        state.warm_start_misses = min(state.warm_start_misses + 1, _MOST_CHECKS_SKIPPED)
        state.checks_skipped = state.warm_start_misses - 1
    state.checks_skipped -= 1
    state.reference_starts += 1
    start_at_reference(tableau, stream, prices)


@inline
def start_at_reference(tableau: Tableau, stream: Stream, prices: int) -> None:
    return_to_reference(tableau.basic, tableau.nonbasic)
    tableau.state.exact_at = tableau.state.pivots
    set_objective(tableau, stream.prices, prices)


@inline
def _stays_at_previous_answer(
    tableau: Tableau, stream: Stream, prices: int, tolerance: float, bounds_move: bool
) -> bool:
    """Whether the previous answer looks like a better start than the reference.

    A *fault* is a reduced cost of the wrong sign, or a value out of bounds. Each is taken to need one pivot, and a
    pivot takes longer the farther its basis is from the reference.
    """
    basic, nonbasic = tableau.basic, tableau.nonbasic
    set_objective(tableau, stream.prices, prices)
    faults_here = 0
    faults_at_reference = 0
    if bounds_move:
        refine_values(tableau)
        faults_here = count_infeasible(tableau, basic.value, low(basic))
        faults_at_reference = count_infeasible(tableau, basic.reference_value, basic.slots)
    for at in range(low(nonbasic), nonbasic.state.end, LANES):
        faults_here += count_lanes(gains(nonbasic, nonbasic.value, at, load(tableau.reduced_cost, at)) > tolerance)
    for at in range(nonbasic.slots, nonbasic.state.end, LANES):
        reduced = load(stream.prices, prices + at - nonbasic.slots)
        faults_at_reference += count_lanes(gains(nonbasic, nonbasic.reference_value, at, reduced) > tolerance)

    exchanged = count_exchanged(nonbasic)
    work_here = faults_here * (_PIVOT_EXCHANGES + 2 * exchanged)
    work_at_reference = faults_at_reference * (_PIVOT_EXCHANGES + exchanged)
    few_exchanges = _FEW_EXCHANGES if stream.state.warm_start_misses == 0 else 0
    is_as_good = faults_here <= faults_at_reference and exchanged <= few_exchanges
    stays = work_here < work_at_reference or is_as_good
    if stays and faults_here < faults_at_reference:
        stream.state.warm_starts += 1
    return stays


def is_time_series(state: StreamState) -> bool:
    """Judged by the starts since the last refresh."""
    return bool(state.warm_starts > _FOLLOWING * (state.reference_starts + 1))


is_time_series_in_kernel = inline(is_time_series)


@inline
def add_to_sum(stream: Stream, rows: BatchArrays, index: int) -> None:
    """cost_sum += c / max |c|"""
    if rows.sizes[index, LARGEST] > _TINIEST_COST:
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
