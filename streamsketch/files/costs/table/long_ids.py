"""Which columns make up the id of a long table, as the whole of it shows.

- A column *claims* to be an id by its heading, or by standing before the names.
- A column is *needed* if some request would have a name twice without it.
- Ids are *complete* if they give each request every name of the table, once.

A column that is not needed may still be a part of the id. But if it cuts requests into pieces, the table has two
readings: with that column and without it.
"""

from collections.abc import Container, Iterator
from typing import NamedTuple

from streamsketch.files.costs.table import headings
from streamsketch.files.costs.table.columns import TableColumn, narrowed, options_for
from streamsketch.files.costs.table.long_layout import LongLayout
from streamsketch.files.costs.table.readings import Reading
from streamsketch.model.keys import Key, count_groups

Columns = list[TableColumn]


class IdChoice(NamedTuple):
    columns: Columns
    reading: Reading = Reading("", "")
    """Empty if it is the only choice."""


def claimed_ids(labels: Columns, layout: LongLayout) -> Columns:
    """The user's choice outranks a column called id, which outranks all others."""
    return layout.given_ids or narrowed(claiming_columns(labels, layout), _is_the_id)


def claiming_columns(labels: Columns, layout: LongLayout) -> Columns:
    plain = [column for column in _possible_ids(labels, layout) if not column.is_row_number]
    return [column for column in plain if column.cell < layout.end_of_index or column.is_like_an_id]


def _possible_ids(labels: Columns, layout: LongLayout) -> Columns:
    return [column for column in labels if not (_is_note(column) or column in layout.rivals)]


def _is_note(column: TableColumn) -> bool:
    return column.is_called_note or column.is_called_quantity


def _is_the_id(column: TableColumn) -> bool:
    """A database has a column called id too, but that one only numbers the rows."""
    return column.is_called_id and not column.counts_rows


class LongIds:
    """`keys` has the cells of the layout's labels, and `names` the name in each row."""

    def __init__(self, layout: LongLayout, keys: dict[TableColumn, Key], names: Key) -> None:
        self._layout = layout
        self._keys = keys
        self._names = names
        self._rows = len(names.codes)
        self._name_count = self._entries([])

    def choices(self, without: Container[TableColumn]) -> Iterator[IdChoice]:
        """Each way to make ids of the other labels. Each further one ignores the columns that cut the one before."""
        if self._layout.given_ids:
            yield IdChoice(self._layout.given_ids)
            return
        labels = [column for column in self._layout.labels if column not in without]
        ignored: Columns = []
        ids, cutting = self._ids_among(labels)
        while cutting:
            yield self._choice(ids, options_for("--id-column", ids))
            ignored += cutting
            ids, cutting = self._ids_among([column for column in labels if column not in ignored])
        # Beside a column called id that tells all the requests apart, no other is a part of the id.
        ids = narrowed(ids, lambda column: column.is_called_id and self._requests([column]) == self._requests(ids))
        yield self._choice(ids, options_for("--ignore-column", ignored)) if ignored else IdChoice(ids)

    def proven(self) -> Columns:
        """The columns that must be ids, whatever their headings: several names fall into complete requests by them."""
        labels = self._layout.given_ids or self._layout.labels
        needed = self._needed(labels)
        return needed if self._name_count > 1 and self._are_complete(needed, labels) else []

    def _choice(self, ids: Columns, options: str) -> IdChoice:
        meaning = f"a request for each label in {' and '.join(map(str, ids))}" if ids else "one request"
        return IdChoice(ids, Reading(meaning, options))

    def _ids_among(self, labels: Columns) -> tuple[Columns, Columns]:
        """The likeliest ids, and those of them that cut requests into pieces."""
        claimed = claimed_ids(labels, self._layout)
        if claimed and self._are_complete(claimed, labels):
            return claimed, []
        needed = self._needed(labels)
        ids = claimed or self._unclaimed_ids(labels, needed)
        if self._are_complete(needed, labels):
            ids = sorted({*ids, *needed}, key=labels.index)
        elif not claimed and self._requests(ids) == self._rows:
            needed = []  # any column that numbers the rows would tell them apart, so this proves nothing
        is_cut = self._requests(ids) > self._requests(needed)
        return ids, [column for column in ids if is_cut and column not in needed]

    def _unclaimed_ids(self, labels: Columns, needed: Columns) -> Columns:
        """Where no column claims to be an id, any other could be one. Row numbers are the last resort."""
        if needed:
            return [column for column in needed if not _is_note(column)]
        return narrowed(_possible_ids(labels, self._layout), lambda column: not column.is_row_number)[:1]

    def _needed(self, labels: Columns) -> Columns:
        """Leaves out one column after another, the least likely first, as long as no more rows fall together."""
        most_entries = self._entries(labels)
        certain = list(filter(self._is_certain, claimed_ids(labels, self._layout)))
        needed = labels
        for column in sorted(labels, key=self._likelihood):
            others = [other for other in needed if other is not column]
            if column not in certain and self._entries(others) == most_entries:
                needed = others
        return needed

    def _is_certain(self, column: TableColumn) -> bool:
        """Such a column is an id even if each request changes only one name."""
        is_leading_occasion = column.cell < self._layout.name.cell and column.names_an_occasion
        return _is_the_id(column) or is_leading_occasion or bool(headings.SCENARIO.fullmatch(column.heading))

    def _likelihood(self, column: TableColumn) -> tuple[bool, int, bool, int]:
        """A likely id is no note, has few labels, is no row number, and stands to the left, in that order."""
        return not _is_note(column), -len(self._keys[column].labels), not column.is_row_number, -column.cell

    def _are_complete(self, ids: Columns, labels: Columns) -> bool:
        """A row that is repeated in all its `labels` spoils only its own request, so it does not count."""
        return self._entries(labels) == self._entries(ids) == self._requests(ids) * self._name_count

    def _requests(self, ids: Columns) -> int:
        return count_groups(map(self._keys.__getitem__, ids), self._rows)

    def _entries(self, ids: Columns) -> int:
        """How many different pairs of an id and a name there are."""
        return count_groups([self._names, *map(self._keys.__getitem__, ids)], self._rows)
