"""Finds rows and columns by name or by pattern."""

import difflib
import fnmatch
import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import takewhile

_LONGEST_COMPARED = 200


class NameIndex:
    """In a pattern `*` stands for any text, and no other character is special.

    >>> NameIndex(["x[2]", "y", "x[1]"]).matches("x[*]")
    [0, 2]
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    def matches(self, pattern: str) -> list[int]:
        """The positions of the names that fit, in order. A name that itself holds `*` fits that name alone."""
        if pattern in self._positions or "*" not in pattern:
            return self._positions.get(pattern, [])
        prefix, names = pattern.partition("*")[0], self._sorted
        fits = re.compile(fnmatch.translate(re.sub(r"[?[]", r"[\g<0>]", pattern))).match
        following = map(names.__getitem__, range(bisect_left(names, prefix), len(names)))
        candidates = takewhile(lambda name: name.startswith(prefix), following) if prefix else names
        return sorted(position for name in filter(fits, candidates) for position in self._positions[name])

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(name, []).append(position)
        return positions

    @cached_property
    def _sorted(self) -> list[str]:
        return sorted(self._positions)


def suggestion(name: str, names: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest of `names`, if any is near."""
    folded = {known.casefold(): known for known in names}
    nearest = difflib.get_close_matches(name.casefold()[:_LONGEST_COMPARED], folded, n=1, cutoff=0.5)
    return f"; did you mean {folded[nearest[0]]!r}?" if nearest else ""
