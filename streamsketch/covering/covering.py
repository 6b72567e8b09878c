"""A sketch without samples: every direction in which the optimum moves within a box of requests."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

from streamsketch.covering.box import Box
from streamsketch.covering.coverage import Coverage, CoverStatus
from streamsketch.covering.coverage_snapshot import restore_coverage, snapshot_coverage
from streamsketch.covering.run import CoverRun, Learn, Progress
from streamsketch.covering.search.state import SearchState
from streamsketch.errors import SettingsError
from streamsketch.learning.learner import Learner
from streamsketch.model.model import Model
from streamsketch.snapshot import Snapshot, read_part

log = logging.getLogger(__name__)


def seconds_of(time_limit: float | None) -> float:
    """A time limit as a number, which is infinite for None. Raises `SettingsError`."""
    seconds = math.inf if time_limit is None else time_limit
    is_number = isinstance(seconds, Real) and not isinstance(seconds, bool)
    if not (is_number and seconds >= 0):  # NaN fails this too
        raise SettingsError(f"time_limit must be a number of seconds, or None for no limit, not {time_limit!r}")
    return float(seconds)


class _Known(NamedTuple):
    """What is known of one generation of the sketch.

    It is replaced as a whole, so other threads may read it, and an exception cannot leave it half changed.
    """

    generation: int
    covered: Coverage | None = None
    unfinished: tuple[Coverage, SearchState] | None = None


class Covering:
    """The box last covered, and an unfinished search. Both hold while the sketch grows, and end with its generation."""

    def __init__(self, model: Model, learner: Learner) -> None:
        self._model = model
        self._learner = learner
        self._known = _Known(learner.generation)
        self._reported_lost: Coverage | None = None

    @property
    def covered(self) -> Coverage | None:
        return self._in_force().covered

    @property
    def unfinished(self) -> Coverage | None:
        unfinished = self._in_force().unfinished
        return None if unfinished is None else unfinished[0]

    def cover(self, box: Box, learn: Learn, seconds: float, progress: Progress | None) -> Coverage:
        """Search a box, unless the covered one includes it. What is found is kept even after an exception."""
        covered = self.covered
        if covered is not None and covered.box.equals(box):
            return covered
        if covered is not None and covered.box.includes(box):
            # The requests without an optimum may all lie in the rest of the larger box.
            return replace(covered, box=box, met_unbounded=False, met_infeasible=False)
        run = CoverRun(self._model, self._learner.sketch, box, self._in_force().unfinished, seconds)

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
        """A complete search replaces the covered box, and makes an unfinished one inside its box needless."""
        known = self._in_force()
        if not coverage.complete:
            self._known = known._replace(unfinished=(coverage, state))
            return
        if known.unfinished is not None and coverage.box.includes(known.unfinished[0].box):
            self._known = known._replace(unfinished=None)
        self._set_covered(coverage)

    def _set_covered(self, coverage: Coverage) -> None:
        self._learner.is_covered = coverage.box.holds
        self._known = self._in_force()._replace(covered=coverage)

    def _in_force(self) -> _Known:
        """What is known of the present generation. The loss of an earlier generation's cover is logged once."""
        known = self._known
        generation = self._learner.generation
        if known.generation == generation:
            return known
        if known.covered is not None and known.covered is not self._reported_lost:
            self._reported_lost = known.covered
            log.warning("generation %d of the sketch does not cover the range", generation)
        return _Known(generation)

    def snapshot(self) -> Snapshot:
        """The part `coverage` of a solver's snapshot, or nothing if no box has been searched."""
        _, covered, unfinished = self._in_force()
        part: Snapshot = {}
        if covered is not None:
            part["covered"] = snapshot_coverage(covered, self._model)
        if unfinished is not None:
            part["unfinished"] = snapshot_coverage(unfinished[0], self._model)
            part["search"] = unfinished[1].snapshot()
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
        if self._learner.sketch.may_have_missed_moves:
            log.warning("the range was searched in units that could hide a move, so it has to be covered again")
            return
        if "covered" in part:
            self._set_covered(restore_coverage(read_part(part, "covered"), self._model, complete=True))
        if "unfinished" in part:
            coverage = restore_coverage(read_part(part, "unfinished"), self._model, complete=False)
            self._keep(coverage, SearchState.from_snapshot(read_part(part, "search")))
