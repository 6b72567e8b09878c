"""The steps that a request takes through the solver. `Flow.answer` lists them from top to bottom."""

from __future__ import annotations

import math
import time

import numpy as np

from streamsketch.arrays import BoolArray
from streamsketch.learning.learner import Learner
from streamsketch.learning.prior import Prior
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.examiner import RoutedExaminer
from streamsketch.lp.batch import Batch, SingleBatch
from streamsketch.lp.face import next_suspect
from streamsketch.reduced.stops import PLAIN, Stop
from streamsketch.routing.reduced_route import Step


class Flow:
    """Has the router answer requests, and the learner count them and grow the sketch.

    `until` is always a reading of `time.perf_counter`. Once it has passed, a batch ends early, but never before its
    first answer.
    """

    def __init__(self, learner: Learner, examiner: RoutedExaminer) -> None:
        self._learner = learner
        self._examiner = examiner
        self.suspects = 0
        """How many answers so far have needed more than the quick test of their face."""
        self._is_learning = learner.settings.learning
        self._highs_takes_hard_costs = learner.settings.on_hard == "full"

    def use(self, learner: Learner) -> None:
        """Go on with another learner that has the same settings, such as one from a snapshot."""
        self._learner = learner

    def answer(self, batch: Batch, start: int, stop: int, until: float, begun: Stop | None = None) -> int:
        """Answer the requests from `start` to `stop`, and return the index of the first that is still unanswered.

        Each turn of the loop answers a run of requests. The compiled loop solves them, apart from perhaps the last one.
        If `answer_single` has already run the compiled loop, `begun` says why that stopped.
        """
        first = start
        while start < stop and (start == first or time.perf_counter() < until):
            router = self._examiner.router  # not kept, since a listener's own call may have it replaced
            end_of_run = min(stop, start + self._longest_run())
            probe = self._learner.probe(self._examiner)
            began = router.chooser.clock()

            # 1. The compiled loop solves in the working set, proves each answer on the whole LP, and reads the probe on
            #    its optimal face. If the proof needs other variables, they are added, and the next turn goes on.
            step = router.solve_reduced(batch, start, end_of_run, probe, begun)
            begun = None

            # 2. HiGHS takes the first request, and any that the reduced LP gives up on. Its answer gets the same proof.
            if step.needs_full_solve:
                step = router.solve_fully(batch, step)
            router.record_time(began, step.end - start)

            # 3. A face that may leave the slice is searched, and the sketch grows to hold it. That is the last answer's
            #    face, or any that are single points. The certificate counts each sample as easy or hard.
            if step.has_suspect_points:
                start = self._learn_points(batch, start, step.end, until, self._learner.sketches)
                continue
            self._learn(batch, start, step)

            # 4. With on_hard="full", HiGHS answers a hard request again.
            may_be_hard = step.marks or step.face is not None
            if self._highs_takes_hard_costs and may_be_hard and batch.hard[step.end - 1]:
                self._examiner.router.answer_again_fully(batch, step.end - 1)
            start = step.end
        return start

    def answer_batch(self, batch: Batch, counted: BoolArray | None, until: float) -> int:
        """Choose which requests are samples, and `answer`. Returns how many were answered."""
        count = len(batch.hard)
        if self._learner.prior is None:
            batch.rows.examine[...] = self._is_learning and (counted is None or counted)
            return self._answer_samples(batch, 0, count, until)
        done = 0
        while done < count and (done == 0 or time.perf_counter() < until):
            done = self._answer_screened(self._learner.prior, batch, done, counted, until)
        return done

    def answer_single(self, batch: SingleBatch) -> None:
        """Answer a batch of one request, with as little Python as possible.

        Most requests need only step 1 of `answer`, whose loop would take longer than their solve. So the compiled loop
        is run directly, and `answer` takes over only if there is more to do than to count an easy cost.
        """
        learner, examiner = self._learner, self._examiner
        if learner.prior is not None:
            self.answer_batch(batch, None, math.inf)
            return
        batch.rows.examine[0] = self._is_learning
        begun = examiner.router.begin(batch, learner.probe(examiner))
        if begun == PLAIN:
            learner.record(batch.rows.costs, batch.rows.examine, None, examiner)
        else:
            self.answer(batch, 0, 1, math.inf, begun)

    @property
    def memory_bytes(self) -> int:
        """The memory of the reduced LPs of all threads."""
        return self._examiner.router.memory_bytes

    def _answer_samples(self, batch: Batch, start: int, stop: int, until: float) -> int:
        """`answer`, for a part of a batch whose samples have been chosen."""
        return self.answer(batch, start, stop, until)

    def _longest_run(self) -> int:
        """The most requests that the compiled loop may answer before the learner sees them.

        Without a search budget, that loop does not stop at a hard request. If HiGHS has to answer each hard request
        again, they must then be taken one at a time.
        """
        if self._highs_takes_hard_costs and self._examiner.router.budget.left <= 0:
            return 1
        return self._learner.horizon

    def _learn(self, batch: Batch, start: int, step: Step) -> None:
        """Count the answers of a step. Those marked for want of a budget come first, and the last may have a face."""
        costs, examine = batch.rows.costs, batch.rows.examine
        self.suspects += step.marks + (step.face is not None)
        if step.marks:
            end_of_marks = step.end if step.face is None else step.end - 1
            unsearched = slice(start, end_of_marks)
            self._learner.record_unsearched(
                costs[unsearched], examine[unsearched], batch.hard[unsearched], self._examiner
            )
            start = end_of_marks
        if start == step.end:
            return
        if step.end - start < len(costs):  # slicing would be much of a single request's time
            costs, examine = costs[start : step.end], examine[start : step.end]
        is_last_hard = self._learner.record(costs, examine, step.face, self._examiner)
        if is_last_hard:
            batch.hard[step.end - 1] = True

    def _learn_points(self, batch: Batch, start: int, stop: int, until: float, probed: list[Sketch]) -> int:
        """Count a run of answers in which the marked ones are unique optima that may lie outside the slice.

        Learning one of them changes the probe, and may bring later ones inside. So each is tested again with the
        present probe. The marks were made for the sketches `probed` and say nothing about any other, so the count ends
        early if a new trial or generation begins. Returns the first request that has not been counted.
        """
        learner, examiner, rows = self._learner, self._examiner, batch.rows
        scale = examiner.router.form.column_scale
        while start < stop and all(sketch in probed for sketch in learner.sketches):
            end = min(stop, start + learner.horizon)
            cleared, face = next_suspect(learner.probe(examiner), rows.x[start:end], scale, batch.hard[start:end])
            if start + cleared == end:
                learner.record(rows.costs[start:end], rows.examine[start:end], None, examiner)
            else:
                end = start + cleared + 1
                self.suspects += 1
                batch.hard[end - 1] = learner.record(rows.costs[start:end], rows.examine[start:end], face, examiner)
            start = end
            if time.perf_counter() > until:
                break
        batch.hard[start:stop] = False
        return start

    def _answer_screened(self, prior: Prior, batch: Batch, start: int, counted: BoolArray | None, until: float) -> int:
        """Answer requests from `start` on, of which only those inside the prior are samples.

        The prior can judge requests only until its next change of phase, or until they contradict it. Returns the first
        request that is still unanswered.
        """
        costs = batch.rows.costs
        if counted is None:
            screened = np.arange(start, len(costs))
            screened_costs = costs[start:]
        else:
            screened = start + np.flatnonzero(counted[start:])
            screened_costs = costs[screened]
        is_inside = prior.plan(screened_costs) if len(screened) else np.zeros(0, np.bool_)
        planned = screened[: len(is_inside)]
        batch.rows.examine[planned] = is_inside
        stop = int(planned[-1]) + 1 if len(planned) else len(costs)
        done = self._answer_samples(batch, start, stop, until)
        answered = np.searchsorted(screened, done)
        self._learner.record_screened(prior, screened_costs[:answered], is_inside[:answered])
        return done
