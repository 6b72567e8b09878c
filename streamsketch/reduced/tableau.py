"""The reduced LP: `T = -inv(B) N[:, W]` for the working set W, without its zero rows. It grows column by column."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import counters, inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    aligned_zeros,
    fill,
    first_lane,
    fma,
    load,
    load_tile,
    magnitude,
    padded,
    select,
    splat,
    store,
    store_tile,
)
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.factor import Reference, solve
from streamsketch.reduced.lines import Lines, begin_line, extend_line, new_lines, room_to_extend
from streamsketch.reduced.side import Side, new_side, return_to_reference

UNMOVED = -1
_FIRST_POOL = 256


class Tableau(NamedTuple):
    basic: Side
    nonbasic: Side
    rows: Lines
    columns: Lines
    row_of: IntArray
    """For each row of B its row of T, or UNMOVED."""
    source: IntArray
    """For each row of T its row of B."""
    known: BoolArray
    """The variables that are reference-basic or in the working set."""
    last_used: IntArray
    """For each variable, the clock when it last took part in a pivot or joined the working set."""
    # These follow the nonbasic side's indices.
    reduced_cost: FloatArray
    column_norm: FloatArray
    weight: FloatArray
    """Devex estimates of 1 / |edge|^2. A negative weight bars a variable from entering."""
    reference_weight: FloatArray
    # Work space.
    residual: FloatArray
    touched: IntArray
    solved: FloatArray
    gathered: FloatArray
    tile: FloatArray
    count: Any


def new_tableau(form: StandardForm, slots: int) -> Tableau:
    """Only the pools of T and the corner grow later; every vector has room for the whole model."""
    d, m = form.d, form.m
    reduced_cost, column_norm, weight, reference_weight = (aligned_zeros(slots + d + LANES) for _ in range(4))
    column_norm[:slots] = 1.0
    return Tableau(
        basic=new_side(slots, m),
        nonbasic=new_side(slots, d),
        rows=new_lines(m, _FIRST_POOL),
        columns=new_lines(d, _FIRST_POOL),
        row_of=np.full(m, UNMOVED, np.int64),
        source=np.zeros(m, np.int64),
        known=np.zeros(d + m, np.bool_),
        last_used=np.zeros(d + m, np.int64),
        reduced_cost=reduced_cost,
        column_norm=column_norm,
        weight=weight,
        reference_weight=reference_weight,
        residual=aligned_zeros(slots + m + LANES),
        touched=np.zeros(m, np.int64),
        solved=aligned_zeros(LANES * (m + 1)),
        gathered=aligned_zeros(LANES * padded(m)),
        tile=aligned_zeros(LANES * LANES),
        count=counters(
            clock=int,
            work=int,
            pivots=int,
            exact_at=int,
            progress=float,
            largest_value=float,
            probed=int,
            wanted_rows=int,
            wanted_columns=int,
        ),
    )


@kernel
def clear(tableau: Tableau, reference: Reference) -> None:
    """Empty the working set, ready for another reference."""
    return_to_reference(tableau.basic, tableau.nonbasic)
    for side in tableau.basic, tableau.nonbasic:
        side.count["end"], side.count["shown"] = side.slots, 0
    tableau.rows.count["used"] = tableau.columns.count["used"] = 0
    tableau.count["probed"] = tableau.count["largest_value"] = 0
    for j in range(len(tableau.known)):
        tableau.known[j] = False
    for i in range(len(reference.basic)):
        tableau.known[reference.basic[i]], tableau.row_of[i] = True, UNMOVED
        tableau.count["largest_value"] = max(tableau.count["largest_value"], abs(reference.values[reference.basic[i]]))


@kernel
def add_columns(form: StandardForm, reference: Reference, tableau: Tableau, variables: IntArray) -> int:
    """Add variables to the working set, leaving the current basis as it is.

    Returns how many fitted. If not all, the counters `wanted_*` tell the pool sizes that the next ones need.
    """
    done = 0
    while done < len(variables):
        width = tableau.nonbasic.count["end"] - tableau.nonbasic.slots
        lane = width % LANES  # each new column is solved in the lane that it has in the chunks of the rows
        group = min(LANES - lane, len(variables) - done)
        fill(tableau.solved, 0, LANES * form.m, 0.0)
        for k in range(group):
            j = variables[done + k]
            for at in range(form.matrix.start[j], form.matrix.start[j + 1]):
                tableau.solved[LANES * form.matrix.row[at] + lane + k] = -form.matrix.value[at]
        solve(reference, tableau.solved)
        nonzeros = _list_nonzero_rows(form, tableau, group)
        if not _has_room(tableau):
            break
        for k in range(group):
            index = _enrol(form, reference, tableau.nonbasic, variables[done + k])
            tableau.known[variables[done + k]] = True
            tableau.column_norm[index] = form.column_norm[variables[done + k]]
        _extend_rows(form, reference, tableau, nonzeros, width - lane)
        _write_columns(tableau, width - lane, lane, group)
        done += group
    return done


@inline
def _list_nonzero_rows(form: StandardForm, tableau: Tableau, group: int) -> int:
    """List in `touched` the rows of B that the solved columns move, and work out the room that they need."""
    nonzeros, wanted = 0, tableau.rows.count["used"]
    for i in range(form.m):
        entries = load(tableau.solved, LANES * i)
        large = magnitude(entries) > TOLERANCES.drop
        if large:
            store(tableau.solved, LANES * i, select(large, entries, 0.0))
            tableau.touched[nonzeros] = i
            nonzeros += 1
            wanted += 2 if tableau.row_of[i] == UNMOVED else room_to_extend(tableau.rows, tableau.row_of[i])
    tableau.count["wanted_rows"] = wanted
    tableau.count["wanted_columns"] = tableau.columns.count["used"] + group * min(nonzeros, form.m // LANES + 1)
    return nonzeros


@inline
def _has_room(tableau: Tableau) -> bool:
    rows_fit = tableau.count["wanted_rows"] <= len(tableau.rows.place)
    return bool(rows_fit and tableau.count["wanted_columns"] <= len(tableau.columns.place))


@inline
def _enrol(form: StandardForm, reference: Reference, side: Side, variable: int) -> int:
    index = side.count["end"]
    side.count["end"] += 1
    side.variable[index], side.snap[index] = variable, 1 / max(form.column_norm[variable], 1)
    side.lower[index], side.upper[index] = form.lower[variable], form.upper[variable]
    side.value[index] = side.reference_value[index] = reference.values[variable]
    if variable < form.d:
        side.shown[side.count["shown"]] = index
        side.count["shown"] += 1
    return index  # type: ignore[no-any-return]


@inline
def _extend_rows(form: StandardForm, reference: Reference, tableau: Tableau, nonzeros: int, chunk: int) -> None:
    """Also leaves the new entries in `gathered`, in the order of T's rows."""
    for k in range(nonzeros):
        i = tableau.touched[k]
        if tableau.row_of[i] == UNMOVED:
            row = _enrol(form, reference, tableau.basic, reference.basic[i]) - tableau.basic.slots
            tableau.row_of[i], tableau.source[row] = row, i
            begin_line(tableau.rows, row, 0)
        entries = load(tableau.solved, LANES * i)
        extend_line(tableau.rows, tableau.row_of[i], chunk, entries)
        store(tableau.gathered, LANES * tableau.row_of[i], entries)


