"""Finds rows and columns by name or by pattern."""

import difflib
import fnmatch
import hashlib
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import combinations

_LONGEST_COMPARED = 200
"""Comparing two texts for similarity takes quadratic time, so a label is cut to this length first."""
_WORTH_SUGGESTING = 0.5
"""The least similarity, on difflib's scale from 0 to 1, at which a name is suggested for a misspelt one."""
_NEARLY_ALIKE = 0.8
"""From this similarity on, a label is more likely a misspelt name than something else."""
_PREFIX = re.compile(r"^[a-z_]+:")
_MOST_LISTED = 5
LONGEST_QUOTED = 100
"""A message quotes at most so many characters of a name."""


class NameIndex:
    """Finds the positions of names. In a pattern `*` stands for any text, and no other character is special.

    >>> NameIndex(["x[2]", "y", "x[1]"]).matches("x[*]")
    [0, 2]
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    def matches(self, pattern: str) -> list[int]:
        """The positions of the names that fit, in order. A name that itself holds `*` fits that name alone."""
        if pattern in self._positions or "*" not in pattern:
            return self._positions.get(pattern, [])
        first, *middle, last = pattern.split("*")
        # Only the names with the right start, or else the right end, are tried: a file may hold thousands of patterns.
        starting = _starting_with(first, self._sorted)
        ending = _starting_with(last[::-1], self._sorted_backwards)
        if len(starting) <= len(ending):
            candidates = self._sorted[starting.start : starting.stop]
        else:
            candidates = [name[::-1] for name in self._sorted_backwards[ending.start : ending.stop]]
        for piece in middle:
            candidates = [name for name in candidates if piece in name]
        only_star_is_special = re.sub(r"[?[]", r"[\g<0>]", pattern)  # to fnmatch, [?] is a plain question mark
        fits = re.compile(fnmatch.translate(only_star_is_special)).match
        return sorted(position for name in filter(fits, candidates) for position in self._positions[name])

    def candidates(self, label: str) -> list[int]:
        """The positions of exactly this name, or else of those that are the same once they are `folded`."""
        return self._positions.get(label) or self._positions.get(label.strip()) or self._folded.get(folded(label), [])

    def nearest(self, label: str, taken: Collection[int], cutoff: float) -> str | None:
        """The most similar name whose position is not taken, if it is at least that similar."""
        free = [name for name, positions in self._folded.items() if positions[0] not in taken]
        found = difflib.get_close_matches(folded(label)[:_LONGEST_COMPARED], free, n=1, cutoff=cutoff)
        return self.names[self._folded[found[0]][0]] if found else None

    def resembled(self, label: str, taken: Collection[int] = ()) -> list[int]:
        """The positions of the names that a label, which is not itself a name, may have been meant for.

        Such a name either stands among the label's words, apart from a prefix such as `lower:`, or is spelt nearly
        alike. Positions that are `taken` are left out.

        >>> index = NameIndex(["lower:gas", "coal", "wind"])
        >>> [index.resembled(label) for label in ("Gas price", "coals", "day")]
        [[0], [1], []]
        """
        if mentioned := [position for position in self.mentioned(label) if position not in taken]:
            return mentioned
        nearest = self.nearest(label, taken, _NEARLY_ALIKE)
        return [] if nearest is None else self._positions[nearest]

    def mentioned(self, label: str) -> list[int]:
        """The positions of the names that stand among the label's words, the longest first. This is quick."""
        words = words_of(label)
        runs = [tuple(words[start:stop]) for start, stop in combinations(range(len(words) + 1), 2)]
        return [position for run in sorted(runs, key=len, reverse=True) for position in self._by_words.get(run, [])]

    def is_without_prefix(self, label: str) -> bool:
        """Whether the label equals a name, apart from punctuation and the name's prefix, such as `lower:`."""
        return tuple(words_of(label)) in self._by_words

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], list[int]]:
        positions: dict[tuple[str, ...], list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(tuple(words_of(_PREFIX.sub("", name))), []).append(position)
        return positions

    @cached_property
    def _folded(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(folded(name), []).append(position)
        return positions

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(name, []).append(position)
        return positions

    @cached_property
    def _sorted(self) -> list[str]:
        return sorted(self._positions)

    @cached_property
    def _sorted_backwards(self) -> list[str]:
        return sorted(name[::-1] for name in self._positions)


def _starting_with(prefix: str, ordered: list[str]) -> range:
    return range(bisect_left(ordered, prefix), bisect_right(ordered, prefix, key=lambda name: name[: len(prefix)]))


def suggestion(name: str, names: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest of `names`, if any is near."""
    nearest = NameIndex(list(names)).nearest(name, (), cutoff=_WORTH_SUGGESTING)
    return f"; did you mean {nearest!r}?" if nearest else ""


def listed(texts: Sequence[str]) -> str:
    """The first few texts in quotes, for a message."""
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(repr(text[:LONGEST_QUOTED]) for text in texts[:_MOST_LISTED]) + more


def split_patterns(text: str) -> list[str]:
    """Split at the commas, except those inside a name's brackets.

    >>> split_patterns("unit*, ship[0,1],flow(a,b)")
    ['unit*', 'ship[0,1]', 'flow(a,b)']
    """
    return [part.strip() for part in re.findall(r"(?:\[[^][]*\]|\([^()]*\)|[^,])+", text) if part.strip()]


def digest_of_names(names: Iterable[str]) -> str:
    """The start of the SHA-256 of the names, a line each, which a producer can compute in any language."""
    lines = "".join(f"{name}\n" for name in names)
    return hashlib.sha256(lines.encode(errors="backslashreplace")).hexdigest()[:32]


def folded(name: str) -> str:
    """The name in lower case, without surrounding spaces, and with one encoding for its accents."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def words_of(name: str) -> list[str]:
    """The runs of letters and digits, in lower case.

    >>> words_of("Gas price (EUR/MWh)"), words_of("lower:runID")
    (['gas', 'price', 'eur', 'mwh'], ['lower', 'run', 'id'])
    """
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_LONGEST_COMPARED])))


def distinct(names: Sequence[str]) -> list[str]:
    """Names that can serve as keys: the first of a name keeps it, and the others are numbered.

    >>> distinct(["cap", "need", "cap", "cap#2"])
    ['cap', 'need', 'cap#3', 'cap#2']
    """
    given = set(names)
    numbers: dict[str, int] = {}
    result = []
    for name in names:
        number = numbers.get(name, 0) + 1
        while number > 1 and f"{name}#{number}" in given:
            number += 1
        numbers[name] = number
        result.append(name if number == 1 else f"{name}#{number}")
    return result
