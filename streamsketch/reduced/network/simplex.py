"""The primal network simplex, with a list of candidates for the entering arc. It starts from the last optimal tree."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import LANES, first_lane, gather, load
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.tableau import TableauState
from streamsketch.reduced.network.pivoting import UNBOUNDED, pivot
from streamsketch.reduced.network.tree import MOST_CANDIDATES, FlowNetwork, renew_potentials
from streamsketch.reduced.prices import NETWORK_NODE_WORK, NETWORK_PRICING_WORK
from streamsketch.reduced.stops import StopReason

NO_ARC = -1
_ENTRIES_AN_ARC = 2


@kernel
def optimise_network(
    form: StandardForm, network: FlowNetwork, counts: TableauState, cost: FloatArray, tie: float, pause: int
) -> StopReason:
    """Pivot until no arc gains, or until the work has reached `pause`. `tie` is the cost's own tolerance on ties."""
    for j in range(form.d):
        network.cost[j] = cost[j] * form.sign
    network.state.largest_potential = 0.0
    counts.work += NETWORK_NODE_WORK * renew_potentials(network, form.m)
    tolerance = TOLERANCES.pricing * tie
    while counts.work < pause:
        largest_dual = network.state.largest_potential * network.state.largest_unit
        rounding = _ENTRIES_AN_ARC * TOLERANCES.dual_rounding * largest_dual
        listed = _list_candidates(network, counts, tolerance, tie + rounding)
        if not listed:
            return StopReason.DONE
        while True:
            counts.work += listed
            entering, listed = _best_candidate(network, listed, tolerance)
            if entering == NO_ARC:
                break
            work = pivot(network, entering)
            if work == UNBOUNDED:
                return StopReason.NEEDS_TABLEAU
            counts.work += work
            counts.pivots += 1
    return StopReason.PAUSED


@inline
def _list_candidates(network: FlowNetwork, counts: TableauState, tolerance: float, tie: float) -> int:
    """Go on through the arcs until enough of them gain, or once around. Returns how many were listed.

    gain = -way * d,  where d = cost - potential[tail] + potential[head]
    """
    state = network.state
    at = state.cursor
    listed = 0
    ties = 0
    vectors = 0
    while listed < MOST_CANDIDATES and LANES * vectors < state.priced_arcs:
        fall = gather(network.potential, network.tail, at) - gather(network.potential, network.head, at)
        gain = (fall - load(network.cost, at)) * load(network.way, at)
        ties |= gain >= -tie
        gaining = gain > tolerance
        while gaining:
            network.candidates[np.uint64(listed)] = at + first_lane(gaining)
            listed += 1
            gaining &= gaining - 1
        at = at + LANES if at + LANES < state.priced_arcs else 0
        vectors += 1
    state.cursor = at
    state.has_ties = ties != 0
    counts.work += NETWORK_PRICING_WORK * vectors
    return listed


@inline
def _best_candidate(network: FlowNetwork, listed: int, tolerance: float) -> tuple[int, int]:
    """The arc that gains most, or NO_ARC. Drops the arcs that gain no longer, and also returns how many are left."""
    best_gain = tolerance
    best = NO_ARC
    kept = 0
    for k in range(listed):
        arc = network.candidates[k]
        at = np.uint64(arc)
        fall = network.potential[network.tail[at]] - network.potential[network.head[at]]
        gain = (fall - network.cost[at]) * network.way[at]
        network.candidates[np.uint64(kept)] = arc
        kept += gain > tolerance
        best = arc if gain > best_gain else best
        best_gain = gain if gain > best_gain else best_gain
    return best, kept
