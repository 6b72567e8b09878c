"""An optimal face, and the probe that tells whether a point of it leaves the slice."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.compiling import entry, inline, kernel
from streamsketch.jit.lanes import LANES, fma, load, splat, total
from streamsketch.lp.tolerances import TOLERANCES

NO_READING = TOLERANCES.probe_margin * TOLERANCES.slice_absolute
"""A point with a smaller reading is inside the slice, however near to the anchor it is."""


class Probe(NamedTuple):
    """A quick test of whether a point lies in the slice.

    `normal` is a random vector orthogonal to the slice. A point's *reading*, `normal @ (x - anchor)`, is zero on the
    slice, and with probability one nowhere else. A point is *suspect* if its reading is too large for rounding.
    """

    anchor: FloatArray
    normal: FloatArray
    weights: FloatArray
    """Lengths are those of `weights * x`, since the sketch has units of its own."""
    ceiling: FloatArray
    """One number. A longer point may have outgrown those units, so any reading above `NO_READING` is suspect."""
    rank: int = -1
    """The rank of the slice, or -1 if there is no slice to test against."""


def blank_probe(dimension: int) -> Probe:
    return Probe(np.zeros(dimension), np.zeros(dimension), np.ones(dimension), np.full(1, np.inf))


def copy_probe(source: Probe, target: Probe) -> None:
    """Copies the arrays, and not the rank."""
    target.anchor[:] = source.anchor
    target.normal[:] = source.normal
    target.weights[:] = source.weights
    target.ceiling[:] = source.ceiling


NO_PROBE = blank_probe(0)
"""Stands in where there is no probe. Every face then counts as suspect."""


class FaceUnexplored(Exception):
    """The search of a face ran out of time or of its budget, or into numerical trouble."""


class Face(Protocol):
    """The optimal face of the cost answered last, in the standard form's units."""

    @property
    def vertex(self) -> FloatArray:
        """The answer."""

    @property
    def is_point(self) -> bool:
        """True only if the vertex is the whole face."""

    def explore(self, probe: Probe, sign: float) -> FloatArray:
        """A point of the face where `sign * probe.normal @ x` is least, or far lower. Raises `FaceUnexplored`."""

    def edges(self, probe: Probe, most: int) -> FloatArray:
        """Some moves within the face that change the probe's reading, one a row, if any are cheap to find."""


class PointFace(NamedTuple):
    """A `Face` that is known to be its vertex alone."""

    vertex: FloatArray
    is_point: bool = True

    def explore(self, probe: Probe, sign: float) -> FloatArray:
        return self.vertex

    def edges(self, probe: Probe, most: int) -> FloatArray:
        return np.zeros((0, len(self.vertex)))


def reach_from(point: FloatArray) -> float:
    """How far to follow an unbounded face from a point. Any distance would show its direction."""
    return 1 + float(np.abs(point).max())


@inline
def slice_tolerance(distance: float, size: float) -> float:
    """How far a point of norm `size`, at `distance` from the anchor, may be from the slice and count as inside."""
    relative = min(TOLERANCES.slice_relative * distance, TOLERANCES.slice_plain)
    return TOLERANCES.slice_absolute + relative + TOLERANCES.primal_rounding * size


@inline
def suspect_reading(distance: float, size: float) -> float:
    """The least reading of the probe that calls for the exact test of such a point."""
    return TOLERANCES.probe_margin * slice_tolerance(distance, size)


def next_suspect(probe: Probe, x: FloatArray, scale: FloatArray, marks: BoolArray) -> tuple[int, PointFace]:
    """Of these answers, in the model's units, the first marked one that the probe does not clear, and its face.

    Clears the marks up to there. If there is none, the index is the number of answers.
    """
    vertex = np.empty(len(scale))
    arrays = probe.anchor, probe.normal, probe.weights, probe.ceiling  # a tuple would make the call slower
    return _next_suspect(*arrays, probe.rank, x, scale, marks, vertex), PointFace(vertex)


@entry
def _next_suspect(
    anchor: FloatArray,
    normal: FloatArray,
    weights: FloatArray,
    ceiling: FloatArray,
    rank: int,
    x: FloatArray,
    scale: FloatArray,
    marks: BoolArray,
    vertex: FloatArray,
) -> int:
    for index in range(len(marks)):
        if marks[index]:
            marks[index] = False
            for j in range(len(vertex)):
                vertex[j] = x[index, j] / scale[j]
            if rank < 0 or not passes_probe(Probe(anchor, normal, weights, ceiling, rank), vertex, 0):
                return index
    return len(marks)


@inline
def passes_probe(probe: Probe, points: FloatArray, start: int) -> bool:
    """Whether the probe clears the point that begins at `points.flat[start]`. Most do so without a look at lengths."""
    if abs(_reading_at(probe, points, start)) < NO_READING:
        return True
    reading, distance, size = read_probe(probe, points, start)
    return abs(reading) < suspect_reading(distance, size)


@inline
def _reading_at(probe: Probe, points: FloatArray, start: int) -> float:
    d = len(probe.anchor)
    readings = splat(0.0)
    whole = d - d % LANES
    for j in range(0, whole, LANES):
        readings = fma(load(points, start + j) - load(probe.anchor, j), load(probe.normal, j), readings)
    reading: float = total(readings)
    for j in range(whole, d):
        reading += (points.flat[start + j] - probe.anchor[j]) * probe.normal[j]
    return reading


@kernel
def read_probe(probe: Probe, points: FloatArray, start: int) -> tuple[float, float, float]:
    """The probe's reading at the point that begins at `points.flat[start]`, and the weighted |x - anchor| and |x|."""
    d = len(probe.anchor)
    readings = distances = sizes = splat(0.0)
    whole = d - d % LANES
    for j in range(0, whole, LANES):
        x = load(points, start + j)
        move = x - load(probe.anchor, j)
        readings = fma(move, load(probe.normal, j), readings)
        move, x = move * load(probe.weights, j), x * load(probe.weights, j)
        distances, sizes = fma(move, move, distances), fma(x, x, sizes)
    reading, distance, size = total(readings), total(distances), total(sizes)
    for j in range(whole, d):
        x = points.flat[start + j]
        move = x - probe.anchor[j]
        reading += move * probe.normal[j]
        move, x = move * probe.weights[j], x * probe.weights[j]
        distance, size = distance + move * move, size + x * x
    distance, size = math.sqrt(distance), math.sqrt(size)
    return (math.inf if size > probe.ceiling[0] else reading), distance, size
