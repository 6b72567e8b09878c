"""Finds the columns of a tidy table that number the entries of its arrays, as `hour` does."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, IntArray
from streamsketch.errors import CostError
from streamsketch.model.clock_times import NO_NUMBER, clock_times
from streamsketch.model.keys import Key
from streamsketch.model.names import listed, words_of
from streamsketch.model.shapes import NamedArray

_WHOLE = re.compile(r"(\d{1,9})(\.0*)?", re.ASCII)
_LEAST_FITTING_SHARE = 0.9
"""So many of an axis's rows lie within the arrays. The rest, as after a clock change, spoil their requests."""
_MOST_COUNTING_KEYS = 8
_MOST_STEPS_BACK = 2
"""Times that run in order step back once at midnight, and once more if the first day has a clock change."""
# Of two keys that count, such as day and hour, the one whose heading comes first here cannot be the axis.
_COARSE_TO_FINE = (
    ("id", "scenario", "case", "run", "sample"),
    ("year",),
    ("month",),
    ("week",),
    ("day", "date"),
    ("hour", "period", "step", "slot", "interval", "time", "timestamp", "datetime", "t", "h"),
)
_FINEST = len(_COARSE_TO_FINE) - 1


class TidyAxis(NamedTuple):
    key: Key
    entries: IntArray
    """For each row, its entry counted from 0, which may lie outside the arrays."""
    labels: list[int | str]
    """The number or the time of day of each entry."""

    def holds(self, rows: IntArray | slice) -> BoolArray:
        """Which of these rows have an entry that lies within the arrays."""
        return _is_within(self.entries[rows], len(self.labels))


class _Counter(NamedTuple):
    """A key that could be an axis."""

    key: Key
    numbers: IntArray
    times: dict[int, str]
    """The time of day that each number stands for. Empty if the key holds the numbers themselves."""


def find_axes(array: NamedArray, keys: Sequence[Key], advice: str) -> list[TidyAxis]:
    """One for each axis of the array, if the keys can give them in just one way. Raises `CostError`.

    Where there are several ways, `advice` tells the user how to rule some out.
    """
    shape = array.layout.shape
    counters = _counters(keys)
    if len(shape) == 1:  # with several axes, a day may well be one of them
        counters = [one for one in counters if not any(_is_coarser(one.key, other.key) for other in counters)]
    counters = counters[-_MOST_COUNTING_KEYS:]
    fitting = {(at, size): _axis(counter, size) for at, counter in enumerate(counters) for size in set(shape)}
    readings: dict[frozenset[int], list[TidyAxis]] = {}
    for order in permutations(range(len(counters)), len(shape)):
        axes = [axis for place in zip(order, shape, strict=True) if (axis := fitting[place])]
        if len(axes) == len(shape):  # axes of equal length keep the order of their columns
            readings.setdefault(frozenset(order), axes)
    if not readings:
        raise CostError(
            f"{array.name!r} is an array of shape {shape}, so for each axis the table needs a column, "
            "such as hour, that numbers all its entries from 0 or from 1, or has a time of day for each"
        )
    # A key that counts further to the right is the likelier axis, even if it does not fit the arrays.
    rivals = {len(counters) - 1}.union(*readings)
    if len(rivals) > len(shape):
        choices = " or by ".join(describe_key(counters[at].key) for at in sorted(rivals))
        raise CostError(f"the entries of {array.name!r} could be numbered by {choices}; {advice}")
    [axes] = readings.values()
    for axis in axes:
        _refuse_late_start(axis)
    return axes


def _counters(keys: Sequence[Key]) -> list[_Counter]:
    """The keys that count from 0 or from 1, and those with times of day, unless another key numbers the hours."""
    counters = [counter for counter in map(_counter, keys) if np.isin(counter.numbers, (0, 1)).any()]
    plain = [counter for counter in counters if not counter.times]
    return [one for one in counters if not (one.times and any(_stands_for(other, one) for other in plain))]


def _counter(key: Key) -> _Counter:
    if times := clock_times(key):
        return _Counter(key, times.steps, times.labels)
    matches = map(_WHOLE.fullmatch, key.labels)
    numbers = np.array([int(whole[1]) if whole else NO_NUMBER for whole in matches], dtype=np.int64)
    return _Counter(key, numbers[key.codes], {})


def _stands_for(plain: _Counter, clock: _Counter) -> bool:
    moves_in_step = np.ptp(plain.numbers - clock.numbers) == 0
    return bool(moves_in_step) or _fineness(plain.key.heading) == _FINEST


def _axis(counter: _Counter, size: int) -> TidyAxis | None:
    """None unless the numbers run through so many entries from 0 or from 1, and fit one start better than the other."""
    numbers = counter.numbers[counter.numbers != NO_NUMBER]  # a row of totals has none
    shares = [_is_within(numbers - first, size).mean() for first in (0, 1)]
    first = int(shares[1] > shares[0])
    has_every_entry = np.isin(np.arange(size) + first, numbers).all()
    if not has_every_entry or shares[first] < _LEAST_FITTING_SHARE or shares[0] == shares[1]:
        return None
    labels = [counter.times.get(number, number) for number in range(first, first + size)]
    return TidyAxis(counter.key, counter.numbers - first, labels)


def _refuse_late_start(axis: TidyAxis) -> None:
    """In 01:00, ..., 23:00, 00:00 midnight may end the day, and a gas day begins at 06:00."""
    if not isinstance(axis.labels[0], str):
        return
    entries = axis.entries[axis.holds(slice(None))]
    _, first_rows = np.unique(entries, return_index=True)
    order = entries[np.sort(first_rows)]
    run_in_order = np.count_nonzero(np.diff(order) < 0) <= _MOST_STEPS_BACK
    if run_in_order and order[0] > 0:
        raise CostError(
            f"the times in {describe_key(axis.key)} begin at {axis.labels[order[0]]}, so a request could begin there "
            f"or at {axis.labels[0]}; give the table a column for the day, and a column hour that counts from 0"
        )


def _is_within(entries: IntArray, size: int) -> BoolArray:
    return (entries >= 0) & (entries < size)


def _is_coarser(key: Key, other: Key) -> bool:
    own, others = _fineness(key.heading), _fineness(other.heading)
    return own is not None and others is not None and own < others


def is_occasion(heading: str) -> bool:
    """Whether it has a word such as scenario, day or hour."""
    return _fineness(heading) is not None


def is_whole_occasion(heading: str) -> bool:
    """Whether it has a word such as scenario or day, and none for a part of a day."""
    return _fineness(heading) not in (None, _FINEST)


def _fineness(heading: str) -> int | None:
    """The finest word counts, as in `hour_of_day` or `period_id`."""
    words = set(words_of(heading))
    return max((level for level, known in enumerate(_COARSE_TO_FINE) if words.intersection(known)), default=None)


def describe_key(key: Key) -> str:
    return listed([key.heading]) if key.heading else "the unnamed column"
