"""The LU factors of the reference basis B, applied to eight vectors at once.

A basic variable takes the number of the row that it pivots on, so no solve has to permute.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.compiling import inline, kernel
from streamsketch.jit.lanes import LANES, load, store
from streamsketch.lp.sparse import Columns, add_column, column_dot


class Triangle(NamedTuple):
    """The columns of a triangular matrix that are not those of the identity."""

    off_diagonal: Columns
    pivot_row: NDArray[np.uint32]
    inverse_diagonal: FloatArray


class Reference(NamedTuple):
    """The reference basis: its basic variables, the values of all variables, and its LU factors."""

    basic: IntArray
    values: FloatArray
    structural_rows: IntArray
    """The rows whose basic variable is a column of the model, in the order of those columns."""
    lower: Triangle
    upper: Triangle
    slack_rows: Triangle
    """The rows whose own variable is basic, by rows: their duals are nearly all zero, and so can be skipped."""

    @property
    def entries(self) -> int:
        return len(self.basic) + sum(len(part.off_diagonal.row) for part in (self.lower, self.upper, self.slack_rows))


@kernel
def solve(reference: Reference, vectors: FloatArray) -> None:
    """v = inv(B) v: forward through L, backward through U, then the slack rows."""
    for column in range(len(reference.lower.pivot_row)):
        _scatter(reference.lower, column, vectors)
    for column in range(len(reference.upper.pivot_row) - 1, -1, -1):
        _scatter(reference.upper, column, vectors)
    for row in range(len(reference.slack_rows.pivot_row)):
        _gather(reference.slack_rows, row, vectors)


@kernel
def solve_transposed(reference: Reference, vectors: FloatArray) -> None:
    """v = inv(B') v: the slack rows, then forward through U' and backward through L'."""
    for row in range(len(reference.slack_rows.pivot_row)):
        _scatter(reference.slack_rows, row, vectors)
    for column in range(len(reference.upper.pivot_row)):
        _gather(reference.upper, column, vectors)
    for column in range(len(reference.lower.pivot_row) - 1, -1, -1):
        _gather(reference.lower, column, vectors)


@inline
def _scatter(triangle: Triangle, column: int, vectors: FloatArray) -> None:
    """v_p /= t_pp,  then  v_i -= t_ip v_p  for the other rows i of the column, whose pivot row is p."""
    at = LANES * triangle.pivot_row[np.uint64(column)]
    if load(vectors, at) != 0.0:
        solved = load(vectors, at) * triangle.inverse_diagonal[np.uint64(column)]
        store(vectors, at, solved)
        add_column(triangle.off_diagonal, column, 0.0 - solved, vectors)


@inline
def _gather(triangle: Triangle, column: int, vectors: FloatArray) -> None:
    """v_p = (v_p - sum_i t_ip v_i) / t_pp"""
    at = LANES * triangle.pivot_row[np.uint64(column)]
    remainder = load(vectors, at) - column_dot(triangle.off_diagonal, column, vectors)
    store(vectors, at, remainder * triangle.inverse_diagonal[np.uint64(column)])
