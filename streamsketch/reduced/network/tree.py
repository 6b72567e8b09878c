"""A basis of a flow problem is a spanning tree, and its duals are the potentials of the nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import LANES, aligned_rows, padded
from streamsketch.jit.structs import Struct
from streamsketch.lp.standard_form import Basis, StandardForm, units_of
from streamsketch.reduced.network.graph import Graph

NO_NODE = -1
BARRED = np.nan
"""The `way` of an arc that is in the tree or is fixed. Its gain then passes no comparison."""
MOST_CANDIDATES = 96
"""The length of the list from which entering arcs are chosen. Any from 32 to 128 gave about the same speed."""


class NetworkState(Struct):
    is_in_use: int
    priced_arcs: int
    """The arcs from here on are all fixed, as those of equations are."""
    cursor: int
    """Where the search for entering arcs goes on."""
    largest_potential: float
    """For the cost in hand."""
    largest_flow: float
    """Since the tree was built. The rounding of the flows follows it."""
    largest_unit: float
    has_ties: int
    """Whether some arc outside the last optimal tree has a reduced cost of zero."""


class FlowNetwork(NamedTuple):
    """Costs, flows and potentials are in the model's units, in which every entry of the matrix is 1 or -1."""

    # One entry an arc.
    tail: NDArray[np.uint32]
    head: NDArray[np.uint32]
    cost: FloatArray
    flow: FloatArray
    lower: FloatArray
    upper: FloatArray
    unit: FloatArray
    """The flow that is 1 in the standard form, in whose units the tolerances are."""
    way: FloatArray
    """The unit if the arc's flow may rise from its bound, the negated unit if it may fall, or BARRED."""
    known: BoolArray
    """True throughout: the simplex prices every arc, so the proof has none to name."""
    # One entry a node.
    dual_factor: FloatArray
    """Turns a potential into the dual of the standard form's row."""
    potential: FloatArray
    parent: IntArray
    parent_arc: IntArray
    depth: IntArray
    first_child: IntArray
    next_sibling: IntArray
    previous_sibling: IntArray
    # Work space.
    queue: IntArray
    candidates: IntArray
    state: NetworkState


def _bare_network(arcs: int, nodes: int) -> FlowNetwork:
    """Room for whole vectors of arcs, all barred."""
    tail, head = np.zeros((2, padded(arcs)), np.uint32)
    cost, flow, lower, upper, unit, way = aligned_rows(6, arcs)
    way[:] = BARRED
    parent, parent_arc, depth, first_child, next_sibling, previous_sibling, queue = np.full((7, nodes), NO_NODE)
    return FlowNetwork(
        tail=tail,
        head=head,
        cost=cost,
        flow=flow,
        lower=lower,
        upper=upper,
        unit=unit,
        way=way,
        known=np.ones(arcs, np.bool_),
        dual_factor=np.zeros(nodes),
        potential=np.zeros(nodes),
        parent=parent,
        parent_arc=parent_arc,
        depth=depth,
        first_child=first_child,
        next_sibling=next_sibling,
        previous_sibling=previous_sibling,
        queue=queue,
        candidates=np.zeros(MOST_CANDIDATES + LANES, np.int64),
        state=NetworkState.zeros(),
    )


NO_NETWORK = _bare_network(0, 1)
"""Stands in while the tableau is in use. Nothing writes to it."""


def network_at(form: StandardForm, graph: Graph, basis: Basis) -> FlowNetwork | None:
    """For a basis that is not singular. None if it leaves a variable between its bounds."""
    arcs, root = form.d + form.m, form.m
    can_enter = form.lower < form.upper
    priced_arcs = int(np.flatnonzero(can_enter).max(initial=0)) + 1
    can_enter[basis.basic] = False
    is_at_lower, is_at_upper = basis.values == form.lower, basis.values == form.upper
    if (can_enter & ~is_at_lower & ~is_at_upper).any():
        return None
    tails, heads = graph.tail[basis.basic], graph.head[basis.basic]
    tree = sp.csr_array((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1))
    _, parent = breadth_first_order(tree, root, directed=False)

    network = _bare_network(arcs, root + 1)
    network.tail[:arcs] = graph.tail
    network.head[:arcs] = graph.head
    units = units_of(form)
    network.unit[:arcs] = units
    network.flow[:arcs] = units * basis.values
    network.lower[:arcs] = units * form.lower
    network.upper[:arcs] = units * form.upper
    network.way[:arcs] = np.where(can_enter, np.where(is_at_lower, units, -units), BARRED)
    network.dual_factor[:root] = graph.row_sign * units[form.d :]
    network.parent[:root] = parent[:root]
    network.parent_arc[np.where(parent[tails] == heads, tails, heads)] = basis.basic
    network.depth[root] = 0
    _link_children(network)
    network.state.is_in_use = True
    network.state.priced_arcs = priced_arcs
    network.state.largest_flow = np.abs(network.flow).max()
    network.state.largest_unit = units[:priced_arcs].max()
    return network


