"""The LP of one request, for the code that works on one at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.batch import Batch, BatchArrays, measure_costs
from streamsketch.lp.standard_form import StandardForm
from streamsketch.model.model import Model
from streamsketch.model.numbers import INFINITE, with_infinities


class Instance(NamedTuple):
    form: StandardForm
    """With the bounds and the offset of this request."""
    cost: FloatArray
    """In the standard form's units."""
    arrays: BatchArrays
    """One row, which holds the cost in the model's units, and whose answer is the batch's own."""
    asked: StandardForm
    """The form that the proof speaks of. It differs from `form` if limits were widened within the user's tolerance."""

    @property
    def sizes(self) -> FloatArray:
        sizes: FloatArray = self.arrays.sizes[0]
        return sizes


class CostTooLarge(Exception):
    """The parameters give a column a cost that is so large that it would count as infinite."""


def instance_of(form: StandardForm, batch: Batch, index: int) -> Instance:
    """Raises `CostTooLarge`. Bounds may cross."""
    model = batch.model
    arrays = BatchArrays._make([array[index : index + 1] for array in batch.rows])
    if model.parameters is not None:
        outputs = model.formulas.outputs_at(arrays.costs)[0]
        arrays = _with_cost(arrays, model, form, outputs[model.formulas.costs])
        form = _with_limits(form, model, outputs)
    return Instance(form, form.cost_scale * arrays.costs[0], arrays, form)


def _with_cost(arrays: BatchArrays, model: Model, form: StandardForm, moved_costs: FloatArray) -> BatchArrays:
    costs = (moved_costs if len(moved_costs) else model.costs).reshape(1, -1)
    costs.setflags(write=False)
    sizes = np.empty_like(arrays.sizes)
    if not measure_costs(costs, form.column_scale, sizes):
        name = model.column_names[int(np.abs(costs).argmax())]
        raise CostTooLarge(f"the parameters give column {name!r} a cost of {INFINITE:g} or more in size")
    return BatchArrays(costs, sizes, arrays.examine, arrays.x, arrays.duals, arrays.objective)


def _with_limits(form: StandardForm, model: Model, outputs: FloatArray) -> StandardForm:
    formulas = model.formulas
    lower, upper = form.lower, form.upper
    if len(form.moving):
        limits = with_infinities(outputs)
        lower, upper = lower.copy(), upper.copy()
        lower[form.moving] = limits[formulas.lowers] * form.moving_scale
        upper[form.moving] = limits[formulas.uppers] * form.moving_scale
    return form._replace(lower=lower, upper=upper, offset=float(outputs[0]))
