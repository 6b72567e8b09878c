"""Counts the easy and the hard costs of a stream, and bounds the probability that the next one is hard."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.certificate.bounds import anytime_risk, paper_risk, with_outliers
from streamsketch.learning.together import set_together
from streamsketch.settings import Settings
from streamsketch.snapshot import Snapshot, read_array, read_count, read_flag

RECENT_SAMPLES = 1000
"""The window of the ratios that are reported as recent."""
MAX_MARKS = 8192
"""A mark records a hard sample. At this many, every second one of the older marks is dropped, so memory stays fixed."""
UNTHINNED_MARKS = MAX_MARKS // 2
"""The newest marks, which are never dropped."""


class Certificate:
    """Upper bounds on the probability that the next cost is hard, which means that the sketch must grow for it.

    The bounds assume that the costs are independent draws from one distribution, and hold with confidence 1 -
    ``delta``. They describe the sketch, and not the answers, each of which is proved by itself. A cost that the
    certificate counts is called a *sample*.

    In this example 2 of 1,000 samples were hard, and the next is hard with a probability of at most about 0.7%.

    >>> solver = Solver(farm)
    >>> answers = solver.solve_many(np.random.default_rng(0).uniform([1, 4, 1], [3, 6, 3], (1000, 3)))
    >>> solver.certificate.samples, solver.certificate.hard, round(solver.certificate.anytime_bound, 3)
    (1000, 2, 0.007)
    """

    def __init__(self, settings: Settings) -> None:
        self.compression_size: int | None = None
        """Stands for the hard count in the paper bound once the sketch holds directions learned elsewhere."""
        self._settings = settings
        self._paper_bound_void = False
        self._room = np.zeros((MAX_MARKS, 2), dtype=np.int64)
        """`marks` is a view of the first rows of this."""
        # A sample changes only one of the next two, in one assignment, so the counts always agree with each other.
        self._easy = 0
        self.marks: IntArray = self._room[:1]
        """Rows (sample number, hard count): (0, 0), then the hard samples, of which old ones are thinned out."""
        self._disbelieved = 0, 0
        """How many of the first samples no bound may rest on, and how many of those were hard. See `disbelieve`."""

    @property
    def samples(self) -> int:
        """The number of costs that have been counted since this certificate began."""
        return self._counts()[0]

    @property
    def hard(self) -> int:
        """The number of samples that were hard."""
        return int(self.marks.item(-1, 1))

    @property
    def paper_bound(self) -> float:
        """The bound of Ye and Bennouna's paper, which is valid only at one number of samples chosen in advance.

        It assumes that the sketch has learned every hard cost completely. So it is 1 once the sketch has refused a
        direction, or the search of an optimal face has been cut short.
        """
        samples, hard, _ = self._counts()
        if self._paper_bound_void:
            return 1.0
        size = hard if self.compression_size is None else self.compression_size
        return with_outliers(paper_risk(samples, size, self._settings.delta), self._settings)

    @property
    def anytime_bound(self) -> float:
        """The bound that is valid at all numbers of samples at once.

        You may read it as often as you like, and stop as soon as it is low enough. It is 1 before the first sample.
        """
        samples, hard, marks = self._counts()
        early_samples, early_hard = self._disbelieved
        if early_samples:  # as for a certificate that began after them
            marks = np.vstack([marks[0], marks[marks[:, 0] > early_samples] - self._disbelieved])
        risk = anytime_risk(samples - early_samples, hard - early_hard, marks, self._settings.delta)
        return with_outliers(risk, self._settings)

    @property
    def recent_hard_ratio(self) -> float:
        """The share of the last 1,000 samples that were hard, or of all samples while there are fewer."""
        samples, _, marks = self._counts()
        window = min(samples, RECENT_SAMPLES)
        return int(np.count_nonzero(marks[:, 0] > samples - window)) / max(window, 1)

    def _counts(self) -> tuple[int, int, IntArray]:
        """The samples, the hard ones and the marks as they were at one moment, although another thread is counting."""
        easy = self._easy
        marks = self.marks
        hard = marks.item(-1, 1)
        # If a hard sample came between the two reads, `easy` may be out of date, and its mark knows better.
        return max(easy + hard, marks.item(-1, 0)), hard, marks

    def record_easy(self, count: int) -> None:
        self._easy += int(count)

    def record_hard(self) -> None:
        samples, hard, marks = self._counts()
        if len(marks) == MAX_MARKS:
            self._keep(np.vstack([marks[:-UNTHINNED_MARKS:2], marks[-UNTHINNED_MARKS:]]))
        count = len(self.marks)
        self._room[count] = samples + 1, hard + 1
        self.marks = self._room[: count + 1]

    def disbelieve(self) -> None:
        """Let the bounds rest on later samples only, because some hard samples so far may have passed for easy.

        The samples so far stay in `samples` and `hard`.
        """
        self._disbelieved = self.samples, self.hard
        self.void_paper_bound()

    def void_paper_bound(self) -> None:
        """Make the paper bound read 1, because its theorem needs a sketch that holds all the samples' faces."""
        self._paper_bound_void = True

    def snapshot(self) -> Snapshot:
        return {
            "samples": self.samples,
            "marks": self.marks.copy(),
            "compression_size": self.compression_size,
            "paper_bound_void": self._paper_bound_void,
            "disbelieved": np.array(self._disbelieved, dtype=np.int64),
        }

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, settings: Settings) -> Certificate:
        certificate = cls(settings)
        samples = read_count(snapshot, "samples")
        marks = read_array(snapshot, "marks", np.int64, None, 2)
        if not _are_consistent(marks, samples):
            raise SnapshotError("the saved hard samples contradict each other or the sample count")
        certificate._keep(marks)
        certificate._easy = samples - certificate.hard
        if "disbelieved" in snapshot:
            early_samples, early_hard = read_array(snapshot, "disbelieved", np.int64, 2).tolist()
            has_those_hard = 0 <= early_hard <= certificate.hard
            has_those_samples = early_hard <= early_samples <= samples
            if not (has_those_hard and has_those_samples):
                raise SnapshotError("the saved certificate disbelieves samples that it does not have")
            certificate._disbelieved = early_samples, early_hard
        certificate._paper_bound_void = read_flag(snapshot, "paper_bound_void")
        if snapshot.get("compression_size") is not None:
            certificate.compression_size = read_count(snapshot, "compression_size")
        return certificate

    def _keep(self, marks: IntArray) -> None:
        room = np.zeros_like(self._room)  # a reader may still hold the old marks
        room[: len(marks)] = marks
        set_together(self, _room=room, marks=room[: len(marks)])


def _are_consistent(marks: IntArray, samples: int) -> bool:
    """Whether a certificate of this many samples can have these marks."""
    if not 1 <= len(marks) <= MAX_MARKS:
        return False
    starts_at_zero = not marks[0].any()
    is_within_samples = marks.min() >= 0 and marks[-1, 0] <= samples
    new_samples, new_hard = np.diff(marks, axis=0).T
    each_step_is_possible = np.all((new_hard >= 1) & (new_hard <= new_samples))
    recent_are_unthinned = np.all(new_hard[-RECENT_SAMPLES:] == 1)
    return bool(starts_at_zero and is_within_samples and each_step_is_possible and recent_are_unthinned)
