"""Read a melted table: a long one whose names are those of whole arrays.

    day,hour,variable,value
    mon,0,price,31.5
    mon,0,load,120

It is turned into a tidy table, with a column for each name, and then read as one.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import cell_at
from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.held_rows import HeldRows, hold_rows
from streamsketch.files.costs.table.long_ids import claimed_ids, claiming_columns
from streamsketch.files.costs.table.long_layout import LongLayout
from streamsketch.files.costs.table.open_table import OpenTable
from streamsketch.files.costs.table.readings import SeveralReadings
from streamsketch.files.costs.table.tidy import tidy_requests, tidy_rows, widest_lifting_signs
from streamsketch.files.source import BadFile, on_line, quote
from streamsketch.model.keys import Key, group_numbers
from streamsketch.model.names import suggestion

_MOST_CELLS = 2**27
"""The tidy form has a cell for each name in each of its rows, whether the file has a number for it or not."""


def is_melted(table: OpenTable, layout: LongLayout) -> bool:
    return not layout.is_transposed and any(map(table.names.means_an_array, layout.name.sample))


def read_melted(table: OpenTable, layout: LongLayout) -> Iterator[CostRow | BadRow]:
    if layout.is_in_doubt:
        readings = [choice.reading for choice in layout.possible_choices() if len(choice.columns) == 1]
        raise SeveralReadings(layout.doubt, readings, table.top.line)
    ids = claimed_ids(layout.labels, layout)
    held = _hold_rows(table, layout, ids)
    names = _own_names(held, held.keys.pop(layout.name))
    with on_line(table.top.line):
        held = _pivoted(held, names)
        tidy = tidy_rows(held, names.labels, ids)
    yield from tidy_requests(held, tidy, ids)


def _hold_rows(table: OpenTable, layout: LongLayout, ids: list[TableColumn]) -> HeldRows:
    """Holds only the labels that may be an id or an axis. A unit, say, would keep apart the rows of one hour."""
    names = table.names
    kept = {*ids, *claiming_columns(layout.labels, layout)}
    table.warn_of_ignored(column for column in layout.labels if column not in kept and not column.is_called_note)

    @lru_cache(len(names.names))
    def signs_of(spelling: str) -> FloatArray:
        meanings = names.meanings(spelling)
        return widest_lifting_signs(table, meanings[:1]) if meanings else np.zeros(1)

    labels = [column for column in layout.labels if column in kept]
    numbers = table.number_reader([layout.values[0].cell], lambda cell: f"column {cell + 1}")
    return hold_rows(table, labels, ids, numbers, lambda row: signs_of(cell_at(row, layout.name.cell)), layout.name)


def _own_names(held: HeldRows, spellings: Key) -> Key:
    """The names as the model spells them. As in a header, an unknown one is a fault of the whole table."""
    names = held.table.names
    any_name = next(filter(None, spellings.labels))
    own = []
    for code, spelling in enumerate(spellings.labels):
        meanings = names.meanings(spelling or any_name)
        if not spelling:  # as in a row of totals, which spoils only its own request
            held.faults.update(dict.fromkeys(np.flatnonzero(spellings.codes == code).tolist(), "the row has no name"))
        if len(meanings) != 1:
            hint = suggestion(spelling, [*names.arrays, *names.names])
            line = held.line_numbers[int(np.argmax(spellings.codes == code))]
            raise BadFile(f"the model has no {names.entry} or array {quote(spelling)}{hint}", line)
        own += meanings
    labels, codes = np.unique(np.array(own, dtype=object), return_inverse=True)
    return Key(spellings.heading, labels.tolist(), codes[spellings.codes])


def _pivoted(held: HeldRows, names: Key) -> HeldRows:
    """The rows that agree in all their labels become one, with a column for each name."""
    groups = group_numbers(held.keys.values(), len(names.codes))
    _, first_of_group = np.unique(groups, return_index=True)
    first_rows, new_rows = np.unique(first_of_group[groups], return_inverse=True)
    shape = len(first_rows), len(names.labels)
    if shape[0] * shape[1] > _MOST_CELLS:
        raise BadFile(f"with a column for each name it would have over {_MOST_CELLS:,} cells; split it")
    values = np.full(shape, np.nan)
    values[new_rows, names.codes] = held.values[:, 0]
    counts = np.zeros(shape, np.int32)
    np.add.at(counts, (new_rows, names.codes), 1)
    faults = {}
    for row in np.flatnonzero((counts != 1).any(axis=1)).tolist():
        name = np.argmax(counts[row] != 1)
        faults[row] = f"{quote(names.labels[name])} has {counts[row, name]} rows with this line's labels, and needs one"
    line_numbers = np.asarray(held.line_numbers)[first_rows].tolist()
    for row, problem in held.faults.items():
        faults[int(new_rows[row])] = problem
        line_numbers[new_rows[row]] = held.line_numbers[row]
    keys = {column: key._replace(codes=key.codes[first_rows]) for column, key in held.keys.items()}
    return HeldRows(held.table, keys, values, line_numbers, faults)
