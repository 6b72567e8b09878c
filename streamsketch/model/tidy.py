"""Reads requests from a tidy file or frame, which has a column for each array and a row for each entry.

    day,hour,price,load
    mon,0,31.5,120
    mon,1,29.0,110

Here `hour` is an axis: it numbers the entries of the arrays `price` and `load`. The other keys tell the requests apart.
"""

import math
from collections.abc import Sequence

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.errors import CostError
from streamsketch.model.keys import Key
from streamsketch.model.names import listed
from streamsketch.model.request_names import RequestNames
from streamsketch.model.shapes import with_arrays
from streamsketch.model.tidy_axes import describe_key, find_axes


class TidyRows:
    """`columns` are the names of arrays of one shape, and of any single values. Raises `CostError`.

    The axes are found among the `keys`. If that is ambiguous, `advice` tells the user how to rule some out.
    """

    def __init__(self, names: RequestNames, columns: Sequence[str], keys: Sequence[Key], advice: str) -> None:
        self._names = names
        self._arrays = {at: names.arrays[name] for at, name in enumerate(columns) if name in names.arrays}
        self._singles = {at: name for at, name in enumerate(columns) if at not in self._arrays}
        self._single_positions = names.positions_of(list(self._singles.values()))
        first, *others = self._arrays.values()
        self.shape = first.layout.shape
        for other in others:
            if other.layout.shape != self.shape:
                shapes = f"{first.name!r} has shape {self.shape} and {other.name!r} {other.layout.shape}"
                raise CostError(f"the arrays of a tidy table must have one shape, but {shapes}")
        self.axes = find_axes(first, keys, advice)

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

    def is_axis(self, key: Key) -> bool:
        return any(key is axis.key for axis in self.axes)

    def _in_order(self, rows: IntArray) -> IntArray:
        """One row for each entry, in the order of `numpy.ravel`."""
        for axis in self.axes:
            outside = rows[~axis.holds(rows)]
            if len(outside):
                label, span = listed([axis.key.label(outside[0])]), f"{axis.labels[0]} to {axis.labels[-1]}"
                raise CostError(f"{describe_key(axis.key)} is {label}, but the arrays run from {span}")
        places = np.ravel_multi_index([axis.entries[rows] for axis in self.axes], self.shape)
        counts = np.bincount(places, minlength=math.prod(self.shape))
        if (counts != 1).any():
            place = np.argmax(counts != 1)
            index = zip(self.axes, np.unravel_index(place, self.shape), strict=True)
            entry = " and ".join(f"{describe_key(axis.key)} {axis.labels[at]}" for axis, at in index)
            raise CostError(f"{entry} has {counts[place]} rows, and needs one")
        return rows[np.argsort(places)]
