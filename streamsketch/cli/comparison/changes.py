"""What changes in an LP from one request to the next, so that a hot-started solver is told no more than that."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from streamsketch.arrays import FloatArray
from streamsketch.lp.model import Model
from streamsketch.lp.parameters import Parameters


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

    def __init__(self, model: Model, parameters: Parameters) -> None:
        self._parameters = parameters
        self._offset = model.constants["offset"].item()
        groups = ("cost",), ("lower", "upper"), ("row_lower", "row_upper")
        self._groups = [_Group(model, parameters, targets) for targets in groups]

    def __call__(self, requests: FloatArray) -> Iterator[Changed]:
        shifted = requests - self._parameters.origin
        costs, columns, rows = (group.changes(shifted) for group in self._groups)
        return map(Changed, costs, columns, rows, (self._offset + shifted @ self._parameters.offset).tolist())


class _Group:
    """Targets that a solver takes in one call."""

    def __init__(self, model: Model, parameters: Parameters, targets: tuple[str, ...]) -> None:
        maps = [parameters.maps[target] for target in targets]
        self._moving = np.unique(np.concatenate([factors.indices for factors in maps])).astype(np.int32)
        self._factors = sp.vstack([factors.tocsr()[self._moving] for factors in maps], format="csr")
        self._constants = np.array([model.constants[target][self._moving] for target in targets])
        self._last = np.array([model.entries[target][self._moving] for target in targets])

    def changes(self, shifted: FloatArray) -> list[Change]:
        values = self._constants + (self._factors @ shifted.T).T.reshape(len(shifted), *self._constants.shape)
        values = np.ascontiguousarray(values)
        changed = (values != np.concatenate([self._last[None], values[:-1]])).any(axis=1)
        self._last = values[-1]
        return [
            Change(self._moving, new) if everywhere else Change(self._moving[where], new.compress(where, axis=1))
            for new, where, everywhere in zip(values, changed, changed.all(axis=1).tolist(), strict=True)
        ]
