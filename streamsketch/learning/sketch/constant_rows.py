"""The rows of the model whose activity is the same all over the slice.

They tell a real miss from rounding. A point that changes one is outside, however inexact the directions are. And
each direction inherits the rounding of the earlier ones, enlarged, so along a chain of short steps the error grows
geometrically until a point of the slice seems to miss it. Such an error leaks: it changes a level row, which no true
direction does. Projecting it out breaks the chain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import splu

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import counters, inline
from streamsketch.lp.sparse import Columns, csc_of, empty_columns, submatrix
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES

_BLOCK = 128
_DAMPING = 1e-12
"""Level rows may depend on each other; this keeps the least-squares system regular."""
_LOOSENING, _TIGHTENING = 8, 0.9
"""The limit on leaks rises with each projection and falls with each append, so that projections stay rare."""


class LevelRows(NamedTuple):
    matrix: Columns
    row_norm: FloatArray
    is_equation: BoolArray
    is_level: BoolArray
    # From the last point checked: the rows that it leaves level, A times its move, and A times its miss at length 1.
    stays_level: BoolArray
    moved: FloatArray
    leaked: FloatArray
    count: Any


def no_rows(dimension: int) -> LevelRows:
    none = np.zeros(0, np.bool_)
    return _new(empty_columns(dimension, 0), np.zeros(0), none, none)


def level_rows_of(form: StandardForm, is_level: BoolArray) -> LevelRows:
    """Equations are level whatever `is_level` says."""
    is_equation = (form.lower == form.upper)[form.d :]
    return _new(form.matrix, form.row_norm, is_equation, is_equation | is_level)


def _new(matrix: Columns, row_norm: FloatArray, is_equation: BoolArray, is_level: BoolArray) -> LevelRows:
    count = counters(leak_limit=float)
    count["leak_limit"] = TOLERANCES.leak
    moved, leaked = np.zeros((2, len(is_level)))
    return LevelRows(matrix, row_norm, is_equation, is_level, is_level.copy(), moved, leaked, count)


@inline
def check_rows(
    rows: LevelRows, anchor: FloatArray, point: FloatArray, columns: IntArray, miss: FloatArray, width: int
) -> tuple[float, bool]:
    """Returns how far from the slice the level rows show the point to be at least, and whether its miss leaks."""
    matrix, size, squares = rows.matrix, 0.0, 0.0
    for i in range(len(rows.is_level)):
        rows.moved[i] = rows.leaked[i] = 0.0
    for k in range(width):
        j = np.uint64(columns[k])
        size, squares = max(size, abs(point[j]), abs(anchor[j])), squares + miss[k] ** 2
        for at in range(matrix.start[j], matrix.start[j + np.uint64(1)]):
            rows.moved[matrix.row[at]] += matrix.value[at] * (point[j] - anchor[j])
            rows.leaked[matrix.row[at]] += matrix.value[at] * miss[k]
    distance, leak, scale = 0.0, 0.0, 1 / math.sqrt(squares)
    for i in range(len(rows.is_level)):
        is_rounding = rows.is_equation[i] or abs(rows.moved[i]) <= TOLERANCES.primal_rounding * size * rows.row_norm[i]
        rows.stays_level[i] = rows.is_level[i] and is_rounding
        if rows.is_level[i] and not is_rounding:
            distance = max(distance, abs(rows.moved[i]) / rows.row_norm[i])
        rows.leaked[i] *= scale if rows.stays_level[i] else 0.0
        leak = max(leak, abs(rows.leaked[i]))
    return distance, leak > rows.count["leak_limit"]


@inline
def take_in_point(rows: LevelRows) -> None:
    """The slice has grown by the point checked last."""
    for i in range(len(rows.is_level)):
        rows.is_level[i] = rows.stays_level[i]
    rows.count["leak_limit"] = max(_TIGHTENING * rows.count["leak_limit"], TOLERANCES.leak)


def straighten(rows: LevelRows, columns: IntArray, directions: FloatArray, firmness: FloatArray) -> None:
    """Change U' and R' of `Directions` in place so that nothing leaks, unless the slice would lose its points."""
    rows.count["leak_limit"] = min(_LOOSENING * rows.count["leak_limit"], TOLERANCES.largest_leak)
    errors_in, errors = _error_finder(rows, columns), np.empty(directions.shape)
    lengths, shifts = np.linalg.norm(firmness, axis=1), np.empty(len(directions))
    for block in _blocks(len(directions)):
        errors[block] = errors_in(directions[block])
        shifts[block] = np.linalg.norm(firmness[block, : block.stop] @ errors[: block.stop], axis=1)
    if not ((shifts <= TOLERANCES.slice_certain * lengths).all() and np.linalg.norm(errors) < 0.5):
        rows.is_level[np.abs(rows.leaked) > TOLERANCES.leak] = False  # these rows do change after all
        return
    straight = np.subtract(directions, errors, out=errors)
    factor = np.linalg.cholesky(straight @ straight.T)
    for block in _blocks(len(columns)):
        directions[:, block] = solve_triangular(factor, straight[:, block], lower=True, check_finite=False)
    sample = np.random.default_rng(0).standard_normal((1, len(columns)))
    sample -= errors_in(sample)
    if np.linalg.norm(sample - sample @ directions.T @ directions) < TOLERANCES.leak:
        # The slice holds every move that the level rows allow, so they fix it, and no short step does.
        firmness[:] = 0
        np.fill_diagonal(firmness, lengths.max())
    else:
        firmness[:] = firmness @ factor


def _blocks(count: int) -> Iterator[slice]:
    """Working on a block at a time keeps the extra memory to about one copy of the sketch."""
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


def _error_finder(rows: LevelRows, columns: IntArray) -> Callable[[FloatArray], FloatArray]:
    """Gives for each move the least part without which it changes no level row, or NaN if that cannot be told."""
    level = np.flatnonzero(rows.is_level)
    start, row, value = submatrix(rows.matrix, columns, level, len(rows.is_level))
    touched, place = np.unique(row, return_inverse=True)
    height, width = len(touched), len(columns)
    matrix = csc_of(Columns(start, place.astype(np.uint32), value), height)
    system = sp.block_array([[sp.eye_array(width), matrix.T], [matrix, -_DAMPING * sp.eye_array(height)]], format="csc")
    try:
        factors = splu(system)
    except RuntimeError:  # rounding has swallowed the damping
        return lambda moves: np.full_like(moves, np.nan)
    return lambda moves: factors.solve(np.vstack([np.zeros_like(moves.T), matrix @ moves.T]))[:width].T
