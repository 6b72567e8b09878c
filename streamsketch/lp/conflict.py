"""Says in words which rows and bounds cannot hold together."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.lp.model import Model
from streamsketch.lp.standard_form import StandardForm

_MOST_NAMED = 8


def crossed_bounds(model: Model, form: StandardForm) -> str:
    """Empty unless some row or column of the instance has no value between its bounds."""
    for j in np.flatnonzero((form.lower > form.upper) | (form.lower == np.inf) | (form.upper == -np.inf))[:1]:
        lower, upper = (_in_model_units(form, j, side[j]) for side in (form.lower, form.upper))
        return f"{'column' if j < form.d else 'row'} {_name(model, j)} must be at least {lower} and at most {upper}"
    return ""


def describe_conflict(model: Model, form: StandardForm, weights: FloatArray) -> str:
    """For the weights of `ray.contradiction`. What the parameters move is named first."""
    used = np.flatnonzero(weights)
    used = used[np.lexsort((-np.abs(weights[used]), ~np.isin(used, form.moving)))]
    parts = [
        _listed(model, form, weights, variables, noun)
        for variables, noun in ((used[used >= form.d], "row"), (used[used < form.d], "bound"))
        if len(variables)
    ]
    return f"no point satisfies {' together with '.join(parts)}"


def _listed(model: Model, form: StandardForm, weights: FloatArray, variables: IntArray, noun: str) -> str:
    named = []
    for j in variables[:_MOST_NAMED]:
        relation, bound = ("<=", form.upper[j]) if weights[j] > 0 else (">=", form.lower[j])
        relation = "=" if j >= form.d and form.lower[j] == form.upper[j] else relation
        named.append(f"{_name(model, j)} {relation} {_in_model_units(form, j, bound)}")
    rest = f" and {len(variables) - _MOST_NAMED:,} more" if len(variables) > _MOST_NAMED else ""
    return f"the {noun}{'s' if len(variables) > 1 else ''} {', '.join(named)}{rest}"


def _name(model: Model, j: int) -> str:
    return repr(model.column_names[j] if j < model.num_columns else model.row_names[j - model.num_columns])


def _in_model_units(form: StandardForm, j: int, value: float) -> str:
    return f"{value * form.column_scale[j] if j < form.d else value / abs(form.dual_scale[j - form.d]):.12g}"
