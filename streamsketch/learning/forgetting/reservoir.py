"""Keeps a few costs, evenly spread over the samples of one generation, to tell how the stream has changed."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.together import set_together
from streamsketch.snapshot import Snapshot, read_array, read_count

CAPACITY = 64
"""When this many costs are kept, every second one is dropped."""
_FIRST_STRIDE = 4
_COMPARED = 6
"""`has_moved_on` compares this many of the latest costs with as many earlier ones."""
_FEWEST_TO_COMPARE = 4 * _COMPARED
_MUCH_NEARER = 0.5
"""The ratio of the two median distances below which the stream seems to have moved on."""
_FIRST_STRIDE_TO_JUDGE = 8
"""Steps are judged only from this stride on, since a shorter stride is hardly longer than one step."""
_SHORT_STEP = 0.8
"""A step from one sample to the next is short if it is less than this share of the distance over a whole stride."""
_MOST_VOTES = 12
_VOTES_FOR_WANDERING = 8
"""A short step adds a vote, and any other takes one away. Independent draws make under half of their steps short."""


class Reservoir:
    """Holds the costs of samples number stride, 2 stride, ...; when it is full, the stride doubles."""

    def __init__(self) -> None:
        self.costs: list[FloatArray] = []
        self.samples = 0
        self.stride = _FIRST_STRIDE
        self._votes = 0

    @property
    def is_wandering(self) -> bool:
        """Whether each cost has lately been a short step from the one before, as in a time series."""
        return self._votes >= _VOTES_FOR_WANDERING

    def observe(self, costs: FloatArray, is_sample: BoolArray, count: int) -> None:
        """Keep those samples that fall on the stride, and let the sample after each vote on `is_wandering`.

        `count` is the number of samples among the costs.
        """
        samples = self.samples + count
        number = _next_to_look_at(self.samples, self.stride)
        if number > samples:
            self.samples = samples
            return
        rows = range(count) if count == len(costs) else np.flatnonzero(is_sample)
        kept, stride, votes = self.costs.copy(), self.stride, self._votes
        while number <= samples:
            cost = costs[rows[number - self.samples - 1]]
            if number % stride == 0:
                kept.append(cost.copy())
            elif _is_short_step(cost, kept[-1], kept[-2]):
                votes = min(votes + 1, _MOST_VOTES)
            else:
                votes = max(votes - 1, 0)
            if len(kept) == CAPACITY:
                kept = kept[1::2]
                stride = 2 * stride
            number = _next_to_look_at(number, stride)
        set_together(self, costs=kept, stride=stride, samples=samples, _votes=votes)

    def older_than(self, samples: int) -> list[FloatArray]:
        """The kept costs that are among the first `samples` samples."""
        return self.costs[: samples // self.stride]

    def has_moved_on(self) -> bool:
        """A cheap hint: the latest costs are much nearer to each other than to earlier ones."""
        if len(self.costs) < _FEWEST_TO_COMPARE:
            return False
        latest = np.array(self.costs[-_COMPARED - 1 :])
        before_latest = self.costs[:-_COMPARED]
        earlier = np.array(before_latest[:: len(before_latest) // _COMPARED][:_COMPARED])
        near = np.sort(np.linalg.norm(latest[1:] - latest[:-1], axis=1))
        far = np.sort(np.linalg.norm(latest[1:] - earlier, axis=1))
        return bool(near[_COMPARED // 2] < _MUCH_NEARER * far[_COMPARED // 2])

    def snapshot(self, dimension: int) -> Snapshot:
        costs = np.array(self.costs, dtype=np.float64).reshape(-1, dimension)
        return {"costs": costs, "samples": self.samples, "stride": self.stride, "votes": self._votes}

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, dimension: int) -> Reservoir:
        reservoir = cls()
        reservoir.costs = list(read_array(snapshot, "costs", np.float64, None, dimension))
        reservoir.samples = read_count(snapshot, "samples")
        reservoir.stride = read_count(snapshot, "stride")
        reservoir._votes = read_count(snapshot, "votes") if "votes" in snapshot else 0
        kept = len(reservoir.costs)
        fits_counts = reservoir.stride > 0 and kept == reservoir.samples // reservoir.stride
        if not fits_counts or kept >= CAPACITY:
            raise SnapshotError("the saved sample of earlier costs does not fit its counts")
        return reservoir


def _next_to_look_at(samples: int, stride: int) -> int:
    """The number of the next sample that is to be kept, or that directly follows a kept one."""
    was_last_kept = samples % stride == 0 and samples > stride
    if was_last_kept and stride >= _FIRST_STRIDE_TO_JUDGE:
        return samples + 1
    return (samples // stride + 1) * stride


def _is_short_step(cost: FloatArray, previous: FloatArray, stride_earlier: FloatArray) -> bool:
    step = cost - previous
    way = cost - stride_earlier
    return bool(step.dot(step) < _SHORT_STEP**2 * way.dot(way))
