"""A sketch without samples: every direction in which the optimum moves within a box of requests."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from numbers import Real

from streamsketch.covering.box import Box
from streamsketch.covering.coverage import Coverage, CoverStatus
from streamsketch.covering.coverage_snapshot import restore_coverage, snapshot_coverage
from streamsketch.covering.run import Learn, Progress, Run
from streamsketch.covering.search.state import SearchState
from streamsketch.errors import SettingsError
from streamsketch.learning.learner import Learner
from streamsketch.lp.model import Model
from streamsketch.snapshot import Snapshot, read_part

log = logging.getLogger(__name__)


class Covering:
    """The box last covered, and an unfinished search. Both hold while the sketch grows, and end with its generation."""

    def __init__(self, model: Model, learner: Learner) -> None:
        self._model = model
        self._learner = learner
        self._generation = learner.generation
        self._covered: Coverage | None = None
        self._unfinished: tuple[Coverage, SearchState] | None = None

    @property
    def covered(self) -> Coverage | None:
        self._follow_generation()
        return self._covered

    @property
    def unfinished(self) -> Coverage | None:
        self._follow_generation()
        return self._unfinished and self._unfinished[0]

    def cover(self, box: Box, learn: Learn, time_limit: float | None, progress: Progress | None) -> Coverage:
        seconds = math.inf if time_limit is None else time_limit
        if isinstance(seconds, bool) or not isinstance(seconds, Real) or not seconds >= 0:
            raise SettingsError(f"time_limit must be a number of seconds, or None for no limit, not {time_limit!r}")
        if (covered := self.covered) is not None and covered.box.includes(box):
            same = covered.box.equals(box)
            return covered if same else replace(covered, box=box, met_unbounded=False, met_infeasible=False)
        run = Run(self._model, self._learner.sketch, box, self._unfinished, seconds)

        def report(coverage: Coverage) -> bool | None:
            self._keep(coverage, run.state)  # the caller may take a snapshot
            return progress and progress(coverage)

        status = CoverStatus.INTERRUPTED
        try:
            status = run.search(learn, report if progress else None)
        finally:
            coverage = run.coverage(status)
            self._keep(coverage, run.state)
        return coverage

    def _keep(self, coverage: Coverage, state: SearchState) -> None:
        if not coverage.complete:
            self._unfinished = coverage, state
            return
        self._set_covered(coverage)
        if self._unfinished is not None and coverage.box.includes(self._unfinished[0].box):
            self._unfinished = None

    def _set_covered(self, coverage: Coverage) -> None:
        self._covered = coverage
        self._learner.is_covered = coverage.box.holds

    def _follow_generation(self) -> None:
        if self._generation != self._learner.generation:
            if self._covered is not None:
                log.warning("generation %d of the sketch does not cover the range", self._learner.generation)
            self._generation = self._learner.generation
            self._covered = self._unfinished = None

    def snapshot(self) -> Snapshot:
        """The part `coverage` of a solver's snapshot, or nothing if no box has been searched."""
        part: Snapshot = {}
        if self.covered is not None:
            part["covered"] = snapshot_coverage(self.covered, self._model)
        if self._unfinished is not None:
            part["unfinished"] = snapshot_coverage(self._unfinished[0], self._model)
            part["search"] = self._unfinished[1].snapshot()
        return {"coverage": {"sense": self._model.sense, **part}} if part else {}

    def restore(self, snapshot: Snapshot) -> None:
        """From a solver's snapshot. Raises `SnapshotError`."""
        if "coverage" not in snapshot:
            return
        part = read_part(snapshot, "coverage")
        if str(part.get("sense")) != self._model.sense:
            if "covered" in part:
                log.warning("the range was covered for the opposite sense of the objective, so it is covered no longer")
            return
        if "covered" in part:
            self._set_covered(restore_coverage(read_part(part, "covered"), self._model, complete=True))
        if "unfinished" in part:
            coverage = restore_coverage(read_part(part, "unfinished"), self._model, complete=False)
            self._unfinished = coverage, SearchState.from_snapshot(read_part(part, "search"))
