"""Costs on their way through the solver, with room for their answers."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.jit.compiling import entry, inline
from streamsketch.jit.lanes import ALL_LANES, LANES, larger, largest, load, magnitude, select, smaller, smallest, splat
from streamsketch.lp.answer import Answer, Answers, Route, Status
from streamsketch.lp.model import INFINITE, Model
from streamsketch.lp.tolerances import TOLERANCES

LARGEST, TOLERANCE, CEILING = range(3)
"""The columns of `BatchArrays.sizes`: max |c|; the part of the tolerance on reduced costs that the cost alone
decides; and a size that only penalties exceed, which is infinite if there are none."""

# Penalties are the entries within _PENALTY_SPREAD of the largest, if all others are smaller by _PENALTY_GAP.
_PENALTY_SPREAD, _PENALTY_GAP = 1e3, 1e6
_CEILING = 1000 * math.pi  # times the largest other entry; no round number, so that it makes no ties


class BatchArrays(NamedTuple):
    """The part of a batch that compiled code sees, one row a cost."""

    costs: FloatArray
    sizes: FloatArray
    examine: BoolArray
    """Whether the optimal face has to be tested against the slice."""
    x: FloatArray
    duals: FloatArray
    objective: FloatArray


class Batch:
    """An answer counts as optimal, by the reduced route and not hard, unless something else is noted."""

    __slots__ = ("_notes", "hard", "rows")

    def __init__(self, model: Model, costs: FloatArray) -> None:
        count, d = costs.shape
        costs = costs.view()
        costs.setflags(write=False)  # read-only or not, every input then has one compiled type
        sizes = np.empty((count, 3))
        if not _measure_all(costs, sizes):
            model.check_costs(costs, ndim=2) if count > 1 else model.check_costs(costs[0])
        x, duals = np.empty((count, d)), np.empty((count, model.num_rows))
        self.rows = BatchArrays(costs, sizes, np.zeros(count, np.bool_), x, duals, np.empty(count))
        self.hard = np.zeros(count, np.bool_)
        self._notes: dict[int, tuple[Status, Route, str]] = {}

    @classmethod
    def of_one(cls, model: Model, cost: FloatArray, examine: bool = True) -> Batch:
        batch = cls(model, cost[None])
        batch.rows.examine[0] = examine
        return batch

    def note(self, index: int, status: Status, route: Route, reason: str = "", objective: float = np.nan) -> None:
        self._notes[index] = status, route, reason
        if status is not Status.OPTIMAL:
            self.rows.x[index] = self.rows.duals[index] = np.nan
            self.rows.objective[index] = objective
            self.rows.examine[index] = False

    def answer(self, index: int) -> Answer:
        status, route, reason = self._notes.get(index, (Status.OPTIMAL, Route.REDUCED, ""))
        rows = self.rows
        return Answer(
            status, rows.x[index], rows.objective.item(index), rows.duals[index], route, self.hard.item(index), reason
        )

    def answers(self, count: int) -> Answers:
        """The answers to the first `count` costs."""
        status, route, reason = (_repeated(usual, count) for usual in (Status.OPTIMAL, Route.REDUCED, ""))
        for index, note in self._notes.items():
            status[index], route[index], reason[index] = note
        rows = self.rows
        return Answers(
            status, rows.x[:count], rows.objective[:count], rows.duals[:count], route, self.hard[:count], reason
        )


def _repeated(value: object, count: int) -> NDArray[np.object_]:
    array = np.empty(count, object)
    array.fill(value)  # np.full would turn an enum into a plain string
    return array


@entry
def _measure_all(costs: FloatArray, sizes: FloatArray) -> bool:
    """Fill in the sizes, and tell whether every entry is a usable number."""
    for index in range(len(costs)):
        usable, high, low = _measure(costs, index)
        if not usable:
            return False
        sizes[index, LARGEST] = high
        sizes[index, TOLERANCE] = min(TOLERANCES.of_largest_cost * high, TOLERANCES.of_smallest_cost * low)
        ordinary = _largest_below(costs[index], high / _PENALTY_SPREAD) if high > _PENALTY_GAP * low else high
        sizes[index, CEILING] = _CEILING * ordinary if high > _PENALTY_GAP * ordinary else np.inf
    return True


@inline
def _largest_below(cost: FloatArray, limit: float) -> float:
    sizes, whole = splat(0.0), len(cost) - len(cost) % LANES
    for j in range(0, whole, LANES):
        size = magnitude(load(cost, j))
        sizes = larger(select(size < limit, size, 0.0), sizes)
    for j in range(whole, len(cost)):
        sizes = larger(abs(cost[j]) if abs(cost[j]) < limit else 0.0, sizes)
    return largest(sizes)  # type: ignore[no-any-return]


@inline
def _measure(costs: FloatArray, index: int) -> tuple[bool, float, float]:
    """Whether the cost is usable, max |c|, and min nonzero |c|."""
    d = costs.shape[1]
    usable, high, low = ALL_LANES, splat(0.0), splat(INFINITE)
    whole = d - d % LANES
    for j in range(0, whole, LANES):
        size = magnitude(load(costs, index * d + j))
        usable &= size < INFINITE
        high, low = larger(size, high), smaller(select(size > 0.0, size, INFINITE), low)
    for j in range(whole, d):
        size = splat(abs(costs[index, j]))
        usable &= size < INFINITE
        high, low = larger(size, high), smaller(select(size > 0.0, size, INFINITE), low)
    return usable == ALL_LANES, largest(high), smallest(low)
