"""The rows of the model whose activity is the same all over the slice.

They tell a real miss from rounding. A point that changes one is outside, however inexact the directions are. And
each direction inherits the rounding of the earlier ones, enlarged, so along a chain of short steps the error grows
geometrically until a point of the slice seems to miss it. Such an error has a null-space residual: it changes a
constant row, which no true direction does. Projecting it out breaks the chain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import splu

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.jit.compiling import inline
from streamsketch.jit.structs import Struct
from streamsketch.lp.sparse import Columns, csc_of, empty_columns, submatrix
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import LEARNING_TOLERANCES, TOLERANCES

_BLOCK = 32
"""The number of directions, or of columns, that `reproject` works on at a time."""
_LOOSENING = 8
_TIGHTENING = 0.9
"""The limit on residuals rises with each projection and falls with each append, so that projections stay rare."""


class ResidualState(Struct):
    residual_limit: float
    """A miss with a larger null-space residual calls for a reprojection."""


class ConstantRows(NamedTuple):
    matrix: Columns
    row_norm: FloatArray
    is_equation: BoolArray
    is_constant: BoolArray
    # From the last point checked: the rows that it leaves constant, A times its move, and A times its miss at length 1.
    stays_constant: BoolArray
    moved: FloatArray
    residual: FloatArray
    state: ResidualState


def no_rows(dimension: int) -> ConstantRows:
    none = np.zeros(0, np.bool_)
    return _new(empty_columns(dimension, 0), np.zeros(0), none, none)


def constant_rows_of(form: StandardForm, weights: FloatArray, is_constant: BoolArray) -> ConstantRows:
    """For points that are `weights` times the form's. Equations are constant whatever `is_constant` says."""
    is_fixed = form.lower == form.upper
    is_fixed[form.moving] = False
    is_equation = is_fixed[form.d :]
    return _new(_reweighted(form, weights), form.row_norm, is_equation, is_equation | is_constant)


def _reweighted(form: StandardForm, weights: FloatArray) -> Columns:
    """The form's matrix for such points. Each row is brought back to its norm, which the limit on residuals assumes."""
    if (weights == 1).all():
        return form.matrix
    start = form.matrix.start[: form.d + 1]
    row = form.matrix.row[: start[-1]]
    value = form.matrix.value[: start[-1]] / np.repeat(weights, np.diff(start))
    norm = np.bincount(row, np.abs(value), form.m)
    return Columns(start, row, value * (form.row_norm / np.where(norm > 0, norm, 1))[row])


def equation_error(rows: ConstantRows, move: FloatArray) -> float:
    """max |a_i' move| / |a_i|_1 over the equations, which no exact move changes."""
    judged = rows.is_equation & (rows.row_norm > 0)
    moved = csc_of(rows.matrix, len(judged))[:, : len(move)] @ move
    return float((np.abs(moved[judged]) / rows.row_norm[judged]).max(initial=0))


def _new(matrix: Columns, row_norm: FloatArray, is_equation: BoolArray, is_constant: BoolArray) -> ConstantRows:
    state = ResidualState.zeros()
    state.residual_limit = TOLERANCES.null_space_residual
    moved, residual = np.zeros((2, len(is_constant)))
    return ConstantRows(matrix, row_norm, is_equation, is_constant, is_constant.copy(), moved, residual, state)


@inline
def check_rows(
    rows: ConstantRows, anchor: FloatArray, point: FloatArray, columns: IntArray, miss: FloatArray, width: int
) -> tuple[float, float, bool]:
    """Lower bounds on the point's distance from the slice and on its own error; and whether its residual is too large.

    The bounds are  max |a_i'(x - x0)| / |a_i|_1,  over the constant rows and over the equations. The residual is
    max |a_i' miss| / |miss|.
    """
    matrix = rows.matrix
    size = 0.0
    squares = 0.0
    for i in range(len(rows.is_constant)):
        rows.moved[i] = rows.residual[i] = 0.0
    for k in range(width):
        j = np.uint64(columns[k])
        size = max(size, abs(point[j]), abs(anchor[j]))
        squares = squares + miss[k] ** 2
        for at in range(matrix.start[j], matrix.start[j + np.uint64(1)]):
            rows.moved[matrix.row[at]] += matrix.value[at] * (point[j] - anchor[j])
            rows.residual[matrix.row[at]] += matrix.value[at] * miss[k]
    distance = error = residual = 0.0
    scale = 1 / math.sqrt(squares)
    for i in range(len(rows.is_constant)):
        is_rounding = rows.is_equation[i] or abs(rows.moved[i]) <= TOLERANCES.primal_rounding * size * rows.row_norm[i]
        rows.stays_constant[i] = rows.is_constant[i] and is_rounding
        if rows.is_constant[i] and not is_rounding:
            distance = max(distance, abs(rows.moved[i]) / rows.row_norm[i])
        if rows.is_equation[i] and abs(rows.moved[i]) > error * rows.row_norm[i]:
            error = abs(rows.moved[i]) / rows.row_norm[i]
        rows.residual[i] *= scale if rows.stays_constant[i] else 0.0
        residual = max(residual, abs(rows.residual[i]))
    return distance, error, residual > rows.state.residual_limit


