"""Whether a square matrix is regular by its pattern alone: each column can have a row of its own.

This is Duff's search for augmenting paths (MC21), which visits each entry at most once for each column. scipy's
`maximum_bipartite_matching` can take for ever on a banded matrix, and cannot be interrupted.
"""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.jit.compiling import entry, inline
from streamsketch.lp.sparse import Columns

_NONE = -1


def has_perfect_matching(square: Columns) -> bool:
    column_of_row, searched_for, path, place = np.full((4, len(square.start) - 1), _NONE, np.int64)
    return _match_all(square, column_of_row, searched_for, path, place)


@entry
def _match_all(
    square: Columns, column_of_row: IntArray, searched_for: IntArray, path: IntArray, place: IntArray
) -> bool:
    """`path` is a chain of columns, each of which would take the row at its `place` from the next."""
    for root in range(len(path)):
        depth = 0
        path[0] = root
        place[0] = _NONE
        while depth >= 0:
            column = path[depth]
            if place[depth] == _NONE:  # the search has just come to this column
                place[depth] = _place_of_free_row(square, column, column_of_row)
                if place[depth] != _NONE:
                    break
                place[depth] = square.start[column]
            while place[depth] < square.start[column + 1] and searched_for[square.row[place[depth]]] == root:
                place[depth] += 1
            if place[depth] == square.start[column + 1]:
                depth -= 1
                continue
            row = square.row[place[depth]]
            searched_for[row] = root
            depth += 1
            path[depth] = column_of_row[row]
            place[depth] = _NONE
        if depth < 0:
            return False
        for step in range(depth + 1):
            column_of_row[square.row[place[step]]] = path[step]
    return True


@inline
def _place_of_free_row(square: Columns, column: int, column_of_row: IntArray) -> int:
    for at in range(np.int64(square.start[column]), np.int64(square.start[column + 1])):
        if column_of_row[square.row[at]] == _NONE:
            return at
    return _NONE
