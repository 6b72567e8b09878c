"""Compiled Gram-Schmidt on the sketch's directions.

A point's *move* is its difference from the anchor, and its *miss* is the part of that move outside the slice.

A direction learned from a short step is inexact, and a later point far along it seems to miss the slice. So the
directions keep a triangular factor that tells how well each is known. If that inexactness explains a miss, the
directions are corrected and none is added.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.jit.boxes import Boxed, opened
from streamsketch.jit.compiling import entry, inline, kernel
from streamsketch.jit.lanes import LANES, fill, fma, load, splat, store, total
from streamsketch.learning.sketch.constant_rows import ConstantRows, check_rows, take_in_point
from streamsketch.lp.face import Probe, read_probe, slice_tolerance
from streamsketch.lp.tolerances import TOLERANCES

OFF_SUPPORT = -1
NEEDS_REPROJECTION = -1
"""In place of a `Fit`: the directions should be reprojected before the point is judged."""


class Fit(IntEnum):
    """What came of offering a point or a face to a sketch."""

    INSIDE = 0
    CORRECTED = 1
    """Inside the slice, whose directions the point has made more exact."""
    APPENDED = 2
    """Outside the slice, which has grown to hold it."""
    REFUSED = 3
    """Outside the slice, and the sketch may not grow."""
    CUT_SHORT = 4
    """Of a face: its search did not end, so it may be outside."""


class Directions(NamedTuple):
    rows: FloatArray
    """U', orthonormal, on the columns in `support`."""
    lengths: IntArray
    """Each row is zero from here on; no row is shorter than the one before."""
    triangular_factor: FloatArray
    """R', lower triangular: U R R' U' is the sum of v v' over the moves v that the directions came from."""
    support: IntArray
    place: IntArray
    """For each column of the model, its place in `support`."""
    probe: Probe
    constant_rows: ConstantRows
    # Work space: a move v, which becomes its part outside the slice; U'v; inv(R) U'v.
    move: FloatArray
    coordinates: FloatArray
    weights: FloatArray


@entry
def measure_point(
    box: Boxed[Directions], point: FloatArray, rank: int, width: int, is_full: bool, is_reprojected: bool
) -> tuple[int, int]:
    """Returns a `Fit` or NEEDS_REPROJECTION, and the width that the support would have with the point.

    APPENDED means that the point is outside, and ready for `append_move`. A full sketch may say REFUSED at less cost.

    The cheapest tests come first. The probe's reading settles most points. For the rest the distance is computed:
    within `tolerance` a point is inside, and beyond `certain` it is outside. In between, the constant rows and the
    rounding that the directions have inherited decide.
    """
    directions = opened(box)
    reading, move, size = read_probe(directions.probe, point, 0)
    tolerance = slice_tolerance(move, size)
    certain = tolerance + TOLERANCES.slice_certain * move
    if abs(reading) < TOLERANCES.probe_margin * tolerance:
        return Fit.INSIDE.value, width
    # A reading is at most |normal| times the distance from the slice. The normal has d standard Gaussian entries,
    # so its length practically never exceeds 10 + 2 sqrt(d).
    if is_full and abs(reading) > certain * (10 + 2 * math.sqrt(len(point))):
        return Fit.REFUSED.value, width
    wider = _write_move(directions, point, width, TOLERANCES.support * tolerance)
    off_support = 0.0
    for k in range(width, wider):
        off_support = max(off_support, abs(directions.move[k]))
    fill(directions.coordinates, 0, rank, 0.0)
    distance = _distance_from_slice(directions, rank, wider, move, tolerance)
    if distance > tolerance:
        anchor, support = directions.probe.anchor, directions.support
        rows = directions.constant_rows
        off_rows, error, has_residual = check_rows(rows, anchor, point, support, directions.move, wider)
        if distance < min(TOLERANCES.own_error * error, certain):  # a walk through bad pivots can end so inexactly
            return Fit.INSIDE.value, width
        if has_residual and not is_reprojected:
            return NEEDS_REPROJECTION, wider
        if distance > certain or max(off_support, off_rows) > tolerance:
            return Fit.APPENDED.value, wider
    # The move is a sum of earlier moves with these weights, and inherits their rounding as many times.
    inherited = _weigh(directions, rank)
    if distance > max(tolerance, TOLERANCES.inherited_rounding * size * inherited):
        return Fit.APPENDED.value, wider
    if distance * _share_out(directions, rank, inherited) <= TOLERANCES.largest_correction:
        _correct(directions, rank, width)
        return Fit.CORRECTED.value, width
    is_plain = distance > tolerance + TOLERANCES.slice_plain
    return (Fit.APPENDED.value, wider) if is_plain else (Fit.INSIDE.value, width)


@entry
def append_move(box: Boxed[Directions], rank: int, width: int) -> None:
    """u = miss / |miss|;  U = [U u];  R' gains the row (U'v, |miss|);  the probe's normal g -= u (u'g)."""
    directions = opened(box)
    move, support, normal = directions.move, directions.support, directions.probe.normal
    norm = _length(move, width)
    overlap = 0.0
    for k in range(width):
        directions.rows[rank, k] = move[k] / norm
        directions.place[support[k]] = k
        overlap += directions.rows[rank, k] * normal[support[k]]
    for k in range(width):
        normal[support[k]] -= overlap * directions.rows[rank, k]
    for k in range(rank):
        directions.triangular_factor[rank, k] = directions.coordinates[k]
    directions.triangular_factor[rank, rank] = norm
    directions.lengths[rank] = width
    take_in_point(directions.constant_rows)


