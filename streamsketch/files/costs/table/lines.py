"""The lines of a table, with a bounded look-ahead."""

import itertools
import re
from collections.abc import Iterator

from streamsketch.files.source import BadFile, Line

LOOK_AHEAD_LINES = 200
LOOK_AHEAD_CHARACTERS = 2**22

_FEWEST_LINES_AHEAD = 4
"""So many lines can be looked at however long they are, which is enough for a title, a header and two rows."""
_LINES_IN_A_CELL = 10
"""A quoted cell may run over so many further lines."""
_CLOSES_CELL = re.compile(r'(?:[^"]|"")*+"([,;|\t]|$)')


class Lines:
    """Lines that can be looked at before they are taken. Looking reads no further than it must, for live pipes."""

    def __init__(self, lines: Iterator[Line]) -> None:
        self._rest = lines
        self._seen: list[Line] = []

    def look(self) -> Iterator[Line]:
        characters = 0
        for at in range(LOOK_AHEAD_LINES):
            if at == len(self._seen):
                self._seen += itertools.islice(self._rest, 1)
            has_ended = at == len(self._seen)
            has_seen_enough = characters > LOOK_AHEAD_CHARACTERS and at >= _FEWEST_LINES_AHEAD
            if has_ended or has_seen_enough:
                return
            characters += len(self._seen[at].text)
            yield self._seen[at]

    def take(self) -> Line | None:
        return self._seen.pop(0) if self._seen else next(self._rest, None)


def whole_rows(text: Iterator[Line], longest: int) -> Iterator[Line]:
    """Joins the lines of a quoted cell. A quote that is never properly closed spoils only its own line."""
    lines = Lines(text)
    while line := lines.take():
        if len(line.text) > longest:
            raise BadFile(f"it is longer than the limit of {longest:,} characters for this model", line.number)
        has_open_quote = line.cells is None and line.text.count('"') % 2 == 1
        yield _with_rest_of_cell(line, lines) if has_open_quote else line


def _with_rest_of_cell(line: Line, lines: Lines) -> Line:
    """Takes the lines up to the next quote, if that quote ends a cell."""
    texts = [line.text]
    for later in itertools.islice(lines.look(), _LINES_IN_A_CELL):
        texts.append(later.text)
        if '"' in later.text:
            if not _CLOSES_CELL.match(later.text):
                return line
            for _ in texts[1:]:
                lines.take()
            return line._replace(text="\n".join(texts))
    return line
