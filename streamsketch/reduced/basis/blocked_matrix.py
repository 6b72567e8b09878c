"""A sparse matrix whose rows are held as the chunks of eight entries that are not all zero.

One layout then serves both extremes: a dense row runs at the speed of dense code, and a sparse one skips its zeros.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import LANES, Lanes, aligned_room, aligned_zeros, fma, load, store
from streamsketch.jit.structs import Struct

CHUNK_BYTES = 8 * LANES + 4
"""A chunk takes eight doubles, and four bytes for its place."""
NO_CHUNK = -1

LAP = 64 * LANES
"""The columns that the 64 bits of a `Pattern` cover. In a longer row, the same bits stand for each such lap."""
Pattern: TypeAlias = int
"""Where a row may have entries, as the bits of an integer. Bit k stands for chunk k of each lap of 64 chunks."""


class PoolState(Struct):
    used: int
    """The chunks of the pool that have been given to rows."""


class BlockedMatrix(NamedTuple):
    start: IntArray
    stop: IntArray
    limit: IntArray
    """A row has the chunks from `start` to `stop` of the pool, and room up to `limit`."""
    pattern: IntArray
    place: NDArray[np.uint32]
    """Where in its row each chunk begins."""
    values: FloatArray
    state: PoolState


def new_blocked_matrix(rows: int, chunks: int) -> BlockedMatrix:
    start, stop, limit, pattern = np.zeros((4, rows), np.int64)
    return BlockedMatrix(
        start, stop, limit, pattern, np.zeros(chunks, np.uint32), aligned_zeros(LANES * chunks), PoolState.zeros()
    )


def with_pool(matrix: BlockedMatrix, chunks: int) -> BlockedMatrix:
    """The same matrix in a larger pool."""
    grown = matrix._replace(place=np.zeros(chunks, np.uint32), values=aligned_room(LANES * chunks))
    used = matrix.state.used
    grown.place[:used] = matrix.place[:used]
    grown.values[: LANES * used] = matrix.values[: LANES * used]
    return grown


@inline
def add_row(matrix: BlockedMatrix, row: int, factor: float, vector: FloatArray, shift: int) -> int:
    """vector[shift:] += factor * row. Returns the number of chunks."""
    start, stop = matrix.start[np.uint64(row)], matrix.stop[np.uint64(row)]
    add_chunks(matrix, start, stop, factor, vector, shift)
    return stop - start  # type: ignore[no-any-return]


@inline
def add_chunks(matrix: BlockedMatrix, start: int, stop: int, factor: float, vector: FloatArray, shift: int) -> None:
    """`add_row` for a part of the pool."""
    for chunk in range(start, stop):
        at = shift + matrix.place[np.uint64(chunk)]
        store(vector, at, fma(factor, load(matrix.values, LANES * chunk), load(vector, at)))


@inline
def find_chunk(matrix: BlockedMatrix, row: int, index: int) -> int:
    """The chunk of the pool that begins at this index of the row, or NO_CHUNK. The row has to fill its room.

    The search begins where the chunk would be in a dense row, so it is short unless chunks have been swapped.
    """
    if not matrix.pattern[np.uint64(row)] & _pattern_of(index):
        return NO_CHUNK
    start, limit = matrix.start[np.uint64(row)], matrix.limit[np.uint64(row)]
    chunk: int = min(start + index // LANES, limit - 1)
    for _ in range(limit - start):
        if matrix.place[np.uint64(chunk)] == index:
            return chunk
        chunk = chunk - 1 if chunk > start else limit - 1
    return NO_CHUNK


@inline
def _pattern_of(index: int) -> Pattern:
    return 1 << (index % LAP // LANES)


@inline
def swap_chunks(matrix: BlockedMatrix, one: int, other: int) -> None:
    """Only for a row that is complete, since `extend_row` needs its chunks in order."""
    matrix.place[one], matrix.place[other] = matrix.place[other], matrix.place[one]
    entries = load(matrix.values, LANES * one)
    store(matrix.values, LANES * one, load(matrix.values, LANES * other))
    store(matrix.values, LANES * other, entries)


@inline
def begin_row(matrix: BlockedMatrix, row: int, room: int) -> None:
    matrix.start[row] = matrix.stop[row] = matrix.state.used
    matrix.pattern[row] = 0
    matrix.state.used += room
    matrix.limit[row] = matrix.state.used


@inline
def room_to_extend(matrix: BlockedMatrix, row: int) -> int:
    """The chunks of the pool that one call of `extend_row` may take."""
    full = matrix.stop[row] == matrix.limit[row]
    return 2 * (matrix.stop[row] - matrix.start[row]) + 2 if full else 0


@inline
def extend_row(matrix: BlockedMatrix, row: int, index: int, entries: Lanes) -> None:
    """Add entries to the row's last chunk, or as a new last chunk. A full row moves to the end of the pool."""
    start, stop = matrix.start[row], matrix.stop[row]
    if stop > start and matrix.place[stop - 1] == index:
        store(matrix.values, LANES * (stop - 1), load(matrix.values, LANES * (stop - 1)) + entries)
        return
    if stop == matrix.limit[row]:
        begin_row(matrix, row, room_to_extend(matrix, row))
        for chunk in range(start, stop):
            _append_chunk(matrix, row, matrix.place[chunk], load(matrix.values, LANES * chunk))
    _append_chunk(matrix, row, index, entries)


@inline
def _append_chunk(matrix: BlockedMatrix, row: int, index: int, entries: Lanes) -> None:
    chunk = matrix.stop[row]
    matrix.place[chunk] = index
    matrix.pattern[row] |= _pattern_of(index)
    store(matrix.values, LANES * chunk, entries)
    matrix.stop[row] = chunk + 1
