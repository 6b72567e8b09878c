"""Orders a basis so that as much of it as possible is triangular already.

A row or column with one entry left can be a pivot with no arithmetic and no fill. Peeling these off leaves the
nucleus, the only part that has to be factored; a network's basis has none.
"""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.jit.compiling import entry, inline
from streamsketch.lp.sparse import Columns, transposed

_GONE = -1


def peeled_order(square: Columns) -> tuple[IntArray, int]:
    """Returns an order, and the number of its steps that come before the nucleus.

    Step k pivots on column `order[0, k]` and row `order[1, k]`; in the nucleus they are not paired yet.
    """
    size = len(square.start) - 1
    order, left, stack = np.empty((3, 2, size), np.int64)
    return order, _peel(square, transposed(square, size), order, left, stack.ravel())


@entry
def _peel(columns: Columns, rows: Columns, order: IntArray, left: IntArray, stack: IntArray) -> int:
    """Side 0 is the columns and side 1 the rows. `left` counts each line's entries; `stack` has those with one."""
    size, stacked, steps = order.shape[1], 0, 0
    for side in range(2):
        lines = rows if side else columns
        for line in range(size):
            left[side, line] = lines.start[line + 1] - lines.start[line]
            stacked = _stack_if_single(left, side, line, stack, stacked)
    while stacked:
        stacked -= 1
        side, line = stack[stacked] & 1, stack[stacked] >> 1
        if left[side, line] == 1:
            lines, across = (rows, columns) if side else (columns, rows)
            partner = _last_neighbour(lines, line, left, 1 - side)
            left[side, line] = left[1 - side, partner] = _GONE
            order[side, steps], order[1 - side, steps], steps = line, partner, steps + 1
            for at in range(across.start[partner], across.start[partner + 1]):
                if left[side, across.row[at]] != _GONE:
                    left[side, across.row[at]] -= 1
                    stacked = _stack_if_single(left, side, across.row[at], stack, stacked)
    for side in range(2):
        step = steps
        for line in range(size):
            if left[side, line] != _GONE:
                order[side, step], step = line, step + 1
    return steps


@inline
def _stack_if_single(left: IntArray, side: int, line: int, stack: IntArray, stacked: int) -> int:
    if left[side, line] != 1:
        return stacked
    stack[stacked] = 2 * line + side
    return stacked + 1


@inline
def _last_neighbour(lines: Columns, line: int, left: IntArray, other_side: int) -> int:
    at = np.int64(lines.start[line])
    while left[other_side, lines.row[at]] == _GONE:
        at += 1
    return np.int64(lines.row[at])  # type: ignore[return-value]
