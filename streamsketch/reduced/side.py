"""The current basis, held as its difference from the reference basis.

The reduced LP is `s = T z`: z are the working set and s the reference-basic variables that it moves. After some
pivots, k of the z have entered the basis and k of the s have left it. The k-by-k corner of the current tableau where
they cross, `-inv(T[left, entered])`, is all that the simplex updates. T is never changed, so it never fills in, and
the work of a pivot follows the distance from the reference rather than the number of pivots made.

The basic and the nonbasic variables each form a `Side`:

    index    0 ........ first ........ slots ...................... end
             unused     visitors       the side's own variables

A variable that has changed sides visits a slot of the other side; its own place stays, with zero tableau entries.
A visiting s stands there as -s, which makes the algebra of rows and of columns the same.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import counters, inline
from streamsketch.jit.lanes import LANES, aligned_zeros, copy, fill, first_lane, fma, load, magnitude, select, store
from streamsketch.reduced.lines import Lines, add_line

NOBODY = 0
"""The home of an empty slot. The first vector of slots is never used, so this index of a vector is always zero."""


class Side(NamedTuple):
    slots: int
    variable: IntArray
    value: FloatArray
    lower: FloatArray
    upper: FloatArray
    snap: FloatArray
    """1 / max(1, |a_j|_1)"""
    reference_value: FloatArray
    line: FloatArray
    """The pivot column on the basic side, the pivot row on the nonbasic side."""
    nonzero: IntArray
    home: IntArray
    """For each slot, the visitor's index on the other side."""
    corner: FloatArray
    """For each slot, its tableau entries with the slots of the other side."""
    vacant: IntArray
    shown: IntArray
    """The indices of the side's own variables that are columns of the model."""
    count: Any


def new_side(slots: int, capacity: int) -> Side:
    size = slots + capacity + LANES
    count = counters(first=int, end=int, vacant=int, shown=int)
    count["first"] = count["end"] = slots
    value, lower, upper, snap, reference_value, line = (aligned_zeros(size) for _ in range(6))
    variable, nonzero, shown = np.zeros((3, size), np.int64)
    home, vacant = np.zeros((2, slots), np.int64)
    corner = aligned_zeros(slots * slots)
    return Side(
        slots, variable, value, lower, upper, snap, reference_value, line, nonzero, home, corner, vacant, shown, count
    )


@inline
def low(side: Side) -> int:
    """Where loops over the side's vectors begin."""
    return side.count["first"] & -LANES  # type: ignore[no-any-return]


@inline
def visitors(side: Side) -> int:
    return side.slots - side.count["first"] - side.count["vacant"]  # type: ignore[no-any-return]


@inline
def is_crowded(side: Side) -> bool:
    return bool(side.count["first"] == LANES and not side.count["vacant"])


@inline
def admit(side: Side, home: int) -> int:
    """Give a slot to the variable at index `home` of the other side."""
    if side.count["vacant"]:
        side.count["vacant"] -= 1
        slot = side.vacant[side.count["vacant"]]
    else:
        side.count["first"] -= 1
        slot = side.count["first"]
    side.home[slot] = home
    return slot  # type: ignore[no-any-return]


@inline
def dismiss(side: Side, other: Side, slot: int) -> None:
    fill(side.corner, slot * side.slots + low(other), (slot + 1) * side.slots, 0.0)
    for across in range(other.count["first"], other.slots):
        other.corner[np.uint64(across * side.slots + slot)] = 0.0
    side.home[slot] = NOBODY
    side.vacant[side.count["vacant"]] = slot
    side.count["vacant"] += 1


@inline
def return_to_reference(basic: Side, nonbasic: Side) -> None:
    _clear_slots(basic, nonbasic)
    _clear_slots(nonbasic, basic)
    for side in basic, nonbasic:
        side.count["first"], side.count["vacant"] = side.slots, 0
        copy(side.value, side.reference_value, side.slots, side.count["end"])


@inline
def _clear_slots(side: Side, other: Side) -> None:
    fill(side.line, low(side), side.slots, 0.0)
    for slot in range(side.count["first"], side.slots):
        fill(side.corner, slot * side.slots + low(other), (slot + 1) * side.slots, 0.0)


@inline
def tableau_line(side: Side, other: Side, lines: Lines, index: int, drop: float) -> int:
    """Fill `side.line` with the current tableau's entries for `index` of the other side. Returns the work."""
    fill(side.line, low(side), side.count["end"], 0.0)
    if index >= side.slots:
        work = add_line(lines, index - side.slots, 1.0, side.line, side.slots)
        return work + to_current_basis(side, other, lines, side.line, drop)
    _add_corner_line(other, index, 1.0, side.line, low(side))
    return _add_visitors(side, other, lines, side.line, drop)


@inline
def to_current_basis(side: Side, other: Side, lines: Lines, vector: FloatArray, drop: float) -> int:
    """Turn a line of the reference tableau into that of the current one. Returns the work.

    For a column t:  z = corner @ t[left],  then  t += T[:, entered] @ z.
    """
    begin, work = low(side), 0
    for slot in range(other.count["first"], other.slots):
        factor = vector[np.uint64(other.home[np.uint64(slot)])]
        if factor != 0.0:
            work += _add_corner_line(other, slot, factor, vector, begin)
    return work + _add_visitors(side, other, lines, vector, drop)


@inline
def _add_visitors(side: Side, other: Side, lines: Lines, vector: FloatArray, drop: float) -> int:
    work = side.slots - low(side)
    for at in range(low(side), side.slots, LANES):
        entries = load(vector, at)
        large = magnitude(entries) > drop
        store(vector, at, select(large, entries, 0.0))
        while large:
            visitor = np.uint64(at + first_lane(large))
            work += add_line(lines, side.home[visitor] - side.slots, vector[visitor], vector, side.slots)
            large &= large - 1
    for slot in range(other.count["first"], other.slots):
        vector[np.uint64(other.home[np.uint64(slot)])] = 0.0
    return work


@inline
def _add_corner_line(side: Side, slot: int, factor: float, vector: FloatArray, begin: int) -> int:
    line = slot * side.slots
    for at in range(begin, side.slots, LANES):
        store(vector, at, fma(factor, load(side.corner, line + at), load(vector, at)))
    return (side.slots - begin) // LANES


@inline
def list_nonzero(side: Side, stop: int) -> int:
    """List in `side.nonzero` where the chunks of `side.line` before `stop` that are not all zero begin."""
    chunks = 0
    for at in range(low(side), stop, LANES):
        side.nonzero[np.uint64(chunks)] = at
        chunks += (load(side.line, at) != 0.0) != 0
    return chunks


@inline
def update_corner(side: Side, other: Side, pivot: float) -> int:
    """corner -= column row' / pivot. Returns the work."""
    chunks, scale, work = list_nonzero(other, other.slots), -1.0 / pivot, 0
    for at in range(low(side), side.slots, LANES):
        nonzero = load(side.line, at) != 0.0
        while nonzero:
            slot = at + first_lane(nonzero)
            factor, line = scale * side.line[np.uint64(slot)], slot * side.slots
            for chunk in range(chunks):
                across = other.nonzero[np.uint64(chunk)]
                entries = fma(factor, load(other.line, across), load(side.corner, line + across))
                store(side.corner, line + across, entries)
            nonzero &= nonzero - 1
            work += chunks
    return work