def _link_children(network: FlowNetwork) -> None:
    nodes = np.argsort(network.parent[:-1], kind="stable")
    parents = network.parent[nodes]
    follows_sibling = np.r_[False, parents[1:] == parents[:-1]]
    later = np.flatnonzero(follows_sibling)
    network.first_child[parents[~follows_sibling]] = nodes[~follows_sibling]
    network.next_sibling[nodes[later - 1]] = nodes[later]
    network.previous_sibling[nodes[later]] = nodes[later - 1]


def basis_of(form: StandardForm, network: FlowNetwork) -> Basis:
    return Basis(np.sort(network.parent_arc[: form.m]), network.flow[: form.d + form.m] / units_of(form))


@kernel
def renew_potentials(network: FlowNetwork, top: int) -> int:
    """Set the depths and the potentials of the nodes below `top`, so that each arc of the tree has d = 0.

    Returns how many nodes there are, with `top`.
    """
    queue = network.queue
    queue[0] = top
    queued = 1
    done = 0
    largest = network.state.largest_potential
    while done < queued:
        node = queue[np.uint64(done)]
        child = network.first_child[np.uint64(node)]
        while child != NO_NODE:
            largest = max(largest, abs(follow_parent(network, child, node)))
            queue[np.uint64(queued)] = child
            queued += 1
            child = network.next_sibling[np.uint64(child)]
        done += 1
    network.state.largest_potential = largest
    return queued


@inline
def follow_parent(network: FlowNetwork, node: int, parent: int) -> float:
    """potential[tail] = potential[head] + cost, on the arc between the two. Returns the node's potential."""
    arc = np.uint64(network.parent_arc[np.uint64(node)])
    rise = network.cost[arc] * upward_sign(network, node)
    potential: float = network.potential[np.uint64(parent)] + rise
    network.potential[np.uint64(node)] = potential
    network.depth[np.uint64(node)] = network.depth[np.uint64(parent)] + 1
    return potential


@inline
def upward_sign(network: FlowNetwork, node: int) -> float:
    """1 if the arc between the node and its parent leads to the parent, and -1 if it comes from there."""
    arc = np.uint64(network.parent_arc[np.uint64(node)])
    return 1.0 if network.tail[arc] == node else -1.0


@inline
def rehang(network: FlowNetwork, top: int, inner: int, outer: int, entering: int) -> None:
    """Cut off the subtree of `top`, and hang it from `outer` by its node `inner`. The path between those turns over."""
    node, new_parent, new_arc = inner, outer, entering
    while new_parent != top:
        old_parent, old_arc = network.parent[np.uint64(node)], network.parent_arc[np.uint64(node)]
        _leave_parent(network, node)
        _join_parent(network, node, new_parent, new_arc)
        node, new_parent, new_arc = old_parent, node, old_arc


@inline
def _leave_parent(network: FlowNetwork, node: int) -> None:
    before, after = network.previous_sibling[np.uint64(node)], network.next_sibling[np.uint64(node)]
    if before == NO_NODE:
        network.first_child[np.uint64(network.parent[np.uint64(node)])] = after
    else:
        network.next_sibling[np.uint64(before)] = after
    if after != NO_NODE:
        network.previous_sibling[np.uint64(after)] = before


@inline
def _join_parent(network: FlowNetwork, node: int, parent: int, arc: int) -> None:
    after = network.first_child[np.uint64(parent)]
    network.parent[np.uint64(node)] = parent
    network.parent_arc[np.uint64(node)] = arc
    network.first_child[np.uint64(parent)] = node
    network.previous_sibling[np.uint64(node)] = NO_NODE
    network.next_sibling[np.uint64(node)] = after
    if after != NO_NODE:
        network.previous_sibling[np.uint64(after)] = node
