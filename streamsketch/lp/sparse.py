"""Sparse columns times eight vectors at once. Entry i of vector k is at `LANES * i + k`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from streamsketch.lp.arrays import FloatArray
from streamsketch.lp.compiling import inline
from streamsketch.lp.lanes import LANES, Lanes, fma, load, splat, store


class Columns(NamedTuple):
    """Compressed sparse columns. Unsigned indices spare numba its check for negative ones."""

    start: NDArray[np.uint32]
    row: NDArray[np.uint32]
    value: FloatArray


def columns_of(matrix: sp.csc_array) -> Columns:
    return Columns(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), np.array(matrix.data, float))


@inline
def column_dot(columns: Columns, j: int, vectors: FloatArray) -> Lanes:
    """a_j' v"""
    at, stop = np.uint64(columns.start[np.uint64(j)]), np.uint64(columns.start[np.uint64(j + 1)])
    one, two = np.uint64(1), np.uint64(2)
    even = odd = splat(0.0)  # two sums, so that each product need not wait for the one before
    while at + one < stop:
        even = fma(columns.value[at], load(vectors, LANES * columns.row[at]), even)
        odd = fma(columns.value[at + one], load(vectors, LANES * columns.row[at + one]), odd)
        at += two
    if at < stop:
        even = fma(columns.value[at], load(vectors, LANES * columns.row[at]), even)
    return even + odd


@inline
def add_column(columns: Columns, j: int, factors: Lanes, vectors: FloatArray) -> None:
    """v += a_j * factor"""
    for at in range(columns.start[np.uint64(j)], columns.start[np.uint64(j + 1)]):
        i = LANES * columns.row[np.uint64(at)]
        store(vectors, i, fma(columns.value[np.uint64(at)], factors, load(vectors, i)))
