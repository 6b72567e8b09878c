"""A batch on several threads, with one sketch and one certificate.

The solver answers the first chunk as usual. Meanwhile helpers answer the later ones, with the probe as it was when
the turn began. A slice only grows, so a face that this probe clears stays easy. The solver then goes through their
chunks in order: it counts those answers, examines the suspect points, and answers all others again itself. So the
learner sees the same stream as on one thread.
"""

from __future__ import annotations

import math
import time

from streamsketch.flow import Flow
from streamsketch.learning.learner import Learner
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.examiner import RoutedExaminer
from streamsketch.lp.batch import Batch
from streamsketch.routing.helper import Ahead, Chunk
from streamsketch.routing.team import Team


class ThreadedFlow(Flow):
    """A `Flow` that shares large batches with a team of helper threads."""

    def __init__(self, learner: Learner, examiner: RoutedExaminer) -> None:
        super().__init__(learner, examiner)
        self._team = Team(examiner.router, learner.settings.threads)
        self._generation = learner.generation

    @property
    def memory_bytes(self) -> int:
        return super().memory_bytes + self._team.memory_bytes

    def _answer_samples(self, batch: Batch, start: int, stop: int, until: float) -> int:
        first = start
        while start < stop and (start == first or time.perf_counter() < until):
            team = self._present_team()
            chunks = team.chunks_of(start, stop)
            suspects_before = self.suspects
            done = self._answer_chunks(team, batch, chunks, until)
            team.take_in(done - start, self.suspects - suspects_before)
            start = done
        return start

    def _present_team(self) -> Team:
        """The team, brought up to date if the solver was repaired or has begun a new generation."""
        was_repaired = self._team.router is not self._examiner.router
        if was_repaired:
            self._team = Team(self._examiner.router, self._learner.settings.threads)
        if self._generation != self._learner.generation and not self._team.is_busy:
            self._generation = self._learner.generation
            self._team.start_over()
        return self._team

    def _answer_chunks(self, team: Team, batch: Batch, chunks: list[Chunk], until: float) -> int:
        """One turn. Returns the first request that has not been both answered and counted."""
        own, *others = chunks
        if not others:
            return self.answer(batch, *own, until)
        probe = self._learner.probe(self._examiner)
        probed = self._learner.sketches
        with team.working_on(batch, others, probe, until) as futures:
            done = self.answer(batch, *own, until)
        for ahead in [future.result() for future in futures]:
            budget = team.router.budget
            budget.left = min(budget.left + ahead.earned, budget.most)
            if done == ahead.chunk.start:
                done = self._take_over(batch, ahead, probed, until)
        return done

    def _take_over(self, batch: Batch, ahead: Ahead, probed: list[Sketch], until: float) -> int:
        """Count the answers of a helper's chunk in order, and answer again those that the helper has left.

        Returns the first request that has not been counted. Like `_learn_points`, it ends early if a new trial or
        generation begins.
        """
        start, stop = ahead.chunk
        for left in [*ahead.left, stop]:
            counted = self._learn_points(ahead.batch, start, left, until, probed)
            batch.take_notes(ahead.batch, start, counted)
            if counted < left:
                return counted
            start = counted
            if start == stop or time.perf_counter() > until:
                break
            start = self.answer(batch, start, start + 1, math.inf)
        return start
