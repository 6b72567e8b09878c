"""One call of `cover`: a search with a clock, and what is known as it goes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.covering.box import Box
from streamsketch.covering.coverage import Coverage, CoverStatus
from streamsketch.covering.search.box_search import BoxSearch
from streamsketch.covering.search.early_ends import Capped, Undecided
from streamsketch.covering.search.family import Family
from streamsketch.covering.search.state import SearchState
from streamsketch.learning.sketch import Sketch
from streamsketch.model.model import Model

Learn = Callable[[FloatArray, float], bool]
"""Grows the sketch by a request, until a reading of `time.perf_counter` at the latest. Returns whether it grew."""
Progress = Callable[[Coverage], bool | None]
"""Is told what is known so far, and ends the search by returning True."""

_REPORT_SECONDS = 0.2
_FIRST_LEARNING_SECONDS = 1.0
_LEARNING_GROWTH = 1.5
"""A face is learned in turns. Each turn that does not finish it makes the next ones this many times as long."""


class _Stopped(Exception):
    """The time is up, or the caller has asked for an end."""


class CoverRun:
    def __init__(
        self, model: Model, sketch: Sketch, box: Box, earlier: tuple[Coverage, SearchState] | None, seconds: float
    ) -> None:
        """It goes on from the `earlier` search if that was of the same box, and otherwise starts afresh."""
        self._began = time.perf_counter()
        self._deadline = self._began + seconds
        self._model = model
        self._sketch = sketch
        self._box = box
        self._family = Family(model, box)
        self.state = SearchState.new(self._family.is_pair)
        if earlier is not None:
            coverage, state = earlier
            has_same_rows = len(state.always_tight) == len(self._family.is_pair)
            if coverage.box.equals(box) and has_same_rows:
                self._began -= coverage.seconds
                self.state = state
        self._report_at = -math.inf
        self._learning_seconds = _FIRST_LEARNING_SECONDS

    def search(self, learn: Learn, progress: Progress | None) -> CoverStatus:
        """Search until the box is covered, the time is up, `progress` asks for an end, or the search gives up."""

        def tick() -> None:
            if (now := time.perf_counter()) >= self._deadline:
                raise _Stopped
            if progress is not None and now >= self._report_at:
                if progress(self.coverage(CoverStatus.SEARCHING)):
                    raise _Stopped
                self._report_at = time.perf_counter() + _REPORT_SECONDS

        def learn_whole_face(request: FloatArray) -> bool:
            """It works in turns, so that a large face does not keep the caller from ending the search."""
            grew = False
            while True:
                until = min(time.perf_counter() + self._learning_seconds, self._deadline)
                grew |= learn(request, until)
                if time.perf_counter() < until:
                    return grew
                tick()
                self._learning_seconds *= _LEARNING_GROWTH

        try:
            BoxSearch(self._family, self.state, self._sketch, learn_whole_face, tick).run()
        except _Stopped:
            return CoverStatus.TIME_LIMIT if time.perf_counter() >= self._deadline else CoverStatus.INTERRUPTED
        except Capped:
            return CoverStatus.CAPPED
        except Undecided:
            return CoverStatus.UNDECIDED
        return CoverStatus.COMPLETE

    def coverage(self, status: CoverStatus) -> Coverage:
        state = self.state
        values = self._family.columns_fixed_by(state.always_tight)
        if status is CoverStatus.COMPLETE and (anchor := self._sketch.anchor) is not None:
            # Every optimum is in the slice, so a column that does not move there keeps the anchor's value.
            anchor[self._sketch.moving_columns] = np.nan
            values = np.where(np.isnan(anchor), values, anchor)
        names = self._model.column_names
        return Coverage(
            status=status,
            box=self._box,
            rank=self._sketch.rank,
            fixed_columns={names[j]: float(values[j]) for j in np.flatnonzero(~np.isnan(values)).tolist()},
            steps=state.steps,
            seconds=time.perf_counter() - self._began,
            met_unbounded=state.met_unbounded,
            met_infeasible=state.met_infeasible,
        )
