"""The containment test on the compiled path: does the probe's reading change over the optimal face?"""

from __future__ import annotations

import math

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import LANES, fill, fma, larger, largest, load, magnitude, select, splat, store
from streamsketch.lp.face import Probe
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.lifting import write_edge
from streamsketch.reduced.lines import line_dot
from streamsketch.reduced.side import NOBODY, low, tableau_line
from streamsketch.reduced.simplex import Outcome, longest_step, optimise, set_objective
from streamsketch.reduced.tableau import Tableau


@inline
def confine_to_face(tableau: Tableau, base: float, rounding: float) -> bool:
    """Bar every variable whose reduced cost is not zero. Returns whether a nonbasic one is left that can move."""
    basic, nonbasic, reduced = tableau.basic, tableau.nonbasic, tableau.reduced_cost
    # The places of basic variables, and empty slots, have a reduced cost of zero without being ties.
    for slot in range(basic.count["first"], basic.slots):
        reduced[basic.home[slot]] = np.inf
    for slot in range(low(nonbasic), nonbasic.slots):
        if slot < nonbasic.count["first"] or nonbasic.home[slot] == NOBODY:
            reduced[slot] = np.inf
    for index in range(nonbasic.count["end"], (nonbasic.count["end"] + LANES - 1) & -LANES):
        reduced[index] = np.inf
    movable = 0
    for at in range(low(nonbasic), nonbasic.count["end"], LANES):
        tied = magnitude(load(reduced, at)) <= fma(rounding, load(tableau.column_norm, at), base)
        movable |= tied & (load(nonbasic.lower, at) < load(nonbasic.upper, at))
        store(tableau.weight, at, load(tableau.weight, at) * select(tied, 1.0, -1.0))
    reduced[NOBODY] = 0.0
    return movable != 0


@kernel
def price_probe(form: StandardForm, tableau: Tableau, probe: Probe, prices: FloatArray) -> None:
    """prices = g_W + T' g_B for the probe's normal g; only for columns added since the counter `probed` was zeroed."""
    basic, nonbasic, slots = tableau.basic, tableau.nonbasic, tableau.basic.slots
    width = nonbasic.count["end"] - slots
    if tableau.count["probed"] == width:
        return
    fill(basic.line, slots, basic.count["end"], 0.0)
    for k in range(basic.count["shown"]):
        basic.line[basic.shown[k]] = probe.normal[basic.variable[basic.shown[k]]]
    for column in range(tableau.count["probed"], width):
        j = nonbasic.variable[slots + column]
        prices[column] = (probe.normal[j] if j < form.d else 0.0) + line_dot(tableau.columns, column, basic.line, slots)
    store(prices, width, 0.0)
    tableau.count["probed"] = width


@inline
def walk_face(tableau: Tableau, prices: FloatArray, sign: float, enough: float) -> tuple[Outcome, int]:
    """Minimise `sign` times the probe over the face. The counter `progress` tells how far it fell."""
    set_objective(tableau, prices, 0)
    return _descend(tableau, sign, enough)


@inline
def is_flat(tableau: Tableau, prices: FloatArray, suspect: float) -> bool:
    """Whether the probe changes by less than `suspect` over the face."""
    if walk_face(tableau, prices, 1.0, suspect)[0] != Outcome.DONE or tableau.count["progress"] >= suspect:
        return False
    return _descend(tableau, -1.0, suspect)[0] == Outcome.DONE and tableau.count["progress"] < suspect


@inline
def write_sloping_edges(tableau: Tableau, prices: FloatArray, moves: FloatArray) -> int:
    """Write moves along edges of the face that leave this vertex and change the probe. Returns how many."""
    basic, nonbasic, found = tableau.basic, tableau.nonbasic, 0
    set_objective(tableau, prices, 0)
    reach = 1 + tableau.count["largest_value"]
    for entering in range(nonbasic.count["first"], nonbasic.count["end"]):
        if found == len(moves):
            break
        if tableau.weight[entering] > 0 and abs(tableau.reduced_cost[entering]) > TOLERANCES.ray_slope:
            value, lower, upper = nonbasic.value[entering], nonbasic.lower[entering], nonbasic.upper[entering]
            direction, room = (1.0, upper - value) if value < upper else (-1.0, value - lower)
            tableau_line(basic, nonbasic, tableau.columns, entering, TOLERANCES.drop)
            _, longest, edge_norm = longest_step(tableau, direction)
            step = min(room, longest, reach / math.sqrt(edge_norm))
            if step * math.sqrt(edge_norm) > TOLERANCES.shortest_edge * reach:
                write_edge(tableau, entering, direction * step, moves[found])
                found += 1
    return found


@inline
def _descend(tableau: Tableau, sign: float, enough: float) -> tuple[Outcome, int]:
    _scale_objective(tableau, sign)
    tableau.count["progress"] = 0.0
    farthest = TOLERANCES.longest_edge * (1 + tableau.count["largest_value"])
    while True:
        outcome, entering = optimise(tableau, TOLERANCES.probe_slope, enough, farthest)
        if outcome != Outcome.RAY or not _is_level(tableau, entering):
            return outcome, entering
        tableau.reduced_cost[entering] = 0.0


@inline
def _is_level(tableau: Tableau, entering: int) -> bool:
    """Whether the probe's slope along a ray is only rounding. Such a ray must not end the walk."""
    basic, sizes = tableau.basic, splat(1.0)
    for at in range(low(basic), basic.count["end"], LANES):
        sizes = larger(magnitude(load(basic.line, at)), sizes)
    return bool(abs(tableau.reduced_cost[entering]) <= TOLERANCES.ray_slope * largest(sizes))


@inline
def _scale_objective(tableau: Tableau, factor: float) -> None:
    for at in range(low(tableau.nonbasic), tableau.nonbasic.count["end"], LANES):
        store(tableau.reduced_cost, at, load(tableau.reduced_cost, at) * factor)
