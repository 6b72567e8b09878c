"""The sequential test that withdraws a certificate. docs/method.md has the argument."""

from __future__ import annotations

import numpy as np
from scipy.special import betainc

from streamsketch.errors import SnapshotError
from streamsketch.learning.certificate import MAX_MARKS, Certificate
from streamsketch.learning.certificate.bounds import anytime_risk
from streamsketch.learning.certificate.evidence import Evidence, allowance
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_number, read_part

# How delta, the probability of any false alarm, is shared out.
BOUND_SHARE = 0.2
EVIDENCE_SHARE = 0.2
BURST_SHARE = 0.5
PRIOR_SHARE = 0.1

LOOKBACKS = np.r_[MAX_MARKS, 2 ** np.arange(12, -1, -1)]
"""The marks, counted from the newest, that the bound in force uses: all of them would cost too much at each test."""

LATE, EARLY = np.array([(late, early) for late in (2, 4, 7, 10, 14, 20) for early in (1, 4, 16, 64)]).T
"""A burst is looked for in the last LATE gaps between hard samples, beside the EARLY gaps before them."""


class DriftTest:
    """On independent draws the risk never rises. Two comparisons look for a rise."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._bound_in_force = 1.0
        self._evidence = Evidence()

    def contradicts(self, certificate: Certificate) -> bool:
        """Whether one more hard sample is too many. Call it once for each, just before the certificate records it."""
        if not self._settings.drift_detection:
            return False
        return self._exceeds_bound(certificate) or self._ends_burst(certificate)

    def _exceeds_bound(self, certificate: Certificate) -> bool:
        """Compare the hard samples with the least anytime bound so far, which a risk that never rises stays under."""
        marks = certificate.marks
        delta = self._settings.delta
        easy = certificate.samples - int(marks[-1, 0])
        self._evidence = self._evidence.after_event(certificate.hard + 1, easy, self._bound_in_force)
        some_marks = marks[np.maximum(len(marks) - LOOKBACKS, 0)] if easy else marks[:1]
        bound = anytime_risk(certificate.samples, certificate.hard, some_marks, BOUND_SHARE * delta)
        self._bound_in_force = min(self._bound_in_force, bound)
        return self._evidence.total * EVIDENCE_SHARE * delta >= 1

    def _ends_burst(self, certificate: Certificate) -> bool:
        """Compare the latest gaps with earlier ones. This sees a jump while the bound is still too loose to."""
        marks = certificate.marks
        number = certificate.hard + 1
        usable = len(marks) >= LATE + EARLY
        late = LATE[usable]
        early = EARLY[usable]
        split = marks[-late, 0]
        late_samples = certificate.samples + 1 - split
        early_easy = split - marks[-late - early, 0] - early
        # While the risk never rises, the late gaps' share of the time is at least a Beta(late, early) variable.
        p_values = betainc(late, early, late_samples / (late_samples + early_easy))
        return bool(p_values.min(initial=1.0) <= BURST_SHARE * self._settings.delta * allowance(number) / len(LATE))

    def snapshot(self) -> Snapshot:
        return {"bound_in_force": self._bound_in_force, "evidence": self._evidence.snapshot()}

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, settings: Settings) -> DriftTest:
        test = cls(settings)
        test._bound_in_force = read_number(snapshot, "bound_in_force")
        if not 0 < test._bound_in_force <= 1:
            raise SnapshotError("the saved 'bound_in_force' is not a probability")
        test._evidence = Evidence.from_snapshot(read_part(snapshot, "evidence"))
        return test
