"""The lines of a table, with a bounded look-ahead."""

import itertools
import re
from collections.abc import Iterator

from streamsketch.files.source import BadFile, Line

LOOK_AHEAD_LINES = 200
LOOK_AHEAD_CHARACTERS = 2**22

_LINES_IN_A_CELL = 10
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
            if at == len(self._seen) or (characters > LOOK_AHEAD_CHARACTERS and at > 3):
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
        if line.cells is None and line.text.count('"') % 2:
            for count, later in enumerate(itertools.islice(lines.look(), _LINES_IN_A_CELL), 1):
                if '"' in later.text:
                    rest = [lines.take() for _ in range(count)] if _CLOSES_CELL.match(later.text) else []
                    line = line._replace(text="\n".join(part.text for part in (line, *rest) if part))
                    break
        yield line
