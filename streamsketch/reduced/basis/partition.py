"""The current basis, held as its difference from the reference basis.

The reduced LP is `s = T z`: z are the working set and s the reference-basic variables that it moves. After some
pivots, k of the z have entered the basis and k of the s have left it. The k-by-k block of the current tableau where
they cross, `-inv(T[left, entered])`, is the inverse of a Schur complement, and all that the simplex updates. T is never
changed, so it never fills in, and the work of a pivot follows the distance from the reference rather than the number
of pivots made.

The basic and the nonbasic variables each form a `Partition`:

    index    0 ........ first ........ slots ...................... end
             unused     exchanged      the partition's own variables

An exchanged variable takes a slot of the other partition; its original index stays, with zero tableau entries.
An exchanged s stands there as -s, which makes the algebra of rows and of columns the same.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import inline
from streamsketch.jit.lanes import (
    ALL_LANES,
    LANES,
    aligned_rows,
    aligned_zeros,
    copy,
    count_lanes,
    fill,
    first_lane,
    fma,
    load,
    store,
)
from streamsketch.jit.structs import Struct
from streamsketch.reduced.basis.blocked_matrix import BlockedMatrix, add_row

NO_INDEX = 0
"""The original index of an empty slot. The first eight slots are never used, so this entry of a vector is zero."""

GROUP = 2 * LANES
"""Slots are handled in groups of this many, so that loops can skip the groups that hold only zeros."""
Groups: TypeAlias = int
"""A set of groups of slots, as the bits of an integer. The 64 bits reach as far as slot 1,032."""


class PartitionState(Struct):
    first: int
    """The lowest slot that has been allocated."""
    end: int
    """The index after the last of the partition's own variables."""
    free: int
    """The length of the list `free_slots`."""
    structurals: int
    chunks: int
    slot_chunks: int
    """The lengths of the lists `structurals` and `nonzero`, and how many of the latter's first are among the slots."""
    groups: int
    """The `Groups` of slots in which the pivot vector is not zero."""
    watched: int
    """How many chunks of the list `watched` the simplex keeps up to date, or zero if it keeps all of them."""


class Partition(NamedTuple):
    slots: int
    variable: IntArray
    value: FloatArray
    lower: FloatArray
    upper: FloatArray
    snap: FloatArray
    """1 / max(1, |a_j|_1), which scales the distance within which a value is put on its bound."""
    reference_value: FloatArray
    pivot_vector: FloatArray
    """The pivot column for the basic variables, the pivot row for the nonbasic ones."""
    nonzero: IntArray
    """Where its chunks that are not all zero begin."""
    watched: IntArray
    """Where each chunk begins: first the slots', then those that the simplex keeps up to date. See watching.py."""
    is_exchanged: BoolArray
    slot_of: IntArray
    """For each of the partition's own variables, whether it stands in the other partition, and where."""
    original_index: IntArray
    """For each slot, its variable's index in the other partition."""
    schur_inverse: FloatArray
    """For each slot, its tableau entries with the slots of the other partition."""
    schur_groups: IntArray
    """For each slot, the groups of the other partition's slots outside which those entries are zero."""
    free_slots: IntArray
    structurals: IntArray
    """The indices of the partition's own variables that are columns of the model."""
    state: PartitionState