@inline
def _write_columns(tableau: Tableau, chunk: int, first: int, group: int) -> None:
    """Store the gathered columns with their exact edge weights, and clear `gathered`."""
    gathered, columns, height = tableau.gathered, tableau.columns, tableau.basic.count["end"] - tableau.basic.slots
    squares, lengths = splat(1.0), splat(0.0)
    for row in range(0, height, LANES):
        present = 0
        for k in range(LANES):
            entries = load(gathered, LANES * (row + k))
            squares, present = fma(entries, entries, squares), present | (entries != 0.0)
        lengths = lengths + select(present, 1.0, 0.0)
        tableau.touched[row // LANES] = present
    at = tableau.nonbasic.slots + chunk
    new = ((1 << group) - 1) << first
    store(tableau.reference_weight, at, select(new, 1.0 / squares, load(tableau.reference_weight, at)))
    store(tableau.solved, 0, lengths)
    for lane in range(first, first + group):
        begin_line(columns, chunk + lane, int(tableau.solved[lane]))
    for row in range(0, height, LANES):
        present = tableau.touched[row // LANES]
        if present:
            store_tile(gathered, LANES * row, LANES, LANES, load_tile(gathered, LANES * row, LANES, LANES))
            while present:
                lane = first_lane(present)
                extend_line(columns, chunk + lane, row, load(gathered, LANES * (row + lane)))
                present &= present - 1
            fill(gathered, LANES * row, LANES * (row + LANES), 0.0)
