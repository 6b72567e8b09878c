"""The anchor and the directions: the slice `x0 + range(U)`.

Distances are measured in units of the sketch's own, which units.py explains. The probe and the points that are offered
are in the standard form's units; `anchor`, `basis` and `directions` are in the model's.
"""

from __future__ import annotations

import math

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.sketch.directions import Fit
from streamsketch.learning.sketch.span import Span
from streamsketch.learning.sketch.units import fitted_units, hid_plain_moves
from streamsketch.learning.sketch.workspace import Workspace
from streamsketch.lp.face import NO_PROBE
from streamsketch.lp.standard_form import StandardForm
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.snapshot import Snapshot, read_count, read_flag


class Sketch:
    """The solver's record of where the optimal solutions lie: a point, and the directions of moves from it.

    Every optimum that the solver has learned has the form ``anchor + directions @ z`` for some vector z. This affine
    space is called the *slice*. A cost is *hard* if one of its optimal solutions lies outside the slice, and the solver
    then adds directions until the slice holds them all.

    In this example the optimum has moved along one direction, which trades column 0 against column 2.

    >>> solver = Solver(farm)
    >>> answers = solver.solve_many([[3, 5, 1], [1, 5, 3]])
    >>> solver.sketch.rank, solver.sketch.anchor, solver.sketch.moving_columns
    (1, array([4., 5., 1.]), array([0, 2]))
    """

    def __init__(self, dimension: int, max_rank: int | None = None, budget_bytes: float = math.inf) -> None:
        self.dimension = dimension
        self.capped = False
        """An append has been refused."""
        self.max_rank = dimension if max_rank is None else min(max_rank, dimension)
        self.budget_bytes = budget_bytes
        self.probe = NO_PROBE
        """The router's quick test for faces inside the slice. It is a new object after every change.

        After `from_snapshot` or `reset` it passes no face, until `lie_in` is called.
        """
        self._span: Span | None = None
        """None without an anchor. Other threads may call the properties and `holds`, so each takes it only once."""
        self._form: StandardForm | None = None
        self._workspace: Workspace | None = None
        self._to_be_seen: FloatArray | None = None
        """The last point that `holds` found outside, until `lie_in` has made sure that the probe notices it."""

    @property
    def rank(self) -> int:
        """The number of directions, which is the dimension of the slice."""
        return self._shape[0]

    @property
    def points(self) -> int:
        """How many points span the slice: none, or the anchor and one for each direction."""
        span = self._span
        return 0 if span is None else len(span.rows) + 1

    @property
    def anchor(self) -> FloatArray | None:
        """The first optimal solution that the sketch learned, x0. It is None until there is one."""
        span = self._span
        return None if span is None else span.anchor * span.units

    @property
    def support(self) -> IntArray:
        """The columns on which U is not zero, in ascending order."""
        span = self._span
        return np.zeros(0, np.int64) if span is None else np.sort(span.support)

    @property
    def moving_columns(self) -> IntArray:
        """The indices, in ascending order, of the columns whose value differs between the optima learned.

        All other columns have stayed at their value in `anchor`, apart from rounding.
        """
        span = self._span
        return np.zeros(0, np.int64) if span is None else np.sort(span.support[span.is_moving])

    @property
    def basis(self) -> FloatArray:
        """The rows of U that belong to `support`."""
        span = self._span
        return np.zeros((0, 0)) if span is None else span.basis

    @property
    def directions(self) -> FloatArray:
        """The matrix U, which has a row for each column of the model and `rank` orthonormal columns.

        It is dense, and is built each time that you read this attribute.
        """
        span = self._span
        if span is None:
            return np.zeros((self.dimension, 0))
        directions = np.zeros((self.dimension, len(span.rows)))
        directions[np.sort(span.support)] = span.basis
        return directions

    @property
    def scale(self) -> FloatArray:
        """Turns a point that is offered into one in the model's units."""
        return np.ones(self.dimension) if self._form is None else self._form.column_scale

    @property
    def normal(self) -> FloatArray:
        """A random w, in the model's units, with `w @ (x - anchor)` zero on the slice only. Needs `lie_in`."""
        normal: FloatArray = self.probe.normal / self.scale
        return normal

    @property
    def memory_bytes(self) -> int:
        return _bytes(*self._shape)

    @property
    def may_have_missed_moves(self) -> bool:
        """Whether the sketch is still as an earlier release saved it, in units that could hide a plain move."""
        span = self._span
        return span is not None and not span.has_own_units and hid_plain_moves(span.units, span.sizes)

    @property
    def _shape(self) -> tuple[int, int]:
        """The rank, and the width: the number of columns in the support."""
        span = self._span
        return (0, 0) if span is None else (len(span.rows), len(span.support))

    def holds(self, x: FloatArray) -> bool:
        """Whether the slice holds a point that is given in the model's units. The slice stays as it is.

        If it does not, the next `lie_in` sees to it that the probe is not blind to this point by chance.
        """
        span, form = self._span, self._form
        if span is None:
            return False
        if np.linalg.norm(span.miss(x / span.units)) <= TOLERANCES.slice_absolute:
            return True
        point = x if form is None else x / form.column_scale
        private = Workspace(span, form)
        private.fit_units(point)
        private.make_probe_see(point)
        is_inside, _ = private.measure(point, is_full=True)
        if not is_inside:
            self._to_be_seen = np.array(x, dtype=np.float64)
        return is_inside

    def lie_in(self, form: StandardForm) -> None:
        """Get ready for points of this form. Its rows help to tell a miss from rounding."""
        if form is not self._form:
            self.reset()
            self._form = form
        if self._span is None:
            return
        workspace = self._ready()
        if self._to_be_seen is not None:
            workspace.make_probe_see(self._to_be_seen / self.scale)
            self._to_be_seen = None
        self._keep(workspace)

    def reset(self) -> None:
        """Keep the slice, and drop all that an exception may have left half changed."""
        self.probe = NO_PROBE
        self._workspace = None

    def offer(self, point: FloatArray, may_grow: bool = True) -> Fit:
        """Append the direction from the anchor to a point, unless the slice already holds the point.

        The first point becomes the anchor. Without `may_grow` nothing is added, and a point outside is REFUSED.
        """
        if self._span is None:
            if may_grow:
                self._set_anchor(point * self.scale)
            return Fit.APPENDED if may_grow else Fit.REFUSED
        workspace = self._ready()
        workspace.fit_units(point)
        rank, present_width = self._span.rows.shape
        is_full = not (may_grow and self._fits(rank, present_width))
        is_inside, width = workspace.measure(point, is_full)
        if is_inside:
            fit = Fit.INSIDE
        elif may_grow and self._fits(rank, width):
            workspace.append(width)
            fit = Fit.APPENDED
        else:
            self.capped |= may_grow
            fit = Fit.REFUSED
        self._keep(workspace)
        return fit

    def misses_plainly(self, point: FloatArray) -> bool:
        """Whether a point that was offered is too far from the slice for any rounding to explain."""
        return self._ready().misses_plainly(point)

    def take_work(self) -> int:
        """What the sketch's arithmetic has taken since the last call, in operations on eight numbers."""
        workspace = self._ready()
        work = workspace.work
        workspace.work = 0
        return work

    def redraw_probe(self) -> None:
        workspace = self._ready()
        workspace.redraw_probe()
        self._keep(workspace)

    def _set_anchor(self, x: FloatArray) -> None:
        self._span = Span.of_point(x, fitted_units(self.scale, np.abs(x)))
        workspace = self._ready()
        workspace.fit_units(x / self.scale)
        self._keep(workspace)

    def _ready(self) -> Workspace:
        """The workspace, which is made from the span if there is none."""
        if self._workspace is None:
            span = self._span
            assert span is not None
            if not span.has_own_units:
                span = span.in_units(fitted_units(self.scale, span.sizes))
            self._workspace = Workspace(span, self._form)
        return self._workspace

    def _keep(self, workspace: Workspace) -> None:
        self._span = workspace.span
        self.probe = workspace.probe

    def _fits(self, rank: int, width: int) -> bool:
        """Whether there is room for one more direction, with this many columns in the support."""
        return rank < self.max_rank and _bytes(rank + 1, width) <= self.budget_bytes

    def snapshot(self) -> Snapshot:
        span = self._span
        saved = {"anchor": None} if span is None else span.snapshot()
        return {"dimension": self.dimension, "capped": self.capped, **saved}

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, max_rank: int | None, budget_bytes: float) -> Sketch:
        """A sketch larger than the limits is kept whole, and grows no further."""
        dimension = read_count(snapshot, "dimension")
        if not 0 < dimension <= np.iinfo(np.int32).max:
            raise SnapshotError(f"the saved sketch has {dimension} columns")
        sketch = cls(dimension, max_rank, budget_bytes)
        if snapshot.get("anchor") is not None:
            sketch._span = Span.from_snapshot(snapshot, dimension)
            sketch.capped = read_flag(snapshot, "capped") and not sketch._fits(sketch.rank, dimension)
        return sketch


def _bytes(rank: int, width: int) -> int:
    """Those of the directions and of their triangular factor."""
    return 8 * rank * (width + rank)
