"""Everything that is counted for one certificate."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.learning.certificate.certificate import Certificate
from streamsketch.learning.certificate.drift import DriftTest
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_array, read_count, read_part

LONGEST_HISTORY = 4096
"""Rows. Every second one is then dropped, so that memory stays fixed."""


class Tally:
    """A certificate, its drift test and its history. A drift alarm or a new generation replaces all three at once."""

    def __init__(self, settings: Settings) -> None:
        self.certificate = Certificate(settings)
        self.drift = DriftTest(settings)
        self.samples_due: int | None = None
        """While samples that may be hard are being counted: how many the certificate will have once that is done."""
        self._history: list[tuple[int, ...]] = []

    @property
    def history(self) -> IntArray:
        return np.array(self._history, dtype=np.int64).reshape(-1, 3)

    def count_hard(self, rank: int) -> None:
        """Count a hard sample, after which the sketch has this rank."""
        self.certificate.record_hard()
        if len(self._history) == LONGEST_HISTORY:
            del self._history[1::2]
        self._history.append((self.certificate.samples, self.certificate.hard, rank))

    def settle(self, rank: int) -> None:
        """Finish a count that an exception broke off, if there is one.

        The sample that was being examined may have grown the sketch, so it counts as one whose search was cut short.
        """
        if self.samples_due is None:
            return
        self.certificate.void_paper_bound()
        if self.certificate.samples < self.samples_due:
            self.drift.excuse(self.certificate)
            self.count_hard(rank)
        self.samples_due = None

    def snapshot(self) -> Snapshot:
        return {
            "certificate": self.certificate.snapshot(),
            "drift": self.drift.snapshot(),
            "history": self.history,
            "samples_due": self.samples_due,
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, settings: Settings) -> Tally:
        tally = cls(settings)
        tally.certificate = Certificate.from_snapshot(read_part(snapshot, "certificate"), settings)
        tally.drift = DriftTest.from_snapshot(read_part(snapshot, "drift"), settings)
        history = read_array(snapshot, "history", np.int64, None, 3)[-LONGEST_HISTORY:]
        tally._history = [tuple(row) for row in history.tolist()]
        if snapshot.get("samples_due") is not None:  # the snapshot was taken in the middle of a call
            tally.samples_due = read_count(snapshot, "samples_due")
        return tally
