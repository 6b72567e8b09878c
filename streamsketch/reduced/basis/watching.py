"""The working set of rows: the chunks of basic variables that the simplex watches.

In a tall model few basic variables ever reach a bound. The simplex then pivots on their rows of T alone, and the other
values are computed once, at its optimum. If one of those breaks a bound, its chunk is watched from then on, and the
solve begins again. Walks over a face, rays and polishing need all rows, and so watch them all for a while.

A column of T has its watched chunks from `start` to `stop`, and the others from there to `limit`. So code that walks
a column in the usual way sees only the watched rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import (
    LANES,
    aligned_zeros,
    count_lanes,
    fill,
    first_lane,
    lanes_before,
    larger,
    load,
    store,
)
from streamsketch.jit.structs import Struct
from streamsketch.reduced.basis.blocked_matrix import BlockedMatrix, add_chunks, swap_chunks
from streamsketch.reduced.basis.partition import NO_INDEX, Partition

_MOST_WATCHED = 0.5
"""With more than this share of the rows watched, the simplex might as well watch all."""
_UPDATES_UNREFINED = 64
"""After so many updates, the unwatched values are computed afresh, against the rounding that each one adds."""


class WatchState(Struct):
    chunks: int
    """How many of the basic partition's list `watched` a narrowed simplex watches; zero if it is never narrowed."""
    updates: int
    """Of `Watch.basic_moves`, since they were last computed afresh."""


class Watch(NamedTuple):
    """The vectors follow the partitions' indices."""

    is_watched: BoolArray
    """One flag a chunk."""
    stops: IntArray
    """For each column of T, where its watched chunks end."""
    nonbasic_moves: FloatArray
    basic_moves: FloatArray
    """How far the working set was from the reference at the last update, and what that did to the unwatched rows."""
    state: WatchState


def new_watch(basic: Partition, nonbasic: Partition) -> Watch:
    return Watch(
        is_watched=np.zeros(len(basic.watched), np.bool_),
        stops=np.zeros(len(nonbasic.value), np.int64),
        nonbasic_moves=aligned_zeros(len(nonbasic.value)),
        basic_moves=aligned_zeros(len(basic.value)),
        state=WatchState.zeros(),
    )


@inline
def begin_watch(watch: Watch, basic: Partition) -> None:
    """For a tableau that has no columns yet. If it has rows already, then those that come later are unwatched."""
    has_rows = basic.state.end > basic.slots
    watch.state.chunks = (basic.state.end + LANES - 1) // LANES if has_rows else 0
    watch.state.updates = _UPDATES_UNREFINED
    basic.state.watched = watch.state.chunks
    for chunk in range(len(watch.is_watched)):
        basic.watched[chunk] = LANES * chunk
        watch.is_watched[chunk] = chunk < watch.state.chunks
    fill(watch.nonbasic_moves, 0, len(watch.nonbasic_moves), 0.0)
    fill(watch.basic_moves, 0, len(watch.basic_moves), 0.0)


@inline
def take_in_column(watch: Watch, basic: Partition, columns: BlockedMatrix, column: int) -> None:
    """Move a new column's watched chunks to its front. The column must be complete."""
    if watch.state.chunks:
        watch.stops[column] = columns.start[column]
        _bring_watched_forward(watch, basic, columns, column)


@kernel
def watch_all_rows(basic: Partition, nonbasic: Partition, columns: BlockedMatrix) -> None:
    """Watch every row until `narrow` is called. The unwatched values have to be up to date."""
    if basic.state.watched:
        basic.state.watched = 0
        for column in range(nonbasic.state.end - nonbasic.slots):
            columns.stop[column] = columns.limit[column]


