"""One call of `cover`: a search with a clock, and what is known as it goes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.covering.box import Box
from streamsketch.covering.coverage import Coverage, CoverStatus
from streamsketch.covering.search import BoxSearch
from streamsketch.covering.search.family import Family
from streamsketch.covering.search.limits import Capped, Undecided
from streamsketch.covering.search.state import SearchState
from streamsketch.learning.sketch import Sketch
from streamsketch.model.model import Model

Learn = Callable[[FloatArray, float], bool]
"""Grows the sketch by a request, until a reading of `time.perf_counter` at the latest. Returns whether it grew."""
Progress = Callable[[Coverage], bool | None]

_REPORT_SECONDS = 0.2
_FIRST_LEARNING_SECONDS = 1.0


class _Stopped(Exception):
    """The time is up, or the caller has asked for an end."""


class CoverRun:
    def __init__(
        self, model: Model, sketch: Sketch, box: Box, earlier: tuple[Coverage, SearchState] | None, seconds: float
    ) -> None:
        """It goes on from an `earlier` search of the same box."""
        self._began = time.perf_counter()
        self._deadline = self._began + seconds
        self._model = model
        self._sketch = sketch
        self._box = box
        self._family = Family(model, box)
        self.state = SearchState.new(self._family.is_pair)
        if earlier and earlier[0].box.equals(box) and len(earlier[1].always_tight) == len(self._family.is_pair):
            self._began -= earlier[0].seconds
            self.state = earlier[1]
        self._report_at = -math.inf
        self._learning_seconds = _FIRST_LEARNING_SECONDS

    def search(self, learn: Learn, progress: Progress | None) -> CoverStatus:
        def tick() -> None:
            if (now := time.perf_counter()) >= self._deadline:
                raise _Stopped
            if progress is not None and now >= self._report_at:
                if progress(self.coverage(CoverStatus.SEARCHING)):
                    raise _Stopped
                self._report_at = time.perf_counter() + _REPORT_SECONDS

        def learn_whole_face(request: FloatArray) -> bool:
            """In ever longer turns, so that a large face does not keep the caller from ending the search."""
            grew = False
            while True:
                until = min(time.perf_counter() + self._learning_seconds, self._deadline)
                grew |= learn(request, until)
                if time.perf_counter() < until:
                    return grew
                tick()
                self._learning_seconds *= 1.5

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
