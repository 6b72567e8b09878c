"""A pivot of the network simplex: flow goes around the cycle that the entering arc closes in the tree."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from streamsketch.jit.compiling import inline, kernel
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.network.tree import (
    BARRED,
    NO_NODE,
    FlowNetwork,
    follow_parent,
    rehang,
    renew_potentials,
    upward_sign,
)
from streamsketch.reduced.prices import NETWORK_NODE_WORK

UNBOUNDED = -1
_PIVOT_OVERHEAD = 100
"""The work of a pivot beyond that for the nodes that it visits."""


class Cycle(NamedTuple):
    """Flow goes from `source` to `sink` on the entering arc, up the tree to `apex`, and down again to `source`."""

    source: int
    sink: int
    apex: int
    step: float
    """The most flow that the cycle has room for."""
    blocked: int
    """The node whose parent arc then meets a bound, or NO_NODE if the entering arc does."""
    is_above_sink: bool
    """Whether that node is on the way up."""


@kernel
def pivot(network: FlowNetwork, entering: int) -> int:
    """Returns the work, or UNBOUNDED if no arc of the cycle meets a bound."""
    cycle = _ratio_test(network, entering)
    if cycle.step == np.inf:
        return UNBOUNDED
    visited = network.depth[cycle.source] + network.depth[cycle.sink] - 2 * network.depth[cycle.apex]
    if cycle.step > 0.0:
        _send_flow(network, entering, cycle)
    if cycle.blocked == NO_NODE:
        _rest_on_bound(network, entering, network.way[entering] > 0)
    else:
        visited += _exchange(network, entering, cycle)
    return _PIVOT_OVERHEAD + NETWORK_NODE_WORK * visited  # type: ignore[no-any-return]


@inline
def _ratio_test(network: FlowNetwork, entering: int) -> Cycle:
    """Of arcs that block together, the last one from the apex on leaves. That is Cunningham's rule against cycling."""
    source, sink = _ends_of_move(network, entering)
    down_room = up_room = np.inf
    down_blocked = up_blocked = NO_NODE
    down, up = source, sink
    while down != up:
        if network.depth[np.uint64(down)] >= network.depth[np.uint64(up)]:
            room = _room(network, down, -1.0)
            if room < down_room:
                down_room, down_blocked = room, down
            down = network.parent[np.uint64(down)]
        else:
            room = _room(network, up, 1.0)
            if room <= up_room:
                up_room, up_blocked = room, up
            up = network.parent[np.uint64(up)]
    span = network.upper[entering] - network.lower[entering]
    if up_room <= min(span, down_room):
        return Cycle(source, sink, up, up_room, up_blocked, True)
    if span <= down_room:
        return Cycle(source, sink, up, span, NO_NODE, False)
    return Cycle(source, sink, up, down_room, down_blocked, False)


@inline
def _ends_of_move(network: FlowNetwork, arc: int) -> tuple[int, int]:
    """From which node to which the entering arc will carry more flow."""
    tail, head = np.int64(network.tail[arc]), np.int64(network.head[arc])
    return (tail, head) if network.way[arc] > 0 else (head, tail)  # type: ignore[return-value]


@inline
def _room(network: FlowNetwork, node: int, way: float) -> float:
    """How much more can flow from the node to its parent if `way` is 1, or from its parent to it if `way` is -1."""
    rises = upward_sign(network, node) == way
    arc = np.uint64(network.parent_arc[np.uint64(node)])
    room: float = network.upper[arc] - network.flow[arc] if rises else network.flow[arc] - network.lower[arc]
    return max(room, 0.0)


@inline
def _send_flow(network: FlowNetwork, entering: int, cycle: Cycle) -> None:
    state = network.state
    state.largest_flow = max(state.largest_flow, cycle.step)
    rounding = TOLERANCES.snap_share * state.largest_flow
    _add_flow(network, entering, math.copysign(cycle.step, network.way[entering]), rounding)
    for node, step in (cycle.source, -cycle.step), (cycle.sink, cycle.step):
        while node != cycle.apex:
            _add_flow(network, network.parent_arc[node], upward_sign(network, node) * step, rounding)
            node = network.parent[node]


@inline
def _add_flow(network: FlowNetwork, arc: int, change: float, near: float) -> None:
    """A flow that ends past a bound, or near one or near zero, goes exactly there."""
    flow = network.flow[arc] + change
    if flow - network.lower[arc] <= near:
        flow = network.lower[arc]
    elif network.upper[arc] - flow <= near:
        flow = network.upper[arc]
    elif abs(flow) <= near:
        flow = 0.0
    network.flow[arc] = flow


@inline
def _rest_on_bound(network: FlowNetwork, arc: int, has_risen: bool) -> None:
    network.flow[arc] = network.upper[arc] if has_risen else network.lower[arc]
    if network.lower[arc] == network.upper[arc]:
        network.way[arc] = BARRED
    else:
        network.way[arc] = -network.unit[arc] if has_risen else network.unit[arc]


@inline
def _exchange(network: FlowNetwork, entering: int, cycle: Cycle) -> int:
    """The entering arc takes the blocked one's place in the tree. Returns how many nodes get a new potential."""
    leaving = network.parent_arc[cycle.blocked]
    leads_up = upward_sign(network, cycle.blocked) > 0
    _rest_on_bound(network, leaving, leads_up == cycle.is_above_sink)
    network.way[entering] = BARRED
    inner, outer = (cycle.sink, cycle.source) if cycle.is_above_sink else (cycle.source, cycle.sink)
    rehang(network, cycle.blocked, inner, outer, entering)
    follow_parent(network, inner, outer)
    return renew_potentials(network, inner)
