"""Answers as a table, one a row: CSV, an .xlsx workbook, or Parquet."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, ClassVar

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import optional_import
from streamsketch.files.costs.rows import Answered
from streamsketch.files.output import OutputError, as_text
from streamsketch.messages.cost_json import CostId
from streamsketch.model.answer import Answer, Status
from streamsketch.model.answer_columns import Extras, column_groups, may_be_infeasible
from streamsketch.model.names import distinct
from streamsketch.model.outputs import Outputs

_FIELDS = ("id", "status", "objective", "route", "hard")

# Excel's limits. It rounds a number with more digits.
_SHEET_ROWS = 2**20
_SHEET_COLUMNS = 2**14
_SHEET_DIGITS = 15
# What XML cannot hold, and text that already looks like the escape for it.
_ESCAPED_IN_A_SHEET = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ROW_GROUP_VALUES = 2**22
"""Rows for Parquet are held until they take the memory of so many numbers, which is 32 MiB."""
_ROW_OVERHEAD_VALUES = 50
"""The Python objects of a row that is held take about the memory of so many numbers."""


class AnswerTable(ABC):
    """Making one checks that it can be written, before any file is opened."""

    def __init__(self, outputs: Outputs, duals: bool, extras: Extras) -> None:
        self._groups = column_groups(outputs, duals, extras)
        self._has_reasons = may_be_infeasible(outputs.model)
        titles = [title for group in self._groups for title in group.titles]
        self._number_count = len(titles)
        self._header = distinct([*_FIELDS, *titles, *(["reason"] if self._has_reasons else [])])

    def begin(self, file: BinaryIO) -> None:
        self._file = file

    @abstractmethod
    def write(self, answers: Sequence[Answered]) -> None: ...

    def finish(self) -> None:
        self._file.flush()

    def _values(self, answer: Answer) -> FloatArray:
        return np.concatenate([group.values_of(answer) for group in self._groups])

    def _cells(self, answer: Answer, hard: object, as_cell: Callable[[str], Any]) -> list[Any]:
        """All but the id. None is an empty cell. `as_cell` keeps a reason, which quotes users' names, as text."""
        values = self._values(answer)
        is_missing = np.isnan(values)
        numbers = np.where(is_missing, None, values) if is_missing.any() else values  # type: ignore[call-overload]
        objective = answer.objective if answer.status is Status.OPTIMAL else None
        cells = [str(answer.status), objective, str(answer.route), hard, *numbers.tolist()]
        if self._has_reasons:
            cells.append(as_cell(answer.reason) if answer.reason else None)
        return cells


class CsvTable(AnswerTable):
    delimiter: ClassVar[str] = ","

    def begin(self, file: BinaryIO) -> None:
        super().begin(file)
        self._write_row(list(map(as_text, self._header)))

    def write(self, answers: Sequence[Answered]) -> None:
        for row, answer in filter(None, answers):
            cost_id = as_text(row.id) if isinstance(row.id, str) else row.id
            self._write_row([cost_id, *self._cells(answer, "true" if answer.hard else "false", as_text)])
        self._file.flush()

    def _write_row(self, cells: list[Any]) -> None:
        line = io.StringIO()
        csv.writer(line, delimiter=self.delimiter).writerow(cells)
        self._file.write(line.getvalue().encode())


class TsvTable(CsvTable):
    delimiter = "\t"


class WorkbookTable(AnswerTable):
    """The rows wait in a temporary file, and a sheet that is full is followed by another."""

    def __init__(self, outputs: Outputs, duals: bool, extras: Extras) -> None:
        super().__init__(outputs, duals, extras)
        self._openpyxl = optional_import("openpyxl", extra="xlsx", purpose="writing an .xlsx workbook")
        if len(self._header) > _SHEET_COLUMNS:
            raise OutputError(
                f"a sheet has {_SHEET_COLUMNS:,} columns, but the answers need {len(self._header):,}; "
                "choose fewer with --outputs, or write .parquet or .csv"
            )

    def begin(self, file: BinaryIO) -> None:
        super().begin(file)
        self._workbook = self._openpyxl.Workbook(write_only=True)
        self._add_sheet()

    def write(self, answers: Sequence[Answered]) -> None:
        for row, answer in filter(None, answers):
            if self._rows == _SHEET_ROWS:
                self._add_sheet()
            self._sheet.append([self._id_cell(row.id), *self._cells(answer, answer.hard, self._text)])
            self._rows += 1

    def finish(self) -> None:
        self._workbook.save(self._file)

    def _add_sheet(self) -> None:
        number = len(self._workbook.worksheets) + 1
        self._sheet = self._workbook.create_sheet("answers" if number == 1 else f"answers {number}")
        self._sheet.freeze_panes = "B2"
        self._sheet.append(list(map(self._text, self._header)))
        self._rows: int = 1

    def _id_cell(self, cost_id: CostId) -> Any:
        """A number stays a number, unless the sheet would round it."""
        if isinstance(cost_id, str) or len(str(cost_id)) > _SHEET_DIGITS:
            return self._text(str(cost_id))
        return cost_id

    def _text(self, text: str) -> Any:
        escaped = _ESCAPED_IN_A_SHEET.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
        cell = self._openpyxl.cell.WriteOnlyCell(self._sheet, escaped)
        cell.data_type = "s"  # openpyxl would make a formula of =A1, and an error of #N/A
        cell.number_format = "@"  # and so it stays text when it is edited
        return cell


class ParquetTable(AnswerTable):
    def __init__(self, outputs: Outputs, duals: bool, extras: Extras) -> None:
        super().__init__(outputs, duals, extras)
        self._parquet = optional_import("pyarrow.parquet", extra="parquet", purpose="writing a Parquet file")
        self._fields: list[tuple[Any, ...]] = []
        self._rows: list[FloatArray] = []
        self._reasons: list[str | None] = []

    def begin(self, file: BinaryIO) -> None:
        import pyarrow

        super().begin(file)
        kinds = ["string", "string", "float64", "string", "bool", *["float64"] * self._number_count]
        kinds += ["string"] if self._has_reasons else []
        self._schema = pyarrow.schema(zip(self._header, kinds, strict=True))
        self._writer = self._parquet.ParquetWriter(file, self._schema)

    def write(self, answers: Sequence[Answered]) -> None:
        for row, answer in filter(None, answers):
            cost_id = None if row.id is None else str(row.id)
            objective = answer.objective if answer.status is Status.OPTIMAL else None
            self._fields.append((cost_id, str(answer.status), objective, str(answer.route), answer.hard))
            self._rows.append(self._values(answer))
            self._reasons.append(answer.reason or None)
        if len(self._rows) * (len(self._header) + _ROW_OVERHEAD_VALUES) >= _ROW_GROUP_VALUES:
            self._write_row_group()

    def finish(self) -> None:
        with self._writer:
            if self._rows:
                self._write_row_group()

    def _write_row_group(self) -> None:
        import pyarrow

        numbers = (pyarrow.array(column, from_pandas=True) for column in np.stack(self._rows, axis=1))  # NaN is null
        columns = [*zip(*self._fields, strict=True), *numbers, *([self._reasons] if self._has_reasons else [])]
        self._writer.write_table(pyarrow.table(columns, schema=self._schema))
        self._reasons.clear()
        self._fields.clear()
        self._rows.clear()