@entry
def aim_probe(box: Boxed[Directions], rank: int, width: int) -> None:
    """g -= U U'g, for the probe's normal g."""
    directions = opened(box)
    fill(directions.move, 0, width, 0.0)
    for k in range(width):
        directions.move[k] = directions.probe.normal[directions.support[k]]
    _project_out(directions, rank, width)
    for k in range(width):
        directions.probe.normal[directions.support[k]] = directions.move[k]


@inline
def _write_move(directions: Directions, point: FloatArray, width: int, least: float) -> int:
    """Write `point - anchor` into `move`, and return the width that the support would have with it.

    A column that is not in the support yet is added if it moves by more than `least`.
    """
    for j in range(len(point)):
        move = point[j] - directions.probe.anchor[j]
        if directions.place[j] != OFF_SUPPORT:
            directions.move[directions.place[j]] = move
        elif abs(move) > least:
            directions.support[width] = j
            directions.move[width] = move
            width += 1
    store(directions.move, width, 0.0)
    return width


@inline
def _distance_from_slice(directions: Directions, rank: int, width: int, move: float, tolerance: float) -> float:
    """Gram-Schmidt, repeated while a pass halves the length or more, since rounding then leaves some of U in it.

    Two passes are enough unless the anchor is 1e16 away.
    """
    distance = _project_out(directions, rank, width)
    has_cancelled = distance < 0.5 * move
    while has_cancelled:
        before = distance
        distance = _project_out(directions, rank, width)
        has_cancelled = tolerance < distance < 0.5 * before
    return distance


@kernel
def _project_out(directions: Directions, rank: int, width: int) -> float:
    """v -= U (U'v) for four directions at a time, adding U'v to the coordinates. Returns |v|."""
    rows, move, coordinates = directions.rows, directions.move, directions.coordinates
    stride = rows.shape[1]
    for k in range(0, rank, 4):
        last = min(k + 3, rank - 1)  # a short group repeats its last direction, with no weight
        at0, at1, at2, at3 = k * stride, min(k + 1, last) * stride, min(k + 2, last) * stride, last * stride
        sum0 = sum1 = sum2 = sum3 = splat(0.0)
        for i in range(0, directions.lengths[last], LANES):
            v = load(move, i)
            sum0, sum1 = fma(load(rows, at0 + i), v, sum0), fma(load(rows, at1 + i), v, sum1)
            sum2, sum3 = fma(load(rows, at2 + i), v, sum2), fma(load(rows, at3 + i), v, sum3)
        w = total(sum0), total(sum1) * (k + 1 <= last), total(sum2) * (k + 2 <= last), total(sum3) * (k + 3 <= last)
        if w[0] != 0.0 or w[1] != 0.0 or w[2] != 0.0 or w[3] != 0.0:
            for j in range(last - k + 1):
                coordinates[k + j] += w[j]
            for i in range(0, directions.lengths[last], LANES):
                first = fma(w[0], load(rows, at0 + i), load(rows, at1 + i) * w[1])
                second = fma(w[2], load(rows, at2 + i), load(rows, at3 + i) * w[3])
                store(move, i, load(move, i) - (first + second))
    return _length(move, width)


@inline
def _weigh(directions: Directions, rank: int) -> float:
    """w = inv(R) U'v. Returns |w|."""
    triangular_factor = directions.triangular_factor
    weights = directions.weights
    squares = 0.0
    for k in range(rank):
        weights[k] = directions.coordinates[k]
    for k in range(rank - 1, -1, -1):
        weights[k] /= triangular_factor[k, k]
        squares += weights[k] ** 2
        for i in range(k):
            weights[i] -= weights[k] * triangular_factor[k, i]
    return math.sqrt(squares)


@inline
def _share_out(directions: Directions, rank: int, weight: float) -> float:
    """Replace w by each direction's share of the miss, s = inv(R') w / (1 + |w|^2). Returns |s|."""
    triangular_factor = directions.triangular_factor
    shares = directions.weights
    squares = 0.0
    for k in range(rank):
        shares[k] /= 1 + weight * weight
        for i in range(k):
            shares[k] -= triangular_factor[k, i] * shares[i]
        shares[k] /= triangular_factor[k, k]
        squares += shares[k] ** 2
    return math.sqrt(squares)


@inline
def _correct(directions: Directions, rank: int, width: int) -> None:
    """A step of recursive least squares: U += miss s', and R R' += (U'v)(U'v)'."""
    triangular_factor, coordinates = directions.triangular_factor, directions.coordinates
    for k in range(rank):
        share = directions.weights[k]
        directions.lengths[k] = width
        for i in range(width):
            directions.rows[k, i] += share * directions.move[i]
    for k in range(rank - 1, -1, -1):  # a Givens rotation for each coordinate
        radius = math.hypot(triangular_factor[k, k], coordinates[k])
        cosine = triangular_factor[k, k] / radius
        sine = coordinates[k] / radius
        for i in range(k + 1):
            kept = triangular_factor[k, i]
            triangular_factor[k, i] = cosine * kept + sine * coordinates[i]
            coordinates[i] = cosine * coordinates[i] - sine * kept


@inline
def _length(vector: FloatArray, width: int) -> float:
    squares = splat(0.0)
    for i in range(0, width, LANES):
        squares = fma(load(vector, i), load(vector, i), squares)
    return math.sqrt(total(squares))
