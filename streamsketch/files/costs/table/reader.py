"""Read costs from a delimited table, one cost a row."""

import logging
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import DecimalMark, count_marks, is_number, parse_number, split_cells
from streamsketch.files.costs.table.layout import Layout, TableOptions, find_layout
from streamsketch.files.costs.table.lines import Lines, whole_rows
from streamsketch.files.source import Line, Unreadable, quote
from streamsketch.lp.model import INFINITE, Model
from streamsketch.lp.names import NameIndex

log = logging.getLogger(__name__)

_SUMMARY_IDS = ("total", "totals", "grand total", "sum", "average")


class _BadCells(Exception):
    """Why one row is no cost."""


def read_table(text: Iterator[Line], source: str, model: Model, options: TableOptions) -> Iterator[CostRow | BadRow]:
    longest = 2**20 + sum(len(name) + 100 for name in model.column_names)
    lines = Lines(whole_rows(text, longest))
    names = NameIndex(model.column_names)
    layout = find_layout(lines, names, options, source)
    if layout is None:
        return
    table = _Table(lines, layout, model, names, options.decimal)
    while line := lines.take():
        cells = split_cells(line.text, layout.delimiter)
        if line.number < layout.first_line or not cells or cells == layout.header:
            continue
        try:
            row = CostRow(table.id(cells), table.costs(cells, line), line.number)
        except _BadCells as error:
            table.refuse_other_header(cells, line)
            if not line.text.startswith("# "):
                yield BadRow(source, line.number, str(error))
            continue
        if str(row.id).lower() in _SUMMARY_IDS:
            log.warning("%s: line %d, %r, looks like a summary, but is read as a cost", source, line.number, row.id)
        yield row


class _Table:
    def __init__(self, lines: Lines, layout: Layout, model: Model, names: NameIndex, mark: DecimalMark | None) -> None:
        self._lines = lines
        self._layout = layout
        self._model = model
        self._names = names
        self._mark = mark
        self._cells = list(layout.columns)
        self._columns = np.array(list(layout.columns.values()))

    def id(self, cells: list[str]) -> str | None:
        return " ".join(cells[cell].strip() for cell in self._layout.id_cells if cell < len(cells)).strip() or None

    def costs(self, cells: list[str], line: Line) -> FloatArray:
        width = self._layout.width
        if len(cells) > width:
            raise _BadCells(f"the row has {len(cells)} values, but the table has {width} columns")
        if len(cells) <= self._cells[-1]:
            missing = next(cell for cell in self._cells if cell >= len(cells))
            raise _BadCells(f"{self._place(missing)} has no value: the row has only {len(cells)} of {width}")
        texts = [cells[cell] for cell in self._cells]
        self._mark = self._mark or self._find_mark(texts, line)
        costs = self._model.costs.copy()
        costs[self._columns] = self._numbers(texts)
        return costs

    def refuse_other_header(self, cells: list[str], line: Line) -> None:
        """Files that were joined end to end may order their columns differently."""
        named = [cell for cell, text in enumerate(cells) if self._names.candidates(text) and not is_number(text)]
        columns = {cell: self._names.candidates(cells[cell])[0] for cell in named}
        if columns != self._layout.columns and 2 * len(named) >= len(cells) and not any(map(is_number, cells)):
            raise Unreadable("a second header names other columns, or orders them differently", line.number)

    def _numbers(self, texts: list[str]) -> FloatArray | list[float]:
        joined = "".join(texts)
        if "_" not in joined and not (self._mark == "," and "." in joined):  # float() would misread those
            with suppress(ValueError):
                values = np.array([text.replace(",", ".") for text in texts] if self._mark == "," else texts, float)
                if (np.abs(values) < INFINITE).all():
                    return values
        return [self._number(text, cell) for text, cell in zip(texts, self._cells, strict=True)]

    def _number(self, text: str, cell: int) -> float:
        value = parse_number(text, self._mark or ".")
        if not text.strip():
            raise _BadCells(f"{self._place(cell)} is empty")
        if value is None:
            hint = f" with this file's decimal mark {self._mark!r}" if is_number(text) else ""
            raise _BadCells(f"{self._place(cell)} holds {quote(text.strip())}, which is not a number{hint}")
        if not abs(value) < INFINITE:
            raise _BadCells(f"{self._place(cell)} holds {quote(text.strip())}, not a finite number below {INFINITE:g}")
        return value

    def _place(self, cell: int) -> str:
        return f"column {cell + 1} ({quote(self._model.column_names[self._layout.columns[cell]])})"

    def _find_mark(self, texts: list[str], line: Line) -> DecimalMark | None:
        """The file's decimal mark, by the majority of the next rows if this one leaves room for doubt."""
        delimiter = self._layout.delimiter
        points, commas, unclear = count_marks(texts)
        if not (points or commas or unclear):
            return None
        if delimiter != ";" and not any("," in text for text in texts) and (points or delimiter == ","):
            return "."
        for later in self._lines.look():
            cells = split_cells(later.text, delimiter)
            more_points, more_commas, _ = count_marks(cells[cell] for cell in self._cells if cell < len(cells))
            points, commas = points + more_points, commas + more_commas
            if abs(points - commas) > 2 * len(texts):
                break
        if points != commas:
            return "." if points > commas else ","
        usual: DecimalMark = "," if delimiter == ";" else "."
        doubtful = [text for text in unclear if usual not in text]
        if doubtful:
            raise Unreadable(
                f"{quote(doubtful[0])} is ambiguous: its mark could set off decimals or thousands; "
                "give --decimal point or --decimal comma",
                line.number,
            )
        return usual
