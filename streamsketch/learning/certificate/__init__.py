"""The counts of a stream, and what they promise about its next cost."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.certificate.bounds import anytime_risk, paper_risk, with_outliers
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_array, read_count, read_flag

RECENT_SAMPLES = 1000
MAX_MARKS = 8192
UNTHINNED_MARKS = MAX_MARKS // 2


class Certificate:
    """Bounds on the probability that the next cost is hard, for independent draws from one distribution.

    >>> solver = Solver(farm)
    >>> answers = solver.solve_many(np.random.default_rng(0).uniform([1, 4, 1], [3, 6, 3], (1000, 3)))
    >>> solver.certificate.samples, solver.certificate.hard, round(solver.certificate.anytime_bound, 3)
    (1000, 2, 0.007)
    """

    def __init__(self, settings: Settings) -> None:
        self.samples = 0
        """The costs counted since the certificate began."""
        self.hard = 0
        """The hard ones among them."""
        self.compression_size: int | None = None
        """Stands for the hard count in the paper bound once the sketch holds directions learned elsewhere."""
        self._settings = settings
        self._paper_bound_void = False
        self._marks = np.zeros((MAX_MARKS, 2), dtype=np.int64)
        self._mark_count = 1

    @property
    def marks(self) -> IntArray:
        """Rows (sample number, hard count): (0, 0), then the hard samples, of which old ones are thinned out."""
        return self._marks[: self._mark_count]

    @property
    def paper_bound(self) -> float:
        """Holds at one sample count fixed in advance, and only while every hard cost was appended."""
        if self._paper_bound_void:
            return 1.0
        size = self.hard if self.compression_size is None else self.compression_size
        return with_outliers(paper_risk(self.samples, size, self._settings.delta), self._settings)

    @property
    def anytime_bound(self) -> float:
        """Holds at all sample counts at once."""
        return with_outliers(anytime_risk(self.samples, self.hard, self.marks, self._settings.delta), self._settings)

    @property
    def recent_hard_ratio(self) -> float:
        """The share of hard samples among the last 1,000."""
        window = min(self.samples, RECENT_SAMPLES)
        return int(np.count_nonzero(self.marks[:, 0] > self.samples - window)) / max(window, 1)

    def record_easy(self, count: int) -> None:
        self.samples += int(count)

    def record_hard(self) -> None:
        if self._mark_count == MAX_MARKS:
            self._keep(np.vstack([self._marks[:-UNTHINNED_MARKS:2], self._marks[-UNTHINNED_MARKS:]]))
        self.samples += 1
        self.hard += 1
        self._marks[self._mark_count] = self.samples, self.hard
        self._mark_count += 1

    def void_paper_bound(self) -> None:
        """A hard cost was not fully appended, and the paper's theorem needs a sketch that fits all its samples."""
        self._paper_bound_void = True

    def snapshot(self) -> Snapshot:
        return {
            "samples": self.samples,
            "marks": self.marks.copy(),
            "compression_size": self.compression_size,
            "paper_bound_void": self._paper_bound_void,
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, settings: Settings) -> Certificate:
        certificate = cls(settings)
        certificate.samples = read_count(snapshot, "samples")
        marks = read_array(snapshot, "marks", np.int64, None, 2)
        if not _are_consistent(marks, certificate.samples):
            raise SnapshotError("the saved hard samples contradict each other or the sample count")
        certificate._keep(marks)
        certificate.hard = int(marks[-1, 1])
        certificate._paper_bound_void = read_flag(snapshot, "paper_bound_void")
        if snapshot.get("compression_size") is not None:
            certificate.compression_size = read_count(snapshot, "compression_size")
        return certificate

    def _keep(self, marks: IntArray) -> None:
        self._marks[: len(marks)] = marks
        self._mark_count = len(marks)


def _are_consistent(marks: IntArray, samples: int) -> bool:
    if not 1 <= len(marks) <= MAX_MARKS or marks[0].any() or marks.min() < 0 or marks[-1, 0] > samples:
        return False
    new_samples, new_hard = np.diff(marks, axis=0).T
    return bool(np.all((new_hard >= 1) & (new_hard <= new_samples)) and np.all(new_hard[-RECENT_SAMPLES:] == 1))
