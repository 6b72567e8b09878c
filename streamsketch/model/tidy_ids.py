"""Finds the columns of a tidy table that tell its requests apart.

A request needs a row for every entry. So a column that changes from hour to hour, such as a remark, cannot be a part
of the id, and of a timestamp only the date can.
"""

import math
import re
from collections.abc import Container, Sequence

import numpy as np

from streamsketch.model.clock_times import clock_times
from streamsketch.model.keys import Key, group_numbers
from streamsketch.model.tidy_axes import TidyAxis, is_whole_occasion

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d")


def find_ids(keys: Sequence[Key], claimed: Container[int], axes: Sequence[TidyAxis]) -> dict[int, Key]:
    """The positions of the ids among the `keys`, each with its key or, for a timestamp, with the key of its dates.

    A key that is `claimed` as an id is one unless it cuts up whole requests. Any other has to make more of them.
    """
    whole_requests = _WholeRequests(axes)
    times = {at: found for at, key in enumerate(keys) if (found := clock_times(key))}
    others = [at for at, key in enumerate(keys) if not any(key is axis.key for axis in axes)]
    ids = {at: keys[at] for at in others if at in claimed and at not in times and _is_surely_an_id(keys[at])}
    for at in others:
        if at not in ids:
            gain = whole_requests.gain(list(ids.values()), keys[at])
            if gain > 0 or (gain == 0 and at in claimed):
                ids[at] = keys[at]
    for at, (_, _, dates) in times.items():
        if dates and at not in ids and (not ids or whole_requests.gain(list(ids.values()), dates) > 0):
            ids[at] = dates
    return dict(sorted(ids.items()))


def _is_surely_an_id(key: Key) -> bool:
    """Two half days must never be joined into one whole request."""
    return is_whole_occasion(key.heading) or bool(_DATE.match(key.labels[0]))


class _WholeRequests:
    """Counts the requests that have a row for every entry."""

    def __init__(self, axes: Sequence[TidyAxis]) -> None:
        shape = [len(axis.labels) for axis in axes]
        self._size = math.prod(shape)
        self._is_within = np.logical_and.reduce([axis.holds(slice(None)) for axis in axes])
        self._places = np.ravel_multi_index([axis.entries[self._is_within] for axis in axes], shape)

    def gain(self, ids: list[Key], key: Key) -> int:
        """How many more there are if this key joins the ids."""
        return self._count([*ids, key]) - self._count(ids)

    def _count(self, ids: list[Key]) -> int:
        requests = group_numbers(ids, len(self._is_within))[self._is_within]
        entries = np.unique(requests * self._size + self._places)
        return int(np.count_nonzero(np.bincount(entries // self._size) == self._size))
