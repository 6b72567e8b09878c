"""Read a long table: a row for each id, name and value, in any order."""

import logging
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

from streamsketch.files.costs.rows import BadRow, CostRow
from streamsketch.files.costs.table.cells import DecimalMark, cell_at, cells_of, joined_id
from streamsketch.files.costs.table.header import describe_ambiguous
from streamsketch.files.costs.table.lines import Lines
from streamsketch.files.costs.table.long_layout import LongLayout
from streamsketch.files.costs.table.numbers import BadCells, NumberReader
from streamsketch.files.source import BadFile, Line, quote
from streamsketch.model.model import Model
from streamsketch.model.names import suggestion
from streamsketch.model.request_names import RequestNames

log = logging.getLogger(__name__)

MAX_LONG_ROWS = 2**25
MAX_LONG_IDS = 2**20
"""An id's rows may stand anywhere, so all are held until the file ends."""

_MOST_SUGGESTIONS = 20
"""A suggestion compares with every name of the model, so only the first few unknown names get one."""


@dataclass(slots=True)
class _IdEntries:
    """What the rows of one id have said."""

    line: int
    positions: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    fault: tuple[int, str] | None = None
    """The line and the problem of the first bad row."""


class LongTable:
    def __init__(self, lines: Lines, layout: LongLayout, model: Model, mark: DecimalMark | None) -> None:
        self._lines = lines
        self._layout = layout
        self._model = model
        self._names = RequestNames.of(model)
        self._numbers = NumberReader(
            lines, layout.delimiter, [layout.value_cell], mark, lambda cell: f"column {cell + 1}"
        )
        self._lifting_signs = model.lifting_signs
        self._hints: dict[str, str] = {}

    def rows(self, source: str, unit: str) -> Iterator[CostRow | BadRow]:
        """One cost for each id, in the order of their first rows."""
        groups = self._gather()
        self._log_summary(groups, source)
        for key, entries in groups.items():
            cost_id = joined_id(key)
            if fault := entries.fault or self._repeat(entries):
                yield BadRow(source, fault[0], fault[1] + (f" (id {quote(cost_id)})" if cost_id else ""), unit)
                continue
            costs = self._model.parameter_defaults.copy()
            costs[entries.positions] = entries.values
            yield CostRow(cost_id, costs, entries.line)

    def _log_summary(self, groups: dict[tuple[str, ...], _IdEntries], source: str) -> None:
        named = len({position for entries in groups.values() for position in entries.positions})
        log.info(
            "%s is a long table of %d ids, which name %d of %d", source, len(groups), named, len(self._names.names)
        )
        lacking = [key for key, entries in groups.items() if not entries.fault and len(entries.positions) < named]
        if lacking:
            log.warning(
                "%s: %d of %d ids, such as %s, have no row for a name that others have; it keeps the model's value",
                *(source, len(lacking), len(groups), quote(" ".join(lacking[0]))),
            )

    def _gather(self) -> dict[tuple[str, ...], _IdEntries]:
        layout = self._layout
        groups: dict[tuple[str, ...], _IdEntries] = {}
        key = ("",) * len(layout.id_cells)
        for count, line in enumerate(iter(self._lines.take, None)):
            cells = cells_of(line, layout.delimiter)
            is_title_or_header = line.number < layout.first_line or cells == layout.header
            if is_title_or_header or not cells or line.text.startswith("# "):
                continue
            # An empty id is that of the row above, as under a merged cell.
            key = tuple(cell_at(cells, cell) or above for cell, above in zip(layout.id_cells, key, strict=True))
            entries = groups.get(key) or groups.setdefault(key, _IdEntries(line.number))
            if count > MAX_LONG_ROWS or len(groups) > MAX_LONG_IDS:
                raise BadFile(
                    f"a long table may have {MAX_LONG_ROWS:,} rows and {MAX_LONG_IDS:,} ids; "
                    "split it, or pivot it so that each cost is one row"
                )
            try:
                self._add(entries, cells, line)
            except BadCells as error:
                entries.fault = entries.fault or (line.number, str(error))
        return groups

    def _add(self, entries: _IdEntries, cells: list[str], line: Line) -> None:
        name = cell_at(cells, self._layout.name_cell)
        found = self._names.candidates(name)
        position = found[0] if found else 0  # a bad number is reported before a bad name
        [value] = self._numbers.read(cells, self._layout.width, line, self._lifting_signs[position, None])
        if len(found) > 1:
            raise BadCells(describe_ambiguous(name, self._names))
        if not found:
            if name not in self._hints and len(self._hints) < _MOST_SUGGESTIONS:
                self._hints[name] = suggestion(name, self._names.names)
            raise BadCells(f"the model has no {self._names.entry} {quote(name)}{self._hints.get(name, '')}")
        entries.positions.append(position)
        entries.values.append(value)

    def _repeat(self, entries: _IdEntries) -> tuple[int, str] | None:
        seen = set()
        for position in entries.positions:
            if position in seen:
                name = quote(self._names.names[position])
                return entries.line, f"{name} has two rows; if another column tells them apart, give it as --id-column"
            seen.add(position)
        return None
