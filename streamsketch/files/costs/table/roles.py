"""The roles that a table's columns can have. A layout gives each column one."""

import logging
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.options import TableOptions
from streamsketch.files.source import BadFile, quote
from streamsketch.model.names import folded

log = logging.getLogger(__name__)


class Role(Enum):
    VALUE = auto()
    NAME = auto()
    """It holds the model's names, in a long table."""
    ID = auto()
    LIKELY_ID = auto()
    """In a long table: an id, unless it cuts up what would be a sound request without it."""
    NOTE = auto()
    """It is left out, with a warning. In a long or tidy table, it may turn out to be needed after all."""
    NOTHING = auto()
    """It is empty, or the user has said to ignore it."""


Roles = dict[TableColumn, Role]


class TableLayout(NamedTuple):
    roles: Roles
    """In the order of the columns."""
    names: dict[int, str]
    """The model's name for each cell with a value, which in a tidy table may be an array's. Empty for a long table."""

    def having(self, *roles: Role) -> list[TableColumn]:
        return [column for column, role in self.roles.items() if role in roles]

    def warn_of_notes(self, source: str, used: Sequence[TableColumn] = ()) -> None:
        for column in self.having(Role.NOTE):
            if column not in used and not column.is_row_number:
                log.warning("%s: column %d, %s, is ignored", source, column.cell + 1, quote(column.heading))


def given_roles(columns: list[TableColumn], options: TableOptions) -> Roles:
    """What the options say. They give a column by its heading, or else by its number from 1."""
    choices = {Role.ID: options.id_column, Role.VALUE: options.value_column, Role.NOTHING: options.ignore_column}
    roles: Roles = {}
    for role, choice in choices.items():
        for text in [choice] if isinstance(choice, str) else choice or []:
            found = [column for column in columns if folded(column.heading) == folded(text)]
            found = found or [column for column in columns if str(column.cell + 1) == text]
            if not found:
                raise BadFile(f"the header has no {'id ' * (role is Role.ID)}column {quote(text)}")
            roles |= dict.fromkeys(found, role)
    return roles


def narrowed(columns: Iterable[TableColumn], *tests: Callable[[TableColumn], object]) -> list[TableColumn]:
    """Each test in turn rules out the columns that fail it, unless all do."""
    left = list(columns)
    for test in tests:
        left = list(filter(test, left)) or left
    return left
