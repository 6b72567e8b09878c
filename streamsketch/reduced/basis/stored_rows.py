"""The copy of T by rows, of which a row is stored only when the simplex first needs it.

In a tall model few rows ever pivot. Storing the others would take most of the tableau's memory, and most of the time
that a new column takes. The pool has room for every row all the same, so storing one never fails.
"""

from __future__ import annotations

import numpy as np

from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import LANES, fill, load, load_tile, store, store_tile
from streamsketch.reduced.basis.blocked_matrix import NO_CHUNK, begin_row, extend_row, find_chunk
from streamsketch.reduced.basis.pivot_vectors import compute_pivot_vector
from streamsketch.reduced.basis.tableau import STORED, Tableau


@inline
def compute_pivot_row(tableau: Tableau, leaving: int) -> int:
    """The current tableau's row for this index of the basic partition. Returns the work."""
    if leaving >= tableau.basic.slots:
        require_row(tableau, leaving - tableau.basic.slots)
    return compute_pivot_vector(tableau.nonbasic, tableau.basic, tableau.rows, leaving)


@inline
def require_row(tableau: Tableau, row: int) -> None:
    if tableau.row_room[np.uint64(row)] != STORED:
        _store_rows(tableau, row - row % LANES)


@inline
def row_length(tableau: Tableau, row: int) -> int:
    """In chunks. For a row that is not stored yet, it may be less."""
    room: int = tableau.row_room[row]
    return tableau.rows.stop[row] - tableau.rows.start[row] if room == STORED else room


@kernel
def _store_rows(tableau: Tableau, first_row: int) -> None:
    """Copy the eight rows from `first_row` on out of the columns, apart from any that are stored already."""
    rows, tile = tableau.rows, tableau.tile
    end_row = min(first_row + LANES, tableau.basic.state.end - tableau.basic.slots)
    for row in range(first_row, end_row):
        if tableau.row_room[row] != STORED:
            begin_row(rows, row, tableau.row_room[row])
            tableau.state.reserved_chunks -= tableau.row_room[row]
    width = tableau.nonbasic.state.end - tableau.nonbasic.slots
    for first_column in range(0, width, LANES):
        if not _gather_tile(tableau, first_row, first_column, min(first_column + LANES, width)):
            continue
        store_tile(tile, 0, LANES, LANES, load_tile(tile, 0, LANES, LANES))
        for row in range(first_row, end_row):
            entries = load(tile, LANES * (row - first_row))
            if tableau.row_room[row] != STORED and entries != 0.0:
                extend_row(rows, row, first_column, entries)
    for row in range(first_row, end_row):
        tableau.row_room[row] = STORED


@inline
def _gather_tile(tableau: Tableau, first_row: int, first_column: int, end_column: int) -> bool:
    """Write these columns' entries in the eight rows into `tableau.tile`. Returns whether there are any."""
    has_entries = False
    for column in range(first_column, end_column):
        chunk = find_chunk(tableau.columns, column, first_row)
        if chunk == NO_CHUNK:
            continue
        if not has_entries:
            fill(tableau.tile, 0, LANES * LANES, 0.0)
            has_entries = True
        store(tableau.tile, LANES * (column - first_column), load(tableau.columns.values, LANES * chunk))
    return has_entries
