"""The sketch that a search teaches, seen in the family's units."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.covering.search.early_ends import Capped
from streamsketch.covering.search.family import Family
from streamsketch.covering.search.plain_view import PlainView
from streamsketch.learning.sketch import Sketch


class Slice:
    """It grows only through the solver, by requests whose faces the solver has proved optimal."""

    def __init__(self, family: Family, sketch: Sketch, learn: Callable[[FloatArray], bool]) -> None:
        self._family = family
        self._sketch = sketch
        self._learn = learn
        self._view: PlainView | None = None

    @property
    def is_empty(self) -> bool:
        return not self._sketch.points

    @property
    def normal(self) -> FloatArray:
        """A random vector orthogonal to the slice, with entries of about 1 where the slice leaves room for that."""
        if self.is_empty:
            return np.zeros(self._sketch.dimension)
        return (self._sketch.normal + self._plain_view().normal) * self._family.column_units

    def holds(self, x: FloatArray) -> bool:
        """Whether x is in the slice, both by the rule that decides whether a request is hard and by `PlainView`."""
        point = x * self._family.column_units
        return self._sketch.holds(point) and not self._plain_view().misses(point)

    def learn(self, t: FloatArray, optimum: FloatArray | None = None) -> bool:
        """Grow the slice by the optimal face at t. Returns whether it grew.

        Raises `Capped` if `optimum`, which is a point of that face, stays outside for want of room.
        """
        grew = self._learn(self._family.request_at(t))
        may_have_refused = self._sketch.capped and not grew
        if may_have_refused and optimum is not None and not self.holds(optimum):
            raise Capped
        return grew

    def _plain_view(self) -> PlainView:
        if self._view is None or self._view.points != self._sketch.points:
            self._view = PlainView(self._sketch, self._family.column_units)
        return self._view
