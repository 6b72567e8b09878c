"""Find the one decimal mark that a table has, before any number that depends on it is read."""

import re
from dataclasses import dataclass

from streamsketch.files.costs.table.cells import StoredNumber, cells_of, parse_number
from streamsketch.files.costs.table.lines import Lines, TooFarAhead
from streamsketch.files.costs.table.options import DecimalMark
from streamsketch.files.costs.table.readings import Reading, SeveralReadings
from streamsketch.files.source import Line, quote

_DECISIVE_ROWS = 2
"""The vote on the decimal mark ends once one mark leads by the cells of more than so many rows."""
_SHOWS_NO_MARK = re.compile(r"(?:-?+(?:[1-9]\d{0,2}+[.,]\d{3}|\d++)(?:;|$))*+")
_READINGS = [
    Reading("a number with a decimal point or thousands set off by commas", "--decimal point"),
    Reading("one with a decimal comma or thousands set off by points", "--decimal comma"),
]


@dataclass(frozen=True)
class MarkSearch:
    lines: Lines
    delimiter: str
    cells: list[int]
    """Those of a row that hold numbers."""

    def find(self, texts: list[str], line: Line) -> DecimalMark | None:
        """The mark for the numbers of this line and of all below it. None if these numbers need none.

        The majority of the next rows decides. Failing that, the delimiter's usual mark holds unless contradicted.
        """
        written = "".join(text for text in texts if not isinstance(text, StoredNumber))
        if "." not in written and "," not in written:
            return None
        lead = _lead_of_points(texts)
        unclear = [text.strip() for text in texts if _is_unclear(text)]
        if not (lead or unclear):
            return None
        # Clear points between commas or tabs are too usual to wait for more rows, which a live pipe may never send.
        has_usual_points = self._usual_mark == "." and "," not in written and (lead > 0 or self.delimiter == ",")
        if not has_usual_points:
            lead = self._vote(lead)
        if lead:
            return _mark_with(lead)
        if unclear:
            self._check_usual_mark(unclear, line)
        return self._usual_mark

    @property
    def _usual_mark(self) -> DecimalMark:
        return "," if self.delimiter == ";" else "."

    def _vote(self, lead: int) -> int:
        for later in self.lines.look():
            lead += self._lead_in(later)
            if abs(lead) > _DECISIVE_ROWS * len(self.cells):
                break
        return lead

    def _check_usual_mark(self, unclear: list[str], line: Line) -> None:
        """Raises `SeveralReadings` unless these numbers have the usual mark, and the rest of the table agrees."""
        for text in unclear:
            if self._usual_mark not in text:
                raise SeveralReadings(f"{quote(text)} is ambiguous", _READINGS, line.number)
        doubt = f"{quote(unclear[0])} is ambiguous"
        try:
            clear = next(filter(self._lead_in, self.lines.to_the_end(after=line.number)), None)
        except TooFarAhead:
            raise SeveralReadings(f"{doubt}, as are all the rows that can be held", _READINGS, line.number) from None
        if clear and _mark_with(self._lead_in(clear)) != self._usual_mark:
            cause = f"line {clear.number} has another decimal mark"
            raise SeveralReadings(f"{doubt}, since {cause}", _READINGS, line.number)

    def _lead_in(self, line: Line) -> int:
        cells = cells_of(line, self.delimiter)
        return _lead_of_points([cells[cell] for cell in self.cells if cell < len(cells)])


def _mark_with(lead_of_points: int) -> DecimalMark:
    return "." if lead_of_points > 0 else ","


def _lead_of_points(cells: list[str]) -> int:
    """How many more cells need a decimal point than a comma."""
    if _SHOWS_NO_MARK.fullmatch(";".join(cells)):  # a whole file may be like this, so it is seen quickly
        return 0
    return sum((parse_number(cell, ".") is not None) - (parse_number(cell, ",") is not None) for cell in cells)


def _is_unclear(cell: str) -> bool:
    """Whether it is like 1,234, which is another number with each mark."""
    with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
    return with_point is not None and with_comma is not None and abs(with_point - with_comma) > 0
