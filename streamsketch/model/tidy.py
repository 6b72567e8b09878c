"""Reads requests from a tidy file or frame, which has a column for each array and a row for each entry.

    day,hour,price,load
    mon,0,31.5,120
    mon,1,29.0,110

Here `hour` is an axis: it numbers the entries of the arrays `price` and `load`. The other keys tell the requests apart.
"""

import math
import re
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import BoolArray, FloatArray, IntArray
from streamsketch.errors import CostError
from streamsketch.model.keys import Key
from streamsketch.model.names import listed, words_of
from streamsketch.model.request_names import RequestNames
from streamsketch.model.shapes import with_arrays

_WHOLE = re.compile(r"(\d{1,9})(\.0*)?", re.ASCII)
_NO_NUMBER = -2
_LEAST_FITTING_SHARE = 0.9
"""So many of an axis's rows lie within the arrays. The rest, as after a clock change, spoil their requests."""
_MOST_COUNTING_KEYS = 8
# Of two keys that count, such as day and hour, the one whose heading comes first here cannot be the axis.
_COARSE_TO_FINE = (
    ("id", "scenario", "case", "run", "sample"),
    ("year",),
    ("month",),
    ("week",),
    ("day", "date"),
    ("hour", "period", "step", "slot", "interval", "time", "t", "h"),
)


class TidyAxis(NamedTuple):
    key: int
    """Which of the table's keys it is."""
    first: int
    """The number of the first entry, which is 0 or 1."""
    entries: IntArray
    """For each row, its entry counted from 0, which may lie outside the arrays."""


class TidyRows:
    """`columns` are the names of arrays of one shape, and of any single values. Raises `CostError`.

    The axes are found among the `keys`. If that is ambiguous, `advice` tells the user how to rule some out.
    """

    def __init__(self, names: RequestNames, columns: Sequence[str], keys: Sequence[Key], advice: str) -> None:
        self._names = names
        self._keys = keys
        self._arrays = {at: names.arrays[name] for at, name in enumerate(columns) if name in names.arrays}
        self._singles = {at: name for at, name in enumerate(columns) if at not in self._arrays}
        self._single_positions = names.positions_of(list(self._singles.values()))
        first, *others = self._arrays.values()
        self.shape = first.layout.shape
        for other in others:
            if other.layout.shape != self.shape:
                shapes = f"{first.name!r} has shape {self.shape} and {other.name!r} {other.layout.shape}"
                raise CostError(f"the arrays of a tidy table must have one shape, but {shapes}")
        self.axes = self._find_axes(first.name, advice)

    def request(self, rows: IntArray, values: FloatArray, defaults: FloatArray) -> FloatArray:
        """`values` has a row for each row of the table, and a column for each of the `columns`. Raises `CostError`."""
        block = values[self._in_order(rows)]
        request = defaults.copy()
        for (at, name), position in zip(self._singles.items(), self._single_positions, strict=True):
            if len(np.unique(block[:, at])) > 1:
                raise CostError(f"{name!r} is one number, but differs between the rows of a {self._names.request}")
            request[position] = block[0, at]
        parts = [(array, array.entries(block[:, at].reshape(self.shape))) for at, array in self._arrays.items()]
        return with_arrays(request, self._names.names, self._single_positions, parts)

    def _in_order(self, rows: IntArray) -> IntArray:
        """One row for each entry, in the order of `numpy.ravel`."""
        for axis, size in zip(self.axes, self.shape, strict=True):
            for row in rows[~_is_within(axis.entries[rows], size)][:1]:
                key = self._keys[axis.key]
                span = f"{axis.first} to {axis.first + size - 1}"
                raise CostError(f"{_heading(key)} is {listed([key.label(row)])}, but the arrays run from {span}")
        places = np.ravel_multi_index([axis.entries[rows] for axis in self.axes], self.shape)
        counts = np.bincount(places, minlength=math.prod(self.shape))
        for place in np.flatnonzero(counts != 1)[:1]:
            index = zip(self.axes, np.unravel_index(place, self.shape), strict=True)
            entry = " and ".join(f"{_heading(self._keys[axis.key])} {axis.first + at}" for axis, at in index)
            raise CostError(f"{entry} has {counts[place]} rows, and needs one")
        return rows[np.argsort(places)]

    def _find_axes(self, array: str, advice: str) -> list[TidyAxis]:
        """The keys that number the entries, if they can do so in just one way."""
        numbers = list(map(_whole_numbers, self._keys))
        counting = [at for at, column in enumerate(numbers) if np.isin(column, (0, 1)).any()]
        finest = [at for at in counting if not any(_is_coarser(self._keys[at], self._keys[to]) for to in counting)]
        # With several axes, a day may well be one of them.
        possible = (finest if len(self.shape) == 1 else counting)[-_MOST_COUNTING_KEYS:]
        firsts = {(at, size): _first_number(numbers[at], size) for at in possible for size in self.shape}
        readings: dict[frozenset[int], list[TidyAxis]] = {}
        for order in permutations(possible, len(self.shape)):
            fitting = [(at, firsts[at, size]) for at, size in zip(order, self.shape, strict=True)]
            axes = [TidyAxis(at, first, numbers[at] - first) for at, first in fitting if first is not None]
            if len(axes) == len(self.shape):  # axes of equal length keep the order of their columns
                readings.setdefault(frozenset(order), axes)
        if not readings:
            raise CostError(
                f"{array!r} is an array of shape {self.shape}, so for each axis the table needs a column, "
                "such as hour, that numbers all its entries from 0 or from 1"
            )
        # A key that counts further to the right is the likelier axis, even if it does not fit the arrays.
        rivals = {possible[-1]}.union(*readings)
        if len(rivals) > len(self.shape):
            choices = " or by ".join(_heading(self._keys[at]) for at in sorted(rivals))
            raise CostError(f"the entries of {array!r} could be numbered by {choices}; {advice}")
        [axes] = readings.values()
        return axes


def _whole_numbers(key: Key) -> IntArray:
    matches = map(_WHOLE.fullmatch, key.labels)
    return np.array([int(whole[1]) if whole else _NO_NUMBER for whole in matches], dtype=np.int64)[key.codes]


def _first_number(numbers: IntArray, size: int) -> int | None:
    """0 or 1 if the numbers run through so many entries from there, and fit them better than from the other."""
    numbers = numbers[numbers != _NO_NUMBER]  # a row of totals has none
    shares = [_is_within(numbers - first, size).mean() for first in (0, 1)]
    first = int(shares[1] > shares[0])
    has_every_entry = np.isin(np.arange(size) + first, numbers).all()
    fits = has_every_entry and shares[first] >= _LEAST_FITTING_SHARE and shares[0] != shares[1]
    return first if fits else None


def _is_within(entries: IntArray, size: int) -> BoolArray:
    return (entries >= 0) & (entries < size)


def _is_coarser(key: Key, other: Key) -> bool:
    own, others = _fineness(key.heading), _fineness(other.heading)
    return own is not None and others is not None and own < others


def is_occasion(heading: str) -> bool:
    """Whether it has a word such as day or scenario."""
    return _fineness(heading) is not None


def _fineness(heading: str) -> int | None:
    """The finest word counts, as in `hour_of_day` or `period_id`."""
    words = set(words_of(heading))
    return max((level for level, known in enumerate(_COARSE_TO_FINE) if words.intersection(known)), default=None)


def _heading(key: Key) -> str:
    return listed([key.heading]) if key.heading else "the unnamed column"
