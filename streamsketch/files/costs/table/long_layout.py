"""Which columns of a long table hold the names and the values. `long_ids.py` finds the ids among the others.

A long table has a row for each number, and the rows that share an id make up one request:

    day,crop,price
    monday,wheat,3
    monday,corn,2

A transposed table is a long one with a column of values for each request.
"""

from operator import attrgetter
from typing import NamedTuple

from streamsketch.files.costs.table import headings
from streamsketch.files.costs.table.cells import is_number
from streamsketch.files.costs.table.columns import TableColumn, narrowed
from streamsketch.files.costs.table.given_columns import GivenColumns
from streamsketch.files.costs.table.readings import Reading, SeveralReadings
from streamsketch.files.source import BadFile
from streamsketch.model.request_names import RequestNames

_MOST_LISTED = 3


class ValueChoice(NamedTuple):
    columns: list[TableColumn]
    reading: Reading = Reading("", "")
    """Empty if it is the only choice."""


class LongLayout(NamedTuple):
    name: TableColumn
    values: list[TableColumn]
    """Unless the table is transposed, these are the columns that could hold the values, and only one of them does."""
    labels: list[TableColumn]
    """The columns that could be a part of the id."""
    given_ids: list[TableColumn]
    """Those of the labels that the user has named as the id."""
    rivals: list[TableColumn]
    """Those of the labels that compete for the values. They are ids only if the rows cannot do without them."""
    is_transposed: bool

    @property
    def is_in_doubt(self) -> bool:
        """Whether several columns could hold the values."""
        return len(self.values) > 1 and not self.is_transposed

    @property
    def is_pandas_series(self) -> bool:
        return [column.heading for column in self.values] == ["0"]

    @property
    def end_of_index(self) -> int:
        """The labels before this cell stand where ids do."""
        return self.values[0].cell if self.is_pandas_series else self.name.cell

    @property
    def doubt(self) -> str:
        listed = ", ".join(map(str, self.values[:_MOST_LISTED]))
        problem = f"it has {listed} for values" if self.is_in_doubt else "it can be read in several ways"
        return f"{_describe(self.name)}, but {problem}"

    def value_choices(self, proven_ids: list[TableColumn]) -> list[ValueChoice]:
        """The choices that are left once some columns have turned out to be ids."""
        left = self._replace(values=narrowed(self.values, lambda column: column not in proven_ids))
        return left.possible_choices() if left.is_in_doubt else [ValueChoice(left.values)]

    def possible_choices(self) -> list[ValueChoice]:
        """Each column that could hold the values, and all of them at once. The likelier comes first."""
        single = [
            ValueChoice([column], Reading(f"a long one with the values in {column}", column.option("--value-column")))
            for column in self.values[:_MOST_LISTED]
        ]
        transposed = ValueChoice(self.values, Reading("transposed, with a request in each column", "--transposed"))
        return [transposed, *single] if self.name.cell == 0 else [*single, transposed]


def announces_long_table(header: list[str]) -> bool:
    return any(map(headings.NAME.fullmatch, header)) and any(map(headings.VALUE.fullmatch, header))


def column_of_names(columns: list[TableColumn], header: list[str], names: RequestNames) -> TableColumn | None:
    """The names may be misspelt, and ids may look like names. Then the headings decide."""
    texts = [column for column in columns if column.holds_text]
    most = max((column.share_of(names) for column in texts), default=0)
    if not most:
        return _column_without_names(texts, header, names)
    first, *others = narrowed(
        texts,
        lambda column: 2 * column.share_of(names) > most,
        lambda column: not (column.names_an_occasion or column.is_called_id),
        lambda column: headings.NAME.fullmatch(column.heading),
    )
    if others:
        other = others[0]
        readings = [Reading(str(first), other.option("--id-column")), Reading(str(other), first.option("--id-column"))]
        raise SeveralReadings(f"the column of the model's {names.entry}s is ambiguous", readings)
    return first


def _column_without_names(texts: list[TableColumn], header: list[str], names: RequestNames) -> TableColumn | None:
    """The first rows may have only misspelt names, or only those of whole arrays."""
    found = []
    if announces_long_table(header):
        found = [column for column in texts if headings.NAME.fullmatch(column.heading)]
    elif header and not any(map(names.meanings, header)):
        found = [column for column in texts if all(map(names.means_an_array, column.sample))]
    return found[-1] if found else None


def long_layout(given: GivenColumns, name: TableColumn, is_transposed: bool) -> LongLayout:
    others = [column for column in given.free if column is not name]
    values = given.values or _possible_values(others, name, is_transposed)
    is_in_doubt = len(values) > 1 and not is_transposed
    chosen = set() if is_in_doubt else set(values)
    labels = [column for column in others if column not in chosen]
    user_chooses = is_in_doubt or given.values
    rivals = [column for column in labels if user_chooses and _is_rival(column, name)]
    # A table may have thousands of columns of numbers, and to hold them all as labels would be slow.
    labels = sorted({*given.ids, *labels} - {*rivals[_MOST_LISTED:]}, key=attrgetter("cell"))
    return LongLayout(name, values, labels, given.ids, rivals[:_MOST_LISTED], is_transposed)


def _possible_values(columns: list[TableColumn], name: TableColumn, is_transposed: bool) -> list[TableColumn]:
    numeric = [column for column in columns if column.is_called_value or any(map(is_number, column.sample))]
    if not numeric:
        raise BadFile(f"{_describe(name)}, but it has no values")
    numeric = narrowed(numeric, lambda column: column.holds_numbers or column.is_called_value)
    if is_transposed:
        return narrowed(numeric, lambda column: column.cell > name.cell)
    return _by_heading(narrowed(numeric, lambda column: not _is_label(column, name)))


def _by_heading(columns: list[TableColumn]) -> list[TableColumn]:
    """A heading such as price settles which column holds the values, unless another one could mean a price too."""
    are_numbered = sum(is_number(column.heading) for column in columns) > 1  # then 0 is no heading of a Series
    columns = narrowed(columns, lambda column: not column.is_called_quantity)
    claiming = [column for column in columns if column.is_like_a_value]
    is_settled = len(claiming) == 1 and claiming[0].is_called_value and not are_numbered
    return claiming if is_settled else columns


def _is_label(column: TableColumn, name: TableColumn) -> bool:
    """Whether a column of numbers is an id or a note, by its heading or because it stands before the names."""
    has_repeats = len(set(column.sample)) < len(column.sample)
    is_measurement = column.has_fractions and column.heading and not has_repeats
    is_leading = column.cell < name.cell and not column.is_like_a_value
    return column.is_like_an_id or column.is_called_note or (is_leading and not is_measurement)


def _is_rival(column: TableColumn, name: TableColumn) -> bool:
    """Whether the user passes over this column by choosing another one for the values."""
    stands_like_values = column.cell > name.cell or column.is_like_a_value
    return column.holds_numbers and stands_like_values and not column.is_like_an_id


def _describe(name: TableColumn) -> str:
    return f"this is a long table, with the model's names in column {name.cell + 1}"
