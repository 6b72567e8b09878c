"""The proof that a cost is unbounded."""

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.standard_form import StandardForm, matrix_of
from streamsketch.lp.tolerances import TOLERANCES

# A computed ray has rounding where it should have zeros. Whichever cleaning passes the check is a proof.
_CLEANINGS = (1e-12, 1e-9, 0.0)


class RayProof:
    def __init__(self, form: StandardForm) -> None:
        self._matrix = matrix_of(form)[:, : form.d].tocsr()
        self._sizes = abs(self._matrix)
        self._may_rise, self._may_fall = np.isinf(form.upper), np.isinf(form.lower)
        self._d = form.d

    def proves_unbounded(self, cost: FloatArray, ray: FloatArray) -> bool:
        """Whether `cost @ x` falls without end along `ray` from any feasible point."""
        if not np.isfinite(ray).all():
            return False
        allowed = np.where(ray > 0, self._may_rise[: self._d], self._may_fall[: self._d])
        size = np.abs(ray)
        return any(self._holds(cost, ray * (allowed & (size > share * size.max()))) for share in _CLEANINGS)

    def _holds(self, cost: FloatArray, ray: FloatArray) -> bool:
        change, slack = self._matrix @ ray, TOLERANCES.ray * (self._sizes @ np.abs(ray))
        open_ended = np.where(change > 0, self._may_rise[self._d :], self._may_fall[self._d :])
        improves = cost @ ray < -TOLERANCES.dual_rounding * (np.abs(cost) @ np.abs(ray))
        return bool(improves and (open_ended | (np.abs(change) <= slack)).all())
