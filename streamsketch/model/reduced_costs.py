"""Works out reduced costs from an answer's duals."""

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import StreamsketchError
from streamsketch.model.model import Model
from streamsketch.model.outputs import Outputs

_ROUNDING = 1e-13
"""A reduced cost below this share of its terms is only their rounding, and is given as 0."""


def reduced_costs_of(model: Model, costs: FloatArray, duals: FloatArray) -> FloatArray:
    """c - A'y, for one vector of costs and duals or for one of each a row."""
    columns, column_sizes = model.transposed
    reduced: FloatArray = costs - (columns @ duals.T).T
    terms = np.abs(costs) + (column_sizes @ np.abs(duals).T).T
    reduced[np.abs(reduced) <= _ROUNDING * terms] = 0.0
    return reduced


def reduced_costs_at(outputs: Outputs, requests: FloatArray, x: FloatArray, duals: FloatArray) -> FloatArray:
    """The reduced costs of the columns among `outputs`, with a row for each request.

    `x` holds the values of those columns alone, but `duals` has to hold the duals of all rows.
    """
    model = outputs.model
    if duals.shape[1] != model.num_rows:
        raise StreamsketchError("reduced costs need the duals of all rows, and the answer came without some")
    costs, lower, upper = _columns_at(model, requests)
    reduced = outputs.of_x(reduced_costs_of(model, costs, duals))
    # The proof has shown that any gain from a possible move is only rounding.
    gains_by_falling = reduced > 0 if model.sense == "min" else reduced < 0
    can_gain = np.where(gains_by_falling, x > outputs.of_x(lower), x < outputs.of_x(upper))
    return np.where(can_gain, 0.0, reduced)


def _columns_at(model: Model, requests: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The costs, and the lower and upper bounds. Each is a row for each request, or one vector for all."""
    if model.parameters is None:
        return requests, model.lower, model.upper
    formulas = model.formulas
    moved = formulas.outputs_at(requests)
    lower, upper = np.tile(model.lower, (len(requests), 1)), np.tile(model.upper, (len(requests), 1))
    is_column = formulas.moving < model.num_columns
    lower[:, formulas.moving[is_column]] = moved[:, formulas.lowers][:, is_column]
    upper[:, formulas.moving[is_column]] = moved[:, formulas.uppers][:, is_column]
    return moved[:, formulas.costs] if model.parameters.cost.nnz else model.costs, lower, upper
