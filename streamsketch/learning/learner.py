"""What the stream has taught: the sketch in force, its certificate, and the prior."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from typing import Protocol

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.certificate import Certificate
from streamsketch.learning.certificate.drift import DriftTest
from streamsketch.learning.forgetting import Forgetting, Trial
from streamsketch.learning.prior import Prior
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.directions import Fit
from streamsketch.learning.together import set_together
from streamsketch.lp.face import NO_PROBE, Face, Probe
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_array, read_count, read_flag, read_part

log = logging.getLogger(__name__)

_LONGEST_HISTORY = 4096

Listener = Callable[[FloatArray], None]
"""Called with each cost of this stream that the sketch in force is built from."""


class Examiner(Protocol):
    """Runs containment tests, which need a solver."""

    trouble: str

    @property
    def can_afford_trial(self) -> bool: ...

    def absorb(self, sketch: Sketch, cost: FloatArray, face: Face) -> Fit: ...

    def is_outside(self, sketch: Sketch, cost: FloatArray) -> bool: ...

    def concentrate_on(self, sketch: Sketch, cost: FloatArray) -> None: ...


class Learner:
    """An exception may strike anywhere in here. Each part stays valid by itself, and `settle` makes them agree."""

    sketch: Sketch
    generation: int
    is_covered: Callable[[FloatArray], BoolArray]
    """For each row, whether the sketch in force is proved to hold its optimal face."""
    certificate: Certificate
    _drift: DriftTest
    _history: list[tuple[int, ...]]
    _forgetting: Forgetting
    _shared: bool
    """The sketch holds directions that no sample brought."""

    def __init__(self, dimension: int, request_length: int, settings: Settings) -> None:
        self.request_length = request_length
        """The number of parameters; without any, the `dimension` of x."""
        self.settings = settings
        self.prior = None if settings.rho is None or not settings.learning else Prior(request_length, settings)
        self.drift_alarms = 0
        self.cut_short = 0
        """The samples, since this object was made, that count as hard because their search was cut short."""
        self.on_learn: Listener = lambda cost: None
        self.on_drift: Callable[[], None] | None = None
        """Called when the stream has drifted."""
        self._samples_due: int | None = None
        """While samples that may be hard are being counted: how many the certificate has once that is done."""
        self._is_learning_from_peer = False
        self.start_generation(0, Sketch(dimension, settings.max_rank, settings.sketch_bytes))

    @property
    def capped(self) -> bool:
        return self.sketch.capped

    @property
    def history(self) -> IntArray:
        """Rows (sample number, hard count, rank) at the hard samples of the present certificate, thinned when many."""
        return np.array(self._history, dtype=np.int64).reshape(-1, 3)

    @property
    def memory_bytes(self) -> int:
        trial = self._forgetting.trial
        kept = len(self._forgetting.reservoir.costs)
        on_trial = trial.sketch.memory_bytes + 8 * self.request_length * len(trial.hard_costs) if trial else 0
        prior = self.prior.memory_bytes if self.prior else 0
        return self.sketch.memory_bytes + on_trial + prior + 8 * self.request_length * kept

    def probe(self, examiner: Examiner) -> Probe:
        """Clears a face only if every sketch holds it. A trial's slice lies inside one that has refused nothing."""
        trial = self._forgetting.trial
        if trial is None:
            return self.sketch.probe
        if not examiner.can_afford_trial:
            self._forgetting.end_trial(trial)
            return self.sketch.probe
        return NO_PROBE if self.sketch.capped else trial.sketch.probe

    @property
    def horizon(self) -> int:
        """The most samples that one call of `record` may bring."""
        return max(self._forgetting.horizon, 1) if self.settings.forgetting else sys.maxsize

    def record(self, costs: FloatArray, is_sample: BoolArray, face: Face | None, examiner: Examiner) -> bool:
        """Count answered costs, all easy but maybe the last, whose face is then given. Returns whether it was hard."""
        count = is_sample.tobytes().count(1)  # a quarter of numpy's time for one cost
        if self.settings.forgetting:
            self._forgetting.reservoir.observe(costs, is_sample, count)
        if face is not None:
            self._samples_due = self.certificate.samples + count
        self.certificate.record_easy(count - (face is not None))
        hard = face is not None and self._examine(costs[-1], face, examiner)
        if self.settings.forgetting and self._forgetting.horizon <= 0:
            trial = self._forgetting.review(self.sketch, self.certificate.recent_hard_ratio, examiner.is_outside)
            if trial is not None and self.is_covered(np.array([*trial.hard_costs, costs[-1]])).any():
                self._forgetting.end_trial(trial)  # the stream still visits what the sketch was built for
            elif trial is not None:
                examiner.concentrate_on(trial.sketch, costs[-1])
                self._adopt(trial)
        return hard

    def record_unsearched(self, costs: FloatArray, is_sample: BoolArray, hard: BoolArray, examiner: Examiner) -> None:
        """Count costs that were answered while the budget was spent; `hard` marks those not plainly inside."""
        hard &= ~self.is_covered(costs)
        flags = hard[is_sample].tolist()
        if self.settings.forgetting:
            self._forgetting.reservoir.observe(costs, is_sample, len(flags))
        self._samples_due = self.certificate.samples + len(flags)
        for is_hard in flags:
            if is_hard:
                self._record_hard(Fit.CUT_SHORT, examiner)
            else:
                self.certificate.record_easy(1)
        self._samples_due = None

    def record_screened(self, prior: Prior, costs: FloatArray, inside: BoolArray) -> None:
        prior.record(costs, inside)
        if prior.contradicted:
            self._withdraw("far more costs fall outside the prior than rho allows, so a new pilot begins")
            self.prior = Prior(self.request_length, self.settings)

    def learn_from_peer(self, cost: FloatArray, face: Face, examiner: Examiner) -> bool:
        """Grow the sketch by a cost that is no sample. Returns whether it grew."""
        before = self.sketch.points
        self._is_learning_from_peer = True
        self._absorb(cost, face, examiner)
        grew = self.sketch.points > before
        self._shared |= grew
        self._update_compression_size()
        self._is_learning_from_peer = False
        return grew

    def start_generation(self, number: int, sketch: Sketch | None = None) -> None:
        set_together(
            self,
            generation=number,
            sketch=sketch or Sketch(self.sketch.dimension, self.sketch.max_rank, self.sketch.budget_bytes),
            is_covered=lambda costs: np.zeros(len(costs), np.bool_),
            _shared=False,
            _forgetting=Forgetting(),
            **self._new_counts(),
        )

    def begin_certificate(self) -> None:
        set_together(self, **self._new_counts())
        self._update_compression_size()

    def _new_counts(self) -> dict[str, object]:
        certificate, drift = Certificate(self.settings), DriftTest(self.settings)
        return {"certificate": certificate, "_drift": drift, "_history": [], "_samples_due": None}

    def settle(self) -> None:
        """After an exception, see to it that the counts promise no more than the sketch keeps. It may be repeated.

        A sample that was being examined counts as one whose search was cut short, since it may have grown the sketch.
        """
        if self._samples_due is not None:
            self.certificate.void_paper_bound()
            if self.certificate.samples < self._samples_due:
                self._drift.excuse(self.certificate)
                self._count_hard()
            self._samples_due = None
        self._shared |= self._is_learning_from_peer
        self._is_learning_from_peer = False
        self._update_compression_size()

    def reset_sketches(self) -> None:
        """See `Sketch.reset`."""
        self.sketch.reset()
        if (trial := self._forgetting.trial) is not None:
            trial.sketch.reset()

    def _examine(self, cost: FloatArray, face: Face, examiner: Examiner) -> bool:
        before = self.sketch.points
        fit = self._absorb(cost, face, examiner)
        if (trial := self._forgetting.trial) is not None:
            trial.limit(self.sketch)
            trial_fit = fit if fit is Fit.CUT_SHORT else examiner.absorb(trial.sketch, cost, face)
            self._forgetting.record(trial, cost, trial_fit, self.sketch, fit)
        is_easy = fit is Fit.INSIDE or (fit is Fit.CUT_SHORT and self.is_covered(cost[None])[0])
        if is_easy:
            self.certificate.record_easy(1)
        else:
            self._record_hard(fit, examiner)
        self._samples_due = None
        if not is_easy and self.sketch.points > before:
            self.on_learn(cost)
        return not is_easy

    def _absorb(self, cost: FloatArray, face: Face, examiner: Examiner) -> Fit:
        was_capped = self.sketch.capped
        fit = examiner.absorb(self.sketch, cost, face)
        if self.sketch.capped and not was_capped:
            limit = "max_rank" if self.sketch.rank == self.settings.max_rank else "its share of the memory budget"
            log.warning(
                "the sketch has reached %s at rank %d; answers stay proved and hard costs are still counted",
                limit,
                self.sketch.rank,
            )
        return fit

    def _record_hard(self, fit: Fit, examiner: Examiner) -> None:
        if fit is Fit.CUT_SHORT:
            self._drift.excuse(self.certificate)
            self.cut_short += 1
            if self.cut_short == 1:
                log.warning(
                    "the search of an optimal face was cut short (%s); answers stay proved, such costs count as hard, "
                    "and the paper bound reads 1",
                    examiner.trouble,
                )
        if fit is not Fit.CUT_SHORT and self._drift.contradicts(self.certificate):
            # The cost that sets off an alarm is not a fair first sample, so neither certificate counts it.
            self._withdraw("hard costs come more often than the certificate allows")
        else:
            self._count_hard()
        if fit is not Fit.APPENDED:
            self.certificate.void_paper_bound()
        self._update_compression_size()

    def _count_hard(self) -> None:
        self.certificate.record_hard()
        if len(self._history) == _LONGEST_HISTORY:
            del self._history[1::2]
        self._history.append((self.certificate.samples, self.certificate.hard, self.sketch.rank))

    def _withdraw(self, reason: str) -> None:
        log.warning("drift: %s; the certificate of %d samples is withdrawn", reason, self.certificate.samples)
        self.drift_alarms += 1
        self.begin_certificate()
        if self.settings.forgetting:
            self._forgetting.notice_drift()
        if self.on_drift:
            self.on_drift()

    def _adopt(self, trial: Trial) -> None:
        number = self.generation + 1
        ranks = (trial.sketch.rank, self.sketch.rank)
        log.info("generation %d begins from recent costs, with rank %d in place of %d", number, *ranks)
        trial.sketch.max_rank = self.sketch.max_rank
        self.start_generation(number, trial.sketch)
        for cost in trial.hard_costs:
            self.on_learn(cost)

    def _update_compression_size(self) -> None:
        if self._shared:
            self.certificate.compression_size = self.sketch.rank + 1

    def snapshot(self) -> Snapshot:
        return {
            "sketch": self.sketch.snapshot(),
            "certificate": self.certificate.snapshot(),
            "drift": self._drift.snapshot(),
            "prior": self.prior.snapshot() if self.prior else None,
            "forgetting": self._forgetting.snapshot(self.request_length),
            "request_length": self.request_length,
            "history": self.history,
            "generation": self.generation,
            "drift_alarms": self.drift_alarms,
            "shared": self._shared or self._is_learning_from_peer,
            "samples_due": self._samples_due,
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, settings: Settings) -> Learner:
        """With another prior than the saved one the samples are of another kind, so the counts begin again."""
        sketch = Sketch.from_snapshot(read_part(snapshot, "sketch"), settings.max_rank, settings.sketch_bytes)
        length = read_count(snapshot, "request_length") if "request_length" in snapshot else sketch.dimension
        learner = cls(sketch.dimension, length, settings)
        learner.start_generation(read_count(snapshot, "generation"), sketch)
        learner.drift_alarms = read_count(snapshot, "drift_alarms")
        learner._shared = read_flag(snapshot, "shared")
        if settings.forgetting:
            learner._forgetting.restore(read_part(snapshot, "forgetting"), sketch, length)
        if learner._resume_prior(snapshot):
            learner.certificate = Certificate.from_snapshot(read_part(snapshot, "certificate"), settings)
            learner._drift = DriftTest.from_snapshot(read_part(snapshot, "drift"), settings)
            history = read_array(snapshot, "history", np.int64, None, 3)[-_LONGEST_HISTORY:]
            learner._history = [tuple(row) for row in history.tolist()]
            if snapshot.get("samples_due") is not None:  # it was taken in the middle of a call
                learner._samples_due = read_count(snapshot, "samples_due")
        learner.settle()
        if sketch.may_have_missed_moves and learner.certificate.samples:
            log.warning(
                "the sketch was saved in units that could hide a move; it and the counts are kept, "
                "but the bounds will rest on new samples only"
            )
            learner.certificate.disbelieve()
        return learner

    def _resume_prior(self, snapshot: Snapshot) -> bool:
        """Returns whether the prior, or the lack of one, is as it was."""
        if snapshot.get("prior") is None or self.prior is None:
            return snapshot.get("prior") is None and self.prior is None
        saved = read_part(snapshot, "prior")
        if saved.get("dimension") != self.request_length:
            raise SnapshotError("the saved prior and the saved sketch differ in their number of columns")
        resumable = Prior.is_resumable(saved, self.settings)
        if resumable:
            self.prior = Prior.from_snapshot(saved, self.settings)
        return resumable
