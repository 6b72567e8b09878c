"""A sparse matrix in slices of eight columns, for its product with one vector: a column a lane.

A slice is a run of steps, each with one entry for every lane. Either the lanes name their own rows (sliced ELLPACK),
or, where the columns have much the same rows, they share one, which needs no gathering.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import entry, inline
from streamsketch.jit.lanes import LANES, Lanes, aligned_zeros, gather, load, magnitude, padded, splat, store_part
from streamsketch.lp.sparse import Columns

_GATHER_PRICE = 3
"""A step that gathers takes as long as this many that share a row."""


class SlicedMatrix(NamedTuple):
    first_step: IntArray
    first_row: IntArray
    """Where each slice begins in `value`, in steps, and in `row`."""
    row: NDArray[np.uint32]
    value: FloatArray


def sliced(columns: Columns, height: int) -> SlicedMatrix:
    first_step, first_row = np.zeros((2, padded(len(columns.start) - 1) // LANES + 1), np.int64)
    _measure_slices(columns, np.full(height, -1), first_step, first_row)
    rows = np.zeros(first_row[-1], np.uint32)
    matrix = SlicedMatrix(first_step, first_row, rows, aligned_zeros(LANES * int(first_step[-1])))
    _fill_slices(columns, np.full(height, -1), matrix)
    return matrix


def products(matrix: SlicedMatrix, vector: FloatArray, width: int) -> tuple[FloatArray, FloatArray]:
    """A'v and |A|'|v|"""
    sums, sizes = np.empty(width), np.empty(width)
    _multiply(*matrix, np.array(vector, np.float64), sums, sizes)
    return sums, sizes


@entry
def _multiply(
    first_step: IntArray,
    first_row: IntArray,
    row: NDArray[np.uint32],
    value: FloatArray,
    vector: FloatArray,
    sums: FloatArray,
    sizes: FloatArray,
) -> None:
    for j in range(0, len(sums), LANES):
        dot, size = slice_dot(SlicedMatrix(first_step, first_row, row, value), j, vector)
        store_part(sums, j, dot)
        store_part(sizes, j, size)


@inline
def slice_dot(matrix: SlicedMatrix, first: int, vector: FloatArray) -> tuple[Lanes, Lanes]:
    """a_j'v and |a_j|'|v|, for the eight columns from `first` on."""
    number = np.uint64(first // LANES)
    start, stop = matrix.first_step[number], matrix.first_step[number + np.uint64(1)]
    at = matrix.first_row[number]
    sums = sizes = splat(0.0)
    if matrix.first_row[number + np.uint64(1)] - at == stop - start:
        for step in range(start, stop):
            terms = load(matrix.value, LANES * step) * vector[matrix.row[np.uint64(at + step - start)]]
            sums = sums + terms
            sizes = sizes + magnitude(terms)
    else:
        for step in range(start, stop):
            terms = load(matrix.value, LANES * step) * gather(vector, matrix.row, at + LANES * (step - start))
            sums = sums + terms
            sizes = sizes + magnitude(terms)
    return sums, sizes


@entry
def _measure_slices(columns: Columns, last_slice: IntArray, first_step: IntArray, first_row: IntArray) -> None:
    for number in range(len(first_step) - 1):
        longest = rows = 0
        for j in range(LANES * number, min(LANES * (number + 1), len(columns.start) - 1)):
            longest = max(longest, int(np.int64(columns.start[j + 1] - columns.start[j])))
            for at in range(columns.start[j], columns.start[j + 1]):
                rows += last_slice[columns.row[at]] != number
                last_slice[columns.row[at]] = number
        is_shared = rows <= _GATHER_PRICE * longest
        first_step[number + 1] = first_step[number] + (rows if is_shared else longest)
        first_row[number + 1] = first_row[number] + (rows if is_shared else LANES * longest)


@entry
def _fill_slices(columns: Columns, step_of: IntArray, matrix: SlicedMatrix) -> None:
    for number in range(len(matrix.first_step) - 1):
        start, first_row = matrix.first_step[number], matrix.first_row[number]
        is_shared = matrix.first_row[number + 1] - first_row == matrix.first_step[number + 1] - start
        used = 0
        for j in range(LANES * number, min(LANES * (number + 1), len(columns.start) - 1)):
            step = start
            for at in range(columns.start[j], columns.start[j + 1]):
                i = columns.row[at]
                if not is_shared:
                    matrix.row[first_row + LANES * (step - start) + j % LANES] = i
                elif step_of[i] < start:
                    step_of[i] = start + used
                    matrix.row[first_row + used] = i
                    used += 1
                matrix.value[LANES * (step_of[i] if is_shared else step) + j % LANES] += columns.value[at]
                step += 1
