"""The anchor and the directions: the slice `x0 + range(U)`.

Distances are measured in the standard form's units, so that the model's own units decide nothing. The probe and the
points that are offered are in those units; `anchor`, `basis` and `directions` are in the model's.
"""

from __future__ import annotations

import math

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import SnapshotError
from streamsketch.jit.boxes import boxed
from streamsketch.jit.lanes import LANES, aligned_rows, aligned_zeros, padded
from streamsketch.learning.sketch.constant_rows import ConstantRows, constant_rows_of, no_rows, reproject
from streamsketch.learning.sketch.directions import (
    NEEDS_REPROJECTION,
    OFF_SUPPORT,
    Directions,
    Fit,
    aim_probe,
    append_move,
    measure_point,
)
from streamsketch.learning.sketch.units import rescaled
from streamsketch.lp.face import NO_PROBE, Probe
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.snapshot import Snapshot, read_array, read_count, read_flag

_PROBE_SEED = 20_240_229
_MOST_REDRAWS = 8
_REPROJECTION_WORK = 1_000_000


class Sketch:
    """The slice that holds every optimum learned so far: `anchor` plus the span of `directions`.

    >>> solver = Solver(farm)
    >>> answers = solver.solve_many([[3, 5, 1], [1, 5, 3]])
    >>> solver.sketch.rank, solver.sketch.anchor, solver.sketch.moving_columns
    (1, array([4., 5., 1.]), array([0, 2]))
    """

    def __init__(self, dimension: int, max_rank: int | None = None, budget_bytes: float = math.inf) -> None:
        self.dimension = dimension
        self.rank = 0
        """r, the number of directions."""
        self.capped = False
        """An append has been refused."""
        self.max_rank = dimension if max_rank is None else min(max_rank, dimension)
        self.budget_bytes = budget_bytes
        self._probe = NO_PROBE
        self._awaits_model = False
        self.scale = np.ones(dimension)
        """Turns a point in the sketch's units into one in the model's."""
        self._work = 0
        self._width = 0
        self._random = np.random.default_rng(_PROBE_SEED)
        lengths, support = np.zeros((2, dimension), np.int64)
        place = np.full(dimension, OFF_SUPPORT, np.int64)
        none = np.zeros((0, 0))
        work_space = aligned_rows(3, dimension + LANES)
        self._directions = Directions(none, lengths, none, support, place, NO_PROBE, no_rows(dimension), *work_space)
        self._is_constant = np.zeros(0, np.bool_)

    @property
    def probe(self) -> Probe:
        """A new object after every change. Once restored, maybe in other units, it clears nothing until `lie_in`."""
        return NO_PROBE if self._awaits_model else self._probe

    @property
    def normal(self) -> FloatArray:
        """A random w, in the model's units, with `w @ (x - anchor)` zero on the slice only. Needs an anchor."""
        normal: FloatArray = self._probe.normal / self.scale
        return normal

    @property
    def anchor(self) -> FloatArray | None:
        """x0, or None before the first sample."""
        return None if self._probe is NO_PROBE else self._probe.anchor * self.scale

    @property
    def support(self) -> IntArray:
        """The columns on which U is not zero, in ascending order."""
        return np.sort(self._directions.support[: self._width])

    @property
    def moving_columns(self) -> IntArray:
        """The columns whose value differs between optima, by more than rounding, in ascending order."""
        directions, rank, width = self._directions, self.rank, self._width
        moves = np.linalg.norm(directions.triangular_factor[:rank, :rank] @ directions.rows[:rank, :width], axis=0)
        least = TOLERANCES.slice_absolute + TOLERANCES.primal_rounding * moves.max(initial=0)
        return np.sort(directions.support[:width][moves > least])

    @property
    def basis(self) -> FloatArray:
        """The rows of U that belong to `support`."""
        support = self._directions.support[: self._width]
        rows = self._directions.rows[: self.rank, : self._width]
        # In the model's units, rounding on one column can be larger than a true move of another.
        rows = rows * ((np.abs(rows) > TOLERANCES.drop) & np.isin(support, self.moving_columns))
        return rescaled(rows, self.scale[support])[0].T[np.argsort(support)]

    @property
    def directions(self) -> FloatArray:
        """U, d by r and orthonormal. It is built on each request."""
        directions = np.zeros((self.dimension, self.rank))
        directions[self.support] = self.basis
        return directions

    @property
    def points(self) -> int:
        """How many points span the slice: none, or the anchor and one for each direction."""
        return 0 if self._probe is NO_PROBE else self.rank + 1

    @property
    def memory_bytes(self) -> int:
        return _bytes(self.rank, self._width)

    def lie_in(self, form: StandardForm) -> None:
        """Name the model whose points will be offered. Its rows help to tell a miss from rounding."""
        if self._directions.constant_rows.matrix is not form.matrix:
            known = len(self._is_constant) == form.m
            constant_rows = constant_rows_of(form, self._is_constant if known else np.full(form.m, not self.rank))
            self._is_constant = constant_rows.is_constant
            self._replace(constant_rows=constant_rows)
            self._change_units(form.column_scale)
            self._awaits_model = False

    def _change_units(self, scale: FloatArray) -> None:
        factors = self.scale / scale
        self.scale = scale
        if self._probe is NO_PROBE or (factors == 1).all():
            return
        directions, rank, width = self._directions, self.rank, self._width
        rows, triangle = rescaled(directions.rows[:rank, :width], factors[directions.support[:width]])
        directions.rows[:rank, :width] = rows
        directions.triangular_factor[:rank, :rank] = directions.triangular_factor[:rank, :rank] @ triangle
        directions.lengths[:rank] = width
        self._probe.anchor[:] *= factors
        self.redraw_probe()

    def holds(self, x: FloatArray) -> bool:
        """Whether the slice holds a point that is given in the model's units.

        A probe that by chance is nearly blind to the point's miss is replaced first, so later tests see it too.
        """
        point = x / self.scale
        if self._probe is not NO_PROBE:
            rows = self._directions.rows[: self.rank, : self._width]
            support = self._directions.support[: self._width]
            miss = point - self._probe.anchor
            miss[support] -= (rows @ miss[support]) @ rows
            distance = np.linalg.norm(miss)
            for _ in range(_MOST_REDRAWS * bool(distance > TOLERANCES.slice_absolute)):
                if abs(self._probe.normal @ miss) < TOLERANCES.probe_margin * distance:
                    self._probe.normal[:] = self._random.standard_normal(self.dimension)
                    self._aim_probe()
        return self.offer(point, may_grow=False) is Fit.INSIDE

    def offer(self, point: FloatArray, may_grow: bool = True) -> Fit:
        """Append the direction from the anchor to a point, unless the slice holds it."""
        if self._probe is NO_PROBE:
            if may_grow:
                self._set_anchor(point)
            return Fit.APPENDED if may_grow else Fit.REFUSED
        is_full = not (may_grow and self._fits(self._width))
        fit, width = measure_point(self._box, point, self.rank, self._width, is_full, not self.rank)
        self._work += self.dimension + (0 if fit == Fit.REFUSED else self.rank * (self._width + self.rank) // 3)
        if fit == NEEDS_REPROJECTION:
            self._reproject()
            fit, width = measure_point(self._box, point, self.rank, self._width, is_full, True)
        if fit == Fit.INSIDE:
            return Fit.INSIDE
        if fit == Fit.CORRECTED:
            self._aim_probe()
            return Fit.INSIDE
        if not (may_grow and self._fits(width)):
            self.capped |= may_grow
            return Fit.REFUSED
        self._reserve(self.rank + 1, width)
        append_move(self._box, self.rank, width)
        self.rank = self.rank + 1
        self._width = width
        self._probe = Probe(self._probe.anchor, self._probe.normal, self.rank)
        return Fit.APPENDED

    def take_work(self) -> int:
        """What the sketch's arithmetic has taken since the last call, in operations on eight numbers."""
        work = self._work
        self._work = 0
        return work

    def redraw_probe(self) -> None:
        """Off the support nothing has worn the probe, so it stays as it is there."""
        self._probe.normal[self._directions.support[: self._width]] = self._random.standard_normal(self._width)
        self._aim_probe()

    def _reproject(self) -> None:
        directions, rank, width = self._directions, self.rank, self._width
        rows, triangular_factor = directions.rows[:rank, :width], directions.triangular_factor[:rank, :rank]
        reproject(directions.constant_rows, directions.support[:width], rows, triangular_factor)
        directions.lengths[:rank] = width
        self._work += _REPROJECTION_WORK + rank * width * (60 + rank // 12)
        self._aim_probe()

    def _fits(self, width: int) -> bool:
        return self.rank < self.max_rank and _bytes(self.rank + 1, width) <= self.budget_bytes

    def _set_anchor(self, point: FloatArray) -> None:
        self._probe = Probe(point.copy(), self._random.standard_normal(self.dimension), 0)
        self._replace(probe=self._probe)

    def _aim_probe(self) -> None:
        aim_probe(self._box, self.rank, self._width)
        self._work += self.rank * self._width // 6
        self._probe = Probe(self._probe.anchor, self._probe.normal, self.rank)

    def _reserve(self, rank: int, width: int) -> None:
        rows, triangular_factor = self._directions.rows, self._directions.triangular_factor
        if rank <= len(rows) and width <= rows.shape[1]:
            return
        height = len(rows) if rank <= len(rows) else rank + rank // 4 + 16
        stride = rows.shape[1] if width <= rows.shape[1] else padded(min(width + width // 4 + 32, self.dimension))
        new_rows = aligned_zeros(height * stride).reshape(height, stride)
        new_factor = np.zeros((height, height))
        new_rows[: self.rank, : self._width] = rows[: self.rank, : self._width]
        new_factor[: self.rank, : self.rank] = triangular_factor[: self.rank, : self.rank]
        self._replace(rows=new_rows, triangular_factor=new_factor)

    def _replace(self, **parts: FloatArray | Probe | ConstantRows) -> None:
        self._directions = self._directions._replace(**parts)  # type: ignore[arg-type]
        self._box = boxed(self._directions)

    def snapshot(self) -> Snapshot:
        directions, rank, width = self._directions, self.rank, self._width
        return {
            "dimension": self.dimension,
            "scale": self.scale.copy(),
            "anchor": None if self._probe is NO_PROBE else self._probe.anchor.copy(),
            "support": directions.support[:width].copy(),
            "rows": directions.rows[:rank, :width].copy(),
            "firmness": directions.triangular_factor[:rank, :rank].copy(),
            "capped": self.capped,
            "level_rows": self._is_constant.copy(),
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, max_rank: int | None, budget_bytes: float) -> Sketch:
        """A sketch larger than the limits is kept whole, and grows no further."""
        dimension = read_count(snapshot, "dimension")
        if not 0 < dimension < 2**31:
            raise SnapshotError(f"the saved sketch has {dimension} columns")
        if snapshot.get("anchor") is None:
            return cls(dimension, max_rank, budget_bytes)
        anchor = read_array(snapshot, "anchor", np.float64, dimension)
        support = read_array(snapshot, "support", np.int64, None)
        rows = read_array(snapshot, "rows", np.float64, None, len(support))
        rank, width = rows.shape
        triangular_factor = read_array(snapshot, "firmness", np.float64, rank, rank)
        if rank > width or len(np.unique(support)) < width or not ((support >= 0) & (support < dimension)).all():
            raise SnapshotError("the saved directions do not fit their columns")
        if not (np.allclose(np.linalg.norm(rows, axis=1), 1) and (np.diagonal(triangular_factor) > 0).all()):
            raise SnapshotError("the saved directions are not orthonormal")
        sketch = cls(dimension, max_rank, budget_bytes)
        if "scale" in snapshot:  # format 1 is in the model's units
            sketch.scale = read_array(snapshot, "scale", np.float64, dimension)
            if not (sketch.scale > 0).all():
                raise SnapshotError("the saved units of the sketch are not positive")
        sketch._set_anchor(anchor)
        sketch._reserve(rank, width)
        sketch.rank = rank
        sketch._width = width
        directions = sketch._directions
        directions.rows[:rank, :width] = rows
        directions.triangular_factor[:rank, :rank] = triangular_factor
        directions.support[:width] = support
        directions.place[support] = np.arange(width)
        directions.lengths[:rank] = width
        sketch._aim_probe()
        sketch._awaits_model = True
        if "level_rows" in snapshot:  # without them, only the equations count as constant
            sketch._is_constant = read_array(snapshot, "level_rows", np.bool_, None)
        sketch.capped = read_flag(snapshot, "capped") and not sketch._fits(dimension)
        return sketch


def _bytes(rank: int, width: int) -> int:
    return 8 * rank * (width + rank)
