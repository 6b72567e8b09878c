"""A span made ready for the kernels: with room to grow, the constant rows, and a probe."""

from __future__ import annotations

import math

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.jit.boxes import boxed
from streamsketch.jit.lanes import LANES, aligned_rows, aligned_zeros, padded
from streamsketch.learning.sketch.constant_rows import constant_rows_of, equation_error, no_rows, reproject
from streamsketch.learning.sketch.directions import (
    NEEDS_REPROJECTION,
    OFF_SUPPORT,
    Directions,
    Fit,
    aim_probe,
    append_move,
    measure_point,
)
from streamsketch.learning.sketch.span import Span
from streamsketch.learning.sketch.units import OUTGROWN, raised_units
from streamsketch.lp.face import Probe, blank_probe
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import LEARNING_TOLERANCES, TOLERANCES

_PROBE_SEED = 20_240_229
"""Any fixed number, so that runs repeat."""
_MOST_REDRAWS = 8
"""About one probe in twelve is nearly blind to a given miss, so this many in a row practically never are."""
# The fixed parts of what the search budget is charged. The parts that grow with the sketch stand where they are added.
_REPROJECTION_WORK = 1_000_000
_REFIT_WORK = 50_000
# Arrays that are too small grow by a quarter, and by this many directions or columns, so that copies stay rare.
_SPARE_DIRECTIONS = 16
_SPARE_COLUMNS = 32
_HEADROOM = 4
"""The units are looked at again once a point is this many times as long as the one that they were fitted to."""


