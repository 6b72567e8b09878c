"""The state that is learned from a stream: the sketch in force, its certificate, and the prior."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from typing import Protocol

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.certificate import Certificate
from streamsketch.learning.certificate.tally import Tally
from streamsketch.learning.forgetting import Forgetting
from streamsketch.learning.prior import Prior
from streamsketch.learning.sketch import Sketch
from streamsketch.learning.sketch.directions import Fit
from streamsketch.learning.together import set_together
from streamsketch.lp.face import NO_PROBE, Face, Probe
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_count, read_flag, read_part

log = logging.getLogger(__name__)

Listener = Callable[[FloatArray], None]
"""Called with each cost of this stream that the sketch in force is built from."""


class Examiner(Protocol):
    """Runs containment tests, which need a solver."""

    trouble: str
    """Why a search was last cut short."""

    @property
    def can_afford_trial(self) -> bool:
        """Whether the search budget has enough left to grow a second sketch."""

    def absorb(self, sketch: Sketch, cost: FloatArray, face: Face) -> Fit:
        """Grow the sketch until it holds the cost's optimal face, as far as its cap and the budget allow."""

    def is_outside(self, sketch: Sketch, cost: FloatArray) -> bool:
        """Whether the cost's optimal face is certain to leave the slice. The sketch does not grow."""

    def concentrate_on(self, sketch: Sketch, cost: FloatArray) -> None:
        """Tell the solver that a new generation begins with this sketch, after this cost."""


