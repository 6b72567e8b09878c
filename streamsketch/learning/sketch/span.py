"""The slice as a value: all that is needed to read it, to save it, and to go on from it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.sketch.units import rescaled
from streamsketch.lp.tolerances import LEARNING_TOLERANCES, TOLERANCES
from streamsketch.snapshot import Snapshot, read_array, read_flag


class Span(NamedTuple):
    """A sketch replaces its span in one assignment, so a reader, or an exception, finds either the old or the new one.

    Two changes are made in place, and the span is valid at any point of either: a correction of the directions within
    their rounding, and the note that a row is constant no longer.
    """

    units: FloatArray
    """Turns a point in the sketch's units, in which the rest is given, into one in the model's."""
    anchor: FloatArray
    support: IntArray
    """The columns on which some direction is not zero, in the order in which they first moved."""
    rows: FloatArray
    """The orthonormal directions, one a row, on those columns."""
    triangular_factor: FloatArray
    """How well each direction is known: see `Directions`."""
    is_constant: BoolArray
    """For each row of the model, whether its activity is the same all over the slice. Empty if that is not known."""
    has_own_units: bool = True
    """False as saved by releases 0.1 and 0.2, which measured in the model's units and in the solver's."""

    @classmethod
    def of_point(cls, x: FloatArray, units: FloatArray) -> Span:
        """For a point in the model's units."""
        none = np.zeros((0, 0))
        return cls(units, x / units, np.zeros(0, np.int64), none, none, np.zeros(0, np.bool_))

    @property
    def sizes(self) -> FloatArray:
        """For each column, at least the largest size that it has had at a point learned, in the model's units."""
        sizes = np.abs(self.anchor)
        sizes[self.support] += self._moves
        return sizes * self.units

    @property
    def is_moving(self) -> BoolArray:
        """For each column of the support: whether it moves by more than rounding."""
        moves = self._moves
        has_moved = moves > TOLERANCES.slice_absolute + TOLERANCES.primal_rounding * moves.max(initial=0)
        # A direction may come from a short step. The long steps along it were easy, and so were never recorded.
        may_move = np.linalg.norm(self.rows, axis=0) > TOLERANCES.slice_certain
        return np.asarray(has_moved | may_move)

    @property
    def _moves(self) -> FloatArray:
        """For each column of the support, the norm of its moves from the anchor to the points learned."""
        return np.asarray(np.linalg.norm(self.triangular_factor @ self.rows, axis=0))

    @property
    def basis(self) -> FloatArray:
        """Orthonormal directions in the model's units, one a column, on the support in ascending order."""
        # In the model's units, rounding on one column can be larger than a true move of another.
        rows = self.rows * ((np.abs(self.rows) > TOLERANCES.drop) & self.is_moving)
        return rescaled(rows, self.units[self.support])[0].T[np.argsort(self.support)]

    def miss(self, point: FloatArray) -> FloatArray:
        """The part of `point - anchor` that is orthogonal to the slice."""
        miss = point - self.anchor
        miss[self.support] -= (self.rows @ miss[self.support]) @ self.rows
        return miss

    def in_units(self, units: FloatArray) -> Span:
        """The same slice. It shares its directions with this one unless the unit of one of their columns changes."""
        factors = self.units / units
        span = self._replace(units=units, anchor=self.anchor * factors, has_own_units=True)
        if (factors[self.support] == 1).all():
            return span
        rows, triangle = rescaled(self.rows, factors[self.support])
        triangular_factor = self.triangular_factor @ triangle
        np.fill_diagonal(
            triangular_factor, np.maximum(np.diagonal(triangular_factor), LEARNING_TOLERANCES.shortest_step)
        )
        return span._replace(rows=rows, triangular_factor=triangular_factor)

    def snapshot(self) -> Snapshot:
        return {
            "scale": self.units.copy(),
            "own_units": self.has_own_units,
            "anchor": self.anchor.copy(),
            "support": self.support.copy(),
            "rows": self.rows.copy(),
            "firmness": self.triangular_factor.copy(),
            "level_rows": self.is_constant.copy(),
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, dimension: int) -> Span:
        anchor = read_array(snapshot, "anchor", np.float64, dimension)
        support = read_array(snapshot, "support", np.int64, None)
        rows = read_array(snapshot, "rows", np.float64, None, len(support))
        rank, width = rows.shape
        triangular_factor = read_array(snapshot, "firmness", np.float64, rank, rank)
        has_repeated_column = len(np.unique(support)) < width
        has_unknown_column = ((support < 0) | (support >= dimension)).any()
        if rank > width or has_repeated_column or has_unknown_column:
            raise SnapshotError("the saved directions do not fit their columns")
        have_unit_length = np.allclose(np.linalg.norm(rows, axis=1), 1)
        has_positive_diagonal = (np.diagonal(triangular_factor) > 0).all()
        if not (have_unit_length and has_positive_diagonal):
            raise SnapshotError("the saved directions are not orthonormal")
        units = np.ones(dimension)  # format 1 is in the model's units
        if "scale" in snapshot:
            units = read_array(snapshot, "scale", np.float64, dimension)
        if not (units > 0).all():
            raise SnapshotError("the saved units of the sketch are not positive")
        is_constant = np.zeros(0, np.bool_)
        if "level_rows" in snapshot:
            is_constant = read_array(snapshot, "level_rows", np.bool_, None)
        has_own_units = "own_units" in snapshot and read_flag(snapshot, "own_units")
        return cls(units, anchor, support, rows, triangular_factor, is_constant, has_own_units)
