"""The proofs that a cost is unbounded, and that no point is feasible. Like that of an optimum, they have no units."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.lp.standard_form import StandardForm, matrix_of
from streamsketch.lp.tolerances import TOLERANCES


class RayProof:
    """All vectors are in the standard form's units."""

    def __init__(self, form: StandardForm) -> None:
        self._matrix = matrix_of(form)[:, : form.d].tocsr()
        self._sizes = abs(self._matrix)
        self._transposed = self._matrix.T
        self._transposed_sizes = self._sizes.T
        self._may_rise = np.isinf(form.upper)
        self._may_fall = np.isinf(form.lower)
        self._d = form.d
        self.is_known_feasible = False
        """Whether a point has passed the proof for bounds that never change. Without that, a ray proves nothing."""

    def proves_unbounded(self, cost: FloatArray, ray: FloatArray) -> bool:
        """Whether `cost @ x` falls without end along `ray` from any feasible point."""
        allowed = np.where(ray > 0, self._may_rise[: self._d], self._may_fall[: self._d])
        return any(self._is_ray(cost, cleaned) for cleaned in _cleanings(ray, allowed))

    def has_point(self, lower: FloatArray, upper: FloatArray, x: FloatArray) -> bool:
        """Whether x is feasible, by the first step of the proof of an optimum."""
        values = np.append(x, self._matrix @ x)
        slack = np.append(0 * x, TOLERANCES.primal * (self._sizes @ np.abs(x) + np.abs(values[self._d :])))
        return bool(((lower - slack <= values) & (values <= upper + slack)).all())

    def contradiction(self, lower: FloatArray, upper: FloatArray, y: FloatArray) -> FloatArray | None:
        """Farkas's lemma. The rows, summed with the weights y, give w'v = 0 for w = (A'y, -y).

        Returns w if w'v is negative all over the bounds, and else None.
        """
        allowed = ~np.where(y > 0, self._may_fall[self._d :], self._may_rise[self._d :])
        for cleaned in _cleanings(y, allowed):
            sums = self._transposed @ cleaned
            sizes = self._transposed_sizes @ np.abs(cleaned)
            weights = np.append(np.where(np.abs(sums) <= TOLERANCES.ray * sizes, 0.0, sums), -cleaned)
            used = np.flatnonzero(weights)
            bounds = np.where(weights[used] > 0, upper[used], lower[used])
            terms = np.r_[sizes, np.abs(cleaned)][used] @ np.abs(bounds)
            if weights[used] @ bounds < -TOLERANCES.ray_margin * terms:
                return weights
        return None

    def _is_ray(self, cost: FloatArray, ray: FloatArray) -> bool:
        change = self._matrix @ ray
        is_zero = np.abs(change) <= TOLERANCES.ray * (self._sizes @ np.abs(ray))
        open_ended = np.where(change > 0, self._may_rise[self._d :], self._may_fall[self._d :])
        improves = cost @ ray < -TOLERANCES.ray_margin * (np.abs(cost) @ np.abs(ray))
        return bool(improves and (open_ended | is_zero).all())


def _cleanings(ray: FloatArray, allowed: BoolArray) -> Iterator[FloatArray]:
    """A computed ray has rounding where it should have zeros. Whichever cleaning passes the check is a proof."""
    size = np.abs(ray)
    if np.isfinite(size).all():
        for share in TOLERANCES.ray_noise:
            yield ray * (allowed & (size > share * size.max(initial=0)))
