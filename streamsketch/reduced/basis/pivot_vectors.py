"""The pivot row and the pivot column of the current tableau, and the update that they make.

They are mostly sparse, so the work follows their nonzero chunks and not their length.
"""

from __future__ import annotations

import numpy as np

from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    fill,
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
from streamsketch.reduced.basis.blocked_matrix import BlockedMatrix
from streamsketch.reduced.basis.partition import Partition, add_schur_row, low

_WORD = LANES * LANES
"""The flags of this many chunks are gathered into the bits of one integer."""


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
    fill(vector, low(part), part.slots, 0.0)
    if index < part.slots:
        work = add_schur_row(other, index, 1.0, vector, low(part))
    else:
        work = _take_row(part, other, matrix, index)
    chunks = 0
    for at in range(low(part), part.slots, LANES):
        large = magnitude(load(vector, at)) > TOLERANCES.drop
        store(vector, at, select(large, load(vector, at), 0.0))
        part.nonzero[np.uint64(chunks)] = part.nonzero_slots[np.uint64(chunks)] = at
        chunks += large != 0
        while large and is_whole:
            slot = np.uint64(at + first_lane(large))
            work += _add_row(part, matrix, part.original_index[slot], vector[slot])
            large &= large - 1
    part.state.slot_chunks = chunks
    _list_touched(part)
    return work + part.slots - low(part)


@inline
def _take_row(part: Partition, other: Partition, matrix: BlockedMatrix, index: int) -> int:
    """Write t, and z = schur_inverse @ t[left]. Returns the work."""
    start, stop = matrix.start[np.uint64(index - part.slots)], matrix.stop[np.uint64(index - part.slots)]
    work: int = stop - start
    for chunk in range(start, stop):
        place = np.int64(matrix.place[np.uint64(chunk)])
        at = part.slots + place
        entries = load(matrix.values, LANES * chunk)
        store(part.pivot_vector, at, entries)
        part.is_touched[np.uint64(place >> 3)] = True
        left = (entries != 0.0) & load_flags(part.is_exchanged, at)
        while left:
            slot = part.slot_of[np.uint64(at + first_lane(left))]
            entry = matrix.values[np.uint64(LANES * chunk + first_lane(left))]
            work += add_schur_row(other, slot, entry, part.pivot_vector, low(part))
            left &= left - 1
    return work


@inline
def _add_row(part: Partition, matrix: BlockedMatrix, index: int, factor: float) -> int:
    """`add_row`, which also marks the chunks that it touches."""
    start, stop = matrix.start[np.uint64(index - part.slots)], matrix.stop[np.uint64(index - part.slots)]
    for chunk in range(start, stop):
        place = np.int64(matrix.place[np.uint64(chunk)])
        at = part.slots + place
        store(part.pivot_vector, at, fma(factor, load(matrix.values, LANES * chunk), load(part.pivot_vector, at)))
        part.is_touched[np.uint64(place >> 3)] = True
    return stop - start  # type: ignore[no-any-return]


@inline
def _list_touched(part: Partition) -> None:
    """Zero the places of exchanged variables, and list the chunks that are left with an entry."""
    chunks = part.state.slot_chunks
    width = part.state.end - part.slots
    for first in range(0, width, LANES * _WORD):
        touched = 0
        for k in range(0, min(_WORD, (width - first + LANES - 1) >> 3), LANES):
            touched |= load_flags(part.is_touched, (first >> 3) + k) << k
        while touched:
            place = first + LANES * first_lane(touched)
            at = part.slots + place
            entries = select(load_flags(part.is_exchanged, at), 0.0, load(part.pivot_vector, at))
            store(part.pivot_vector, at, entries)
            part.is_touched[np.uint64(place >> 3)] = False
            part.nonzero[np.uint64(chunks)] = at
            chunks += (entries == 0.0) != ALL_LANES  # NaN too, or it would never be cleared
            touched &= touched - 1
    part.state.chunks = chunks


@inline
def border(part: Partition, slot: int) -> None:
    """A 1 at a new slot lets the rank-one update also fill the inverse's new row or column."""
    at = vector_of(slot)
    entries = load(part.pivot_vector, at)
    part.nonzero_slots[np.uint64(part.state.slot_chunks)] = at
    is_listed_already = (entries != 0.0) != 0
    part.state.slot_chunks += not is_listed_already
    store(part.pivot_vector, at, select(only_lane(slot - at), 1.0, entries))


@inline
def update_schur_inverse(part: Partition, other: Partition, pivot: float) -> int:
    """schur_inverse -= column row' / pivot. Both partitions' copies round alike. Returns the work."""
    chunks = other.state.slot_chunks
    scale = -1.0 / pivot
    work = 0
    for own in range(part.state.slot_chunks):
        at = part.nonzero_slots[np.uint64(own)]
        nonzero = load(part.pivot_vector, at) != 0.0
        while nonzero:
            slot = at + first_lane(nonzero)
            factor = part.pivot_vector[np.uint64(slot)]
            row = slot * part.slots
            for chunk in range(chunks):
                across = other.nonzero_slots[np.uint64(chunk)]
                entries = fma(load(other.pivot_vector, across) * factor, scale, load(part.schur_inverse, row + across))
                store(part.schur_inverse, row + across, entries)
            nonzero &= nonzero - 1
            work += chunks
    return work
