"""The pivot row and the pivot column of the current tableau, and the update that they make.

They are mostly sparse, so the work follows their nonzero chunks and not their length.
"""

from __future__ import annotations

import numpy as np

from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    count_lanes,
    first_lane,
    fma,
    load,
    load_flags,
    magnitude,
    only_lane,
    select,
    store,
    vector_of,
)
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.reduced.basis.blocked_matrix import LAP, BlockedMatrix, Pattern, add_row
from streamsketch.reduced.basis.partition import GROUP, Groups, Partition, add_schur_row, group_of, start_of_first


@inline
def compute_pivot_vector(part: Partition, other: Partition, matrix: BlockedMatrix, index: int) -> int:
    """pivot_vector = the current tableau's entries for `index` of the other partition. Returns the work.

    For a column t of T:  z = schur_inverse @ t[left],  then  t += T[:, entered] @ z,  then  t[left] = 0.
    """
    return _compute(part, other, matrix, index, True)


@inline
def compute_slot_entries(part: Partition, other: Partition, matrix: BlockedMatrix, index: int) -> int:
    """`compute_pivot_vector` for the slots alone, which is z."""
    return _compute(part, other, matrix, index, False)


@inline
def _compute(part: Partition, other: Partition, matrix: BlockedMatrix, index: int, is_whole: bool) -> int:
    vector = part.pivot_vector
    for chunk in range(part.state.chunks):
        store(vector, part.nonzero[np.uint64(chunk)], 0.0)
    if index < part.slots:
        groups = add_schur_row(other, index, 1.0, vector)
        work = touched = 0
    else:
        groups, touched, work = _take_row(part, other, matrix, index)
    work += GROUP * count_lanes(groups)
    chunks = 0
    nonzero_groups = 0
    while groups:
        at = start_of_first(groups)
        large = 0
        for offset in range(0, GROUP, LANES):
            entries = load(vector, at + offset)
            is_large = magnitude(entries) > TOLERANCES.drop
            store(vector, at + offset, select(is_large, entries, 0.0))
            part.nonzero[np.uint64(chunks)] = at + offset
            chunks += is_large != 0
            large |= is_large << offset
        nonzero_groups |= groups & -groups if large else 0
        while large and is_whole:
            slot = np.uint64(at + first_lane(large))
            row = part.original_index[slot] - part.slots
            work += add_row(matrix, row, vector[slot], vector, part.slots)
            touched |= matrix.pattern[np.uint64(row)]
            large &= large - 1
        groups &= groups - 1
    part.state.slot_chunks = chunks
    part.state.groups = nonzero_groups
    _list_touched(part, touched)
    return work  # type: ignore[no-any-return]


@inline
def _take_row(part: Partition, other: Partition, matrix: BlockedMatrix, index: int) -> tuple[Groups, int, int]:
    """Write t, and z = schur_inverse @ t[left]. Returns the groups of z, the chunks of t, and the work."""
    start, stop = matrix.start[np.uint64(index - part.slots)], matrix.stop[np.uint64(index - part.slots)]
    work: int = stop - start
    groups = 0
    for chunk in range(start, stop):
        place = np.int64(matrix.place[np.uint64(chunk)])
        at = part.slots + place
        entries = load(matrix.values, LANES * chunk)
        store(part.pivot_vector, at, entries)
        left = (entries != 0.0) & load_flags(part.is_exchanged, at)
        while left:
            slot = part.slot_of[np.uint64(at + first_lane(left))]
            entry = matrix.values[np.uint64(LANES * chunk + first_lane(left))]
            added = add_schur_row(other, slot, entry, part.pivot_vector)
            groups |= added
            work += 2 * count_lanes(added)
            left &= left - 1
    return groups, matrix.pattern[np.uint64(index - part.slots)], work


@inline
def _list_touched(part: Partition, touched: Pattern) -> None:
    """Zero the places of exchanged variables, and list the chunks that are left with an entry."""
    chunks = part.state.slot_chunks
    if part.state.watched:  # a pattern also covers the unwatched rows
        for k in range(part.slots // LANES, part.state.watched):
            chunks = _list_chunk(part, part.watched[np.uint64(k)], chunks)
    else:
        for lap in range(part.slots, part.state.end, LAP):
            chunks_left = (part.state.end - lap + LANES - 1) // LANES
            pattern = touched if chunks_left >= LAP // LANES else touched & ((1 << chunks_left) - 1)
            while pattern:
                chunks = _list_chunk(part, lap + LANES * first_lane(pattern), chunks)
                pattern &= pattern - 1
    part.state.chunks = chunks


@inline
def _list_chunk(part: Partition, at: int, chunks: int) -> int:
    """Returns the new length of the list."""
    entries = select(load_flags(part.is_exchanged, at), 0.0, load(part.pivot_vector, at))
    store(part.pivot_vector, at, entries)
    part.nonzero[np.uint64(chunks)] = at
    has_entry: bool = (entries == 0.0) != ALL_LANES  # NaN too, or it would never be cleared
    return chunks + has_entry


@inline
def border(part: Partition, slot: int) -> None:
    """A 1 at a new slot lets the rank-one update also fill the inverse's new row or column."""
    at = vector_of(slot)
    store(part.pivot_vector, at, select(only_lane(slot - at), 1.0, load(part.pivot_vector, at)))
    part.state.groups |= group_of(slot)
    part.nonzero[np.uint64(part.state.chunks)] = at  # so that it is cleared
    part.state.chunks += 1


@inline
def update_schur_inverse(part: Partition, other: Partition, pivot: float) -> int:
    """schur_inverse -= column row' / pivot. Both partitions' copies round alike. Returns the work."""
    scale = -1.0 / pivot
    across = other.state.groups
    rows = 0
    groups = part.state.groups
    while groups:
        at = start_of_first(groups)
        nonzero = (load(part.pivot_vector, at) != 0.0) | (load(part.pivot_vector, at + LANES) != 0.0) << LANES
        rows += count_lanes(nonzero)
        while nonzero:
            slot = at + first_lane(nonzero)
            _update_row(part, other, slot, across, scale)
            nonzero &= nonzero - 1
        groups &= groups - 1
    return 2 * rows * count_lanes(across)  # type: ignore[no-any-return]


@inline
def _update_row(part: Partition, other: Partition, slot: int, groups: Groups, scale: float) -> None:
    factor = part.pivot_vector[np.uint64(slot)]
    part.schur_groups[np.uint64(slot)] |= groups
    while groups:
        for offset in range(0, GROUP, LANES):
            at = start_of_first(groups) + offset
            place = slot * part.slots + at
            store(
                part.schur_inverse,
                place,
                fma(load(other.pivot_vector, at) * factor, scale, load(part.schur_inverse, place)),
            )
        groups &= groups - 1
