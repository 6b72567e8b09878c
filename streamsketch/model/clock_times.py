"""Times of day as the labels of an array's entries, such as `01:00` or `2025-03-01 01:00:00+01:00`."""

import re
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import IntArray
from streamsketch.model.keys import Key

NO_NUMBER = -2
"""Stands for a label that numbers no entry. It lies outside every array, whether that is counted from 0 or from 1."""

_MOMENT = re.compile(
    r"(?:(?P<date>[\w ,./-]{6,24}?)[ T])?"
    r"(?P<time>(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?)"
    r"(?:\.0+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII,
)


class ClockTimes(NamedTuple):
    steps: IntArray
    """For each row, how many steps its time is after the earliest one. All gaps between times are whole steps."""
    labels: dict[int, str]
    """The time at each step."""
    dates: Key | None
    """The dates that stand before the times, if there are any."""


def clock_times(key: Key) -> ClockTimes | None:
    """None unless most of the labels hold a time of day, and there are several such times.

    >>> clock_times(Key("time", ["6:30", "06:00", "7:30"], np.array([0, 1, 2, 0]))).steps
    array([1, 0, 3, 1])
    """
    matches = list(map(_MOMENT.fullmatch, key.labels))
    times = {_seconds(match): match["time"] for match in matches if match}
    if len(times) < 2 or 2 * matches.count(None) >= len(matches):
        return None
    earliest = min(times)
    step = int(np.gcd.reduce(np.diff(sorted(times))))
    steps = np.array([(_seconds(match) - earliest) // step if match else NO_NUMBER for match in matches])
    labels = {(seconds - earliest) // step: time for seconds, time in times.items()}
    return ClockTimes(steps[key.codes], labels, _dates(key, matches))


def _seconds(match: re.Match[str]) -> int:
    return 3600 * int(match["hour"]) + 60 * int(match["minute"]) + int(match["second"] or 0)


def _dates(key: Key, matches: list[re.Match[str] | None]) -> Key | None:
    if not any(match and match["date"] for match in matches):
        return None
    texts = [(match and match["date"]) or label for match, label in zip(matches, key.labels, strict=True)]
    dates, codes = np.unique(np.array(texts, dtype=object), return_inverse=True)
    return Key("date", dates.tolist(), codes[key.codes])
