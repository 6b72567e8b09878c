"""The reduced LP: `T = -inv(B) N[:, W]` for the working set W, without its zero rows. It grows column by column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    aligned_rows,
    aligned_zeros,
    fill,
    first_lane,
    first_lanes,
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
from streamsketch.jit.structs import Struct
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.blocked_matrix import (
    BlockedMatrix,
    begin_row,
    extend_row,
    new_blocked_matrix,
    room_to_extend,
)
from streamsketch.reduced.basis.factor import Reference, solve
from streamsketch.reduced.basis.partition import Partition, new_partition, return_to_reference
from streamsketch.reduced.basis.watching import Watch, begin_watch, new_watch, take_in_column

UNMOVED = -1
"""In `Tableau.row_of`: no variable of the working set moves this basic variable, so T has no row for it."""
STORED = -1
"""In `Tableau.row_room`: this row of T has been copied into `Tableau.rows`."""
UNMEASURED = -1.0
_FIRST_POOL = 256
"""The number of chunks that each of T's two pools starts with."""


class TableauState(Struct):
    clock: int
    """Goes up by one with each cost answered."""
    work: int
    """The work so far, counted in vector operations on eight numbers. See reduced/prices.py."""
    pivots: int
    exact_at: int
    """The number of pivots when the basic values were last computed afresh."""
    largest_value: float
    """The largest basic value since the last refresh; rounding follows it."""
    probed: int
    """The columns of T that have a price for the present probe."""
    reserved_chunks: int
    """The room that the pool of rows keeps for those that are not stored yet."""


class PoolSizes(NamedTuple):
    """Chunks for T by rows and by columns."""

    rows: int
    columns: int


class Tableau(NamedTuple):
    basic: Partition
    nonbasic: Partition
    rows: BlockedMatrix
    columns: BlockedMatrix
    """T, and its transpose."""
    row_room: IntArray
    """For each row of T, STORED, or at least the number of chunks that storing it takes. See stored_rows.py."""
    watch: Watch
    row_of: IntArray
    """For each row of B its row of T, or UNMOVED."""
    source: IntArray
    """For each row of T its row of B."""
    inverse_row_size: FloatArray
    """For each row i of B, |inv(B') e_i|_inf, or UNMEASURED."""
    known: BoolArray
    """The variables that are reference-basic or in the working set."""
    last_used: IntArray
    """For each variable, the clock when it last took part in a pivot or joined the working set."""
    # These follow the nonbasic partition's indices.
    reduced_cost: FloatArray
    column_norm: FloatArray
    weight: FloatArray
    """Devex estimates of 1 / |edge|^2. A negative weight bars a variable from entering."""
    reference_weight: FloatArray
    score: FloatArray
    """By which the primal simplex picks the entering variable."""
    row_weight: FloatArray
    """For the dual simplex, by the basic partition's indices: Devex estimates of 1 / |row|^2."""
    # Work space.
    residual: FloatArray
    touched: IntArray
    solved: FloatArray
    gathered: FloatArray
    tile: FloatArray
    state: TableauState


def new_tableau(form: StandardForm, slots: int) -> Tableau:
    """Only the pools of T and the Schur complement grow later; every vector has room for the whole model."""
    d, m = form.d, form.m
    reduced_cost, column_norm, weight, reference_weight, score = aligned_rows(5, slots + d + LANES)
    column_norm[:slots] = 1.0
    basic, nonbasic = new_partition(slots, m), new_partition(slots, d)
    return Tableau(
        basic=basic,
        nonbasic=nonbasic,
        rows=new_blocked_matrix(m, _FIRST_POOL),
        columns=new_blocked_matrix(d, _FIRST_POOL),
        row_room=np.zeros(m, np.int64),
        watch=new_watch(basic, nonbasic),
        row_of=np.full(m, UNMOVED, np.int64),
        source=np.zeros(m, np.int64),
        inverse_row_size=np.full(m, UNMEASURED),
        known=np.zeros(d + m, np.bool_),
        last_used=np.zeros(d + m, np.int64),
        reduced_cost=reduced_cost,
        column_norm=column_norm,
        weight=weight,
        reference_weight=reference_weight,
        score=score,
        row_weight=aligned_zeros(slots + m + LANES),
        residual=aligned_zeros(slots + m + LANES),
        touched=np.zeros(m, np.int64),
        solved=aligned_zeros(LANES * (m + 1)),
        gathered=aligned_zeros(LANES * padded(m)),
        tile=aligned_zeros(LANES * LANES),
        state=TableauState.zeros(),
    )


@kernel
def clear(form: StandardForm, reference: Reference, tableau: Tableau, watched_rows: IntArray) -> None:
    """Empty the working set, ready for another reference. If any rows of B are given, only those are watched."""
    return_to_reference(tableau.basic, tableau.nonbasic)
    for part in tableau.basic, tableau.nonbasic:
        part.state.end = part.slots
        part.state.structurals = 0
    tableau.rows.state.used = tableau.columns.state.used = 0
    tableau.state.reserved_chunks = 0
    tableau.state.probed = 0
    tableau.state.largest_value = 0
    for j in range(len(tableau.known)):
        tableau.known[j] = False
    for i in range(len(reference.basic)):
        tableau.known[reference.basic[i]] = True
        tableau.row_of[i] = UNMOVED
        tableau.inverse_row_size[i] = UNMEASURED
        tableau.state.largest_value = max(tableau.state.largest_value, abs(reference.values[reference.basic[i]]))
    for i in watched_rows:
        add_empty_row(form, reference, tableau, i)
    begin_watch(tableau.watch, tableau.basic)


