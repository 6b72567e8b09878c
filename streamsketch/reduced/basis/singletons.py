"""Orders a basis so that as much of it as possible is triangular already.

A row or column with one entry left, a singleton, can be a pivot with no arithmetic and no fill. Eliminating these
leaves the nucleus, the only part that has to be factored; a network's basis has none.
"""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.jit.compiling import entry, inline
from streamsketch.lp.sparse import Columns, transposed

_GONE = -1


def singleton_order(square: Columns) -> tuple[IntArray, int]:
    """Returns an order, and the number of its steps that come before the nucleus.

    Step k pivots on column `order[0, k]` and row `order[1, k]`; in the nucleus they are not paired yet.
    """
    size = len(square.start) - 1
    order, left, stack = np.empty((3, 2, size), np.int64)
    return order, _eliminate(square, transposed(square, size), order, left, stack.ravel())


@entry
def _eliminate(columns: Columns, rows: Columns, order: IntArray, left: IntArray, stack: IntArray) -> int:
    """Axis 0 is the columns and axis 1 the rows. `left` counts the entries of each; `stack` has those with one."""
    size = order.shape[1]
    stacked = 0
    steps = 0
    for axis in range(2):
        along = rows if axis else columns
        for index in range(size):
            left[axis, index] = along.start[index + 1] - along.start[index]
            stacked = _stack_if_single(left, axis, index, stack, stacked)
    while stacked:
        stacked -= 1
        axis = stack[stacked] & 1
        index = stack[stacked] >> 1
        if left[axis, index] == 1:
            along, across = (rows, columns) if axis else (columns, rows)
            partner = _last_neighbour(along, index, left, 1 - axis)
            left[axis, index] = left[1 - axis, partner] = _GONE
            order[axis, steps] = index
            order[1 - axis, steps] = partner
            steps = steps + 1
            for at in range(across.start[partner], across.start[partner + 1]):
                if left[axis, across.row[at]] != _GONE:
                    left[axis, across.row[at]] -= 1
                    stacked = _stack_if_single(left, axis, across.row[at], stack, stacked)
    for axis in range(2):
        step = steps
        for index in range(size):
            if left[axis, index] != _GONE:
                order[axis, step] = index
                step = step + 1
    return steps


@inline
def _stack_if_single(left: IntArray, axis: int, index: int, stack: IntArray, stacked: int) -> int:
    if left[axis, index] != 1:
        return stacked
    stack[stacked] = 2 * index + axis
    return stacked + 1


@inline
def _last_neighbour(along: Columns, index: int, left: IntArray, other_axis: int) -> int:
    at = np.int64(along.start[index])
    while left[other_axis, along.row[at]] == _GONE:
        at += 1
    return np.int64(along.row[at])  # type: ignore[return-value]
