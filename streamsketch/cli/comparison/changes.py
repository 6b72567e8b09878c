"""What changes in an LP from one request to the next, so that a hot-started solver is told no more than that."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.model.model import Model
from streamsketch.model.parameters.maps import joined


class Change(NamedTuple):
    positions: NDArray[np.int32]
    values: FloatArray
    """One row for costs, and two for lower and upper bounds."""


class Changed(NamedTuple):
    costs: Change
    columns: Change
    rows: Change
    offset: float


class Changes:
    """Starts at the model's defaults. It works on a batch at once, to add little to the solver's time."""

    def __init__(self, model: Model) -> None:
        self._model = model
        formulas = model.formulas
        # The formulas have one output for each entry that a parameter moves. `own` is their values in the model.
        own = joined(model.entries)[formulas.places]
        outputs = np.arange(len(own))
        moving_costs = np.flatnonzero(np.diff(formulas.factors.indptr)[formulas.costs])
        bounds = np.array([outputs[formulas.lowers], outputs[formulas.uppers]])
        is_column = formulas.moving < model.num_columns
        self._groups = [
            _Group(moving_costs, outputs[None, formulas.costs][:, moving_costs], own),
            _Group(formulas.moving[is_column], bounds[:, is_column], own),
            _Group(formulas.moving[~is_column] - model.num_columns, bounds[:, ~is_column], own),
        ]

    def __call__(self, requests: FloatArray) -> Iterator[Changed]:
        outputs = self._model.formulas.outputs_at(self._model.check_costs(requests, ndim=2))
        costs, columns, rows = (group.changes(outputs) for group in self._groups)
        offsets = outputs[:, 0].tolist()
        return map(Changed, costs, columns, rows, offsets)


class _Group:
    """Entries that a solver takes in one call."""

    def __init__(self, moving: IntArray, chosen: IntArray, own: FloatArray) -> None:
        """`moving` has the columns or rows that a parameter moves, and `chosen` the outputs that give their values."""
        self._moving = moving.astype(np.int32)
        self._chosen = chosen
        self._last = own[chosen]

    def changes(self, outputs: FloatArray) -> list[Change]:
        values = outputs.take(self._chosen, axis=1)
        changed = (values != np.concatenate([self._last[None], values[:-1]])).any(axis=1)
        self._last = values[-1]
        return [
            Change(self._moving, new) if everywhere else Change(self._moving[where], new.compress(where, axis=1))
            for new, where, everywhere in zip(values, changed, changed.all(axis=1).tolist(), strict=True)
        ]
