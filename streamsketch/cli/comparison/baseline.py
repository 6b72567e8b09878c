"""What users do without streamsketch: one HiGHS instance whose costs change. Benchmarks compare with it."""

from __future__ import annotations

import math

import highspy
import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.lp.highs import DUAL, PRIMAL, Outcome, highs_lp, quiet_highs, run
from streamsketch.lp.model import Model
from streamsketch.lp.sparse import columns_of

STRATEGIES = {"primal": PRIMAL, "dual": DUAL}


class HotHighs:
    """HiGHS's defaults on one thread. It is not even asked for x, so the comparison leans its way."""

    def __init__(self, model: Model, strategy: str) -> None:
        bounds = np.r_[model.lower, model.row_lower], np.r_[model.upper, model.row_upper]
        lp = highs_lp(model.num_columns, columns_of(model.matrix), *bounds)
        lp.offset_ = model.offset
        lp.sense_ = highspy.ObjSense.kMinimize if model.sense == "min" else highspy.ObjSense.kMaximize
        self._unbounded = -math.inf if model.sense == "min" else math.inf
        self._columns = np.arange(model.num_columns, dtype=np.int32)
        self._highs = quiet_highs()
        self._highs.setOptionValue("simplex_strategy", STRATEGIES[strategy])
        self._highs.passModel(lp)

    def __call__(self, costs: FloatArray) -> FloatArray:
        """The objectives: infinite for an unbounded cost, NaN where HiGHS gave up."""
        highs = self._highs
        objectives = np.full(len(costs), np.nan)
        for index, cost in enumerate(costs):
            highs.changeColsCost(len(cost), self._columns, cost)
            outcome = run(highs)
            if outcome == Outcome.kOptimal:
                objectives[index] = highs.getObjectiveValue()
            elif outcome == Outcome.kUnbounded:
                objectives[index] = self._unbounded
        return objectives
