"""What users do without streamsketch: one HiGHS instance whose costs and limits change. Benchmarks compare with it."""

from __future__ import annotations

import math

import highspy
import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.changes import Changed, Changes
from streamsketch.lp.highs import DUAL, PRIMAL, Outcome, highs_lp, quiet_highs, run
from streamsketch.lp.model import Model
from streamsketch.lp.sparse import columns_of

STRATEGIES = {"primal": PRIMAL, "dual": DUAL}


class HotHighs:
    """HiGHS's defaults on one thread. It is not even asked for x, so the comparison leans its way."""

    def __init__(self, model: Model, strategy: str) -> None:
        bounds = np.r_[model.lower, model.row_lower], np.r_[model.upper, model.row_upper]
        lp = highs_lp(model.num_columns, columns_of(model.matrix), *bounds)
        lp.col_cost_ = model.costs
        lp.offset_ = self._offset = model.offset
        lp.sense_ = highspy.ObjSense.kMinimize if model.sense == "min" else highspy.ObjSense.kMaximize
        self._unbounded = unbounded_objective(model)
        self._changes = None if model.parameters is None else Changes(model, model.parameters)
        self._columns = np.arange(model.num_columns, dtype=np.int32)
        self._highs = quiet_highs()
        self._highs.setOptionValue("simplex_strategy", STRATEGIES[strategy])
        self._highs.passModel(lp)

    def __call__(self, costs: FloatArray) -> FloatArray:
        """The objectives: see `unbounded_objective`, and NaN where HiGHS gave up."""
        highs = self._highs
        objectives = np.full(len(costs), np.nan)
        changes = None if self._changes is None else self._changes(costs)
        for index, cost in enumerate(costs):
            if changes is None:
                highs.changeColsCost(len(cost), self._columns, cost)
            else:
                self._change(next(changes))
            outcome = run(highs)
            if outcome == Outcome.kOptimal:
                objectives[index] = highs.getObjectiveValue()
            elif outcome == Outcome.kUnbounded:
                objectives[index] = self._unbounded
            elif outcome == Outcome.kInfeasible:
                objectives[index] = -self._unbounded
        return objectives

    def _change(self, changed: Changed) -> None:
        highs = self._highs
        calls = highs.changeColsCost, highs.changeColsBounds, highs.changeRowsBounds
        for call, (positions, values) in zip(calls, changed[:3], strict=True):
            if len(positions):
                call(len(positions), positions, *values)
        if changed.offset != self._offset:
            self._offset = changed.offset
            highs.changeObjectiveOffset(changed.offset)


def unbounded_objective(model: Model) -> float:
    """What stands for the objective of an unbounded request in a comparison. Its negative stands for infeasible."""
    return -math.inf if model.sense == "min" else math.inf
