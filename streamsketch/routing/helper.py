"""A second reduced LP, which answers a chunk of a batch on another thread while the solver works on an earlier one."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamsketch.full.solve import OUT_OF_TIME
from streamsketch.lp.batch import Batch
from streamsketch.lp.face import Probe
from streamsketch.model.answer import Route, Status
from streamsketch.routing.router import Router, StartingPoint


class Chunk(NamedTuple):
    start: int
    stop: int


class Ahead(NamedTuple):
    """What a helper has done. Nothing of it has been counted or learned yet."""

    chunk: Chunk
    """The requests that it has got through."""
    left: list[int]
    """Those among them that the solver has to answer again, in order."""
    batch: Batch
    """The helper's own notes, and its marks on suspect points. Its x, duals and objectives are the solver's."""
    earned: float
    """What its solves have added to the search budget, less what its walks have taken."""


class Helper:
    """Has a reduced LP of its own. It shares no changing state with the solver, and never learns or calls HiGHS."""

    def __init__(self, main: Router) -> None:
        self._router = main.twin()
        self.starting_point: StartingPoint | None = None
        """If this is set, the helper builds its reduced LP anew from it, on its own thread, before the next chunk."""

    @property
    def needs_start(self) -> bool:
        """It has no reduced LP, or rounding has beaten its reference basis. Only the solver can supply another."""
        reduced = self._router.reduced
        return reduced is None or reduced.refresher.needs_other_basis

    @property
    def memory_bytes(self) -> int:
        return self._router.memory_bytes

    def forget(self) -> None:
        self._router.reduced = None

    def answer(
        self, batch: Batch, chunk: Chunk, probe: Probe, budget: float, most_left: int, should_end: Callable[[], bool]
    ) -> Ahead:
        """Its walks may take this search budget. It ends early once it has left more than `most_left` requests."""
        router = self._router
        if self.starting_point is not None:
            router.go_on_from(self.starting_point)
            self.starting_point = None
        router.budget.left = budget
        start = chunk.start
        left: list[int] = []
        while router.reduced is not None and start < chunk.stop and len(left) <= most_left and not should_end():
            step = router.reduced.step(batch, start, chunk.stop, probe)
            if step.marks:  # the solver may have the budget to search these faces
                left += (start + np.flatnonzero(batch.hard[start : step.end])).tolist()
            start = step.end
            if step.face is not None:
                left.append(start - 1)
            elif step.needs_full_solve and router.deadline.has_passed:  # it must not get its time a second time
                batch.note(start, Status.FAILED, Route.REDUCED, OUT_OF_TIME)
                start += 1
            elif step.needs_full_solve:
                left.append(start)
                start += 1
        earned = 0.0 if np.isinf(budget) else float(router.budget.left - budget)
        return Ahead(Chunk(chunk.start, start), left, batch, earned)
