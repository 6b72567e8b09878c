"""Times streamsketch and hot-started solvers on the same costs, in one run and on one thread."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from streamsketch.arrays import FloatArray
from streamsketch.cli.comparison.baseline import STRATEGIES, HotHighs, unbounded_objective
from streamsketch.model.answer import Route, Status
from streamsketch.model.model import Model
from streamsketch.solver import Solver
from streamsketch.worker.memory import release_free_memory

BATCH = 250
AGREEMENT = 1e-7
"""Two objectives agree within this relative difference, which is the size of HiGHS's default tolerances."""
_RIVAL_BATCH = 25
"""A rival is a solver to compare with. Rivals get smaller batches, so that a slow one is given up early."""
_HOPELESS = 2.0
_BATCHES_BEFORE_GIVING_UP = 4
"""After so many batches, a rival is given up once it has taken `_HOPELESS` times as long as the quickest so far."""

Solve = Callable[[FloatArray], FloatArray]
"""From costs, one a row, to their objectives."""


@dataclass
class TimedRun:
    objectives: FloatArray
    seconds: FloatArray
    """For each cost, its share of its batch's time."""
    memory_bytes: int
    """How far resident memory rose."""
    solve: Solve
    """Kept alive, so that the next run cannot hide its memory in what this one frees."""

    @property
    def second_half(self) -> float:
        """Seconds per cost, after the first half was learned from."""
        return float(self.seconds[len(self.seconds) // 2 :].mean())

    @property
    def whole(self) -> float:
        return float(self.seconds.mean())


class Sketched:
    """A `Solver` as a `Solve` that notes the hard costs and the routes."""

    def __init__(self, model: Model, one_at_a_time: bool = False, **settings: Any) -> None:
        self.solver = Solver(model, **settings)
        self.hard: list[Any] = []
        self.routes: list[Any] = []
        self._one_at_a_time = one_at_a_time
        self._infeasible = -unbounded_objective(model)

    def __call__(self, costs: FloatArray) -> FloatArray:
        if self._one_at_a_time:
            each = map(self.solver.solve, costs)
            return np.array([self._infeasible if one.status is Status.INFEASIBLE else one.objective for one in each])
        answers = self.solver.solve_many(costs)
        self.hard.append(answers.hard)
        self.routes.append(answers.route)
        for index in np.flatnonzero(~np.isfinite(answers.objective)):
            if answers.status[index] is Status.INFEASIBLE:
                answers.objective[index] = self._infeasible
        return answers.objective

    def late_shares(self) -> tuple[float, float]:
        """The shares of hard costs and of full solves in the second half."""
        hard = np.concatenate(self.hard)
        routes = np.concatenate(self.routes)
        return float(hard[len(hard) // 2 :].mean()), float((routes[len(hard) // 2 :] == Route.FULL).mean())


def time_stream(
    make: Callable[[], Solve], costs: FloatArray, batch: int = BATCH, leader: TimedRun | None = None
) -> TimedRun | None:
    """Gives up, and returns None, once it is clear that this solver is far behind the leader."""
    process = psutil.Process()
    half = len(costs) // 2
    objectives = np.full(len(costs), np.nan)
    seconds = np.zeros(len(costs))
    release_free_memory()  # or a solver could live in what earlier work has left, and seem to take no memory
    before = peak = process.memory_info().rss
    solve = make()
    with threadpool_limits(1):
        for start, stop in _batches(0, half, batch) + _batches(half, len(costs), batch):
            began = time.perf_counter()
            objectives[start:stop] = solve(costs[start:stop])
            seconds[start:stop] = (time.perf_counter() - began) / (stop - start)
            peak = max(peak, process.memory_info().rss)
            if leader and _is_hopeless(seconds[:stop], leader, batch):
                return None
    return TimedRun(objectives, seconds, peak - before, solve)


def _is_hopeless(seconds: FloatArray, leader: TimedRun, batch: int) -> bool:
    done = len(seconds)
    if done < _BATCHES_BEFORE_GIVING_UP * batch:
        return False
    # The first batch holds the cold start, which says nothing about hot starts.
    return bool(seconds[batch:].sum() > _HOPELESS * leader.seconds[batch:done].sum())


def _batches(start: int, stop: int, size: int) -> list[tuple[int, int]]:
    return [(first, min(first + size, stop)) for first in range(start, stop, size)]


def time_best(rivals: Iterable[tuple[str, Callable[[], Solve]]], costs: FloatArray) -> tuple[str, TimedRun]:
    """The rival that is quickest on the second half."""
    runs: dict[str, TimedRun] = {}
    for name, make in rivals:
        leader = min(runs.values(), key=lambda run: run.second_half, default=None)
        if (run := time_stream(make, costs, _RIVAL_BATCH, leader)) is not None:
            runs[name] = run
    return min(runs.items(), key=lambda item: item[1].second_half)


def time_highs(model: Model, costs: FloatArray) -> tuple[str, TimedRun]:
    return time_best(((name, partial(HotHighs, model, name)) for name in STRATEGIES), costs)


def time_sketch(model: Model, costs: FloatArray, **keywords: Any) -> tuple[Sketched, TimedRun]:
    run = time_stream(partial(Sketched, model, **keywords), costs)
    assert run is not None
    assert isinstance(run.solve, Sketched)
    return run.solve, run


def checked_gaps(model: Model, costs: FloatArray, ours: FloatArray, hot: FloatArray) -> tuple[FloatArray, int]:
    """`objective_gaps`, with a cold solve to settle each disagreement, and how many of those the hot start had wrong.

    Hot-started HiGHS does err: it calls some bounded costs unbounded.
    """
    theirs = hot.copy()
    both_answered = ~(np.isnan(ours) | np.isnan(hot))
    disputed = np.flatnonzero(both_answered & ~np.isclose(ours, hot, AGREEMENT, AGREEMENT))
    for index in disputed:
        theirs[index] = HotHighs(model, "dual")(costs[index : index + 1])[0]
    overruled = np.isclose(ours[disputed], theirs[disputed], AGREEMENT, AGREEMENT)
    return objective_gaps(ours, theirs), int(overruled.sum())


def objective_gaps(ours: FloatArray, theirs: FloatArray) -> FloatArray:
    """Relative differences where both gave a result; infinite where their statuses differ."""
    both = ~(np.isnan(ours) | np.isnan(theirs))
    ours, theirs = ours[both], theirs[both]
    finite = np.isfinite(ours) & np.isfinite(theirs)
    gaps = np.where(ours == theirs, 0.0, np.inf)
    gaps[finite] = np.abs(ours[finite] - theirs[finite]) / np.maximum(np.abs(theirs[finite]), 1)
    return gaps
