"""The sequential test that withdraws a certificate. docs/certificate.md has the argument."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.errors import SnapshotError
from streamsketch.jit.compiling import entry, inline
from streamsketch.learning.certificate.bounds import anytime_risk
from streamsketch.learning.certificate.certificate import MAX_MARKS, Certificate
from streamsketch.learning.certificate.evidence import Evidence, allowance
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_count, read_number, read_part

# How delta, the probability of any false alarm, is shared out. An alarm is false if:
BOUND_SHARE = 0.2  # the bound in force is below the true risk,
EVIDENCE_SHARE = 0.2  # the bets against that bound win by luck,
BURST_SHARE = 0.5  # hard samples come close together by luck,
PRIOR_SHARE = 0.1  # or the prior's own test errs.

LOOKBACKS = np.r_[MAX_MARKS, 2 ** np.arange(12, -1, -1)]
"""The bound in force uses the first mark, and those that are 4096, 2048, ..., 1 from the end. All would be too slow."""

LATE = (2, 4, 7, 10, 14, 20)
EARLY = (1, 4, 16, 64)
"""A burst is looked for in the last LATE gaps between hard samples, beside the EARLY gaps before them."""


class DriftTest:
    """Tests whether the stream has changed, so that hard samples have become more likely.

    The *risk* is the probability that the next sample is hard. On independent draws it never rises, because the sketch
    only grows. `_exceeds_bound` and `_ends_burst` each look for a rise.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._bound_in_force = 1.0
        """The least anytime bound so far."""
        self._evidence = Evidence()
        self._doubted = 0
        """The number of the last hard sample that may have been easy."""

    def contradicts(self, certificate: Certificate) -> bool:
        """Whether one more hard sample is too many. Call it once for each, just before the certificate records it."""
        if not self._settings.drift_detection:
            return False
        return self._exceeds_bound(certificate) or self._ends_burst(certificate)

    def excuse(self, certificate: Certificate) -> None:
        """Call this instead of `contradicts` for a sample whose search was cut short.

        Such a sample counts as hard but may have been easy, so it is no evidence of drift.
        """
        easy = certificate.samples - certificate.marks.item(-1, 0)
        self._evidence = self._evidence.after_misses(easy + 1)  # the bets are settled as if this one were easy too
        self._doubted = certificate.hard + 1

    def _exceeds_bound(self, certificate: Certificate) -> bool:
        """Compare the hard samples with the least anytime bound so far, which a risk that never rises stays under."""
        marks = certificate.marks
        delta = self._settings.delta
        easy = certificate.samples - marks.item(-1, 0)
        self._evidence = self._evidence.after_event(certificate.hard + 1, easy, self._bound_in_force)
        # Just after another hard sample the bound has hardly fallen, so a look at one mark will do.
        some_marks = marks.take(len(marks) - LOOKBACKS, axis=0, mode="clip") if easy else marks[:1]
        bound = anytime_risk(certificate.samples, certificate.hard, some_marks, BOUND_SHARE * delta)
        self._bound_in_force = min(self._bound_in_force, bound)
        return self._evidence.total * EVIDENCE_SHARE * delta >= 1

    def _ends_burst(self, certificate: Certificate) -> bool:
        """Compare the latest gaps with earlier ones. This notices a jump even while the bound is still loose."""
        number = certificate.hard + 1
        level = BURST_SHARE * self._settings.delta * allowance(number) / (len(LATE) * len(EARLY))
        sure_gaps = number - self._doubted
        return least_p_value(certificate.marks, certificate.samples + 1, sure_gaps) <= level

    def snapshot(self) -> Snapshot:
        return {"bound_in_force": self._bound_in_force, "evidence": self._evidence.snapshot(), "doubted": self._doubted}

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, settings: Settings) -> DriftTest:
        test = cls(settings)
        test._bound_in_force = read_number(snapshot, "bound_in_force")
        if not 0 < test._bound_in_force <= 1:
            raise SnapshotError("the saved 'bound_in_force' is not a probability")
        test._evidence = Evidence.from_snapshot(read_part(snapshot, "evidence"))
        test._doubted = read_count(snapshot, "doubted") if "doubted" in snapshot else 0
        return test


@entry
def least_p_value(marks: IntArray, sample: int, sure_gaps: int) -> float:
    """The least p-value, over all pairs of LATE and EARLY, for the late gaps between hard samples being so short.

    While the risk never rises, the late gaps' share of the time is at least a Beta(late, early) variable. `sample` is
    the number of the hard sample that ends the last gap. Only the last `sure_gaps` gaps, which are certain to end in a
    hard sample, may serve as late ones.
    """
    least = 1.0
    for late in LATE:
        for early in EARLY:
            if late + early <= len(marks) and late <= sure_gaps:
                split = marks[-late, 0]
                early_easy = split - marks[-late - early, 0] - early
                least = min(least, _beta_below(late, early, (sample - split) / (sample - split + early_easy)))
    return least


@inline
def _beta_below(a: int, b: int, x: float) -> float:
    """P[Beta(a, b) <= x] = x^a sum_{j < b} C(a - 1 + j, j) (1 - x)^j"""
    term = total = x**a
    for j in range(1, b):
        term *= (a - 1 + j) / j * (1 - x)
        total += term
    return total
