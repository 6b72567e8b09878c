"""A model's entries, right-hand sides and bounds as the edges of a graph.

The nodes are the columns, the rows, and last the number 1. Each node gets a size, which is a power of two.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.model.model import Model

OUTLIER_BITS = 24
"""A number this many powers of two from 1 has no say in a fit."""
_BOUND_WEIGHT = 0.02
"""Bounds vary more than entries do. They mainly settle what the matrix leaves open."""
_LARGEST_DEFAULT = 4096.0
"""A limit that parameters move counts as no larger than this, since a default of 1e8 may only mean "no limit"."""


class Edges(NamedTuple):
    """Each number scales to `value * 2^(size[head] - size[tail])`."""

    columns: int
    rows: int
    head: IntArray
    tail: IntArray
    value: FloatArray
    weight: FloatArray
    may_be_loose: BoolArray
    """A bound that allows zero. A huge one is only a way to write infinity."""

    @property
    def is_entry(self) -> BoolArray:
        return self.head < self.columns

    def bits(self, sizes: IntArray) -> FloatArray:
        """log2 of the scaled numbers."""
        mantissa, exponent = np.frexp(self.value)
        bits: FloatArray = np.log2(mantissa) + (exponent + sizes[self.head] - sizes[self.tail])
        return bits


def edges_of(model: Model) -> Edges:
    d = model.num_columns
    matrix = model.matrix
    lower = np.append(model.lower, model.row_lower)
    upper = np.append(model.upper, model.row_upper)
    sides = np.abs([lower, upper])
    nearest = np.where((sides > 0) | (np.arange(len(lower)) >= d), sides, np.inf).min(axis=0)
    may_be_loose = (lower <= 0) & (upper >= 0)
    moves = _has_moving_limit(model)
    is_zero = (nearest == 0) | _is_residue(model, nearest, ~may_be_loose, moves)
    bounded = np.flatnonzero(~is_zero & (nearest < np.inf))
    nearest[may_be_loose & moves & (nearest > _LARGEST_DEFAULT)] = _LARGEST_DEFAULT
    return Edges(
        columns=d,
        rows=model.num_rows,
        head=np.append(np.repeat(np.arange(d), np.diff(matrix.indptr)), np.full(len(bounded), len(nearest))),
        tail=np.append(d + matrix.indices.astype(np.int64), bounded),
        value=np.append(np.abs(matrix.data), nearest[bounded]),
        weight=np.append(np.ones(matrix.nnz), np.full(len(bounded), _BOUND_WEIGHT)),
        may_be_loose=np.append(np.zeros(matrix.nnz, np.bool_), may_be_loose[bounded]),
    )


def closeness(bits: FloatArray) -> FloatArray:
    """1 for a number of size 1, falling to 0 for an outlier. Its square is Tukey's weight."""
    return np.maximum(1 - (bits / OUTLIER_BITS) ** 2, 0)


def _is_residue(model: Model, limits: FloatArray, is_demand: BoolArray, moves: BoolArray) -> BoolArray:
    """For each column and then each row, whether its limit is a zero with rounding error in it.

    A row's limit is measured in units of its largest entry.
    """
    largest_entries = np.zeros(model.num_rows)
    np.maximum.at(largest_entries, model.matrix.indices, np.abs(model.matrix.data))
    units = np.append(np.ones(model.num_columns), np.where(largest_entries > 0, largest_entries, 1.0))
    sizes = limits / units
    largest_demand = sizes[is_demand].max(initial=0)
    return (sizes < TOLERANCES.residue * min(largest_demand, 1.0)) | (moves & (sizes < TOLERANCES.moving_residue))


def _has_moving_limit(model: Model) -> BoolArray:
    """For each column and then each row, whether a parameter moves one of its limits."""
    moves = np.zeros(model.num_columns + model.num_rows, np.bool_)
    if (parameters := model.parameters) is not None:
        moves[np.append(parameters.lower.indices, parameters.upper.indices)] = True
        moves[model.num_columns + np.append(parameters.row_lower.indices, parameters.row_upper.indices)] = True
    return moves
