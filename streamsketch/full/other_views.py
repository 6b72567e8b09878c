"""Two more HiGHS instances, for when the one on the standard form gives nothing that can be proved."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from streamsketch.arrays import FloatArray
from streamsketch.full.highs import HOT_DUAL, PLAIN, Highs, Outcome
from streamsketch.lp.instance import Instance
from streamsketch.lp.standard_form import Basis, StandardForm, matrix_of, units_of, unscaled_form_of
from streamsketch.model.model import Model


class PlainLP:
    """The user's own LP in the user's own units, with HiGHS's defaults: what they would get without us."""

    def __init__(self, model: Model, form: StandardForm) -> None:
        """Raises `ModelError` if HiGHS refuses these units."""
        self._highs = Highs(unscaled_form_of(model))
        self._units = units_of(form)

    def solve(self, lp: Instance, deadline: float) -> tuple[Basis, FloatArray] | None:
        """An optimal basis and its duals, in the standard form's units."""
        units, d = self._units, lp.form.d
        cost = lp.cost / units[:d]
        self._highs.change_bounds(lp.form.lower * units, lp.form.upper * units)
        if self._highs.minimise(cost, PLAIN, deadline) != Outcome.kOptimal:
            return None
        basis, y = self._highs.solution()
        return Basis(basis.basic, basis.values / units), self._highs.refined(cost, basis.basic, y) * units[d:]


class ElasticLP:
    """Minimises the sum of the rows' misses. It always has an optimum, whose duals are between -1 and 1.

    On the way to infeasibility the dual simplex's own duals grow without bound, so it often ends with no ray to show.
    """

    def __init__(self, form: StandardForm) -> None:
        d, m = form.d, form.m
        whole = matrix_of(form)
        self._cost = np.append(np.zeros(d), np.ones(2 * m))
        columns = np.zeros(d + 2 * m), np.zeros(d + 2 * m)
        elastic = Model(sp.hstack([whole, -whole[:, d:]]), np.zeros(m), np.zeros(m), *columns, self._cost)
        self._highs = Highs(unscaled_form_of(elastic))

    def weights(self, form: StandardForm, deadline: float) -> FloatArray:
        """A weight for each row. If the rows cannot all hold within these bounds, their weighted sum proves it."""
        d, misses = form.d, 2 * form.m
        lower = np.concatenate([form.lower[:d], np.zeros(misses), form.lower[d:]])
        upper = np.concatenate([form.upper[:d], np.full(misses, np.inf), form.upper[d:]])
        self._highs.change_bounds(lower, upper)
        if self._highs.minimise(self._cost, HOT_DUAL, deadline) != Outcome.kOptimal:
            return np.zeros(form.m)
        basis, y = self._highs.solution()
        return self._highs.refined(self._cost, basis.basic, y)
