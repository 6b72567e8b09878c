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
    """The better of its primal and dual simplex."""
    runs: list[Timed] = []
    for strategy in STRATEGIES:
        limit = min((run.seconds for run in runs), default=np.inf)
        runs.append(quickest(partial(_time_highs, model, costs, strategy, limit, clock)))
    return min(runs, key=lambda run: run.seconds)


def _time_highs(model: Model, costs: FloatArray, strategy: str, limit: float, clock: Clock) -> Timed:
    """Gives up past the limit."""
    began = clock()
    highs = HotHighs(model, strategy)
    objectives = np.full(len(costs), np.nan)
    objectives[:1] = highs(costs[:1])
    cold = clock() - began
    for start in range(1, len(costs), 10):
        if clock() - began < limit:
            objectives[start : start + 10] = highs(costs[start : start + 10])
    return Timed(clock() - began, objectives, cold)
