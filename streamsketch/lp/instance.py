"""The LP of one request, for the code that works on one at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.batch import Batch, BatchArrays, measure_costs
from streamsketch.lp.scaling import scaling_of
from streamsketch.lp.standard_form import StandardForm, scaled_bounds
from streamsketch.lp.tolerances import INFINITE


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
    pass


def instance_of(form: StandardForm, batch: Batch, index: int) -> Instance:
    """Raises `CostTooLarge`. Bounds may cross."""
    model = batch.model
    arrays = BatchArrays._make(array[index : index + 1] for array in batch.rows)
    if model.parameters is not None:
        entries = model.entries_at(arrays.costs[0])
        arrays = arrays._replace(costs=entries["cost"][None], sizes=np.empty_like(arrays.sizes))
        arrays.costs.setflags(write=False)
        if not measure_costs(arrays.costs, form.column_scale, arrays.sizes):
            name = model.column_names[int(np.abs(entries["cost"]).argmax())]
            raise CostTooLarge(f"the parameters give column {name!r} a cost of {INFINITE:g} or more in size")
        lower, upper = scaled_bounds(entries, scaling_of(model))
        form = form._replace(lower=lower, upper=upper, offset=float(entries["offset"][0]))
    return Instance(form, form.cost_scale * arrays.costs[0], arrays, form)