@kernel
def narrow(watch: Watch, basic: Partition, nonbasic: Partition, columns: BlockedMatrix) -> None:
    """Undo `watch_all_rows`. The rows that have left the basis meanwhile stay watched."""
    chunks_before = watch.state.chunks
    for slot in range(nonbasic.state.first, nonbasic.slots):
        if nonbasic.original_index[slot] != NO_INDEX:
            _watch_chunk(watch, basic, nonbasic.original_index[slot] // LANES)
    _narrow_columns(watch, basic, nonbasic, columns, watch.state.chunks > chunks_before)


@inline
def _narrow_columns(
    watch: Watch, basic: Partition, nonbasic: Partition, columns: BlockedMatrix, has_new_chunks: bool
) -> None:
    basic.state.watched = watch.state.chunks
    for column in range(nonbasic.state.end - nonbasic.slots):
        if has_new_chunks:
            _bring_watched_forward(watch, basic, columns, column)
        columns.stop[column] = watch.stops[column]


@inline
def is_worth_narrowing(watch: Watch, basic: Partition) -> bool:
    watched_rows = LANES * watch.state.chunks - basic.slots
    return bool(watch.state.chunks > 0 and watched_rows <= _MOST_WATCHED * (basic.state.end - basic.slots))


@inline
def _watch_chunk(watch: Watch, basic: Partition, chunk: int) -> None:
    """The list keeps all chunks, with the watched ones first."""
    if watch.is_watched[chunk]:
        return
    watch.is_watched[chunk] = True
    place = watch.state.chunks
    while basic.watched[place] != LANES * chunk:
        place += 1
    basic.watched[place] = basic.watched[watch.state.chunks]
    basic.watched[watch.state.chunks] = LANES * chunk
    watch.state.chunks += 1


@kernel
def _bring_watched_forward(watch: Watch, basic: Partition, columns: BlockedMatrix, column: int) -> None:
    for chunk in range(watch.stops[column], columns.limit[column]):
        at = basic.slots + columns.place[np.uint64(chunk)]
        if watch.is_watched[np.uint64(at // LANES)]:
            swap_chunks(columns, chunk, watch.stops[column])
            watch.stops[column] += 1
    if basic.state.watched:
        columns.stop[column] = watch.stops[column]


@kernel
def update_unwatched(watch: Watch, basic: Partition, nonbasic: Partition, columns: BlockedMatrix) -> int:
    """s = s_reference + T (z - z_reference) on the unwatched rows. Returns the work.

    Only the z that have changed since the last update are added, so an unchanged vertex takes next to nothing.
    """
    if _should_start_afresh(watch, nonbasic):
        fill(watch.nonbasic_moves, nonbasic.slots, nonbasic.state.end, 0.0)
        fill(watch.basic_moves, basic.slots, basic.state.end, 0.0)
        watch.state.updates = 0
    work = 0
    for at in range(nonbasic.slots, nonbasic.state.end, LANES):
        moves = load(nonbasic.value, at) - load(nonbasic.reference_value, at)
        changed = (moves != load(watch.nonbasic_moves, at)) & lanes_before(nonbasic.state.end, at)
        while changed:
            index = np.uint64(at + first_lane(changed))
            move = nonbasic.value[index] - nonbasic.reference_value[index]
            column = at + first_lane(changed) - nonbasic.slots
            first, last = columns.stop[column], columns.limit[column]
            add_chunks(columns, first, last, move - watch.nonbasic_moves[index], watch.basic_moves, basic.slots)
            watch.nonbasic_moves[index] = move
            work += last - first
            changed &= changed - 1
    watch.state.updates += work > 0
    for at in range(basic.slots, basic.state.end, LANES):
        if not watch.is_watched[np.uint64(at // LANES)]:
            store(basic.value, at, load(basic.reference_value, at) + load(watch.basic_moves, at))
    return work


@inline
def _should_start_afresh(watch: Watch, nonbasic: Partition) -> bool:
    """Whether to start from the reference, because it is nearer than the last vertex or rounding has built up."""
    away_from_reference = away_from_last = 0
    for at in range(nonbasic.slots, nonbasic.state.end, LANES):
        moves = load(nonbasic.value, at) - load(nonbasic.reference_value, at)
        in_use = lanes_before(nonbasic.state.end, at)
        away_from_reference += count_lanes((moves != 0.0) & in_use)
        away_from_last += count_lanes((moves != load(watch.nonbasic_moves, at)) & in_use)
    is_nearer_to_reference = away_from_last > 0 and away_from_reference <= away_from_last
    return bool(is_nearer_to_reference or watch.state.updates >= _UPDATES_UNREFINED)


@kernel
def watch_broken_rows(
    watch: Watch, basic: Partition, nonbasic: Partition, columns: BlockedMatrix, allowance: float
) -> bool:
    """Watch each chunk in which a value is out of bounds by more than the allowance. Returns whether there was one."""
    chunks_before = watch.state.chunks
    for at in range(basic.slots, basic.state.end, LANES):
        value = load(basic.value, at)
        holds = larger(load(basic.lower, at) - value, value - load(basic.upper, at)) <= allowance
        if ~holds & lanes_before(basic.state.end, at):
            _watch_chunk(watch, basic, at // LANES)
    if watch.state.chunks == chunks_before:
        return False
    _narrow_columns(watch, basic, nonbasic, columns, True)
    watch.state.updates = _UPDATES_UNREFINED  # without those rows the vertex may have been huge, and its rounding too
    return True
