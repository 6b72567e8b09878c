"""The lines of a table, with a bounded look-ahead."""

import itertools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from streamsketch.files.source import BadFile, Line

LOOK_AHEAD_LINES = 200
LOOK_AHEAD_CHARACTERS = 2**22
MAX_HELD_LINES = 2**20
MAX_HELD_CHARACTERS = 2**28

_FEWEST_LINES_AHEAD = 4
"""So many lines can be looked at however long they are, which is enough for a title, a header and two rows."""
_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;|\t])) *+"(?:[^"]|"")*+(?P<closed>"?)')
_REST_OF_CELL = re.compile(r'(?:[^"]|"")*+(?:$|" *+(?=[,;|\t]|$))')


class TooFarAhead(Exception):
    """The lines that have been looked at but not taken are past the limit."""


SecondPass = Callable[[], Iterator[Line]]
"""Reads the lines once more from the start, without waiting. On a pipe, it gives only those that have arrived."""


class Lines:
    """Lines that can be looked at before they are taken. Looking reads no further than it must, for live pipes.

    Without a second pass, the lines are those of a file that never makes its reader wait.
    """

    def __init__(self, lines: Iterator[Line], again: SecondPass | None = None) -> None:
        self._rest = lines
        self._again = again
        self._seen: list[Line] = []
        self._taken = 0
        """So many of the lines seen have been taken."""

    def look(self) -> Iterator[Line]:
        """The next lines, which may have to be waited for."""
        return within_look_ahead(self._look_without_end())

    def foresee(self, after: int) -> Iterator[Line]:
        """The lines below the one of that number which need no waiting for. In a file, that is all of them."""
        for line in itertools.chain(self._seen[self._taken :], self._again()) if self._again else self.look():
            if line.number > after:
                after = line.number
                yield line

    def to_the_end(self, after: int) -> Iterator[Line]:
        """The lines below the last one taken, which has that number. Raises `TooFarAhead`.

        Those still to come on a pipe are left out, since its writer may be waiting for an answer.
        """
        if self._again:
            yield from self.foresee(after)
            return
        characters = 0
        for count, line in enumerate(self._look_without_end()):
            characters += len(line.text)
            if count >= MAX_HELD_LINES or characters > MAX_HELD_CHARACTERS:
                raise TooFarAhead
            yield line

    def take(self) -> Line | None:
        if self._taken == len(self._seen):
            self._seen.clear()
            self._taken = 0
            return next(self._rest, None)
        self._taken += 1
        return self._seen[self._taken - 1]

    def _look_without_end(self) -> Iterator[Line]:
        for at in itertools.count(self._taken):
            if at == len(self._seen):
                self._seen += itertools.islice(self._rest, 1)
            if at == len(self._seen):
                return
            yield self._seen[at]


def within_look_ahead(lines: Iterable[Line]) -> Iterator[Line]:
    characters = 0
    for count, line in enumerate(itertools.islice(lines, LOOK_AHEAD_LINES), 1):
        yield line
        characters += len(line.text)
        if characters > LOOK_AHEAD_CHARACTERS and count >= _FEWEST_LINES_AHEAD:
            return


def has_open_quote(text: str) -> bool:
    """Whether the text ends inside a quoted cell. A quote within a cell, as in 12", opens none."""
    last = text.rfind('"')
    cannot_open = last < 0 or text[last - 1 : last].isalnum()  # a quick way out for most lines
    return not cannot_open and not all(_QUOTED_CELL.findall(text))


def whole_rows(lines: Iterator[Line], longest: int) -> Iterator[Line]:
    """Joins the lines of quoted cells, as RFC 4180 has them. A quote that is never closed spoils only its own line."""
    put_back: deque[Line] = deque()

    def take() -> Line | None:
        return put_back.popleft() if put_back else next(lines, None)

    while line := take():
        if len(line.text) > longest:
            raise BadFile(f"it is longer than the limit of {longest:,} characters for this model", line.number)
        if line.cells is None and has_open_quote(line.text):
            taken, is_closed = _rest_of_row(line, iter(take, None), longest)
            if is_closed:  # the line numbers show where empty lines stood
                pairs = itertools.pairwise([line, *taken])
                texts = ("\n" * (lower.number - upper.number) + lower.text for upper, lower in pairs)
                line = line._replace(text=line.text + "".join(texts))
            else:
                put_back.extendleft(reversed(taken))
        yield line


def _rest_of_row(first: Line, lines: Iterator[Line], longest: int) -> tuple[list[Line], bool]:
    """Takes lines until the row's quotes are closed, or cannot be any more. Returns them, and whether they are."""
    taken = []
    characters = 0
    for line in lines:
        taken.append(line)
        characters += len(line.text)
        is_too_long = characters + line.number - first.number > longest
        if is_too_long or not _REST_OF_CELL.match(line.text):
            break
        if not has_open_quote('"' + line.text):
            return taken, True
    return taken, False
