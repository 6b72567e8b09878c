"""What a column's heading and its first cells say about it."""

import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from streamsketch.files.costs.table import headings
from streamsketch.files.costs.table.cells import cell_at, is_fraction, is_number
from streamsketch.files.source import quote
from streamsketch.model.names import words_of
from streamsketch.model.request_names import RequestNames

_CURRENCY_CODE = re.compile(r"\b(EUR|USD|GBP|CHF)\b")
# What people and spreadsheets write for a missing number, such as -, n/a or #DIV/0!.
_MISSING_VALUE = re.compile(r"-+|\?|n/?a|null|none|#.*[!?]|#n/a", re.IGNORECASE)
_WITH_UNIT = re.compile(r"[+-]?\d[\d.,]*+\s*+[^\d\s:/-]\D*")
_DATE = re.compile(r"\d{4}-\d\d|\d\d?[./]\d\d?[./]\d\d")
_MOST_CHOICES = 4


@dataclass(frozen=True, eq=False)
class TableColumn:
    cell: int
    """Its position in a row, counted from 0."""
    heading: str
    rows: list[list[str]]
    """The first rows of the table."""
    is_stored_index: bool = False
    """The file itself says that the column holds ids."""
    is_plain_index: bool = False
    """It stands where pandas writes an index that has one level."""

    def __str__(self) -> str:
        return quote(self.heading) if self.heading else f"column {self.cell + 1}"

    def option(self, flag: str) -> str:
        """The option that gives this column, as the user would type it."""
        return f"{flag} {quote(self.heading) if self.heading else self.cell + 1}"

    @cached_property
    def sample(self) -> list[str]:
        """The cells that are not empty."""
        return list(filter(None, (cell_at(row, self.cell) for row in self.rows)))

    @cached_property
    def holds_numbers(self) -> bool:
        """Ids such as base, 1, 2 are no numbers, but prices such as tbd, 1.5, 2.5 are."""
        known = list(itertools.filterfalse(_MISSING_VALUE.fullmatch, self.sample))
        if not known:
            return bool(self.sample)
        return is_number(_CURRENCY_CODE.sub("", known[0])) or (
            self.has_fractions and 2 * sum(map(is_number, known)) >= len(known)
        )

    @property
    def holds_text(self) -> bool:
        return bool(self.sample) and not self.holds_numbers

    def share_of(self, names: RequestNames) -> float:
        """The share of its cells that hold one of the model's names."""
        return len(name_cells(self.sample, names)) / max(len(self.sample), 1)

    def is_mostly(self, names: RequestNames) -> bool:
        return 2 * self.share_of(names) > 1

    @property
    def holds_amounts(self) -> bool:
        """Such as 12 kg or 5%, which are faulty as numbers."""
        return bool(self.sample) and bool(_WITH_UNIT.fullmatch(self.sample[0]))

    @cached_property
    def has_fractions(self) -> bool:
        return any(map(is_fraction, self.sample))

    @property
    def counts_rows(self) -> bool:
        """Whether each row has a whole number other than that above it."""
        is_whole = len(self.sample) == len(self.rows) and all(map(str.isdecimal, self.sample))
        return is_whole and all(upper != lower for upper, lower in itertools.pairwise(self.sample))

    @property
    def is_row_number(self) -> bool:
        """pandas writes its index even where that only numbers the rows."""
        return self.is_unnamed and (self.is_plain_index or bool(self.heading)) and self.counts_rows

    @property
    def is_unnamed(self) -> bool:
        return bool(headings.UNNAMED.fullmatch(self.heading))

    @property
    def is_called_id(self) -> bool:
        return self.heading.lower() == "id"

    @property
    def is_called_note(self) -> bool:
        return bool(headings.NOTE.fullmatch(self.heading))

    @property
    def is_called_value(self) -> bool:
        return bool(headings.VALUE.fullmatch(self.heading))

    @property
    def is_called_quantity(self) -> bool:
        return bool(headings.QUANTITY.fullmatch(self.heading))

    @property
    def is_like_a_value(self) -> bool:
        """By its heading, such as start cost or EUR/t."""
        return bool(headings.LIKE_A_VALUE.search(self.heading))

    @property
    def names_an_occasion(self) -> bool:
        """Whether it holds dates, or its heading has a word such as day or scenario."""
        holds_dates = any(map(_DATE.match, self.sample[:1]))
        return holds_dates or any(map(headings.OCCASION.fullmatch, words_of(self.heading)))

    @property
    def is_like_an_id(self) -> bool:
        """By its heading, such as date, scenario_id or runID. Among other words, the cells have to bear that out."""
        if self.is_stored_index or headings.ID_WORD.fullmatch(self.heading):
            return True
        has_only_id_words = all(map(headings.ID_WORD.fullmatch, words_of(self.heading)))
        is_count = not self.holds_numbers or "0" in self.sample or "1" in self.sample
        is_borne_out = not self.has_fractions and (is_count or not headings.ID_OR_VALUE.search(self.heading))
        return bool(headings.ENDS_IN_ID_WORD.fullmatch(self.heading)) and (has_only_id_words or is_borne_out)


def columns_of(header: list[str], width: int, rows: list[list[str]], index_width: int = 0) -> list[TableColumn]:
    """Without those that have neither a heading nor cells, as beside an indented table."""
    columns = [TableColumn(cell, cell_at(header, cell), rows, cell < index_width) for cell in range(width)]
    columns = [column for column in columns if column.heading or column.sample or (not header and column.cell)]
    if columns and cell_at(header, columns[0].cell + 1):
        columns[0] = replace(columns[0], is_plain_index=True)
    return columns


def narrowed(columns: Iterable[TableColumn], *tests: Callable[[TableColumn], object]) -> list[TableColumn]:
    """Each test in turn rules out the columns that fail it, unless all do."""
    left = list(columns)
    for test in tests:
        left = list(filter(test, left)) or left
    return left


def options_for(flag: str, columns: Iterable[TableColumn]) -> str:
    return " ".join(column.option(flag) for column in columns)


def name_cells(row: list[str], names: RequestNames) -> list[int]:
    """The cells that hold one of the model's names. A number does not count, even if a column is called that."""
    return [cell for cell, text in enumerate(row) if names.candidates(text) and not is_number(text)]


def may_be_a_heading(cell: str) -> bool:
    """And not rather a date, or a faulty or missing number."""
    return not cell.strip()[:1].isdigit() and not _MISSING_VALUE.fullmatch(cell.strip())


def describe_ambiguous(text: str, names: RequestNames) -> str:
    choices = " or ".join(quote(names.names[position]) for position in names.candidates(text)[:_MOST_CHOICES])
    return f"{quote(text)} is ambiguous: it could be {choices}; match the letter case"
