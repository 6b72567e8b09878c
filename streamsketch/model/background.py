"""What answers keep beside their fields, so that reduced costs and rays take no work until they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import StreamsketchError
from streamsketch.model.model import Model
from streamsketch.model.outputs import Outputs

Ray = Callable[[], FloatArray]
"""Works out a ray in the model's units."""

_ROUNDING = 1e-13
"""A reduced cost below this share of its terms is only their rounding, and is given as 0."""


@dataclass(slots=True, eq=False)
class Background:
    """Of one call of a solver, with a row for each request. All answers to that call share it."""

    requests: FloatArray | None = None
    rays: Mapping[int, Ray] | None = None
    """By row, for the requests that have one."""
    are_intact: Callable[[IntArray], bool] | None = None
    """If `requests` is still the caller's own array: whether these rows of it hold what was solved."""
    all_duals: FloatArray | None = None
    """Kept here if the answers themselves hold only some of them."""

    def requests_at(self, rows: IntArray) -> FloatArray:
        if self.requests is None:
            raise StreamsketchError("the answer was made or pickled without its request, so it has no reduced costs")
        if self.are_intact is not None and not self.are_intact(rows):
            raise StreamsketchError(
                "the array of requests has been changed since it was solved, and a large one is not copied; "
                "read reduced_costs before you change it, or give solve_many a copy"
            )
        return self.requests[rows]

    def ray_at(self, row: int) -> FloatArray:
        if not self.rays or row not in self.rays:
            raise StreamsketchError("the answer came without its ray; a worker gives that only in a JSON answer")
        return self.rays[row]()

    def detached(self, rows: IntArray) -> Background:
        """These rows alone, in arrays of their own, so that they can be pickled."""
        are_intact = self.are_intact is None or self.are_intact(rows)
        requests = self.requests[rows] if are_intact and self.requests is not None else None
        known = self.rays or {}
        rays = {place: partial(np.copy, known[row]()) for place, row in enumerate(rows.tolist()) if row in known}
        return Background(requests, rays, all_duals=None if self.all_duals is None else self.all_duals[rows])


def reduced_costs_of(model: Model, costs: FloatArray, duals: FloatArray) -> FloatArray:
    """c - A'y, for one answer or with a row for each."""
    columns, column_sizes = model.transposed
    reduced: FloatArray = costs - (columns @ duals.T).T
    terms = np.abs(costs) + (column_sizes @ np.abs(duals).T).T
    reduced[np.abs(reduced) <= _ROUNDING * terms] = 0.0
    return reduced


def reduced_costs_at(outputs: Outputs, requests: FloatArray, x: FloatArray, duals: FloatArray) -> FloatArray:
    """Of the outputs, with a row for each request. `x` holds the outputs, and `duals` all rows."""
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