@kernel
def add_columns(
    form: StandardForm, reference: Reference, tableau: Tableau, variables: IntArray
) -> tuple[int, PoolSizes]:
    """Add the columns T_j = -inv(B) a_j to the working set, leaving the current basis as it is.

    Returns how many fitted, and if not all, the pools that the next ones need.
    """
    done = 0
    wanted = PoolSizes(0, 0)
    while done < len(variables):
        width = tableau.nonbasic.state.end - tableau.nonbasic.slots
        lane = width % LANES  # each new column is solved in the lane that it has in the chunks of the rows
        group = min(LANES - lane, len(variables) - done)
        fill(tableau.solved, 0, LANES * form.m, 0.0)
        for k in range(group):
            j = variables[done + k]
            for at in range(form.matrix.start[j], form.matrix.start[j + 1]):
                tableau.solved[LANES * form.matrix.row[at] + lane + k] = -form.matrix.value[at]
        solve(reference, tableau.solved)
        nonzeros, wanted = _list_nonzero_rows(form, tableau, group)
        if wanted.rows > len(tableau.rows.place) or wanted.columns > len(tableau.columns.place):
            break
        for k in range(group):
            index = _append_variable(form, reference, tableau.nonbasic, variables[done + k])
            tableau.known[variables[done + k]] = True
            tableau.column_norm[index] = form.column_norm[variables[done + k]]
        _extend_rows(form, reference, tableau, nonzeros, width - lane)
        _write_columns(tableau, width - lane, lane, group)
        for column in range(width, width + group):
            take_in_column(tableau.watch, tableau.basic, tableau.columns, column)
        done += group
    return done, wanted


@inline
def _list_nonzero_rows(form: StandardForm, tableau: Tableau, group: int) -> tuple[int, PoolSizes]:
    """List in `touched` the rows of B that the solved columns move, and work out the room that they need."""
    nonzeros = 0
    wanted = tableau.rows.state.used + tableau.state.reserved_chunks
    for i in range(form.m):
        entries = load(tableau.solved, LANES * i)
        large = magnitude(entries) > TOLERANCES.drop
        if large:
            store(tableau.solved, LANES * i, select(large, entries, 0.0))
            tableau.touched[nonzeros] = i
            nonzeros += 1
            row = tableau.row_of[i]
            is_stored = row != UNMOVED and tableau.row_room[row] == STORED
            wanted += room_to_extend(tableau.rows, row) if is_stored else 1
    return nonzeros, PoolSizes(wanted, tableau.columns.state.used + group * min(nonzeros, form.m // LANES + 1))


@inline
def _append_variable(form: StandardForm, reference: Reference, part: Partition, variable: int) -> int:
    index = part.state.end
    part.state.end += 1
    part.variable[index] = variable
    part.snap[index] = 1 / max(form.column_norm[variable], 1)
    part.lower[index] = form.lower[variable]
    part.upper[index] = form.upper[variable]
    part.value[index] = part.reference_value[index] = reference.values[variable]
    if variable < form.d:
        part.structurals[part.state.structurals] = index
        part.state.structurals += 1
    return index


@inline
def add_empty_row(form: StandardForm, reference: Reference, tableau: Tableau, i: int) -> None:
    """Give row i of B a row of T."""
    row = _append_variable(form, reference, tableau.basic, reference.basic[i]) - tableau.basic.slots
    tableau.row_of[i] = row
    tableau.source[row] = i
    tableau.row_room[row] = 0


@inline
def _extend_rows(form: StandardForm, reference: Reference, tableau: Tableau, nonzeros: int, chunk: int) -> None:
    """Also leaves the new entries in `gathered`, in the order of T's rows."""
    for k in range(nonzeros):
        i = tableau.touched[k]
        if tableau.row_of[i] == UNMOVED:
            add_empty_row(form, reference, tableau, i)
        row = tableau.row_of[i]
        entries = load(tableau.solved, LANES * i)
        store(tableau.gathered, LANES * row, entries)
        if tableau.row_room[row] == STORED:
            extend_row(tableau.rows, row, chunk, entries)
        elif tableau.row_room[row] <= chunk // LANES:  # a row has at most one chunk for every eight columns
            tableau.row_room[row] += 1
            tableau.state.reserved_chunks += 1


@inline
def _write_columns(tableau: Tableau, chunk: int, first: int, group: int) -> None:
    """Store the gathered columns with their exact edge weights, and clear `gathered`."""
    gathered = tableau.gathered
    columns = tableau.columns
    height = tableau.basic.state.end - tableau.basic.slots
    squares = splat(1.0)
    lengths = splat(0.0)
    for row in range(0, height, LANES):
        present = 0
        for k in range(LANES):
            entries = load(gathered, LANES * (row + k))
            squares = fma(entries, entries, squares)
            present = present | (entries != 0.0)
        lengths = lengths + select(present, 1.0, 0.0)
        tableau.touched[row // LANES] = present
    at = tableau.nonbasic.slots + chunk
    new = first_lanes(group) << first
    store(tableau.reference_weight, at, select(new, 1.0 / squares, load(tableau.reference_weight, at)))
    store(tableau.solved, 0, lengths)
    for lane in range(first, first + group):
        begin_row(columns, chunk + lane, int(tableau.solved[lane]))
    for row in range(0, height, LANES):
        present = tableau.touched[row // LANES]
        if present:
            store_tile(gathered, LANES * row, LANES, LANES, load_tile(gathered, LANES * row, LANES, LANES))
            while present:
                lane = first_lane(present)
                extend_row(columns, chunk + lane, row, load(gathered, LANES * (row + lane)))
                present &= present - 1
            fill(gathered, LANES * row, LANES * (row + LANES), 0.0)