def new_partition(slots: int, capacity: int) -> Partition:
    size = slots + capacity + LANES
    state = PartitionState.zeros()
    state.first = state.end = slots
    value, lower, upper, snap, reference_value, pivot_vector = aligned_rows(6, size)
    return Partition(
        slots=slots,
        variable=np.zeros(size, np.int64),
        value=value,
        lower=lower,
        upper=upper,
        snap=snap,
        reference_value=reference_value,
        pivot_vector=pivot_vector,
        nonzero=np.zeros(size // LANES + 2, np.int64),
        watched=np.arange(0, size, LANES),
        is_exchanged=np.zeros(size, np.bool_),
        slot_of=np.zeros(size, np.int64),
        original_index=np.zeros(slots, np.int64),
        schur_inverse=aligned_zeros(slots * slots),
        schur_groups=np.zeros(slots, np.int64),
        free_slots=np.zeros(slots, np.int64),
        structurals=np.zeros(size, np.int64),
        state=state,
    )


@inline
def low(part: Partition) -> int:
    """Where loops over the partition's vectors begin."""
    return part.state.first & -LANES


@inline
def end_of_watched(part: Partition) -> int:
    """Where loops over the list `watched` end. They begin at `low(part) // LANES`, or `part.slots // LANES`."""
    return part.state.watched or (part.state.end + LANES - 1) // LANES


@inline
def group_of(slot: int) -> Groups:
    return 1 << ((slot - LANES) // GROUP)


@inline
def start_of_first(groups: Groups) -> int:
    """The slot at which the first of these groups begins."""
    return LANES + GROUP * first_lane(groups)  # type: ignore[no-any-return]


@inline
def count_exchanged(part: Partition) -> int:
    return part.slots - part.state.first - part.state.free


@inline
def has_no_slot(part: Partition) -> bool:
    return bool(part.state.first == LANES and not part.state.free)


@inline
def allocate_slot(part: Partition, other: Partition, original_index: int) -> int:
    """Give a slot to the variable at `original_index` in the other partition."""
    if part.state.free:
        part.state.free -= 1
        slot = part.free_slots[part.state.free]
    else:
        part.state.first -= 1
        slot = part.state.first
    part.original_index[slot] = original_index
    other.is_exchanged[original_index] = True
    other.slot_of[original_index] = slot
    return slot  # type: ignore[no-any-return]


@inline
def free_slot(part: Partition, other: Partition, slot: int) -> None:
    """Clear the slot's row of the inverse, and its column in the other partition's copy. Most of it is zero already."""
    groups = part.schur_groups[slot]
    while groups:
        at = start_of_first(groups)
        place = slot * part.slots + at
        zero = (load(part.schur_inverse, place) == 0.0) | (load(part.schur_inverse, place + LANES) == 0.0) << LANES
        nonzero = ~zero & ((1 << GROUP) - 1)  # NaN too
        store(part.schur_inverse, place, 0.0)
        store(part.schur_inverse, place + LANES, 0.0)
        while nonzero:
            other.schur_inverse[np.uint64((at + first_lane(nonzero)) * part.slots + slot)] = 0.0
            nonzero &= nonzero - 1
        groups &= groups - 1
    part.schur_groups[slot] = 0
    other.is_exchanged[part.original_index[slot]] = False
    part.original_index[slot] = NO_INDEX
    part.free_slots[part.state.free] = slot
    part.state.free += 1


@inline
def return_to_reference(basic: Partition, nonbasic: Partition) -> None:
    _clear_slots(basic, nonbasic)
    _clear_slots(nonbasic, basic)
    for part in basic, nonbasic:
        part.state.first = part.slots
        part.state.free = 0
        copy(part.value, part.reference_value, part.slots, part.state.end)


@inline
def _clear_slots(part: Partition, other: Partition) -> None:
    fill(part.pivot_vector, low(part), part.slots, 0.0)
    for slot in range(part.state.first, part.slots):
        other.is_exchanged[np.uint64(part.original_index[np.uint64(slot)])] = False
        groups = part.schur_groups[np.uint64(slot)]
        part.schur_groups[np.uint64(slot)] = 0
        while groups:
            store(part.schur_inverse, slot * part.slots + start_of_first(groups), 0.0)
            store(part.schur_inverse, slot * part.slots + start_of_first(groups) + LANES, 0.0)
            groups &= groups - 1


@inline
def to_current_basis(part: Partition, other: Partition, matrix: BlockedMatrix, vector: FloatArray) -> int:
    """Turn a dense row or column of the reference tableau into that of the current one. Returns the work.

    For a column t:  z = schur_inverse @ t[left],  then  t += T[:, entered] @ z,  then  t[left] = 0.
    """
    begin = low(part)
    work = part.slots - begin
    for slot in range(other.state.first, other.slots):
        factor = vector[np.uint64(other.original_index[np.uint64(slot)])]
        if factor != 0.0:
            work += 2 * count_lanes(add_schur_row(other, slot, factor, vector))
    for at in range(begin, part.slots, LANES):
        nonzero = load(vector, at) != 0.0
        while nonzero:
            index = np.uint64(at + first_lane(nonzero))
            work += add_row(matrix, part.original_index[index] - part.slots, vector[index], vector, part.slots)
            nonzero &= nonzero - 1
    for slot in range(other.state.first, other.slots):
        vector[np.uint64(other.original_index[np.uint64(slot)])] = 0.0
    return work


@inline
def add_schur_row(part: Partition, slot: int, factor: float, vector: FloatArray) -> Groups:
    """vector += factor * schur_inverse[slot]. Returns the groups that it has added to."""
    row = slot * part.slots
    listed: Groups = part.schur_groups[np.uint64(slot)]
    groups = listed
    nonzero = 0
    while groups:
        at = start_of_first(groups)
        first, second = load(part.schur_inverse, row + at), load(part.schur_inverse, row + at + LANES)
        store(vector, at, fma(factor, first, load(vector, at)))
        store(vector, at + LANES, fma(factor, second, load(vector, at + LANES)))
        is_zero = (first == 0.0) & (second == 0.0) == ALL_LANES
        nonzero |= 0 if is_zero else groups & -groups
        groups &= groups - 1
    part.schur_groups[np.uint64(slot)] = nonzero  # entries often cancel, above all in a network
    return listed