class Workspace:
    """Measures points against a span, and appends to it. Points are in the form's units, or else in the model's.

    An exception may leave it half changed. It is then thrown away, and another is made from the last span.
    """

    def __init__(self, span: Span, form: StandardForm | None) -> None:
        dimension = len(span.anchor)
        self.span = span
        self.work = 0
        """What the arithmetic has taken, in operations on eight numbers."""
        self._form = form
        self._scale = np.ones(dimension) if form is None else form.column_scale
        self._ceiling = OUTGROWN
        """A point that is longer than this, in the span's units, may have outgrown them."""
        self._random = np.random.default_rng(_PROBE_SEED)
        rank, width = span.rows.shape
        lengths, support = np.zeros((2, dimension), np.int64)
        lengths[:rank] = width
        support[:width] = span.support
        place = np.full(dimension, OFF_SUPPORT, np.int64)
        place[span.support] = np.arange(width)
        probe = blank_probe(dimension)._replace(normal=self._random.standard_normal(dimension))
        none = np.zeros((0, 0))
        work_space = aligned_rows(3, dimension + LANES)
        self._directions = Directions(none, lengths, none, support, place, probe, no_rows(dimension), *work_space)
        self._move_to_new_arrays(rank, width)
        self._follow_units()
        self._aim_probe()

    def fit_units(self, point: FloatArray) -> None:
        """Raise the units that a point has outgrown."""
        if self._length(point) <= self._ceiling:
            return
        before = self.span
        units = raised_units(before.units, self._scale, np.abs(point) * self._scale)
        if (units != before.units).any():
            self.span = before.in_units(units)
            self._follow_units()
        if self.span.rows is not before.rows:
            rank, width = before.rows.shape
            self._move_to_new_arrays(rank, width)
            self._directions.lengths[:rank] = width
            self.work += rank * rank * width // 2
            self.redraw_probe()
        self._ceiling = max(OUTGROWN, _HEADROOM * self._length(point))
        self._hand_out_probe()

    def measure(self, point: FloatArray, is_full: bool) -> tuple[bool, int]:
        """Whether the slice holds a point, and the width that the support would have with it. See `measure_point`."""
        point = point * self._weights
        rank, width = self.span.rows.shape
        fit, wider = measure_point(self._box, point, rank, width, is_full, not rank)  # at rank 0, nothing to reproject
        self.work += len(point) + (0 if fit == Fit.REFUSED else rank * (width + rank) // 3)
        if fit == NEEDS_REPROJECTION:
            self._reproject()
            fit, wider = measure_point(self._box, point, rank, width, is_full, True)
        if fit == Fit.CORRECTED:
            self._aim_probe()
        return fit in (Fit.INSIDE, Fit.CORRECTED), wider

    def append(self, width: int) -> None:
        """Append the direction to the point that was measured last."""
        rank = len(self.span.rows)
        height, stride = self._directions.rows.shape
        if rank == height or width > stride:
            self._move_to_new_arrays(rank + 1, width)
        append_move(self._box, rank, width)
        self._take_span(rank + 1, width)
        self._hand_out_probe()

    def misses_plainly(self, point: FloatArray) -> bool:
        """Whether a point is far from the slice, beyond the error that it and the anchor show on the equations."""
        rounding = TOLERANCES.primal_rounding * self._length(point)
        point = point * self._weights
        error = equation_error(self._directions.constant_rows, point - self.span.anchor)
        distance = np.linalg.norm(self.span.miss(point))
        return bool(distance > TOLERANCES.slice_plain + rounding + TOLERANCES.own_error * error)

    def redraw_probe(self) -> None:
        """Draw the probe's normal anew on the support. Elsewhere no append has shortened it, so it stays."""
        support = self.span.support
        self._directions.probe.normal[support] = self._random.standard_normal(len(support))
        self._aim_probe()

    def make_probe_see(self, point: FloatArray) -> None:
        """Replace a probe that by chance is nearly blind to the point's miss."""
        normal = self._directions.probe.normal
        miss = self.span.miss(point * self._weights)
        for _ in range(_MOST_REDRAWS):
            if abs(normal @ miss) < TOLERANCES.probe_margin * np.linalg.norm(miss):
                normal[:] = self._random.standard_normal(len(normal))
                self._aim_probe()

    def _length(self, point: FloatArray) -> float:
        weighted = point * self._weights
        return math.sqrt(weighted.dot(weighted))

    def _follow_units(self) -> None:
        """Bring what depends on the span's units in line with them."""
        span, form = self.span, self._form
        self._weights = self._scale / span.units
        self._gain = max(1.0, LEARNING_TOLERANCES.faintest_weight / self._weights.min())
        self._probe_weights = self._gain * self._weights
        self._probe_anchor = span.anchor / self._weights
        self._directions.probe.anchor[:] = span.anchor
        if form is not None:
            # If the rows are not known, all are constant on a point, and only the equations on a larger slice.
            is_constant = span.is_constant if len(span.is_constant) == form.m else np.full(form.m, not len(span.rows))
            constant_rows = constant_rows_of(form, self._weights, is_constant)
            self._use(self._directions._replace(constant_rows=constant_rows))
            if constant_rows.matrix is not form.matrix:
                self.work += _REFIT_WORK + 4 * len(form.matrix.row)
        self.span = span._replace(is_constant=self._directions.constant_rows.is_constant)

    def _reproject(self) -> None:
        before = self.span.rows
        rank, width = self.span.rows.shape
        self._move_to_new_arrays(rank, width)  # the span that the sketch holds has to stay whole meanwhile
        reproject(
            self._directions.constant_rows, self.span.support, before, self.span.rows, self.span.triangular_factor
        )
        self._directions.lengths[:rank] = width
        self.work += _REPROJECTION_WORK + rank * width * (60 + rank // 12)
        self._aim_probe()

    def _aim_probe(self) -> None:
        rank, width = self.span.rows.shape
        aim_probe(self._box, rank, width)
        self.work += rank * width // 6
        self._hand_out_probe()

    def _hand_out_probe(self) -> None:
        normal = self._directions.probe.normal * self._probe_weights
        ceiling = np.array([self._gain * self._ceiling])
        self.probe = Probe(self._probe_anchor, normal, self._probe_weights, ceiling, len(self.span.rows))
        """For points in the form's units. A new object after every change."""

    def _move_to_new_arrays(self, least_rank: int, least_width: int) -> None:
        """Copy the span's directions into arrays that have at least this much room."""
        height, stride = self._directions.rows.shape
        if least_rank > height:
            height = least_rank + least_rank // 4 + _SPARE_DIRECTIONS
        if least_width > stride:
            stride = padded(min(least_width + least_width // 4 + _SPARE_COLUMNS, len(self.span.anchor)))
        rank, width = self.span.rows.shape
        rows = aligned_zeros(height * stride).reshape(height, stride)
        triangular_factor = np.zeros((height, height))
        rows[:rank, :width] = self.span.rows
        triangular_factor[:rank, :rank] = self.span.triangular_factor
        self._use(self._directions._replace(rows=rows, triangular_factor=triangular_factor))
        self._take_span(rank, width)

    def _take_span(self, rank: int, width: int) -> None:
        directions = self._directions
        units, anchor, _, _, _, is_constant, has_own_units = self.span  # `_replace` would take a tenth of an append
        support, rows = directions.support[:width], directions.rows[:rank, :width]
        triangular_factor = directions.triangular_factor[:rank, :rank]
        self.span = Span(units, anchor, support, rows, triangular_factor, is_constant, has_own_units)

    def _use(self, directions: Directions) -> None:
        self._directions = directions
        self._box = boxed(directions)
