"""The slice as a user sees it: the anchor and the directions in the model's units.

The sketch tells inside from outside in units of its own, which the search does not choose. This second look keeps a
box from being called complete where those units hide a move.
"""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.learning.sketch import Sketch
from streamsketch.lp.tolerances import COVER_TOLERANCES


class PlainView:
    """A view of the sketch as it is now. The sketch has to have an anchor."""

    def __init__(self, sketch: Sketch, column_units: FloatArray) -> None:
        anchor = sketch.anchor
        assert anchor is not None
        self.points = sketch.points
        self._anchor = anchor
        self._support = sketch.support
        # Large columns are shrunk, so that their rounding does not pass for a move of small ones.
        self._units = np.maximum(column_units, 1.0)
        self._basis = np.linalg.qr(sketch.basis / self._units[self._support, None])[0]
        random = np.random.default_rng(self.points).standard_normal(len(anchor))
        self.normal = self._off_slice(random) / self._units
        """Like `Sketch.normal`."""

    def misses(self, x: FloatArray) -> bool:
        """Whether some column of x is off the slice by more than any rounding explains."""
        move = (x - self._anchor) / self._units
        sizes = np.maximum(np.maximum(np.abs(x), np.abs(self._anchor)), 1.0)
        allowed = COVER_TOLERANCES.plain * sizes / self._units + COVER_TOLERANCES.residual * np.linalg.norm(move)
        return bool((np.abs(self._off_slice(move)) > allowed).any())

    def _off_slice(self, vector: FloatArray) -> FloatArray:
        rest = vector.copy()
        rest[self._support] -= self._basis @ (vector[self._support] @ self._basis)
        return rest
