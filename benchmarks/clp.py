"""Clp through cylp, hot-started with its factors kept: the fastest open peer."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from cylp.cy import CyClpSimplex, CyCoinPackedMatrix

from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.changes import Changes
from streamsketch.cli.comparison.timing import Solve
from streamsketch.model.model import Model

_KEEP_FACTORS = 7
"""Clp's `startFinishOptions` for keeping its work areas and its factorisation from one solve to the next."""
_OPTIMAL, _INFEASIBLE, _UNBOUNDED = range(3)
_CLP_INFINITY = 1e30


class HotClp:
    def __init__(self, model: Model) -> None:
        self._model, self._sign = model, 1.0 if model.sense == "min" else -1.0
        self._clp = CyClpSimplex()
        self._clp.logLevel = 0
        entries = sp.coo_array(model.matrix)
        # Clp takes its size from the last entry, so an explicit zero marks the corner.
        corner = model.num_rows - 1, model.num_columns - 1
        rows, columns = (
            np.append(index, end).astype(np.int32) for index, end in zip(entries.coords, corner, strict=True)
        )
        matrix = CyCoinPackedMatrix(True, rows, columns, np.append(entries.data, 0.0))
        vectors = model.lower, model.upper, model.costs, model.row_lower, model.row_upper
        self._clp.loadProblem(matrix, *(np.clip(vector, -_CLP_INFINITY, _CLP_INFINITY) for vector in vectors))

    def __call__(self, costs: FloatArray) -> FloatArray:
        objectives = np.full(len(costs), np.nan)
        for index, cost in enumerate(costs if self._sign > 0 else -costs):
            self._clp.setObjectiveArray(cost)
            self._clp.primal(startFinishOptions=_KEEP_FACTORS)
            status = self._clp.getStatusCode()
            if status in (_OPTIMAL, _UNBOUNDED):
                objectives[index] = self._clp.objectiveValue if status == _OPTIMAL else -np.inf
        objectives[:] = self._sign * objectives + self._model.offset
        return objectives


class ParametricClp(HotClp):
    """Is told only the limits that change. cylp sets those one at a time, and the costs all at once."""

    def __init__(self, model: Model, method: str) -> None:
        super().__init__(model)
        self._changes = Changes(model)
        self._solve = getattr(self._clp, method)
        self._costs = self._sign * model.costs
        self._clp.setObjectiveArray(self._costs)

    def __call__(self, requests: FloatArray) -> FloatArray:
        clp = self._clp
        setters = (clp.setColumnLower, clp.setColumnUpper), (clp.setRowLower, clp.setRowUpper)
        objectives = np.empty(len(requests))
        for index, (costs, columns, rows, offset) in enumerate(self._changes(requests)):
            if len(costs.positions):
                self._costs[costs.positions] = self._sign * costs.values[0]
                clp.setObjectiveArray(self._costs)
            for (positions, sides), pair in zip((columns, rows), setters, strict=True):
                for setter, side in zip(pair, sides, strict=True):
                    deque(map(setter, positions.tolist(), side.tolist()), maxlen=0)
            self._solve(startFinishOptions=_KEEP_FACTORS)
            value = {_OPTIMAL: clp.objectiveValue, _INFEASIBLE: np.inf, _UNBOUNDED: -np.inf}.get(
                clp.getStatusCode(), np.nan
            )
            objectives[index] = self._sign * value + offset
        return objectives


def clp_rivals(model: Model) -> list[tuple[str, Callable[[], Solve]]]:
    if model.parameters is None:
        return [("primal", partial(HotClp, model))]
    return [(method, partial(ParametricClp, model, method)) for method in ("dual", "primal")]
