"""The list of the dead letters that have been sent again, and how it is kept in a commit."""

import re
import zlib
from base64 import b85decode, b85encode
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from operator import itemgetter

from streamsketch.transport.broker import Position

LABEL_BYTES = 1024
"""The most that Azure Event Hubs takes. Apache Kafka takes 4096 by default."""
_PLAIN = "streamsketch/1 resent"
_PACKED = "streamsketch/2 resent "
_MOST_PACKED_RUNS = 50_000
"""No more runs than this are packed, which bounds the time of a commit. So many seldom fit into a label anyway."""

Run = tuple[int, int]


class Marks:
    """The offsets of a partition that are dealt with, as sorted runs from a start up to, but not including, a stop.

    They are stored as a commit. Its offset is the end of the first run, and its label lists the others: the offsets
    0, 1, 2, 5 and 6 are a commit at 3 with the label "streamsketch/1 resent 5-7". A list that is too long for that is
    stored in version 2: the steps from each start or stop to the next, here "5 2", through zlib and in Base85.
    """

    def __init__(self, commit: Position | None = None) -> None:
        self.runs: list[Run] = [(0, commit.offset if commit else 0)]
        for start, stop in _runs_in(commit.label if commit else ""):
            self.add(start, stop)

    def __contains__(self, offset: int) -> bool:
        _, stop = self.runs[bisect_right(self.runs, offset, key=itemgetter(0)) - 1]
        return offset < stop

    def add(self, start: int, stop: int) -> None:
        """The new run is merged with those that it touches."""
        first = bisect_left(self.runs, start, key=itemgetter(1))
        last = bisect_right(self.runs, stop, key=itemgetter(0))
        starts, stops = zip((start, stop), *self.runs[first:last], strict=True)
        self.runs[first:last] = [(min(starts), max(stops))]

    def as_commit(self) -> Position:
        """Runs that do not fit are forgotten, and so their letters may be sent once more."""
        _, first_gap = self.runs[0]
        runs = self.runs[1 : 1 + _MOST_PACKED_RUNS]
        label = _PLAIN + "".join(f" {start}-{stop}" for start, stop in runs)
        kept = len(runs)
        while len(label) > LABEL_BYTES:
            label = _packed(runs[:kept])
            # If this label is too long as well, the next try keeps fewer runs, in proportion to the excess.
            kept = min(kept - 1, kept * LABEL_BYTES // len(label))
        return Position(first_gap, label=label)


def _packed(runs: Sequence[Run]) -> str:
    steps = " ".join(str(later - earlier) for earlier, later in pairwise(chain([0], *runs)))
    return _PACKED + b85encode(zlib.compress(steps.encode(), level=9)).decode()


def _runs_in(label: str) -> list[Run]:
    """Empty for what another program has left there, or a broker has cut off."""
    if label.startswith(_PLAIN):
        return [(int(start), int(stop)) for start, stop in re.findall(r" (\d{1,19})-(\d{1,19})", label)]
    if not label.startswith(_PACKED):
        return []
    try:
        steps = zlib.decompress(b85decode(label.removeprefix(_PACKED)))
        edges = list(accumulate(map(int, re.findall(rb"\d{1,19}", steps))))
        return list(zip(edges[::2], edges[1::2], strict=True))
    except (ValueError, zlib.error):
        return []
