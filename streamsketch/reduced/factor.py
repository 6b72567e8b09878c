"""The LU factors of the reference basis B, applied to eight vectors at once.

A basic variable takes the number of the row that it pivots on, so no solve has to permute.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from streamsketch.lp.arrays import FloatArray, IntArray
from streamsketch.lp.compiling import inline, kernel
from streamsketch.lp.highs import Basis
from streamsketch.lp.lanes import LANES, load, store
from streamsketch.lp.program import Program, snapped
from streamsketch.lp.sparse import Columns, add_column, column_dot


class SingularBasis(Exception):
    pass


class Triangle(NamedTuple):
    """The columns of a triangular matrix that are not those of the identity."""

    off_diagonal: Columns
    pivot_row: NDArray[np.uint32]
    inverse_diagonal: FloatArray


class Reference(NamedTuple):
    basic: IntArray
    values: FloatArray
    lower: Triangle
    upper: Triangle

    @property
    def entries(self) -> int:
        return len(self.basic) + len(self.lower.off_diagonal.row) + len(self.upper.off_diagonal.row)


def factor_reference(program: Program, matrix: sp.csc_array, basis: Basis) -> Reference:
    """Factor the basis, and compute the basic values afresh from the others."""
    values = basis.values.copy()
    if not len(basis.basic):
        nothing = _triangle(sp.csc_array((0, 0)), basis.basic)
        return Reference(basis.basic, values, nothing, nothing)
    columns = matrix[:, basis.basic]
    if structural_rank(columns.T) < len(basis.basic):  # SuperLU can crash the process on such a matrix
        raise SingularBasis
    try:
        factors = splu(columns)  # its default `relax` is the one that survives a singular matrix
    except RuntimeError as error:
        raise SingularBasis from error
    values[basis.basic] = 0
    for _ in range(2):  # the second round refines the first
        values[basis.basic] -= factors.solve(matrix @ values)
    if not np.isfinite(values).all():
        raise SingularBasis
    pivot_rows = np.argsort(factors.perm_r)
    basic = np.empty_like(basis.basic)
    basic[pivot_rows[factors.perm_c]] = basis.basic
    return Reference(
        basic, snapped(program, values), _triangle(factors.L, pivot_rows), _triangle(factors.U, pivot_rows)
    )


def _triangle(factor: sp.csc_array, pivot_rows: IntArray) -> Triangle:
    size = len(pivot_rows)
    column = np.repeat(np.arange(size), np.diff(factor.indptr))
    on_diagonal = factor.indices == column
    diagonal, kept = factor.data[on_diagonal], ~on_diagonal & (factor.data != 0)
    lengths = np.bincount(column[kept], minlength=size)
    needed = (lengths > 0) | (diagonal != 1)
    start = np.concatenate([[0], np.cumsum(lengths[needed])])
    entries = Columns(start.astype(np.uint32), pivot_rows[factor.indices[kept]].astype(np.uint32), factor.data[kept])
    return Triangle(entries, pivot_rows[needed].astype(np.uint32), 1 / diagonal[needed])


@kernel
def solve(reference: Reference, vectors: FloatArray) -> None:
    """v = inv(B) v"""
    for column in range(len(reference.lower.pivot_row)):
        _push(reference.lower, column, vectors)
    for column in range(len(reference.upper.pivot_row) - 1, -1, -1):
        _push(reference.upper, column, vectors)


@kernel
def solve_transposed(reference: Reference, vectors: FloatArray) -> None:
    """v = inv(B') v"""
    for column in range(len(reference.upper.pivot_row)):
        _pull(reference.upper, column, vectors)
    for column in range(len(reference.lower.pivot_row) - 1, -1, -1):
        _pull(reference.lower, column, vectors)


@inline
def _push(triangle: Triangle, column: int, vectors: FloatArray) -> None:
    at = LANES * triangle.pivot_row[np.uint64(column)]
    if load(vectors, at) != 0.0:
        solved = load(vectors, at) * triangle.inverse_diagonal[np.uint64(column)]
        store(vectors, at, solved)
        add_column(triangle.off_diagonal, column, 0.0 - solved, vectors)


@inline
def _pull(triangle: Triangle, column: int, vectors: FloatArray) -> None:
    at = LANES * triangle.pivot_row[np.uint64(column)]
    remainder = load(vectors, at) - column_dot(triangle.off_diagonal, column, vectors)
    store(vectors, at, remainder * triangle.inverse_diagonal[np.uint64(column)])
