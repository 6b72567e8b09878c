"""Says in words which rows and bounds cannot hold together, or are missed, and by how much."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.proof.conflict_limits import AT_LEAST, AT_MOST, EQUAL, pick_limits
from streamsketch.lp.proof.ray import Contradiction
from streamsketch.lp.sliced import products
from streamsketch.lp.standard_form import StandardForm, units_of
from streamsketch.lp.tolerances import TOLERANCES
from streamsketch.model.model import Model

_MOST_NAMED = 8
_RELATIONS = {AT_MOST: "<=", AT_LEAST: ">=", EQUAL: "="}
_SPARE = 1.01
"""Not quite all of a tolerance can be used, so the one that is advised exceeds the miss by this factor."""


class Explainer:
    """Writes the `reason` of an answer. The forms that it is given are one model's, with any request's bounds."""

    def __init__(self, model: Model, form: StandardForm) -> None:
        self._model = model
        self._units = units_of(form)
        self._is_moving = np.zeros(form.d + form.m, np.bool_)
        self._is_moving[form.moving] = True
        self._picked = np.empty((2, _MOST_NAMED), np.int64)
        self._limits = np.empty(_MOST_NAMED)

    @cached_property
    def _names(self) -> list[str]:
        return [*self._model.column_names, *self._model.row_names]

    def crossed_bounds(self, form: StandardForm) -> str:
        """Empty unless some row or column has no value between its bounds."""
        for j in np.flatnonzero((form.lower > form.upper) | (form.lower == np.inf) | (form.upper == -np.inf))[:1]:
            lower, upper = self._units[j] * form.lower[j], self._units[j] * form.upper[j]
            conflict = f"{self._kind_and_name(j)} must be at least {lower:.12g} and at most {upper:.12g}"
            is_finite = math.isfinite(lower) and math.isfinite(upper)
            return conflict + (_if_barely(lower - upper, abs(lower)) if is_finite else "")
        return ""

    def conflict(self, form: StandardForm, found: Contradiction) -> str:
        vectors = found.weights, form.lower, form.upper, self._units, self._is_moving
        parts = []
        largest_lever = all_terms = 0.0
        for noun, first, stop in ("row", form.d, form.d + form.m), ("bound", 0, form.d):
            count, lever, terms = pick_limits(*vectors, first, stop, self._picked, self._limits)
            largest_lever = max(largest_lever, lever)
            all_terms += terms
            if count:
                parts.append(self._listed(noun, count))
        miss = found.shortfall / largest_lever  # the least that any one limit would have to give
        return f"no point satisfies {' together with '.join(parts)}{_if_barely(miss, all_terms / largest_lever)}"

    def miss(self, form: StandardForm, x: FloatArray) -> str:
        """A clause on the limit that a point misses by most. Empty if none is missed by more than the tolerance."""
        values = np.append(x, products(form.sliced_rows, x, form.m)[0])
        misses = np.maximum(form.lower - values, values - form.upper)
        misses = np.where(misses > form.tolerance, misses * self._units, 0.0)
        j = int(misses.argmax())
        if not 0 < misses[j] < math.inf:
            return ""
        return f"; the nearest answer misses {self._kind_and_name(j)} by {misses[j]:.2g}, {_advice(misses[j])}"

    def _listed(self, noun: str, count: int) -> str:
        """The limits that were picked last."""
        names = self._names
        picked = zip(*self._picked[:, :count].tolist(), self._limits.tolist(), strict=False)
        named = ", ".join([f"{names[j]!r} {_RELATIONS[relation]} {limit:.12g}" for j, relation, limit in picked])
        rest = f" and {count - _MOST_NAMED:,} more" if count > _MOST_NAMED else ""
        return f"the {noun}{'s' if count > 1 else ''} {named}{rest}"

    def _kind_and_name(self, j: int) -> str:
        return f"{'column' if j < self._model.num_columns else 'row'} {self._names[j]!r}"


def _if_barely(miss: float, limit_size: float) -> str:
    """A clause that advises a tolerance if the miss looks like rounded data, and otherwise an empty string."""
    if miss > TOLERANCES.barely * max(limit_size, 1):
        return ""
    return f"; the miss is only {miss:.2g}, {_advice(miss)}"


def _advice(miss: float) -> str:
    enough = 10.0 ** math.ceil(math.log10(max(_SPARE * miss, TOLERANCES.highs_default)))
    return f"which the setting tolerance={enough:g} would allow"
