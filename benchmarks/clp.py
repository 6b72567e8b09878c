"""Clp through cylp, hot-started with its factors kept: the fastest open peer."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from cylp.cy import CyClpSimplex, CyCoinPackedMatrix

from streamsketch.arrays import FloatArray
from streamsketch.lp.model import Model

_KEEP_FACTORS = 7
_OPTIMAL, _UNBOUNDED = 0, 2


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
        self._clp.loadProblem(matrix, *(np.clip(vector, -1e30, 1e30) for vector in vectors))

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
