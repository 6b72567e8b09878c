"""Read a table in which a request has several rows. They may stand anywhere, so all are held until the file ends."""

from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.files.costs.table.cells import UncalculatedFormula, cell_at, cells_of
from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.numbers import BadCells, NumberReader
from streamsketch.files.costs.table.top import TableTop
from streamsketch.files.source import BadFile
from streamsketch.model.keys import Key

MAX_LONG_ROWS = 2**25
MAX_LONG_IDS = 2**20


class HeldRows(NamedTuple):
    keys: dict[TableColumn, Key]
    values: FloatArray
    line_numbers: IntArray
    faults: dict[int, str]
    """What is wrong with each row whose numbers cannot be read."""

    def first_fault(self, rows: IntArray) -> int | None:
        return next(filter(self.faults.__contains__, rows.tolist()), None) if self.faults else None


def hold_rows(
    lines: Lines,
    top: TableTop,
    ids: list[TableColumn],
    name: TableColumn | None,
    numbers: NumberReader,
    lifting_signs: Callable[[list[str]], FloatArray],
) -> HeldRows:
    """The `ids` and the `name` become keys. `lifting_signs` gives those of the numbers in a row's cells."""
    columns = [*sorted(ids, key=lambda column: column.cell), *([name] if name else [])]
    codes: list[dict[str, int]] = [{} for _ in columns]
    row_codes, values, line_numbers = array("q"), array("d"), array("q")
    faults: dict[int, str] = {}
    labels = [""] * len(columns)
    while line := lines.take():
        cells = cells_of(line, top.delimiter)
        if not top.is_row(line, cells) or line.text.startswith("# "):
            continue
        with_formula = [
            column for column in ids if isinstance(cells[min(column.cell, len(cells) - 1)], UncalculatedFormula)
        ]
        if with_formula:
            raise BadFile(f"{with_formula[0]} holds a formula that has never been calculated", line.number)
        labels = _filled([cell_at(cells, column.cell) for column in columns], labels, len(ids))
        row_codes.extend(known.setdefault(label, len(known)) for known, label in zip(codes, labels, strict=True))
        signs = lifting_signs(cells)
        try:
            values.extend(numbers.read(cells, top.width, line, signs))
        except BadCells as error:
            faults[len(line_numbers)] = str(error)
            values.extend([np.nan] * len(signs))
        line_numbers.append(line.number)
        check_size(len(line_numbers), max(len(faults), 0, *map(len, codes)))
    by_row = np.asarray(row_codes).reshape(len(line_numbers), len(columns))
    keys = {column: Key(column.heading, list(codes[at]), by_row[:, at]) for at, column in enumerate(columns)}
    return HeldRows(keys, np.asarray(values).reshape(-1, numbers.count), np.asarray(line_numbers), faults)


def _filled(labels: list[str], above: list[str], ids: int) -> list[str]:
    """An empty id is that of the row above, as under a merged cell, unless an id to its left has changed."""
    for at in range(ids):
        if labels[at] not in ("", above[at]):
            break
        labels[at] = above[at]
    return labels


def check_size(rows: int, ids: int) -> None:
    if rows > MAX_LONG_ROWS or ids > MAX_LONG_IDS:
        raise BadFile(
            f"a long or tidy table may have {MAX_LONG_ROWS:,} rows and {MAX_LONG_IDS:,} ids; "
            "split it, or pivot it so that each cost is one row"
        )