@inline
def take_in_point(rows: ConstantRows) -> None:
    """The slice has grown by the point checked last."""
    for i in range(len(rows.is_constant)):
        rows.is_constant[i] = rows.stays_constant[i]
    rows.state.residual_limit = max(_TIGHTENING * rows.state.residual_limit, TOLERANCES.null_space_residual)


def reproject(
    rows: ConstantRows, columns: IntArray, before: FloatArray, directions: FloatArray, triangular_factor: FloatArray
) -> None:
    """Project the directions onto the null space of the constant rows. U' and R' of `Directions` change in place.

    If that would move the slice away from the points that it was learned from, the rows with a residual were not
    constant after all. They are then marked so, and the directions stay. `before` is a copy of them, which lets
    their own array serve as work space.
    """
    rows.state.residual_limit = min(_LOOSENING * rows.state.residual_limit, TOLERANCES.largest_null_space_residual)
    errors_in = _error_finder(rows, columns)
    errors = directions
    lengths = np.linalg.norm(triangular_factor, axis=1)
    shifts = np.empty(len(directions))
    for block in _blocks(len(directions)):
        errors[block] = errors_in(before[block])
        shifts[block] = np.linalg.norm(triangular_factor[block, : block.stop] @ errors[: block.stop], axis=1)
    keeps_its_points = (shifts <= TOLERANCES.slice_certain * lengths).all()
    stay_independent = math.sqrt(np.einsum("ij,ij", errors, errors)) < LEARNING_TOLERANCES.largest_error
    if not (keeps_its_points and stay_independent):
        changes_after_all = np.abs(rows.residual) > TOLERANCES.null_space_residual
        rows.is_constant[changes_after_all] = False
        directions[:] = before
        return
    projected = np.subtract(before, errors, out=errors)
    factor = np.linalg.cholesky(projected @ projected.T)
    for block in _blocks(len(columns)):
        directions[:, block] = solve_triangular(factor, projected[:, block], lower=True, check_finite=False)
    sample = np.random.default_rng(0).standard_normal((1, len(columns)))
    sample -= errors_in(sample)
    if np.linalg.norm(sample - sample @ directions.T @ directions) < TOLERANCES.null_space_residual:
        # The slice holds every move that the constant rows allow, so they fix it, and no short step does.
        triangular_factor[:] = 0
        np.fill_diagonal(triangular_factor, lengths.max())
    else:
        triangular_factor[:] = triangular_factor @ factor


def _blocks(count: int) -> Iterator[slice]:
    """Working on a block at a time keeps the extra memory to about one copy of the sketch."""
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


def _error_finder(rows: ConstantRows, columns: IntArray) -> Callable[[FloatArray], FloatArray]:
    """A function that gives the error of each move: the shortest vector whose removal leaves the constant rows alone.

    The errors are NaN if the least-squares system cannot be factored.
    """
    constant = np.flatnonzero(rows.is_constant)
    start, row, value = submatrix(rows.matrix, columns, constant, len(rows.is_constant))
    touched, place = np.unique(row, return_inverse=True)
    height = len(touched)
    width = len(columns)
    matrix = csc_of(Columns(start, place.astype(np.uint32), value), height)
    # The system is [I A'; A -damping I].
    column = np.repeat(np.arange(width), np.diff(start))
    own = np.arange(width + height)
    entries = np.concatenate([value, value, np.where(own < width, 1.0, -LEARNING_TOLERANCES.damping)])
    places = np.concatenate([width + place, column, own]), np.concatenate([column, width + place, own])
    system = sp.csc_array((entries, places), shape=(len(own), len(own)))
    try:
        factors = splu(system)
    except RuntimeError:  # rounding has swallowed the damping
        return lambda moves: np.full_like(moves, np.nan)
    return lambda moves: factors.solve(np.vstack([np.zeros_like(moves.T), matrix @ moves.T]))[:width].T