class Learner:
    """Decides which samples are hard, counts them, and replaces a sketch that the stream has left behind.

    An exception may strike at any line. The updates are ordered so that each part stays valid by itself, and `settle`
    then makes the parts agree.
    """

    # `start_generation` sets all of these in one step.
    sketch: Sketch
    generation: int
    is_covered: Callable[[FloatArray], BoolArray]
    """For each row of costs, whether a cover has proved that the sketch in force holds its optimal face."""
    _tally: Tally
    _forgetting: Forgetting
    _shared: bool
    """The sketch holds directions that came from a peer or a cover, and not from a sample."""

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
        self._is_learning_from_peer = False
        self.start_generation(0, Sketch(dimension, settings.max_rank, settings.sketch_bytes))

    @property
    def certificate(self) -> Certificate:
        return self._tally.certificate

    @property
    def capped(self) -> bool:
        return self.sketch.capped

    @property
    def history(self) -> IntArray:
        """Rows (sample number, hard count, rank) at the hard samples of the present certificate, thinned when many."""
        return self._tally.history

    @property
    def memory_bytes(self) -> int:
        prior_bytes = self.prior.memory_bytes if self.prior else 0
        return self.sketch.memory_bytes + prior_bytes + self._forgetting.memory_bytes

    def probe(self, examiner: Examiner) -> Probe:
        """The quick test by which the router passes over faces that need no examination.

        During a trial, a face has to be inside both slices. The trial's slice lies inside the one in force, so its
        probe is enough. That fails once the sketch in force has refused a direction, and every face is then examined.
        """
        trial = self._forgetting.trial
        if trial is None:
            return self.sketch.probe
        if not examiner.can_afford_trial:
            self._forgetting.end_trial(trial)
            return self.sketch.probe
        return NO_PROBE if self.sketch.capped else trial.sketch.probe

    @property
    def sketches(self) -> list[Sketch]:
        """The one in force and any on trial. A face that `probe` clears lies in each of them, now and later."""
        trial = self._forgetting.trial
        return [self.sketch] if trial is None else [self.sketch, trial.sketch]

    @property
    def horizon(self) -> int:
        """The most samples that one call of `record` may bring."""
        return max(self._forgetting.horizon, 1) if self.settings.forgetting else sys.maxsize

    def record(self, costs: FloatArray, is_sample: BoolArray, face: Face | None, examiner: Examiner) -> bool:
        """Count answered costs, and return whether the last one was hard.

        Without a `face`, all of them are known to be easy. With one, the last cost has that face and is examined.
        """
        count = is_sample.tobytes().count(1)  # a quarter of numpy's time for one cost
        forgets = self.settings.forgetting
        if forgets:
            self._forgetting.reservoir.observe(costs, is_sample, count)
        tally = self._tally
        if face is None:
            tally.certificate.record_easy(count)
            is_hard = False
        else:
            tally.samples_due = tally.certificate.samples + count
            tally.certificate.record_easy(count - 1)
            is_hard = self._examine(costs[-1], face, examiner)
        if forgets and self._forgetting.horizon <= 0:
            self._review_generation(costs[-1], examiner)
        return is_hard

    def record_unsearched(self, costs: FloatArray, is_sample: BoolArray, hard: BoolArray, examiner: Examiner) -> None:
        """Count costs that were answered while the search budget was spent.

        `hard` marks those whose faces are not plainly inside the slice. The marks of covered costs are cleared in it.
        """
        hard &= ~self.is_covered(costs)
        flags = hard[is_sample].tolist()
        if self.settings.forgetting:
            self._forgetting.reservoir.observe(costs, is_sample, len(flags))
        self._tally.samples_due = self.certificate.samples + len(flags)
        for is_hard in flags:
            if is_hard:
                self._record_hard(Fit.CUT_SHORT, examiner)
            else:
                self.certificate.record_easy(1)
        self._tally.samples_due = None

    def record_screened(self, prior: Prior, costs: FloatArray, inside: BoolArray) -> None:
        """Tell the prior which of the answered costs were inside it, and begin a new pilot if too few are."""
        prior.record(costs, inside)
        if prior.contradicted:
            self._withdraw("far more costs fall outside the prior than rho allows, so a new pilot begins")
            self.prior = Prior(self.request_length, self.settings)

    def learn_from_peer(self, cost: FloatArray, face: Face, examiner: Examiner) -> bool:
        """Grow the sketch by a cost that is no sample. Returns whether it grew."""
        before = self.sketch.points
        self._is_learning_from_peer = True
        _absorb_with_warning(self.sketch, cost, face, examiner, self.settings)
        grew = self.sketch.points > before
        self._shared |= grew
        self._update_compression_size()
        self._is_learning_from_peer = False
        return grew

    def start_generation(self, number: int, sketch: Sketch | None = None, replaced_rank: int = 0) -> None:
        """Go on with this sketch, or with an empty one, and with a new certificate."""
        set_together(
            self,
            generation=number,
            sketch=sketch or Sketch(self.sketch.dimension, self.sketch.max_rank, self.sketch.budget_bytes),
            is_covered=lambda costs: np.zeros(len(costs), np.bool_),
            _shared=False,
            _forgetting=Forgetting(replaced_rank),
            _tally=Tally(self.settings),
        )

    def begin_certificate(self) -> None:
        """Count afresh, and keep the sketch."""
        self._tally = Tally(self.settings)
        self._update_compression_size()

    def settle(self) -> None:
        """After an exception, see to it that the counts promise no more than the sketch keeps. It may be repeated."""
        self._tally.settle(self.sketch.rank)
        self._shared |= self._is_learning_from_peer
        self._is_learning_from_peer = False
        self._update_compression_size()

    def reset_sketches(self) -> None:
        """See `Sketch.reset`."""
        for sketch in self.sketches:
            sketch.reset()

    def _examine(self, cost: FloatArray, face: Face, examiner: Examiner) -> bool:
        """Test one sample's face against the sketch and any trial, and count it. Returns whether it was hard."""
        before = self.sketch.points
        fit = _absorb_with_warning(self.sketch, cost, face, examiner, self.settings)
        if (trial := self._forgetting.trial) is not None:
            trial.limit(self.sketch)
            trial_fit = fit if fit is Fit.CUT_SHORT else examiner.absorb(trial.sketch, cost, face)
            self._forgetting.record(trial, cost, trial_fit, self.sketch, fit)
        is_easy = fit is Fit.INSIDE or (fit is Fit.CUT_SHORT and self.is_covered(cost[None])[0])
        if is_easy:
            self.certificate.record_easy(1)
        else:
            self._record_hard(fit, examiner)
        self._tally.samples_due = None
        if not is_easy and self.sketch.points > before:
            self.on_learn(cost)
        return not is_easy

    def _record_hard(self, fit: Fit, examiner: Examiner) -> None:
        tally = self._tally
        if fit is Fit.CUT_SHORT:
            tally.drift.excuse(tally.certificate)
            self.cut_short += 1
            if self.cut_short == 1:
                log.warning(
                    "the search of an optimal face was cut short (%s); answers stay proved, such costs count as hard, "
                    "and the paper bound reads 1",
                    examiner.trouble,
                )
        if fit is not Fit.CUT_SHORT and tally.drift.contradicts(tally.certificate):
            # The cost that sets off an alarm is not a fair first sample, so neither certificate counts it.
            self._withdraw("hard costs come more often than the certificate allows")
        else:
            tally.count_hard(self.sketch.rank)
        if fit is not Fit.APPENDED:
            self.certificate.void_paper_bound()  # after an alarm, this is the new certificate
        self._update_compression_size()

    def _withdraw(self, reason: str) -> None:
        log.warning("drift: %s; the certificate of %d samples is withdrawn", reason, self.certificate.samples)
        self.drift_alarms += 1
        self.begin_certificate()
        if self.settings.forgetting:
            self._forgetting.notice_drift()
        if self.on_drift:
            self.on_drift()

    def _review_generation(self, latest_cost: FloatArray, examiner: Examiner) -> None:
        """Let a trial begin, go on or end. If it has won, its sketch begins a new generation."""
        trial = self._forgetting.review(self.sketch, self.certificate.recent_hard_ratio, examiner.is_outside)
        if trial is None:
            return
        if self.is_covered(np.array([*trial.hard_costs, latest_cost])).any():
            self._forgetting.end_trial(trial)  # the stream still visits the box that the sketch covers
            return
        examiner.concentrate_on(trial.sketch, latest_cost)
        number = self.generation + 1
        ranks = (trial.sketch.rank, self.sketch.rank)
        log.info("generation %d begins from recent costs, with rank %d in place of %d", number, *ranks)
        trial.sketch.max_rank = self.sketch.max_rank
        self.start_generation(number, trial.sketch, self.sketch.rank)
        for cost in trial.hard_costs:
            self.on_learn(cost)

    def _update_compression_size(self) -> None:
        """Tell the paper bound how many costs it takes to build a sketch that also learned from peers or a cover.

        The number of hard samples would understate that. Rank + 1 costs are always enough, wherever they came from.
        """
        if self._shared:
            self.certificate.compression_size = self.sketch.rank + 1

    def snapshot(self) -> Snapshot:
        return {
            "sketch": self.sketch.snapshot(),
            **self._tally.snapshot(),
            "prior": self.prior.snapshot() if self.prior else None,
            "forgetting": self._forgetting.snapshot(self.request_length),
            "request_length": self.request_length,
            "generation": self.generation,
            "drift_alarms": self.drift_alarms,
            "shared": self._shared or self._is_learning_from_peer,
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, settings: Settings) -> Learner:
        """If the settings ask for another prior than the saved one, other costs are samples, so the counts restart."""
        sketch = Sketch.from_snapshot(read_part(snapshot, "sketch"), settings.max_rank, settings.sketch_bytes)
        length = read_count(snapshot, "request_length") if "request_length" in snapshot else sketch.dimension
        learner = cls(sketch.dimension, length, settings)
        learner.start_generation(read_count(snapshot, "generation"), sketch)
        learner.drift_alarms = read_count(snapshot, "drift_alarms")
        learner._shared = read_flag(snapshot, "shared")
        if settings.forgetting:
            learner._forgetting.restore(read_part(snapshot, "forgetting"), sketch, length)
        if learner._resume_prior(snapshot):
            learner._tally = Tally.from_snapshot(snapshot, settings)
        learner.settle()
        if sketch.may_have_missed_moves and learner.certificate.samples:
            log.warning(
                "the sketch was saved in units that could hide a move; it and the counts are kept, "
                "but the bounds will rest on new samples only"
            )
            learner.certificate.disbelieve()
        return learner

    def _resume_prior(self, snapshot: Snapshot) -> bool:
        """Take over the saved prior if it fits the settings. Returns whether the same costs are samples as before."""
        had_prior = snapshot.get("prior") is not None
        has_prior = self.prior is not None
        if not (had_prior and has_prior):
            return had_prior == has_prior
        saved = read_part(snapshot, "prior")
        if saved.get("dimension") != self.request_length:
            raise SnapshotError("the saved prior and the saved sketch differ in their number of columns")
        resumable = Prior.is_resumable(saved, self.settings)
        if resumable:
            self.prior = Prior.from_snapshot(saved, self.settings)
        return resumable


def _absorb_with_warning(sketch: Sketch, cost: FloatArray, face: Face, examiner: Examiner, settings: Settings) -> Fit:
    """`Examiner.absorb`, with one line in the log when the sketch first refuses a direction."""
    was_capped = sketch.capped
    fit = examiner.absorb(sketch, cost, face)
    if sketch.capped and not was_capped:
        limit = "max_rank" if sketch.rank == settings.max_rank else "its share of the memory budget"
        log.warning(
            "the sketch has reached %s at rank %d; answers stay proved and hard costs are still counted",
            limit,
            sketch.rank,
        )
    return fit
