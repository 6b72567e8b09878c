"""A few costs spread evenly over the samples of one generation."""

from __future__ import annotations

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray
from streamsketch.errors import SnapshotError
from streamsketch.learning.together import set_together
from streamsketch.snapshot import Snapshot, read_array, read_count

CAPACITY = 64
_FIRST_STRIDE = 4
_COMPARED = 6
"""`has_moved_on` compares this many of the latest costs with as many earlier ones."""
_FEWEST_TO_COMPARE = 4 * _COMPARED
_MUCH_NEARER = 0.5
"""The ratio of the two median distances below which the stream seems to have moved on."""


class Reservoir:
    """Holds the costs of samples number stride, 2 stride, ...; when it is full, the stride doubles."""

    def __init__(self) -> None:
        self.costs: list[FloatArray] = []
        self.samples = 0
        self.stride = _FIRST_STRIDE

    def observe(self, costs: FloatArray, is_sample: BoolArray, count: int) -> None:
        """`count` is the number of samples among the costs."""
        samples = self.samples + count
        if samples // self.stride == len(self.costs):  # none of them is due to be kept
            self.samples = samples
            return
        rows = range(count) if count == len(costs) else np.flatnonzero(is_sample)
        kept, stride = self.costs.copy(), self.stride
        while (number := _next_number(kept, stride)) <= samples:
            kept.append(costs[rows[number - self.samples - 1]].copy())
            if len(kept) == CAPACITY:
                kept = kept[1::2]
                stride = 2 * stride
        set_together(self, costs=kept, stride=stride, samples=samples)

    def older_than(self, samples: int) -> list[FloatArray]:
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
        return {"costs": costs, "samples": self.samples, "stride": self.stride}

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot, dimension: int) -> Reservoir:
        reservoir = cls()
        reservoir.costs = list(read_array(snapshot, "costs", np.float64, None, dimension))
        reservoir.samples = read_count(snapshot, "samples")
        reservoir.stride = read_count(snapshot, "stride")
        kept = len(reservoir.costs)
        fits_counts = reservoir.stride > 0 and kept == reservoir.samples // reservoir.stride
        if not fits_counts or kept >= CAPACITY:
            raise SnapshotError("the saved sample of earlier costs does not fit its counts")
        return reservoir


def _next_number(kept: list[FloatArray], stride: int) -> int:
    """The number of the next sample to keep."""
    return (len(kept) + 1) * stride
