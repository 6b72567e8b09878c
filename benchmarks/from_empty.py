"""Timing a whole stream from nothing: building the solver and its first, cold solve count too."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from streamsketch import Model
from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.baseline import STRATEGIES, HotHighs

Clock = Callable[[], float]
_REPEAT_BELOW_SECONDS = 0.3
_COSTS_A_LOOK = 10
"""HiGHS solves this many costs between two looks at the clock."""


class Timed(NamedTuple):
    seconds: float
    objectives: FloatArray
    longest: float
    """The seconds of the slowest call, or for HiGHS of its first."""
    searches_cut_short: int = 0


class _HasSeconds(Protocol):
    @property
    def seconds(self) -> float: ...


_Run = TypeVar("_Run", bound=_HasSeconds)


def quickest(run: Callable[[], _Run]) -> _Run:
    """A short run is repeated, since one pause of the machine would spoil it."""
    first = run()
    runs = [first, run(), run()] if first.seconds < _REPEAT_BELOW_SECONDS else [first]
    return min(runs, key=lambda timed: timed.seconds)


def time_best_highs(model: Model, costs: FloatArray, clock: Clock = time.perf_counter) -> Timed:
    """Time HiGHS's primal and dual simplex on the stream, and return the quicker run."""
    runs: list[Timed] = []
    for strategy in STRATEGIES:
        limit = min((run.seconds for run in runs), default=np.inf)
        runs.append(quickest(partial(_time_highs, model, costs, strategy, limit, clock)))
    return min(runs, key=lambda run: run.seconds)


def _time_highs(model: Model, costs: FloatArray, strategy: str, limit: float, clock: Clock) -> Timed:
    """Time one simplex strategy. It stops solving after `limit` seconds, when it can no longer be the quicker one."""
    began = clock()
    highs = HotHighs(model, strategy)
    objectives = np.full(len(costs), np.nan)
    objectives[:1] = highs(costs[:1])
    cold = clock() - began
    for start in range(1, len(costs), _COSTS_A_LOOK):
        if clock() - began < limit:
            objectives[start : start + _COSTS_A_LOOK] = highs(costs[start : start + _COSTS_A_LOOK])
    return Timed(clock() - began, objectives, cold)
