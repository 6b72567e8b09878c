"""What users do without streamsketch: one HiGHS instance whose costs and limits change. Benchmarks compare with it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import highspy
import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.changes import Changed, Changes
from streamsketch.full.highs import DUAL, PRIMAL, Outcome, highs_lp, quiet_highs, run
from streamsketch.lp.sparse import columns_of
from streamsketch.model.model import Model

STRATEGIES = {"primal": PRIMAL, "dual": DUAL}


class HotHighs:
    """HiGHS with its defaults, on one thread. It is not even asked for x, so the comparison favours it."""

    def __init__(self, model: Model, strategy: str) -> None:
        bounds = np.r_[model.lower, model.row_lower], np.r_[model.upper, model.row_upper]
        lp = highs_lp(model.num_columns, columns_of(model.matrix), *bounds)
        lp.col_cost_ = model.costs
        lp.offset_ = self._offset = model.offset
        lp.sense_ = highspy.ObjSense.kMinimize if model.sense == "min" else highspy.ObjSense.kMaximize
        self._unbounded = unbounded_objective(model)
        self._changes = None if model.parameters is None else Changes(model)
        self._columns = np.arange(model.num_columns, dtype=np.int32)
        self.highs = quiet_highs()
        self.highs.setOptionValue("simplex_strategy", STRATEGIES[strategy])
        self.highs.passModel(lp)

    def __call__(self, costs: FloatArray) -> FloatArray:
        """The objective of each request. It is infinite as `unbounded_objective` says, and NaN where HiGHS gave up."""
        objectives = np.full(len(costs), np.nan)
        for index, outcome in enumerate(self.outcomes(costs)):
            if outcome == Outcome.kOptimal:
                objectives[index] = self.highs.getObjectiveValue()
            elif outcome == Outcome.kUnbounded:
                objectives[index] = self._unbounded
            elif outcome == Outcome.kInfeasible:
                objectives[index] = -self._unbounded
        return objectives

    def outcomes(self, costs: FloatArray) -> Iterator[Any]:
        """Solve one request after another. While an `Outcome` is in hand, `highs` holds that answer."""
        changes = None if self._changes is None else self._changes(costs)
        for cost in costs:
            if changes is None:
                self.highs.changeColsCost(len(cost), self._columns, cost)
            else:
                self._change(next(changes))
            yield run(self.highs)

    def _change(self, changed: Changed) -> None:
        highs = self.highs
        calls = highs.changeColsCost, highs.changeColsBounds, highs.changeRowsBounds
        groups = changed.costs, changed.columns, changed.rows
        for call, (positions, values) in zip(calls, groups, strict=True):
            if len(positions):
                call(len(positions), positions, *values)
        if changed.offset != self._offset:
            self._offset = changed.offset
            highs.changeObjectiveOffset(changed.offset)


def unbounded_objective(model: Model) -> float:
    """What stands for the objective of an unbounded request in a comparison. Its negative stands for infeasible."""
    return -math.inf if model.sense == "min" else math.inf
