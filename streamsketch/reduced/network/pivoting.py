"""A pivot of the network simplex: flow goes around the cycle that the entering arc closes in the tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.jit.compiling import inline, kernel
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.network.tree import (
    BARRED,
    FALLING,
    NO_NODE,
    RISING,
    Network,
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
def pivot(form: StandardForm, network: Network, entering: int) -> int:
    """Returns the work, or UNBOUNDED if no arc of the cycle meets a bound."""
    cycle = _ratio_test(form, network, entering)
    if cycle.step == np.inf:
        return UNBOUNDED
    visited = network.depth[cycle.source] + network.depth[cycle.sink] - 2 * network.depth[cycle.apex]
    if cycle.step > 0.0:
        _send_flow(form, network, entering, cycle)
    if cycle.blocked == NO_NODE:
        _rest_on_bound(form, network, entering, network.way[entering] == RISING)
    else:
        visited += _exchange(form, network, entering, cycle)
    return _PIVOT_OVERHEAD + NETWORK_NODE_WORK * visited  # type: ignore[no-any-return]


@inline
def _ratio_test(form: StandardForm, network: Network, entering: int) -> Cycle:
    """Of arcs that block together, the last one from the apex on leaves. That is Cunningham's rule against cycling."""
    tail, head = np.int64(network.tail[entering]), np.int64(network.head[entering])
    source, sink = (tail, head) if network.way[entering] == RISING else (head, tail)
    down_room = up_room = np.inf
    down_blocked = up_blocked = NO_NODE
    down, up = source, sink
    while down != up:
        if network.depth[np.uint64(down)] >= network.depth[np.uint64(up)]:
            room = _room(form, network, down, -1.0)
            if room < down_room:
                down_room, down_blocked = room, down
            down = network.parent[np.uint64(down)]
        else:
            room = _room(form, network, up, 1.0)
            if room <= up_room:
                up_room, up_blocked = room, up
            up = network.parent[np.uint64(up)]
    span = form.upper[entering] - form.lower[entering]
    if up_room <= min(span, down_room):
        return Cycle(source, sink, up, up_room, up_blocked, True)
    if span <= down_room:
        return Cycle(source, sink, up, span, NO_NODE, False)
    return Cycle(source, sink, up, down_room, down_blocked, False)


@inline
def _room(form: StandardForm, network: Network, node: int, way: float) -> float:
    """How much more can flow from the node to its parent if `way` is 1, or from its parent to it if `way` is -1."""
    arc = np.uint64(network.parent_arc[np.uint64(node)])
    rises = upward_sign(network, node, arc) == way
    room: float = form.upper[arc] - network.flow[arc] if rises else network.flow[arc] - form.lower[arc]
    return max(room, 0.0)


@inline
def _send_flow(form: StandardForm, network: Network, entering: int, cycle: Cycle) -> None:
    state = network.state
    state.largest_flow = max(state.largest_flow, cycle.step)
    rounding = min(TOLERANCES.snap, TOLERANCES.snap_share * state.largest_flow)
    network.flow[entering] += network.way[entering] * cycle.step
    for node, step in (cycle.source, -cycle.step), (cycle.sink, cycle.step):
        while node != cycle.apex:
            arc = network.parent_arc[node]
            flow = network.flow[arc] + upward_sign(network, node, arc) * step
            network.flow[arc] = _snapped(flow, form.lower[arc], form.upper[arc], rounding)
            node = network.parent[node]


@inline
def _snapped(flow: float, lower: float, upper: float, near: float) -> float:
    """A flow past a bound, or near one or near zero, goes exactly there."""
    if flow - lower <= near:
        return lower
    if upper - flow <= near:
        return upper
    return 0.0 if abs(flow) <= near else flow


@inline
def _rest_on_bound(form: StandardForm, network: Network, arc: int, has_risen: bool) -> None:
    network.flow[arc] = form.upper[arc] if has_risen else form.lower[arc]
    if form.lower[arc] == form.upper[arc]:
        network.way[arc] = BARRED
    else:
        network.way[arc] = FALLING if has_risen else RISING


@inline
def _exchange(form: StandardForm, network: Network, entering: int, cycle: Cycle) -> int:
    """The entering arc takes the blocked one's place in the tree. Returns how many nodes get a new potential."""
    leaving = network.parent_arc[cycle.blocked]
    leads_up = upward_sign(network, cycle.blocked, leaving) > 0
    _rest_on_bound(form, network, leaving, leads_up == cycle.is_above_sink)
    network.way[entering] = BARRED
    inner, outer = (cycle.sink, cycle.source) if cycle.is_above_sink else (cycle.source, cycle.sink)
    rehang(network, cycle.blocked, inner, outer, entering)
    follow_parent(network, inner, outer)
    return renew_potentials(network, inner)
