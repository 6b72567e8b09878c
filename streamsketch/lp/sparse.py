"""Sparse columns times eight vectors at once. Entry i of vector k is at `LANES * i + k`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import entry, inline
from streamsketch.jit.lanes import LANES, Lanes, fma, load, splat, store


class Columns(NamedTuple):
    """Compressed sparse columns. Unsigned indices spare numba its check for negative ones."""

    start: NDArray[np.uint32]
    row: NDArray[np.uint32]
    value: FloatArray


def columns_of(matrix: sp.csc_array) -> Columns:
    return Columns(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), np.array(matrix.data, float))


def csc_of(columns: Columns, height: int) -> sp.csc_array:
    start, row, value = columns
    return sp.csc_array((value, row.astype(np.int32), start.astype(np.int32)), shape=(height, len(start) - 1))


def submatrix(columns: Columns, chosen: IntArray, rows: IntArray, height: int) -> Columns:
    """The chosen columns on the given rows, out of `height`. scipy's indexing has too much overhead."""
    place = np.full(height, -1)
    place[rows] = np.arange(len(rows))
    room = int((columns.start[chosen + 1] - columns.start[chosen]).sum())
    picked = empty_columns(len(chosen), room)
    used = _pick(columns, chosen, place, picked)
    return Columns(picked.start, picked.row[:used], picked.value[:used])


def transposed(columns: Columns, height: int) -> Columns:
    rows = empty_columns(height, len(columns.row))
    rows.start[1:] = np.bincount(columns.row, minlength=height).cumsum()
    _deal_out(columns, rows.start.copy(), rows)
    return rows


def empty_columns(width: int, room: int) -> Columns:
    return Columns(np.zeros(width + 1, np.uint32), np.empty(room, np.uint32), np.empty(room))


@entry
def _pick(columns: Columns, chosen: IntArray, place: IntArray, picked: Columns) -> int:
    used = 0
    for k in range(len(chosen)):
        for at in range(columns.start[chosen[k]], columns.start[chosen[k] + 1]):
            picked.row[used], picked.value[used] = place[columns.row[at]], columns.value[at]
            used += place[columns.row[at]] >= 0
        picked.start[k + 1] = used
    return used


@entry
def _deal_out(columns: Columns, ends: NDArray[np.uint32], rows: Columns) -> None:
    for j in range(len(columns.start) - 1):
        for at in range(columns.start[j], columns.start[j + 1]):
            i = columns.row[at]
            rows.row[ends[i]], rows.value[ends[i]] = j, columns.value[at]
            ends[i] += 1


@inline
def column_dot(columns: Columns, j: int, vectors: FloatArray) -> Lanes:
    """a_j' v"""
    even, odd = column_dot_halves(columns, j, vectors)
    return even + odd


@inline
def column_dot_halves(columns: Columns, j: int, vectors: FloatArray) -> tuple[Lanes, Lanes]:
    """The sums over the even and the odd entries of a_j' v."""
    at, stop = np.uint64(columns.start[np.uint64(j)]), np.uint64(columns.start[np.uint64(j + 1)])
    one, two = np.uint64(1), np.uint64(2)
    even = odd = splat(0.0)  # two sums, so that each product need not wait for the one before
    while at + one < stop:
        even = fma(columns.value[at], load(vectors, LANES * columns.row[at]), even)
        odd = fma(columns.value[at + one], load(vectors, LANES * columns.row[at + one]), odd)
        at += two
    if at < stop:
        even = fma(columns.value[at], load(vectors, LANES * columns.row[at]), even)
    return even, odd


@inline
def add_column(columns: Columns, j: int, factors: Lanes, vectors: FloatArray) -> None:
    """v += a_j * factor"""
    for at in range(columns.start[np.uint64(j)], columns.start[np.uint64(j + 1)]):
        i = LANES * columns.row[np.uint64(at)]
        store(vectors, i, fma(columns.value[np.uint64(at)], factors, load(vectors, i)))
