"""Says in words which rows and bounds cannot hold together, or are missed, and by how much."""

from __future__ import annotations

import math

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.lp.model import Model
from streamsketch.lp.ray import Contradiction
from streamsketch.lp.sliced import products
from streamsketch.lp.standard_form import StandardForm, units_of

_MOST_NAMED = 8
_BARELY = 1e-5
"""A miss looks like rounded data up to this share of the limits involved, or of 1 if that is more."""
_USUAL_TOLERANCE = 1e-7


def crossed_bounds(model: Model, form: StandardForm) -> str:
    """Empty unless some row or column of the instance has no value between its bounds."""
    for j in np.flatnonzero((form.lower > form.upper) | (form.lower == np.inf) | (form.upper == -np.inf))[:1]:
        lower, upper = units_of(form)[j] * form.lower[j], units_of(form)[j] * form.upper[j]
        conflict = f"{_kind_and_name(model, j)} must be at least {lower:.12g} and at most {upper:.12g}"
        is_finite = math.isfinite(lower) and math.isfinite(upper)
        return conflict + (_if_barely(lower - upper, abs(lower)) if is_finite else "")
    return ""


def describe_conflict(model: Model, form: StandardForm, found: Contradiction) -> str:
    """What the parameters move is named first."""
    weights, units = found.weights, units_of(form)
    is_fixed = np.ones(len(weights), np.bool_)
    is_fixed[form.moving] = False
    used = np.flatnonzero(weights)
    used = used[np.lexsort((-np.abs(weights[used]), is_fixed[used]))]
    limits = units * np.where(weights > 0, form.upper, form.lower)
    parts = [
        _listed(model, form, weights, limits, variables, noun)
        for variables, noun in ((used[used >= form.d], "row"), (used[used < form.d], "bound"))
        if len(variables)
    ]
    # The least that any one limit would have to give, in the model's units.
    levers = np.abs(weights[used]) / units[used]
    miss = found.shortfall / levers.max()
    limit_size = np.abs(limits[used]) @ levers / levers.max()
    return f"no point satisfies {' together with '.join(parts)}{_if_barely(miss, limit_size)}"


def describe_miss(model: Model, form: StandardForm, x: FloatArray) -> str:
    """A clause on the limit that a point misses by most. Empty if none is missed by more than the tolerance."""
    values = np.append(x, products(form.sliced_rows, x, form.m)[0])
    misses = np.maximum(form.lower - values, values - form.upper)
    misses = np.where(misses > form.tolerance, misses * units_of(form), 0.0)
    j = int(misses.argmax())
    if not 0 < misses[j] < math.inf:
        return ""
    return f"; the nearest answer misses {_kind_and_name(model, j)} by {misses[j]:.2g}, {_advice(misses[j])}"


def _if_barely(miss: float, limit_size: float) -> str:
    if miss > _BARELY * max(limit_size, 1):
        return ""
    return f"; the miss is only {miss:.2g}, {_advice(miss)}"


def _advice(miss: float) -> str:
    enough = 10.0 ** math.ceil(math.log10(max(1.01 * miss, _USUAL_TOLERANCE)))
    return f"which the setting tolerance={enough:g} would allow"


def _listed(
    model: Model, form: StandardForm, weights: FloatArray, limits: FloatArray, variables: IntArray, noun: str
) -> str:
    named = []
    for j in variables[:_MOST_NAMED].tolist():
        is_equation = j >= form.d and form.lower[j] == form.upper[j]
        relation = "=" if is_equation else "<=" if weights[j] > 0 else ">="
        named.append(f"{_name(model, j)} {relation} {limits[j]:.12g}")
    rest = f" and {len(variables) - _MOST_NAMED:,} more" if len(variables) > _MOST_NAMED else ""
    return f"the {noun}{'s' if len(variables) > 1 else ''} {', '.join(named)}{rest}"


def _kind_and_name(model: Model, j: int) -> str:
    return f"{'column' if j < model.num_columns else 'row'} {_name(model, j)}"


def _name(model: Model, j: int) -> str:
    return repr(model.column_names[j] if j < model.num_columns else model.row_names[j - model.num_columns])
